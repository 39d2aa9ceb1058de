"""A model in rational numbers, as the lines that a VIPR file begins with."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.vipr.lines import Line, Number, Terms, negated, sparse

_SIMPLEST = 10**6  # the largest denominator that a value such as 0.333… is tried with


@lru_cache(maxsize=2**16)
def decimal(value: float) -> Number:
    """The shortest decimal that gives this float, which is what its author wrote."""
    exact = Fraction(repr(value))
    return exact.numerator if exact.denominator == 1 else exact


def name_of(given: Any) -> str:
    return re.sub(r"[^!-~]+", "_", str(given)) or "_"


class Given:
    """`cost` is that of the minimum. Each bound and row has a line for its low side and one for its high, or None."""

    def __init__(self, model: Model) -> None:
        self.model, self.text, A = model, list[str](), model.A
        self.cost: Terms = {i: int(model.goal) * decimal(c) for i, c in enumerate(model.cost.tolist()) if c}
        ends = enumerate(zip(model.lower.tolist(), model.upper.tolist(), strict=True))
        self.bounds = [self._sides(f"x{i}", {i: 1}, lower, upper, False) for i, (lower, upper) in ends]
        self.bound_count = len(self.text)
        index, values = A.indices.tolist(), list(map(decimal, A.data.tolist()))
        self.terms = [dict(zip(index[a:b], values[a:b], strict=True)) for a, b in pairwise(A.indptr.tolist())]
        rows = zip(model.row_names, self.terms, model.low.tolist(), model.high.tolist(), strict=False)
        self.rows = [self._sides(name_of(name), terms, low, high, True) for name, terms, low, high in rows]

    def _sides(self, name: str, terms: Terms, low: float, high: float, may_join: bool) -> list[Line | None]:
        if low == high and may_join:  # a rounding needs a line that has a side
            equality = self._add(name, "E", terms, low, 1)
            both = (1, terms), (-1, negated(terms))
            return [Line(each, way * equality.least, "lin", [(equality, way)], way) for way, each in both]
        two = math.isfinite(high - low)
        return [
            self._add(name + ending * two, sense, terms, side, sign) if math.isfinite(side) else None
            for ending, sense, side, sign in (("_low", "G", low, 1), ("_high", "L", high, -1))
        ]

    def _add(self, name: str, sense: str, terms: Terms, side: float, sign: int) -> Line:
        line = Line(terms if sign > 0 else negated(terms), sign * decimal(side), "", sign=sign)
        line.index = len(self.text)
        self.text.append(f"{name} {sense} {decimal(side)} {sparse(terms.items())}")
        return line

    def exact_point(self, x: Vector, integer: Mask) -> list[Number] | None:
        """x as decimals, or as simple fractions, if one of those meets the model exactly."""
        written = list(map(decimal, x.tolist()))
        for point in (written, [Fraction(value).limit_denominator(_SIMPLEST) for value in written]):
            lines = (line for sides in (*self.bounds, *self.rows) for line in sides if line is not None)
            is_whole = all(point[i].denominator == 1 for i in integer.nonzero()[0].tolist())
            if is_whole and all(value_of(line.terms, point) >= line.least for line in lines):
                return list(point)
        return None


def value_of(terms: Terms, point: Any) -> Number:
    return sum(a * point[i] for i, a in terms.items() if point[i])
