"""A positive LP whose variables start at 0: the form in which repair and the methods see a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poslp.arrays import Indices, Mask, Vector
from poslp.matrix import Matrix
from poslp.parallel.vectors import Vectors
from poslp.parallel.work import Work
from poslp.problem import Sense

TIE = 5e-13  # a row that bounds bring this close to its right-hand side, relatively, is met exactly
_LAST_DIGITS = 1e-15  # an upper bound this close to one that the rows imply is that one, but for rounding


@dataclass(eq=False)
class LP:
    """Optimise c·x such that P x ≤ p, C x ≥ q and 0 ≤ x ≤ upper; or minimise λ, with base_load + P x ≤ λ p.

    `base_load` and `base_cover` are what the caller's lower bounds put on the rows. They have been taken from
    q already, and from p too unless the goal is λ.
    """

    sense: Sense
    P: Matrix
    p: Vector
    C: Matrix
    q: Vector
    c: Vector
    upper: Vector
    bounded: bool  # whether any variable has an upper bound
    base_load: Vector
    base_cover: Vector
    work: Work

    @property
    def vectors(self) -> Vectors:
        return self.work.vectors

    @property
    def nnz(self) -> int:
        return self.P.nnz + self.C.nnz

    @property
    def rows(self) -> int:
        return len(self.p) + len(self.q)

    @property
    def pure(self) -> bool:
        """Whether this is a packing LP or a covering LP."""
        return self.sense != "lambda" and len(self.q if self.sense == "max" else self.p) == 0

    @cached_property
    def useful(self) -> Vector:
        """For each variable, the value at which it alone satisfies all its covering rows."""
        inverse = np.divide(1, self.q, out=np.full(len(self.q), np.inf), where=self.q > 0)
        return 1 / self.C.column_extremes(inverse)[0]

    @cached_property
    def allowed(self) -> Vector:
        """For each variable, the value at which it alone fills a packing row."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.P.column_extremes(1 / self.p)[1]

    @cached_property
    def binding(self) -> Mask:
        """In a presolved pure LP, the upper bounds that cannot be dropped without changing the optimum."""
        if not self.bounded:
            return np.zeros(len(self.c), bool)
        implied = self.allowed if self.sense == "max" else self.useful
        return self.upper < implied * (1 - _LAST_DIGITS)

    @classmethod
    def plain(cls, sense: Sense, A: Matrix, b: Vector, c: Vector) -> LP:
        """A packing LP for "max" and a covering LP for "min", with no bounds."""
        none, no_rows, free = np.zeros(0), Matrix.empty(0, len(c), A.work), np.full(len(c), np.inf)
        if sense == "max":
            return cls(sense, A, b, no_rows, none, c, free, False, np.zeros(len(b)), none, A.work)
        return cls(sense, no_rows, none, A, b, c, free, False, none, np.zeros(len(b)), A.work)

    def dual(self) -> LP:
        """Of a pure LP in which no bound can bind."""
        if self.sense == "max":
            return LP.plain("min", self.P.T, self.c, self.p)
        return LP.plain("max", self.C.T, self.c, self.q)

    def with_columns(self, columns: Indices) -> LP:
        P = self.P.take(None, columns)
        C = P if self.C is self.P else self.C.take(None, columns)
        return replace(self, P=P, C=C, c=self.c[columns], upper=self.upper[columns])

    def split(self, dual: Vector) -> tuple[Vector, Vector]:
        """Views of y and z, the packing and the covering rows' multipliers."""
        return dual[: len(self.p)], dual[len(self.p) :]


def global_bounded(work: Work, upper: Vector) -> bool:
    return work.vectors.global_any(upper.min(initial=np.inf) < np.inf)


class Candidate(NamedTuple):
    """A guess at an optimal pair. Nothing in it need be feasible: it is repaired, and then judged."""

    x: Vector
    dual: Vector  # one multiplier a row, packing rows first; for min λ, in any scale
    farkas: Vector | None = None  # multipliers that may prove a mixed LP infeasible, in any scale
