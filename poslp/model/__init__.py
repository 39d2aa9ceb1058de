"""A linear model as the caller wrote it, with numbers of any sign. Pickles name this module."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from poslp.arrays import Mask, Vector


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Minimise or maximise cost·x + offset such that low ≤ A x ≤ high and lower ≤ x ≤ upper.

    It comes from `read` or from an interface. Only its names and `integer` are public.
    """

    cost: Vector
    A: Any  # sparse; by rows once it is `checked`
    low: Vector
    high: Vector
    lower: Vector
    upper: Vector
    row_names: Sequence[Any]
    column_names: Sequence[Any]
    maximise: bool = False
    offset: float = 0.0
    integer: Mask | None = None  # the variables that the caller has marked
    # Modelling tools write bounds as rows. If such a model is positive, a result's `dual` leaves those rows out.
    rows_as_bounds: bool = False
    notes: tuple[str, ...] = ()
    # What has been worked out from the other fields, such as the rewrites. No copy or pickle has it.
    derived: dict[str, Any] = field(default_factory=dict, init=False)

    kind: ClassVar[str] = "mixed"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "derived"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, derived={})

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.low), len(self.cost)

    @property
    def nnz(self) -> int:
        return self.A.nnz

    @property
    def marked(self) -> Mask:
        return np.zeros(len(self.cost), bool) if self.integer is None else self.integer

    @property
    def goal(self) -> float:
        """The factor that makes the objective one to minimise."""
        return -1.0 if self.maximise else 1.0

    def as_minimum(self) -> Model:
        return replace(self, cost=self.goal * self.cost, offset=self.goal * self.offset, maximise=False)

    def checked(self) -> Model:
        """With its matrix by rows, if all its numbers make sense. The matrix is copied only if it has to change."""
        A = canonical(self.A)
        if not np.isfinite(A.data).all():
            k = int(np.argmin(np.isfinite(A.data)))
            row, column = (
                self.row_names[int(np.searchsorted(A.indptr, k, "right")) - 1],
                self.column_names[A.indices[k]],
            )
            raise ValueError(f"the coefficient of {column} in row {row} is {A.data[k]}, but must be finite")
        for what, values, good, names in (
            ("cost of", self.cost, np.isfinite(self.cost), self.column_names),
            ("lower bound of", self.lower, self.lower < np.inf, self.column_names),
            ("upper bound of", self.upper, self.upper > -np.inf, self.column_names),
            ("right-hand side of row", self.low, self.low < np.inf, self.row_names),
            ("right-hand side of row", self.high, self.high > -np.inf, self.row_names),
        ):
            if not good.all():
                at = int(np.argmin(good))
                raise ValueError(f"the {what} {names[at]} is {values[at]}")
        return self if A is self.A else replace(self, A=A)

    def describe_row(self, j: int) -> str:
        return f"row {self.row_names[j]}"

    def describe_column(self, i: int) -> str:
        return f"variable {self.column_names[i]}"

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<{self.kind} problem: {rows:,} rows, {columns:,} columns, {self.nnz:,} non-zeros>"


def canonical(A: Any) -> sparse.csr_array:
    """By rows, with no zeros and no duplicates. It is copied only if it has to change."""
    if not (isinstance(A, sparse.csr_array) and A.dtype == np.float64):
        A = sparse.csr_array(A, dtype=np.float64)
    is_plain = all(each.flags.c_contiguous and each.flags.aligned for each in (A.data, A.indices, A.indptr))
    if not (is_plain and A.has_canonical_format and A.data.all()):
        A = A.copy()
        A.sum_duplicates()
        A.eliminate_zeros()
    return A
