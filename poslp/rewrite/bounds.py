"""The rewrites that tighten the bounds on variables, and the one that removes what those make idle."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from poslp.arrays import Indices, Mask, Vector
from poslp.model import Model
from poslp.model.give import GIVE
from poslp.rewrite.step import Reach, Rewrite, added, counted, each_entry, entries, least_of_each, only, row_counts

_NOISE = GIVE / 2  # of the sizes of a row's terms


class _FromRows(Rewrite):
    """A bound that a row implies. The undo hands the bound's multiplier to that row."""

    def tighten(self, lp: Model, offers: list[tuple[float, Indices, Indices, Vector, Vector]]) -> Model:
        """An offer is a way (1 for upper bounds, −1 for lower), then rows, columns, entries and way × bounds."""
        ends = {1.0: lp.upper.copy(), -1.0: -lp.lower}
        self._sources = []
        for way in ends:
            parts = zip(*(offer[1:] for offer in offers if offer[0] == way), strict=True)
            row, column, value, bound = map(np.concatenate, parts)
            best = np.full(len(lp.cost), np.inf)
            np.minimum.at(best, column, bound)
            at = np.flatnonzero((bound == best[column]) & (bound < ends[way][column]))
            at = at[least_of_each(column[at], at)]
            ends[way][column[at]] = np.maximum(bound[at], -ends[-way][column[at]])  # if they cross, the row stays
            self._sources.append((way, row[at], column[at], value[at]))
        if not any(len(source[1]) for source in self._sources):
            return lp
        return replace(lp, lower=-ends[-1.0] + 0.0, upper=ends[1.0] + 0.0)

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        reduced, rise, fall = self.reduced(dual, weight), np.zeros(len(dual)), np.zeros(len(dual))
        for way, row, column, value in self._sources:
            change = np.where(way * reduced[column] < 0, reduced[column] / value, 0)
            np.maximum.at(rise, row, change)  # the largest change of a row serves all its variables
            np.minimum.at(fall, row, change)
        return added(dual, rise + fall)


class RowsAsBounds(_FromRows):
    """A row with one entry is a bound."""

    def apply(self, lp: Model) -> Model:
        rows = np.flatnonzero(np.diff(lp.A.indptr) == 1)
        column, value = lp.A.indices[lp.A.indptr[rows]], lp.A.data[lp.A.indptr[rows]]
        low, high = np.sort([lp.low[rows] / value, lp.high[rows] / value], axis=0)
        after = self.tighten(lp, [(1.0, rows, column, value, high), (-1.0, rows, column, value, -low)])
        lower, upper = after.lower[column], after.upper[column]
        met = rows[(low - GIVE * np.abs(low) <= lower) & (upper <= high + GIVE * np.abs(high))]
        if not np.isfinite([lp.low[met], lp.high[met]]).any():
            return after
        after = replace(after, low=lp.low.copy(), high=lp.high.copy())
        after.low[met], after.high[met] = -np.inf, np.inf
        self.note = f"{counted(met >= 0, 'row')} taken as bounds"
        return after


class ImpliedBounds(_FromRows):
    """Where a variable has no bound, a row and the bounds of its other variables may imply one."""

    def apply(self, lp: Model) -> Model:
        A, offers = lp.A, []
        for side, limit in ((1.0, lp.high), (-1.0, -lp.low)):
            reach = Reach(lp, side)
            useful = each_entry(A, np.isfinite(limit) & (reach.infinite <= 1))
            for way, end in ((1.0, lp.upper), (-1.0, lp.lower)):
                held = A.data > 0 if side == way else A.data < 0
                row, column, value = entries(A, useful & held & np.isinf(end)[A.indices])
                bound = added(limit[row], -reach.without(row, column, side * value)) / np.abs(value)
                offers.append((way, row, column, value, np.where(lp.marked[column], np.ceil(bound), bound)))
        return self.tighten(lp, offers)


class EnoughAbove(Rewrite):
    """A variable that gains nothing by rising need not pass the value at which it meets every row that it helps,
    whatever the others are. The undo lowers those rows' multipliers until that bound has none.
    """

    way = 1.0

    def apply(self, lp: Model) -> Model:
        way = self.way
        near, far = (lp.lower, lp.upper) if way > 0 else (-lp.upper, -lp.lower)
        wanted = (way * lp.cost >= 0) & np.isinf(far)
        if not wanted.any():
            return lp
        enough = near.copy()
        for side, limit in ((1.0, lp.high), (-1.0, -lp.low)):
            row, column, value = entries(lp.A, _helping(lp, way, side) & wanted[lp.A.indices])
            if len(row):
                most = -Reach(lp, -side).without(row, column, -side * value)
                np.maximum.at(enough, column, added(most, -limit[row]) / np.abs(value))
        enough = np.where(np.isneginf(enough), 0, enough)  # it helps no row and has no other bound: any value will do
        return self.cap(lp, wanted & np.isfinite(enough), np.where(lp.marked, np.ceil(enough), enough))

    def cap(self, lp: Model, capped: Mask, enough: Vector) -> Model:
        self._capped = capped
        if not capped.any():
            return lp
        if self.way > 0:
            return replace(lp, upper=np.where(capped, enough, lp.upper))
        return replace(lp, lower=np.where(capped, -enough, lp.lower))

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        A, excess = self.before.A, -self.way * self.reduced(dual, weight)
        row, column, value = entries(A, (self._capped & (excess > 0))[A.indices])
        earned = np.maximum(self.way * value * dual[row], 0)
        total: Any = np.bincount(column, earned, len(excess))
        row, column = row[earned > 0], column[earned > 0]
        kept = np.ones(len(dual))
        np.minimum.at(kept, row, np.maximum(added(total[column], -excess[column]), 0) / total[column])
        return dual * kept


class EnoughBelow(EnoughAbove):
    """The mirror image."""

    way = -1.0


def _helping(lp: Model, way: float, side: float) -> Mask:
    """The entries whose variable, by moving this way, gives room to the high side (1) or low side (−1) of the row."""
    A = lp.A
    return each_entry(A, np.isfinite(lp.high if side > 0 else lp.low)) & (A.data < 0 if way == side else A.data > 0)


class OnlyHurts(Rewrite):
    """A variable that helps neither the objective nor a row by leaving a bound stays at that bound."""

    def apply(self, lp: Model) -> Model:
        stays = []
        for way, end in ((1.0, lp.lower), (-1.0, lp.upper)):
            helps = way * lp.cost < 0
            helps[lp.A.indices[_helping(lp, way, 1.0) | _helping(lp, way, -1.0)]] = True
            stays.append(~helps & np.isfinite(end) & (lp.lower < lp.upper) & (~lp.marked | (end == np.floor(end))))
        low, high = stays[0], stays[1] & ~stays[0]
        if not (low | high).any():
            return lp
        self.note = f"{counted(low | high, 'variable')} fixed at a bound"
        return replace(lp, lower=np.where(high, lp.upper, lp.lower), upper=np.where(low, lp.lower, lp.upper))


class DropIdle(Rewrite):
    """Fixed variables become constants, and the sides of rows that always hold go."""

    def apply(self, lp: Model) -> Model:
        A, self._fixed = lp.A, lp.lower == lp.upper
        low = np.where(Reach(lp, 1.0).least() >= lp.low, -np.inf, lp.low)
        high = np.where(-Reach(lp, -1.0).least() <= lp.high, np.inf, lp.high)
        kept = each_entry(A, np.isfinite(low) | np.isfinite(high)) & ~self._fixed[A.indices]
        value = np.where(self._fixed, lp.lower, 0)
        same = np.array_equal(low, lp.low) and np.array_equal(high, lp.high)
        if same and kept.all() and not (value.any() or lp.cost[self._fixed].any()):
            return lp
        load, empty = A @ value, row_counts(A, kept) == 0
        terms = abs(A) @ np.abs(value) if value.any() else load
        # What is left of a side may be the rounding of the fixed terms, which no variable can make up for.
        low, high = (np.where(np.abs(side - load) <= _NOISE * terms, 0, side - load) for side in (low, high))
        low[empty & (low <= 0)], high[empty & (high >= 0)] = -np.inf, np.inf
        return replace(
            lp, A=only(A, kept), low=low, high=high, lower=lp.lower - value, upper=lp.upper - value,
            cost=np.where(self._fixed, 0, lp.cost), offset=lp.offset + float(lp.cost @ value),
        )  # fmt: skip

    def undo_point(self, x: Vector) -> Vector:
        return np.where(self._fixed, self.before.lower, x)
