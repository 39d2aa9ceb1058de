"""What the stages of one solve share, and the result that comes of it."""

from collections.abc import Callable

from poslp.methods import METHODS
from poslp.methods.base import Task
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.problem import Problem
from poslp.proof.ray import best_for
from poslp.result import Result, Status
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.search import Search


class Run:
    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor = problem, options, monitor
        kind = METHODS[options.method]
        with monitor.work.steering():
            self.best = best_for(problem, options.eps, monitor.work)
            self.presolved = Presolved(self.best.shifted)
        self.best.offer_single_rows()
        self.best.needs_vertex = options.exact is True
        kind.admit(problem, self.presolved.lp, options.eps, options.schedule)
        task = Task(self.presolved.lp, float(options.eps), options.schedule, int(options.seed))
        self.search = Search(kind, task, self.presolved, self.best, monitor)
        self.waiting: list[Callable[[], Candidate]] = []  # to be checked only if the solve is cut short

    def result(self, status: Status) -> Result:
        """What has been proved outranks why the solve ended. An early stop gives up no candidate."""
        best, monitor, search = self.best, self.monitor, self.search
        if search.unchecked and best.farkas is None:
            search.check()
        while self.waiting and best.status() is None:
            search.check(self.waiting.pop()())
        eps = float(best.exact_eps if best.exact else best.eps)
        x, dual, (objective, bound, gap, violation), blame, point = best.answer()
        result = Result(
            best.status() or status, x, objective, dual, bound, gap, violation, monitor.global_passes(),
            search.iterations, monitor.seconds(), self.options.method, monitor.history, eps, blame, point, best.exact,
        )  # fmt: skip
        monitor.close_log(result)
        return result
