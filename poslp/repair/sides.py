"""Makes a candidate feasible, on both sides of the LP. It is free to fail: the judge measures what comes out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Vector, count
from poslp.matrix.rigorous import global_rows_below
from poslp.presolve.lp import TIE, Candidate
from poslp.presolve.shift import Shifted
from poslp.repair import moves
from poslp.repair.balance import balance
from poslp.repair.sharing import Side

_MOST_USED = 0.5  # of the columns: with more in use, balancing for λ costs as much as the sweeps that it saves
_POINTS_PART = 0.5  # of the gap in λ, which the dual's repair shares
_DEAR_DUST = 0.01  # of eps: a margin that costs more than this is worth giving up


class Repair:
    """A point is repaired on the hard rows. To a dual the soft rows' multipliers are part of the costs: it is
    repaired on the hard rows', except where changing a soft one costs the bound less.
    """

    def __init__(self, shifted: Shifted, eps: float, row_margin: float = 0.0) -> None:
        """A part of a problem takes the `row_margin` of all of it."""
        self.shifted, self.eps = shifted, eps
        self.lp = lp = shifted.lp
        self.vectors = lp.vectors
        self.maximising = lp.sense == "max"
        self.hard, self.soft = (lp.P, lp.C) if self.maximising else (lp.C, lp.P)
        self.upper = lp.upper if lp.bounded else None
        self.row_margin = row_margin or moves.global_margin(self.hard)
        self.column_margin = moves.global_margin(lp.P.T) + moves.global_margin(lp.C.T)
        if self.maximising:
            self.limit = np.maximum(shifted.problem.p * (1 - self.row_margin) - lp.base_load, 0)
        else:
            self.limit = shifted.problem.q * (1 + self.row_margin) - lp.base_cover

    def pair(self, candidate: Candidate) -> tuple[Vector, Vector]:
        """The caller's x, and a dual."""
        x, dual = self.lp.work.both(*self._jobs(candidate), self.lp.nnz)
        return self.shifted.restore(x), dual

    def dual(self, x: Vector, dual: Vector) -> Vector:
        """The dual alone."""
        return self._jobs(Candidate(x, dual))[1]()

    def _jobs(self, candidate: Candidate) -> tuple[Callable[[], Vector], Callable[[], Vector]]:
        """The two sides' repairs. Each is guided by the other's slack, but they share nothing that changes."""
        lp = self.lp
        self.hard.lay_out()
        self.soft.lay_out()
        x, dual = lp.work.both(
            lambda: moves.tidy(candidate.x, self.upper),
            lambda: self.vectors.global_agreed(moves.tidy(candidate.dual)),
            lp.nnz,
        )
        hard, soft = lp.split(dual) if self.maximising else lp.split(dual)[::-1]
        cost = lp.c + self.soft.T.times(soft) if self.soft.nnz else lp.c
        if self.soft.nnz and self.vectors.is_serial:
            self._balance(x, dual)
        earned, activity = self.hard.T.times(hard), self.hard.times(x)
        if self.maximising:
            score = moves.scores(lp.p, self.vectors.global_row_sums(activity))
            return partial(self._packed, x, activity, cost), partial(self._dual_of_maximum, dual, cost, earned, score)
        score = moves.scores(cost, earned)
        return partial(self._covered, x, activity, score), partial(self._dual_of_minimum, dual, cost, earned)

    def _balance(self, x: Vector, dual: Vector) -> None:
        """For λ, the packing rows are soft beyond what the multipliers suggest."""
        lp, limit, allowed = self.lp, self.lp.p, self.eps
        if lp.sense == "lambda":
            if count(x > 0) > _MOST_USED * len(x):
                return
            limit, allowed = self._lambda_of(dual) * lp.p - lp.base_load, _POINTS_PART * self.eps
        balance(lp.P, limit, lp.C, lp.q, x, self.upper, allowed, self.maximising)

    def _lambda_of(self, dual: Vector) -> float:
        y, z = self.lp.split(dual)
        return (inner(self.lp.q, z) + inner(self.lp.base_load, y)) / (inner(self.lp.p, y) or np.inf)

    def farkas(self, multipliers: Vector) -> Vector:
        """A dual for the LP with no objective."""
        lp = self.lp
        dual = self.vectors.global_agreed(moves.tidy(multipliers))
        y, z = lp.split(dual)
        return self._pay_for_excess(dual, lp.P.T.times(y), lp.C.T.times(z), float(lp.sense != "lambda"))

    def extreme_points(self) -> list[Vector]:
        """Poor points that meet the hard rows if any point does: each variable at its least, or at all it can use."""
        problem = self.shifted.problem
        if self.maximising:
            return [problem.lower.copy()]
        alone = 1 / self.lp.C.column_extremes(1 / np.maximum(problem.q, TINY))[0]
        enough = np.clip(2 * alone, TINY, np.finfo(float).max)
        return [np.clip(enough, problem.lower, highest) for highest in self.shifted.ceilings()]

    def _packed(self, x: Vector, load: Vector, gain: Vector) -> Vector:
        if self.soft.nnz:
            gain = gain + self.soft.column_lengths()  # whatever covers is worth raising
        moves.pack(Side(self.lp.P, self.limit, gain, self.upper), x, load)
        return x

    def _covered(self, x: Vector, activity: Vector, score: Vector) -> Vector:
        lp, shifted = self.lp, self.shifted
        side = Side(lp.C, self.limit, lp.c, self.upper)
        activity = moves.cover(side, x, activity, score, self.row_margin, evenly=not lp.pure)
        if lp.sense == "min" and shifted.moved and not lp.p.all():
            # Covering rows must hold even if that takes a column which a full packing row holds down.
            short = self.vectors.global_row_sums(activity) < lp.q - TIE * shifted.problem.q
            if short.any():
                forbidden = lp.P.meets(shifted.problem.p == 0)
                side = side._replace(upper=np.where(forbidden, 0, shifted.room))
                moves.cover(side, x, activity, score, self.row_margin)
        return self._without_dust(x) if lp.bounded or shifted.moved else x

    def _without_dust(self, x: Vector) -> Vector:
        """Where bounds meet a row exactly, its margin may come from a column so dear that no gap can close.

        Such a margin is given up if the row holds without it in SciPy's own product.
        """
        lp, shifted = self.lp, self.shifted
        cost = lp.c if lp.sense == "min" else lp.P.T.times(1 / np.where(lp.p > 0, lp.p, np.inf))
        total = self.vectors.global_inner(cost, x) + shifted.base_value
        if total == 0:
            return x
        reach = 1 / lp.C.column_extremes(1 / np.maximum(shifted.problem.q, TINY))[0] if shifted.moved else lp.useful
        dust = (x <= 4 * self.row_margin * reach) & (cost * x > _DEAR_DUST * self.eps * total)
        if not self.vectors.global_any(dust):
            return x
        C = lp.C.to_scipy()
        without, q = shifted.restore(np.where(dust, 0, x)), shifted.problem.q
        short = (self.vectors.global_row_sums(C @ without) < q) | (global_rows_below(lp.C, without, 1, -q) < -TIE * q)
        lp.work.count(2 * lp.C.nnz)
        return np.where(dust & (C.T @ short.astype(float) == 0), 0, x)

    def _dual_of_maximum(self, dual: Vector, gain: Vector, charged: Vector, score: Vector) -> Vector:
        """Repair the dual until Pᵀy ≥ c + Cᵀz."""
        lp = self.lp
        y, z = lp.split(dual)
        room = self.shifted.room if lp.bounded else None
        if len(z):
            side = Side(lp.C.T, np.maximum(charged - lp.c, 0), lp.q, price=np.minimum(lp.upper, lp.allowed), dual=True)
            gain = lp.c + moves.pack(side, z, gain - lp.c)
        side = Side(lp.P.T, gain * (1 + self.column_margin), lp.p, price=room, dual=True)
        moves.cover(side, y, charged, score, self.column_margin)
        return dual

    def _dual_of_minimum(self, dual: Vector, cost: Vector, earned: Vector) -> Vector:
        lp = self.lp
        if lp.sense == "min":
            return self._pay_for_excess(dual, cost, earned, 1.0)
        self._pay_for_excess(dual, cost, earned, self._lambda_of(dual))
        return dual / (inner(lp.p, lp.split(dual)[0]) or 1)

    def _pay_for_excess(self, dual: Vector, cost: Vector, earned: Vector, rate: float) -> Vector:
        """Repair the dual until earned = Cᵀz is at most cost = c + Pᵀy.

        A column that earns too much is paid for in the cheapest way: by less z, by its upper bound, or by more y,
        of which a unit of p·y costs `rate`. At a rate of 0, only the y of full rows rises.
        """
        lp = self.lp
        y, z = lp.split(dual)
        capacity, price = cost * (1 - self.column_margin), self.upper
        if len(y) and 0 < rate < np.inf:
            price = np.minimum(lp.upper, rate * lp.allowed)
        if price is not None:
            capacity[price == 0] = np.inf
        earned = moves.pack(Side(lp.C.T, capacity, lp.q, price=price, dual=True), z, earned)
        if price is not None and len(y):
            need = np.where(price < self.shifted.room, earned * (1 + self.column_margin / 2), 0)
            if self.vectors.global_any(need > cost):
                self._raise_packing_duals(y, need - cost)
        return dual

    def _raise_packing_duals(self, y: Vector, lack: Vector) -> None:
        """Add to y until Pᵀy has risen by `lack`."""
        P, p, more = self.lp.P, self.lp.p, np.zeros(len(y))
        side = Side(P.T, lack * (1 + self.column_margin), p, dual=True)
        moves.cover(side, more, np.zeros(len(lack)), p, self.column_margin)
        y += more
