"""Runs the weighting search on a shortlist of columns, and starts it afresh on another when it has dried up."""

import itertools
import os
from collections.abc import Callable

import numpy as np

from poslp.arrays import TINY, Vector
from poslp.integer._weighting import Weighting
from poslp.integer.board import Board, Searcher

_BREADTHS = eval(os.environ.get("BR", "(2, 6, 1, 20)"))
_PATIENCE, _MORE_PATIENCE = float(os.environ.get("PAT", 3000)), 1.5
_SET_UP = 30
_DUAL_WEIGHT = float(os.environ.get("DW", 10))


class LocalSearch(Searcher):
    def __init__(self, board: Board, rng: np.random.Generator, keep_limits: Callable[[], None], first: int = 0) -> None:
        super().__init__(board, rng, keep_limits)
        self._breadths = itertools.islice(itertools.cycle(_BREADTHS), first, None)
        self._kernel: Weighting | None = None
        self._patience, self._idle, self._value = _PATIENCE, 0, np.inf

    def run(self, work: int) -> tuple[Vector | None, int]:
        board, spent = self.board, 0
        outdated = self.model.per_lambda is not None and board.value < self._value
        if self._kernel is None or outdated or self._idle > self._patience * (self._part.A.nnz + 1):
            self._patience *= 1 if self._kernel is None or outdated else _MORE_PATIENCE
            self._kernel = None
            self._kernel, spent = self._begin(), _SET_UP * self._part.A.nnz + self.model.A.nnz
        kernel, part = self._kernel, self._part
        if part.per_lambda is None:
            kernel.target = min(kernel.target, part.target(board.value) - self._constant)
        found, done = kernel.run(max(work - spent, work // 4))
        self._idle = 0 if found else self._idle + max(done, work)
        if not found:
            return None, spent + done
        z = self._start.copy()
        z[self._free] = self._most - kernel.best if part.maximising else kernel.best
        return z, spent + done

    def _begin(self) -> Weighting:
        """The kernel takes every variable as whole. In a maximum it counts what is left out, so that costs are ≥ 0."""
        board = self.board
        self._free, _ = board.shortlist(next(self._breadths))
        self._start, self._idle, self._value = board.base if board.best is None else board.best, 0, board.value
        self._part = part = self.model.part(self._free, self._start)
        self._most = most = np.floor(part.most)
        start = np.minimum(np.round(self._start[self._free]), most)
        low, high, self._constant = part.low, part.high_at(part.target(board.value)), part.constant
        if part.maximising:
            full = part.A.times(most)
            low, high, start, self._constant = full - high, full - low, most - start, part.value(most)
        high = np.where(part.A.times(most) <= high, np.inf, high)
        y = np.abs(board.guide.y[part.rows]) * part.A.times(np.ones(len(most))) / np.maximum(part.A.T.column_lengths(), 1)
        weight = 1 + np.round(_DUAL_WEIGHT * y / (y.mean() + TINY)) if len(y) else y
        size = abs(board.bound) + 1e-100
        gain, seed = size - part.target(size), int(self.rng.integers(2**63))
        return Weighting(part.A.columns, part.A.rows, low, high, np.abs(part.cost), most, start, weight, gain, seed)
