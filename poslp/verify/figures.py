"""The checks of a result's vectors and figures that are the same for every kind of problem."""

from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.result import Result

ROUNDING = 1e-12  # relative: what a figure may be off by
UNDERFLOW = 1e-300  # more than any sum can lose to products that underflow
CANCELLED_SHARE = 1e-4  # of the terms that cancel in an optimum: what an exact result's gap is relative to


def vector(name: str, values: Any, length: int, signed: bool = False) -> Vector:
    array = np.asarray(values, dtype=np.float64)
    if array.shape != (length,):
        raise VerificationError(f"{name} has shape {array.shape}, but the problem needs {length} entries")
    if (at := first(~np.isfinite(array) | ((array < 0) & (not signed)))) is not None:
        raise VerificationError(f"{name}[{at}] is {array[at]}, but must be finite{' and not negative' * (not signed)}")
    return array


def first(wrong: np.ndarray) -> int | None:
    return int(np.argmax(wrong)) if wrong.any() else None


def same(name: str, claimed: float, actual: float, tolerance: float) -> None:
    if claimed != actual and not (np.isfinite(actual) and abs(claimed - actual) <= tolerance + UNDERFLOW):
        raise VerificationError(f"{name} is given as {claimed}, but comes to {actual}")


def gap_of(result: Result, goal: float, cancelled: float) -> float:
    """`goal` is 1 for a minimum, and else −1. `cancelled` is the size of the terms that may cancel in the optimum."""
    objective, bound = result.objective, result.bound
    small, large = sorted([abs(objective), abs(bound)])
    if result._integer is not None and result.violation:
        return np.inf
    if goal * objective <= goal * bound:
        return 0.0
    if small < CANCELLED_SHARE * cancelled:
        return abs(objective - bound) / (CANCELLED_SHARE * cancelled)
    return large / small - 1 if np.sign(objective) == np.sign(bound) and np.isfinite(bound) else np.inf


def proof_of(result: Result) -> str:
    return "dual" if result._certificate is None else "the certificate"


def check_solved(result: Result, gap: float, violation: float) -> None:
    for name, figure in (("gap", gap), ("violation", violation)):
        if result.status == "solved" and not figure <= result._eps:
            raise VerificationError(f"status is solved, but {name} {figure} is above eps {result._eps}")
