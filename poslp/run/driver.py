"""`solve`: checks its arguments, and picks the kind of solve."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from poslp.arrays import Vector
from poslp.methods import METHODS
from poslp.model import Model
from poslp.parallel.ranks import Ranks, ranks_of
from poslp.parallel.threads import default_threads
from poslp.parallel.vectors import Vectors
from poslp.parallel.work import Work
from poslp.problem import Problem
from poslp.result import EXACT_EPS, Layout, Progress, Result
from poslp.rewrite.chain import as_it_stands
from poslp.rewrite.translation import Translation
from poslp.run import integer_stages, lp_stages, on_demand
from poslp.run.generation import ColumnSolve
from poslp.run.integer import IntegerSolve
from poslp.run.lp import LpSolve
from poslp.run.model import ModelSolve, goes_straight_to_pivots
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.shell import Solve, conduct


def solve(
    problem: Problem | Model,
    eps: float = 0.01,
    *,
    exact: bool | Literal["auto"] = False,
    integer: Any = False,
    oracle: Callable[[Vector], Any] | None = None,
    method: str = "auto",
    schedule: str = "adaptive",
    threads: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_passes: float | None = None,
    start: Result | None = None,
    callback: Callable[[Progress], Any] | None = None,
    verbose: bool = False,
    comm: Any = None,
) -> Result:
    """Solve until the gap between a feasible point and a dual bound is proved to be at most `eps`.

    exact: True goes on to an optimal vertex, whose gap and violation are at most 1e-8. "auto" does where it is cheap.
    integer: True if every variable must be a whole number, or a mask of those that must.
    oracle: for columns on demand. It gets a dual, and returns (columns, costs) that include the best at that dual.
    method: "auto", or the thesis's "coordinate", "bucketed", "bucketed-accelerated" or "mwu".
    schedule: for the thesis's methods, "adaptive" or the printed constants, "theory".
    threads: by default, what OMP_NUM_THREADS, affinity and the container's quota allow.
    seed: the same input, seed and thread count give the same bits.
    time_limit, max_passes: end early, in seconds or in passes over the matrix. The result is still proved.
    start: an earlier result, also from before a change of b or c or before columns were appended.
    callback: gets each record of the history, and returns true to stop.
    verbose: print those records as a table.
    comm: an mpi4py communicator, each of whose ranks brings its own block of columns.

    Ctrl-C raises `Interrupted`, whose `result` is the best answer so far.
    """
    exact = bool(exact) if isinstance(exact, np.bool_) else exact
    options = Options(
        eps, method, schedule, threads, seed, time_limit, max_passes, start, callback, verbose, exact, integer, oracle
    )
    began, ranks = time.perf_counter(), ranks_of(comm)
    with ranks.session():
        translation = as_it_stands(problem) if isinstance(problem, Model) else None
        is_positive = comm is not None or oracle is not None
        seen = translation.problem if translation is not None and (is_positive or start is not None) else problem
        _admit(seen, options, ranks, comm is not None)
        if options.exact is True and options.has_integers:
            options = replace(options, eps=min(eps, EXACT_EPS))
        if translation is not None and (is_positive or _is_the_model(translation, options)):
            problem = translation.problem
        elif translation is not None and start is not None:
            options = replace(
                options, start=replace(start, dual=translation.layout.by_row(start.dual, problem.shape[0]))
            )
        layout = None if translation is None else translation.layout
        work = Work(int(threads or default_threads()), Vectors(ranks))
        monitor = Monitor(options, work, int(work.vectors.global_counts(problem.nnz)[0]), began)
        return conduct(problem, monitor, partial(_set_up, problem, layout, options, monitor))


def _is_the_model(translation: Translation, options: Options) -> bool:
    """Whether the positive judge can stand for the model's own, which takes longer.

    It knows nothing of the give, which counts where variables are whole, or fixed at values that have been rounded.
    """
    if options.has_integers or not translation.is_exact or goes_straight_to_pivots(translation.lp, options):
        return False
    return not translation.lower[translation.lower == translation.upper].any()


def _set_up(problem: Problem | Model, layout: Layout | None, options: Options, monitor: Monitor) -> Solve:
    solve: Solve
    if (integer := options.integer_mask(problem)) is not None:
        solve = IntegerSolve(problem, integer, options, monitor, integer_stages.STAGES)
    elif isinstance(problem, Model):
        solve = ModelSolve(problem, options, monitor)
    elif on_demand.applies(problem, options.oracle):
        solve = ColumnSolve(problem, options, monitor)
    else:
        solve = LpSolve(problem, options, monitor, lp_stages.STAGES)
    solve.layout = layout
    return solve


def _admit(problem: Problem | Model, options: Options, ranks: Ranks, has_comm: bool) -> None:
    """Refuse bad input before any work, on every rank alike."""
    with ranks.together():
        if isinstance(problem, Exception) and ranks.size > 1:
            raise problem
        options.check(problem)
        on_demand.admit(problem, options, has_comm)
        if has_comm and options.has_integers:
            raise ValueError("integer is not supported with comm: the searches need all columns in one process")
        if has_comm and options.exact:
            raise ValueError("exact is not supported with comm: a vertex needs all columns in one process")
        if has_comm and isinstance(problem, Model):
            raise ValueError("a model that needs rewrites is not supported with comm: they need all its columns")
        if ranks.size > 1 and not METHODS[options.method].distributed:
            raise ValueError(f"method {options.method!r} cannot run across MPI ranks: use method='auto'")
    if isinstance(problem, Model):
        return
    ranks.require_same(
        {
            "the kind of problem": (problem.kind, problem.sense, problem.sign, problem.offset),
            "the number of rows": problem.shape[0],
            "the packing rows' right-hand sides": problem.p,
            "the covering rows' right-hand sides": problem.q,
            "eps": options.eps,
            "max_passes": options.max_passes,
            "the status of start": options.start and str(options.start.status),
        }
    )
