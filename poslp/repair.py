"""Turns a nearly feasible point into a feasible one close by, on either side of an LP.

Dividing the whole point by its worst constraint would waste most of a method's work, so the moves are local.
"""

from typing import NamedTuple

import numpy as np

from poslp import _repair
from poslp.arrays import Vector
from poslp.matrix import Matrix


class Side(NamedTuple):
    """A x against `limit`, for 0 ≤ x ≤ upper with objective weight·x. None stands for infinity."""

    A: Matrix
    limit: Vector  # with the rounding margin already in it
    weight: Vector
    upper: Vector | None = None
    price: Vector | None = None  # a constraint may be violated at this cost a unit


def margin(A: Matrix) -> float:
    """A relative distance from the right-hand side that A @ x keeps in any order of summation."""
    longest = A.work.ranks.sum(float(A.T.column_lengths().max(initial=0)))
    return (longest + 32) * 2.0**-50


def pack(side: Side, x: Vector, load: Vector) -> Vector:
    """Change x in place until A x ≤ limit, given load = A x. Returns the new A x."""
    A, work = side.A, side.A.work
    if A.nnz:
        read = _repair.shrink(A.rows, x, load, side.limit, side.weight, side.price)
        if read:
            load = A.times(x)
        work.entries += read + _repair.fill(A.columns, x, load, side.limit, side.weight, side.upper)
    return load


def cover(side: Side, x: Vector, activity: Vector, score: Vector, slack: float, evenly: bool = False) -> Vector:
    """Change x in place until A x ≥ limit × (1 − slack), given activity = A x. Returns the new A x.

    Short constraints get the variables of least `score`, or `evenly` a share from all that they use.
    """
    A, work = side.A, side.A.work
    if not A.nnz:
        return activity

    def top_up(activity: Vector) -> None:
        work.entries += _repair.top_up(
            A.columns, A.rows, x, activity, side.limit, 1 - slack, side.weight, score, side.upper, side.price
        )

    if evenly:
        work.entries += _repair.grow(A.rows, x, activity, side.limit, side.upper)
        activity = A.times(x)
    top_up(activity)
    work.entries += _repair.trim(A.columns, x, activity, side.limit)
    # Trimming subtracts, which can cancel. What is promised rests on a fresh product and on additions.
    activity = A.times(x)
    top_up(activity)
    return activity


def tidy(values: Vector, upper: Vector | None = None) -> Vector:
    """A finite copy within [0, upper]."""
    values = np.fmax(values, 0.0)
    if values.max(initial=0) == np.inf:
        values[np.isinf(values)] = 0
    return values if upper is None else np.minimum(values, upper, out=values)
