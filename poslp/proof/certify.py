"""Repairs candidates, measures them on the caller's data, and keeps the best point and the best bound."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import TIE, Shifted
from poslp.proof import moves
from poslp.proof.sharing import Side
from poslp.result import relative_gap

Job = TypeVar("Job", bound=Callable)


class Point(NamedTuple):
    x: Vector  # shifted
    value: float
    violation: float


class Bound(NamedTuple):
    dual: Vector
    value: float


class Certifier:
    """The rows that must hold (covering rows, or packing rows when maximising) are `hard`; the others `soft`.

    A point is repaired on the hard rows. To a dual the soft multipliers are part of the costs: it is repaired
    on the hard ones, except where changing a soft one costs the bound less.
    """

    def __init__(self, shifted: Shifted, eps: float) -> None:
        self.shifted, self.eps = shifted, eps
        self.lp = lp = shifted.lp
        self.ranks = lp.work.ranks
        self.maximising = lp.sense == "max"
        self.hard, self.soft = (lp.P, lp.C) if self.maximising else (lp.C, lp.P)
        self.upper = lp.upper if lp.bounded else None
        self.row_margin = moves.margin(self.hard)
        self.column_margin = moves.margin(lp.P.T) + moves.margin(lp.C.T)
        problem = shifted.problem
        if self.maximising:
            self.limit = problem.p * (1 - self.row_margin)
            if shifted.moved:
                self.limit = np.maximum(self.limit - shifted.base_load, 0)
        else:
            self.limit = problem.q * (1 + self.row_margin)
            if shifted.moved:
                self.limit -= shifted.base_cover
        self.point: Point | None = None
        self.bound = Bound(np.zeros(problem.shape[0]), np.inf if self.maximising else shifted.base_value)
        self.farkas: Vector | None = None

    def offer(self, candidate: Candidate) -> None:
        lp = self.lp
        self.hard.lay_out()
        self.soft.lay_out()
        x, dual = lp.work.both(
            lambda: moves.tidy(candidate.x, self.upper), lambda: self.ranks.max(moves.tidy(candidate.dual)), lp.nnz
        )
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        hard, soft = (y, z) if self.maximising else (z, y)
        cost = lp.c + self.soft.T.times(soft) if self.soft.nnz else lp.c
        earned, activity = self.hard.T.times(hard), self.hard.times(x)
        # Each side's repair is guided by the other's slack, and from here on they share nothing that changes.
        if self.maximising:
            score = moves.scores(lp.p, self.ranks.sum(activity))
            jobs = partial(self._packed, x, activity, cost), partial(self._upper_bound, dual, cost, earned, score)
        else:
            score = moves.scores(cost, earned)
            jobs = partial(self._covered, x, activity, score), partial(self._lower_bound, dual, cost, earned)
        point, bound = lp.work.both(_quietly(jobs[0]), _quietly(jobs[1]), lp.nnz)
        if self.shifted.moved:
            bound = self._with_shift_error(bound)
        if self.point is None or self._rank(point) < self._rank(self.point):
            self.point = point
        if bound.value < self.bound.value if self.maximising else np.inf > bound.value > self.bound.value:
            self.bound = bound
        if candidate.ray is not None:
            self.refute(candidate.ray)

    def _with_shift_error(self, bound: Bound) -> Bound:
        """The shifted right-hand sides are rounded, and near ties are made ties. A huge multiplier makes that count.

        A bound of exactly 0 is not rounded: it comes from rows that the lower bounds meet exactly.
        """
        shifted = self.shifted
        error = (
            2.0**-49 * inner(np.concatenate([shifted.base_load, shifted.base_cover]), bound.dual) * (bound.value != 0)
        )
        error += inner(shifted.forgone, bound.dual[: len(shifted.forgone)])
        return Bound(bound.dual, bound.value + error if self.maximising else bound.value - error)

    def _rank(self, point: Point) -> tuple[float, float]:
        return max(point.violation, self.eps), -point.value if self.maximising else point.value

    def figures(self) -> tuple[float, float, float, float]:
        """Objective, bound, gap and violation, in the caller's terms."""
        assert self.point is not None
        problem = self.shifted.problem
        objective, bound = (problem.sign * v + problem.offset for v in (self.point.value, self.bound.value))
        low, high = (objective, bound) if self.maximising == (problem.sign > 0) else (bound, objective)
        return objective, bound, relative_gap(low, high), self.point.violation

    def _packed(self, x: Vector, load: Vector, gain: Vector) -> Point:
        lp, shifted = self.lp, self.shifted
        if self.soft.nnz:
            gain = gain + self.soft.column_lengths()  # whatever covers is worth raising
        moves.pack(Side(lp.P, self.limit, gain, self.upper), x, load)
        if lp.pure:
            return Point(x, self._value(x), 0.0)
        demand = shifted.problem.q
        cover = self.ranks.sum(lp.C.times(x)) + shifted.base_cover
        short = cover < demand
        return Point(x, self._value(x), float((1 - cover[short] / demand[short]).max(initial=0)))

    def _covered(self, x: Vector, activity: Vector, score: Vector) -> Point:
        lp, shifted = self.lp, self.shifted
        side = Side(lp.C, self.limit, lp.c, self.upper)
        activity = moves.cover(side, x, activity, score, self.row_margin / 4, evenly=not lp.pure)
        if lp.sense == "min" and shifted.moved and not lp.p.all():
            # Covering rows must hold even if that takes a column which a full packing row holds down.
            short = self.ranks.sum(activity) < lp.q - TIE * shifted.problem.q
            if short.any():
                forbidden = lp.P.meets(shifted.problem.p == 0)
                side = side._replace(upper=np.where(forbidden, 0, shifted.room))
                moves.cover(side, x, activity, score, self.row_margin / 4)
        if lp.bounded or shifted.moved:
            x = self._without_dust(x)
        load = self.ranks.sum(lp.P.times(x)) + shifted.base_load
        used = load > 0
        usage = float((load[used] / shifted.problem.p[used]).max(initial=0))
        if lp.sense == "lambda":
            return Point(x, usage * (1 + min(moves.margin(lp.P), 2e-13)), 0.0)
        return Point(x, self._value(x), max(usage - 1, 0.0))

    def _value(self, x: Vector) -> float:
        return self.shifted.base_value + self.ranks.sum(inner(self.lp.c, x))

    def _without_dust(self, x: Vector) -> Vector:
        """Where bounds meet a row exactly, its margin may come from a column so dear that no gap can close.

        Such a margin is given up if the row holds without it in SciPy's own product.
        """
        lp, shifted = self.lp, self.shifted
        cost = lp.c if lp.sense == "min" else lp.P.T.times(1 / np.where(lp.p > 0, lp.p, np.inf))
        total = self.ranks.sum(inner(cost, x)) + shifted.base_value
        if total == 0:
            return x
        reach = 1 / lp.C.column_extremes(1 / np.maximum(shifted.problem.q, 1e-300))[0] if shifted.moved else lp.useful
        dust = (x <= 4 * self.row_margin * reach) & (cost * x > 0.01 * self.eps * total)
        if not self.ranks.any(dust.any()):
            return x
        C = lp.C.to_scipy()
        short = self.ranks.sum(C @ shifted.restore(np.where(dust, 0, x))) < shifted.problem.q
        lp.work.count(2 * lp.C.nnz)
        return np.where(dust & (C.T @ short.astype(float) == 0), 0, x)

    def _upper_bound(self, dual: Vector, gain: Vector, charged: Vector, score: Vector) -> Bound:
        """Repair the dual until Pᵀy ≥ c + Cᵀz."""
        lp = self.lp
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        room = self.shifted.room if lp.bounded else None
        if len(z):
            side = Side(lp.C.T, np.maximum(charged - lp.c, 0), lp.q, price=np.minimum(lp.upper, lp.allowed), dual=True)
            gain = lp.c + moves.pack(side, z, gain - lp.c)
        side = Side(lp.P.T, gain * (1 + self.column_margin), lp.p, price=room, dual=True)
        charged = moves.cover(side, y, charged, score, self.column_margin / 4)
        plus = inner(lp.p, y)
        if room is not None:
            plus += self.ranks.sum(inner(np.maximum(gain - charged, 0), room))
        return Bound(dual, self.shifted.base_value - _safe_difference(inner(lp.q, z), plus))

    def _lower_bound(self, dual: Vector, cost: Vector, earned: Vector) -> Bound:
        lp, shifted = self.lp, self.shifted
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        level = 1.0
        if lp.sense == "lambda":
            level = (inner(lp.q, z) + inner(shifted.base_load, y)) / (inner(lp.p, y) or np.inf)
        plus, minus = self._repair_lower(dual, cost, earned, level)
        limit = inner(lp.p, y)
        if lp.sense == "min":
            return Bound(dual, shifted.base_value + _safe_difference(plus, minus + limit))
        if not limit > 0:
            return Bound(dual, 0.0)
        return Bound(dual / limit, _safe_difference(plus + inner(shifted.base_load, y), minus) / limit)

    def _repair_lower(self, dual: Vector, cost: Vector, earned: Vector, level: float) -> tuple[float, float]:
        """Repair the dual until Cᵀz ≤ cost = c + Pᵀy. Returns q·z, and what the upper bounds take back from it.

        A column that earns too much is paid for in the cheapest way: by less z, by its upper bound, or by more y,
        of which a unit of p·y costs `level`. At a level of 0, only the y of full rows rises.
        """
        lp, shifted = self.lp, self.shifted
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        capacity, price = cost * (1 - self.column_margin), self.upper
        if len(y) and 0 < level < np.inf:
            price = np.minimum(lp.upper, level * lp.allowed)
        if price is not None:
            capacity[price == 0] = np.inf
        earned = moves.pack(Side(lp.C.T, capacity, lp.q, price=price, dual=True), z, earned)
        if price is None:
            return inner(lp.q, z), 0.0
        if len(y):
            need = np.where(price < shifted.room, earned * (1 + self.column_margin / 2), 0)
            if self.ranks.any((need > cost).any()):
                cost = cost + self._raise_packing_duals(y, need - cost)
        return inner(lp.q, z), self.ranks.sum(inner(np.maximum(earned - cost, 0), lp.upper))

    def _raise_packing_duals(self, y: Vector, lack: Vector) -> Vector:
        """Add to y until Pᵀy has risen by `lack`. Returns that rise."""
        P, p, more = self.lp.P, self.lp.p, np.zeros(len(y))
        side = Side(P.T, lack * (1 + self.column_margin), p, dual=True)
        rise = moves.cover(side, more, np.zeros(len(lack)), p, self.column_margin / 4)
        y += more
        return rise

    def refute(self, ray: Vector) -> None:
        """Keep these multipliers, repaired, if they are a Farkas certificate."""
        lp = self.lp
        dual = self.ranks.max(moves.tidy(ray))
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        plus, minus = self._repair_lower(dual, lp.P.T.times(y), lp.C.T.times(z), float(lp.sense != "lambda"))
        if lp.sense == "lambda" and inner(lp.p, y) > 0:
            return
        size = inner(self.shifted.problem.q, z) + inner(self.shifted.problem.p, y)
        if plus - minus - inner(lp.p + self.shifted.forgone, y) > 1e-13 * size:
            self.farkas = dual


def _safe_difference(plus: float, minus: float) -> float:
    """plus − minus, lowered by what cancellation could have added."""
    return plus - minus - 1e-14 * min(abs(plus), abs(minus))


def _quietly(job: Job) -> Job:
    """A wild candidate may overflow. It is measured all the same, and loses."""
    return np.errstate(over="ignore", invalid="ignore")(job)
