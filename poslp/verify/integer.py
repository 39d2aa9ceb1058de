"""The recheck's own rules for whole numbers."""

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.problem import Problem
from poslp.result import Result
from poslp.verify.figures import vector

# Relative: what an integer result's bound may be off by. Release 0.2.0 proved its bounds for rows that had no give.
BOUND_ROUNDING = 1e-10


def mask_of(result: Result, columns: int) -> Mask | None:
    return None if result._integer is None else vector("the integer mask", result._integer, columns) > 0


def fraction(x: Vector, integer: Mask) -> float:
    """The most by which a variable that must be whole is not."""
    return float(np.abs(x[integer] - np.rint(x[integer])).max(initial=0))


def has_whole_values(problem: Problem, integer: Mask) -> bool:
    """Whether c·x, or λ, is a whole number at every point whose marked variables are."""
    if problem.sense != "lambda":
        return not (np.mod(problem.c, 1).any() or problem.c[~integer].any())
    P, limited = problem.P.to_scipy(), np.isfinite(problem.p)
    counted = P.T @ limited.astype(float) > 0
    return bool(np.isin(problem.p[limited], (0, 1)).all() and not np.mod(P.data, 1).any() and integer[counted].all())
