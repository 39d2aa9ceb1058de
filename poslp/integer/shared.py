"""What the searches share. They only read it while they run, so the order in which threads run cannot matter."""

import math
from collections.abc import Callable

import numpy as np

from poslp.arrays import Indices, Vector, count
from poslp.integer.model import SearchModel
from poslp.integer.rounding import Guide, lagrangian

_FEWEST = 30  # columns that a shortlist has for each unit of its breadth, however few are fractional
_FRACTIONAL = 1e-6
_NOISE = 1e-6  # of the largest reduced cost: ties are broken at random


class SearchState:
    def __init__(self, model: SearchModel, guide: Guide, rng: np.random.Generator) -> None:
        self.model, self.guide = model, guide
        self.best: Vector | None = None
        self.value, self.bound = math.inf, lagrangian(model, guide)
        self.base = np.where(model.integer, np.round(guide.z), guide.z)
        inside = (guide.z > _FRACTIONAL) & (guide.z < model.most - _FRACTIONAL)
        self._unit = max(min(count(inside), model.A.shape[0]), _FEWEST)
        self.distance = np.where(inside, 0, np.abs(guide.reduced))  # what it costs to disagree with the LP
        noise = _NOISE * np.abs(model.cost).mean() * rng.random(len(inside))
        order = np.argsort(np.where(inside, -1, self.distance + noise))
        self._order, self._inside = order[model.most[order] > 0], count(inside)

    def accept(self, z: Vector) -> None:
        self.best, self.value = z, self.model.value(z)

    def shortlist(self, breadth: float) -> tuple[Indices, bool]:
        """The columns that are fractional in the LP or differ in the best point, and `breadth` times as many of the
        least reduced cost. Also whether that is all that a better point could change, by the reduced costs.
        """
        hopeful = count(self.distance[self._order] <= self.value - self.bound)
        size = self._inside + int(min(breadth * self._unit, len(self._order)))
        listed = np.zeros(len(self.base), bool) if self.best is None else self.best != self.base
        listed[self._order[: min(size, hopeful) if self.model.integer.all() else size]] = True
        return np.flatnonzero(listed), size >= (hopeful if self.model.integer.all() else len(self._order))


class PositiveSearcher:
    exhausted = False

    def __init__(self, state: SearchState, rng: np.random.Generator, keep_limits: Callable[[], None]) -> None:
        """`keep_limits` raises when the solve must stop, and is for steps that may take long."""
        self.state, self.model, self.rng, self.keep_limits = state, state.model, rng, keep_limits
