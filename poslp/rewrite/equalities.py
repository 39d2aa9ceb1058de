"""The rewrites that add multiples of equalities to other rows and to the objective."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask, Vector
from poslp.model import Model
from poslp.rewrite.step import (
    Rewrite,
    added,
    counted,
    each_entry,
    entries,
    least_of_each,
    matrices_added,
    only,
    row_counts,
    signs,
    tidy,
)

# A step may add as many entries as the matrix has, and this many more, which lets a small model fill in.
_SMALL_FILL = 100_000


class Substitute(Rewrite):
    """A slack, a surplus or a named total is replaced by the rest of its row. That row keeps the variable's bounds.

    The row is an equality, or the only row of a variable that its cost presses against it with no bound in the way.
    """

    slacks_first = True

    def apply(self, lp: Model) -> Model:
        row, column, value, level = self._pivots(lp)
        if not len(row):
            return lp
        A, (rows, columns) = lp.A, lp.A.shape
        self._row, self._column, self._value, self._level = row, column, value, level
        gone = np.zeros(columns, bool)
        gone[column] = True
        self._rest = rest = only(A, ~gone[A.indices])
        inverse = sparse.csr_array((1 / value, (column, row)), shape=(columns, rows))
        uses = sparse.coo_array(only(A, gone[A.indices]) @ inverse)
        uses.data[uses.row == uses.col] = 0
        self._uses, self._price = tidy(uses), inverse.T @ lp.cost  # the multiples of the pivot rows that are taken away
        levels = np.zeros(rows)
        levels[row] = level
        low, high = (added(side, -(self._uses @ levels)) for side in (lp.low, lp.high))
        low[row], high[row] = np.sort([added(level, -value * end[column]) for end in (lp.lower, lp.upper)], axis=0)
        self.note = f"{counted(gone, 'variable')} substituted out"
        return replace(
            lp, A=matrices_added(rest, -(self._uses @ rest)) if self._uses.nnz else rest, low=low, high=high,
            cost=np.where(gone, 0, added(lp.cost, -(rest.T @ self._price))),
            lower=np.where(gone, 0, lp.lower), upper=np.where(gone, 0, lp.upper),
            offset=lp.offset + float(self._price @ levels),
        )  # fmt: skip

    def _pivots(self, lp: Model) -> tuple[Indices, Indices, Vector, Vector]:
        """Rows, columns, entries and right-hand sides. No pivot's variable is in another pivot's row."""
        A, equal = lp.A, lp.low == lp.high
        height, width = np.bincount(A.indices, minlength=len(lp.cost)), np.diff(A.indptr)
        plus, minus = signs(A)
        negative = A.data < 0
        odd = each_entry(A, equal & (plus == 1) & (minus > 0)) & ~negative
        odd |= each_entry(A, equal & (minus == 1) & (plus > 0)) & negative
        free = np.isinf(lp.lower) & np.isinf(lp.upper)
        if free.any():  # which is worth removing whatever its sign
            odd |= each_entry(A, equal) & free[A.indices]
        row, column, value = entries(A, odd | (height == 1)[A.indices])
        cost = lp.cost[column]
        level = np.where(cost * value > 0, lp.low[row], lp.high[row])
        pressed = (cost != 0) & np.isinf(np.where(cost > 0, lp.lower[column], lp.upper[column])) & np.isfinite(level)
        usable = (equal[row] | pressed) & (width[row] > 1)
        if lp.marked.any():  # a whole variable must follow from whole ones
            loose = row_counts(A, ~lp.marked[A.indices] | (A.data != np.floor(A.data))) > 0
            usable &= ~lp.marked[column] | (~loose[row] & (np.abs(value) == 1) & (level == np.floor(level)))
        at = np.flatnonzero(usable)
        fill = (height[column] - 1) * (width[row] - 1)
        # In a row, first a slack, then a free variable, then one that is alone in its sign, and then the least fill.
        slack = (height[column] == 1) & (cost == 0) & self.slacks_first
        alone = np.where(value > 0, plus[row], minus[row]) == 1
        rank = 4 * ~slack + 2 * ~free[column] + ~alone + fill / (fill.max(initial=0) + 1)
        at = at[least_of_each(row[at], rank[at])]
        at = at[least_of_each(column[at], fill[at])]
        at = at[np.argsort(fill[at], kind="stable")]
        at = at[np.cumsum(fill[at]) <= A.nnz + _SMALL_FILL]
        clash = sparse.coo_array(A[row[at]][:, column[at]])
        # Of two that clash the one of lower priority waits. A scrambled order halves a chain in a few rounds.
        priority = np.random.default_rng(0).permutation(len(at))
        waits = np.where(priority[clash.row] < priority[clash.col], clash.row, clash.col)[clash.row != clash.col]
        at = np.delete(at, waits)
        return row[at], column[at], value[at], level[at]

    def _restored(self, x: Vector, level: Vector) -> Vector:
        x = x.copy()
        x[self._column] = added(level, -(self._rest @ x)[self._row]) / self._value
        return x

    def undo_point(self, x: Vector) -> Vector:
        return np.clip(self._restored(x, self._level), self.before.lower, self.before.upper)

    def undo_ray(self, ray: Vector) -> Vector:
        return self._restored(ray, 0 * self._level)

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        return added(dual, added(weight * self._price, -(self._uses.T @ dual)))

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        return x, dual - self._price + self._uses.T @ dual


class SubstituteTotals(Substitute):
    """For a total of which one part is used nowhere else, and so looks like a slack."""

    slacks_first = False


def homes(lp: Model) -> tuple[Indices, Vector]:
    """For each variable, an equality of one sign that holds it, or else −1; and its entry there."""
    plus, minus = signs(lp.A)
    row, column, value = entries(lp.A, each_entry(lp.A, (lp.low == lp.high) & ((plus == 0) | (minus == 0))))
    home, entry = np.full(len(lp.cost), -1), np.ones(len(lp.cost))
    first = least_of_each(column, row)
    home[column[first]], entry[column[first]] = row[first], value[first]
    return home, entry


def _multiples(lp: Model, rows: Any, target: Vector) -> Any:
    """The least multiples of equalities that give each of `rows` its target's sign, in the variables with a home."""
    home, entry = homes(lp)
    row, column, value = entries(rows, (rows.data * each_entry(rows, target) < 0) & (home >= 0)[rows.indices])
    multiple = -value / entry[column]
    at = least_of_each(row * len(lp.low) + home[column], -np.abs(multiple))
    return sparse.csr_array((multiple[at], (row[at], home[column[at]])), shape=(rows.shape[0], len(lp.low)))


def _levels(lp: Model) -> Vector:
    return np.where(lp.low == lp.high, lp.low, 0)


class LevelRows(Rewrite):
    """Payoffs of both signs become positive with multiples of the equalities, such as a game's Σ x = 1."""

    def apply(self, lp: Model) -> Model:
        A, housed = lp.A, homes(lp)[0] >= 0
        if not housed.any():
            return lp
        inside = housed[A.indices]
        (plus, minus), (other_plus, other_minus) = signs(only(A, inside)), signs(only(A, ~inside))
        # A lone other variable is a game's value, which stands against the payoffs. Several keep their own sign.
        target = np.where(other_plus + other_minus == 1, -1.0, 1.0) * np.where(other_minus > 0, -1, 1)
        value_row = other_plus + other_minus == 1
        both = (plus > 0) & (minus > 0)
        game = value_row & (plus[value_row].any() and minus[value_row].any() and both.any())
        self._added = _multiples(lp, A, target * (both | game))
        if (np.diff(self._added.indptr)[~value_row] > 1).any():  # their sum would drown a limit in constants
            return lp
        if not 0 < np.diff(A.indptr)[self._added.indices].sum() <= A.nnz + _SMALL_FILL:
            return lp
        self.note = f"multiples of equalities added to {counted(np.diff(self._added.indptr), 'row')}"
        more = self._added @ _levels(lp)
        return replace(lp, A=matrices_added(A, self._added @ A), low=added(lp.low, more), high=added(lp.high, more))

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        return added(dual, self._added.T @ dual)

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        return x, dual - self._added.T @ dual


class LevelCosts(Rewrite):
    """The same for costs of both signs."""

    def apply(self, lp: Model) -> Model:
        if not ((lp.cost < 0).any() and (lp.cost > 0).any()):
            return lp
        homeless: Mask = homes(lp)[0] < 0
        target = -1.0 if (lp.cost[homeless] < 0).any() else 1.0
        self._added = _multiples(lp, sparse.csr_array(lp.cost[None]), np.array([target])).toarray()[0]
        self.note = "multiples of equalities added to the objective"
        offset = lp.offset - float(self._added @ _levels(lp))
        return replace(lp, cost=added(lp.cost, lp.A.T @ self._added), offset=offset)

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        return added(dual, -weight * self._added)

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        return x, dual + self._added
