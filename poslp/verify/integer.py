"""The recheck's own rules for whole numbers."""

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.problem import Problem

TOLERANCE = 1e-9  # of its right-hand side, for a row whose data are not whole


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


def has_whole_optimum(lp: Model) -> bool:
    """Whether the costs are whole, and each variable with one is marked, or has a whole range once those are fixed."""
    if lp.integer is None or np.mod(lp.cost, 1).any():
        return False
    A, loose = lp.A.tocoo(), (lp.cost != 0) & ~lp.integer
    rows = np.isin(np.arange(A.shape[0]), A.row[loose[A.col]])
    weight = np.bincount(A.row, np.abs(A.data) * ~lp.integer[A.col], len(rows))  # of the variables that are not marked
    numbers = np.concatenate([A.data[rows[A.row]], lp.low[rows], lp.high[rows], lp.lower[loose], lp.upper[loose]])
    return bool((weight[rows] == 1).all() and (numbers == np.rint(numbers)).all())
