"""The solve of a positive problem with integer variables. The LP gives a bound, and searches give the points."""

import math
from dataclasses import replace

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.integer import bipartite
from poslp.integer.model import Posed
from poslp.integer.portfolio import Portfolio
from poslp.integer.rounding import Guide, improved, rounded
from poslp.integer.shared import SearchState
from poslp.model.give import widened_problem
from poslp.problem import Problem
from poslp.proof.integer import IntegerJudge
from poslp.proof.judge import Bound, Point
from poslp.proof.ledger import Ledger
from poslp.result import Status
from poslp.run import handover, lp_stages
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.shell import Solve

_FIRST_DISTANCE, _GUIDE_DISTANCE = 1e-2, 1e-3  # the LP's gap for a first point, and for guiding the searches
_VERTEX_WORK = 2e7  # what a vertex of the LP is worth: it sharpens the guide, and may be whole already
_BRIEF, _LEAST_BRIEF = 6, 6e7  # a first search gets so many times the LP's effort, if that is worth setting it up
# With no limit, the search ends when it has found nothing for this part of the work until it last did, plus so much
# for each non-zero and root of the columns, within these limits: some milliseconds, and some seconds.
_STALL_SHARE, _STALL_WORK, _LEAST_STALL, _MOST_STALL = 0.3, 200, 1e7, 1.5e9
_WITH_NO_POINT = 4  # times as patient, since there is nothing to return yet


class IntegerSolve(Solve):
    """`relaxed` is the solve of the LP, whose checks stay out of the history."""

    def __init__(self, problem: Problem, integer: Mask, options: Options, monitor: Monitor) -> None:
        self.options, self.monitor, self.stages = options, monitor, STAGES
        snug = widened_problem(problem, integer, give=False)
        snug = replace(snug, upper=np.maximum(snug.lower, snug.upper))  # the judge knows if they cross
        self.relaxed = relaxed = LpSolve(snug, options, monitor.child(), lp_stages.START)
        judge = IntegerJudge(problem, integer, relaxed.checker.judge.P, relaxed.checker.judge.C)
        self.ledger, self.posed = Ledger(judge, options.eps), Posed(relaxed.checker.shifted, integer, judge.step)
        self._start = options.starting_point(snug)
        self._rounded: Point | None = None  # the LP's point that was last rounded
        self._taken: Bound | None = None  # the LP's bound that was last offered
        self.ledger.offer_farkas(np.zeros(problem.shape[0]))
        self.take_proofs()

    @property
    def iterations(self) -> int:
        return self.relaxed.iterations

    def wind_up(self) -> None:
        self.relaxed.wind_up()
        self.round_latest()

    def take_proofs(self) -> Status | None:
        """Those of the LP. Returns what is proved with them."""
        own, relaxed = self.ledger, self.relaxed.ledger
        if self._taken is not relaxed.bound:
            own.offer_bound(relaxed.bound.dual)
            self._taken = relaxed.bound
        if relaxed.farkas is not None and own.farkas is None:
            own.offer_farkas(relaxed.farkas)
        if relaxed.ray is not None and own.ray is None:
            own.offer_ray(relaxed.ray)
        return own.status()

    def guide(self) -> Guide:
        relaxed, posed, model = self.relaxed.ledger, self.posed, self.posed.model
        assert relaxed.point is not None
        y = posed.from_dual(relaxed.bound.dual)
        return Guide(posed.from_point(relaxed.point.x), y, model.cost - model.A.T.times(y))

    def round_latest(self) -> Status | None:
        """Round the LP's best point if that is new, and the caller's start if there is one. Returns what is proved."""
        relaxed, posed = self.relaxed, self.posed
        relaxed.search.catch_up()
        if (status := self.take_proofs()) is Status.infeasible:
            return status
        if relaxed.ledger.farkas is not None:  # by less than the give, which leaves nothing to go by
            for x in relaxed.checker.repair.extreme_points():
                self.ledger.offer_point(posed.to_point(posed.from_point(x)))
        elif self._rounded is not relaxed.ledger.point:
            guide = self.guide()
            self.ledger.offer_point(posed.to_point(rounded(posed.model, guide)))
            if self._start is not None:
                given = posed.from_point(self._start.x + relaxed.problem.lower)
                self.ledger.offer_point(posed.to_point(rounded(posed.model, guide._replace(z=given))))
            self._rounded, self._start = relaxed.ledger.point, None
        self._record()
        return self.ledger.status()

    def offer(self, z: Vector) -> Vector | None:
        """Returns the point, made minimal, if the judge finds it feasible and the best so far."""
        z = improved(self.posed.model, z)
        best = self.ledger.offer_point(self.posed.to_point(z))
        self.take_proofs()
        self._record()
        return z if best and not best.violation else None

    def _record(self) -> None:
        self.monitor.global_record_if_new(self.ledger.figures(), self.iterations)


def _relax_to(solve: IntegerSolve, distance: float) -> Status | None:
    relaxed = solve.relaxed
    if not relaxed.ledger.is_final and len(relaxed.presolved.lp.c):
        handover.reach(relaxed, distance)
    return solve.round_latest()


def _find_first_point(solve: IntegerSolve) -> object:
    if refuted := solve.ledger.status():
        return refuted
    for stage in solve.relaxed.stages:
        stage(solve.relaxed)
    handover.pivot_if_tiny(solve.relaxed)
    return _relax_to(solve, _FIRST_DISTANCE) or solve.relaxed.ledger.farkas is not None


def _close_bipartite(solve: IntegerSolve) -> Status | None:
    """Where the LP's optimum is whole, no search is needed."""
    relaxed, model, point = solve.relaxed, solve.posed.model, solve.ledger.point
    if point is None or relaxed.ledger.is_final or not bipartite.has_whole_optimum(model):
        return None
    if bipartite.is_plain_matching(model) and not point.violation:
        z, cover = bipartite.largest_matching(model, solve.posed.from_point(point.x), solve.monitor.global_keep_limits)
        relaxed.ledger.offer_bound(relaxed.checker.repair.dual(z, cover))
        solve.offer(z)
    elif not _relax_to(solve, _GUIDE_DISTANCE):
        handover.hand_over(relaxed, math.inf)
        solve.round_latest()
    return solve.ledger.status()


def _sharpen(solve: IntegerSolve) -> Status | None:
    """A better bound, and a better guide."""
    if not solve.relaxed.ledger.is_final and not _relax_to(solve, _GUIDE_DISTANCE):
        handover.hand_over(solve.relaxed, math.inf if solve.options.exact is True else _VERTEX_WORK)
        solve.round_latest()
    return solve.ledger.status()


def _search_briefly(solve: IntegerSolve) -> Status | None:
    """A rough guide is enough for a fair point, which should not wait for the sharper one."""
    work = _BRIEF * solve.monitor.work.global_effort()
    if not solve.relaxed.ledger.is_final and work > _LEAST_BRIEF:
        portfolio = _portfolio(solve)
        while not (solve.ledger.status() or portfolio.exhausted) and portfolio.work < work:
            _epoch(solve, portfolio)
    return solve.ledger.status()


def _portfolio(solve: IntegerSolve) -> Portfolio:
    seed, monitor = solve.options.seed, solve.monitor
    state = SearchState(solve.posed.model, solve.guide(), np.random.default_rng(seed))
    if (point := solve.ledger.point) is not None and not point.violation:
        state.accept(solve.posed.from_point(point.x))
    return Portfolio(state, monitor.work.threads, seed, monitor.global_keep_limits)


def _epoch(solve: IntegerSolve, portfolio: Portfolio) -> None:
    solve.monitor.global_keep_limits()
    if (z := portfolio.epoch()) is not None and (z := solve.offer(z)) is not None:
        portfolio.state.accept(z)


def _search(solve: IntegerSolve) -> None:
    solve.relaxed.search.retire()
    solve.take_proofs()
    portfolio, options = _portfolio(solve), solve.options
    state, model = portfolio.state, portfolio.state.model
    patience = min(max(_STALL_WORK * model.A.nnz * math.sqrt(len(model.cost)), _LEAST_STALL), _MOST_STALL)
    if min(options.time_limit or math.inf, options.max_passes or math.inf) < math.inf:
        patience = math.inf
    while not (solve.ledger.status() or portfolio.exhausted):
        lasting = patience * (_WITH_NO_POINT if state.best is None else 1)
        if portfolio.work > (1 + _STALL_SHARE) * portfolio.work_at_best + lasting:
            break
        _epoch(solve, portfolio)


STAGES = (_find_first_point, _close_bipartite, _search_briefly, _sharpen, _search)


def positive_solve(problem: Problem, options: Options, monitor: Monitor) -> LpSolve | IntegerSolve:
    if (integer := options.integer_mask(problem)) is None:
        return LpSolve(problem, options, monitor, lp_stages.STAGES)
    return IntegerSolve(problem, integer, options, monitor)
