"""Makes a candidate feasible, on both sides of the LP. It is free to fail: the judge measures what comes out."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Vector
from poslp.presolve.lp import TIE, Candidate
from poslp.presolve.shift import Shifted
from poslp.proof import moves
from poslp.proof.sharing import Side

_DEAR_DUST = 0.01  # of eps: a margin that costs more than this is worth giving up

Job = TypeVar("Job", bound=Callable)


class Dual(NamedTuple):
    multipliers: Vector
    excess: Vector | None  # for each column, the violation that is left to its upper bound


class Repair:
    """A point is repaired on the hard rows. To a dual the soft rows' multipliers are part of the costs: it is
    repaired on the hard rows', except where changing a soft one costs the bound less.
    """

    def __init__(self, shifted: Shifted, eps: float) -> None:
        self.shifted, self.eps = shifted, eps
        self.lp = lp = shifted.lp
        self.vectors = lp.vectors
        self.maximising = lp.sense == "max"
        self.hard, self.soft = (lp.P, lp.C) if self.maximising else (lp.C, lp.P)
        self.upper = lp.upper if lp.bounded else None
        self.row_margin = moves.global_margin(self.hard)
        self.column_margin = moves.global_margin(lp.P.T) + moves.global_margin(lp.C.T)
        if self.maximising:
            self.limit = np.maximum(shifted.problem.p * (1 - self.row_margin) - lp.base_load, 0)
        else:
            self.limit = shifted.problem.q * (1 + self.row_margin) - lp.base_cover

    def pair(self, candidate: Candidate) -> tuple[Vector, Dual]:
        """A point, still shifted, and a dual."""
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
        earned, activity = self.hard.T.times(hard), self.hard.times(x)
        # Each side's repair is guided by the other's slack, and from here on they share nothing that changes.
        if self.maximising:
            score = moves.scores(lp.p, self.vectors.global_row_sums(activity))
            jobs = partial(self._packed, x, activity, cost), partial(self._dual_of_maximum, dual, cost, earned, score)
        else:
            score = moves.scores(cost, earned)
            jobs = partial(self._covered, x, activity, score), partial(self._dual_of_minimum, dual, cost, earned)
        return lp.work.both(_quietly(jobs[0]), _quietly(jobs[1]), lp.nnz)

    def farkas(self, multipliers: Vector) -> Dual:
        """A dual for the LP with no objective."""
        lp = self.lp
        dual = self.vectors.global_agreed(moves.tidy(multipliers))
        y, z = lp.split(dual)
        return self._pay_for_excess(dual, lp.P.T.times(y), lp.C.T.times(z), float(lp.sense != "lambda"))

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
        short = self.vectors.global_row_sums(C @ shifted.restore(np.where(dust, 0, x))) < shifted.problem.q
        lp.work.count(2 * lp.C.nnz)
        return np.where(dust & (C.T @ short.astype(float) == 0), 0, x)

    def _dual_of_maximum(self, dual: Vector, gain: Vector, charged: Vector, score: Vector) -> Dual:
        """Repair the dual until Pᵀy ≥ c + Cᵀz."""
        lp = self.lp
        y, z = lp.split(dual)
        room = self.shifted.room if lp.bounded else None
        if len(z):
            side = Side(lp.C.T, np.maximum(charged - lp.c, 0), lp.q, price=np.minimum(lp.upper, lp.allowed), dual=True)
            gain = lp.c + moves.pack(side, z, gain - lp.c)
        side = Side(lp.P.T, gain * (1 + self.column_margin), lp.p, price=room, dual=True)
        charged = moves.cover(side, y, charged, score, self.column_margin)
        return Dual(dual, None if room is None else np.maximum(gain - charged, 0))

    def _dual_of_minimum(self, dual: Vector, cost: Vector, earned: Vector) -> Dual:
        lp = self.lp
        y, z = lp.split(dual)
        rate = 1.0
        if lp.sense == "lambda":
            rate = (inner(lp.q, z) + inner(lp.base_load, y)) / (inner(lp.p, y) or np.inf)
        return self._pay_for_excess(dual, cost, earned, rate)

    def _pay_for_excess(self, dual: Vector, cost: Vector, earned: Vector, rate: float) -> Dual:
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
        if price is None:
            return Dual(dual, None)
        if len(y):
            need = np.where(price < self.shifted.room, earned * (1 + self.column_margin / 2), 0)
            if self.vectors.global_any(need > cost):
                cost = cost + self._raise_packing_duals(y, need - cost)
        return Dual(dual, np.maximum(earned - cost, 0))

    def _raise_packing_duals(self, y: Vector, lack: Vector) -> Vector:
        """Add to y until Pᵀy has risen by `lack`. Returns that rise."""
        P, p, more = self.lp.P, self.lp.p, np.zeros(len(y))
        side = Side(P.T, lack * (1 + self.column_margin), p, dual=True)
        rise = moves.cover(side, more, np.zeros(len(lack)), p, self.column_margin)
        y += more
        return rise


def _quietly(job: Job) -> Job:
    """A wild candidate may overflow. It is judged all the same, and loses."""
    return np.errstate(over="ignore", invalid="ignore")(job)
