"""The positive problem of a model that is positive as it stands. `chain` has the rewrites for any other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask, Vector
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.problem import Problem, covering, mixed, packing
from poslp.result import Layout, Result
from poslp.rewrite.refusal import Refusal, both_signs


class _Picked(Sequence[Any]):
    """Some of the names, which are looked up when they are asked for."""

    def __init__(self, names: Sequence[Any], places: Indices) -> None:
        self._names, self._places = names, places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, at: Any) -> Any:
        return self._names[int(self._places[at])]


class Translation:
    """A row whose entries are all negative is negated, and so is such an objective. A side of a row that x ≥ 0
    already satisfies is dropped. If the model has `rows_as_bounds`, a row with one entry becomes a bound.
    The problem may share memory with the model. It `is_exact` if its numbers are the model's own, but for their signs.
    """

    def __init__(self, lp: Model) -> None:
        self.lp = lp  # which is `checked`
        self._A, self._is_negated = lp.A, self._negated_costs()
        self.turn = turn = self._orientations()
        low, high = np.where(turn > 0, lp.low, -lp.high), np.where(turn > 0, lp.high, -lp.low)
        self.lower, self.upper = lower, upper = lp.lower.copy(), lp.upper.copy()
        self._bounding: list[Indices] = []
        self.has_divided = False  # with a rounding
        restated = high < 0
        if lp.rows_as_bounds:
            self._absorb(low, high, lower, upper)
        if (lower < 0).any():
            i = int(np.argmax(lower < 0))
            raise Refusal(f"variable {lp.column_names[i]} may be negative: its lower bound is {lower[i]:g}")
        # What no x ≥ 0 can satisfy is stated as a contradiction in positive terms, so that a solve proves it.
        if is_restated := restated.any():
            low, high = np.where(high < 0, np.maximum(low, -high), low), np.maximum(high, 0)
        self._sides, self._crossed = (low, high), (lower > upper).nonzero()[0]
        self.packs, self.covers = (high < np.inf).nonzero()[0], (low > 0).nonzero()[0]
        self.layout = self._layout(restated, len(self._crossed))
        self.is_exact = not (self.has_divided or is_restated or len(self._crossed))
        # With no cost, the problem is a packing if it can be one.
        self.maximises = lp.maximise != self._is_negated if lp.cost.any() else not len(self.covers) + len(self._crossed)

    @cached_property
    def problem(self) -> Problem:
        lp, (low, high), crossed, lower, upper = self.lp, self._sides, self._crossed, self.lower, self.upper
        C, q = self._positive(self.covers), low[self.covers]
        names: Sequence[Any] = _Picked(lp.row_names, self.layout.rows)
        if len(crossed):
            C = sparse.vstack([C, sparse.csr_array(sparse.identity(len(lower), format="csr"))[crossed]])
            q = np.append(q, np.maximum(lower, -upper)[crossed])
            names = [*names, *(f"lower bound of {lp.column_names[i]}" for i in crossed.tolist())]
            lower, upper = np.where(lower > upper, 0, lower), np.maximum(upper, 0)
        P, C = (Matrix.from_scipy(A) for A in (self._positive(self.packs), sparse.csr_array(C)))
        p, c = high[self.packs], np.abs(lp.cost)
        if self.maximises and not len(q):
            problem = packing(P, p, c, lower=lower, upper=upper)
        elif not self.maximises and not len(p):
            problem = covering(C, q, c, lower=lower, upper=upper)
        else:
            problem = mixed(P, p, C, q, **{"maximize" if self.maximises else "minimize": c}, lower=lower, upper=upper)
        sign = 1.0 if self.maximises == lp.maximise else -1.0
        return replace(problem, sign=sign, offset=lp.offset, row_names=names, column_names=lp.column_names)

    def _layout(self, restated: Mask, crossed: int) -> Layout:
        """The covering side of a restated row, and the rows that are made of crossed bounds, stand for none."""
        rows = np.concatenate([self.packs, self.covers])
        signs = np.concatenate([np.full(len(self.packs), -1.0), np.where(restated[self.covers], 0.0, 1.0)])
        return Layout(rows, self.lp.goal * self.turn[rows] * signs, len(rows) + crossed)

    def _positive(self, rows: Indices) -> sparse.csr_array:
        if len(rows) == len(self.turn) and (self.turn > 0).all():
            return self._A
        part = self._A[rows]
        np.abs(part.data, out=part.data)
        return part

    def _orientations(self) -> Vector:
        A = self._A
        before = (A.data < 0).nonzero()[0].searchsorted(A.indptr)
        negatives = before[1:] - before[:-1]
        both = (
            (negatives > 0)
            & (negatives < A.indptr[1:] - A.indptr[:-1])
            & (np.isfinite(self.lp.low) | np.isfinite(self.lp.high))
        )
        if both.any():
            raise Refusal(both_signs(self.lp, int(np.argmax(both))))
        return np.where(negatives > 0, -1.0, 1.0)

    def _absorb(self, low: Vector, high: Vector, lower: Vector, upper: Vector) -> None:
        """Move the rows with one entry into the bounds, and note for each bound the row that set it."""
        A = self._A
        rows = np.flatnonzero(np.diff(A.indptr) == 1)
        column, size = A.indices[A.indptr[rows]], np.abs(A.data[A.indptr[rows]])
        for limit, bound, tighter, none in ((low, lower, np.maximum, -np.inf), (high, upper, np.minimum, np.inf)):
            implied = limit[rows] / size
            self.has_divided |= not ((np.frexp(size)[0] == 0.5) | (limit[rows] == 0) | np.isinf(limit[rows])).all()
            tighter.at(bound, column, implied)
            setting = (implied == bound[column]) & np.isfinite(implied)
            self._bounding.append(rows[setting][np.unique(column[setting], return_index=True)[1]])
            limit[rows] = none

    def _negated_costs(self) -> bool:
        cost, names = self.lp.cost, self.lp.column_names
        if (negated := bool(cost.min(initial=0) < 0)) and cost.max() > 0:
            raise Refusal(
                f"the objective has costs of both signs: {cost.max():g} for {names[int(cost.argmax())]} "
                f"and {cost.min():g} for {names[int(cost.argmin())]}"
            )
        return negated

    def marginals(self, result: Result) -> tuple[Vector, Vector]:
        """How the model's objective changes with each row's right-hand side, and each reduced cost."""
        A, direction = self._A, self.lp.goal
        rows = self.layout.by_row(result.dual, A.shape[0])
        reduced = self.lp.cost - Matrix.signed(A).T.times(rows)
        for side, bounding in zip((1, -1), self._bounding, strict=False):
            column = A.indices[A.indptr[bounding]]
            held = np.where(side * direction * reduced[column] > 0, reduced[column], 0)
            rows[bounding] += held / A.data[A.indptr[bounding]]
            reduced[column] -= held
        return rows + 0.0, reduced
