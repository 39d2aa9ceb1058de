"""Solves a rewritten model: its positive problem, ever more closely, until the user's own figures meet eps."""

import math
from dataclasses import replace

from poslp.errors import Interrupted
from poslp.problem import Problem
from poslp.proof.judge import Figures
from poslp.proof.undone import Undone
from poslp.result import EXACT_EPS, LEAST_EPS, Result, Status
from poslp.rewrite.chain import Chain, Rewritten
from poslp.run import finish
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.stages import through_stages
from poslp.run.state import Run

# A further round aims at this part of the eps that seems enough, and at no less than that part of the last round's.
_MARGIN, _LARGEST_STEP = 0.5, 0.03
# An optimum seems to be 0 if objective and bound are both below this part of the terms that cancel in them.
_NEAR_ZERO = 1e-4
_PROOFS = (Status.solved, Status.infeasible, Status.unbounded)


class _UsersMonitor(Monitor):
    """Has each check undone and judged, so that the history, the callback and the log have the user's figures."""

    def __init__(self, chain: Chain, outer: Monitor) -> None:
        vars(self).update(vars(outer))  # the same clock, limits and history
        self.undone = Undone(chain, float(outer.options.eps), outer.work)
        self.run: Run | None = None
        self.iterations = 0  # of the rounds before this one
        self.tried_vertex, self.at_zero = chain.lp.integer is not None, False

    def global_record(self, figures: Figures, iterations: int) -> None:
        self.collect()
        self.at_zero = self._wants_vertex()
        super().global_record(self.undone.figures(), self.iterations + iterations)

    def collect(self) -> None:
        assert self.run is not None
        best, whole = self.run.best, self.run.whole
        if best.farkas is not None:
            self.undone.offer_farkas(best.farkas)
        if best.ray is not None:
            self.undone.offer_ray(best.ray)
        if (point := (best if whole is None else whole.incumbent).point) is not None:
            self.undone.offer(point.x, best.bound.dual, best.exact and whole is None)

    def is_done(self) -> bool:
        undone = self.undone
        return undone.exact or undone.farkas is not None or undone.distance() <= undone.eps

    def _wants_vertex(self) -> bool:
        """Only a vertex closes a relative gap at an optimum of 0, so one is tried once."""
        assert self.run is not None
        point, bound = self.undone.point, self.undone.bound
        if self.tried_vertex or self.is_done() or not math.isfinite(size := abs(point.value) + abs(bound.value)):
            return False
        return size <= _NEAR_ZERO * (self.undone.judge.terms(point, bound) + abs(self.run.problem.offset))

    def global_limit(self) -> Status | None:
        """The user's figures may meet eps before the positive problem's do."""
        assert self.run is not None
        early = not self.run.options.exact and self.options.schedule != "theory" and self.is_done()
        return Status.solved if early else super().global_limit() or (Status.stalled if self.at_zero else None)

    def close_log(self, result: Result) -> None:
        """A round ends in silence."""


def solve_rewritten(problem: Rewritten, options: Options, outer: Monitor) -> Result:
    chain = problem.chain.keeping(options.integer_mask(problem))
    monitor = _UsersMonitor(chain, outer)
    inner = replace(options, start=options.start and chain.redo(options.start))
    try:
        monitor.open_log()
        return _result(monitor, outer, _rounds(chain.positive, inner, monitor))
    except KeyboardInterrupt:  # which may have landed anywhere
        monitor.callback = None
        monitor.run = monitor.run or Run(chain.positive, inner, monitor)
        monitor.run.result(Status.stopped)
        raise Interrupted(_result(monitor, outer, Status.stopped)) from None


def _rounds(positive: Problem, options: Options, monitor: _UsersMonitor) -> Status:
    """Returns why they ended, should nothing be proved."""
    while True:
        monitor.run = run = Run(positive, options, monitor)
        ended = through_stages(run)
        if near_zero := (ended is Status.stalled and monitor.at_zero):
            monitor.tried_vertex, monitor.at_zero = True, False
            ended = finish.cross_over(run, if_cheap=options.exact is not True) or ended
        last = run.result(ended)
        monitor.collect()
        monitor.iterations += last.iterations
        if ended not in (*_PROOFS, Status.stalled):
            return ended
        if monitor.is_done() or last.exact or last.status is Status.infeasible:
            return Status.stalled
        if run.whole is not None:
            if ended is Status.stalled or not last.gap or options.eps <= LEAST_EPS:  # the search can do no better
                return Status.stalled if run.best.exact else _sharpen_bound(run, monitor)
            options = replace(options, eps=max(_LARGEST_STEP * last.gap, LEAST_EPS), start=last)
        elif near_zero:
            options = replace(options, start=last)
        elif (
            ended is Status.stalled or options.eps <= LEAST_EPS or options.exact is True or options.schedule == "theory"
        ):
            return Status.stalled
        else:
            reached = min(options.eps, max(last.gap, last.violation) or options.eps)
            step = max(_MARGIN * monitor.undone.eps / monitor.undone.distance(), _LARGEST_STEP)
            options = replace(options, eps=max(reached * step, LEAST_EPS), start=last, exact=False)


def _sharpen_bound(run: Run, monitor: _UsersMonitor) -> Status:
    """Rounding may have closed the positive problem's gap from a rough dual, where the user's has no such help."""
    limit = None if run.status() is None else finish.cross_over(run, if_cheap=True)
    monitor.collect()
    return limit or Status.stalled


def _result(monitor: _UsersMonitor, outer: Monitor, ended: Status) -> Result:
    monitor.collect()
    undone, options = monitor.undone, monitor.options
    status = undone.status()
    if status is Status.solved and options.exact is True and not undone.exact and undone.chain.lp.integer is None:
        status = None
    x, dual, (objective, bound, gap, violation), blame, point = undone.answer()
    result = Result(
        status or ended, x, objective, dual, bound, gap, violation, monitor.global_passes(), monitor.iterations,
        monitor.seconds(), options.method, monitor.history, min(undone.eps, EXACT_EPS) if undone.exact else undone.eps,
        blame, point, undone.exact, undone.chain.lp.integer,
    )  # fmt: skip
    outer.close_log(result)
    return result
