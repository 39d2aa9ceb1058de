"""The last rewrite, which gives a problem: min λ for a min-max or a max-min, and otherwise the plain translation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import TINY, Indices, Vector
from poslp.matrix import Matrix
from poslp.model import Model, canonical
from poslp.problem import Problem
from poslp.rewrite.step import DUST, Reach, added, each_entry, entries, only, signs
from poslp.rewrite.translation import Translation


class Plain:
    """For an LP that is positive by now."""

    note = ""

    def __init__(self, lp: Model) -> None:
        translation = Translation(replace(lp, A=canonical(lp.A)))
        self.lp, self.problem = lp, translation.problem
        self._packs, self._covers, self._turn = translation.packs, translation.covers, translation.turn

    def undo_point(self, x: Vector) -> Vector:
        return x

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        rows, top = np.zeros(len(self._turn)), len(self._packs)
        hopeless = np.where(self._turn > 0, self.lp.high, -self.lp.low) < 0
        if weight == 0 and hopeless.any():  # the translation has restated such a row, which refutes itself
            rows[np.argmax(hopeless)] = -1
        else:
            rows[self._covers] = dual[top : top + len(self._covers)]
            rows[self._packs] -= dual[:top]
        return rows * self._turn

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        turned, parts = dual * self._turn, np.zeros(self.problem.shape[0])
        known = np.concatenate([-turned[self._packs], turned[self._covers]])
        parts[: len(known)] = np.maximum(known, 0)
        return x, parts


class Ratio:
    """For an LP in which one variable t has a cost, and stands against all the rest in each of its rows.

    With v = cost × t, those rows are loads, load + constant ≤ size × v; or shares, share + constant ≥ size × −v.
    The least load is min λ. The largest share is 1 / λ, if x is scaled until each share is met. Constants go to t's
    own column, which is then fixed at 1. `problem` is None if the LP is of neither kind.
    """

    def __init__(self, lp: Model) -> None:
        self.lp = lp
        self.problem: Problem | None = None
        if np.count_nonzero(lp.cost) == 1 and self._find_rows() and self._find_limits() and self._keeps_integers():
            self.problem = self._least_load() if self._way > 0 else self._largest_share()
            self.note = f"the {'min-max' if self._way > 0 else 'max-min'} in {lp.column_names[self._t]} posed as min λ"

    def _find_rows(self) -> bool:
        lp = self.lp
        self._t = t = int(np.argmax(lp.cost != 0))
        self._rows, _, value = rows, _, _ = entries(lp.A, lp.A.indices == t)
        side = np.sign(-value * lp.cost[t])  # 1 where the row's high side holds t back
        limit = np.where(side > 0, lp.high[rows], -lp.low[rows])
        if not len(rows) or np.isinf(limit).any() or np.isfinite(np.where(side > 0, lp.low[rows], lp.high[rows])).any():
            return False
        self._lower, self._upper = lp.lower.copy(), lp.upper.copy()
        self._lower[t] = self._upper[t] = 0
        plus, minus = signs(lp.A)
        plus[rows], minus[rows] = plus[rows] - (value > 0), minus[rows] - (value < 0)
        lean = (side * np.sign(plus - minus)[rows])[(plus + minus)[rows] > 0]
        if ((plus > 0) & (minus > 0)).any() or (self._lower < 0).any() or not len(lean) or np.ptp(lean):
            return False
        self._way = way = float(lean[0])  # 1 for loads, and −1 for shares
        self._turn = np.where(minus > 0, -1.0, 1.0)
        self._turn[rows] = way * side
        self._size, constant = np.abs(value / lp.cost[t]), -way * limit
        best, self._worst = np.sort(lp.cost[t] * np.array([lp.lower[t], lp.upper[t]]))
        if best > -np.inf and (way < 0 or best > (constant / self._size).max()):  # one more row, with no variable
            self._size, constant = np.append(self._size, 1), np.append(constant, way * best)
        self._base = float((constant / self._size).min())  # way × v is measured from here
        self._constant = np.maximum(added(constant, -self._base * self._size), 0)
        self._best = best
        return True

    def _find_limits(self) -> bool:
        """The other rows must be covering rows beside loads, and packing rows beside shares. Their other sides can
        go if no two of them share a variable, since the undo then scales each back into its range.
        """
        lp, way = self.lp, self._way
        low, high = np.where(self._turn > 0, lp.low, -lp.high), np.where(self._turn > 0, lp.high, -lp.low)
        other = np.ones(len(low), bool)
        other[self._rows] = False
        self._limits = np.flatnonzero(other & (low > 0 if way > 0 else high < np.inf))
        self._ranged = ranged = np.flatnonzero(other & (high < np.inf if way > 0 else low > 0))
        self._low, self._high = low, high
        held = np.bincount(lp.A.indices[each_entry(lp.A, other)], minlength=len(lp.cost))
        self._members = members = abs(lp.A[ranged])
        if (held[members.indices] > 1).any() or self._lower[members.indices].any() or (low > high)[ranged].any():
            return False
        if way > 0:
            return bool((high[ranged] >= 0).all()) and (self._worst == np.inf or self._worst >= self._most_load())
        # A share must be able to rise above 0 but not for ever, and x must be free to shrink.
        rises = np.diff(lp.A.indptr)[self._rows] > 1
        return bool(
            -self._worst <= self._base
            and (np.append(rises, False)[: len(self._size)] | (self._constant > 0)).all()
            and ((held > 0) | np.isfinite(self._upper)).all()
            and (high[self._limits] > 0).all()
            and np.isin(np.flatnonzero(other & (np.diff(lp.A.indptr) > 0)), self._limits).all()
            and not self._lower.any()
            and np.diff(members.indptr).all()
            and (self._upper[members.indices] * members.data >= each_entry(members, low[ranged])).all()
        )

    def _keeps_integers(self) -> bool:
        """Whole numbers cannot be scaled. A least cover of a row of ones is in its range without that."""
        marked, members, low = self.lp.marked, self._members, self._low[self._ranged]
        if self._way < 0 or not marked[members.indices].any():
            return self._way > 0 or not marked.any()
        return bool(marked[members.indices].all() and (members.data == 1).all() and (low == np.floor(low)).all())

    def _most_load(self) -> float:
        box = replace(self.lp, A=self._positive(self._rows), lower=self._lower, upper=self._upper)
        count = len(self._rows)
        return float(((self._constant[:count] - Reach(box, -1.0).least()) / self._size[:count]).max()) + self._base

    def _positive(self, rows: Indices) -> Any:
        A = self.lp.A[rows]
        np.abs(A.data, out=A.data)
        return only(A, A.indices != self._t)

    def _with_constants(self) -> Any:
        A, count = self.lp.A[self._rows], len(self._rows)
        np.abs(A.data, out=A.data)
        A.data[A.indices == self._t] = self._constant[:count]
        if len(self._size) > count:
            bound = sparse.csr_array((self._constant[count:], ([0], [self._t])), shape=(1, A.shape[1]))
            A = sparse.vstack([A, bound], format="csr")
        A.eliminate_zeros()
        return A

    def _posed(self, P: Any, p: Vector, C: Any, q: Vector, lower: Vector, upper: Vector, offset: float) -> Problem:
        self._P, self._p, self._q = P, p, q
        packs, covers = Matrix.from_scipy(P), Matrix.from_scipy(C)
        return Problem("mixed", "lambda", packs, p, covers, q, np.zeros(len(lower)), lower, upper, offset=offset)

    def _least_load(self) -> Problem:
        self._lower[self._t] = self._upper[self._t] = float(self._constant.any())
        C, q = self._positive(self._limits), self._low[self._limits]
        offset = self.lp.offset + self._base
        return self._posed(self._with_constants(), self._size, C, q, self._lower, self._upper, offset)

    def _largest_share(self) -> Problem:
        """Upper bounds are scaled with x, so they become packing rows."""
        self._upper[self._t] = 1
        self._bounded = bounded = np.flatnonzero(np.isfinite(self._upper) & (self._upper > 0))
        unit = sparse.csr_array(sparse.identity(len(self._upper), format="csr"))
        P = sparse.csr_array(sparse.vstack([self._positive(self._limits), unit[bounded]], format="csr"))
        p = np.concatenate([self._high[self._limits], self._upper[bounded]])
        return self._posed(P, p, self._with_constants(), self._size, self._lower, np.where(self._upper, np.inf, 0), 0.0)

    def undo_point(self, x: Vector) -> Vector:
        lp, members, ranged = self.lp, self._members, self._ranged
        x = x / (((self._P @ x / self._p).max() or 1) if self._way < 0 else 1)
        total = members @ x
        x[members.indices[each_entry(members, (total == 0) & (self._low[ranged] > 0))]] = 1
        total = members @ x
        scale = np.clip(total, self._low[ranged], self._high[ranged]) / np.maximum(total, TINY)
        x[members.indices] *= each_entry(members, scale)
        x[self._t] = 0
        x, count = np.minimum(x, self._upper), len(self._rows)
        levels = ((self._turn * (lp.A @ x))[self._rows] + self._constant[:count]) / self._size[:count] + self._base
        t = max((self._way * levels).max(), self._best) / lp.cost[self._t]
        way = np.sign(lp.cost[self._t])
        x[self._t] = way * np.ceil(way * t - DUST * abs(t)) if lp.marked[self._t] else t
        return x

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        y, z = np.split(dual, [len(self._p)])
        own, limits = (y, z) if self._way > 0 else (z, y)
        total = float(own @ self._size)
        if weight and not total > 0:  # any one row bounds v
            own, limits = 1.0 * (np.arange(len(own)) == np.argmin(self._constant / self._size)), 0 * limits
            total = float(own @ self._size)
        rows = np.zeros(len(self._turn))
        rows[self._rows], rows[self._limits] = -own[: len(self._rows)], limits[: len(self._limits)]
        return self._way * self._turn * rows / (total if weight else 1)

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        turned, x = self._way * self._turn * dual, x.copy()
        own, limits = np.zeros(len(self._size)), np.maximum(turned[self._limits], 0)
        own[: len(self._rows)] = np.maximum(-turned[self._rows], 0)
        share = -self.lp.cost[self._t] * x[self._t] - self._base
        x[self._t] = 1
        if self._way > 0:
            return x, np.concatenate([own, limits])
        on_bounds = np.maximum(self.lp.A.T @ dual, 0)
        on_bounds[self._t] = own @ self._constant
        return x / (share if share > 0 else 1), np.concatenate([limits, on_bounds[self._bounded], own])
