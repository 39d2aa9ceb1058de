"""Frees a part of the best point, and dives for a better way to fill it again. With no point yet, all is free."""

import contextlib
import os
from collections.abc import Callable, Iterator

import numpy as np

from poslp.arrays import TINY, Indices, Vector
from poslp.exact._eliminate import Meter
from poslp.exact._tableau import Stuck
from poslp.integer.board import Board, Searcher
from poslp.integer.dive import Dive, Points, _placed
from poslp.integer.rounding import Guide
from poslp.matrix import Matrix

_BREADTH = float(os.environ.get("LB", 10))
_CALL_WORK = 500_000
_SHARES = np.array(eval(os.environ.get("SHS", "[0.2, 0.4, 0.4]")))
_NOISE = 0.3


class Neighbourhoods(Searcher):
    def __init__(self, board: Board, rng: np.random.Generator, keep_limits: Callable[[], None]) -> None:
        super().__init__(board, rng, keep_limits)
        self.meter = Meter(lambda _: keep_limits())
        self._steps = self._search()
        self._freed, self._dives = 10.0, 0
        self._value, self._best = np.inf, board.best
        self._ties = False
        self._listed: tuple[Indices, Matrix] | None = None

    def run(self, work: int) -> tuple[Vector | None, int]:
        began, found = self.meter.total, None
        if self.board.value <= self.model.target(self._value) and self.board.best is not None:
            self._value, self._best = self.board.value, self.board.best
        while self.meter.total < began + work and not self.exhausted:
            z = next(self._steps)
            if z is not None and (value := self.model.value(z)) <= self._target() and self.model.holds(z):
                self._value, self._best, self._ties, found = value, z, False, z
        return found, self.meter.total - began

    def _target(self) -> float:
        return self._value + self.model.step / 2 if self._ties else self.model.target(self._value)

    def _search(self) -> Iterator[Vector | None]:
        spent = np.zeros(3)
        while True:
            began, kind = self.meter.total, 0 if self._best is None else int(np.argmin(spent / _SHARES))
            self._ties = kind > 0 and self.model.step > 0
            with contextlib.suppress(Stuck):
                yield from self._whole() if kind == 0 else self._refill(large=kind == 1)
            spent[kind] += self.meter.total - began
            yield None

    def _whole(self) -> Points:
        board, guide = self.board, self.board.guide
        self._dives += 1
        free, is_all = board.shortlist(np.inf if self._best is None else _BREADTH * self._dives)
        part, fixed = self.model.part(free, board.base), board.base.copy()
        fixed[free] = 0
        self.meter.overhead(_CALL_WORK + 3 * self.model.A.nnz)
        dive = Dive(self.meter, self.rng, self._target, _NOISE * (self._dives > 1), 10 * (self._best is None), 100 * self._dives)
        own = Guide(guide.z[free], guide.y[part.rows], guide.reduced[free])
        self.exhausted = (yield from _placed(dive.through(part, own), fixed, free)) and is_all
        return False

    def _refill(self, large: bool) -> Points:
        model, board, rng, best = self.model, self.board, self.rng, self._best
        assert best is not None
        changed = np.flatnonzero(best != board.base)
        if self._listed is None or not np.isin(changed, self._listed[0]).all():
            listed = np.union1d(board.shortlist(_BREADTH)[0], changed)
            self._listed = listed, model.A.take(None, listed)
        listed, A = self._listed
        used = np.flatnonzero(best[listed] > 0)
        count = int(min(max(rng.uniform(0.2, 0.7) * len(used), 2 * self._freed), 1000) if large else self._freed)
        heat = np.zeros(len(listed))
        if len(used):
            heat[rng.choice(used, 1 + count // 20)] = 1
        lengths, carry = A.T.column_lengths() + 1.0, board.guide.z[listed].clip(0, 1) + 0.02 + (best[listed] > 0) * 0.3
        norm = A.times(carry) * A.times(np.ones(len(listed))) / lengths + TINY
        for _ in range(3):
            heat += A.T.times(A.times(heat * carry) / norm)
        heat = heat[used] * rng.lognormal(0, 0.5, len(used)) + TINY * rng.random(len(used))
        if large:
            heat *= 1.1 - (board.guide.z[listed[used]] / best[listed[used]]).clip(0, 1)
        fixed = best.copy()
        fixed[listed[used[np.argsort(-heat)[:count]]]] = 0
        fixed[listed[~model.whole[listed]]] = 0
        rest = model.above(fixed)
        free = np.union1d(rest.usable(self._value, listed, A), np.flatnonzero(fixed != best))
        part, guide = rest.part(free, np.zeros(len(fixed))), board.guide
        self.meter.overhead(_CALL_WORK + 12 * A.nnz + 20 * len(best))
        start = Guide((guide.z - fixed)[free].clip(0), guide.y[part.rows], guide.reduced[free])
        dive = Dive(self.meter, rng, self._target, _NOISE, 2)
        finished = yield from _placed(dive.through(part, start, is_solved=False), fixed, free)
        if not large:
            self._freed = min(max(self._freed * (1.1 if finished else 1 / 1.1), 3), len(used) + 3)
        return False
