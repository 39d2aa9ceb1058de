"""Runs the searches side by side in short epochs, and gives more epochs to the kind that has been finding points."""

from collections.abc import Callable
from functools import partial

import numpy as np

from poslp._core import side_by_side
from poslp.arrays import Vector
from poslp.integer.local import LocalSearch
from poslp.integer.neighbourhood import Neighbourhoods
from poslp.integer.shared import Searcher, SearchState

# The work of an epoch. It grows, so that a toy takes a millisecond and a long search spends little on Python. The judge
# reads the whole matrix after an epoch, so on a large one an epoch is longer still.
_FIRST_EPOCH, _EPOCH_GROWTH, _LONG_EPOCH = 300_000, 1.3, 15_000_000
_EPOCH_AN_ENTRY, _LONGEST_EPOCH = 15, 100_000_000
# The dives' share of the epochs moves towards the kind that finds a point, and back to half while none does.
_LEAST_SHARE, _ON_A_FIND, _BACK = 0.2, 0.15, 0.03
_DIVES_FIRST = 5_000_000  # work in which a tree can search a toy to its end


class Portfolio:
    def __init__(self, state: SearchState, threads: int, seed: int, keep_limits: Callable[[], None]) -> None:
        self.state, self.threads = state, threads
        streams = iter(map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2 * threads)))
        self._searchers: list[list[Searcher]] = [
            [Neighbourhoods(state, next(streams), keep_limits) for _ in range(threads)],
            [LocalSearch(state, next(streams), keep_limits, first) for first in range(threads)],
        ]
        self._share, self._owed = 0.5, 0.5  # the epochs that the dives are due
        self._epoch = float(_FIRST_EPOCH)
        self.work = self.work_at_best = 0

    @property
    def exhausted(self) -> bool:
        return any(each.exhausted for each in self._searchers[0])

    def epoch(self) -> Vector | None:
        """Returns a point that is better than the incumbent, if one was found. The caller puts it there."""
        state, model = self.state, self.state.model
        work = int(max(self._epoch, min(_EPOCH_AN_ENTRY * model.A.nnz, _LONGEST_EPOCH)))
        self._owed = self.threads if self.work + work <= _DIVES_FIRST else self._owed + self.threads * self._share
        dives = min(max(int(self._owed), 0), self.threads)
        running = self._searchers[0][:dives] + self._searchers[1][: self.threads - dives]
        jobs = [np.errstate(all="ignore")(partial(each.run, work)) for each in running]
        results = side_by_side(jobs) if len(jobs) > 1 else [jobs[0]()]
        self._owed -= sum(max(done / work, 1) for _, done in results[:dives])
        self._epoch = min(self._epoch * _EPOCH_GROWTH, _LONG_EPOCH)
        self.work += max(max(done for _, done in results), work)
        model.A.work.count(sum(done for _, done in results))
        found = [(model.value(z), k) for k, (z, _) in enumerate(results) if z is not None]
        if not found or not min(found)[0] <= model.target(state.value):
            self._share += _BACK * (0.5 - self._share)
            return None
        winner, self.work_at_best = min(found)[1], self.work
        self._share = self._share + _ON_A_FIND * ((winner < dives) - self._share)
        self._share = min(max(self._share, _LEAST_SHARE), 1 - _LEAST_SHARE)
        return results[winner][0]
