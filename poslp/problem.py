"""What goes in: a positive LP, checked and copied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.matrix import Matrix
from poslp.matrix.inputs import as_matrix, as_vector, warn_if_reordered
from poslp.parallel.job import ends_job_on_error

Kind = Literal["packing", "covering", "mixed"]
Sense = Literal["min", "max", "lambda"]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Optimise c·x (or λ) such that P x ≤ p (or λ p), C x ≥ q and lower ≤ x ≤ upper.

    Build one with `packing`, `covering`, `mixed`, `read`, `graphs` or `flows`. Only its names and `integer` are public.
    """

    kind: Kind
    sense: Sense
    P: Matrix
    p: Vector
    C: Matrix
    q: Vector
    c: Vector
    lower: Vector
    upper: Vector
    # A model file's objective is sign * (c·x) + offset, and results are reported in those terms.
    sign: float = 1.0
    offset: float = 0.0
    column_names: Sequence[Any] | None = None
    row_names: Sequence[Any] | None = None  # packing rows first
    notes: tuple[str, ...] = ()
    integer: Mask | None = None  # the variables that a model file marks

    def __post_init__(self) -> None:
        """Where every row is an equality or a range, one copy of the matrix serves both sides."""
        if self.P.nnz and self.C is not self.P and self.C.is_stored_like(self.P):
            object.__setattr__(self, "C", self.P)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.p) + len(self.q), len(self.c)

    @property
    def nnz(self) -> int:
        return self.P.nnz + self.C.nnz

    def begins_with(self, other: Problem, with_costs: bool = True) -> bool:
        """Whether the other's columns are the first of this one's; `with_costs`, at the same costs and bounds."""
        count = other.shape[1]
        if (len(self.p), len(self.q)) != (len(other.p), len(other.q)) or self.shape[1] < count:
            return False
        vectors = ((self.c, other.c), (self.lower, other.lower), (self.upper, other.upper)) if with_costs else ()
        matrices = ((self.P, other.P), (self.C, other.C))
        return all(np.array_equal(own[:count], theirs) for own, theirs in vectors) and not any(
            (own.to_scipy()[:, :count] != theirs.to_scipy()).nnz for own, theirs in matrices
        )

    def describe_row(self, j: int) -> str:
        """How messages refer to the row of `dual[j]`."""
        if self.row_names is not None:
            return f"row {self.row_names[j]}"
        if self.kind != "mixed":
            return f"row {j}"
        return f"packing row {j}" if j < len(self.p) else f"covering row {j - len(self.p)}"

    def describe_column(self, i: int) -> str:
        return f"variable {i if self.column_names is None else self.column_names[i]}"

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<{self.kind} problem: {rows:,} rows, {columns:,} columns, {self.nnz:,} non-zeros>"


@ends_job_on_error()
def packing(A: Any, b: Any = 1, c: Any = 1, *, lower: Any = 0, upper: Any = inf) -> Problem:
    """Maximise c·x such that A x ≤ b and lower ≤ x ≤ upper."""
    P = as_matrix("A", A)
    warn_if_reordered("A", A, {"b": b}, {"c": c, "lower": lower, "upper": upper})
    rows, columns = P.shape
    p = as_vector("b", b, rows, "row of A", may_be_infinite=True)
    gain = as_vector("c", c, columns, "column of A")
    no_rows = Matrix.empty(0, columns)
    return Problem("packing", "max", P, p, no_rows, np.zeros(0), gain, *_bounds(lower, upper, columns))


@ends_job_on_error()
def covering(A: Any, b: Any = 1, c: Any = 1, *, lower: Any = 0, upper: Any = inf) -> Problem:
    """Minimise c·x such that A x ≥ b and lower ≤ x ≤ upper."""
    C = as_matrix("A", A)
    warn_if_reordered("A", A, {"b": b}, {"c": c, "lower": lower, "upper": upper})
    rows, columns = C.shape
    q = as_vector("b", b, rows, "row of A")
    cost = as_vector("c", c, columns, "column of A")
    no_rows = Matrix.empty(0, columns)
    return Problem("covering", "min", no_rows, np.zeros(0), C, q, cost, *_bounds(lower, upper, columns))


@ends_job_on_error()
def mixed(
    P: Any,
    p: Any,
    C: Any,
    q: Any,
    *,
    minimize: Any = None,
    maximize: Any = None,
    lower: Any = 0,
    upper: Any = inf,
) -> Problem:
    """Minimise or maximise an objective such that P x ≤ p, C x ≥ q and lower ≤ x ≤ upper.

    With no objective, minimise λ such that P x ≤ λ p and C x ≥ q. State an equality as a row of both.
    """
    if minimize is not None and maximize is not None:
        raise ValueError("give minimize or maximize, not both")
    packs = as_matrix("P", P)
    covers = packs if C is P else as_matrix("C", C)
    by_column = {"minimize": minimize, "maximize": maximize, "lower": lower, "upper": upper}
    warn_if_reordered("P", P, {"p": p}, by_column)
    warn_if_reordered("C", C, {"q": q}, by_column)
    columns = packs.shape[1]
    if covers.shape[1] != columns:
        raise ValueError(f"P has shape {packs.shape} and C has shape {covers.shape}: their columns must agree")
    limit = as_vector("p", p, packs.shape[0], "row of P", may_be_infinite=True)
    demand = as_vector("q", q, covers.shape[0], "row of C")
    sense: Sense
    if minimize is not None:
        sense, c = "min", as_vector("minimize", minimize, columns, "column")
    elif maximize is not None:
        sense, c = "max", as_vector("maximize", maximize, columns, "column")
    else:
        sense, c = "lambda", np.zeros(columns)
    return Problem("mixed", sense, packs, limit, covers, demand, c, *_bounds(lower, upper, columns))


def _bounds(lower: Any, upper: Any, columns: int) -> tuple[Vector, Vector]:
    low = as_vector("lower", lower, columns, "column")
    high = as_vector("upper", upper, columns, "column", may_be_infinite=True)
    if not (np.isscalar(lower) and lower == 0) and (crossed := low > high).any():
        i = int(np.argmax(crossed))
        raise ValueError(f"lower[{i}] = {low[i]} is above upper[{i}] = {high[i]}")
    return low, high
