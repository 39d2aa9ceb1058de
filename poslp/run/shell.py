"""The one road through every solve: it opens the log, runs the stages, and turns a limit or Ctrl-C into a result."""

import abc
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from poslp.errors import Interrupted
from poslp.model import Model
from poslp.parallel._arena import Arena
from poslp.problem import Problem
from poslp.proof.ledger import Ledger
from poslp.result import Layout, Result, Status
from poslp.run.monitor import Monitor, Stop

# A solve's arena. A row or a column takes the memory of so many entries, and an entry seldom more than so many bytes.
_LINE, _BYTES = 6, 64
_LARGE = 1_000_000  # entries, below which malloc mostly has the memory at hand

# A function of a `Solve`, which returns true if no later stage is to run. It cannot say what the status is.
Stage = Callable[[Any], object]


class Solve(abc.ABC):
    """What the stages of one solve share. Kinds of solve differ in their stages and in their ledger's judge."""

    stages: Sequence[Stage]
    monitor: Monitor
    ledger: Ledger
    layout: Layout | None = None  # of `dual`, if the caller's model is positive as it stands

    @property
    @abc.abstractmethod
    def iterations(self) -> int: ...

    @abc.abstractmethod
    def wind_up(self) -> None:
        """Offer the ledger all that it has not seen, so that it has an answer and a stop gives up no progress."""

    def run(self) -> Stop | None:
        """Returns what has cut the stages short, if anything has."""
        try:
            for stage in self.stages:
                if stage(self):
                    break
        except Stop as stop:
            return stop.with_traceback(None)  # whose frames would keep a method's memory
        return None

    def result(self, stop: Stop | None) -> Result:
        self.wind_up()
        limit = None if stop is None else stop.limit or Status.stopped
        result = self.ledger.result(limit, self.monitor.global_spent(self.iterations))
        result._layout = self.layout
        return result


def conduct(problem: Problem | Model, monitor: Monitor, set_up: Callable[[], Solve]) -> Result:
    """`set_up` is called again if Ctrl-C cuts it short."""
    solve = None
    size = problem.nnz + _LINE * sum(problem.shape)
    # A wild candidate may overflow; it is judged all the same, and loses.
    with np.errstate(all="ignore"), Arena(_BYTES * size if size >= _LARGE else 0):
        try:
            monitor.open_log(problem)
            solve = set_up()
            monitor.close_log(result := solve.result(solve.run()))
            return result
        except KeyboardInterrupt:  # which may have landed anywhere
            monitor.note_interruption()
            monitor.close_log(result := (solve or set_up()).result(Stop(Status.stopped)))
            raise Interrupted(result) from None
