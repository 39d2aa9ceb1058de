"""Sums of rows in exact arithmetic, over a box of bounds that are lines themselves."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from poslp.vipr.lines import Line, Number, Terms, Uses

Box = list[list[Line | None]]  # for each variable, the lines of its lower and its upper bound

_SLIGHT = 1e-10  # of its terms: a reduced cost below this was meant to be 0
_FAR = 1e3  # a bound beyond this may make such a one count
_NUDGE = Fraction(1, 2**43)  # of all multipliers, which mends a cover's or a packing's


class Whole(NamedTuple):
    """Terms as whole numbers over one denominator, which add up far faster than fractions."""

    numerators: list[tuple[int, int]]
    denominator: int

    @staticmethod
    def of(terms: Terms) -> "Whole":
        denominator = math.lcm(*(a.denominator for a in terms.values()))
        return Whole([(i, a.numerator * (denominator // a.denominator)) for i, a in terms.items()], denominator)


Rows = list[tuple[Line, Whole, Number]]  # each with a multiplier that is above 0


class Sum:
    """What the rows and the box prove about `goal` · x: `value`, but for the `endless` variables, which lack a bound.

    What the rows leave of the goal is `reduced`, over `denominator`.
    """

    def __init__(self, goal: Whole, rows: Rows, box: Box) -> None:
        scaled = [(whole, Fraction(y, whole.denominator)) for _, whole, y in rows]
        self.denominator = denominator = math.lcm(goal.denominator, *(y.denominator for _, y in scaled))
        reduced = {i: a * (denominator // goal.denominator) for i, a in goal.numerators}
        for whole, y in scaled:
            factor = y.numerator * (denominator // y.denominator)
            for i, a in whole.numerators:
                reduced[i] = reduced.get(i, 0) - factor * a
        self.rows, self.reduced = rows, {i: r for i, r in reduced.items() if r}
        self.near = {i: box[i][r < 0] for i, r in self.reduced.items()}
        self.endless = [i for i, line in self.near.items() if line is None]
        by_bounds = sum(abs(self.reduced[i]) * line.least for i, line in self.near.items() if line and line.least)
        self.value = sum(y * line.least for line, _, y in rows) + Fraction(by_bounds, denominator)

    def size(self, i: int) -> Fraction:
        return Fraction(abs(self.reduced[i]), self.denominator)

    def has_dust(self) -> bool:
        """Whether a reduced cost that is only rounding pulls towards a bound that is missing, or far."""
        pulls = [abs(self.reduced[i]) for i, line in self.near.items() if line is None or line.least < -_FAR]
        return bool(pulls) and Fraction(min(pulls), self.denominator) < _SLIGHT * max(
            row[2] * _largest(row) for row in self.rows
        )

    def uses(self, factor: Number = 1, less: dict[int, Any] | None = None) -> Uses:
        """The lines that add up to it, times a factor. Some bounds' multipliers may be so much `less`."""
        uses, less = [(line, factor * y) for line, _, y in self.rows], less or {}
        unit = Fraction(factor, self.denominator)
        bounds = (
            (line, unit * abs(self.reduced[i]) - factor * less.get(i, 0)) for i, line in self.near.items() if line
        )
        return uses + [(line, y) for line, y in bounds if y]


def _largest(row: tuple[Line, Whole, Number]) -> Fraction:
    return Fraction(max((abs(a) for _, a in row[1].numerators), default=0), row[1].denominator)


def mended(goal: Whole, rows: Rows, box: Box) -> Iterator[Sum]:
    """Floats leave a reduced cost of 1e-16 for 0, perhaps with no bound to absorb it. These sums try to mend that."""
    for way in (-1, 1) if goal.numerators else ():
        yield Sum(goal, [(line, whole, y * (1 + way * _NUDGE)) for line, whole, y in rows], box)
    first, sizes = Sum(goal, rows, box), dict[int, float]()
    columns: dict[int, Terms] = {}
    for k, (line, _, y) in enumerate(rows):
        for i, a in line.terms.items():
            columns.setdefault(i, {})[k], sizes[i] = a, sizes.get(i, 0) + abs(float(a) * float(y))
    left = {i: Fraction(first.reduced.get(i, 0), first.denominator) for i in columns}
    slight = [i for i in columns if abs(left[i]) <= _SLIGHT * sizes[i]]
    for chosen in ([i for i in slight if None in box[i]], slight):
        changes = _solved([(columns[i], left[i]) for i in sorted(chosen, key=lambda i: box[i] != [None, None])])
        moved = [(line, whole, y + changes.get(k, 0)) for k, (line, whole, y) in enumerate(rows)]
        yield Sum(goal, [each for each in moved if each[2] > 0], box)


def _solved(equations: list[tuple[Terms, Number]]) -> Terms:
    """By Gaussian elimination. An equation that depends on earlier ones is passed over."""
    pivots: list[tuple[int, Terms, Number]] = []
    for given, side in equations:
        terms = dict(given)
        for k, earlier, value in pivots:
            if factor := terms.get(k):
                side -= factor * value
                for other, a in earlier.items():
                    terms[other] = terms.get(other, 0) - factor * a
        if terms := {k: a for k, a in terms.items() if a}:
            k = max(terms, key=lambda each: abs(terms[each]))
            pivots.append((k, {other: Fraction(a, terms[k]) for other, a in terms.items()}, Fraction(side, terms[k])))
    solution: Terms = {}
    for k, terms, value in reversed(pivots):
        solution[k] = value - sum(a * solution.get(other, 0) for other, a in terms.items())
    return solution
