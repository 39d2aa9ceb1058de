"""The moves of a repair: from a nearly feasible point to a feasible one close by, on either side of an LP.

Dividing the whole point by its worst constraint would waste most of a method's work, so the moves are local.
Under MPI, `pack` and `cover` are collective.
"""

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.repair import _moves
from poslp.repair.sharing import Side, sharing

_UNRECOVERED = 0.3  # of a variable's cost: what trimming the others typically fails to win back after a top-up
# A sum of n terms is off by at most n roundings of 2^-53. The margin is eight times that, since the moves, the judge
# and the caller each sum in their own order, and it allows for the few roundings outside the sum.
_MARGIN_A_ROUNDING, _OTHER_ROUNDINGS = 2.0**-50, 32
_TOLERATED = 0.25  # of the margin: a constraint this close is left alone, or rounding would never let a top-up end


def global_margin(A: Matrix) -> float:
    """A relative distance from the right-hand side that A @ x keeps in any order of summation."""
    longest = A.work.vectors.global_counts(A.T.longest_column() + 1)[0]
    return (longest + _OTHER_ROUNDINGS) * _MARGIN_A_ROUNDING


def pack(side: Side, x: Vector, load: Vector) -> Vector:
    """Change x in place until A x ≤ limit, given load = A x. Returns the new A x."""
    A, work, share = side.A, side.A.work, sharing(side)

    def fill(x: Vector, load: Vector, limit: Vector, upper: Vector | None) -> None:
        if A.nnz:
            slack, before = limit - load, None if limit.max() < np.inf else x.copy()
            work.count(_moves.use_slack(A.columns, x, slack, side.weight, upper))
            load[:] = limit - slack if before is None else load + A.times(x - before)

    capacity = share.capacity(load)
    read = _moves.shrink(A.rows, x, load, capacity, side.weight, side.price) if A.nnz else 0
    work.count(read)
    if share.agree(x, 1) or read:
        load = A.times(x)
    share.use_slack(fill, x, load, 1)
    return A.times(x) if share.agree(x, 1) else load


def cover(side: Side, x: Vector, activity: Vector, score: Vector, margin: float, evenly: bool = False) -> Vector:
    """Change x in place until A x ≥ limit but for a part of its margin, given activity = A x. Returns the new A x.

    Short constraints get the variables of least `score`, or `evenly` a share from all that they use.
    """
    A, work, share = side.A, side.A.work, sharing(side)

    def top_up(activity: Vector, need: Vector) -> Vector:
        is_stale = False
        if A.nnz:
            terms = side.weight, score, side.upper, side.price
            read, is_stale = _moves.top_up(A.columns, A.rows, x, activity, need, 1 - _TOLERATED * margin, *terms)
            work.count(read)
        return A.times(x) if share.agree(x, -1) or is_stale else activity

    def trim(x: Vector, activity: Vector, need: Vector, _: Vector | None) -> None:
        if A.nnz:
            slack = activity - need
            work.count(_moves.use_slack(A.columns, x, slack, None, None))
            np.add(need, slack, out=activity)

    if evenly:
        need = share.need(x, activity, None)
        if A.nnz:
            work.count(_moves.grow(A.rows, x, activity, need, side.upper))
            activity = A.times(x)
    share.use_slack(trim, x, top_up(activity, share.need(x, activity, score)), -1)
    # Trimming subtracts, which can cancel. What is promised rests on a fresh product and on additions.
    activity = A.times(x)
    return top_up(activity, share.need(x, activity, None))


def least_raise(A: Matrix, aim: Vector, room: Vector, score: Vector) -> Vector:
    """An x within `room`, from few variables of least `score`. Each row below half its `aim` is raised to it."""
    x = np.zeros(len(room))
    if A.nnz:
        terms = score, score, room, None
        A.work.count(_moves.top_up(A.columns, A.rows, x, np.zeros(len(aim)), aim, 0.5, *terms)[0])
    return x


def tidy(values: Vector, upper: Vector | None = None) -> Vector:
    """A finite copy within [0, upper]."""
    return _moves.tidy(np.ascontiguousarray(values), upper)


def scores(cost: Vector, earned: Vector) -> Vector:
    """What topping up with each variable would really cost, once trimming has recovered what it can."""
    return _moves.scores(cost, earned, _UNRECOVERED)
