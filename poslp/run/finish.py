"""The stages of `exact`: they decide when the method hands over to the crossover, and what that may cost."""

import contextlib
import math

from poslp.exact._eliminate import Meter
from poslp.exact.crossover import Crossover
from poslp.exact.partition import tight_rows
from poslp.presolve.lp import Candidate
from poslp.result import Status
from poslp.run.state import CutShort, Run

_TINY_LP = 1e6  # rows × non-zeros, up to which pivots from nothing take less than the method's set-up

# What exact="auto" pays for a vertex: anything up to so many non-zeros. Beyond that, so many entries read, which take
# about 0.1 s; or so many for each that the solve has read, which take about as long as the solve.
_ALWAYS, _ALLOWED, _ALLOWED_AN_ENTRY = 20_000, 7e7, 1.5

# With exact=True, the method hands over at a proved distance of this / the number of tight rows, within these limits.
# A larger LP is worth taking closer, since it has more pivots left at the same distance, and each costs more.
_ROWS_OFF, _FURTHEST, _NEAREST = 2, 2e-2, 5e-4
# Where the factors fill in, pivots are dearer still, and the method goes on for this part of their expected work.
_METHODS_SHARE, _FINEST = 0.1, 1e-7
# A crash that takes so many times the method's effort is given up, and the method gets that many times more.
_DEAR_CRASH, _AFTER_DEAR_CRASH = 4, 30
_PATIENT_PASSES, _PASSES_A_ROW = 2000, 3  # by then, the simplex method would have finished from nothing
_RELAXED = 1e-6  # the eps that the method is told, by a part of which it relaxes soft rows


def finish_if_tiny(run: Run) -> Status | None:
    return (solve_tiny(run) or run.best.status()) if run.options.exact and run.options.start is None else None


def solve_tiny(run: Run) -> Status | None:
    lp = run.best.shifted.lp
    return Finish(run).cross_over(cold=True) if run.options.method == "auto" and lp.rows * lp.nnz <= _TINY_LP else None


def hands_over_early(run: Run) -> bool:
    """Only "auto" can be aimed at one distance after another, and only exact=True has no use for an answer at eps."""
    return run.options.exact is True and run.options.method == "auto"


def approach(run: Run) -> Status | None:
    """Advance the method until pivots are the quicker way on."""
    run.search.task = run.search.task._replace(eps=_RELAXED)
    if (cut_short := reach(run, _FURTHEST, patience(run))) or run.best.farkas is not None:
        return cut_short
    return reach(run, near_enough(tight_rows(run.search.candidate(sparse=True).dual)), patience(run))


def near_enough(tight: int) -> float:
    """The distance at which to hand over."""
    return min(max(_NEAREST, _ROWS_OFF / (tight + 1)), _FURTHEST)


def patience(run: Run) -> float:
    """The effort after which a method that is slow on this LP hands over, where a vertex is sure to be sought."""
    exact, lp = run.options.exact, run.presolved.lp
    if run.options.method != "auto" or not exact or (exact == "auto" and run.monitor.nnz > _ALWAYS):
        return math.inf
    return max(_PATIENT_PASSES, _PASSES_A_ROW * lp.rows) * run.monitor.nnz


def reach(run: Run, distance: float, effort: float = math.inf) -> Status | None:
    """Run the method until it has proved this distance, or its effort has come to that."""

    def done() -> bool:
        standing = run.search.standing()
        near = standing is not None and max(standing.gap, standing.violation) <= distance
        return near or run.best.farkas is not None or run.monitor.work.global_effort() > effort

    run.search.aim = distance
    return run.search.run(done)


def finish(run: Run) -> Status | None:
    if not run.options.exact or run.best.farkas is not None:
        return None
    return cross_over(run, if_cheap=run.options.exact == "auto" and run.monitor.nnz > _ALWAYS)


def cross_over(run: Run, if_cheap: bool) -> Status | None:
    cheap = max(_ALLOWED, _ALLOWED_AN_ENTRY * run.monitor.work.global_effort())
    return cross_over_within(run, cheap if if_cheap else math.inf)


def cross_over_within(run: Run, allowed: float) -> Status | None:
    if allowed < math.inf:
        return Finish(run, allowed).cross_over()
    # A start can mislead on a badly scaled LP, where pivots from nothing still get there.
    return Finish(run).cross_over() or (None if is_settled(run) else Finish(run).cross_over(cold=True))


def is_settled(run: Run) -> bool:
    return run.best.exact or run.best.farkas is not None


class Finish:
    def __init__(self, run: Run, allowed: float = math.inf) -> None:
        self.run, self.allowed, self.meter = run, allowed, Meter(self._report)

    def _report(self, work: int) -> None:
        self.run.monitor.work.count(work)
        if (limit := self.run.monitor.global_limit()) or self.meter.total > self.allowed:
            raise CutShort(limit)

    def cross_over(self, cold: bool = False) -> Status | None:
        """Returns the limit that was reached, if one was."""
        run = self.run
        try:
            crossover = self._crash_when_ready() if not cold and hands_over_early(run) else None
            crossover = crossover or self._crash(None if cold else run.search.candidate(sparse=True))
            if not cold:
                run.search.retire()
            for vertex in crossover.vertices():
                run.monitor.work.count(self.meter.take())
                run.search.check(vertex, as_vertex=True)
                if is_settled(run):
                    break
        except CutShort as stop:
            return stop.status
        return None

    def offer_first_vertex(self, start: Candidate) -> None:
        """As a candidate like any other, while the method stays ready to go on."""
        with contextlib.suppress(CutShort):  # the method's loop meets the same limit
            if (vertex := next(self._crash(start).vertices(), None)) is not None:
                self.run.monitor.work.count(self.meter.take())
                self.run.search.check(vertex)

    def _crash(self, start: Candidate | None) -> Crossover:
        self._report(self.meter.take())
        return Crossover(self.run.best.shifted.lp, start, self.meter)

    def _crash_when_ready(self) -> Crossover | None:
        """A crash from the method's point. Or None, if that shows pivots to be so dear that the method has gone on."""
        run = self.run
        effort, allowed = run.monitor.work.global_effort(), self.allowed
        if run.search.method is None:
            return None
        self.allowed = max(_ALLOWED, _DEAR_CRASH * effort)
        try:
            crossover = self._crash(run.search.candidate(sparse=True))
            more = _METHODS_SHARE * crossover.work_ahead()
            if more < effort:
                return crossover
            del crossover
        except CutShort as stop:
            if stop.status:
                raise
            more = _AFTER_DEAR_CRASH * effort
        finally:
            self.allowed = allowed
        reach(run, _FINEST, effort + more)
        return None
