"""A plain checker of VIPR 1.0, written from the format's specification. It uses nothing of poslp."""

import math
from fractions import Fraction
from typing import NamedTuple

SENSES = {"G": 1, "E": 0, "L": -1}


class Constraint(NamedTuple):
    sense: int
    side: Fraction
    terms: dict

    def dominates(self, other):
        if not self.terms and (self.side > 0 <= self.sense or self.side < 0 >= self.sense):
            return True
        holds = self.sense * other.sense >= 0 and other.sense * (self.side - other.side) >= 0
        return self.terms == other.terms and other.sense != 0 and holds


class Proof:
    """Raises an AssertionError unless the file proves its `claim`, which is "infeas" or the two ends of a range."""

    def __init__(self, text):
        self.words = iter(" ".join(line for line in text.splitlines() if not line.startswith("%")).split())
        assert self.after("VER") == "1.0"
        self.names = [next(self.words) for _ in range(int(self.after("VAR")))]
        self.whole = {int(next(self.words)) for _ in range(int(self.after("INT")))}
        self.way = {"min": 1, "max": -1}[self.after("OBJ")]
        self.objective = self.vector()
        count, _ = int(self.after("CON")), next(self.words)
        self.given = [self.constraint() for _ in range(count)]
        self.claim = self.after("RTP")
        if self.claim == "range":
            self.claim = [float(end) if "inf" in end else Fraction(end) for end in (next(self.words), next(self.words))]
        values = [self.point() for _ in range(int(self.after("SOL")))]
        self.known = [(each, frozenset()) for each in self.given]
        for _ in range(int(self.after("DER"))):
            self.derive()
        assert next(self.words, None) is None
        self.conclude(values)

    def after(self, keyword):
        assert next(self.words) == keyword
        return next(self.words)

    def vector(self):
        if (count := next(self.words)) == "OBJ":
            return self.objective
        return {int(next(self.words)): Fraction(next(self.words)) for _ in range(int(count))}

    def constraint(self):
        next(self.words)
        return Constraint(SENSES[next(self.words)], Fraction(next(self.words)), self.vector())

    def point(self):
        next(self.words)
        x = self.vector()
        assert all(x.get(i, 0).denominator == 1 for i in self.whole)
        for sense, side, terms in self.given:
            room = sum(a * x.get(i, 0) for i, a in terms.items()) - side
            assert sense * room > 0 or room == 0
        return sum(a * x.get(i, 0) for i, a in self.objective.items())

    def is_whole(self, terms):
        return all(i in self.whole and a.denominator == 1 for i, a in terms.items())

    def derive(self):
        claimed, rule, assumed = self.constraint(), self.after("{"), frozenset([len(self.known)])
        if rule in ("lin", "rnd"):
            used, terms = [(*self.known[k], y) for k, y in self.vector().items()], {}
            senses = {each.sense * (1 if y > 0 else -1) for each, _, y in used} - {0}
            for each, _, y in used:
                terms |= {i: terms.get(i, 0) + y * a for i, a in each.terms.items()}
            terms, side = {i: a for i, a in terms.items() if a}, sum(y * each.side for each, _, y in used)
            assert len(senses) <= 1
            sense, assumed = sum(senses), frozenset().union(*(each[1] for each in used))
            if rule == "rnd":
                assert sense and self.is_whole(terms)
                side = sense * math.ceil(sense * side)
            assert Constraint(sense, side, terms).dominates(claimed)
        elif rule == "uns":
            places = [int(next(self.words)) for _ in range(4)]
            (one, needs), (a, _), (other, also), (b, _) = (self.known[k] for k in places)
            assert one.dominates(claimed) and other.dominates(claimed)
            assert a.sense * b.sense == -1 and self.is_whole(a.terms) and a.terms == b.terms
            assert a.side.denominator == 1 and a.sense * (a.side - b.side) == 1
            assumed = (needs - {places[1]}) | (also - {places[3]})
        else:
            assert rule == "asm"
        assert self.after("}") == "-1"
        self.known.append((claimed, assumed))

    def conclude(self, values):
        goal = Constraint(1, 1, {})
        if self.claim != "infeas":
            bound, reached = self.claim[:: self.way]
            assert math.isinf(reached) or any(self.way * value <= self.way * reached for value in values)
            if math.isinf(bound):
                return
            goal = Constraint(self.way, bound, self.objective)
        last, assumed = self.known[-1]
        assert last.dominates(goal) and not assumed
