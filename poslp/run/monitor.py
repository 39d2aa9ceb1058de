"""Watches a solve: its clock, its limits, its history, the callback and the log."""

import math
import time

import numpy as np

from poslp.parallel.ranks import Ranks
from poslp.parallel.work import Work
from poslp.problem import Problem
from poslp.proof.judge import Figures
from poslp.result import Progress, Result, Status
from poslp.run import log
from poslp.run.options import Options

# A solve has stalled when it has gone this many times its passes so far, plus so many, without progress.
_STALL_FACTOR, _STALL_PASSES = 10, 300_000
_PROGRESS = 0.999  # what the distance to a proof must fall to
# A method may read so many entries between two looks at the limits, which takes some hundredths of a second.
# On a tiny problem that would be too many passes; on a large one it gets the least that are any use.
_CALL_ENTRIES, _MOST_CALL_PASSES, _LEAST_CALL_PASSES = 2_000_000, 2_000, 2
_LATE, _ASKED, _INTERRUPTED = 1.0, 2.0, 3.0  # reasons to stop, of which the most urgent on any rank counts


class Monitor:
    def __init__(self, problem: Problem, options: Options, work: Work, ranks: Ranks, began: float) -> None:
        self.problem, self.options, self.work, self.ranks, self.began = problem, options, work, ranks, began
        self.nnz = max(1, int(work.vectors.global_counts(problem.nnz)[0]))
        self.history: list[Progress] = []
        self.callback = options.callback
        self._verbose = options.verbose and ranks.rank == 0
        self._stop_asked = False
        self.callers_errstate = np.geterr()

    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def global_passes(self) -> float:
        return self.work.global_entries() / self.nnz

    def global_allowance(self) -> int:
        """The entries that a method may read in its next call."""
        entries: float = max(_LEAST_CALL_PASSES * self.nnz, min(_CALL_ENTRIES, _MOST_CALL_PASSES * self.nnz))
        if self.options.max_passes is not None:
            entries = min(entries, (self.options.max_passes - self.global_passes()) * self.nnz)
        return max(1, math.ceil(entries))

    def global_record(self, figures: Figures, iterations: int) -> None:
        record = Progress(self.global_passes(), iterations, *figures, self.seconds())
        self.history.append(record)
        with self.ranks.together():
            if self._verbose:
                print(log.line(record, self.problem), flush=True)
            if self.callback is not None:
                with np.errstate(**self.callers_errstate):
                    self._stop_asked |= bool(self.callback(record))

    def global_limit(self) -> Status | None:
        """The limit that has been reached, if one has."""
        options = self.options
        late = options.time_limit is not None and self.seconds() >= options.time_limit
        reason = self.ranks.max(max(_LATE * late, _ASKED * self._stop_asked, _INTERRUPTED * self.ranks.interrupted))
        if reason == _INTERRUPTED:
            raise KeyboardInterrupt
        if reason:
            return Status.stopped if reason == _ASKED else Status.time_limit
        if options.max_passes is not None and self.global_passes() >= options.max_passes:
            return Status.pass_limit
        return None

    def open_log(self) -> None:
        if self._verbose:
            ranks = f"; this is the first of {self.ranks.size} ranks" if self.ranks.size > 1 else ""
            settings = f"method {self.options.method}, eps {self.options.eps:g}, threads {self.work.threads}{ranks}"
            print(log.heading(self.problem, settings), flush=True)

    def close_log(self, result: Result) -> None:
        if self._verbose:
            print(log.closing(result), flush=True)


def stalled(checks: list[tuple[float, Figures]]) -> bool:
    """Whether the distance to a proof has hardly fallen for a very long time. A check is its passes and figures."""
    passes, now = checks[-1]
    for earlier, then in reversed(checks):
        closer = abs(now.objective - now.bound) < _PROGRESS * abs(then.objective - then.bound)
        if closer or now.violation < _PROGRESS * then.violation:
            return False
        if passes > _STALL_FACTOR * earlier + _STALL_PASSES:
            return True
    return False
