"""Runs one method, and checks its candidates when it asks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from poslp.methods.base import Advice, Method, Standing, Task
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.proof.judge import Figures
from poslp.repair.checker import Checker
from poslp.repair.remainder import Remainder
from poslp.result import Status
from poslp.run.monitor import Monitor, Stop

# A method has stalled when it has gone this many times its passes so far, plus so many, without progress.
_STALL_FACTOR, _STALL_PASSES = 10, 300_000
_PROGRESS = 0.999  # what the distance to a proof must fall to


class Search:
    def __init__(
        self, kind: type[Method], task: Task, presolved: Presolved, checker: Checker, monitor: Monitor
    ) -> None:
        self.kind, self.task, self.presolved, self.checker, self.monitor = kind, task, presolved, checker, monitor
        self.ledger = checker.ledger
        self.method: Method | None = None  # set up when it is first needed, since a warm start may be good enough
        self.unchecked = True  # whether the method has moved since the last check
        self.aim: float | None = None  # the distance at which the method should ask for a check, if not the task's eps
        self.iterations = 0
        self._checks: list[tuple[float, Figures]] = []  # the passes and the figures of each

    def run(self, done: Callable[[], object], trusting: bool = False) -> bool:
        """Advance until `done()`; or if `trusting`, until the method says it is ready. False if it stalls."""
        theory = self.task.schedule == "theory"
        while not done():
            self.monitor.global_keep_limits()
            with self.task.lp.work.steering():
                self.method = self.method or self.kind(self.task)
                self.method.task = self.task._replace(eps=self.aim or self.task.eps)
                self.unchecked = True
                advice = self.method.advance(self.standing(), self.monitor.global_allowance())
                self.iterations = self.method.iterations
            if advice is Advice.READY and trusting:
                self.method.forget_check()
                return True
            if advice is not Advice.CONTINUE:
                self.check()
                if advice is Advice.FINISHED or (not theory and self._has_stalled()) or self.checker.out_of_range():
                    if theory:  # whose printed count is a limit of its own
                        raise Stop(Status.pass_limit)
                    return False
        return True

    def candidate(self, sparse: bool = False) -> Candidate:
        """The method's best guess now, for the shifted LP."""
        lp, method = self.presolved.lp, self.method
        if method is None:
            return self.presolved.undo(Candidate(np.zeros(len(lp.c)), np.zeros(lp.rows)))
        return self.presolved.undo(method.sparse_candidate() if sparse else method.candidate())

    def catch_up(self) -> None:
        """Check the method's latest work, if that can still matter."""
        if self.unchecked and self.ledger.farkas is None:
            self.check()

    def take_unchecked(self) -> Candidate | None:
        """The method's latest work, if no check has seen it. Checking it is then up to the caller."""
        candidate = self.candidate() if self.unchecked else None
        self.unchecked = False
        return candidate

    def retire(self) -> None:
        """Let the method's memory go."""
        self.catch_up()
        self.method = self._remainder = None

    def check(self, candidate: Candidate | None = None, as_vertex: bool = False) -> None:
        """Have the method's candidate, or this one, repaired and judged."""
        self.unchecked = True  # until the record is made, in case of Ctrl-C
        if candidate is not None or not self._check_on_remainder():
            (self.checker.check_vertex if as_vertex else self.checker.check)(candidate or self.candidate())
        self._checks.append((self.monitor.global_passes(), figures := self.ledger.figures()))
        self.monitor.global_record(figures, self.iterations)
        self.unchecked = False

    def _check_on_remainder(self) -> bool:
        """The quick way, where presolve has left little. It is given up once it has fallen short."""
        if self.method is None:
            return False
        if self._remainder and not self.checker.check_on_remainder(self._remainder, self.method.candidate()):
            self._remainder = None
        return self._remainder is not None

    @cached_property
    def _remainder(self) -> Remainder | None:
        with self.task.lp.work.steering():
            return Remainder.of(self.checker.repair, self.presolved)

    def standing(self) -> Standing | None:
        ledger, presolved = self.ledger, self.presolved
        if ledger.point is None:
            return None
        objective, bound = presolved.redo_value(ledger.point.value), presolved.redo_value(ledger.bound.value)
        gap, violation = ledger.figures()[2:]
        if ledger.ray is not None:  # the method's LP has no objective
            objective = bound = gap = 0.0
        return Standing(objective, bound, gap, violation)

    def _has_stalled(self) -> bool:
        """Whether the distance to a proof has hardly fallen for a very long time."""
        passes, now = self._checks[-1]
        for earlier, then in reversed(self._checks):
            closer = abs(now.objective - now.bound) < _PROGRESS * abs(then.objective - then.bound)
            if closer or now.violation < _PROGRESS * then.violation:
                return False
            if passes > _STALL_FACTOR * earlier + _STALL_PASSES:
                return True
        return False
