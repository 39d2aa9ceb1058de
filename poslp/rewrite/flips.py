"""Measures each variable from one of its bounds, so that every row has one sign. To flip is to use the upper one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from poslp.arrays import Indices, Mask, Vector
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.rewrite._parity import two_sides
from poslp.rewrite.equalities import homes
from poslp.rewrite.refusal import Refusal, both_signs
from poslp.rewrite.step import DUST, Rewrite, added, counted, entries, row_counts, signs, with_data


def colour(lp: Model) -> tuple[Indices, Mask]:
    """Each variable's group, and the variables to flip. Flipping the others of a group instead is the only choice.

    Variables with the same sign in a row must be flipped alike, and those with opposite signs must not.
    """
    plus, minus = signs(lp.A)
    # Rows of a common shape go first, so that a clash is blamed on one of the few that are unlike the rest.
    shape = np.minimum(plus, 2) + 3 * np.minimum(minus, 2) + 9 * (lp.low == lp.high)
    order = np.argsort(-np.bincount(shape)[shape], kind="stable")
    group, flip, clashing = two_sides(Matrix.signed(lp.A).stored, order)
    if len(clashing):
        j = int(clashing[0])
        alike = f"{lp.describe_row(j)} has one sign for variables that other rows set against each other"
        raise Refusal(
            f"{both_signs(lp, j) if plus[j] and minus[j] else alike}, and no exact rewrite removes that", len(clashing)
        )
    return group, flip


def choose(lp: Model, given: Model, group: Indices, flip: Mask) -> Mask:
    """The variables to flip, such that each has the bound that it needs and the costs can have one sign.

    `given` is the LP before bounds were derived for it. Its own are better, since a derived bound can be far off.
    """
    housed, best = homes(lp)[0] >= 0, None
    # Each fault outweighs any number of those after it.
    unit = len(flip) + 1.0
    for goal in (1, -1):
        faults = []
        for option in (flip, ~flip):
            wrong = goal * np.where(option, -lp.cost, lp.cost) < 0
            lacking, derived = (np.isinf(np.where(option, each.upper, each.lower)) for each in (lp, given))
            fatal = np.bincount(group, 2.0 * lacking + (wrong & ~housed))
            faults.append((fatal, np.bincount(group, unit * derived + wrong + option / unit)))
        (fatal, mild), (other_fatal, other_mild) = faults
        other = (other_fatal < fatal) | ((other_fatal == fatal) & (other_mild < mild))
        total = np.where(other, other_fatal, fatal).sum(), np.where(other, other_mild, mild).sum()
        if best is None or total < best[0]:
            best = total, flip != other[group]
    assert best is not None
    return best[1]


def suffices(lp: Model, flip: Mask) -> bool:
    """Whether these flips need no further bound."""
    cost = np.where(flip, -lp.cost, lp.cost)
    if np.isinf(np.where(flip, lp.upper, lp.lower)).any():
        return False
    if (cost < 0).any() and (cost > 0).any():
        cost = cost[homes(lp)[0] < 0]
    return not ((cost < 0).any() and (cost > 0).any())


class Flip(Rewrite):
    """x becomes origin − x where it is flipped, and x − origin where its lower bound is negative.

    A derived bound that is no origin is dropped again: `given` has the bounds that must be kept.
    """

    def __init__(self, lp: Model, given: Model, flip: Mask) -> None:
        self._given, self._flip = given, flip
        super().__init__(lp)

    def apply(self, lp: Model) -> Model:
        flip, A = self._flip, lp.A
        lower, upper = np.where(flip, self._given.lower, lp.lower), np.where(flip, lp.upper, self._given.upper)
        origin = np.where(flip, upper, np.minimum(lower, 0))
        if np.isinf(origin).any():
            i = int(np.argmax(np.isinf(origin)))
            if not flip[i]:
                raise Refusal(f"variable {lp.column_names[i]} may be negative, and no row gives it a lower bound")
            rows = entries(A, A.indices == i)[0]
            mixed = rows[np.min(signs(A), axis=0)[rows] > 0]
            cause = f"{both_signs(lp, int(mixed[0]))}, and " if len(mixed) else ""
            raise Refusal(f"{cause}variable {lp.column_names[i]} has no upper bound that would turn its sign")
        self._way = way = np.where(flip, -1.0, 1.0)
        self._origin = origin = np.where(lp.marked, way * np.floor(way * origin), origin)
        self._ends = np.where(flip, upper, lower), np.where(flip, lower, upper)
        if not flip.any() and not origin.any():
            return lp if upper is lp.upper or np.array_equal(upper, lp.upper) else replace(lp, upper=upper)
        notes = (flip, "measured down from an upper bound"), (~flip & (origin != 0), "shifted")
        self.note = "; ".join(f"{counted(mask, 'variable')} {what}" for mask, what in notes if mask.any())
        load = A @ origin
        if flip.any():
            A = with_data(A, np.negative(A.data, out=A.data.copy(), where=flip[A.indices]))
        return replace(
            lp, A=A, low=added(lp.low, -load), high=added(lp.high, -load), cost=way * lp.cost,
            lower=way * (self._ends[0] - origin) + 0.0, upper=way * (self._ends[1] - origin) + 0.0,
            offset=lp.offset + float(lp.cost @ origin),
        )  # fmt: skip

    def undo_point(self, x: Vector) -> Vector:
        at_the_end = x >= self.after.upper * (1 - DUST)
        return np.where(at_the_end, self._ends[1], added(self._origin, self._way * x))

    def undo_ray(self, ray: Vector) -> Vector:
        return self._way * ray

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        return self._way * (x - self._origin), dual


class Settle(Rewrite):
    """Changes no LP. Its undo moves each variable that stands for a maximum or a minimum to where its rows put it.

    Such a variable has a cost, and is the only one with a far origin in each of its rows, all of which hold it back.
    Left alone it would carry the error of that origin, which can be large beside its own value.
    """

    def __init__(self, lp: Model, moved: Mask) -> None:
        self.before = self.after = lp
        A, chosen = lp.A, moved & (lp.cost != 0) & ~lp.marked
        row, column, value = entries(A, chosen[A.indices])
        on_low = value * lp.cost[column] > 0
        limit, other = np.where(on_low, lp.low[row], lp.high[row]), np.where(on_low, lp.high[row], lp.low[row])
        chosen[column[(row_counts(A, chosen[A.indices])[row] > 1) | np.isfinite(other)]] = False
        self._chosen = chosen & (np.bincount(column, minlength=len(chosen)) > 0)
        self._entries = [each[self._chosen[column]] for each in (row, column, value, limit)]

    def undo_point(self, x: Vector) -> Vector:
        if not self._chosen.any():
            return x
        lp, (row, column, value, limit) = self.before, self._entries
        way, needed = np.sign(lp.cost), np.full(len(x), -np.inf)
        rest = lp.A @ np.where(self._chosen, 0, x)
        np.maximum.at(needed, column, way[column] * (limit - rest[row]) / value)
        return np.where(self._chosen & np.isfinite(needed), np.clip(way * needed, lp.lower, lp.upper), x)
