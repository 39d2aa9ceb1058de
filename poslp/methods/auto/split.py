"""How threads divide a sweep: into lanes over the same rows, into shards with a copy each, or not at all."""

import numpy as np

from poslp._core import OWN_CACHE, SHARED_CACHE
from poslp.arrays import Indices
from poslp.matrix import Matrix
from poslp.methods.auto import _lanes

# A shard must have so many entries, and so many for each row, to repay its copy of the rows and the extra sweeps.
_SHARD_ENTRIES, _SHARD_DEPTH = 1_000_000, 6
_ROW_BYTES = 16
_LANE_ROWS = OWN_CACHE // _ROW_BYTES  # fewer fit in one CPU's cache, and would only be passed to and fro
_LANE_LEAST, _LANE_MOST = 1500, 4000  # entries in a round: enough to repay the wait, too few to meet at every hub
# Weaving does not pay if hubs keep more than this part of the entries out of the lanes. A sweep over more rows
# than any cache holds is so slow that less gain repays it.
_LEFT_OVER, _FAR_LEFT_OVER, _FAR_ROWS = 0.2, 0.5, 4 * SHARED_CACHE // _ROW_BYTES
_FEWEST_ROUNDS = 64  # rounds are what a sweep in lanes shuffles
_SHARD_HANDICAP, _FIRST_HANDICAP = 0.67, 1.5  # lanes that are worth one shard, later and in the first core
_SAMPLE, _TRIAL_ROUNDS = 2000, 16  # columns that tell the mean length, and rounds woven to see what is left over
_FIRST_TRIAL, _TRIAL_EVERY = 3, 40  # calls: the slower way is tried early, and then rarely enough to cost little


def shards(A: Matrix, nnz: int) -> int:
    """For a core with so many of A's entries."""
    return max(1, min(A.work.threads, nnz // max(_SHARD_ENTRIES, _SHARD_DEPTH * A.shape[0])))


def lanes(A: Matrix, columns: Indices, first: bool) -> tuple[int, int]:
    """How many threads can step on these columns side by side, and over how many of them in a round."""
    if A.shards == 1 or A.shape[0] < _LANE_ROWS or not len(columns):
        return 1, 0
    start, sample = A.columns.start, columns[:: 1 + len(columns) // _SAMPLE]
    length = float((start[sample + 1] - start[sample]).mean())
    nnz = int(length * len(columns))
    # In a round of rows / length entries, a column expects to meet one other.
    entries = min(min(A.shape[0], _lanes.DISTINCT_ROWS) / length, nnz / _FEWEST_ROUNDS)
    count = min(A.shards, _lanes.MOST_LANES, int(entries / _LANE_LEAST))
    # Shards take half as many sweeps again, but need no weaving, which the short-lived first core cannot repay.
    if count < max(2, shards(A, nnz) * (_FIRST_HANDICAP if first else _SHARD_HANDICAP)):
        return 1, 0
    width = 4 + int(min(entries, count * _LANE_MOST) / length) // 4 * 4
    trial = columns[len(columns) // 2 :][: _TRIAL_ROUNDS * width].copy()
    cuts = _lanes.weave(A.columns, trial, count, width, 1)
    parts = np.diff(np.append(0, np.cumsum(start[trial + 1] - start[trial]))[cuts])
    most = _FAR_LEFT_OVER if A.shape[0] > _FAR_ROWS else _LEFT_OVER
    return (count, width) if parts[count :: count + 1].sum() < most * parts.sum() else (1, 0)


class Pace:
    """Decides by the clock whether lanes run side by side. The bits are the same either way.

    Lanes pass rows between CPUs, which is slower than one thread if the CPUs are busy or on different dies.
    """

    def __init__(self) -> None:
        self._cost = {True: 0.0, False: float("inf")}  # the latest seconds for an entry, together and alone
        self._calls = 0

    def together(self) -> bool:
        """The way that was faster, and now and then the other."""
        faster = self._cost[True] <= self._cost[False]
        return faster != (self._calls % _TRIAL_EVERY == _FIRST_TRIAL)

    def record(self, cost: float) -> None:
        self._cost[self.together()] = cost
        self._calls += 1
