"""Drives the simplex method within a solve, from nothing or from a method's point. `handover` says when."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from poslp.model import Model
from poslp.model.of_problem import as_model
from poslp.presolve.lp import Candidate
from poslp.repair.shortlist import Shortlist
from poslp.repair.sides import Repair
from poslp.run.handover import ALLOWED, LONG, comes_early, reach
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor
from poslp.run.options import UNLESS_DEAR
from poslp.simplex import direct
from poslp.simplex._eliminate import Meter
from poslp.simplex.crossover import Crossover

_TINY_LP = 1e6  # rows × non-zeros, up to which pivots from nothing take less than the method's set-up
# Where the factors fill in, pivots are dearer still, and the method goes on for this part of their expected work.
_METHODS_SHARE, _FINEST = 0.1, 1e-7
# A crash that takes so many times the method's effort is given up, and the method gets that many times more.
_DEAR_CRASH, _AFTER_DEAR_CRASH = 4, 30
# A reduced cost adds up the errors of its column's multipliers. With more entries than this in a mean column, a
# shortlist may lack columns that the vertex needs, as in crew schedules, and then costs far more than it can save.
_SHORT_COLUMN = 3
_MOST_SHORTLISTS = 4  # one is usual


def pivot_if_tiny(solve: LpSolve) -> None:
    lp = solve.checker.shifted.lp
    if solve.options.method == "auto" and lp.rows * lp.nnz <= _TINY_LP:
        Finish(solve, math.inf).from_nothing()


def hand_over(solve: LpSolve, allowed: float, aside: Candidate | None = None) -> None:
    """Go on from the method's point to a vertex, reading no more than so many entries.

    A try `aside` starts from that candidate, and offers its vertex as one like any other, while the method stays ready.
    """
    with contextlib.suppress(OverBudget):
        Finish(solve, allowed).from_the_method(aside)
        # A start can mislead on a badly scaled LP, where pivots from nothing still get there.
        if aside is None and not solve.ledger.is_final and allowed >= LONG:
            Finish(solve, allowed).from_nothing()


class OverBudget(Exception):
    pass


class Pivots:
    """Counts the simplex method's work, keeps the limits meanwhile, and raises `OverBudget` beyond `allowed`."""

    def __init__(self, monitor: Monitor, allowed: float) -> None:
        self.monitor, self.allowed = monitor, allowed
        self.meter = Meter(self._report, *[monitor.global_allowance()] * (monitor.options.max_passes is not None))

    def _report(self, work: int) -> None:
        self.monitor.work.count(work)
        self.monitor.global_keep_limits()
        if self.meter.total > self.allowed:
            raise OverBudget

    def vertices(self, model: Model, start: direct.Guess | None = None) -> Iterator[direct.Basic]:
        self._report(0)
        for basic in direct.vertices(model, self.meter, start):
            self.monitor.work.count(self.meter.take())
            yield basic


class _OnShortlist:
    """A crossover on a wide problem's shortlist, which is drawn up again while the vertex calls for other columns."""

    def __init__(self, full: Repair, part: Shortlist, start: Candidate, meter: Meter) -> None:
        self.full, self.part, self.start, self.meter = full, part, start, meter
        self.crossover = Crossover(part.repair.lp, part.narrowed(start), meter)

    def work_ahead(self) -> float:
        return self.crossover.work_ahead()

    def vertices(self) -> Iterator[Candidate]:
        for _ in range(_MOST_SHORTLISTS):
            if (vertex := next(self.crossover.vertices(), None)) is None or vertex.farkas is not None:
                break
            self.start = vertex._replace(x=self.part.spread(vertex.x))
            if (part := Shortlist.of(self.full, self.start)) is None:
                break
            if np.isin(part.gaining(self.start.dual), self.part.columns).all():
                yield self.start
                break
            self.part, self.crossover = part, Crossover(part.repair.lp, part.narrowed(self.start), self.meter)
        yield from Crossover(self.full.lp, self.start, self.meter).vertices()


class Finish(Pivots):
    """Takes the solve of a positive LP to its vertex."""

    def __init__(self, solve: LpSolve, allowed: float) -> None:
        super().__init__(solve.monitor, allowed)
        self.solve = solve

    def from_nothing(self) -> None:
        problem = self.solve.checker.shifted.problem
        model, layout = as_model(problem)

        def candidate(basic: direct.Basic) -> Candidate:
            x, dual = basic.x[: len(problem.c)] - problem.lower, layout.laid_out(basic.dual)
            return Candidate(x, 0 * dual, dual) if basic.farkas else Candidate(x, dual)

        self._offer(map(candidate, self.vertices(model)), as_vertex=True)

    def from_the_method(self, aside: Candidate | None) -> None:
        search = self.solve.search
        crossover = self._crash_when_ready() if aside is None and comes_early(self.solve) else None
        crossover = crossover or self._crash(aside or search.candidate(sparse=True))
        if self.solve.options.exact is UNLESS_DEAR and crossover.work_ahead() > self.allowed:
            raise OverBudget
        if aside is None:
            self._retire_method()
        self._offer(crossover.vertices(), as_vertex=aside is None)

    def _retire_method(self) -> None:
        """If only the vertex counts, the method's last work is checked only should the pivots be cut short."""
        search = self.solve.search
        if self.solve.options.exact is True and (last := search.take_unchecked()) is not None:
            self.solve.waiting.append(lambda: last)
        search.retire()

    def _offer(self, vertices: Iterator[Candidate], as_vertex: bool) -> None:
        for vertex in vertices:
            self.solve.monitor.work.count(self.meter.take())
            self.solve.search.check(vertex, as_vertex)
            if self.solve.ledger.is_final or not as_vertex:
                break

    def _crash(self, start: Candidate) -> "Crossover | _OnShortlist":
        self._report(self.meter.take())
        full = self.solve.checker.repair
        entries = full.lp.P.nnz + (0 if full.lp.C is full.lp.P else full.lp.C.nnz)
        if entries <= _SHORT_COLUMN * len(start.x) and (part := Shortlist.of(full, start)) is not None:
            return _OnShortlist(full, part, start, self.meter)
        return Crossover(self.solve.checker.shifted.lp, start, self.meter)

    def _crash_when_ready(self) -> "Crossover | _OnShortlist | None":
        """A crash from the method's point. Or None, if that shows pivots to be so dear that the method has gone on."""
        solve = self.solve
        effort, allowed = solve.monitor.work.global_effort(), self.allowed
        if solve.search.method is None:
            return None
        self.allowed = min(allowed, max(ALLOWED, _DEAR_CRASH * effort))
        try:
            crossover = self._crash(solve.search.candidate(sparse=True))
            more = _METHODS_SHARE * crossover.work_ahead()
            if more < effort:
                return crossover
            del crossover
        except OverBudget:
            more = _AFTER_DEAR_CRASH * effort
        finally:
            self.allowed = allowed
        reach(solve, _FINEST, effort + more)
        return None
