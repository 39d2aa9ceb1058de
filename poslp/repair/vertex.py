"""Prepares a computed vertex for the judge, without moving it off the bounds that make it one.

Its rows are tight, so rounding leaves about half of them violated in the last place. Like any repair, this may fail.
"""

from collections.abc import Iterator

import numpy as np

from poslp.arrays import TINY, Vector
from poslp.matrix import Matrix
from poslp.matrix.rigorous import global_doubt
from poslp.presolve.shift import Shifted
from poslp.repair import moves

_GRID = 2.0**10  # sums of products of multiples of 1 / this are exact in any order, while they are ...
_EXACT_BELOW = 2.0**32  # ... below this
_NOISE = 4e-14  # relative: a value this near a bound or the grid is there but for rounding
_MOST_NUDGE = 1e-9  # relative: a variable that would have to move further is too small to mend its row


def points(shifted: Shifted, x: Vector) -> Iterator[Vector]:
    """The caller's x for a vertex of the shifted LP, in versions that differ from it more and more."""
    problem, lp = shifted.problem, shifted.lp
    x = np.where(x >= lp.upper * (1 - _NOISE), lp.upper, np.maximum(x, 0))
    x = shifted.restore(x)
    inside = (problem.lower < x) & (x < problem.upper)
    x[inside] = np.clip(snapped(x[inside]), problem.lower[inside], problem.upper[inside])
    A, limit, way = (lp.P, problem.p, -1.0) if lp.sense == "max" else (lp.C, problem.q, 1.0)
    lack = _lack(A, x, limit, way)
    if lack.any():
        share = lack / (A.times(x * inside) + TINY)
        nudge = A.pattern().column_extremes(np.where(share < _MOST_NUDGE, share, 0))[1]
        x = np.clip(x * (1 + way * nudge * inside), problem.lower, problem.upper)
    yield x
    # A row whose variables are all on their bounds, and which they miss by rounding, makes one more of them basic.
    lack = _lack(A, x, limit, way)
    aim = lack + np.minimum(lack, _MOST_NUDGE * limit)  # beyond the rounding, but not so far that the row is slack
    for highest in shifted.ceilings():
        room = highest - x if way > 0 else x - problem.lower
        move = moves.least_raise(A, aim, np.maximum(room, 0), np.where(inside, 0, lp.c + TINY))
        yield np.clip(x + way * move, problem.lower, problem.upper)


def _lack(A: Matrix, x: Vector, limit: Vector, way: float) -> Vector:
    """By how much each row must move this way to hold in any order of summation."""
    activity = A.times(x)
    rounded = (A.times(off_grid(x).astype(float)) > 0) | (activity > _EXACT_BELOW) if is_on_grid(A) else activity > 0
    lack = way * (limit - activity) + rounded * global_doubt(A) * activity
    return np.where(lack > 0, lack + np.spacing(activity), 0)


def snapped(values: Vector) -> Vector:
    nearest = np.round(values * _GRID) / _GRID
    return np.where(np.abs(values - nearest) <= _NOISE * np.abs(values), nearest, values)


def off_grid(values: Vector) -> np.ndarray:
    return (values * _GRID != np.floor(values * _GRID)) | (values > _EXACT_BELOW)


def is_on_grid(A: Matrix) -> bool:
    values = A.stored.value
    return values is None or not (off_grid(values[:1]).any() or off_grid(values).any())
