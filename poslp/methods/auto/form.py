"""Poses any presolved LP in the one form that the sweeps solve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from poslp._core import inner
from poslp.arrays import Vector
from poslp.matrix.stack import Stack
from poslp.methods.auto._arrange import COVERS, PACKS
from poslp.methods.auto.guess import global_mixed_sizes, global_multiplier_sizes
from poslp.presolve.lp import LP, Candidate
from poslp.presolve.twins import global_twins

_RELAXATION = 0.3  # of eps: the part of a soft row's allowed violation that is given away at once
_LAMBDA_ABOVE = 3  # λ's guess, as a multiple of the rough lower bound that the guessed multipliers give


@dataclass
class SweepForm:
    """Minimise cost·x over a box, with each row of A x at least b, at most b, or equal to it.

    A row's multiplier is positive where it covers and negative where it packs.
    """

    A: Stack
    b: Vector
    sides: NDArray[np.uint8]
    cost: Vector
    box: Vector | None  # (lower, upper) for each column; None for [0, inf)
    size: Vector  # the magnitude of each row's activity
    guess: Vector  # the magnitude of each row's multiplier
    to_candidate: Callable[[Vector, Vector], Candidate]
    from_candidate: Callable[[Candidate], tuple[Vector, Vector]]
    soft: bool = False  # whether a result can have a violation

    def multiplier_range(self) -> tuple[Vector, Vector]:
        return np.where(self.sides & PACKS, -np.inf, 0), np.where(self.sides & COVERS, np.inf, 0)


def pose(lp: LP, eps: float, merge: bool = True) -> SweepForm:
    """Without `merge` an equality stays two rows, and so gets the small interior that eps allows."""
    return _pure(lp) if lp.pure else _mixed(lp, eps, merge)


def _pure(lp: LP) -> SweepForm:
    """A pure LP and its dual are one pair. Sweep the one with more variables: most of them stay idle."""
    vectors = lp.vectors
    A, b, c, sign = (lp.P, lp.p, lp.c, -1.0) if lp.sense == "max" else (lp.C, lp.q, lp.c, 1.0)
    rows, columns = A.shape
    bounded = vectors.global_any(lp.binding)
    flip = (rows > columns or (rows == columns and sign < 0)) and not bounded and vectors.is_serial
    if flip:
        A, b, c, sign = A.T, c, b, -sign

    def to_candidate(x: Vector, y: Vector) -> Candidate:
        return Candidate(sign * y, x) if flip else Candidate(x, sign * y)

    def from_candidate(start: Candidate) -> tuple[Vector, Vector]:
        return (start.dual, sign * start.x) if flip else (start.x, sign * start.dual)

    sides = np.full(len(b), COVERS if sign > 0 else PACKS, np.uint8)
    box = np.column_stack([np.zeros(columns), lp.upper]) if bounded else None
    guess = global_multiplier_sizes(A, c, sign, (b, lp.upper) if bounded else None)
    return SweepForm(Stack(None, A), b, sides, c if sign > 0 else -c, box, b, guess, to_candidate, from_candidate)


def _mixed(lp: LP, eps: float, merge: bool) -> SweepForm:
    """The packing rows come first, except that one which a covering row repeats makes that an equality."""
    vectors = lp.vectors
    min_lambda = lp.sense == "lambda"
    twin, equal = global_twins(lp) if merge else (np.zeros(0, np.intp),) * 2
    single = np.delete(np.arange(len(lp.p)), twin)
    top, n = len(single), len(lp.c)
    # λ is one more variable, negated so that its column is positive too.
    lambda_column = lp.p if min_lambda and vectors.holds_extras else None
    A = Stack(lp.P.take(single if len(twin) else None, None) if top else None, lp.C, lambda_column)
    sides = np.repeat(np.array([PACKS, COVERS], np.uint8), [top, len(lp.q)])
    sides[top + equal] |= PACKS
    size = np.concatenate([lp.p[single], lp.q])
    b = size.copy()
    if min_lambda:
        b[:top] = 0
    elif lp.sense == "min":
        b[:top] *= 1 + _RELAXATION * eps
    else:
        b[sides == COVERS] *= 1 - _RELAXATION * eps
    cost = -lp.c if lp.sense == "max" else lp.c
    box = np.column_stack([np.zeros(n), lp.upper]) if lp.bounded or lambda_column is not None else None
    if lambda_column is not None and box is not None:
        cost, box = np.append(cost, -1.0), np.vstack([box, [-np.inf, 0]])
    y_size, z_size = global_mixed_sizes(lp)
    if min_lambda:
        size[:top] *= _LAMBDA_ABOVE * inner(lp.q, z_size)
    guess = np.concatenate([y_size[single], z_size])
    guess[top + equal] = np.maximum(z_size[equal], y_size[twin])

    def to_candidate(x: Vector, signed: Vector) -> Candidate:
        y = np.zeros(len(lp.p))
        y[single], y[twin] = -signed[:top], -signed[top + equal]
        return Candidate(x[:n], np.maximum(np.concatenate([y, signed[top:]]), 0))

    def from_candidate(start: Candidate) -> tuple[Vector, Vector]:
        x, y = start.x, start.dual[: len(lp.p)]
        signed = np.concatenate([-y[single], start.dual[len(lp.p) :]])
        signed[top + equal] -= y[twin]
        if min_lambda:
            load = (lp.P.global_times(x) / lp.p).max()
            x, signed = x if lambda_column is None else np.append(x, -load), signed / (inner(lp.p, y) or 1)
        return x, signed

    return SweepForm(A, b, sides, cost, box, size, guess, to_candidate, from_candidate, not min_lambda)
