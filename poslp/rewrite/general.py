"""A general LP, and its translation if it is positive as it stands. `chain` has the rewrites for any other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask, Vector
from poslp.errors import not_positive
from poslp.matrix import Matrix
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
    integer: Mask | None = None  # the variables that a rewrite must keep whole

    @property
    def marked(self) -> Mask:
        return np.zeros(len(self.cost), bool) if self.integer is None else self.integer

    def has_whole_optimum(self) -> bool:
        """Whether cost·x is a whole number at some optimum, with the marked variables whole.

        A variable that is not marked may count, as a makespan does, if the marked ones leave it a whole range.
        """
        loose = (self.cost != 0) & ~self.marked
        if self.integer is None or (self.cost % 1).any():
            return False
        rows = np.flatnonzero(abs(self.A) @ loose.astype(float))
        A = self.A[rows]
        unmarked = ~self.marked[A.indices]
        limits = np.concatenate([self.low[rows], self.high[rows], self.lower[loose], self.upper[loose]])
        is_alone = np.count_nonzero(unmarked) == len(rows) and (np.abs(A.data[unmarked]) == 1).all()
        return bool(is_alone and not (A.data % 1).any() and (limits == np.floor(limits)).all())

    def is_crossed(self) -> bool:
        return bool((self.lower > self.upper).any() or (self.low > self.high).any())


def canonical(A: Any) -> sparse.csr_array:
    """By rows, with no zeros and no duplicates. It is copied only if it has to change."""
    A = sparse.csr_array(A, dtype=np.float64)
    is_plain = all(each.flags.c_contiguous and each.flags.aligned for each in (A.data, A.indices, A.indptr))
    if not (is_plain and A.has_canonical_format and A.data.all()):
        A = A.copy()
        A.sum_duplicates()
        A.eliminate_zeros()
    return A


def both_signs(lp: GeneralLP, j: int) -> str:
    """What a refusal says of row j."""
    row = slice(*lp.A.indptr[j : j + 2])
    data, columns = lp.A.data[row], lp.A.indices[row]
    plus, minus = (lp.column_names[int(columns[k])] for k in (data.argmax(), data.argmin()))
    signed = f"{data.max():g} for {plus} and {data.min():g} for {minus}"
    return f"row {lp.row_names[j]} has coefficients of both signs: {signed}"


class Translation:
    """A row whose entries are all negative is negated, and so is such an objective. A side of a row that x ≥ 0
    already satisfies is dropped. With `absorb`, a row with one entry becomes a bound, as modelling tools need.
    The problem may share memory with the LP.
    """

    def __init__(self, lp: GeneralLP, absorb: bool = False) -> None:
        self.lp = lp
        self._A = canonical(lp.A)
        self._check_numbers()
        self.turn = turn = self._orientations()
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
        self.packs, self.covers = np.flatnonzero(high < np.inf), np.flatnonzero(low > 0)
        C, q = self._positive(self.covers), low[self.covers]
        names = [lp.row_names[j] for j in (*self.packs.tolist(), *self.covers.tolist())]
        if len(crossed):
            C = sparse.vstack([C, sparse.csr_array(sparse.identity(len(lower), format="csr"))[crossed]])
            q = np.append(q, np.maximum(lower, -upper)[crossed])
            names += [f"lower bound of {lp.column_names[i]}" for i in crossed.tolist()]
            lower[crossed], upper[crossed] = 0, np.maximum(upper[crossed], 0)
        P, C = (Matrix.from_scipy(A) for A in (self._positive(self.packs), sparse.csr_array(C)))
        problem = self._pose(P, high[self.packs], C, q, {"lower": lower, "upper": upper})
        self.problem = replace(problem, offset=lp.offset, row_names=names, column_names=lp.column_names)

    def _positive(self, rows: Indices) -> sparse.csr_array:
        if len(rows) == len(self.turn) and (self.turn > 0).all():
            return self._A
        part = self._A[rows]
        np.abs(part.data, out=part.data)
        return part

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
        negatives = np.diff(np.searchsorted(np.flatnonzero(A.data < 0), A.indptr))
        both = (
            (negatives > 0) & (negatives < np.diff(A.indptr)) & (np.isfinite(self.lp.low) | np.isfinite(self.lp.high))
        )
        if both.any():
            raise not_positive(both_signs(replace(self.lp, A=A), int(np.argmax(both))))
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
        return replace(problem, sign=-1.0 if negated else 1.0)

    def marginals(self, result: Result) -> tuple[Vector, Vector]:
        """How the general LP's objective changes with each row's right-hand side, and each reduced cost."""
        A, top = self._A, len(self.packs)
        rows = np.zeros(A.shape[0])
        rows[self.covers] = result.dual[top : top + len(self.covers)]
        rows[self.packs] -= result.dual[:top]
        direction = -1.0 if self.lp.maximise else 1.0
        rows *= direction * self.turn
        reduced = self.lp.cost - A.T @ rows
        for side, bounding in zip((1, -1), self._bounding, strict=False):
            column = A.indices[A.indptr[bounding]]
            held = np.where(side * direction * reduced[column] > 0, reduced[column], 0)
            rows[bounding] += held / A.data[A.indptr[bounding]]
            reduced[column] -= held
        return rows + 0.0, reduced
