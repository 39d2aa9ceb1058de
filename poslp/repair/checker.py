"""A check: takes a candidate for a positive LP through repair, and offers what comes out to the ledger."""

import dataclasses
import math
from itertools import chain

import numpy as np

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.presolve.lp import LP, TIE, Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.proof.ledger import Ledger
from poslp.proof.positive import PositiveJudge
from poslp.repair import vertex
from poslp.repair.remainder import Remainder
from poslp.repair.shortlist import Shortlist
from poslp.repair.sides import Repair

_MOST_MISSES, _SAME = 2, 1e-9  # a shortlist is given up when its bound has fallen short so often, by more than this
_NEAR_THE_END = 1e150  # of float64: the square of a larger number overflows


class Checker:
    """Candidates are for `shifted.lp`, and are judged on `problem`. Under MPI, every check is collective."""

    def __init__(self, problem: Problem, shifted: Shifted, eps: float, needs_vertex: bool = False) -> None:
        self.problem, self.shifted, self.repair = problem, shifted, Repair(shifted, eps)
        self.judge = PositiveJudge(problem, shifted.lp.P, shifted.lp.C)
        self.ledger = Ledger(self.judge, eps, needs_vertex)
        self._misses = 0  # of the shortlist

    @classmethod
    def of(cls, problem: Problem, eps: float, work: Work, needs_vertex: bool = False) -> "Checker":
        """With a ray, a problem is unbounded if any point is feasible. Candidates are then for it with no objective."""
        shifted = Shifted(problem, work)
        if (ray := _global_ray(shifted.lp)) is None:
            return cls(problem, shifted, eps, needs_vertex)
        checker = cls(problem, Shifted(dataclasses.replace(problem, c=np.zeros(len(ray))), work), eps, needs_vertex)
        checker.ledger.offer_ray(ray)
        return checker

    def check(self, candidate: Candidate) -> None:
        ledger = self.ledger
        if ledger.at_vertex:
            return
        if not self._check_on_shortlist(candidate):
            self._offer_pair(self.repair, candidate)
        if candidate.farkas is not None:
            ledger.offer_farkas(self.repair.farkas(candidate.farkas))
        if ledger.point is None and ledger.farkas is None:
            self._offer_last_resorts()

    def check_on_remainder(self, remainder: Remainder, candidate: Candidate) -> bool:
        """For a candidate of the presolved LP. Returns whether the ledger now has as much as that LP would prove."""
        self._offer_pair(remainder, candidate)
        return self.ledger.point is not None and self.ledger.figures().gap <= remainder.gap

    def _offer_pair(self, repair: Repair | Remainder | Shortlist, candidate: Candidate) -> tuple[Vector, Vector]:
        with self.shifted.lp.work.steering():  # a method times its checks by what they cost
            x, dual = repair.pair(candidate)
        self.ledger.offer_point(x)
        self.ledger.offer_bound(dual)
        return x, dual

    def _shortlist(self, candidate: Candidate) -> Shortlist | None:
        with self.shifted.lp.work.steering():
            return Shortlist.of(self.repair, candidate) if self._misses < _MOST_MISSES else None

    def _check_on_shortlist(self, candidate: Candidate) -> bool:
        """Returns whether the ledger now has as much as the shortlist alone would prove."""
        if (part := self._shortlist(candidate)) is None:
            return False
        (x, dual), ledger, shifted = self._offer_pair(part, candidate), self.ledger, part.repair.shifted
        judge = PositiveJudge(shifted.problem, shifted.lp.P, shifted.lp.C)
        own, way = judge.bound(dual).value, judge.way
        holds = way * (own - ledger.bound.value) <= _SAME * abs(own) and judge.point(x[part.columns]) is not None
        self._misses += not holds
        return holds

    def check_vertex(self, candidate: Candidate) -> None:
        """A basic solution that does not prove itself optimal is a candidate like any other."""
        lp = self.shifted.lp
        if candidate.farkas is None:
            dual = vertex.snapped(candidate.dual)
            # Multipliers whose products are exact need no margin.
            as_it_is = not vertex.off_grid(dual).any() and vertex.is_on_grid(lp.P) and vertex.is_on_grid(lp.C)
            part = self._shortlist(candidate._replace(dual=dual))
            duals = (
                lambda: dual,
                lambda: None if part is None else part.dual(candidate.x, dual),
                lambda: self.repair.dual(candidate.x, dual),
            )[not as_it_is :]
            points = vertex.points(self.shifted, candidate.x)
            if part is not None:
                points = chain(map(part.spread, vertex.points(part.repair.shifted, candidate.x[part.columns])), points)
            if self.ledger.offer_vertex(points, *duals):
                return
        self.check(candidate)

    def check_single_rows(self) -> None:
        """Prove the problem infeasible if the bounds alone put one row out of reach."""
        problem, shifted, lp = self.problem, self.shifted, self.shifted.lp
        if shifted.moved:
            limit = np.where(problem.p > 0, np.inf, 0) if lp.sense == "lambda" else problem.p
            self._offer_worst_row(*self.judge.violations(problem.lower, lp.P, limit, 1))
        if not lp.bounded:
            empty = np.flatnonzero(lp.C.global_empty_rows() & (lp.q > 0))
            self._offer_worst_row(len(lp.p) + empty, np.ones(len(empty)))
        elif len(lp.q):
            for highest in shifted.ceilings():
                rows, shortfall = self.judge.violations(highest, lp.C, problem.q, -1)
                self._offer_worst_row(len(lp.p) + rows, shortfall)

    def _offer_worst_row(self, rows: np.ndarray, violation: Vector) -> None:
        if self.ledger.farkas is None and violation.max(initial=0) > TIE:
            alone = (np.arange(self.problem.shape[0]) == rows[np.argmax(violation)]).astype(float)
            if not self.ledger.offer_farkas(alone):  # full packing rows must join in
                self.ledger.offer_farkas(self.repair.farkas(alone))

    def _offer_last_resorts(self) -> None:
        """A result needs a point that meets the hard rows, also when the repair has failed."""
        for x in self.repair.extreme_points():
            self.ledger.offer_point(x)
        if self.ledger.point is None:
            raise ValueError(
                "this problem is beyond the range of float64: no x that can be written in it meets the rows. "
                "Scale the rows or the variables, so that the numbers are nearer to 1"
            )

    def out_of_range(self) -> bool:
        """Whether the optimum is so large that the other end of the gap overflows."""
        point = self.ledger.point
        if point is None or point.violation > self.ledger.eps:
            return False
        low, high = sorted([point.value, self.ledger.bound.value])
        return low >= _NEAR_THE_END and high == math.inf


def _global_ray(lp: LP) -> Vector | None:
    """A variable that improves the objective for ever, with nothing to hold it back."""
    if lp.sense != "max":
        return None
    finite = np.isfinite(lp.p)
    if finite.all() and not lp.vectors.global_any(lp.P.has_empty_column()):
        return None
    held = lp.P.T.times(finite.astype(float))
    return lp.vectors.global_first((held == 0) & (lp.c > 0) & np.isinf(lp.upper))
