"""A positive LP whose variables start at 0: the form in which repair and the methods see a problem."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.matrix import Matrix, Work
from poslp.problem import Sense


@dataclass(eq=False)
class LP:
    """Optimise c·x (or λ) such that P x ≤ p (or λ p), C x ≥ q and 0 ≤ x ≤ upper."""

    sense: Sense
    P: Matrix
    p: Vector
    C: Matrix
    q: Vector
    c: Vector
    upper: Vector
    work: Work

    @property
    def nnz(self) -> int:
        return self.P.nnz + self.C.nnz

    @property
    def pure(self) -> bool:
        """Whether this is a packing LP or a covering LP."""
        return self.sense != "lambda" and len(self.q if self.sense == "max" else self.p) == 0

    @cached_property
    def bounded(self) -> bool:
        """Whether any variable has an upper bound."""
        return self.work.ranks.any(self.upper.min(initial=np.inf) < np.inf)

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
        return self.upper < implied * (1 - 1e-15)


class Candidate(NamedTuple):
    """A method's guess at an optimal pair. Nothing in it need be feasible: it is repaired and then measured."""

    x: Vector
    dual: Vector  # one multiplier a row, packing rows first; for min λ, in any scale
    ray: Vector | None = None  # multipliers that may prove a mixed LP infeasible, in any scale
