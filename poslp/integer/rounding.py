"""From the LP's point to a whole one, in time linear in the matrix."""

from typing import NamedTuple

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Indices, Vector
from poslp.integer import _round
from poslp.integer.model import SearchModel

_INTEGRAL = 1e-6  # a value this near a whole number is taken to be it


class Guide(NamedTuple):
    """What the LP says: its point, multipliers and reduced costs, in the model's terms."""

    z: Vector
    y: Vector
    reduced: Vector

    def of(self, part: SearchModel, free: Indices, below: Vector | None = None) -> "Guide":
        """For a part with these columns, which counts from `below` if that is given."""
        z = self.z[free] if below is None else (self.z[free] - below[free]).clip(0)
        y = self.y[part.rows]  # a row that the part has dropped may have had a multiplier, which moves to the bounds
        return Guide(z, y, part.cost - part.A.T.times(y))


def lagrangian(model: SearchModel, guide: Guide) -> float:
    """The bound that goes with the guide's reduced costs. It only steers, so its rounding does not matter."""
    y = guide.y
    value = inner(y, np.where(y > 0, model.low, model.high)) + inner(np.minimum(guide.reduced, 0), model.most)
    return model.constant + value if model.per_lambda is None else -np.inf


def rounded(model: SearchModel, guide: Guide) -> Vector:
    """Round to the safe side: up in a cover, down in a packing. Then move back, first what the LP liked least there.

    For a pure problem that is always feasible. Where rows have two sides, it may not be.
    """
    z, way = guide.z, 1 if model.maximising else -1
    nearest = np.where(model.integer, np.round(z), z)
    if np.abs(nearest - z).max(initial=0) <= _INTEGRAL and model.holds(nearest):
        return improved(model, nearest)
    safe = np.where(model.integer, np.floor(z) if model.maximising else np.ceil(z), z)
    moved = np.flatnonzero(safe != z)
    return improved(model, safe, moved[np.argsort(-np.abs(safe - z)[moved])], guide.reduced * way)


def improved(model: SearchModel, z: Vector, first: Indices | None = None, doubt: Vector | None = None) -> Vector:
    """z with nothing left that can be removed from a cover, or added to a packing. The `first` variables move first."""
    A, z, way = model.A, z.copy(), 1.0 if model.maximising else -1.0
    room = model.high - A.times(z) if model.maximising else A.times(z) - model.low

    def push(order: Indices) -> None:
        A.work.count(_round.push(A.columns, order, way, z, model.most, model.integer.view(np.uint8), room))

    if first is not None:
        push(first)
    rest = np.flatnonzero(z < model.most if model.maximising else z > 0)
    if model.maximising:  # most have no room at all, and need not be sorted
        rest = rest[(A.column_extremes(1 / np.maximum(room, TINY))[1][rest] <= 1) | ~model.integer[rest]]
    push(rest[np.argsort(way * model.cost[rest] if doubt is None else doubt[rest])])
    return z
