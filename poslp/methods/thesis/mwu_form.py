"""Any positive LP as the feasibility problems P x ≤ 1, C x ≥ 1 of chapter 4, one for each target value."""

import copy
import math

import numpy as np
from scipy import sparse

from poslp._core import inner
from poslp.arrays import Indices, Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP, Candidate

_TINY = 1e-100
_IN_USE = 0.1  # what a column in use adds to a row: with less, it hardly changes the row's weight
_LEAST_COVER = 0.5  # of what a covering row has: if the core leaves it less, the core gets all its columns


class Feasibility:
    """The packing rows are the LP's, its upper bounds, and the objective if it is minimised. The covering rows
    are the LP's, and the objective if it is maximised. Vectors over the rows follow that order.

    The matrices are built once. Right-hand sides and the target enter through a scale for each row.
    """

    def __init__(self, lp: LP) -> None:
        self.lp, self.maximising = lp, lp.sense == "max"
        # No optimum needs a variable above this.
        self._implied = lp.allowed if self.maximising else lp.useful
        self._is_dear = lp.c > 0
        self._reach = np.minimum(self._implied, lp.upper)
        capped = np.flatnonzero(lp.upper < self._implied)
        caps = sparse.csc_array((np.ones(len(capped)), (np.arange(len(capped)), capped)), (len(capped), len(lp.c)))
        packs, covers = [(lp.P.to_scipy(), lp.p), (caps, lp.upper[capped])], [(lp.C.to_scipy(), lp.q)]
        self.aimless = lp.sense != "lambda" and not lp.c.any()
        if lp.c.any():
            (covers if self.maximising else packs).append((sparse.csc_array(lp.c[None, :]), np.ones(1)))
        self.P, self.C = (self._stacked([block for block, _ in side]) for side in (packs, covers))
        self._scale = 1 / np.concatenate([limit for _, limit in packs + covers])
        self.split = split = self.P.shape[0]
        self._own = np.r_[: len(lp.p), split : split + len(lp.q)]
        last = len(self._scale) if self.maximising else split
        # The rows whose right-hand side is the target.
        self._aimed = slice(len(lp.p)) if lp.sense == "lambda" else slice(last - (not self.aimless), last)

    def _stacked(self, blocks: list[sparse.csc_array]) -> Matrix:
        A = sparse.csc_array(sparse.vstack([sparse.csc_array(block) for block in blocks], format="csc"))
        self.lp.work.count(A.nnz)
        return Matrix.from_scipy(A, self.lp.work)

    @property
    def nnz(self) -> int:
        return self.P.nnz + self.C.nnz

    def part(self, columns: Indices) -> "Feasibility":
        """With only these columns, for the runs. Candidates come from the whole."""
        part = copy.copy(self)
        part.P, part.C = self.P.take(None, columns), self.C.take(None, columns)
        part._implied, part._is_dear = self._implied[columns], self._is_dear[columns]
        return part

    def core(self, x: Vector, weights: Vector, scale: Vector, margin: float) -> Indices:
        """The columns in use, and those whose ratio Pᵀy / Cᵀz is within the margin of the usual one."""
        k = self.split
        a, b = self.P.T.times(weights[:k]), self.C.T.times(weights[k:])
        cover = self.C.times(x)
        share = x * np.maximum(self.P.column_extremes(scale[:k])[1], self.C.column_extremes(scale[k:])[1])
        kept = (share > _IN_USE) | (a * inner(b, x) <= (1 + margin) * b * inner(a, x))
        starved = ~(self.C.times(x * kept) > _LEAST_COVER * cover)
        return np.flatnonzero(kept | self.C.meets(starved) if starved.any() else kept)

    def opening(self) -> Candidate:
        """A pair whose repair brackets the optimum: every variable at its most, and the dearest covering row."""
        lp = self.lp
        y, z = np.zeros(len(lp.p)), np.zeros(len(lp.q))
        if not self.maximising:
            if lp.sense == "lambda":
                y = 1 / lp.p
            cost = lp.c + lp.P.T.times(y)
            with np.errstate(divide="ignore", over="ignore"):
                price = 1 / lp.C.row_peaks(1 / cost)
            dearest = np.argmax(price * lp.q)
            z[dearest] = price[dearest]
        return Candidate(self._reach, np.concatenate([y, z]))

    def best_possible(self, bound: float) -> float:
        """A proved bound as a target. It is 0 only if the columns that cost nothing reach every covering row."""
        lp = self.lp
        if bound > 0 or self.maximising:
            return max(bound, 0.0)
        free = lp.sense == "min" and lp.C.times((lp.c == 0).astype(float)).all()
        return 0.0 if free else _TINY  # the bound was lost in rounding against the lower bounds' cost

    def scale(self, target: float, room: float) -> Vector:
        """The row scales that ask for the value `target`, and allow the packing rows `room` times their limits.

        A target of 0 or infinity leaves the objective's row out.
        """
        scale = self._scale.copy()
        scale[self._aimed] *= 1 / target if target > 0 else 0
        scale[: self.split] /= room
        return scale

    def least_point(self, scale: Vector, target: float, K: float) -> Vector:
        """The start of line 2.

        A column with no packing entry starts where it deletes all its covering rows. One that the target
        cannot afford at all starts at 0, and stays there.
        """
        largest = self.P.column_extremes(scale[: self.split])[1]
        x = np.divide(1 / len(largest), largest, out=K * self._implied, where=largest > 0)
        if self._must_be_free(target):
            x[self._is_dear] = 0
        return x

    def _must_be_free(self, target: float) -> bool:
        return target == 0 and self.lp.sense == "min" and not self.aimless

    def product(self, x: Vector) -> Vector:
        return np.concatenate([self.P.times(x), self.C.times(x)])

    def extremes(self, product: Vector, scale: Vector) -> tuple[float, float]:
        """max P x and min C x."""
        activity, k = product * scale, self.split
        return float(activity[:k].max()), float(activity[k:].min(where=scale[k:] > 0, initial=math.inf))

    def ratio(self, product: Vector, weights: Vector, scale: Vector) -> float:
        """The mean of P x over the mean of C x, under these multipliers of the unscaled rows; nan if there is none."""
        share = np.divide(weights, scale, out=np.zeros(len(scale)), where=scale > 0)
        terms, k = share * scale * product, self.split
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(terms[:k].sum() / share[:k].sum() / (terms[k:].sum() / share[k:].sum()))

    def candidate(self, x: Vector, weights: Vector, target: float, doubt: float) -> Candidate:
        """The LP's point and multipliers, from an iterate and its weights y and z.

        z is scaled towards Cᵀz ≤ Pᵀy: to hold in every column, but to no more than `doubt` below where it holds on
        average over x. The few columns that this leaves are better mended one by one, as the repair does.
        """
        lp, k = self.lp, self.split
        a, b = self.P.T.times(weights[:k]), self.C.T.times(weights[k:])
        live, mean_b = (x > 0) & (b > 0), inner(b, x)
        if mean_b > 0:
            with np.errstate(over="ignore"):
                factor = max((a[live] / b[live]).min(), (1 - doubt) * inner(a, x) / mean_b)
            weights, b = np.concatenate([weights[:k], factor * weights[k:]]), factor * b
        if self.maximising:
            x = x / (self.P.times(x) * self._scale[:k]).max()
        else:
            x = np.minimum(x / (lp.C.times(x) / lp.q).min(), self._reach)
        own = weights[self._own]
        if lp.sense == "lambda":
            return Candidate(x, own)
        price = weights[self._aimed].sum()
        if self._must_be_free(target):
            price = ((b - a)[lp.c > 0] / lp.c[lp.c > 0]).max()
        dual = own / price if price > 1e-150 * own.max() else np.zeros(len(own))
        return Candidate(x, dual, None if lp.pure else own)
