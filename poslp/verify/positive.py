"""The recheck of a positive problem."""

import functools
import math
import operator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask, Vector
from poslp.errors import VerificationError
from poslp.model import Model
from poslp.model.give import widened_problem
from poslp.model.of_problem import as_model
from poslp.parallel.ranks import Ranks
from poslp.problem import Problem
from poslp.result import Result
from poslp.verify import integer
from poslp.verify.dyadic import Dyadic, as_float, exact_inner, exact_rows
from poslp.verify.figures import ROUNDING, UNDERFLOW, check_solved, first, gap_of, proof_of, same, vector
from poslp.verify.tree import finite_bound, refutes
from poslp.verify.vertex import check_vertex

_OF_CONSTANT = 2.0**-48  # a figure that a model's constant nearly cancels keeps the rounding of that constant
_SEARCH_MARGIN = 1e-6  # what a point from SciPy's linprog must leave free in a packing row, as it has a tolerance


def verify_positive(problem: Problem, result: Result, ranks: Ranks) -> None:
    rows, columns = problem.shape
    with ranks.together():
        x, dual = vector("x", result.x, columns), vector("dual", result.dual, rows)
        # A result that the caller has put together from MPI's blocks still has one block's point.
        given: Any = result._point
        origin = vector("the ray's point", given, columns) if np.shape(given) == x.shape else None
        mask = integer.mask_of(result, columns)
    figures = (str(result.status), result.objective, result.bound, result.gap, result.violation, origin is None)
    ranks.require_same({"dual": dual, "the status or a figure": repr(figures)}, VerificationError)
    check = _Check(problem, ranks, mask)
    if result.status == "infeasible":
        if result._certificate is None or not refutes(result, check.model):
            check.farkas(dual)
    elif result.status == "unbounded":
        check.ray(x, origin, result._eps)
    else:
        check.point(x, result)
        check.bound(dual, result)
        check.gap(result)
        if result.exact:
            check_vertex(problem, x, result)


class _Check:
    """With a `mask` of integer variables, `problem` is the widened one. Under MPI, every method is collective."""

    def __init__(self, problem: Problem, ranks: Ranks, mask: Mask | None) -> None:
        self._given, self.ranks, self.mask = problem, ranks, mask
        self.problem = problem if mask is None else widened_problem(problem, mask)
        self.P, self.C = problem.P.to_scipy(), problem.C.to_scipy()
        # No sum has more terms than this, and each of its roundings is a relative 2⁻⁵³ at most.
        self.doubt = (ranks.sum(float(problem.shape[1] + 1)) + problem.shape[0] + 8) * 2.0**-52

    @property
    def model(self) -> Model:
        """What a certificate is for."""
        return as_model(self._given, self.mask)[0]

    def _total(self, part: Any) -> Any:
        return self.ranks.fold(part, operator.add)

    def _shares(self, A: Any, x: Vector, limit: Vector, rows: Indices) -> Vector:
        """(A x / limit − 1)[rows], exact but for its last rounding. The limits there are finite."""
        over = (self._total(exact_rows(A, x, rows)) - Dyadic.of(limit[rows])).fractions()
        pairs = zip(over, limit[rows].tolist(), strict=True)
        return np.array([_share(a, b) for a, b in pairs], float)

    def _broken(self, A: Any, x: Vector, limit: Vector, side: int) -> tuple[Indices, Vector]:
        """The rows in which side × (A x − limit) is above 0, and by what part of the limit."""
        if not len(limit):
            return np.zeros(0, np.intp), np.zeros(0)
        activity = self.ranks.sum(A @ x)
        clear = side * (limit - activity) > self.doubt * limit + UNDERFLOW
        rows = np.flatnonzero(~clear & np.isfinite(limit))
        share = side * self._shares(A, x, limit, rows)
        return rows[share > 0], share[share > 0]

    def _feasible(self, x: Vector, name: str) -> float:
        """Raise unless x is within its bounds and meets the hard rows. Returns the soft rows' violation."""
        lp = self.problem
        with self.ranks.together():
            if (i := first((x < lp.lower) | (x > lp.upper))) is not None:
                raise VerificationError(
                    f"{name}: {lp.describe_column(i)} is {x[i]}, outside its bounds [{lp.lower[i]}, {lp.upper[i]}]"
                )
        if self.mask is not None:
            return self._integer_violation(x, self.mask)
        packs, covers = (self.P, x, lp.p, 1), (self.C, x, lp.q, -1)
        hard, soft = (packs, covers) if lp.sense == "max" else (covers, packs)
        rows, share = self._broken(*hard)
        if len(rows):
            A, _, limit, side = hard
            activity = self.ranks.sum(A @ x)
            excused = (side * activity <= side * limit) | (self._full() if side > 0 else self._cramped())
            if (k := first((share > ROUNDING) | ~excused[rows])) is not None:
                j, word = int(rows[k]), "above" if side > 0 else "below"
                row = lp.describe_row(j if side > 0 else len(lp.p) + j)
                raise VerificationError(f"{name} violates {row}: {activity[j]} is {word} {limit[j]}")
        return 0.0 if lp.sense == "lambda" else float(self._broken(*soft)[1].max(initial=0))

    def _integer_violation(self, x: Vector, mask: Mask) -> float:
        """No row is soft, but a result may say that it has found no feasible point."""
        lp, violation = self.problem, integer.fraction(x, mask)
        limit = np.where(lp.p > 0, np.inf, 0) if lp.sense == "lambda" else lp.p
        for A, b, side in ((self.P, limit, 1), (self.C, lp.q, -1)):
            violation = max(violation, self._broken(A, x, b, side)[1].max(initial=0))
        return violation

    def _full(self) -> np.ndarray:
        """The packing rows that have no room above the lower bounds."""
        lp = self.problem
        full, rows = lp.p == 0, np.flatnonzero(np.isfinite(lp.p) & (lp.p > 0))
        if lp.sense != "lambda":
            full[rows] = self._shares(self.P, lp.lower, lp.p, rows) >= -ROUNDING
        return full

    def _cramped(self) -> np.ndarray:
        """The covering rows that have no room below the upper bounds, with the columns of full rows held down."""
        lp = self.problem
        reach = np.where(self.P.T @ self._full().astype(float) > 0, lp.lower, lp.upper)
        cramped = self.ranks.sum(self.C @ reach) <= 2 * lp.q
        cramped[cramped] = self._shares(self.C, reach, lp.q, np.flatnonzero(cramped)) <= ROUNDING
        return cramped

    def _least_lambda(self, x: Vector) -> float:
        p = self.problem.p
        load = self.ranks.sum(self.P @ x)
        at_least = np.max((load - UNDERFLOW) / p, where=(p > 0) & np.isfinite(load), initial=0) * (1 - self.doubt)
        rows = np.flatnonzero(~((load * (1 + self.doubt) + UNDERFLOW) / p < at_least) & np.isfinite(p))
        pairs = zip(self._total(exact_rows(self.P, x, rows)).fractions(), p[rows].tolist(), strict=True)
        return max((_share(a, b) for a, b in pairs), default=0.0)

    def _in_callers_terms(self, value: Fraction) -> tuple[float, float]:
        """A value of c·x or λ as the result states it, and how far from that a stated figure may be."""
        lp = self.problem
        figure = as_float(Fraction(lp.sign) * value + Fraction(lp.offset))
        return figure, ROUNDING * abs(figure) + _OF_CONSTANT * abs(lp.offset) if math.isfinite(figure) else 0.0

    def point(self, x: Vector, result: Result) -> None:
        lp, violation = self.problem, self._feasible(x, "x")
        if lp.sense == "lambda":
            usage = self._least_lambda(x)
            objective, tolerance = self._in_callers_terms(Fraction(usage)) if usage < np.inf else (usage, 0.0)
        else:
            objective, tolerance = self._in_callers_terms(self._total(exact_inner(lp.c, x)))
        if self.mask is not None and violation and (result.status == "solved" or not result.violation):
            raise VerificationError(f"x is given as a feasible whole-number point, but is off by {violation}")
        # A figure whose sum overflows is stated as something worse, which claims less.
        modest = result.status != "solved" and self._goal() * result.objective >= self._goal() * objective
        if not (modest and abs(result.objective) > 1 / UNDERFLOW):
            same("objective", result.objective, objective, tolerance)
        if self.mask is None and (result.status == "solved" or result.violation != np.inf):
            same("violation", result.violation, violation, ROUNDING * (1 + violation))

    def _goal(self) -> float:
        """1 if the caller minimises, and else −1."""
        return self.problem.sign * (-1 if self.problem.sense == "max" else 1)

    def _lagrangian(self, dual: Vector, cost: Vector) -> tuple[Fraction, Fraction, Fraction]:
        """q·z + Σ min(r·lower, r·upper); p·y; and the size of the first one's terms. r = cost + Pᵀy − Cᵀz."""
        lp = self.problem
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        if (j := first((y > 0) & np.isinf(lp.p))) is not None:
            raise VerificationError(f"dual is {y[j]} on {lp.describe_row(j)}, whose limit is infinite")
        packs, covers = self.P.T, self.C.T
        charge, credit = packs @ y, covers @ z
        clear = cost + charge - credit > self.doubt * (np.abs(cost) + charge + credit) + UNDERFLOW
        columns = np.flatnonzero(~clear | (lp.lower > 0))
        parts = Dyadic.of(cost[columns]), exact_rows(packs, y, columns), exact_rows(covers, z, columns)
        reduced = parts[0] + parts[1] - parts[2]
        corner = np.where(reduced.numerators < 0, lp.upper[columns], lp.lower[columns])
        with self.ranks.together():
            if (k := first(np.isinf(corner))) is not None:
                raise VerificationError(
                    f"dual is infeasible: column of {lp.describe_column(int(columns[k]))} has reduced cost "
                    f"{as_float(reduced.fractions()[k])}"
                )
        demand, corners = exact_inner(lp.q, z), Dyadic.of(corner)
        terms = functools.reduce(operator.add, parts[1:], Dyadic.of(np.abs(cost[columns])))
        value, size = (demand + self._total((each * corners).total()) for each in (reduced, terms))
        return value, exact_inner(lp.p, y), size

    def _by_dual(self, dual: Vector) -> tuple[Fraction, Fraction]:
        """The bound on c·x or λ, and the size of its terms."""
        lp = self.problem
        value, limit, size = self._lagrangian(dual, -lp.c if lp.sense == "max" else lp.c)
        if lp.sense == "lambda":
            return (value / limit, size / limit) if limit else (Fraction(0), Fraction(0))
        return limit - value if lp.sense == "max" else value - limit, size + limit

    def bound(self, dual: Vector, result: Result) -> None:
        lp = self.problem
        if lp.sense == "max" and lp.sign * result.bound == result.gap == np.inf:
            return  # it claims nothing
        if result._certificate is not None:
            value, size = (-1 if lp.sense == "max" else 1) * finite_bound(result, self.model), Fraction(0)
        else:
            value, size = self._by_dual(dual)
        if self.mask is not None and integer.has_whole_values(lp, self.mask):
            value = Fraction(math.floor(value) if lp.sense == "max" else math.ceil(value))
        proved, tolerance = self._in_callers_terms(value)
        # A bound may be weaker than the dual proves by the rounding of its terms, however large. Not so a stronger one.
        if self.mask is not None and math.isfinite(proved):
            tolerance += integer.BOUND_ROUNDING * abs(proved)
        if (result.bound - proved) * self._goal() > tolerance + UNDERFLOW:
            raise VerificationError(f"bound is given as {result.bound}, but {proof_of(result)} proves only {proved}")
        if (self.mask is None and as_float(size) < np.inf) or np.isnan(result.bound):
            same("bound", result.bound, proved, tolerance + ROUNDING * as_float(size))

    def gap(self, result: Result) -> None:
        gap = gap_of(result, self._goal(), abs(self.problem.offset) * result.exact)
        same("gap", result.gap, gap, ROUNDING * (1 + gap))
        check_solved(result, gap, result.violation)

    def farkas(self, dual: Vector) -> None:
        if (self.problem.lower > self.problem.upper).any():  # with no whole number between them
            return
        value, limit, _ = self._lagrangian(dual, np.zeros(self.problem.shape[1]))
        if self.problem.sense == "lambda" and limit > 0:
            raise VerificationError("dual does not prove infeasibility: a larger λ would satisfy its rows")
        if value <= limit:
            raise VerificationError(f"dual does not prove infeasibility: {as_float(value - limit)} is not above 0")

    def ray(self, x: Vector, origin: Vector | None, eps: float) -> None:
        lp = self.problem
        if lp.sense != "max" or not self.ranks.any(((lp.c > 0) & (x > 0)).any()):
            raise VerificationError("x is not a ray: the objective does not improve along it")
        with self.ranks.together():
            if (i := first((x > 0) & np.isfinite(lp.upper))) is not None:
                raise VerificationError(f"x is not a ray: {lp.describe_column(i)} has upper bound {lp.upper[i]}")
        if (j := first((self.ranks.sum(self.P @ (x > 0).astype(float)) > 0) & np.isfinite(lp.p))) is not None:
            raise VerificationError(f"x is not a ray: it fills {lp.describe_row(j)}")
        if origin is None:
            origin = lp.lower
            if (j := first(self.ranks.sum(self.P @ origin) > lp.p * (1 + ROUNDING + self.doubt))) is not None:
                raise VerificationError(f"status is unbounded, but no x within the bounds meets {lp.describe_row(j)}")
            if len(lp.q) and self.ranks.size == 1:
                origin = _search_for_a_point(lp, self.P, self.C)
        if not (violation := self._feasible(origin, "the ray's point")) <= eps * (self.mask is None):
            raise VerificationError(f"status is unbounded, but the ray's point violates a row by {violation}")


def _share(part: Fraction, total: float) -> float:
    """part / total, which is 0 only if `part` is."""
    if not part:
        return 0.0
    size = max(as_float(abs(part) / Fraction(total)), math.ulp(0)) if total else math.inf
    return size if part > 0 else -size


def _search_for_a_point(lp: Problem, P: Any, C: Any) -> Vector:
    """Release 0.1.0 gave an unbounded result no point. SciPy looks for the one that covers the most."""
    from scipy.optimize import linprog

    finite, load = np.isfinite(lp.p), P @ lp.lower
    room = (load + np.maximum(lp.p - load, 0) * (1 - _SEARCH_MARGIN))[finite]
    A = sparse.bmat([[sparse.csr_array(P)[finite], None], [-C, sparse.csr_array(lp.q[:, None])]])
    bounds = np.column_stack([np.append(lp.lower, 0), np.append(lp.upper, 1)])
    found = linprog(np.append(np.zeros(len(lp.c)), -1), A, np.append(room, np.zeros(len(lp.q))), bounds=bounds).x
    return lp.lower if found is None else np.clip(found[:-1], lp.lower, lp.upper)
