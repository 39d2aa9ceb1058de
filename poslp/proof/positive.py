"""The judge of a positive LP."""

import math
from collections.abc import Iterable

import numpy as np

from poslp.arrays import Indices, Vector, count
from poslp.matrix import Matrix
from poslp.matrix.rigorous import (
    columns_may_exceed,
    global_doubt,
    global_rows_below,
    inner_below,
    may_exceed,
    rows_below,
)
from poslp.matrix.rigorous import sum_below as add
from poslp.matrix.rigorous import sums_below as add_each
from poslp.parallel.work import Work
from poslp.problem import Problem
from poslp.proof.judge import Answer, Bound, Figures, Judge, Point, blame_column, blame_rows
from poslp.result import EXACT_EPS, relative_gap

_EXCUSED = 9e-13  # the most by which a hard row may be off in the guarantee's two exceptions, which say 1e-12
_CONTRADICTION = 1e-13  # rows that conflict by less than this part of their size count as meeting exactly
_LAMBDA_MARGIN = 2e-13  # at most this is added to λ, so that P x ≤ λ p also holds in the caller's float64
BEYOND_RANGE = 2.0**1022  # a sum of positive terms that overflows is at least this
_ULP = 2.0**-52


class PositiveJudge(Judge):
    """`P` and `C` are the problem's matrices, as this solve reads them. Under MPI, every measurement is collective.

    A maximum of c·x is judged as the minimum of −c·x: `way` is −1 for it, and otherwise 1.
    """

    def __init__(self, problem: Problem, P: Matrix, C: Matrix) -> None:
        self.problem, self.P, self.C, self.vectors = problem, P, C, P.work.vectors
        self.way = -1.0 if problem.sense == "max" else 1.0
        self._doubts = {P: global_doubt(P), C: global_doubt(C)}
        self._column_doubt = global_doubt(P.T) + global_doubt(C.T)
        # At x = lower, and rounded down: way × c·x; P x − p, or for λ just P x; and q − C x.
        limit = np.zeros(len(problem.p)) if problem.sense == "lambda" else problem.p
        self._base, self._over, self._lack = 0.0, -limit, problem.q
        if self.vectors.global_max(problem.lower) > 0:
            self._base = self._over_columns(inner_below(problem.c, problem.lower, self.way))
            self._over = global_rows_below(P, problem.lower, 1, -limit)
            self._lack = global_rows_below(C, problem.lower, -1, problem.q)

    @classmethod
    def of(cls, problem: Problem, work: Work) -> "PositiveJudge":
        return cls(problem, problem.P.charged_to(work), problem.C.charged_to(work))

    def point(self, x: Vector) -> Point | None:
        """None unless x is within its bounds and meets the hard rows."""
        problem = self.problem
        if self.vectors.global_any(not ((problem.lower <= x) & (x <= problem.upper) & (x < np.inf)).all()):
            return None
        packs, covers = (self.P, problem.p, 1.0), (self.C, problem.q, -1.0)
        hard, soft = (packs, covers) if problem.sense == "max" else (covers, packs)
        broken, excess = self.violations(x, *hard)
        if len(broken) and not (excess.max() <= _EXCUSED and self._excused(x, *hard)[broken].all()):
            return None
        violation = 0.0 if problem.sense == "lambda" else float(self.violations(x, *soft)[1].max(initial=0))
        return Point(x, self.value(x), violation)

    def value(self, x: Vector, margin: bool = True) -> float:
        """c·x or λ, at its worst."""
        if self.problem.sense == "lambda":
            return self._least_lambda(x) * (1 + margin * min(self._doubts[self.P], _LAMBDA_MARGIN))
        value = -self.way * self._over_columns(inner_below(self.problem.c, x, -self.way))
        return BEYOND_RANGE if value == -math.inf else value + 0.0  # only an overflow of terms above 0 gives −∞

    def vertex(self, versions: Iterable[Vector]) -> Point | None:
        """The first of these that is a point, and whose tight rows are enough to fix the variables off their bounds."""
        for point in filter(None, map(self.point, versions)):
            if self._is_pinned(point):
                return point._replace(is_vertex=True)
        return None

    def _is_pinned(self, point: Point) -> bool:
        """Each variable off its bounds is in a tight row, and those rows are at least as many. No rank is computed."""
        problem, x = self.problem, point.x
        limit = problem.p * point.value if problem.sense == "lambda" else problem.p
        tight = self.P.times(x) >= limit * (1 - EXACT_EPS), self.C.times(x) <= problem.q * (1 + EXACT_EPS)
        inside = np.flatnonzero((problem.lower < x) & (x < problem.upper))
        held, rows = np.zeros(len(inside), bool), 0
        for A, is_tight in zip((self.P, self.C), tight, strict=True):
            part = A.take(None, inside)
            held |= part.meets(is_tight)
            rows += count(is_tight & (part.times(np.ones(len(inside))) > 0))
        return bool(held.all()) and len(inside) <= rows

    def violations(self, x: Vector, A: Matrix, limit: Vector, side: float) -> tuple[Indices, Vector]:
        """The rows in which side × (A x − limit) may be above 0, and by what part of the limit at most."""
        if not len(limit):
            return np.zeros(0, np.intp), np.zeros(0)
        doubt, (A, x) = self._doubts[A], A.where_used(x)
        activity = A.global_times(x)
        rows = may_exceed(*((activity, limit) if side > 0 else (limit, activity)), doubt)
        excess = -global_rows_below(A, x, -side, side * limit[rows], rows)
        rows, excess = rows[excess > 0], excess[excess > 0]
        share = np.nextafter(excess / limit[rows], np.inf)
        return rows, share if side > 0 else np.minimum(share, 1)

    def _excused(self, x: Vector, A: Matrix, limit: Vector, side: float) -> np.ndarray:
        """The hard rows that hold in SciPy's product, or that their bounds leave no room for a margin."""
        problem = self.problem
        holds = side * self.vectors.global_row_sums(A.to_scipy() @ x) <= side * limit
        spare = -self._over if problem.sense != "lambda" else problem.p
        full = (spare <= _EXCUSED * problem.p) & np.isfinite(problem.p)
        if side > 0:
            return holds | full
        reach = np.where(self.P.meets(full), problem.lower, problem.upper)
        return holds | (-global_rows_below(A, reach, -1, limit) <= _EXCUSED * limit)

    def _least_lambda(self, x: Vector) -> float:
        load = -global_rows_below(*self.P.where_used(x), -1, np.zeros(self.P.shape[0]))
        used = (load > 0) & np.isfinite(self.problem.p)
        load, limit = load[used], self.problem.p[used]
        return float(np.where(limit == 1, load, np.nextafter(load / limit, np.inf)).max(initial=0))

    def bound(self, dual: Vector) -> Bound:
        """The bound on c·x or λ that follows from these multipliers. It may be infinite, which says nothing."""
        problem = self.problem
        value = add(self._base, self._lagrangian(dual, problem.c))
        if problem.sense != "lambda":
            return Bound(dual, self.way * value + 0.0)
        weight = -inner_below(problem.p, dual[: len(problem.p)], -1)
        return Bound(dual, math.nextafter(value / weight, 0) if value > 0 and weight > 0 else 0.0)

    def trivial_bound(self) -> Bound:
        return Bound(np.zeros(self.problem.shape[0]), math.inf if self.way < 0 else self._base)

    def refutes(self, dual: Vector) -> bool:
        problem = self.problem
        if problem.sense == "lambda" and dual[: len(problem.p)][problem.p > 0].any():
            return False  # a larger λ would meet those rows
        size = inner_below(np.concatenate([problem.p, problem.q]), dual)
        return self._lagrangian(dual, np.zeros(len(problem.c))) > _CONTRADICTION * abs(size)

    def _lagrangian(self, dual: Vector, c: Vector) -> float:
        """Below y·(P lower − p) + z·(q − C lower) + Σ min(r, 0)·(upper − lower), for r = way × c + Pᵀy − Cᵀz."""
        problem, P, C = self.problem, self.P, self.C
        if not (dual.min(initial=0) >= 0 and dual.max(initial=0) < np.inf):
            return -math.inf
        y, z = dual[: len(problem.p)], dual[len(problem.p) :]
        charge, credit = (c if self.way > 0 else None, P, y), (None if self.way > 0 else c, C, z)
        columns = columns_may_exceed(credit, charge, self._column_doubt)
        reduced = rows_below(C.T, z, -1, rows_below(P.T, y, 1, self.way * c[columns], columns), columns)
        room = -add_each(problem.lower[columns], -problem.upper[columns])
        taken = self._over_columns(inner_below(np.minimum(reduced, 0), room))
        return add(inner_below(y, self._over), inner_below(z, self._lack), taken)

    def _over_columns(self, part: float) -> float:
        """Under MPI, the sum of every process's part, rounded down."""
        return self.vectors.global_fold(part, add)

    def is_ray(self, direction: Vector) -> bool:
        problem = self.problem
        held = (problem.upper < np.inf) | self.P.meets(problem.p < np.inf)
        blocked = self.vectors.global_any((direction != 0) & (held | ~(direction > 0)))
        return self.way < 0 and not blocked and self.vectors.global_any((direction > 0) & (problem.c > 0))

    def figures(self, point: Point, bound: Bound) -> Figures:
        problem = self.problem
        goal = self.way * problem.sign  # 1 if the caller minimises, and else −1
        worst = -add(-self.way * point.value, -goal * problem.offset)
        best = add(self.way * bound.value, goal * problem.offset)
        gap = relative_gap(best, worst, problem.offset * point.is_vertex)
        return Figures(goal * worst + 0.0, goal * best + 0.0, gap, point.violation)

    def closes(self, point: Point, bound: Bound, eps: float) -> bool:
        objective, limit, gap, _ = self.figures(point, bound)
        if point.violation == 0:
            # An objective beyond the bound owes that to an excused row, which may not count for more than eps either.
            gap = relative_gap(min(objective, limit), max(objective, limit), self.problem.offset * point.is_vertex)
        return gap + 4 * _ULP <= eps and math.isfinite(objective)

    def infeasible(self, dual: Vector, point: Point | None) -> Answer:
        """The violation is that of x = lower, where rows are soft. Elsewhere the status says it all."""
        problem, sides = self.problem, np.concatenate([self.problem.p, self.problem.q])
        worst, violation = problem.sign * self.way * math.inf, 0.0
        if problem.kind == "mixed" and problem.sense != "lambda":
            excess = np.concatenate([self._over, self._lack])
            violation = float((excess / sides)[excess > 0].max(initial=0))
        used = np.flatnonzero(dual)
        blame = blame_rows(used[np.argsort(-dual[used] * sides[used], kind="stable")], problem.describe_row)
        return Answer(problem.lower.copy(), dual, Figures(worst, worst, math.inf, violation), blame)

    def unbounded(self, ray: Vector, point: Point) -> Answer:
        problem = self.problem
        culprit = problem.describe_column(int(np.argmax(ray))) if ray.any() else "a variable of another process"
        figures = Figures(problem.sign * math.inf, problem.sign * math.inf, math.inf, point.violation)
        return Answer(ray, np.zeros(problem.shape[0]), figures, blame_column(culprit), point.x)
