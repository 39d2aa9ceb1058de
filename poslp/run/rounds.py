"""Monitors for column generation, where the matrix changes and one solve holds many."""

from poslp.problem import Problem
from poslp.result import Status
from poslp.run.monitor import Monitor
from poslp.run.options import Options


class WholeMonitor(Monitor):
    """Watches all the rounds. A pass is as many entries as the columns at hand had when they were read."""

    interrupted = False
    _passes, _entries = 0.0, 0.0  # up to the last change of size

    def global_passes(self) -> float:
        return self._passes + (self.work.global_entries() - self._entries) / self.nnz

    def resize(self, nnz: int) -> None:
        if self.history:  # what is read before the first point counts as passes over that point's columns
            self._passes, self._entries = self.global_passes(), self.work.global_entries()
        self.nnz = max(1, nnz, self.problem.shape[0])


class RoundMonitor(Monitor):
    """Watches the solve of one master, silently, and with the limits of the whole."""

    def __init__(self, problem: Problem, options: Options, whole: WholeMonitor) -> None:
        super().__init__(problem, options, whole.work, whole.ranks, whole.began)
        self.whole, self._before = whole, whole.work.global_entries()

    def global_passes(self) -> float:
        return (self.work.global_entries() - self._before) / self.nnz

    def global_allowance(self) -> int:
        return self.whole.global_allowance()

    def global_limit(self) -> Status | None:
        return Status.stopped if self.whole.interrupted else self.whole.global_limit()
