"""Measures a point and a dual on the caller's data. Every figure and status of a result comes from here."""

from typing import NamedTuple

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.presolve.shift import Shifted
from poslp.proof.moves import global_margin


class Point(NamedTuple):
    x: Vector
    value: float  # c·x or λ
    violation: float


class Bound(NamedTuple):
    dual: Vector
    value: float


class Judge:
    def __init__(self, shifted: Shifted) -> None:
        self.shifted, self.lp, self.problem = shifted, shifted.lp, shifted.problem

    def point(self, x: Vector) -> Point:
        lp, problem = self.lp, self.problem
        value, violation = self.shifted.base_value + lp.vectors.global_inner(lp.c, x), 0.0
        if lp.sense == "max" and not lp.pure:
            cover = lp.C.global_times(x) + lp.base_cover
            short = cover < problem.q
            violation = float((1 - cover[short] / problem.q[short]).max(initial=0))
        elif lp.sense != "max":
            load = lp.P.global_times(x) + lp.base_load
            usage = float((load[load > 0] / problem.p[load > 0]).max(initial=0))
            if lp.sense == "lambda":
                value = usage * (1 + min(global_margin(lp.P), 2e-13))
            else:
                violation = max(usage - 1, 0.0)
        return Point(self.shifted.restore(x), value, violation)

    def bound(self, dual: Vector, excess: Vector | None) -> Bound:
        lp, shifted = self.lp, self.shifted
        y, z = lp.split(dual)
        plus, limit = inner(lp.q, z), inner(lp.p, y)
        minus = self._paid(excess)
        if lp.sense == "max":
            value = shifted.base_value - _safe_difference(plus, limit + minus)
        elif lp.sense == "min":
            value = shifted.base_value + _safe_difference(plus, minus + limit)
        elif limit > 0:
            dual, value = dual / limit, _safe_difference(plus + inner(lp.base_load, y), minus) / limit
        else:
            value = 0.0
        if not shifted.moved:
            return Bound(dual, value)
        # The shifted right-hand sides are rounded, and near ties are made ties. A huge multiplier makes that count.
        error = 2.0**-49 * inner(np.concatenate([lp.base_load, lp.base_cover]), dual) * (value != 0)
        error += inner(shifted.forgone, dual[: len(lp.p)])
        return Bound(dual, value + error if lp.sense == "max" else value - error)

    def refutes(self, dual: Vector, excess: Vector | None) -> bool:
        """Whether these multipliers are a Farkas certificate."""
        lp, problem = self.lp, self.problem
        y, z = lp.split(dual)
        minus = self._paid(excess)
        if lp.sense == "lambda" and inner(lp.p, y) > 0:
            return False
        size = inner(problem.q, z) + inner(problem.p, y)
        return inner(lp.q, z) - minus - inner(problem.p - lp.base_load, y) > 1e-13 * size

    def _paid(self, excess: Vector | None) -> float:
        room = self.shifted.room if self.lp.sense == "max" else self.lp.upper
        return 0.0 if excess is None else self.lp.vectors.global_inner(excess, room)


def _safe_difference(plus: float, minus: float) -> float:
    """plus − minus, lowered by what cancellation could have added."""
    return plus - minus - 1e-14 * min(abs(plus), abs(minus))
