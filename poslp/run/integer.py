"""The solve of a problem or a model with integer variables. Searches find the points, and a tree proves the bound."""

import contextlib
import math
import os
from dataclasses import replace

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.branch.root import Guess
from poslp.errors import NotPositiveError
from poslp.integer.around import Around
from poslp.integer.portfolio import Portfolio, Team
from poslp.model import Model
from poslp.problem import Problem
from poslp.proof.judge import Point
from poslp.proof.ledger import Ledger
from poslp.proof.signed import SignedJudge
from poslp.result import LEAST_EPS, Result, Status
from poslp.rewrite.chain import Chain, as_it_stands, rewritten
from poslp.rewrite.refusal import MOST_SIGNED
from poslp.run import rounding
from poslp.run.incumbent import Incumbent
from poslp.run.monitor import Monitor, Stop
from poslp.run.options import Options
from poslp.run.proving import Deducer, Prover
from poslp.run.rounding import RoundingSolve
from poslp.run.shell import Solve

# Work is in entries read, of which about 1e9 take a second.
_ALONE, _ALONE_AN_ENTRY = float(os.environ.get("ALONE", 3e7)), 3000  # what the tree gets before any other search is set up
_SLICE = 2_000_000  # of that, between two looks at the limits
_SET_UP = 100  # for each entry: what the searches must have done before a large model's tree is worth its set-up
_GRACE, _MINUTE = 1.5e9, 6e10  # a tree is hopeful until the first, and while it is forecast to close within the second
_HOPEFUL, _HOPELESS = 6.0, 0.15  # its share of the epochs, where each other kind of search has 1
# With no limit, the searches end when they have found nothing for this part of the work until they last did, plus so
# much for each non-zero and root of the columns, within these limits.
_STALL_SHARE, _STALL_WORK, _LEAST_STALL, _MOST_STALL = 0.3, 200, 1e7, 1.5e9
_WITH_NO_POINT = 4  # times as patient, since there is nothing to return yet
_FEW_COSTS = 0.2  # of the variables: up to this, the LP may well be blind
_NEWS = 1.2  # a bound that creeps is recorded whenever the work has grown by this factor


class IntegerSolve(Solve):
    """`rounding` is the solve of the positive problem, if there is one. That of a model is set up when it is wanted."""

    def __init__(self, problem: Problem | Model, integer: Mask, options: Options, monitor: Monitor) -> None:
        self.options, self.monitor, self.stages = options, monitor, STAGES
        self.provers: list[Prover] = []
        self.rounding: RoundingSolve | None = None
        self.chain: Chain | None = None
        self._seen: tuple[object, object] = None, None  # the positive problem's point and bound, as last offered
        self._shown: tuple[Point | None, float] = None, 0.0  # the last record's point, and the work by then
        effort = monitor.work.global_effort
        if isinstance(problem, Problem):
            self.rounding = RoundingSolve(problem, integer, options, self._child())
            self.ledger = self.rounding.ledger
            self.incumbent = Incumbent(problem, integer, self.ledger, effort, self.rounding.minimal)
        else:
            problem = problem if problem.integer is integer else replace(problem, integer=integer)
            self.ledger = Ledger(SignedJudge(problem, monitor.work), options.eps)
            self.incumbent = Incumbent(problem, integer, self.ledger, effort)
        self.problem, self.is_small = problem, problem.nnz <= MOST_SIGNED and options.method == "auto"

    def _child(self) -> Monitor:
        return self.monitor.child(listener=self.record, is_enough=self.incumbent_is_enough)

    def incumbent_is_enough(self) -> bool:
        return self.ledger.status() is not None

    @property
    def iterations(self) -> int:
        return self.nodes + (self.rounding.iterations if self.rounding else 0)

    @property
    def nodes(self) -> int:
        return sum(1 + prover.plan.nodes for prover in self.provers)

    def begin_rounding(self, keeps_time: bool = True) -> None:
        """A small model may do without."""
        if self.rounding is None and isinstance(self.problem, Model):
            keep_limits = self.monitor.keep_time if keeps_time else lambda: None
            with contextlib.suppress(*[NotPositiveError] * self.is_small):
                chain, start = rewritten(self.problem, self.problem.integer, keep_limits), self.options.start
                self.monitor.say(chain.note)
                options = replace(self.options, start=start and chain.redo(start))
                self.chain, self.rounding = chain, RoundingSolve(chain.problem, self.incumbent.integer, options, self._child())
                self.rounding.ledger.eps = LEAST_EPS  # the model's own gap decides when it is done

    def begin_proving(self, kind: type[Prover] = Prover) -> Prover:
        if kind is not Prover or not self.provers:
            self.provers.append(kind(self.incumbent, self.monitor.global_keep_limits, int(self.options.seed)))
        return self.provers[0 if kind is Prover else -1]

    def collect(self) -> None:
        """Offer what the positive problem's solve has found."""
        if self.rounding is None:
            return
        own, inner, chain = self.ledger, self.rounding.ledger, self.chain
        if chain is not None:
            if inner.farkas is not None and own.farkas is None:
                own.offer_farkas(chain.undo_dual(inner.farkas, 0.0))
            if inner.ray is not None and own.ray is None:
                own.offer_ray(chain.undo_ray(inner.ray))
            if inner.bound is not self._seen[1]:
                own.offer_bound(chain.undo_dual(inner.bound.dual))
        if inner.point is not None and inner.point is not self._seen[0]:
            if chain is not None:
                self.incumbent.offer(chain.undo_point(inner.point.x))
            elif not self.incumbent.integer.all():
                self.incumbent.offer(inner.point.x)
        self._seen = inner.point, inner.bound

    def share_point(self) -> None:
        """With the positive problem's searches, if another has found it."""
        if self.rounding is not None and (point := self.incumbent.point) is not None:
            self.rounding.take_point(point.x if self.chain is None else self.chain.redo_point(point.x))

    def record(self, is_last: bool = False) -> None:
        self.collect()
        self.ledger.read_trees()
        ledger, work = self.ledger, self.monitor.work.global_entries()
        if ledger.point is None and isinstance(ledger.judge, SignedJudge):
            ledger.judge.offer_last_resort(ledger)
        is_news = is_last or ledger.point is not self._shown[0] or work > _NEWS * self._shown[1]
        if is_news and (ledger.point is not None or ledger.farkas is not None):
            self.monitor.nodes, self._shown = self.nodes, (ledger.point, work)
            self.monitor.global_record_if_new(ledger.figures(), self.iterations)

    def wind_up(self) -> None:
        self.ledger.read_trees()
        if self.incumbent.point is None and not self.ledger.status() and self.is_small:
            self.begin_rounding(keeps_time=False)  # which has a point at any stop
        if self.rounding is not None and not self.ledger.status():
            self.rounding.wind_up()
        self.record(is_last=True)

    def result(self, stop: Stop | None) -> Result:
        result = super().result(stop)
        if self.layout is not None and isinstance(self.problem, Model):
            result.dual = self.layout.laid_out(result.dual)
        result._nodes = self.nodes
        return result


def _begin(solve: IntegerSolve) -> Status | None:
    """With what takes no search: bounds that cross, the caller's start, or a positive problem's first point."""
    problem, start, ledger = solve.problem, solve.options.start, solve.ledger
    if solve.rounding is not None:
        solve.rounding.advance(rounding.FIRST)
    elif isinstance(ledger.judge, SignedJudge) and ledger.judge.has_crossed():
        ledger.offer_farkas(np.zeros(problem.shape[0]))
    elif start is not None and start._has_values:
        solve.incumbent.offer(np.clip(np.append(start.x, np.zeros(problem.shape[1] - len(start.x))), problem.lower, problem.upper))
    return ledger.status()


def _prove_alone(solve: IntegerSolve) -> object:
    """Most small models are closed in less time than the other searches take to set up."""
    if not solve.is_small:
        return False
    prover, monitor, problem = solve.begin_proving(), solve.monitor, solve.problem
    while not (solve.ledger.status() or prover.exhausted):
        if prover.meter.total > _ALONE and (
            prover.meter.total > _ALONE_AN_ENTRY * problem.nnz or isinstance(problem, Problem) or as_it_stands(problem)
        ):
            return False
        monitor.global_keep_limits()
        monitor.work.count(prover.run(_SLICE if solve.options.max_passes is None else monitor.global_allowance())[1])
        solve.record()
    return solve.ledger.status()


def _round(solve: IntegerSolve) -> Status | None:
    is_begun = solve.rounding is not None
    solve.begin_rounding()
    if solve.rounding is not None:
        solve.share_point()
        solve.rounding.advance(rounding.LATER if is_begun else rounding.FIRST + rounding.LATER)
        solve.record()
    return solve.ledger.status()


def _search(solve: IntegerSolve) -> None:
    monitor, options, incumbent = solve.monitor, solve.options, solve.incumbent
    portfolio, nnz = Portfolio(monitor.work, monitor.nnz), monitor.nnz
    if solve.rounding is not None:
        portfolio.teams += solve.rounding.teams()
    has_limit = min(options.time_limit or math.inf, options.max_passes or math.inf) < math.inf
    patience = min(max(_STALL_WORK * nnz * math.sqrt(solve.problem.shape[1]), _LEAST_STALL), _MOST_STALL)
    best, found_at, trees = incumbent.point, 0, {}
    while not solve.ledger.status():
        monitor.global_keep_limits()
        is_stalled = portfolio.work > (1 + _STALL_SHARE) * found_at + patience * (1 if best else _WITH_NO_POINT)
        if not trees and (solve.is_small or portfolio.work > _SET_UP * nnz or not portfolio.teams):
            trees = _add_trees(solve, portfolio)
        for prover, team in trees.items():
            team.share = _share(prover)
        if is_stalled and not (has_limit or any(map(_is_hopeful, trees))):
            break
        if trees and solve.is_small:
            incumbent.publish(solve.provers[0].plan.latest_point())
        if (trees and solve.provers[0].exhausted and not solve.provers[0].plan.is_full) or (not portfolio.epoch() and trees):
            break
        solve.record()
        if incumbent.point is not best:
            best, found_at = incumbent.point, portfolio.work
            solve.share_point()


def _add_trees(solve: IntegerSolve, portfolio: Portfolio) -> dict[Prover, Team]:
    """And on a small model, the searches that need no positive problem."""
    incumbent, model = solve.incumbent, solve.incumbent.model
    _guided_prover(solve)
    if solve.is_small:
        if np.count_nonzero(model.cost) <= _FEW_COSTS * np.count_nonzero(model.marked) and model.marked.all():
            solve.begin_proving(Deducer)
        around = Around(model, lambda: incumbent.standing, int(solve.options.seed), solve.monitor.global_keep_limits)
        portfolio.teams.append(Team([around], incumbent.offer))
    trees = {prover: Team([prover], incumbent.offer) for prover in solve.provers}
    portfolio.teams[:0] = trees.values()
    return trees


def _share(prover: Prover) -> float:
    if isinstance(prover, Deducer):
        return _HOPEFUL if prover.work_ahead() < _GRACE else 1.0 if _is_hopeful(prover) else _HOPELESS
    return _HOPEFUL if _is_hopeful(prover) else _HOPELESS


def _guided_prover(solve: IntegerSolve) -> Prover:
    prover, positive = solve.begin_proving(), solve.rounding
    if positive is not None and not prover.has_root and (point := positive.relaxed.ledger.point) is not None:
        x: Vector = solve.incumbent.x(point if solve.chain is None else point._replace(x=solve.chain.undo_point(point.x)))
        prover.begin_again(Guess(x, solve.incumbent.multipliers()))
    return prover


def _is_hopeful(prover: Prover) -> bool:
    spent = prover.meter.total
    return not prover.exhausted and (spent < _GRACE or (spent < 2 * _MINUTE and prover.work_ahead() < _MINUTE))


STAGES = (_begin, _prove_alone, _round, _search)
