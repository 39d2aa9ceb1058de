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
from poslp.run.whole import WholeNumbers


class CutShort(Exception):
    """Leaves a long step of a stage, at a limit; or with no status, when the step has used up its own allowance."""

    def __init__(self, status: Status | None) -> None:
        self.status = status


class Run:
    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor = problem, options, monitor
        kind = METHODS[options.method]
        with monitor.work.steering():
            self.best = best_for(problem, options.eps, monitor.work)
            self.presolved = Presolved(self.best.shifted, kind.wants_reductions)
        self.best.offer_single_rows()
        self.best.needs_vertex = options.exact is True and options.integer_mask(problem) is None
        kind.admit(problem, self.presolved.lp, options.eps, options.schedule)
        settled = -self.presolved.redo_value(0)
        task = Task(self.presolved.lp, float(options.eps), options.schedule, int(options.seed), settled=settled)
        self.search = Search(kind, task, self.presolved, self.best, monitor)
        self.whole = (
            None if (mask := options.integer_mask(problem)) is None else WholeNumbers(mask, self.search, options)
        )
        self.waiting: list[Callable[[], Candidate]] = []  # to be checked only if the solve is cut short

    def keep_limits(self) -> None:
        if limit := self.monitor.global_limit():
            raise CutShort(limit)

    def status(self) -> Status | None:
        return (self.best if self.whole is None else self.whole.incumbent).status()

    def result(self, status: Status) -> Result:
        """What has been proved outranks why the solve ended. An early stop gives up no candidate."""
        best, monitor, search = self.best, self.monitor, self.search
        if search.unchecked and best.farkas is None:
            search.check()
        while self.waiting and best.status() is None:
            search.check(self.waiting.pop()())
        whole, exact = self.whole, best.exact and self.whole is None
        if whole is not None:
            whole.round_latest()
        x, dual, (objective, bound, gap, violation), blame, point = (whole.incumbent if whole else best).answer()
        result = Result(
            self.status() or status, x, objective, dual, bound, gap, violation, monitor.global_passes(),
            search.iterations, monitor.seconds(), self.options.method, monitor.history,
            float(best.exact_eps if exact else best.eps), blame, point, exact, _integer=whole.mask if whole else None,
        )  # fmt: skip
        monitor.close_log(result)
        return result
