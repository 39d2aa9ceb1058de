"""Rechecks a result against its problem. It shares no arithmetic with the solver.

SciPy's products settle the rows and columns that are clear by more than rounding can explain. The others, and
every figure, are worked out exactly.
"""

import functools
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask, Vector
from poslp.errors import VerificationError
from poslp.parallel.ranks import Ranks, ranks_of
from poslp.problem import Problem
from poslp.proof import whole
from poslp.proof.basic import check_vertex
from poslp.proof.dyadic import Dyadic, as_float, exact_inner, exact_rows
from poslp.proof.recheck_columns import check_all_columns, kept_problem
from poslp.proof.signed_verification import verify_signed
from poslp.result import Result, Status
from poslp.rewrite.chain import Rewritten

_ROUNDING = 1e-12  # relative: for a figure, and for a row in the guarantee's two exceptions
_OF_CONSTANT = 2.0**-48  # a figure that a model's constant nearly cancels keeps the rounding of that constant
_CONSTANT_SHARE = 1e-4  # of a constant that cancels the optimum: what an exact result's gap is relative to
_UNDERFLOW = 1e-300  # more than any sum can lose to products that underflow
_SEARCH_MARGIN = 1e-6  # what a point from SciPy's linprog must leave free in a packing row, as it has a tolerance


def verify(
    problem: Problem, result: Result, *, oracle: Callable[[Vector], Any] | None = None, comm: Any = None
) -> None:
    """Raise `VerificationError`, naming the row or figure, unless the result proves all that it claims.

    With the `oracle` of a solve, this asks it once more, to see that the bound holds for all its columns.
    With the `comm` of a distributed solve, every rank calls this on its own block, and all raise or none.
    """
    if not isinstance(problem, Problem) or not hasattr(result, "dual"):
        raise TypeError(f"verify takes a problem and a result, not {type(problem)} and {type(result)}")
    posed, problem = problem, kept_problem(problem, result, oracle, comm is not None)
    ranks, (rows, columns) = ranks_of(comm), problem.shape
    with ranks.together():
        if result.status not in list(Status):
            raise VerificationError(f"status {result.status!r} is unknown")
        if isinstance(problem, Rewritten):
            with np.errstate(all="ignore"):
                return verify_signed(problem.chain.lp, result)
        x, dual = _vector("x", result.x, columns), _vector("dual", result.dual, rows)
        # A result that the caller has put together from MPI's blocks still has one block's point.
        given: Any = result._point
        origin = _vector("the ray's point", given, columns) if np.shape(given) == x.shape else None
        mask = None if result._integer is None else _vector("the integer mask", result._integer, columns) > 0
    figures = (str(result.status), result.objective, result.bound, result.gap, result.violation, origin is None)
    ranks.require_same({"dual": dual, "the status or a figure": repr(figures)}, VerificationError)
    with np.errstate(all="ignore"):
        check = _Check(problem, ranks, mask)
        if result.status == "infeasible":
            check.farkas(dual)
        elif result.status == "unbounded":
            check.ray(x, origin, result._eps)
        else:
            check.point(x, result)
            check.bound(dual, result)
            check.gap(result)
            if result.exact:
                check_vertex(problem, x, result)
    check_all_columns(posed, result, dual, oracle)


def _vector(name: str, values: Any, length: int) -> Vector:
    vector = np.asarray(values, dtype=np.float64)
    if vector.shape != (length,):
        raise VerificationError(f"{name} has shape {vector.shape}, but the problem needs {length} entries")
    if (at := _first(~np.isfinite(vector) | (vector < 0))) is not None:
        raise VerificationError(f"{name}[{at}] is {vector[at]}, but must be finite and not negative")
    return vector


def _first(wrong: np.ndarray) -> int | None:
    return int(np.argmax(wrong)) if wrong.any() else None


def _same(name: str, claimed: float, actual: float, tolerance: float) -> None:
    if claimed != actual and not (np.isfinite(actual) and abs(claimed - actual) <= tolerance + _UNDERFLOW):
        raise VerificationError(f"{name} is given as {claimed}, but comes to {actual}")


class _Check:
    """Under MPI, every method is collective."""

    def __init__(self, problem: Problem, ranks: Ranks, mask: Mask | None) -> None:
        self.problem, self.ranks, self.mask = problem, ranks, mask
        self.P, self.C = problem.P.to_scipy(), problem.C.to_scipy()
        # No sum has more terms than this, and each of its roundings is a relative 2⁻⁵³ at most.
        self.doubt = (ranks.sum(float(problem.shape[1] + 1)) + problem.shape[0] + 8) * 2.0**-52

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
        clear = side * (limit - activity) > self.doubt * limit + _UNDERFLOW
        rows = np.flatnonzero(~clear & np.isfinite(limit))
        share = side * self._shares(A, x, limit, rows)
        return rows[share > 0], share[share > 0]

    def _feasible(self, x: Vector, name: str) -> float:
        """Raise unless x is within its bounds and meets the hard rows. Returns the soft rows' violation."""
        lp = self.problem
        with self.ranks.together():
            if (i := _first((x < lp.lower) | (x > lp.upper))) is not None:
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
            if (k := _first((share > _ROUNDING) | ~excused[rows])) is not None:
                j, word = int(rows[k]), "above" if side > 0 else "below"
                row = lp.describe_row(j if side > 0 else len(lp.p) + j)
                raise VerificationError(f"{name} violates {row}: {activity[j]} is {word} {limit[j]}")
        return 0.0 if lp.sense == "lambda" else float(self._broken(*soft)[1].max(initial=0))

    def _integer_violation(self, x: Vector, mask: Mask) -> float:
        """No row is soft, but a result may say that it has found no feasible point."""
        lp, violation = self.problem, whole.fraction(x, mask)
        limit = np.where(lp.p > 0, np.inf, 0) if lp.sense == "lambda" else lp.p
        for A, b, side in ((self.P, limit, 1), (self.C, lp.q, -1)):
            rows, share = self._broken(A, x, b, side)
            forgiven = (share <= whole.TOLERANCE) & (share * b[rows] < 1 - _ROUNDING)
            violation = max(violation, share[~forgiven].max(initial=0))
        return violation

    def _full(self) -> np.ndarray:
        """The packing rows that have no room above the lower bounds."""
        lp = self.problem
        full, rows = lp.p == 0, np.flatnonzero(np.isfinite(lp.p) & (lp.p > 0))
        if lp.sense != "lambda":
            full[rows] = self._shares(self.P, lp.lower, lp.p, rows) >= -_ROUNDING
        return full

    def _cramped(self) -> np.ndarray:
        """The covering rows that have no room below the upper bounds, with the columns of full rows held down."""
        lp = self.problem
        reach = np.where(self.P.T @ self._full().astype(float) > 0, lp.lower, lp.upper)
        cramped = self.ranks.sum(self.C @ reach) <= 2 * lp.q
        cramped[cramped] = self._shares(self.C, reach, lp.q, np.flatnonzero(cramped)) <= _ROUNDING
        return cramped

    def _least_lambda(self, x: Vector) -> float:
        p = self.problem.p
        load = self.ranks.sum(self.P @ x)
        at_least = np.max((load - _UNDERFLOW) / p, where=(p > 0) & np.isfinite(load), initial=0) * (1 - self.doubt)
        rows = np.flatnonzero(~((load * (1 + self.doubt) + _UNDERFLOW) / p < at_least) & np.isfinite(p))
        pairs = zip(self._total(exact_rows(self.P, x, rows)).fractions(), p[rows].tolist(), strict=True)
        return max((_share(a, b) for a, b in pairs), default=0.0)

    def _in_callers_terms(self, value: Fraction) -> tuple[float, float]:
        """A value of c·x or λ as the result states it, and how far from that a stated figure may be."""
        lp = self.problem
        figure = as_float(Fraction(lp.sign) * value + Fraction(lp.offset))
        return figure, _ROUNDING * abs(figure) + _OF_CONSTANT * abs(lp.offset) if math.isfinite(figure) else 0.0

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
        if not (modest and abs(result.objective) > 1 / _UNDERFLOW):
            _same("objective", result.objective, objective, tolerance)
        if result.status == "solved" or result.violation != np.inf:
            _same("violation", result.violation, violation, _ROUNDING * (1 + violation))

    def _goal(self) -> float:
        """1 if the caller minimises, and else −1."""
        return self.problem.sign * (-1 if self.problem.sense == "max" else 1)

    def _lagrangian(self, dual: Vector, cost: Vector) -> tuple[Fraction, Fraction, Fraction]:
        """q·z + Σ min(r·lower, r·upper); p·y; and the size of the first one's terms. r = cost + Pᵀy − Cᵀz."""
        lp = self.problem
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        if (j := _first((y > 0) & np.isinf(lp.p))) is not None:
            raise VerificationError(f"dual is {y[j]} on {lp.describe_row(j)}, whose limit is infinite")
        packs, covers = self.P.T, self.C.T
        charge, credit = packs @ y, covers @ z
        clear = cost + charge - credit > self.doubt * (np.abs(cost) + charge + credit) + _UNDERFLOW
        columns = np.flatnonzero(~clear | (lp.lower > 0))
        parts = Dyadic.of(cost[columns]), exact_rows(packs, y, columns), exact_rows(covers, z, columns)
        reduced = parts[0] + parts[1] - parts[2]
        corner = np.where(reduced.whole < 0, lp.upper[columns], lp.lower[columns])
        with self.ranks.together():
            if (k := _first(np.isinf(corner))) is not None:
                raise VerificationError(
                    f"dual is infeasible: column of {lp.describe_column(int(columns[k]))} has reduced cost "
                    f"{as_float(reduced.fractions()[k])}"
                )
        demand, corners = exact_inner(lp.q, z), Dyadic.of(corner)
        terms = functools.reduce(operator.add, parts[1:], Dyadic.of(np.abs(cost[columns])))
        value, size = (demand + self._total((each * corners).total()) for each in (reduced, terms))
        return value, exact_inner(lp.p, y), size

    def bound(self, dual: Vector, result: Result) -> None:
        lp = self.problem
        if lp.sense == "max" and lp.sign * result.bound == result.gap == np.inf:
            return  # it claims nothing
        value, limit, size = self._lagrangian(dual, -lp.c if lp.sense == "max" else lp.c)
        if lp.sense == "lambda":
            value, size = (value / limit, size / limit) if limit else (Fraction(0), Fraction(0))
        else:
            value, size = limit - value if lp.sense == "max" else value - limit, size + limit
        if self.mask is not None and whole.has_whole_values(lp, self.mask):
            inwards = math.floor if lp.sense == "max" else math.ceil
            # The solver's own sum may have been a rounding short of the next whole number.
            near = inwards(value + Fraction(_ROUNDING) * size * (1 if lp.sense == "max" else -1))
            value = Fraction(near if self._in_callers_terms(Fraction(near))[0] == result.bound else inwards(value))
        proved, tolerance = self._in_callers_terms(value)
        # A bound may be weaker than the dual proves by the rounding of its terms, however large. Not so a stronger one.
        if (result.bound - proved) * self._goal() > tolerance + _UNDERFLOW:
            raise VerificationError(f"bound is given as {result.bound}, but dual proves only {proved}")
        if as_float(size) < np.inf or np.isnan(result.bound):
            _same("bound", result.bound, proved, tolerance + _ROUNDING * as_float(size))

    def gap(self, result: Result) -> None:
        objective, bound = result.objective, result.bound
        least = _CONSTANT_SHARE * abs(self.problem.offset) * result.exact
        if self.mask is not None and result.violation:
            gap = np.inf
        elif self._goal() * objective <= self._goal() * bound:
            gap = 0.0
        elif min(abs(objective), abs(bound)) < least:
            gap = abs(objective - bound) / least
        elif np.sign(objective) != np.sign(bound) or np.isinf(bound):
            gap = np.inf
        else:
            gap = max(abs(objective), abs(bound)) / min(abs(objective), abs(bound)) - 1
        _same("gap", result.gap, gap, _ROUNDING * (1 + gap))
        if result.status == "solved":
            for name, figure in (("gap", gap), ("violation", result.violation)):
                if not figure <= result._eps:
                    raise VerificationError(f"status is solved, but {name} {figure} is above eps {result._eps}")

    def farkas(self, dual: Vector) -> None:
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
            if (i := _first((x > 0) & np.isfinite(lp.upper))) is not None:
                raise VerificationError(f"x is not a ray: {lp.describe_column(i)} has upper bound {lp.upper[i]}")
        if (j := _first((self.ranks.sum(self.P @ (x > 0).astype(float)) > 0) & np.isfinite(lp.p))) is not None:
            raise VerificationError(f"x is not a ray: it fills {lp.describe_row(j)}")
        if origin is None:
            origin = lp.lower
            if (j := _first(self.ranks.sum(self.P @ origin) > lp.p * (1 + _ROUNDING + self.doubt))) is not None:
                raise VerificationError(f"status is unbounded, but no x within the bounds meets {lp.describe_row(j)}")
            if len(lp.q) and self.ranks.size == 1:
                origin = _search_for_a_point(lp, self.P, self.C)
        if not (violation := self._feasible(origin, "the ray's point")) <= eps * (self.mask is None):
            raise VerificationError(f"status is unbounded, but the ray's point violates a row by {violation}")


def _share(part: Fraction, whole: float) -> float:
    """part / whole, which is 0 only if `part` is."""
    if not part:
        return 0.0
    size = max(as_float(abs(part) / Fraction(whole)), math.ulp(0)) if whole else math.inf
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
