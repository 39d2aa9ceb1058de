"""How large a model's variables, rows and objective are, going by its data alone.

Every tolerance is a part of one of these, so nothing that a result brings can widen one. A size may be thousands of
times too small and do no harm, since tolerances are that far above rounding. So where the data give several, the least
counts, and a far bound changes nothing.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.model import Model

_ROUNDS = 3  # in which sizes pass from row to row, as from a job's share to a load and from that to a makespan
_APART = 1e3  # times the least bound: where only bounds give sizes, one beyond this may just stand for none


class Scales:
    def __init__(self, model: Model) -> None:
        self.A, self.cost, self.low, self.high = model.A, model.cost, model.low, model.high
        self.lower, self.upper = with_rows_as_bounds(model)
        self._is_by_bounds = False
        self._lengths = model.A.indptr[1:] - model.A.indptr[:-1]

    @staticmethod
    def of(model: Model) -> Scales:
        if "scales" not in model.derived:
            model.derived["scales"] = Scales(model)
        return model.derived["scales"]

    @cached_property
    def magnitudes(self) -> Matrix:
        """|A|."""
        return Matrix.signed(self.A, values=np.abs(self.A.data))

    @cached_property
    def _forced(self) -> Vector:
        """The value nearest to 0 that each variable may take."""
        return np.maximum(self.lower, np.minimum(self.upper, 0))

    @cached_property
    def variables(self) -> Vector:
        """The least value at which each would fill one of its rows alone, but within its bounds."""
        sides = _least_above_zero(np.abs(self.low), np.abs(self.high))
        sizes = self._filling(sides)
        if np.isinf(sizes).all():  # all rows are balances, so only the bounds can tell
            sizes = _least_above_zero(np.abs(self.lower), np.abs(self.upper))
            sizes[sizes > _APART * sizes.min(initial=np.inf)], self._is_by_bounds = np.inf, True
        widest = np.maximum(np.abs(self.lower), np.abs(self.upper))
        for _ in range(_ROUNDS):
            if (known := np.isfinite(sizes)).all():
                break
            totals = self.magnitudes.times(np.where(known, np.minimum(sizes, widest), 0))
            sizes = np.where(known, sizes, self._filling(np.where(totals > 0, totals, np.inf)))
        else:
            known = np.isfinite(sizes)
            sizes[~known] = _median(sizes[known]) or 1
        return np.maximum(np.minimum(sizes, widest), np.abs(self._forced))

    def _filling(self, rows: Vector) -> Vector:
        """For each variable, the least of rows[j] / |A[j, i]|. A row of one variable is a bound, and does not count."""
        least = np.full(len(self.cost), np.inf)
        quotients = np.where(self._lengths > 1, rows, np.inf).repeat(self._lengths) / np.abs(self.A.data)
        np.minimum.at(least, self.A.indices, quotients)
        return least

    def _opposed(self, above: Vector, below: Vector) -> Vector:
        """For each row, the lesser of the sums of its positive and negative terms, if x spans −below to above."""
        both, net = self.magnitudes.times(above + below), self.A @ (above - below)
        return np.where(self._lengths > 1, np.maximum(both - np.abs(net), 0) / 2, 0)

    @cached_property
    def cancelling(self) -> Vector:
        """How much may cancel in each row."""
        return self._opposed(self.variables * (self.upper > 0), self.variables * (self.lower < 0))

    def rows(self, side: Vector) -> Vector:
        """Each row's size at its low or its high side: that side, or if it is 0, what may cancel in the row."""
        size = np.abs(side)
        if self._forced.any():
            size = np.maximum(size, self._opposed(np.maximum(self._forced, 0), np.maximum(-self._forced, 0)))
        return np.where(side == 0, self.cancelling, size) if not side.all() else size

    @cached_property
    def objective(self) -> float:
        """The median of its terms. Where only bounds give sizes, they may all be far, and so count for little."""
        sizes = self.variables
        terms = np.abs(self.cost) * (np.minimum(sizes, _APART) if self._is_by_bounds else sizes)
        return _median(terms[terms > 0])

    def cancelled(self, x: Vector) -> float:
        """How much cancels in cost·x at most. A variable counts for no more than its size."""
        return self.objective + float(np.abs(self.cost) @ np.minimum(np.abs(x), self.variables))


def sizes_where_far(model: Model, widened: Model, far: float) -> tuple[Vector, float]:
    """The size of each variable that has a bound beyond so many times that, and else 0; and the objective's size."""
    widest = np.maximum(-widened.lower, widened.upper)
    if not (widest > _APART).any():
        return np.zeros(len(widest)), 0.0
    scales = Scales.of(model)
    return np.where(widest > np.maximum(far * scales.variables, _APART), scales.variables, 0), scales.objective


def _median(values: Vector) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


def _least_above_zero(a: Vector, b: Vector) -> Vector:
    return np.minimum(np.where(a > 0, a, np.inf), np.where(b > 0, b, np.inf))


def with_rows_as_bounds(model: Model) -> tuple[Vector, Vector]:
    """The bounds, with what the rows of one variable add to them, but for the rounding of a division."""
    A, lower, upper = model.A, model.lower.copy(), model.upper.copy()
    if len(rows := (A.indptr[1:] - A.indptr[:-1] == 1).nonzero()[0]):
        column, entry = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
        np.maximum.at(lower, column, np.where(entry > 0, model.low[rows], model.high[rows]) / entry)
        np.minimum.at(upper, column, np.where(entry > 0, model.high[rows], model.low[rows]) / entry)
    return lower, upper
