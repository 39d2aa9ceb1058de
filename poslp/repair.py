"""Turns a nearly feasible point into a feasible one close by, on either side of an LP.

Dividing the whole point by its worst constraint would waste most of a method's work, so the moves are local.
Across ranks each repairs on its own: a point against its share of every limit, and a dual against its own
columns, after which the safest value of each multiplier is kept.
"""

from typing import NamedTuple

import numpy as np

from poslp import _repair
from poslp.arrays import Vector
from poslp.matrix import Matrix

_UNRECOVERED = 0.3  # of a variable's cost, on top of its reduced cost


class Side(NamedTuple):
    """A x against `limit`, for 0 ≤ x ≤ upper with objective weight·x. None stands for infinity."""

    A: Matrix
    limit: Vector  # with the rounding margin already in it
    weight: Vector
    upper: Vector | None = None
    price: Vector | None = None  # a constraint may be violated at this cost a unit
    dual: bool = False  # whether the ranks divide the constraints among them, rather than the variables


def margin(A: Matrix) -> float:
    """A relative distance from the right-hand side that A @ x keeps in any order of summation."""
    longest = A.work.ranks.sum(A.T.longest_column() + 1.0)
    return (longest + 32) * 2.0**-50


def pack(side: Side, x: Vector, load: Vector) -> Vector:
    """Change x in place until A x ≤ limit, given load = A x. Returns the new A x."""
    A, work, limit = side.A, side.A.work, side.limit
    shared = work.ranks.size > 1
    if shared and not side.dual:
        limit = np.where(np.isinf(limit), np.inf, limit * _shares(A, load, limit))
    if A.nnz:
        read = _repair.shrink(A.rows, x, load, limit, side.weight, side.price)
        if read:
            load = A.times(x)
        work.count(read + _repair.fill(A.columns, x, load, limit, side.weight, side.upper))
    if shared and side.dual:
        least = work.ranks.min(np.where(A.column_lengths() > 0, x, np.inf))
        np.copyto(x, least, where=least < np.inf)
        load = A.times(x)
    return load


def cover(side: Side, x: Vector, activity: Vector, score: Vector, slack: float, evenly: bool = False) -> Vector:
    """Change x in place until A x ≥ limit × (1 − slack), given activity = A x. Returns the new A x.

    Short constraints get the variables of least `score`, or `evenly` a share from all that they use.
    """
    A, work = side.A, side.A.work
    shared = work.ranks.size > 1
    need = _own_need(side, x, activity) if shared and not side.dual else side.limit

    def top_up(activity: Vector) -> None:
        work.count(
            _repair.top_up(A.columns, A.rows, x, activity, need, 1 - slack, side.weight, score, side.upper, side.price)
        )

    if A.nnz:
        if evenly:
            work.count(_repair.grow(A.rows, x, activity, need, side.upper))
            activity = A.times(x)
        top_up(activity)
        work.count(_repair.trim(A.columns, x, activity, need))
        # Trimming subtracts, which can cancel. What is promised rests on a fresh product and on additions.
        activity = A.times(x)
        top_up(activity)
    if shared and side.dual:
        x[:] = work.ranks.max(x * (A.nnz > 0))
        activity = A.times(x)
    return activity


def _fractions(A: Matrix, weight: Vector) -> Vector:
    total = A.work.ranks.sum(weight)
    return np.divide(weight, total, out=np.zeros(len(total)), where=total > 0)


def _shares(A: Matrix, activity: Vector, limit: Vector, able: np.ndarray | bool = True) -> Vector:
    """This rank's fraction of each constraint: by its activity, or evenly among the `able` where there is none."""
    crumb = 1e-12 * np.where(np.isinf(limit), 1, np.abs(limit))
    return _fractions(A, (activity + crumb * (A.T.column_lengths() > 0)) * able)


def _own_need(side: Side, x: Vector, activity: Vector) -> Vector:
    """This rank's part of each limit. A deficit goes only to ranks whose bounds let them make it up."""
    A, ranks = side.A, side.A.work.ranks
    total = ranks.sum(activity)
    deficit = np.maximum(side.limit - total, 0)
    if side.upper is None:
        part = _shares(A, activity, side.limit)
    else:
        room = A.times(side.upper - x)
        part = _shares(A, activity, side.limit, room >= deficit)
        part = np.where(ranks.max(part) > 0, part, _fractions(A, np.minimum(room, deficit)))
    return np.where(deficit > 0, activity + deficit * part, side.limit * _fractions(A, activity))


def tidy(values: Vector, upper: Vector | None = None) -> Vector:
    """A finite copy within [0, upper]."""
    return _repair.tidy(np.ascontiguousarray(values), upper)


def scores(cost: Vector, earned: Vector) -> Vector:
    """What topping up with each variable would really cost, once trimming has recovered what it can."""
    return _repair.scores(cost, earned, _UNRECOVERED)
