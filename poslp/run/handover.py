"""The hand-over from a method to the simplex method: when it comes, and what the pivots may cost."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from poslp.model import Model
from poslp.model.of_problem import as_model
from poslp.presolve.lp import Candidate
from poslp.repair.shortlist import Shortlist
from poslp.repair.sides import Repair
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor
from poslp.run.options import UNLESS_DEAR
from poslp.simplex import direct
from poslp.simplex._eliminate import Meter
from poslp.simplex.crossover import Crossover
from poslp.simplex.partition import tight_rows

_TINY_LP = 1e6  # rows × non-zeros, up to which pivots from nothing take less than the method's set-up

# What exact="auto" pays for a vertex: anything up to so many non-zeros. Beyond that, so many entries read, which take
# about 0.1 s; or so many for each that the solve has read, which take about as long as the solve.
_ALWAYS, _ALLOWED, _ALLOWED_AN_ENTRY = 20_000, 7e7, 1.5
# The interfaces' default pays so many entries, which take about 10 s; or so many times the effort of the solve to eps.
_LONG, _TIMES_THE_SOLVE = 7e9, 30

# With exact=True, the method hands over at a proved distance of this / the number of tight rows, within these limits.
# A larger LP is worth taking closer, since it has more pivots left at the same distance, and each costs more.
_ROWS_OFF, _FURTHEST, _NEAREST = 2, 2e-2, 5e-4
# Where the factors fill in, pivots are dearer still, and the method goes on for this part of their expected work.
_METHODS_SHARE, _FINEST = 0.1, 1e-7
# A crash that takes so many times the method's effort is given up, and the method gets that many times more.
_DEAR_CRASH, _AFTER_DEAR_CRASH = 4, 30
_PATIENT_PASSES, _PASSES_A_ROW = 2000, 3  # by then, the simplex method would have finished from nothing
# A reduced cost adds up the errors of its column's multipliers. With more entries than this in a mean column, a
# shortlist may lack columns that the vertex needs, as in crew schedules, and then costs far more than it can save.
_SHORT_COLUMN = 3
_MOST_SHORTLISTS = 4  # one is usual
_RELAXED = 1e-6  # the eps that the method is told, by a part of which it relaxes soft rows


def comes_early(solve: LpSolve) -> bool:
    """Only "auto" can be aimed at one distance after another, and exact="auto" wants its answer at eps first."""
    return solve.options.exact in (True, UNLESS_DEAR) and solve.options.method == "auto"


def approach(solve: LpSolve) -> None:
    """Advance the method until pivots are the quicker way on."""
    solve.search.task = solve.search.task._replace(eps=_RELAXED)
    if reach(solve, _FURTHEST, patience(solve)) and solve.ledger.farkas is None:
        reach(solve, near_enough(tight_rows(solve.search.candidate(sparse=True).dual)), patience(solve))


def near_enough(tight: int) -> float:
    """The distance at which to hand over."""
    return min(max(_NEAREST, _ROWS_OFF / (tight + 1)), _FURTHEST)


def patience(solve: LpSolve) -> float:
    """The effort after which a method that is slow on this LP hands over, where a vertex is sure to be sought."""
    if solve.options.method != "auto" or (budget(solve) < math.inf and solve.options.exact is not UNLESS_DEAR):
        return math.inf
    return max(_PATIENT_PASSES, _PASSES_A_ROW * solve.presolved.lp.rows) * solve.monitor.nnz


def budget(solve: LpSolve) -> float:
    """The entries that the pivots may read, going by `exact`."""
    if not solve.options.exact:
        return 0.0
    if solve.options.exact is UNLESS_DEAR:
        return max(_LONG, _TIMES_THE_SOLVE * (solve.effort_to_eps or solve.monitor.work.global_effort()))
    return cheap(solve) if solve.options.exact == "auto" and solve.monitor.nnz > _ALWAYS else math.inf


def cheap(solve: LpSolve) -> float:
    return max(_ALLOWED, _ALLOWED_AN_ENTRY * solve.monitor.work.global_effort())


def reach(solve: LpSolve, distance: float, effort: float = math.inf) -> bool:
    """Run the method until it has proved this distance, or its effort has come to that. False if it stalls."""

    def done() -> bool:
        standing, spent = solve.search.standing(), solve.monitor.work.global_effort()
        if not solve.effort_to_eps and solve.ledger.status_at_eps():
            solve.effort_to_eps = spent
        near = standing is not None and max(standing.gap, standing.violation) <= distance
        is_dear = solve.options.exact is UNLESS_DEAR and solve.effort_to_eps and spent > budget(solve)
        return bool(near or solve.ledger.farkas is not None or spent > effort or is_dear)

    solve.search.aim = distance
    solve.ledger.aim_at(distance)
    return solve.search.run(done)


def pivot_if_tiny(solve: LpSolve) -> None:
    lp = solve.checker.shifted.lp
    if solve.options.method == "auto" and lp.rows * lp.nnz <= _TINY_LP:
        _Pivots(solve, math.inf).from_nothing()


def hand_over(solve: LpSolve, allowed: float, aside: Candidate | None = None) -> None:
    """Go on from the method's point to a vertex, reading no more than so many entries.

    A try `aside` starts from that candidate, and offers its vertex as one like any other, while the method stays ready.
    """
    with contextlib.suppress(OverBudget):
        _Pivots(solve, allowed).from_the_method(aside)
        # A start can mislead on a badly scaled LP, where pivots from nothing still get there.
        if aside is None and not solve.ledger.is_final and allowed >= _LONG:
            _Pivots(solve, allowed).from_nothing()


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


class _Pivots(Pivots):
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
            search.retire()
        self._offer(crossover.vertices(), as_vertex=aside is None)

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
        self.allowed = min(allowed, max(_ALLOWED, _DEAR_CRASH * effort))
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
