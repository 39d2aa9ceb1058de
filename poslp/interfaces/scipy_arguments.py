"""The arguments of SciPy's `linprog` and `milp`, as arrays and as options of `solve`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector
from poslp.matrix.inputs import real_array, signed_matrix, stacked

KINDS = ("continuous", "integer", "semi-continuous", "semi-integer")  # by their codes in `integrality`
_OPTIONS = {"disp": "verbose", "maxiter": "max_passes", "mip_rel_gap": "mip_gap"} | {
    name: name for name in ("eps", "exact", "time_limit", "max_passes", "threads", "seed", "schedule")
}


def options_of(options: Mapping[str, Any] | None, function: str, ignored: Sequence[str] = ()) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    given = {name: value for name, value in (options or {}).items() if value is not None}
    if unknown := [name for name in given if name not in _OPTIONS] + list(ignored):
        warnings.warn(f"poslp.{function} ignores {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    return {_OPTIONS[name]: value for name, value in given.items() if name in _OPTIONS}


class Numbered(Sequence[str]):
    """Names such as A_ub[3], made when they are asked for."""

    def __init__(self, *groups: tuple[str, int]) -> None:
        self.groups = groups

    def __len__(self) -> int:
        return sum(count for _, count in self.groups)

    def __getitem__(self, at: Any) -> Any:
        for name, count in self.groups:
            if at < count:
                return f"{name}[{at}]"
            at -= count
        raise IndexError(at)


def flat(name: str, values: Any) -> Vector:
    array = np.atleast_1d(real_array(name, values).astype(np.float64).squeeze())
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, but has shape {array.shape}")
    return array


def rows_of(kind: str, A: Any, b: Any, columns: int) -> tuple[Any, Vector]:
    absent = A is None or (not sparse.issparse(A) and (A := real_array(f"A_{kind}", A)).size == 0)
    matrix = np.zeros((0, columns)) if absent else signed_matrix(f"A_{kind}", A)
    limit = np.zeros(0) if b is None else flat(f"b_{kind}", b)
    if matrix.shape != (len(limit), columns):
        raise ValueError(
            f"A_{kind} has shape {matrix.shape}, but b_{kind} has {len(limit)} entries and c has {columns}"
        )
    return matrix, limit


def kinds_of(integrality: Any, columns: int) -> Indices:
    if integrality is None or not (codes := flat("integrality", integrality)).any():
        return np.zeros(columns, np.intp)
    if len(codes) not in (1, columns) or not set(codes.tolist()) <= set(range(len(KINDS))):
        raise ValueError(f"integrality must be 0, 1, 2 or 3, once or for each of the {columns} variables")
    return np.broadcast_to(codes.astype(np.intp), columns)


def bounds_of(bounds: Any, columns: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array([] if bounds is None else bounds, dtype=np.float64)  # None becomes NaN
        pairs = pairs.reshape(1, 2) if pairs.size == 2 else pairs if pairs.size else np.array([0, np.inf])
        lower, upper = np.broadcast_to(pairs, (columns, 2)).T
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be one (min, max) pair, or one for each of the {columns} variables") from None
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def constraints_of(constraints: Any, columns: int) -> tuple[sparse.csr_array, Vector, Vector]:
    """The matrix and its two sides, from a `LinearConstraint` or the arguments of one, or from several of those."""
    from scipy.optimize import LinearConstraint

    def as_one(given: Any) -> Any:
        return given if isinstance(given, LinearConstraint) else LinearConstraint(*given)

    try:
        try:
            is_one = isinstance(constraints, LinearConstraint) or (constraints is not None and len(constraints) == 3)
            listed = [as_one(constraints)] if is_one else [as_one(each) for each in constraints or ()]
        except (TypeError, ValueError):  # three things may also be three constraints
            listed = [as_one(each) for each in constraints]
    except (TypeError, ValueError) as error:
        raise ValueError(f"constraints must be a LinearConstraint, (A, lb, ub), or a list of those: {error}") from None
    matrices = [signed_matrix(f"constraints[{k}].A", each.A) for k, each in enumerate(listed)]
    for k, A in enumerate(matrices):
        if A.shape[1] != columns:
            raise ValueError(f"constraints[{k}].A has shape {A.shape}, but c has {columns} entries")
    A = stacked(matrices, columns)
    low, high = (np.concatenate([[], *(getattr(each, side) for each in listed)]) for side in ("lb", "ub"))
    return A, low, high
