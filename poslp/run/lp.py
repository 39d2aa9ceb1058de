"""The solve of a positive LP. `lp_stages` has its stages."""

from collections.abc import Callable, Sequence

from poslp.methods import METHODS
from poslp.methods.base import Task
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.problem import Problem
from poslp.repair.checker import Checker
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.search import Search
from poslp.run.shell import Solve, Stage


class LpSolve(Solve):
    def __init__(self, problem: Problem, options: Options, monitor: Monitor, stages: Sequence[Stage]) -> None:
        self.problem, self.options, self.monitor, self.stages = problem, options, monitor, stages
        kind = METHODS[options.method]
        with monitor.work.steering():
            self.checker = Checker.of(problem, options.eps, monitor.work, options.needs_vertex)
            self.presolved = Presolved(self.checker.shifted, kind.wants_reductions)
        self.ledger = self.checker.ledger
        self.checker.check_single_rows()
        kind.admit(problem, self.presolved.lp, options.eps, options.schedule)
        settled = -self.presolved.redo_value(0)
        task = Task(self.presolved.lp, float(options.eps), options.schedule, int(options.seed), settled=settled)
        self.search = Search(kind, task, self.presolved, self.checker, monitor)
        self.effort_to_eps = 0.0  # once the method has got there on its way to a vertex
        self.waiting: list[Callable[[], Candidate]] = []  # to be checked only if the solve is cut short

    @property
    def iterations(self) -> int:
        return self.search.iterations

    def wind_up(self) -> None:
        self.search.catch_up()
        while self.waiting and self.ledger.status() is None:
            self.search.check(self.waiting.pop()())
