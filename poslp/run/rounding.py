"""Points for a positive problem with integer variables: its LP is solved and rounded, and then guides the searches."""

import math
from dataclasses import replace

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.integer import bipartite
from poslp.integer.local import LocalSearch
from poslp.integer.model import Posed
from poslp.integer.neighbourhood import Neighbourhoods
from poslp.integer.portfolio import Portfolio, Team
from poslp.integer.rounding import Guide, improved, rounded
from poslp.integer.shared import SearchState
from poslp.model.give import widened_problem
from poslp.problem import Problem
from poslp.proof.integer import IntegerJudge
from poslp.proof.judge import Bound, Point
from poslp.proof.ledger import Ledger
from poslp.result import Status
from poslp.run import handover, lp_stages, pivots
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.shell import Stage

_FIRST_DISTANCE, _GUIDE_DISTANCE = 1e-2, 1e-3  # the LP's gap for a first point, and for guiding the searches
_VERTEX_WORK = 2e7  # what a vertex of the LP is worth: it sharpens the guide, and may be whole already
_BRIEF, _LEAST_BRIEF = 6, 6e7  # a first search gets so many times the LP's effort, if that is worth setting it up


class RoundingSolve:
    """`relaxed` is the solve of the LP, whose checks stay out of the history."""

    def __init__(self, problem: Problem, integer: Mask, options: Options, monitor: Monitor) -> None:
        self.options, self.monitor = options, monitor
        snug = widened_problem(problem, integer, give=False)
        snug = replace(snug, upper=np.maximum(snug.lower, snug.upper))  # the judge knows if they cross
        self.relaxed = relaxed = LpSolve(snug, options, monitor.child(), lp_stages.START)
        judge = IntegerJudge(problem, integer, relaxed.checker.judge.P, relaxed.checker.judge.C)
        self.ledger, self.posed = Ledger(judge, options.eps), Posed(relaxed.checker.shifted, integer, judge.step)
        self._start = options.starting_point(snug)
        self._rounded: Point | None = None  # the LP's point that was last rounded
        self._taken: Bound | None = None  # the LP's bound that was last offered
        self._state: SearchState | None = None  # of the searches that are running
        self._is_over = False
        self.ledger.offer_farkas(np.zeros(problem.shape[0]))
        self.take_proofs()

    @property
    def iterations(self) -> int:
        return self.relaxed.iterations

    def advance(self, stages: tuple[Stage, ...]) -> None:
        for stage in stages:
            self._is_over = self._is_over or bool(stage(self))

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

    def minimal(self, x: Vector) -> Vector:
        """With nothing that can be removed from a cover, or added to a packing."""
        return self.posed.to_point(improved(self.posed.model, self.posed.from_point(x)))

    def offer(self, z: Vector) -> bool:
        """Returns whether the judge finds the point feasible, and the best so far."""
        state, model = self._state, self.posed.model
        if state is not None and not model.value(z) <= model.target(state.value):
            return False
        best = self.ledger.offer_point(self.posed.to_point(improved(model, z)))
        self.take_proofs()
        self._record()
        self._tell_searches()
        return best is not None and not best.violation

    def take_point(self, x: Vector) -> None:
        """One that was found elsewhere."""
        if self.ledger.point is None or self.ledger.point.x is not x:
            self.ledger.offer_point(x)
        self._tell_searches()

    def _tell_searches(self) -> None:
        state, point = self._state, self.ledger.point
        if state is not None and point is not None and not point.violation:
            z = self.posed.from_point(point.x)
            if state.model.value(z) < state.value:
                state.accept(z)

    def teams(self) -> list[Team]:
        """Fresh searches, from the LP's latest point."""
        if self.relaxed.ledger.point is None or self.relaxed.ledger.farkas is not None or self.ledger.status():
            return []
        seed, threads, keep_limits = self.options.seed, self.monitor.work.threads, self.monitor.global_keep_limits
        self._state = state = SearchState(self.posed.model, self.guide(), np.random.default_rng(seed))
        self._tell_searches()
        streams = iter(map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2 * threads)))
        return [
            Team([Neighbourhoods(state, next(streams), keep_limits) for _ in range(threads)], self.offer),
            Team([LocalSearch(state, next(streams), keep_limits, first) for first in range(threads)], self.offer),
        ]

    def _record(self) -> None:
        self.monitor.global_record_if_new(self.ledger.figures(), self.iterations)


def _relax_to(solve: RoundingSolve, distance: float) -> Status | None:
    relaxed, options = solve.relaxed, solve.options
    distance = distance if options.method == "auto" else max(distance, options.eps)  # which the others are built for
    if not relaxed.ledger.is_final and len(relaxed.presolved.lp.c):
        handover.reach(relaxed, distance)
    return solve.round_latest()


def _find_first_point(solve: RoundingSolve) -> object:
    if refuted := solve.ledger.status():
        return refuted
    for stage in solve.relaxed.stages:
        stage(solve.relaxed)
    pivots.pivot_if_tiny(solve.relaxed)
    return _relax_to(solve, _FIRST_DISTANCE) or solve.relaxed.ledger.farkas is not None


def _close_bipartite(solve: RoundingSolve) -> Status | None:
    """Where the LP's optimum is whole, no search is needed."""
    relaxed, model, point = solve.relaxed, solve.posed.model, solve.ledger.point
    if point is None or relaxed.ledger.is_final or not bipartite.has_whole_optimum(model):
        return None
    if bipartite.is_plain_matching(model) and not point.violation:
        z, cover = bipartite.largest_matching(model, solve.posed.from_point(point.x), solve.monitor.global_keep_limits)
        relaxed.ledger.offer_bound(relaxed.checker.repair.dual(z, cover))
        solve.offer(z)
    elif not _relax_to(solve, _GUIDE_DISTANCE):
        pivots.hand_over(relaxed, math.inf)
        solve.round_latest()
    return solve.ledger.status()


def _sharpen(solve: RoundingSolve) -> Status | None:
    """A better bound, and a better guide."""
    if not solve.relaxed.ledger.is_final and not _relax_to(solve, _GUIDE_DISTANCE):
        pivots.hand_over(solve.relaxed, math.inf if solve.options.exact is True else _VERTEX_WORK)
        solve.round_latest()
    return solve.ledger.status()


def _search_briefly(solve: RoundingSolve) -> Status | None:
    """A rough guide is enough for a fair point, which should not wait for the sharper one."""
    work = _BRIEF * solve.monitor.work.global_effort()
    if not solve.relaxed.ledger.is_final and work > _LEAST_BRIEF:
        portfolio = Portfolio(solve.monitor.work, solve.monitor.nnz)
        portfolio.teams = solve.teams()
        while not solve.ledger.status() and portfolio.work < work and portfolio.epoch():
            solve.monitor.global_keep_limits()
    return solve.ledger.status()


def _retire(solve: RoundingSolve) -> None:
    solve.relaxed.search.retire()
    solve.take_proofs()


FIRST, LATER = (_find_first_point, _close_bipartite), (_search_briefly, _sharpen, _retire)
