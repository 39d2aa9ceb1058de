"""A shifted LP as the simplex method sees it. The matrix is put together only for the part that is worked on."""

import numpy as np

from poslp._core import Columns, inner
from poslp.arrays import TINY, Indices, Vector
from poslp.matrix.stack import Stack
from poslp.presolve.lp import LP, Candidate
from poslp.presolve.twins import global_twins

_LEAST_RANGE = 1e-4  # in its unit, so that a variable's upper bound is well above the tolerances
_MOST_EXPONENT = 900  # of a unit, so that it and its inverse are finite


class SimplexForm:
    """Minimise cost·v with A v[:width] = v[width:] and lower ≤ v ≤ upper.

    The variables v are the LP's columns, λ if that is the goal, and a slack for each row, which is its activity.
    The rows are the packing rows and then the covering rows, without those that cannot bind; an equality is one row.
    Each variable has a unit, a power of two, that brings right-hand sides and columns' largest entries near 1.
    """

    def __init__(self, lp: LP, start: Candidate) -> None:
        self.lp, self.has_lambda = lp, lp.sense == "lambda"
        twin, equal = global_twins(lp)
        limited, needed = (lp.p > 0) & (lp.p < np.inf), lp.q > 0
        twin, equal = twin[needed[equal]], equal[needed[equal]]
        pack_size, cover_size = np.where(limited, lp.p, np.inf), np.where(needed, lp.q, np.inf)
        limited[twin] = False
        self.packs, self.covers, self.twin = np.flatnonzero(limited), np.flatnonzero(needed), twin
        self.top, self.width = len(self.packs), len(lp.c) + self.has_lambda
        self.equal = self.top + np.searchsorted(self.covers, equal)
        self.height = self.top + len(self.covers)

        self.stack = Stack(lp.P, lp.C, -lp.p if self.has_lambda else None)
        self.kept = np.concatenate([self.packs, len(lp.p) + self.covers])  # the stack's rows that are the form's

        coverage = lp.C.column_extremes(1 / cover_size)[1]
        size = _guess_lambda(lp, start) if self.has_lambda else 1.0
        usage = lp.P.column_extremes(1 / (size * pack_size))[1]
        unit = np.minimum(1 / np.maximum(usage, coverage), np.where(lp.upper > 0, lp.upper / _LEAST_RANGE, np.inf))
        extra = [size] * self.has_lambda
        self.unit = power_of_two(np.concatenate([unit, extra, size * lp.p[self.packs], lp.q[self.covers]]))

        # Twice what fills a packing row is never reached, but keeps a maximum bounded while rows are left out.
        highest = np.minimum(lp.upper, 2 / usage) if lp.sense == "max" else lp.upper
        limit = -lp.base_load if self.has_lambda else lp.p
        lower = np.concatenate([np.zeros(self.width), np.full(self.top, -np.inf), lp.q[self.covers]])
        upper = np.concatenate([highest, [np.inf] * len(extra), limit[self.packs], np.full(len(self.covers), np.inf)])
        upper[self.width + self.equal] = lower[self.width + self.equal]
        cost = np.concatenate([-lp.c if lp.sense == "max" else lp.c, np.ones(len(extra)), np.zeros(self.height)])
        self.lower, self.upper, self.cost = lower / self.unit, upper / self.unit, cost * self.unit

    def activity(self, v: Vector) -> Vector:
        """A v[:width]."""
        return self.stack.times(v[: self.width] * self.unit[: self.width])[self.kept] / self.unit[self.width :]

    def earned(self, y: Vector) -> Vector:
        """Aᵀy."""
        full = np.zeros(self.lp.rows)
        full[self.kept] = y / self.unit[self.width :]
        return self.stack.earned(full) * self.unit[: self.width]

    def part(self, rows: Indices, columns: Indices) -> Columns:
        """A[rows][:, columns] and then I, for these rows' slacks negated. Both rise, and the columns include λ."""
        A = self.stack.take(None if len(rows) == self.lp.rows else self.kept[rows], columns).columns
        slacks, value = np.arange(len(rows), dtype=np.int32), None
        row_unit, column_unit = self.unit[self.width + rows], self.unit[columns]
        if A.value is not None or (np.append(row_unit, column_unit) != column_unit[:1].sum()).any():
            value = np.ones(A.nnz + len(rows))
            entries = np.take(1 / row_unit, A.index, out=value[: A.nnz], mode="clip")
            entries *= np.repeat(column_unit, np.diff(A.start))
            if A.value is not None:
                entries *= A.value
        return Columns(len(rows), np.append(A.start, A.start[-1] + 1 + slacks), np.append(A.index, slacks), value)

    def from_candidate(self, start: Candidate) -> tuple[Vector, Vector]:
        """The columns' values and the rows' multipliers, which are negative where a packing row binds."""
        lp, (packing, covering) = self.lp, self.lp.split(start.dual)
        x, y = start.x, np.concatenate([-packing[self.packs], covering[self.covers]])
        y[self.equal] -= packing[self.twin]
        if self.has_lambda:
            x, y = np.append(x, _least_lambda(lp, x)), y / (inner(lp.p, packing) or 1)
        return x / self.unit[: self.width], y * self.unit[self.width :]

    def to_point(self, v: Vector) -> Vector:
        return (v[: self.width] * self.unit[: self.width])[: len(self.lp.c)]

    def to_dual(self, y: Vector) -> Vector:
        y, dual = y / self.unit[self.width :], np.zeros(self.lp.rows)
        packing, covering = self.lp.split(dual)
        packing[self.packs], packing[self.twin], covering[self.covers] = -y[: self.top], -y[self.equal], y[self.top :]
        return np.maximum(dual, 0) + 0.0


def power_of_two(values: Vector) -> Vector:
    """The largest that is not above each value; 1 for 0 and for infinity."""
    exponent = np.where((values > 0) & (values < np.inf), np.frexp(values)[1] - 1, 0)
    return np.ldexp(1.0, np.clip(exponent, -_MOST_EXPONENT, _MOST_EXPONENT))


def _least_lambda(lp: LP, x: Vector) -> float:
    return float(((lp.P.times(x) + lp.base_load) / lp.p).max(initial=0, where=lp.p > 0))


def _guess_lambda(lp: LP, start: Candidate) -> float:
    guess = _least_lambda(lp, start.x)
    return guess if 1 / TINY**0.5 > guess > TINY**0.5 else 1.0
