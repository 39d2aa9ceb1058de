"""Watches a solve: its clock, its limits, its history, the callback and the log."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from poslp.model import Model
from poslp.parallel.work import Work
from poslp.problem import Problem
from poslp.proof.judge import Figures
from poslp.proof.ledger import Spent
from poslp.result import Progress, Result, Status
from poslp.run import log
from poslp.run.options import Options

# A method may read so many entries between two looks at the limits, which takes some hundredths of a second.
# On a tiny problem that would be too many passes; on a large one it gets the least that are any use.
_CALL_ENTRIES, _MOST_CALL_PASSES, _LEAST_CALL_PASSES = 2_000_000, 2_000, 2
_LEAST_TIME = 0.05  # seconds that set-up gets under any limit, so that a small model has a fair point at every stop
_LATE, _ASKED, _INTERRUPTED = 1.0, 2.0, 3.0  # reasons to stop, of which the most urgent on any rank counts


class Stop(Exception):
    """Ends a solve from within a stage: at a limit; or with none, because the solve around it has what it wants."""

    def __init__(self, limit: Status | None) -> None:
        self.limit = limit


class Monitor:
    """A solve within another has a `child`, which shares the clock, the work and the limits, and shows nothing."""

    def __init__(self, options: Options, work: Work, nnz: int, began: float) -> None:
        self.options, self.work, self.began, self.ranks = options, work, began, work.vectors.ranks
        self.nnz = max(1, nnz)  # the entries in a pass
        self.history: list[Progress] = []
        self.callers_errstate = np.geterr()
        self.nodes: int | None = 0 if options.has_integers else None  # for the log
        self._parent: Monitor | None = None
        self._listener: Callable[[], None] | None = None
        self._is_enough: Callable[[], bool] | None = None
        self._logged: Problem | Model | None = None  # once the log is open
        self._recorded: Figures | None = None
        self._stop_asked = self._interrupted = False
        self._passes, self._entries = 0.0, 0.0  # up to the last change of `nnz`

    def child(
        self,
        nnz: int | None = None,
        listener: Callable[[], None] | None = None,
        is_enough: Callable[[], bool] | None = None,
    ) -> Monitor:
        """`listener` hears of each of its checks, and it stops once `is_enough`."""
        child = Monitor(self.options, self.work, self.nnz if nnz is None else nnz, self.began)
        child._parent, child._listener, child._is_enough = self, listener, is_enough
        child._entries = self.work.global_entries()
        return child

    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def global_passes(self) -> float:
        return self._passes + (self.work.global_entries() - self._entries) / self.nnz

    def global_resize(self, nnz: int) -> None:
        """With columns on demand, a pass is as many entries as the columns at hand had when they were read."""
        if self.history:  # what is read before the first point counts as passes over that point's columns
            self._passes, self._entries = self.global_passes(), self.work.global_entries()
        self.nnz = max(1, nnz)

    def global_allowance(self) -> int:
        """The entries that a method may read in its next call."""
        if self._parent is not None:
            return self._parent.global_allowance()
        entries: float = max(_LEAST_CALL_PASSES * self.nnz, min(_CALL_ENTRIES, _MOST_CALL_PASSES * self.nnz))
        if self.options.max_passes is not None:
            entries = min(entries, (self.options.max_passes - self.global_passes()) * self.nnz)
        return max(1, math.ceil(entries))

    def global_record(self, figures: Figures, iterations: int) -> None:
        if self._parent is not None:
            if self._listener is not None:
                self._listener()
            self._recorded = figures
            return
        record = Progress(self.global_passes(), iterations, *figures, self.seconds())
        self.history.append(record)
        self._recorded = figures
        with self.ranks.together():
            if self._logged is not None:
                print(log.line(record, self._logged, self.nodes), flush=True)
            if self.options.callback is not None and not self._interrupted:
                with np.errstate(**self.callers_errstate):
                    self._stop_asked |= bool(self.options.callback(record))

    def global_record_if_new(self, figures: Figures, iterations: int) -> None:
        if figures != self._recorded:
            self.global_record(figures, iterations)

    def global_keep_limits(self) -> None:
        """Raise `Stop` if the solve must not go on."""
        if self._parent is not None:
            self._parent.global_keep_limits()
            if self._is_enough is not None and self._is_enough():
                raise Stop(None)
            return
        options = self.options
        if self._interrupted:
            raise Stop(Status.stopped)
        late = options.time_limit is not None and self.seconds() >= options.time_limit
        reason = self.ranks.max(max(_LATE * late, _ASKED * self._stop_asked, _INTERRUPTED * self.ranks.interrupted))
        if reason == _INTERRUPTED:
            raise KeyboardInterrupt
        if reason:
            raise Stop(Status.stopped if reason == _ASKED else Status.time_limit)
        if options.max_passes is not None and self.global_passes() >= options.max_passes:
            raise Stop(Status.pass_limit)

    def keep_time(self) -> None:
        """For work that reads no entries, and so cannot reach a pass limit."""
        if self.options.time_limit is not None and self.seconds() >= max(self.options.time_limit, _LEAST_TIME):
            raise Stop(Status.time_limit)

    def note_interruption(self) -> None:
        """From now on every limit counts as reached, and the callback is left alone."""
        self._interrupted = True

    def global_spent(self, iterations: int) -> Spent:
        return Spent(self.global_passes(), iterations, self.seconds(), self.options.method, self.history)

    def open_log(self, problem: Problem | Model) -> None:
        if self.options.verbose and self.ranks.rank == 0:
            ranks = f"; this is the first of {self.ranks.size} ranks" if self.ranks.size > 1 else ""
            settings = f"method {self.options.method}, eps {self.options.eps:g}, threads {self.work.threads}{ranks}"
            print(log.heading(problem, settings, self.nodes is not None), flush=True)
            self._logged = problem

    def say(self, note: str) -> None:
        if self._logged is not None:
            print(note, flush=True)

    def close_log(self, result: Result) -> None:
        self.say(log.closing(result))
