"""Brings a mixed LP's point near both kinds of row at once, by scaling the variables of each row that is off.

The sweeps spend their last half on the few rows that are furthest off. This does that with no regard to cost, which
changes little, and is much quicker: it is Sinkhorn's iteration, with a band in place of each equality.
"""

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.repair import _moves

_AIM, _ENOUGH = 0.5, 0.9  # of the violation that is allowed: what a soft row is brought to, and what ends the rounds
_MOST_ROUNDS, _PROGRESS = 30, 0.97  # it also ends when a round leaves more than this part of the violation


def balance(
    P: Matrix, p: Vector, C: Matrix, q: Vector, x: Vector, upper: Vector | None, allowed: float, packs_are_hard: bool
) -> None:
    """Change x in place, towards meeting the hard rows and violating no soft one by more than is `allowed`."""
    used = np.flatnonzero(x > 0)
    over = _Rows(P.take(None, used), p, 1)
    under = _Rows(over.A if C is P else C.take(None, used), q, -1)
    part, upper = x[used], None if upper is None else upper[used]
    if not allowed * _ENOUGH < over.measure(part) + under.measure(part):
        return
    hard, soft = (over, under) if packs_are_hard else (under, over)
    before = np.inf
    for _ in range(_MOST_ROUNDS):
        soft.scale(part, _AIM * allowed, upper)
        hard.measure(part)
        hard.scale(part, 0, upper)
        if not _ENOUGH * allowed < (now := soft.measure(part)) < _PROGRESS * before:
            break
        before = now
    x[used] = part


class _Rows:
    """Packing rows if `side` is 1, and covering rows if it is −1."""

    def __init__(self, A: Matrix, limit: Vector, side: int) -> None:
        self.A, self.limit, self.side = A, limit, side
        self.inverse = np.where(limit > 0, 1 / limit, 0)

    def measure(self, x: Vector) -> float:
        """The worst violation."""
        self.activity = self.A.times(x)
        return float(np.fmax.reduce(self.side * (self.activity - self.limit) * self.inverse, initial=0))

    def scale(self, x: Vector, slack: float, upper: Vector | None) -> None:
        """Bring each row to within that part of its limit, if it was not when last measured."""
        A, limit = self.A, self.limit * (1 + self.side * slack)
        if A.nnz and self.side > 0:
            A.work.count(_moves.shrink(A.rows, x, self.activity, limit, x, None))
        elif A.nnz:
            A.work.count(_moves.grow(A.rows, x, self.activity, limit, upper))
