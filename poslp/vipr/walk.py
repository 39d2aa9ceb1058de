"""Walks a certificate in exact arithmetic, and derives its bound by VIPR's rules.

A bound that a row implies is a rounded sum. One that the costs imply is an assumption, whose opposite is closed by the
same multipliers. Only what the leaves turn out to need is written.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from poslp.errors import VerificationError
from poslp.model.certificate import Certificate, Kind
from poslp.vipr.lines import Derivations, Line, Number, Terms, Uses, assumptions, negated
from poslp.vipr.sums import Box, Rows, Sum, Whole, mended

_NO_COST = Whole([], 1)


class Open(NamedTuple):
    """An assumption that the walk is under, and how to close its `opposite`: by a function, or by the next part."""

    taken: Line
    opposite: Line
    close: Callable[[], Line] | None = None
    moves: int = 0  # of the box, before it
    first: Line | None = None  # the conclusion of the opposite, if that was the first part of a split


class Walk:
    """Derives that cost · x is above `goal`. Some variables may be `constants`, which no row has any more."""

    def __init__(
        self, out: Derivations, cost: Terms, sign: int, goal: Any, box: Box, rows: Box, integer: list[bool],
        constants: Terms, opened: list[Open],
    ) -> None:  # fmt: skip
        self.out, self.cost, self.sign, self.goal, self.box, self.rows = out, cost, sign, goal, box, rows
        self.integer, self.constants, self.opened = integer, constants, opened
        self._whole_cost, self._wholes = Whole.of(cost), dict[Line, Whole]()
        self._moves: list[tuple[int, int, Line | None]] = []
        self._closed: Line | None = None  # the conclusion of the part at hand, once it has one

    def run(self, certificate: Certificate) -> Line:
        self._round_given()
        self.kinds, self.numbers, self.start, self.index, self.value = (each.tolist() for each in certificate[1:])
        skipped = 0  # parts that are still to pass, within one that is closed
        for k, kind in enumerate(self.kinds):
            if kind == Kind.LEAF and skipped:
                skipped -= 1
            elif kind == Kind.LEAF:
                if self._closed is None:
                    raise VerificationError(f"record {k:,} of the certificate does not hold for the data as decimals")
                if (last := self._leave_part()) is not None:
                    return last
            elif self._closed is not None:
                skipped += kind == Kind.SPLIT
            elif kind == Kind.SPLIT:
                self._split(self.index[self.start[k]], int(self.numbers[k]))
            elif kind == Kind.CUT:
                self._cut(k)
            elif kind in (Kind.BOUND, Kind.REFUTE):
                self._conclude(self._rows_of(k), kind == Kind.BOUND)
        raise VerificationError("the certificate ends within its tree")

    def _round_given(self) -> None:
        """Integer variables' bounds and whole rows' sides go inwards, and rows of one variable are bounds."""
        for sides in (*self.box, *self.rows):
            sides[:] = [line and self._rounded(line) for line in sides]
        for i, (lower, _) in enumerate(self.box):
            self._move(i, False, lower)
        for low, high in self.rows:
            if low and high and low.least + high.least > 0:
                self._closed = Line({}, low.least + high.least, "lin", [(low, 1), (high, 1)])
            for line in (low, high):
                if line is not None and len(line.terms) == 1:
                    ((i, a),) = line.terms.items()
                    size = Fraction(1, abs(a))
                    bound = Line({i: int(a * size)}, line.least * size, "lin", [(line, size)], int(a * size))
                    self._move(i, a < 0, self._rounded(bound))

    def _rounded(self, line: Line) -> Line:
        """Up to a multiple of the common divisor, if its terms are whole."""
        if not (line.terms and all(self.integer[i] and a.denominator == 1 for i, a in line.terms.items())):
            return line
        if not line.least % (divisor := math.gcd(*map(int, line.terms.values()))):
            return line
        terms, share = {i: a // divisor for i, a in line.terms.items()}, Fraction(1, divisor)
        least = Line(terms, math.ceil(line.least * share), "rnd", [(line, share)], line.sign)
        return least if divisor == 1 else Line(line.terms, divisor * least.least, "lin", [(least, divisor)], line.sign)

    def _move(self, i: int, is_upper: bool, line: Line | None) -> None:
        old, other = self.box[i][is_upper], self.box[i][not is_upper]
        if line is not None and (old is None or line.least >= old.least):
            self._moves.append((i, is_upper, old))
            self.box[i][is_upper] = line
            if other is not None and line.least + other.least > 0 and self._closed is None:
                self._closed = Line({}, line.least + other.least, "lin", [(line, 1), (other, 1)])

    def _split(self, i: int, value: int) -> None:
        below, above = assumptions({i: 1}, value, len(self.opened))
        if i in self.constants:  # then one part is empty, and the other as it was
            below, above = (
                Line({}, least, "lin") for least in (self.constants[i] - value, value + 1 - self.constants[i])
            )
        self.opened.append(Open(below, above, moves=len(self._moves)))
        self._enter(below, True)

    def _enter(self, assumed: Line, is_upper: bool) -> None:
        self._closed = assumed if assumed.is_absurd else None
        for i in assumed.terms:
            self._move(i, is_upper, assumed)

    def _leave_part(self) -> Line | None:
        """Returns the last conclusion, unless a second part is still to come."""
        line = self._closed
        assert line is not None
        while self.opened:
            taken, opposite, close, moves, first = self.opened.pop()
            if not taken.terms and close is None:  # a split on a constant
                line = first if first is not None and taken.is_absurd else line
                is_needed = first is None
            else:
                is_needed = bool(self.out.write(line).assumes & taken.assumes)
            if close is None and first is None:
                while len(self._moves) > moves:
                    i, is_upper, self.box[i][is_upper] = self._moves.pop()
                self.opened.append(Open(opposite, taken, None, moves, line))
                self._enter(opposite, False)
                self._closed = self._closed if is_needed else line
                return None
            if is_needed:
                line = self._joined(line, taken, first or close(), opposite)  # type: ignore[misc]
        return self.out.write(line)

    def _joined(self, one: Line, assumed: Line, other: Line, opposite: Line) -> Line:
        weaker = min(one, other, key=lambda line: (line.is_absurd, line.least))
        uses = [(one, 1), (assumed, 1), (other, 1), (opposite, 1)]
        return Line(weaker.terms, weaker.least, "uns", uses, weaker.sign)

    def _rows_of(self, record: int) -> Rows:
        rows: Rows = []
        for k in range(self.start[record], self.start[record + 1]):
            if (y := self.value[k]) and (line := self.rows[self.index[k]][y < 0]) is not None:
                rows.append((line, self._whole(line), Fraction(abs(y))))
        return rows

    def _whole(self, line: Line) -> Whole:
        return self._wholes.get(line) or self._wholes.setdefault(line, Whole.of(line.terms))

    def _conclude(self, rows: Rows, with_costs: bool) -> None:
        cost, goal = (self._whole_cost, self.goal) if with_costs else (_NO_COST, 0)
        total = Sum(cost, rows, self.box)
        if len(rows) > 1 - with_costs and (total.endless or total.value <= goal) and total.has_dust():
            for other in mended(cost, rows, self.box):
                total = max(total, other, key=lambda each: (-len(each.endless), each.value))
                if not total.endless and (total.value > goal or not total.has_dust()):
                    break
        if not total.endless and total.value > goal:
            self._closed = self._conclusion(total.value, total.uses, with_costs)
        elif len(total.endless) <= 1 and abs(goal) < math.inf:
            (self._assume_bounds if with_costs else self._derive_bounds)(total, goal - total.value)

    def _conclusion(self, value: Number, uses: Uses | Callable[[], Uses], with_costs: bool = True) -> Line:
        return Line(self.cost, value, "lin", uses, self.sign) if with_costs else Line({}, value, "lin", uses)

    def _narrowed(self, total: Sum, room: Fraction) -> list[tuple[int, int, Fraction]]:
        """Each variable that can use up the room: the way that costs, and how far it may go that way."""
        found, scaled = [], room * total.denominator
        for i in total.endless or total.reduced:
            r, near = total.reduced[i], total.near[i]
            far, start = self.box[i][r > 0], near.least if near else 0
            if far is None or (self.integer[i] and abs(r) * (-far.least - start) > scaled):
                found.append((i, 1 if r > 0 else -1, start + scaled / abs(r)))
        return found

    def _derive_bounds(self, total: Sum, room: Fraction) -> None:
        for i, way, most in self._narrowed(total, room):
            uses, is_whole = partial(total.uses, 1 / total.size(i), {i: total.size(i)}), self.integer[i]
            self._move(
                i,
                way > 0,
                Line({i: -way}, -math.floor(most) if is_whole else -most, "rnd" if is_whole else "lin", uses, -way),
            )

    def _assume_bounds(self, total: Sum, room: Fraction) -> None:
        """All the variables that must stay where they are share one assumption."""
        staying: Terms = {}
        for i, way, most in self._narrowed(total, room):
            if self.integer[i] and (near := total.near[i]) and math.floor(most) == near.least:
                staying[i] = way
            elif self.integer[i]:
                self._move(i, way > 0, self._assume(total, {i: way}, math.floor(most)))
        if staying:
            bounds = {i: line for i in staying if (line := total.near[i])}
            least = sum(line.least for line in bounds.values())
            self._share_out(self._assume(total, staying, least), list(staying), bounds)

    def _assume(self, total: Sum, form: Terms, most: Any) -> Line:
        taken, opposite = assumptions(form, int(most), len(self.opened))

        def close() -> Line:
            size, start = min(map(total.size, form)), sum(line.least for i in form if (line := total.near[i]))
            uses = [*total.uses(1, dict.fromkeys(form, size)), (opposite, size)]
            return self._conclusion(total.value + size * (most + 1 - start), uses)

        self.opened.append(Open(taken, opposite, close))
        return taken

    def _share_out(self, line: Line, variables: list[int], near: dict[int, Line]) -> None:
        """From a sum that is at its least to each of its terms: by halves, so that few lines are long."""
        if len(variables) == 1:
            self._move(variables[0], line.terms[variables[0]] < 0, line)
            return
        halves = variables[: len(variables) // 2], variables[len(variables) // 2 :]
        for own, rest in (halves, halves[::-1]):
            least, uses = -sum(near[i].least for i in own), [(line, 1), *((near[i], 1) for i in rest)]
            self._share_out(Line({i: line.terms[i] for i in own}, least, "lin", uses), own, near)

    def _vector(self, record: int) -> tuple[Terms, Number]:
        """Its terms without the constants, and what those add up to."""
        pairs = ((self.index[k], Fraction(self.value[k])) for k in range(self.start[record], self.start[record + 1]))
        terms = {i: a for i, a in pairs if a}
        return terms, sum(terms.pop(i, 0) * value for i, value in self.constants.items())

    def _cut(self, record: int) -> None:
        (cut, _), (form, fixed) = self._vector(record), self._vector(record + 1)
        parts = []
        for side, assumed in enumerate(assumptions(form, int(int(self.numbers[record + 1]) - fixed), len(self.opened))):
            weight = Fraction(abs(self.numbers[record + 2 + side]))
            rows = [*self._rows_of(record + 2 + side), *[(assumed, Whole.of(assumed.terms), weight)] * bool(weight)]
            if (total := Sum(Whole.of(cut), rows, self.box)).endless:
                raise VerificationError(f"the cut at record {record:,} does not hold for the data as decimals")
            parts += [Line(cut, _shorter(total.value), "lin", total.uses), assumed]
        self.rows.append([self._rounded(self._joined(*parts)), None])


def _shorter(value: Fraction) -> Fraction:
    """The float at or below it, so that the digits do not grow from cut to cut."""
    near = Fraction(float(value))
    return near if near <= value else Fraction(math.nextafter(float(value), -math.inf))


def substituted(line: Line, i: int, value: int, depth: int) -> tuple[Line, Line]:
    """A whole row with variable i at this value, as an assumption; and its opposite."""
    rest = {k: a for k, a in line.terms.items() if k != i}
    return assumptions(negated(rest), -int(line.least - line.terms[i] * value), depth)
