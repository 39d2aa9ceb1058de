"""The hand-over from a method to the simplex method: when it comes, and what the pivots may cost."""

import math

from poslp.run.lp import LpSolve
from poslp.run.options import UNLESS_DEAR
from poslp.simplex.partition import tight_rows

# What exact="auto" pays for a vertex: anything up to so many non-zeros. Beyond that, so many entries read, which take
# about 0.1 s; or so many for each that the solve has read, which take about as long as the solve.
_ALWAYS, ALLOWED, _ALLOWED_AN_ENTRY = 20_000, 7e7, 1.5
# The interfaces' default pays so many entries, which take about 10 s; or so many times the effort of the solve to eps.
LONG, _TIMES_THE_SOLVE = 7e9, 30

# With exact=True, the method hands over at a distance of this / the number of tight rows, within these limits.
# A larger LP is worth taking closer, since it has more pivots left at the same distance, and each costs more.
_ROWS_OFF, _FURTHEST, _NEAREST = 1.3, 2e-2, 3e-4
_PATIENT_PASSES, _PASSES_A_ROW = 500, 0.7  # by then, pivots from a poor start would have finished
_RELAXED = 1e-6  # the eps that the method is told, by a part of which it relaxes soft rows


def comes_early(solve: LpSolve) -> bool:
    """Only "auto" can be aimed at one distance after another, and exact="auto" wants its answer at eps first."""
    return solve.options.exact in (True, UNLESS_DEAR) and solve.options.method == "auto"


def approach(solve: LpSolve) -> None:
    """Advance the method until pivots are the quicker way on. If only the vertex counts, its word for that will do."""
    solve.search.task = solve.search.task._replace(eps=_RELAXED)
    trusting = solve.options.exact is True
    if reach(solve, _FURTHEST, patience(solve), trusting) and solve.ledger.farkas is None:
        reach(solve, near_enough(tight_rows(solve.search.candidate(sparse=True).dual)), patience(solve), trusting)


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
        return max(LONG, _TIMES_THE_SOLVE * (solve.effort_to_eps or solve.monitor.work.global_effort()))
    return cheap(solve) if solve.options.exact == "auto" and solve.monitor.nnz > _ALWAYS else math.inf


def cheap(solve: LpSolve) -> float:
    return max(ALLOWED, _ALLOWED_AN_ENTRY * solve.monitor.work.global_effort())


def reach(solve: LpSolve, distance: float, effort: float = math.inf, trusting: bool = False) -> bool:
    """Run the method until it has proved this distance, or its effort has come to that. False if it stalls.

    To be `trusting` is to do without the proof.
    """

    def done() -> bool:
        standing, spent = solve.search.standing(), solve.monitor.work.global_effort()
        if not solve.effort_to_eps and solve.ledger.status_at_eps():
            solve.effort_to_eps = spent
        near = standing is not None and max(standing.gap, standing.violation) <= distance
        is_dear = solve.options.exact is UNLESS_DEAR and solve.effort_to_eps and spent > budget(solve)
        return bool(near or solve.ledger.farkas is not None or spent > effort or is_dear)

    solve.search.aim = distance
    solve.ledger.aim_at(distance)
    return solve.search.run(done, trusting)
