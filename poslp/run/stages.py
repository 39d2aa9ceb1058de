"""A solve is a list of stages. Each returns None to go on to the next, or the status with which the solve ends."""

from collections.abc import Callable

from poslp.methods import METHODS
from poslp.methods.base import Task
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.problem import Problem
from poslp.proof.best import Best
from poslp.proof.ray import best_for
from poslp.result import Result, Status
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.search import Search

_ROUGH = 2.0  # Lemma 2.4.8 starts from a point within this factor of the optimum


class Run:
    """What the stages of one solve share."""

    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor = problem, options, monitor
        kind = METHODS[options.method]
        with monitor.work.steering():
            self.best = best_for(problem, options.eps, monitor.work)
            self.presolved = Presolved(self.best.shifted)
        self.best.offer_single_rows()
        kind.admit(problem, self.presolved.lp, options.eps, options.schedule)
        task = Task(self.presolved.lp, float(options.eps), options.schedule, int(options.seed))
        self.search = Search(kind, task, self.presolved, self.best, monitor)
        self.waiting: list[Callable[[], Candidate]] = []  # to be checked only if the solve is cut short

    def through_stages(self) -> Status:
        for stage in STAGES:
            if status := stage(self):
                return status
        return self.best.status() or Status.stalled

    def result(self, status: Status) -> Result:
        """What has been proved outranks why the solve ended. An early stop gives up no candidate."""
        best, monitor, search = self.best, self.monitor, self.search
        if search.unchecked and best.farkas is None:
            search.check()
        while self.waiting and best.status() is None:
            search.check(self.waiting.pop()())
        x, dual, (objective, bound, gap, violation), blame, point = best.answer()
        result = Result(
            best.status() or status, x, objective, dual, bound, gap, violation, monitor.global_passes(),
            search.iterations, monitor.seconds(), self.options.method, monitor.history, float(self.options.eps), blame,
            point,
        )  # fmt: skip
        monitor.close_log(result)
        return result


def _end_if_trivial(run: Run) -> Status | None:
    """One row may be infeasible by itself, or presolve may have left no column."""
    lp = run.presolved.lp
    if run.best.status() is None and not lp.vectors.global_any(len(lp.c) > 0):
        run.search.check()
        return run.best.status() or Status.stalled
    return run.best.status()


def _take_warm_start(run: Run) -> Status | None:
    search, start = run.search, run.options.starting_point(run.problem)
    if start is not None:
        if search.kind.checks_start:
            search.check(start)
        else:
            run.waiting.append(lambda: start)
        search.task = search.task._replace(start=run.presolved.redo(start))
    return None


def _find_rough_point(run: Run) -> Status | None:
    """For a method that starts from a rough answer, "auto" finds one. Its bound is kept out of the result."""
    search = run.search
    if not search.kind.needs_rough_point(search.task):
        return None
    task = Task(search.task.lp, _ROUGH - 1, "adaptive", search.task.seed)
    apart = Best(run.problem, run.best.shifted, task.eps)
    rough = Search(METHODS["auto"], task, run.presolved, apart, run.monitor, recorded=False)
    run.waiting.append(rough.candidate)
    cut_short = rough.run(lambda: (now := rough.standing()) and now.objective <= _ROUGH * now.bound)
    if cut_short not in (None, Status.stalled):
        return cut_short
    assert rough.best.point is not None
    found = Candidate(rough.best.point.x - run.problem.lower, rough.best.bound.dual)
    search.task = search.task._replace(rough=run.presolved.redo(found).x)
    run.waiting.pop()
    return None


def _iterate(run: Run) -> Status | None:
    """The theory schedule runs its whole count, also past a proof of eps."""
    theory = run.options.schedule == "theory"
    return run.search.run(lambda: (status := run.best.status()) and not (theory and status is Status.solved))


STAGES = (_end_if_trivial, _take_warm_start, _find_rough_point, _iterate)
