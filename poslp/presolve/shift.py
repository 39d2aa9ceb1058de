"""Moves a problem's lower bounds into its right-hand sides."""

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.matrix import Work
from poslp.presolve.lp import LP
from poslp.problem import Problem

TIE = 5e-13  # a row that bounds bring this close to its right-hand side, relatively, is met exactly


class Shifted:
    """The problem in terms of x − lower. Row for row and column for column, `lp` is still the caller's.

    In `lp`, q may be negative and p infinite. A packing row that is full at the lower bounds has p = 0,
    and its columns' upper bound is 0, while `room` keeps upper − lower.
    """

    def __init__(self, problem: Problem, work: Work) -> None:
        self.problem = problem
        ranks, lower = work.ranks, problem.lower
        P, C = problem.P.charged_to(work), problem.C.charged_to(work)
        p, q, room = problem.p, problem.q, problem.upper
        self.moved = ranks.any(lower.max(initial=0) > 0)
        self.base_load, self.base_cover, self.base_value = np.zeros(len(p)), np.zeros(len(q)), 0.0
        self.forgone = np.zeros(len(p))  # the sliver of room that a full row really has
        if self.moved:
            self.base_load, self.base_cover = ranks.sum(P.times(lower)), ranks.sum(C.times(lower))
            self.base_value = ranks.sum(inner(problem.c, lower))
            q = q - self.base_cover
            q[(q > 0) & (q <= TIE * problem.q)] = 0
            room = room - lower
            if problem.sense != "lambda":
                full, p = self.base_load >= p * (1 - TIE), np.maximum(p - self.base_load, 0)
                self.forgone[full], p[full] = p[full], 0
        self.room = room
        if not p.all():
            room = np.where(P.meets(p == 0), 0, room)
        self.lp = LP(problem.sense, P, p, C, q, problem.c, room, work)

    def restore(self, x: Vector) -> Vector:
        """The caller's x. A variable at the end of its room lands exactly on its upper bound."""
        if not self.moved:
            return x
        problem = self.problem
        return np.where(x >= self.room, problem.upper, np.minimum(problem.lower + x, problem.upper))
