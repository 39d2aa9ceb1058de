"""The stages of `exact`: they decide when the method hands over to the crossover, and what that may cost."""

import os

from poslp.exact._eliminate import Meter
from poslp.exact.crossover import Crossover
from poslp.presolve.lp import Candidate
from poslp.result import Status
from poslp.run.state import Run

_TINY_LP = float(
    os.environ.get("TINY", 1e6)
)  # rows × non-zeros, up to which pivots from nothing take less than the method's set-up
_ALWAYS = 20_000  # non-zeros, up to which "auto" pays whatever a vertex costs
# Beyond that it pays so many entries read, which take about 0.1 s, or else what the solve has taken. An entry of a
# solve is counted once for being both read and updated, so it takes longer than one of a pivot.
_ALLOWED, _ALLOWED_AN_ENTRY = 7e7, 1.5
_HAND_OVER = 1e-3


class _CutShort(Exception):
    def __init__(self, status: Status | None) -> None:
        self.status = status


def finish_if_tiny(run: Run) -> Status | None:
    lp, options = run.best.shifted.lp, run.options
    if not options.exact or options.method != "auto" or options.start is not None or lp.rows * lp.nnz > _TINY_LP:
        return None
    return _cross_over(run, None, float("inf")) or run.best.status()


def finish(run: Run) -> Status | None:
    if not run.options.exact or run.best.farkas is not None:
        return None
    allowed = float("inf")
    if run.options.exact == "auto" and run.monitor.nnz > _ALWAYS:
        allowed = max(_ALLOWED, _ALLOWED_AN_ENTRY * run.monitor.work.global_effort())
    return _cross_over(run, run.search.candidate(), allowed)


def _cross_over(run: Run, start: Candidate | None, allowed: float) -> Status | None:
    """Returns the limit that was reached, if one was."""
    best, monitor = run.best, run.monitor

    def report(work: int) -> None:
        monitor.work.count(work)
        if (limit := monitor.global_limit()) or meter.total > allowed:
            raise _CutShort(limit)

    meter = Meter(report)
    try:
        report(0)
        for vertex in Crossover(best.shifted.lp, start, meter).vertices():
            monitor.work.count(meter.take())
            run.search.check(vertex, as_vertex=True)
            if best.exact or best.farkas is not None:
                break
    except _CutShort as stop:
        return stop.status
    return None
