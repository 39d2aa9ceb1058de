"""The one translation from a general LP to a positive one, for `linprog`, model files and modelling tools."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector
from poslp.errors import not_positive
from poslp.problem import Problem, covering, mixed, packing
from poslp.result import Result


@dataclass(frozen=True, eq=False)
class GeneralLP:
    """Minimise or maximise cost·x + offset such that low ≤ A x ≤ high and lower ≤ x ≤ upper."""

    cost: Vector
    A: Any  # sparse
    low: Vector
    high: Vector
    lower: Vector
    upper: Vector
    row_names: Sequence[Any]
    column_names: Sequence[Any]
    maximise: bool = False
    offset: float = 0.0


class Translation:
    """A row whose entries are all negative is negated, and so is such an objective. A side of a row that x ≥ 0
    already satisfies is dropped. With `absorb`, a row with one entry becomes a bound, as modelling tools need.
    """

    def __init__(self, lp: GeneralLP, absorb: bool = False) -> None:
        self.lp = lp
        self._A = A = sparse.csr_array(lp.A, dtype=np.float64, copy=True)
        A.sum_duplicates()
        A.eliminate_zeros()
        self._check_numbers()
        self._turn = turn = self._orientations()
        low, high = np.where(turn > 0, lp.low, -lp.high), np.where(turn > 0, lp.high, -lp.low)
        lower, upper = lp.lower.copy(), lp.upper.copy()
        self._bounding: list[Indices] = []
        if absorb:
            self._absorb(low, high, lower, upper)
        if (lower < 0).any():
            i = int(np.argmax(lower < 0))
            raise not_positive(f"variable {lp.column_names[i]} may be negative: its lower bound is {lower[i]:g}")
        # What no x ≥ 0 can satisfy is stated as a contradiction in positive terms, so that a solve proves it.
        low, high = np.where(high < 0, np.maximum(low, -high), low), np.maximum(high, 0)
        crossed = np.flatnonzero(lower > upper)
        self._packs, self._covers = np.flatnonzero(high < np.inf), np.flatnonzero(low > 0)
        C, q = abs(A[self._covers]), low[self._covers]
        names = [lp.row_names[j] for j in (*self._packs.tolist(), *self._covers.tolist())]
        if len(crossed):
            C = sparse.vstack([C, sparse.csr_array(sparse.identity(len(lower), format="csr"))[crossed]])
            q = np.append(q, np.maximum(lower, -upper)[crossed])
            names += [f"lower bound of {lp.column_names[i]}" for i in crossed.tolist()]
            lower[crossed], upper[crossed] = 0, np.maximum(upper[crossed], 0)
        problem = self._pose(abs(A[self._packs]), high[self._packs], C, q, {"lower": lower, "upper": upper})
        self.problem = dataclasses.replace(problem, offset=lp.offset, row_names=names, column_names=lp.column_names)

    def _entry(self, k: int) -> tuple[Any, Any]:
        row = int(np.searchsorted(self._A.indptr, k, side="right")) - 1
        return self.lp.row_names[row], self.lp.column_names[self._A.indices[k]]

    def _check_numbers(self) -> None:
        lp, data = self.lp, self._A.data
        if not np.isfinite(data).all():
            k = int(np.argmin(np.isfinite(data)))
            row, column = self._entry(k)
            raise ValueError(f"the coefficient of {column} in row {row} is {data[k]}, but must be finite")
        for what, values, good, names in (
            ("cost of", lp.cost, np.isfinite(lp.cost), lp.column_names),
            ("lower bound of", lp.lower, lp.lower < np.inf, lp.column_names),
            ("upper bound of", lp.upper, lp.upper > -np.inf, lp.column_names),
            ("right-hand side of row", lp.low, lp.low < np.inf, lp.row_names),
            ("right-hand side of row", lp.high, lp.high > -np.inf, lp.row_names),
        ):
            if not good.all():
                at = int(np.argmin(good))
                raise ValueError(f"the {what} {names[at]} is {values[at]}")

    def _orientations(self) -> Vector:
        A = self._A
        negatives = np.diff(np.concatenate([[0], np.cumsum(A.data < 0)])[A.indptr])
        both = (
            (negatives > 0) & (negatives < np.diff(A.indptr)) & (np.isfinite(self.lp.low) | np.isfinite(self.lp.high))
        )
        if both.any():
            j = int(np.argmax(both))
            data = A.data[A.indptr[j] : A.indptr[j + 1]]
            plus, minus = (self._entry(A.indptr[j] + k)[1] for k in (data.argmax(), data.argmin()))
            raise not_positive(
                f"row {self.lp.row_names[j]} has coefficients of both signs: "
                f"{data.max():g} for {plus} and {data.min():g} for {minus}"
            )
        return np.where(negatives > 0, -1.0, 1.0)

    def _absorb(self, low: Vector, high: Vector, lower: Vector, upper: Vector) -> None:
        """Move the rows with one entry into the bounds, and note for each bound the row that set it."""
        A = self._A
        rows = np.flatnonzero(np.diff(A.indptr) == 1)
        column, size = A.indices[A.indptr[rows]], np.abs(A.data[A.indptr[rows]])
        for limit, bound, tighter, none in ((low, lower, np.maximum, -np.inf), (high, upper, np.minimum, np.inf)):
            implied = limit[rows] / size
            tighter.at(bound, column, implied)
            setting = (implied == bound[column]) & np.isfinite(implied)
            self._bounding.append(rows[setting][np.unique(column[setting], return_index=True)[1]])
            limit[rows] = none

    def _pose(self, P: Any, p: Vector, C: Any, q: Vector, bounds: dict[str, Vector]) -> Problem:
        lp, cost = self.lp, self.lp.cost
        negated = bool((cost < 0).any())
        if negated and (cost > 0).any():
            raise not_positive(
                f"the objective has costs of both signs: {cost.max():g} for {lp.column_names[int(cost.argmax())]} "
                f"and {cost.min():g} for {lp.column_names[int(cost.argmin())]}"
            )
        if not cost.any():
            negated = lp.maximise != (len(q) == 0)
        maximise, c = lp.maximise != negated, np.abs(cost)
        if maximise and not len(q):
            problem = packing(P, p, c, **bounds)
        elif not maximise and not len(p):
            problem = covering(C, q, c, **bounds)
        else:
            problem = mixed(P, p, C, q, **{"maximize" if maximise else "minimize": c}, **bounds)
        return dataclasses.replace(problem, sign=-1.0 if negated else 1.0)

    def marginals(self, result: Result) -> tuple[Vector, Vector]:
        """How the general LP's objective changes with each row's right-hand side, and each reduced cost."""
        A, top = self._A, len(self._packs)
        rows = np.zeros(A.shape[0])
        rows[self._covers] = result.dual[top : top + len(self._covers)]
        rows[self._packs] -= result.dual[:top]
        direction = -1.0 if self.lp.maximise else 1.0
        rows *= direction * self._turn
        reduced = self.lp.cost - A.T @ rows
        for side, bounding in zip((1, -1), self._bounding, strict=False):
            column = A.indices[A.indptr[bounding]]
            held = np.where(side * direction * reduced[column] > 0, reduced[column], 0)
            rows[bounding] += held / A.data[A.indptr[bounding]]
            reduced[column] -= held
        return rows + 0.0, reduced
