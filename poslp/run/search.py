"""Runs one method, and checks its candidates when it asks."""

from collections.abc import Callable

import numpy as np

from poslp.methods.base import Advice, Method, Standing, Task
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.proof.best import Best
from poslp.proof.judge import Figures
from poslp.result import Status
from poslp.run.monitor import Monitor, stalled


class Search:
    """The checks of a search that is not `recorded` stay out of the history, and the callback does not see them."""

    def __init__(
        self, kind: type[Method], task: Task, presolved: Presolved, best: Best, monitor: Monitor, recorded: bool = True
    ) -> None:
        self.kind, self.task, self.presolved, self.best, self.monitor = kind, task, presolved, best, monitor
        self.recorded = recorded
        self.method: Method | None = None  # set up when it is first needed, since a warm start may be good enough
        self.unchecked = True  # whether the method has moved since the last check
        self.aim: float | None = None  # the distance at which the method should ask for a check, if not the task's eps
        self.iterations = 0
        self._checks: list[tuple[float, Figures]] = []

    def run(self, done: Callable[[], object]) -> Status | None:
        """Advance until `done()`, and return None; or else return what cut the search short."""
        theory = self.task.schedule == "theory"
        while not done():
            if limit := self.monitor.global_limit():
                return limit
            with self.task.lp.work.steering():
                self.method = self.method or self.kind(self.task)
                self.method.task = self.task._replace(eps=self.aim or self.task.eps)
                self.unchecked = True
                advice = self.method.advance(self.standing(), self.monitor.global_allowance())
                self.iterations = self.method.iterations
            if advice is not Advice.CONTINUE:
                self.check()
                if advice is Advice.FINISHED or (not theory and stalled(self._checks)) or self.best.out_of_range():
                    return Status.pass_limit if theory else Status.stalled
        return None

    def candidate(self, sparse: bool = False) -> Candidate:
        """The method's best guess now, for the shifted LP."""
        lp, method = self.presolved.lp, self.method
        if method is None:
            return self.presolved.undo(Candidate(np.zeros(len(lp.c)), np.zeros(lp.rows)))
        return self.presolved.undo(method.sparse_candidate() if sparse else method.candidate())

    def retire(self) -> None:
        """Let the method's memory go. Its latest work is checked first, in case the solve is cut short later."""
        if self.unchecked:
            self.check()
        self.method = None

    def check(self, candidate: Candidate | None = None, as_vertex: bool = False) -> None:
        """Have the method's candidate, or this one, repaired and judged."""
        self.unchecked = True  # until the record is made, in case of Ctrl-C
        (self.best.offer_vertex if as_vertex else self.best.offer)(candidate or self.candidate())
        self._checks.append((self.monitor.global_passes(), self.best.figures()))
        if self.recorded:
            self.monitor.global_record(self.best.figures(), self.iterations)
        self.unchecked = False

    def standing(self) -> Standing | None:
        best, presolved = self.best, self.presolved
        if best.point is None:
            return None
        objective, bound = presolved.redo_value(best.point.value), presolved.redo_value(best.bound.value)
        gap, violation = best.figures()[2:]
        if best.ray is not None:  # the method's LP has no objective
            objective = bound = gap = 0.0
        return Standing(objective, bound, gap, violation)
