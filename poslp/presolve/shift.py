"""Moves a problem's lower bounds into its right-hand sides."""

import numpy as np

from poslp.arrays import Vector
from poslp.matrix.rigorous import global_rows_below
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
        P = problem.P.charged_to(work)
        C = P if problem.C is problem.P else problem.C.charged_to(work)
        p, q, room = problem.p, problem.q, problem.upper
        self.moved = work.vectors.global_max(lower) > 0
        load, cover, self.base_value = np.zeros(len(p)), np.zeros(len(q)), 0.0
        if self.moved:
            load, cover = P.global_times(lower), C.global_times(lower)
            self.base_value = work.vectors.global_inner(problem.c, lower)
            # These differences cancel, so the rounding of a plain product could swamp them.
            q = -global_rows_below(C, lower, 1, -q)
            q[(q > 0) & (q <= TIE * problem.q)] = 0
            room = room - lower
            if problem.sense != "lambda":
                p = global_rows_below(P, lower, -1, p)
                p[(p <= TIE * problem.p) & np.isfinite(problem.p)] = 0
        self.room = room
        if not p.all():
            room = np.where(P.meets(p == 0), 0, room)
        self.lp = LP(problem.sense, P, p, C, q, problem.c, room, global_bounded(work, room), load, cover, work)

    def ceilings(self) -> list[Vector]:
        """The caller's highest x that adds nothing to a full packing row; and then, if rounding can have left such a
        row a sliver of room, the highest that adds nothing to a row whose limit is 0.
        """
        problem, lp = self.problem, self.lp
        highest = [np.where(lp.upper > 0, problem.upper, problem.lower)]
        if ((lp.p == 0) & (problem.p > 0)).any():
            highest.append(np.where(lp.P.meets(problem.p == 0), problem.lower, problem.upper))
        return highest

    def restore(self, x: Vector) -> Vector:
        """The caller's x. A variable at the end of its room lands exactly on its upper bound."""
        if not self.moved:
            return x
        problem = self.problem
        return np.where(x >= self.room, problem.upper, np.minimum(problem.lower + x, problem.upper))
