"""The stages of a positive LP's solve, to eps or to a vertex."""

import math

from poslp.methods import METHODS
from poslp.methods.base import Task
from poslp.presolve.lp import Candidate
from poslp.repair.checker import Checker
from poslp.result import Status
from poslp.run import handover, pivots
from poslp.run.lp import LpSolve
from poslp.run.search import Search
from poslp.run.shortcut import Shortcut

_ROUGH = 2.0  # Lemma 2.4.8 starts from a point within this factor of the optimum


def _end_if_refuted(solve: LpSolve) -> Status | None:
    """One row may be infeasible by itself."""
    return solve.ledger.status()


def _pivot_if_tiny(solve: LpSolve) -> Status | None:
    if solve.options.exact and solve.options.start is None:
        pivots.pivot_if_tiny(solve)
    return solve.ledger.status()


def _take_warm_start(solve: LpSolve) -> None:
    search, start = solve.search, solve.options.starting_point(solve.problem)
    if start is not None:
        if search.kind.checks_start:
            search.check(start)
        else:
            solve.waiting.append(lambda: start)
        search.task = search.task._replace(start=solve.presolved.redo(start))


def _find_rough_point(solve: LpSolve) -> None:
    """For a method that starts from a rough answer, "auto" finds one. Its bound is kept out of the result."""
    search = solve.search
    if not (search.kind.needs_rough_point(search.task) and len(search.task.lp.c)):
        return
    task = Task(search.task.lp, _ROUGH - 1, "adaptive", search.task.seed)
    apart = Checker(solve.problem, solve.checker.shifted, task.eps)
    rough = Search(METHODS["auto"], task, solve.presolved, apart, solve.monitor.child())
    solve.waiting.append(rough.candidate)
    rough.run(lambda: (now := rough.standing()) and now.objective <= _ROUGH * now.bound)
    assert apart.ledger.point is not None
    found = Candidate(apart.ledger.point.x - solve.problem.lower, apart.ledger.bound.dual)
    search.task = search.task._replace(rough=solve.presolved.redo(found).x)
    solve.waiting.pop()


def _iterate(solve: LpSolve) -> None:
    """Until eps is proved. The theory schedule runs its full count all the same."""
    lp, theory = solve.presolved.lp, solve.options.schedule == "theory"
    if not lp.vectors.global_any(len(lp.c) > 0):  # presolve has settled everything
        solve.search.check()
    elif handover.comes_early(solve):
        handover.approach(solve)
    else:
        effort, shortcut = handover.patience(solve), Shortcut(solve)

        def done() -> bool:
            if now := solve.ledger.status_at_eps() or shortcut.take_if_due():
                return not (theory and now is Status.solved)
            return effort < math.inf and lp.work.global_effort() > effort

        solve.search.run(done)


def _find_vertex(solve: LpSolve) -> None:
    if solve.options.exact and solve.ledger.farkas is None:
        pivots.hand_over(solve, handover.budget(solve))


def _iterate_after_all(solve: LpSolve) -> None:
    """If the method handed over short of eps, and there was no vertex to be had."""
    is_early = handover.comes_early(solve) or solve.monitor.work.global_effort() > handover.patience(solve)
    if is_early and not (solve.ledger.needs_vertex or solve.ledger.status()) and len(solve.presolved.lp.c):
        handover.reach(solve, solve.options.eps)


START = (_take_warm_start, _find_rough_point)  # what must come before a method's first step
STAGES = (_end_if_refuted, _pivot_if_tiny, *START, _iterate, _find_vertex, _iterate_after_all)
