"""Reads from a nearly optimal pair which variables belong on a bound."""

import numpy as np

from poslp.arrays import TINY, Mask, Vector, count
from poslp.simplex.form import SimplexForm

_DECAYED = 1e-6  # of the largest: a multiplier below this is a slack row's, on its way to 0, and not part of their mean
_NO_PULL = 1e-8  # of that mean: a row is not held by less, however tight it is


def make_complementary(form: SimplexForm, v: Vector, d: Vector) -> Mask:
    """Change the point v and its reduced costs d until each variable has d = 0, or is on the bound that d points to.

    Of its distance from that bound and its d, each beside what is typical, the smaller becomes 0. Returns the
    variables that want to be basic: the columns that are off their bounds, and the slacks whose d is 0.
    """
    columns, rows = slice(form.width), slice(form.width, None)
    bound, pull = np.where(d > 0, form.lower, form.upper), np.abs(d)
    distance = np.abs(v - bound)
    distance[columns] /= _mean_above(v[columns], 0)
    pull[rows] /= _mean_above(pull[rows], _DECAYED * pull[rows].max(initial=0))
    held = distance < pull
    held[rows] &= pull[rows] > _NO_PULL
    v[held] = bound[held]
    free = ~held & (form.lower < form.upper)
    d[free] = 0
    free[columns] &= (form.lower[columns] < v[columns]) & (v[columns] < form.upper[columns])
    return free


def tight_rows(multipliers: Vector) -> int:
    pull = np.abs(multipliers)
    return count(pull > _DECAYED * pull.max(initial=0))


def _mean_above(values: Vector, least: float) -> float:
    return float(values.sum()) / max(count(values > least), 1) + TINY
