"""Moves a problem's lower bounds into its right-hand sides."""

import numpy as np

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.presolve.lp import LP, TIE, global_bounded
from poslp.problem import Problem


class Shifted:
    """The problem in terms of x − lower. Row for row and column for column, `lp` is still the caller's.

    In `lp`, q may be negative and p infinite. A packing row that is full at the lower bounds has p = 0,
    and its columns' upper bound is 0, while `room` keeps upper − lower.
    """

    def __init__(self, problem: Problem, work: Work) -> None:
        self.problem, lower = problem, problem.lower
        P, C = problem.P.charged_to(work), problem.C.charged_to(work)
        p, q, room = problem.p, problem.q, problem.upper
        self.moved = work.vectors.global_max(lower) > 0
        load, cover, self.base_value = np.zeros(len(p)), np.zeros(len(q)), 0.0
        self.forgone = np.zeros(len(p))  # the sliver of room that a full row really has
        if self.moved:
            load, cover = P.global_times(lower), C.global_times(lower)
            self.base_value = work.vectors.global_inner(problem.c, lower)
            q = q - cover
            q[(q > 0) & (q <= TIE * problem.q)] = 0
            room = room - lower
            if problem.sense != "lambda":
                full, p = load >= p * (1 - TIE), np.maximum(p - load, 0)
                self.forgone[full], p[full] = p[full], 0
        self.room = room
        if not p.all():
            room = np.where(P.meets(p == 0), 0, room)
        self.lp = LP(problem.sense, P, p, C, q, problem.c, room, global_bounded(work, room), load, cover, work)

    def restore(self, x: Vector) -> Vector:
        """The caller's x. A variable at the end of its room lands exactly on its upper bound."""
        if not self.moved:
            return x
        problem = self.problem
        return np.where(x >= self.room, problem.upper, np.minimum(problem.lower + x, problem.upper))
