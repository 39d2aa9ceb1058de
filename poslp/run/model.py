"""The solve of a model. A small one goes straight to the simplex method, as it is written. Any other is rewritten, and
its positive problem is solved ever more closely, until the model's own figures meet eps.
"""

import contextlib
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from poslp.errors import NotPositiveError
from poslp.model import Model
from poslp.model.scales import with_rows_as_bounds
from poslp.proof.ledger import Ledger
from poslp.proof.signed import SignedJudge
from poslp.repair.basic import tidied
from poslp.result import LEAST_EPS, Result, relative_gap
from poslp.rewrite.chain import Chain, as_it_stands, rewritten
from poslp.rewrite.refusal import MOST_SIGNED
from poslp.run import handover, lp_stages, pivots
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor, Stop
from poslp.run.options import Options
from poslp.run.shell import Solve
from poslp.simplex.direct import Guess

# A model is small up to so many non-zeros, and rows × non-zeros. Then pivots from nothing take about as long as the
# rewrites and the method's way to a vertex, and they lose no digits to a shift.
_SMALL, _SMALL_PIVOTS = 30_000, 2e7
# A bound is far if it is at least so large, and so many times its variable's size.
_LARGE, _FAR = 1e5, 1e3

# A further round aims at this part of the eps that seems enough, and at no less than that part of the last round's.
_MARGIN, _LARGEST_STEP = 0.5, 0.03
# An optimum seems to be 0 if objective and bound are both below this part of the terms that cancel in them.
_NEAR_ZERO = 1e-4
_GAP_ROUNDING = 2.0**-50  # what the judge adds to a gap


class ModelSolve(Solve):
    """A round is one `inner` solve. Each of its checks is undone and judged, so the history has the model's figures."""

    def __init__(self, model: Model, options: Options, monitor: Monitor) -> None:
        self.model, self.options, self.monitor, self.stages = model, options, monitor, STAGES
        self.judge = SignedJudge(model if model.integer is None else replace(model, integer=None), monitor.work)
        self.ledger = Ledger(self.judge, options.eps, options.needs_vertex)
        self.tried_vertex = self.wants_vertex = False
        self.has_pivoted = self.lacks_far_bounds = self.meets_far_bound = False
        self.pivots = 0  # which count as iterations
        self._earlier = 0  # iterations, of the rounds before this one
        self._rounds: tuple[Chain, LpSolve] | None = None  # once the model is rewritten

    @property
    def chain(self) -> Chain:
        assert self._rounds is not None
        return self._rounds[0]

    @property
    def inner(self) -> LpSolve:
        assert self._rounds is not None
        return self._rounds[1]

    def begin_round(self, chain: Chain, options: Options) -> None:
        monitor = self.monitor.child(listener=self._on_check, is_enough=self._is_enough)
        self._rounds, self._earlier = (
            (chain, LpSolve(chain.problem, options, monitor, lp_stages.STAGES)),
            self.iterations - self.pivots,
        )

    @property
    def iterations(self) -> int:
        return self.pivots + self._earlier + (self.inner.iterations if self._rounds else 0)

    def wind_up(self) -> None:
        if not (self._rounds or self.ledger.status()) and goes_straight_to_pivots(self.model, self.options):
            with contextlib.suppress(NotPositiveError):  # pivots that are cut short have no point, but a method has
                self.begin_round(chain := rewritten(self.model), _options_for(chain, self.options))
                self.inner.run()
        if self._rounds:
            self.inner.wind_up()
            self.collect()
        self.record()

    def record(self) -> None:
        self.judge.offer_last_resort(self.ledger)
        self.monitor.global_record_if_new(self.ledger.figures(), self.iterations)

    def result(self, stop: Stop | None) -> Result:
        result = super().result(stop)
        if self.layout is not None:
            result.dual = self.layout.laid_out(result.dual)
        return result

    def collect(self) -> None:
        """Undo what the inner solve has proved, and offer that."""
        chain, own, inner = self.chain, self.ledger, self.inner.ledger
        if inner.farkas is not None:
            own.offer_farkas(chain.undo_dual(inner.farkas, 0.0))
        if inner.ray is not None:
            own.offer_ray(chain.undo_ray(inner.ray))
        if inner.point is not None and not own.at_vertex:
            x, dual = chain.undo_point(inner.point.x), chain.undo_dual(inner.bound.dual)
            within = np.clip(x, self.judge.lp.lower, self.judge.lp.upper)
            self.meets_far_bound = self.lacks_far_bounds and (inner.ray is not None or not np.array_equal(x, within))
            x = within
            if not (inner.at_vertex and own.offer_vertex(x, lambda: dual)):
                own.offer_bound(dual)
                own.offer_point(x, even_if_worse=inner.at_vertex)
        self.judge.offer_last_resort(self.ledger)

    def _on_check(self) -> None:
        self.collect()
        self.wants_vertex = self._is_near_zero()
        self.monitor.global_record(self.ledger.figures(), self.iterations)

    def distance(self) -> float:
        """The larger of violation and gap. Here an objective that its violation takes past the bound counts too."""
        ledger, point = self.ledger, self.ledger.point
        if point is None:
            return math.inf
        if ledger.ray is not None:
            return point.violation
        return max(relative_gap(*sorted([point.value, ledger.bound.value])) + _GAP_ROUNDING, point.violation)

    def is_done(self) -> bool:
        return self.ledger.is_final or self.distance() <= self.ledger.eps

    def _is_enough(self) -> bool:
        """The model's figures may meet eps before the positive problem's do."""
        options = self.inner.options
        return (
            self.wants_vertex
            or self.meets_far_bound
            or (not options.exact and options.schedule != "theory" and self.is_done())
        )

    def _is_near_zero(self) -> bool:
        """Only a vertex closes a relative gap at an optimum of 0, so one is tried once."""
        point, bound = self.ledger.point, self.ledger.bound
        if point is None or self.tried_vertex or self.is_done():
            return False
        size = abs(point.value) + abs(bound.value)
        terms = abs(self.model.offset) + np.abs(self.model.cost) @ np.abs(point.x) + abs(self.chain.problem.offset)
        terms += np.abs(bound.dual) @ self.judge.scales.magnitudes.times(np.abs(point.x))
        return bool(size < math.inf and size <= _NEAR_ZERO * terms)


def goes_straight_to_pivots(model: Model, options: Options) -> bool:
    is_small = model.nnz <= _SMALL and model.shape[0] * model.nnz <= _SMALL_PIVOTS
    return is_small and bool(options.exact) and options.method == "auto"


def _end_if_crossed(solve: ModelSolve) -> bool:
    return solve.judge.has_crossed() and solve.ledger.offer_farkas(np.zeros(solve.model.shape[0]))


def _pivot_if_small(solve: ModelSolve) -> bool:
    return goes_straight_to_pivots(solve.model, solve.options) and _pivot(solve, "as it is small")


def _pivot(solve: ModelSolve, why: str, allowed: float = math.inf) -> bool:
    """Returns whether that has settled it."""
    model, ledger, translation = solve.model, solve.ledger, as_it_stands(solve.model)
    if solve.has_pivoted:
        return False
    solve.has_pivoted = True
    solve.monitor.say(f"solved by the simplex method alone, {why}")
    hard_way = 0 if translation is None else -1 if translation.maximises else 1
    with contextlib.suppress(pivots.OverBudget):
        for basic in pivots.Pivots(solve.monitor, allowed).vertices(model, _guess(model, solve.options.start)):
            solve.pivots = basic.steps
            x, dual = tidied(model, basic.x, basic.dual, 0 if basic.farkas else hard_way)
            if basic.ray is not None:
                ledger.offer_ray(basic.ray)
            if basic.farkas:
                ledger.offer_farkas(dual)
            elif not ledger.offer_vertex(x, partial(np.asarray, dual), partial(np.asarray, basic.dual)):
                ledger.offer_bound(dual)
                ledger.offer_point(x)
            solve.record()
            if ledger.is_final:
                return True
    return False


def _guess(model: Model, start: Result | None) -> Guess | None:
    if start is None or not start._has_values:
        return None
    x = np.clip(np.append(start.x, np.zeros(model.shape[1] - len(start.x))), model.lower, model.upper)
    return Guess(x, model.goal * np.asarray(start.dual, np.float64))


def _solve_without_far_bounds(solve: ModelSolve) -> object:
    """Measured from a bound of 1e9, a variable has few digits left. So far bounds are left out, unless one binds."""
    model = solve.model
    lower, upper = with_rows_as_bounds(model)
    if not any((np.isfinite(end) & (end >= _LARGE)).any() for end in (-lower, upper)) or as_it_stands(model):
        return False
    far = np.maximum(_LARGE, _FAR * solve.judge.scales.variables)
    reach = np.where(np.diff(model.A.indptr) == 1, solve.judge.scales.magnitudes.times(far), np.inf)
    limits: dict[str, Any] = {}
    for name, way, beyond in (("lower", -1, far), ("upper", 1, far), ("low", -1, reach), ("high", 1, reach)):
        values = getattr(model, name)
        if (is_far := np.isfinite(values) & (way * values >= beyond)).any():
            limits[name] = np.where(is_far, way * np.inf, values)
    if not limits:
        return False
    solve.lacks_far_bounds = True
    try:
        _solve_rewritten(solve, replace(model, **limits))
    except NotPositiveError:
        return _takes_any_signs(solve) and _pivot(solve, "as only far bounds would make it positive")
    finally:
        has_met, solve.lacks_far_bounds, solve.meets_far_bound = solve.meets_far_bound, False, False
    return not has_met and solve.ledger.status()


def _takes_any_signs(solve: ModelSolve) -> bool:
    return solve.model.nnz <= MOST_SIGNED and solve.options.method == "auto"


def _solve_as_given(solve: ModelSolve) -> None:
    try:
        _solve_rewritten(solve, solve.model)
    except NotPositiveError:
        if not _takes_any_signs(solve):
            raise
        _pivot(solve, "as no rewrite makes it positive")


def _pivot_after_all(solve: ModelSolve) -> None:
    """The rewrites may have cost the digits that the model's own figures need."""
    ledger, options = solve.ledger, solve.options
    if ledger.is_final or options.method != "auto" or solve.has_pivoted:
        return
    inner = solve.inner
    if inner.ledger.is_final or not ledger.status():
        _pivot(solve, "as the rewrites have left a gap", max(handover.budget(inner), handover.cheap(inner)))


STAGES = (_end_if_crossed, _pivot_if_small, _solve_without_far_bounds, _solve_as_given, _pivot_after_all)


def _options_for(chain: Chain, options: Options) -> Options:
    return replace(options, start=options.start and chain.redo(options.start))


def _solve_rewritten(solve: ModelSolve, model: Model) -> None:
    chain = rewritten(model, None, solve.monitor.keep_time)
    solve.monitor.say(chain.note)
    solve.begin_round(chain, _options_for(chain, solve.options))
    while _round(solve):
        pass


def _round(solve: ModelSolve) -> bool:
    """Returns whether another has been set up."""
    inner, options = solve.inner, solve.inner.options
    stop = inner.run()
    if stop and stop.limit:
        raise stop
    has_stalled = not stop and not inner.ledger.status()
    if near_zero := solve.wants_vertex and bool(stop or has_stalled):
        solve.tried_vertex, solve.wants_vertex = True, False
        _hand_over(inner, max(handover.budget(inner), handover.cheap(inner)))
    last = inner.result(stop)
    solve.collect()
    if solve.is_done() or inner.ledger.is_final or solve.meets_far_bound:
        return False
    if not near_zero:
        if has_stalled or options.eps <= LEAST_EPS or options.exact is True or options.schedule == "theory":
            return False
        reached = min(options.eps, max(last.gap, last.violation) or options.eps)
        step = max(_MARGIN * solve.ledger.eps / solve.distance(), _LARGEST_STEP)
        options = replace(options, eps=max(reached * step, LEAST_EPS), exact=False)
    solve.begin_round(solve.chain, replace(options, start=last))
    return True


def _hand_over(inner: LpSolve, allowed: float) -> None:
    try:
        pivots.hand_over(inner, allowed)
    except Stop as stop:
        if stop.limit:
            raise
