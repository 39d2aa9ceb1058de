"""The solve of a rewritten model: its positive problem, ever more closely, until the model's own figures meet eps."""

import math
from dataclasses import replace

from poslp.proof.ledger import Ledger
from poslp.proof.signed import SignedJudge
from poslp.result import LEAST_EPS, Result, Status, relative_gap
from poslp.rewrite.chain import Chain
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

    inner: LpSolve | IntegerSolve

    def __init__(self, chain: Chain, options: Options, monitor: Monitor) -> None:
        self.chain, self.options, self.monitor, self.stages = chain, options, monitor, (_solve_in_rounds,)
        self.judge = SignedJudge(chain.lp, monitor.work)
        self.ledger = Ledger(self.judge, options.eps, options.needs_vertex)
        self.tried_vertex, self.wants_vertex = chain.lp.integer is not None, False
        self._earlier = 0  # iterations, of the rounds before this one
        monitor.say(chain.note)
        self._begin(replace(options, start=options.start and chain.redo(options.start)))

    def _begin(self, options: Options) -> None:
        monitor = self.monitor.child(listener=self._record, is_enough=self._is_enough)
        self.inner = positive_solve(self.chain.problem, options, monitor)

    def begin_round(self, last: Result, **changes: object) -> None:
        self._begin(replace(self.inner.options, start=last, **changes))  # type: ignore[arg-type]
        self._earlier += last.iterations

    @property
    def iterations(self) -> int:
        return self._earlier + self.inner.iterations

    def wind_up(self) -> None:
        self.inner.wind_up()
        self.collect()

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
        if own.point is None and own.farkas is None:
            own.offer_point(chain.lp.lower.clip(0).clip(None, chain.lp.upper))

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
        return size < math.inf and size <= _NEAR_ZERO * (
            self.judge.terms(point, bound) + abs(self.chain.problem.offset)
        )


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
        solve.begin_round(last, eps=max(_LARGEST_STEP * last.gap, LEAST_EPS))
    elif near_zero:
        solve.begin_round(last)
    elif has_stalled or options.eps <= LEAST_EPS or options.exact is True or options.schedule == "theory":
        return False
    else:
        reached = min(options.eps, max(last.gap, last.violation) or options.eps)
        step = max(_MARGIN * solve.ledger.eps / solve.distance(), _LARGEST_STEP)
        solve.begin_round(last, eps=max(reached * step, LEAST_EPS), exact=False)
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
