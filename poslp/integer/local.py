"""Runs the weighting search on a shortlist of columns, and starts it afresh in another style when it has dried up."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from poslp.arrays import TINY, Vector
from poslp.integer._weighting import Weighting
from poslp.integer.shared import PositiveSearcher, SearchState


class _Style(NamedTuple):
    breadth: float  # of the shortlist
    lead: float  # the first weight of a row of mean multiplier, where one of multiplier 0 has 1
    kept: int  # see `Weighting`
    banned: int


# No one style suits all problems: a narrow shortlist is fast but may lack a column, and long bans help on regular
# problems but waste steps on large ones. So starts and threads take these in turn.
_STYLES = (_Style(2, 30, 0, 2), _Style(6, 0, 1, 3), _Style(1, 10, 1, 3), _Style(30, 3, 0, 3))
_PATIENCE, _MORE_PATIENCE = 3000, 1.5  # work for each entry without a better point, and its growth with each start
_SET_UP = 30  # work for each entry, to start


class LocalSearch(PositiveSearcher):
    """The kernel takes every variable as whole. In a maximum it counts what is left out, so no cost is negative."""

    def __init__(
        self, state: SearchState, rng: np.random.Generator, keep_limits: Callable[[], None], first: int
    ) -> None:
        super().__init__(state, rng, keep_limits)
        self._styles = itertools.islice(itertools.cycle(_STYLES), first, None)
        self._kernel: Weighting | None = None
        self._patience = float(_PATIENCE)

    def run(self, work: int) -> tuple[Vector | None, int]:
        state, spent = self.state, 0
        if self._kernel is not None and self._idle > self._patience * (self._part.A.nnz + 1):
            self._kernel, self._patience = None, self._patience * _MORE_PATIENCE
        # For min λ the target is in the rows' limits, so a new one needs a new start.
        if self._kernel is None or (self.model.per_lambda is not None and state.value < self._value):
            self._kernel = None
            self._kernel = self._begin(next(self._styles))
            spent = _SET_UP * self._part.A.nnz + self.model.A.nnz
        kernel, part = self._kernel, self._part
        if part.per_lambda is None:
            kernel.target = min(kernel.target, part.target(state.value) - self._constant)
        found, done = kernel.run(max(work - spent, work // 4))
        self._idle: int = 0 if found else self._idle + max(done, work)
        if not found:
            return None, spent + done
        z = self._start.copy()
        z[self._free] = self._most - kernel.best if part.maximising else kernel.best
        return z, spent + done

    def _begin(self, style: _Style) -> Weighting:
        state = self.state
        self._free, _ = state.shortlist(style.breadth)
        self._start, self._idle, self._value = state.base if state.best is None else state.best, 0, state.value
        self._part = part = self.model.part(self._free, self._start)
        self._most = most = np.floor(part.most)
        start, full = np.minimum(np.round(self._start[self._free]), most), part.A.times(most)
        low, high, self._constant = part.low, part.high_at(part.target(state.value)), part.constant
        if part.maximising:
            low, high, start, self._constant = full - high, full - low, most - start, part.value(most)
        high = np.where(full <= high, np.inf, high)
        mean_entry = part.A.times(np.ones(len(most))) / np.maximum(part.A.T.column_lengths(), 1)
        worth = np.abs(state.guide.y[part.rows]) * mean_entry
        weight = 1 + np.round(style.lead * worth * len(worth) / (worth.sum() + TINY))
        size = abs(self.model.value(state.guide.z))
        gain, seed = size - part.target(size), int(self.rng.integers(2**63))
        kernel = Weighting(part.A.columns, part.A.rows, low, high, np.abs(part.cost), most, start, weight, gain, seed)
        kernel.kept, kernel.banned = style.kept, style.banned
        return kernel
