"""Divides extreme magnitudes out by powers of two, which is exact."""

import dataclasses
import math

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP
from poslp.presolve.step import Step

_ORDINARY = 40  # magnitudes within 2^±40 are left as they are: products of a few of them are far from overflow


class ChangeUnits(Step):
    def __init__(self, lp: LP) -> None:
        def unit(values: Vector | None) -> float:
            exponent = math.frexp(lp.vectors.global_max(np.zeros(0) if values is None else values))[1]
            return 1.0 if abs(exponent) <= _ORDINARY else math.ldexp(1.0, exponent - 1)

        self.lp = lp
        pack, cover, cost = unit(lp.P.stored.value), unit(lp.C.stored.value), unit(lp.c)
        self._x_unit = x = unit(lp.p) / pack if lp.sense == "max" else unit(lp.q) / cover
        limit = unit(lp.p) / pack / x if lp.sense == "lambda" else 1.0
        if pack == cover == cost == x == limit == 1:
            return
        self.unit = 1 / limit if lp.sense == "lambda" else cost * x
        self._dual_unit = np.repeat([cost / pack, cost / cover], [len(lp.p), len(lp.q)])
        self.lp = dataclasses.replace(
            lp,
            P=_divided(lp.P, pack),
            p=lp.p / pack / x / limit,
            base_load=lp.base_load / pack / x,
            C=_divided(lp.C, cover),
            q=lp.q / cover / x,
            base_cover=lp.base_cover / cover / x,
            c=lp.c / cost,
            upper=lp.upper / x,
        )

    def undo_point(self, x: Vector) -> Vector:
        return x * self._x_unit

    def undo_dual(self, dual: Vector) -> Vector:
        return dual * self._dual_unit

    def redo_point(self, x: Vector) -> Vector:
        return x / self._x_unit

    def redo_dual(self, dual: Vector) -> Vector:
        return dual / self._dual_unit


def _divided(A: Matrix, by: float) -> Matrix:
    return A if by == 1 else A.scaled(np.full(A.shape[0], 1 / by), np.ones(A.shape[1]))
