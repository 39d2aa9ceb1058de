"""Dives on all of the problem, and on parts of the best point that it has freed to be filled in a better way."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from poslp.arrays import TINY, Indices, Vector
from poslp.integer.dive import Dive, Points, lifted
from poslp.integer.shared import PositiveSearcher, SearchState
from poslp.matrix import Matrix
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck

_ALL, _LARGE, _SMALL = range(3)  # what is dived on
_SHARES = np.array([0.2, 0.4, 0.4])  # of the work; once there is a point, its parts are the better bet
_BREADTH = 10  # of the shortlist
_WIDER, _MUCH_WIDER = 1.2, 3  # the next shortlist for all of it, and the next if this one was searched to its end
_NOISE = 0.3  # in the choice of what to round, so that dives differ
_FIRST_RETRIES, _RETRIES, _NODES = 10, 2, 100  # with no point yet; and otherwise, for each dive on all of it so far
_FIRST_FREED, _FEWEST_FREED, _PACE = 10.0, 3, 1.1  # a small part grows while its tree can be searched to the end
_LARGE_SHARES, _MOST_FREED = (0.2, 0.7), 1000  # of the variables in use, for a large part
_SEED_EVERY, _SPREADS = 20, 3  # a part grows from one random variable for so many, along so many shared rows
_FLOOR, _IN_USE = 0.02, 0.3  # what a column passes on beside its LP value, and on top of that if the best point has it
_CALL_WORK, _ENTRY_WORK = 500_000, 12  # of choosing a part, in entries read


class Neighbourhoods(PositiveSearcher):
    """It keeps a best point of its own, which wanders among those that are equally good."""

    def __init__(self, state: SearchState, rng: np.random.Generator, keep_limits: Callable[[], None]) -> None:
        super().__init__(state, rng, keep_limits)
        self.meter = Meter(lambda _: keep_limits())
        self._steps = self._search()
        self._freed, self._dives, self._breadth = _FIRST_FREED, 0, float(_BREADTH)
        self._value, self._best = np.inf, state.best
        self._takes_ties = False
        self._listed: tuple[Indices, Matrix] | None = None

    def run(self, work: int) -> tuple[Vector | None, int]:
        began, found = self.meter.total, None
        if self.state.best is not None and self.state.value <= self.model.target(self._value):
            self._value, self._best = self.state.value, self.state.best
        while self.meter.total < began + work and not self.exhausted:
            z = next(self._steps)
            if z is not None and (value := self.model.value(z)) <= self._target() and self.model.holds(z):
                self._value, self._best, self._takes_ties, found = value, z, False, z
        return found, self.meter.total - began

    def _target(self) -> float:
        return self._value + self.model.step / 2 if self._takes_ties else self.model.target(self._value)

    def _search(self) -> Iterator[Vector | None]:
        spent = np.zeros(len(_SHARES))
        while True:
            began, kind = self.meter.total, _ALL if self._best is None else int(np.argmin(spent / _SHARES))
            self._takes_ties = kind != _ALL and self.model.step > 0
            with contextlib.suppress(Stuck):
                yield from self._on_all() if kind == _ALL else self._on_a_part(kind == _LARGE)
            spent[kind] += self.meter.total - began
            yield None

    def _on_all(self) -> Points:
        state, has_point = self.state, self._best is not None
        self._dives += 1
        free, is_all = state.shortlist(self._breadth if has_point else np.inf)
        part, fixed = self.model.part(free, state.base), state.base.copy()
        fixed[free] = 0
        self.meter.overhead(_CALL_WORK + 3 * self.model.A.nnz)
        retries = _RETRIES * self._dives if has_point else _FIRST_RETRIES
        dive = Dive(self.meter, self.rng, self._target, _NOISE * (self._dives > 1), retries, _NODES * self._dives)
        finished = yield from lifted(dive.through(part, state.guide.of(part, free), is_solved=True), fixed, free)
        self.exhausted = finished and is_all
        self._breadth *= _MUCH_WIDER if finished else _WIDER
        return finished

    def _on_a_part(self, is_large: bool) -> Points:
        model, state, best = self.model, self.state, self._best
        assert best is not None
        changed = np.flatnonzero(best != state.base)
        if self._listed is None or not np.isin(changed, self._listed[0]).all():
            listed = np.union1d(state.shortlist(_BREADTH)[0], changed)
            self._listed = listed, model.A.take(None, listed)
        listed, A = self._listed
        in_use, count = np.count_nonzero(best[listed]), self._freed
        if is_large:
            count = min(max(self.rng.uniform(*_LARGE_SHARES) * in_use, 2 * count), _MOST_FREED)
        fixed = best.copy()
        fixed[listed[self._related(A, best[listed], state.guide.z[listed], int(count), is_large)]] = 0
        fixed[listed[~model.integer[listed]]] = 0
        rest = model.above(fixed)
        free = np.union1d(rest.usable(self._value, listed, A), np.flatnonzero(fixed != best))
        part = rest.part(free)
        self.meter.overhead(_CALL_WORK + _ENTRY_WORK * (A.nnz + 2 * len(best)))
        dive = Dive(self.meter, self.rng, self._target, _NOISE, _RETRIES, _NODES // 2)
        finished = yield from lifted(dive.through(part, state.guide.of(part, free, fixed)), fixed, free)
        if not is_large:
            self._freed = min(max(self._freed * (_PACE if finished else 1 / _PACE), _FEWEST_FREED), int(in_use) + 1)
        return finished

    def _related(self, A: Matrix, best: Vector, relaxed: Vector, count: int, doubtful: bool) -> Indices:
        """So many of the variables in use, which share rows with a few random ones; or also which the LP doubts."""
        rng, used, reach = self.rng, np.flatnonzero(best), np.zeros(len(best))
        reach[rng.choice(used, 1 + count // _SEED_EVERY) if len(used) else used] = 1
        passed_on = relaxed.clip(0, 1) + _FLOOR + _IN_USE * (best > 0)
        row_size = A.times(passed_on) * A.times(np.ones(len(best))) / (A.T.column_lengths() + 1) + TINY
        for _ in range(_SPREADS):
            reach += A.T.times(A.times(reach * passed_on) / row_size)
        reach = (reach[used] + TINY) * rng.lognormal(0, 0.5, len(used))
        if doubtful:
            reach *= 1.1 - (relaxed[used] / best[used]).clip(0, 1)
        return used[np.argsort(-reach)[:count]]
