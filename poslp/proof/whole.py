"""The part of `verify` that concerns whole numbers."""

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.problem import Problem

TOLERANCE = 1e-9  # of its right-hand side, for a row whose data are not whole


def fraction(x: Vector, whole: Mask) -> float:
    """The most by which a variable that must be whole is not."""
    return float(np.abs(x[whole] - np.rint(x[whole])).max(initial=0))


def has_whole_values(problem: Problem, whole: Mask) -> bool:
    """Whether c·x, or λ, is a whole number at every point whose marked variables are."""
    if problem.sense != "lambda":
        return not (np.mod(problem.c, 1).any() or problem.c[~whole].any())
    P, limited = problem.P.to_scipy(), np.isfinite(problem.p)
    counted = P.T @ limited.astype(float) > 0
    return bool(np.isin(problem.p[limited], (0, 1)).all() and not np.mod(P.data, 1).any() and whole[counted].all())
