"""A solve is a list of stages. Each returns None to go on to the next, or the status with which the solve ends."""

import math

from poslp.methods import METHODS
from poslp.methods.base import Task
from poslp.presolve.lp import Candidate
from poslp.proof.best import Best
from poslp.result import Status
from poslp.run import integer
from poslp.run.finish import approach, finish, finish_if_tiny, hands_over_early, patience
from poslp.run.search import Search
from poslp.run.shortcut import Shortcut
from poslp.run.state import CutShort, Run

_ROUGH = 2.0  # Lemma 2.4.8 starts from a point within this factor of the optimum


def through_stages(run: Run) -> Status:
    try:
        for stage in STAGES if run.whole is None else INTEGER_STAGES:
            if status := stage(run):
                return status
    except CutShort as stop:
        return stop.status or Status.stalled
    return run.status() or Status.stalled


def _end_if_refuted(run: Run) -> Status | None:
    """One row may be infeasible by itself."""
    return run.status()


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
    if not (search.kind.needs_rough_point(search.task) and len(search.task.lp.c)):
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


def _iterate(run: Run, most_effort: float | None = None) -> Status | None:
    """Until eps is proved. The theory schedule runs its whole count all the same."""
    best, lp, theory = run.best, run.presolved.lp, run.options.schedule == "theory"
    if not lp.vectors.global_any(len(lp.c) > 0):  # presolve has settled everything
        run.search.check()
        return None
    if hands_over_early(run):
        cut_short = approach(run)
    else:
        effort, shortcut = most_effort or patience(run), Shortcut(run)

        def done() -> bool:
            if now := best.status_at_eps() or shortcut.take_if_due():
                return not (theory and now is Status.solved)
            return effort < math.inf and lp.work.global_effort() > effort

        cut_short = run.search.run(done)
    return None if cut_short is Status.stalled else cut_short


def _iterate_after_all(run: Run) -> Status | None:
    """If the method handed over short of eps, and there was no vertex to be had."""
    waited = run.options.exact == "auto" and run.monitor.work.global_effort() > patience(run)
    return _iterate(run, math.inf) if waited and not run.status() else None


STAGES = (_end_if_refuted, finish_if_tiny, _take_warm_start, _find_rough_point, _iterate, finish, _iterate_after_all)
INTEGER_STAGES = (_end_if_refuted, _take_warm_start, _find_rough_point, *integer.STAGES)
