"""The solve of a rewritten model: its positive problem, ever more closely, until the model's own figures meet eps."""

import math
from dataclasses import replace

import numpy as np

from poslp.model import Model
from poslp.proof.ledger import Ledger
from poslp.proof.signed import SignedJudge
from poslp.result import LEAST_EPS, Result, Status, relative_gap
from poslp.rewrite.chain import Chain, rewritten
from poslp.run import handover
from poslp.run.integer import IntegerSolve, positive_solve
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor, Stop
from poslp.run.options import Options
from poslp.run.shell import Solve

# A further round aims at this part of the eps that seems enough, and at no less than that part of the last round's.
_MARGIN, _LARGEST_STEP = 0.5, 0.03
# An optimum seems to be 0 if objective and bound are both below this part of the terms that cancel in them.
_NEAR_ZERO = 1e-4
_GAP_ROUNDING = 2.0**-50  # what the judge adds to a gap


class RewrittenSolve(Solve):
    """A round is one `inner` solve. Each of its checks is undone and judged, so the history has the model's figures."""

    def __init__(self, model: Model, options: Options, monitor: Monitor) -> None:
        self.model, self.options, self.monitor, self.stages = model, options, monitor, (_rewrite, _solve_in_rounds)
        integer = options.integer_mask(model)
        self.judge = SignedJudge(replace(model, integer=integer), monitor.work)
        self.ledger = Ledger(self.judge, options.eps, options.needs_vertex)
        self.tried_vertex, self.wants_vertex = integer is not None, False
        self._earlier = 0  # iterations, of the rounds before this one
        self._rounds: tuple[Chain, LpSolve | IntegerSolve] | None = None  # once the model is rewritten

    @property
    def chain(self) -> Chain:
        assert self._rounds is not None
        return self._rounds[0]

    @property
    def inner(self) -> LpSolve | IntegerSolve:
        assert self._rounds is not None
        return self._rounds[1]

    def begin_round(self, chain: Chain, options: Options) -> None:
        monitor = self.monitor.child(listener=self._record, is_enough=self._is_enough)
        self._rounds, self._earlier = (chain, positive_solve(chain.problem, options, monitor)), self.iterations

    @property
    def iterations(self) -> int:
        return self._earlier + (self.inner.iterations if self._rounds else 0)

    def wind_up(self) -> None:
        if self._rounds:
            self.inner.wind_up()
            self.collect()
        self._offer_last_resort()
        self.monitor.global_record_if_new(self.ledger.figures(), self.iterations)

    def result(self, stop: Stop | None) -> Result:
        result = super().result(stop)
        if self.layout is not None:
            result.dual = self.layout.laid_out(result.dual)
        return result

    def _offer_last_resort(self) -> None:
        ledger, lp = self.ledger, self.judge.lp
        if ledger.point is None and not ledger.offer_point(np.clip(np.zeros(len(lp.cost)), lp.lower, lp.upper)):
            ledger.offer_farkas(np.zeros(len(lp.low)))  # its bounds cross

    def collect(self) -> None:
        """Undo what the inner solve has proved, and offer that."""
        chain, own, inner = self.chain, self.ledger, self.inner.ledger
        if inner.farkas is not None:
            own.offer_farkas(chain.undo_dual(inner.farkas, 0.0))
        if inner.ray is not None:
            own.offer_ray(chain.undo_ray(inner.ray))
        if inner.point is not None and not own.at_vertex:
            x, dual = chain.undo_point(inner.point.x), chain.undo_dual(inner.bound.dual)
            if not (inner.at_vertex and own.offer_vertex(x, lambda: dual)):
                own.offer_bound(dual)
                own.offer_point(x, even_if_worse=inner.at_vertex)
        self._offer_last_resort()

    def _record(self) -> None:
        self.collect()
        self.wants_vertex = self._is_near_zero()
        self.monitor.global_record(self.ledger.figures(), self.iterations)

    def distance(self) -> float:
        """The larger of violation and gap. Here an objective that its violation takes past the bound counts too."""
        ledger, point = self.ledger, self.ledger.point
        if point is None or (point.violation and self.judge.integer is not None):
            return math.inf
        if ledger.ray is not None:
            return point.violation
        return max(relative_gap(*sorted([point.value, ledger.bound.value])) + _GAP_ROUNDING, point.violation)

    def is_done(self) -> bool:
        return self.ledger.is_final or self.distance() <= self.ledger.eps

    def _is_enough(self) -> bool:
        """The model's figures may meet eps before the positive problem's do."""
        options = self.inner.options
        return self.wants_vertex or (not options.exact and options.schedule != "theory" and self.is_done())

    def _is_near_zero(self) -> bool:
        """Only a vertex closes a relative gap at an optimum of 0, so one is tried once."""
        point, bound = self.ledger.point, self.ledger.bound
        if point is None or self.tried_vertex or self.is_done():
            return False
        size = abs(point.value) + abs(bound.value)
        terms = abs(self.model.offset) + np.abs(self.model.cost) @ np.abs(point.x) + abs(self.chain.problem.offset)
        terms += np.abs(bound.dual) @ (self.judge.scales.magnitudes @ np.abs(point.x))
        return bool(size < math.inf and size <= _NEAR_ZERO * terms)


def _rewrite(solve: RewrittenSolve) -> None:
    chain, start = rewritten(solve.model, solve.judge.integer, solve.monitor.keep_time), solve.options.start
    solve.monitor.say(chain.note)
    solve.begin_round(chain, replace(solve.options, start=start and chain.redo(start)))


def _solve_in_rounds(solve: RewrittenSolve) -> None:
    while _round(solve):
        pass


def _round(solve: RewrittenSolve) -> bool:
    """Returns whether another has been set up."""
    inner, options = solve.inner, solve.inner.options
    stop = inner.run()
    if stop and stop.limit:
        raise stop
    has_stalled = not stop and not inner.ledger.status()
    if near_zero := solve.wants_vertex and bool(stop or has_stalled):
        assert isinstance(inner, LpSolve)
        solve.tried_vertex, solve.wants_vertex = True, False
        _hand_over(inner, math.inf if options.exact is True else handover.cheap(inner))
    last = inner.result(stop)
    solve.collect()
    if solve.is_done() or inner.ledger.is_final:
        return False
    if isinstance(inner, IntegerSolve):
        if has_stalled or not last.gap or options.eps <= LEAST_EPS:  # the search can do no better
            _sharpen_bound(inner)
            return False
        options = replace(options, eps=max(_LARGEST_STEP * last.gap, LEAST_EPS))
    elif not near_zero:
        if has_stalled or options.eps <= LEAST_EPS or options.exact is True or options.schedule == "theory":
            return False
        reached = min(options.eps, max(last.gap, last.violation) or options.eps)
        step = max(_MARGIN * solve.ledger.eps / solve.distance(), _LARGEST_STEP)
        options = replace(options, eps=max(reached * step, LEAST_EPS), exact=False)
    solve.begin_round(solve.chain, replace(options, start=last))
    return True


def _hand_over(inner: LpSolve, allowed: float) -> None:
    try:
        handover.hand_over(inner, allowed)
    except Stop as stop:
        if stop.limit:
            raise


def _sharpen_bound(inner: IntegerSolve) -> None:
    """Rounding may have closed the positive problem's gap from a rough dual, where the model's has no such help."""
    if not inner.relaxed.ledger.at_vertex and inner.ledger.status() in (Status.solved, Status.unbounded):
        _hand_over(inner.relaxed, handover.cheap(inner.relaxed))
