"""An integer problem as the searches see it, and the part of it that is left when most variables are fixed."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Indices, Mask, Vector
from poslp.matrix import Matrix
from poslp.matrix.stack import Stack
from poslp.model.give import GIVE
from poslp.presolve.shift import Shifted
from poslp.presolve.twins import global_twins

_GIVE = 0.9 * GIVE  # of a right-hand side: within what the judge allows
_SLIVER = 1e-5  # of a step: what a bound from the pivots may be off by
_ROUNDING = 1e-13
_MOST_GIVE = 0.25  # so that a row whose data are whole holds exactly, however large they are
_LARGEST = 2.0**52  # the whole numbers that float64 can tell apart
_LEAST_GAIN = 1e-9  # relative: a smaller improvement may be rounding


@dataclass(frozen=True, eq=False)
class SearchModel:
    """Minimise cost·z with low ≤ A z ≤ high, 0 ≤ z ≤ most, and z whole where `integer` says so.

    For min λ there is no cost, and a packing row's high is `high` + λ · `per_lambda`.
    """

    A: Matrix
    low: Vector
    high: Vector
    cost: Vector
    most: Vector  # finite
    integer: Mask
    per_lambda: Vector | None
    maximising: bool  # then the costs are gains negated
    step: float  # two values differ by at least this: 1 if all are whole numbers, and else 0
    constant: float = 0.0  # of the variables that have been fixed
    rows: Indices | None = None  # in a part, the rows of the full model that it has

    def value(self, z: Vector) -> float:
        if self.per_lambda is None:
            return self.constant + inner(self.cost, z)
        rows = self.per_lambda > 0
        return float(((self.A.times(z) - self.high)[rows] / self.per_lambda[rows]).max(initial=self.constant))

    def target(self, value: float) -> float:
        """The most that a better point's value can be."""
        return value - max(self.step / 2, _LEAST_GAIN * abs(value), TINY) if value < np.inf else value

    def room(self, target: float, bound: float) -> float:
        """By how much a bound may still rise before no point can meet the target. Whole values are below that."""
        return target - (0.5 - _SLIVER) * self.step - bound

    def high_at(self, level: float) -> Vector:
        """The rows' upper limits, at this λ if that is the goal."""
        per_lambda = self.per_lambda
        return self.high if per_lambda is None else self.high + np.where(per_lambda, level * per_lambda, 0)

    def holds(self, z: Vector) -> bool:
        activity = self.A.times(z)
        give = 0 if self.integer.all() else _GIVE * activity
        return bool(((self.low <= activity + give) & (activity - give <= self.high_at(np.inf))).all())

    def above(self, z: Vector) -> SearchModel:
        """For what is added to z."""
        activity, value = self.A.times(z), self.value(z)
        limits: dict[str, Any] = {"low": self.low - activity, "high": self.high - activity, "most": self.most - z}
        return dataclasses.replace(self, constant=value, **limits)

    def usable(self, level: float, among: Indices | None = None, A: Matrix | None = None) -> Indices:
        """The columns with room for one more, which would gain or cover. If `among` is given, A has just those."""
        among, A = (np.arange(len(self.cost)), self.A) if among is None or A is None else (among, A)
        usable = (self.most[among] > 0) & (A.meets(self.low > 0) | (self.cost[among] < 0))
        if np.isfinite(high := self.high_at(level)).any():
            usable &= (A.column_extremes(1 / np.maximum(high, TINY))[1] <= 1 + 1e-15) | ~self.integer[among]
        return among[usable]

    def part(self, free: Indices, z: Vector | None = None) -> SearchModel:
        """With the other variables fixed at z, or at 0, and without the rows that hold whatever the free ones do."""
        rest, A = self, self.A.take(None, free)
        if z is not None:
            fixed = z.copy()
            fixed[free] = 0
            rest = self.above(fixed)
        rows = np.flatnonzero((rest.low > 0) | (A.times(self.most[free]) > rest.high_at(rest.constant)))
        per_lambda = None if self.per_lambda is None else self.per_lambda[rows]
        by_column = {name: getattr(self, name)[free] for name in ("cost", "most", "integer")}
        by_row: dict[str, Any] = {
            "low": rest.low[rows],
            "high": rest.high[rows],
            "per_lambda": per_lambda,
            "rows": rows,
        }
        return dataclasses.replace(rest, A=A.take(rows, None), **by_column, **by_row)


class Posed:
    """A problem's `model`, whose z is x less its least value, and the way between the two."""

    def __init__(self, shifted: Shifted, integer: Mask, step: float) -> None:
        problem, lp = shifted.problem, shifted.lp
        self.problem, self.lp = problem, lp
        self.least = np.where(integer, np.ceil(problem.lower), problem.lower)
        self._twin, self._equal = global_twins(lp)
        self._single = single = np.delete(np.arange(len(lp.p)), self._twin)
        A = lp.C if not len(single) else lp.P
        if len(single) and len(lp.q):
            A = Stack(lp.P.take(single, None), lp.C).whole()
        A.lay_out()
        p, q = _loosened(lp.P, problem.p, 1, integer), _loosened(lp.C, problem.q, -1, integer)
        low, high = np.concatenate([np.full(len(single), -np.inf), q]), np.concatenate([p[single], q + np.inf])
        high[len(single) + self._equal] = p[self._twin]
        per_lambda = None
        if lp.sense == "lambda":
            per_lambda = np.concatenate([np.where(p < np.inf, problem.p, 0), 0 * q])
            high[: len(p)] = np.where(p < np.inf, 0, np.inf)
        if self.least.any():
            base = A.times(self.least)
            low, high = low - base, high - base
        most = np.minimum(np.where(integer, np.floor(problem.upper), problem.upper) - self.least, _LARGEST)
        if lp.sense != "max":  # more than meets all of its rows is of no use
            useful = 1 / lp.C.column_extremes(1 / np.maximum(low[len(single) :], TINY))[0]
            most = np.minimum(most, np.where(integer, np.ceil(useful), useful * (1 + _GIVE)))
        if np.isfinite(limit := high if per_lambda is None else np.where(per_lambda, np.inf, high)).any():
            allowed = 1 / A.column_extremes(1 / np.maximum(limit, TINY))[1]
            most = np.minimum(most, np.where(integer, np.floor(allowed * (1 if integer.all() else 1 + _GIVE)), allowed))
        if lp.sense == "max" and (boundless := most == _LARGEST).any():  # these gain nothing, and only cover
            most[boundless] = np.minimum(np.ceil(2 * lp.useful[boundless]).clip(0), _LARGEST)
        if integer.all() and (A.unit or is_whole(A.stored.value)):
            low, high = np.ceil(low), np.floor(high) if per_lambda is None else high
        cost = -problem.c if lp.sense == "max" else problem.c
        constant = inner(cost, self.least)
        self.model = SearchModel(
            A, low, high, cost, np.maximum(most, 0), integer, per_lambda, lp.sense == "max", step, constant
        )

    def to_point(self, z: Vector) -> Vector:
        x = self.least + z
        if not self.model.integer.all():  # a continuous variable that is whole but for rounding
            x = np.where(
                np.abs(x - np.round(x)) <= _ROUNDING * np.maximum(x, np.minimum(self.model.most, 1)), np.round(x), x
            )
        return np.clip(x, self.problem.lower, self.problem.upper)

    def from_point(self, x: Vector) -> Vector:
        return np.clip(x - self.least, 0, self.model.most)

    def from_dual(self, dual: Vector) -> Vector:
        """The model's multipliers, which are negative where a packing row binds."""
        y, z = self.lp.split(dual)
        signed = np.concatenate([-y[self._single], z])
        signed[len(self._single) + self._equal] -= y[self._twin]
        return signed


def _loosened(A: Matrix, limit: Vector, way: int, integer: Mask) -> Vector:
    """So that 3 × 0.1 meets 0.3. A continuous variable would use up what it is given, so its rows get nothing."""
    give = _GIVE if integer.all() else np.where(A.times((~integer).astype(float)) > 0, 0, _GIVE)
    return limit + way * np.minimum(give * limit, _MOST_GIVE)


def is_whole(values: Vector | None) -> bool:
    return values is None or bool((values == np.floor(values)).all())
