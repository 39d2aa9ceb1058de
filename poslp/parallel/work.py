"""What one solve computes with, and its count of the matrix entries that it has read."""

import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from poslp._core import side_by_side
from poslp.parallel.vectors import Vectors

_ENTRIES_A_SHARD = 50_000  # below this, waking a thread costs more than it saves
_SHARDS_A_JOB = 3  # jobs that run side by side also compete for the GIL, so each must be as large as so many shards

First = TypeVar("First")
Second = TypeVar("Second")


class Work:
    """Every read counts in `entries`, for the report. Only those made within `steering()` count in `effort`.

    A method times its decisions by `effort` alone, so counting a read anywhere else cannot change an answer.
    """

    def __init__(self, threads: int = 1, vectors: Vectors | None = None) -> None:
        self.threads, self.vectors = threads, vectors or Vectors()
        # By thread, since jobs run side by side and Ctrl-C could leave a lock held.
        self._entries: Counter[int] = Counter()
        self._effort: Counter[int] = Counter()
        self._steering = False

    def count(self, entries: int) -> None:
        thread = threading.get_ident()
        self._entries[thread] += entries
        if self._steering:
            self._effort[thread] += entries

    @contextlib.contextmanager
    def steering(self) -> Iterator[None]:
        before, self._steering = self._steering, True
        try:
            yield
        finally:
            self._steering = before

    def global_entries(self) -> float:
        return self.vectors.global_counts(self._entries.total())[0]

    def global_effort(self) -> float:
        return self.vectors.global_counts(self._effort.total())[0]

    def shards(self, entries: int) -> int:
        """Into how many pieces, one for each thread, to split a job of this size."""
        return max(1, min(self.threads, entries // _ENTRIES_A_SHARD))

    def both(self, first: Callable[[], First], second: Callable[[], Second], size: int) -> tuple[First, Second]:
        """Run two independent jobs, side by side if they read about `size` entries and that is worth it."""
        if self.shards(size // _SHARDS_A_JOB) == 1 or not self.vectors.is_serial:
            return first(), second()
        # NumPy's way with overflow belongs to a thread.
        results = side_by_side([np.errstate(**np.geterr())(job) for job in (first, second)])
        return results[0], results[1]
