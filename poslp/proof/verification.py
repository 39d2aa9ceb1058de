"""Rechecks a result against its problem in plain NumPy and SciPy. It shares no code with the solver."""

from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.parallel.ranks import Ranks, ranks_of
from poslp.problem import Problem
from poslp.result import Result

_ROUNDING = 1e-12  # relative: for recomputed figures, and for a row that its bounds leave no margin
_CANCELLATION = 1e-9  # relative to the figures: the most that a bound may gain from rounding in its large terms
_NOISE = 1e-14  # relative to its terms: what a proof of infeasibility must exceed
_STATUSES = ("solved", "infeasible", "unbounded", "time_limit", "pass_limit", "stopped", "stalled")


def verify(problem: Problem, result: Result, *, comm: Any = None) -> None:
    """Raise `VerificationError`, naming the row or figure, unless the result proves all that it claims.

    With the `comm` of a distributed solve, every rank calls this on its own block, and all raise or none.
    """
    if not isinstance(problem, Problem) or not hasattr(result, "dual"):
        raise TypeError(f"verify takes a problem and a result, not {type(problem)} and {type(result)}")
    ranks = ranks_of(comm)
    with ranks.together():
        if result.status not in _STATUSES:
            raise VerificationError(f"status {result.status!r} is unknown")
        x = _vector("x", result.x, problem.shape[1])
        dual = _vector("dual", result.dual, problem.shape[0])
    figures = (str(result.status), result.objective, result.bound, result.gap, result.violation)
    ranks.require_same({"dual": dual, "the status or a figure": repr(figures)}, VerificationError)
    check = _Check(problem, ranks)
    if result.status == "infeasible":
        check.farkas(_normalised(dual))
    elif result.status == "unbounded":
        check.ray(_normalised(x))
    else:
        check.point(x, result)
        check.bound(dual, result)
        check.gap(result)


def _vector(name: str, values: Vector, length: int) -> Vector:
    vector = np.asarray(values, dtype=np.float64)
    if vector.shape != (length,):
        raise VerificationError(f"{name} has shape {vector.shape}, but the problem needs {length} entries")
    if (at := _first(~np.isfinite(vector) | (vector < 0))) is not None:
        raise VerificationError(f"{name}[{at}] is {vector[at]}, but must be finite and not negative")
    return vector


def _normalised(direction: Vector) -> Vector:
    """Scaled exactly to a largest entry near 1, so that neither underflow nor overflow can pass for a proof."""
    return np.ldexp(direction, -np.frexp(direction.max(initial=0))[1])


def _first(wrong: np.ndarray) -> int | None:
    return int(np.argmax(wrong)) if wrong.any() else None


def _products(weights: Vector, values: Vector) -> Vector:
    """The non-zero terms of weights · values, so that 0 · inf counts as 0."""
    used = weights != 0
    return weights[used] * values[used]


def _same(name: str, claimed: float, actual: float, size: float) -> None:
    if claimed != actual and not (np.isfinite(actual) and abs(claimed - actual) <= _ROUNDING * size):
        raise VerificationError(f"{name} is given as {claimed}, but comes to {actual}")


class _Check:
    def __init__(self, problem: Problem, ranks: Ranks) -> None:
        self.problem, self.ranks, self.total = problem, ranks, ranks.sum
        self.P, self.C = problem.P.to_scipy(), problem.C.to_scipy()

    def point(self, x: Vector, result: Result) -> None:
        lp = self.problem
        with self.ranks.together():
            if (i := _first((x < lp.lower) | (x > lp.upper))) is not None:
                raise VerificationError(
                    f"x: {lp.describe_column(i)} is {x[i]}, outside its bounds [{lp.lower[i]}, {lp.upper[i]}]"
                )
        load, cover = self.total(self.P @ x), self.total(self.C @ x)
        with np.errstate(divide="ignore", invalid="ignore"):
            usage = np.where(load > 0, load / lp.p, 0.0)
            shortfall = np.where(cover < lp.q, 1 - cover / lp.q, 0.0)
        if lp.sense == "max":
            cramped = self.total(self.P @ lp.lower) >= lp.p * (1 - _ROUNDING)
            self._rows_hold(load > lp.p * (1 + _ROUNDING * cramped), load, "above", lp.p, 0)
            violation = shortfall.max(initial=0)
        else:
            cramped = self.total(self.C @ self._reachable()) <= lp.q * (1 + _ROUNDING)
            self._rows_hold(cover < lp.q * (1 - _ROUNDING * cramped), cover, "below", lp.q, len(lp.p))
            violation = 0.0 if lp.sense == "lambda" else usage.max(initial=1) - 1
        value = usage.max(initial=0) if lp.sense == "lambda" else self.total(np.sum(lp.c * x))
        _same("objective", result.objective, lp.sign * value + lp.offset, value + abs(lp.offset))
        _same("violation", result.violation, violation, 1 + violation)

    def _reachable(self) -> Vector:
        """The upper bounds, with the variables held down that a packing row has no room for."""
        lp = self.problem
        full = lp.p == 0 if lp.sense == "lambda" else self.total(self.P @ lp.lower) >= lp.p * (1 - _ROUNDING)
        return np.where(self.P.T @ full.astype(float) > 0, lp.lower, lp.upper)

    def _rows_hold(self, broken: np.ndarray, activity: Vector, side: str, limit: Vector, first: int) -> None:
        if (j := _first(broken)) is not None:
            row = self.problem.describe_row(first + j)
            raise VerificationError(f"x violates {row}: {activity[j]} is {side} {limit[j]}")

    def _lagrangian(self, dual: Vector, cost: Vector) -> tuple[float, float, float]:
        """q·z + Σ min(r·lower, r·upper); p·y; and the size of the first one's terms. r = cost + Pᵀy − Cᵀz."""
        lp = self.problem
        y, z = dual[: len(lp.p)], dual[len(lp.p) :]
        if (j := _first((y > 0) & np.isinf(lp.p))) is not None:
            raise VerificationError(f"dual is {y[j]} on {lp.describe_row(j)}, whose limit is infinite")
        charge, credit = self.P.T @ y, self.C.T @ z
        reduced = cost + charge - credit
        with self.ranks.together():
            if (i := _first((reduced < 0) & np.isinf(lp.upper))) is not None:
                raise VerificationError(
                    f"dual is infeasible: column of {lp.describe_column(i)} has reduced cost {reduced[i]}"
                )
        corner = np.where(reduced < 0, lp.upper, lp.lower)
        demand, limit = np.sum(lp.q * z), np.sum(_products(y, lp.p))
        size = demand + self.total(np.sum(corner * (np.abs(cost) + charge + credit)))
        return demand + self.total(np.sum(reduced * corner)), limit, size

    def bound(self, dual: Vector, result: Result) -> None:
        lp = self.problem
        if lp.sense == "max" and lp.sign * result.bound == result.gap == np.inf:
            return  # it claims nothing
        value, limit, size = self._lagrangian(dual, -lp.c if lp.sense == "max" else lp.c)
        if lp.sense == "lambda":
            value, size = (value / limit, size / limit) if limit > 0 else (0.0, 0.0)
        else:
            value, size = limit - value if lp.sense == "max" else value - limit, size + limit
        proved = lp.sign * value + lp.offset
        _same("bound", result.bound, proved, size + abs(lp.offset))
        # Huge multipliers that cancel, as on an equality, must not buy a tolerance as large as the bound itself.
        gain = (result.bound - proved) * lp.sign * (-1 if lp.sense == "max" else 1)
        if gain > _CANCELLATION * (abs(result.bound) + abs(result.objective) + abs(lp.offset)):
            raise VerificationError(f"bound is given as {result.bound}, but dual proves only {proved}")

    def gap(self, result: Result) -> None:
        minimising = (self.problem.sense != "max") == (self.problem.sign > 0)
        objective, bound = result.objective, result.bound
        if objective <= bound if minimising else objective >= bound:
            gap = 0.0
        elif np.sign(objective) != np.sign(bound) or np.isinf(bound):
            gap = np.inf
        else:
            gap = max(abs(objective), abs(bound)) / min(abs(objective), abs(bound)) - 1
        _same("gap", result.gap, gap, 1 + gap)
        if result.status == "solved":
            for name, figure in (("gap", gap), ("violation", result.violation)):
                if not figure <= result._eps:
                    raise VerificationError(f"status is solved, but {name} {figure} is above eps {result._eps}")

    def farkas(self, dual: Vector) -> None:
        value, limit, _ = self._lagrangian(dual, np.zeros(self.problem.shape[1]))
        if self.problem.sense == "lambda" and limit > 0:
            raise VerificationError("dual does not prove infeasibility: a larger λ would satisfy its rows")
        noise = _NOISE * (np.sum(self.problem.q * dual[len(self.problem.p) :]) + limit)
        if not value - limit > noise:
            raise VerificationError(f"dual does not prove infeasibility: {value - limit} is not above 0 by a margin")

    def ray(self, x: Vector) -> None:
        lp = self.problem
        if lp.sense != "max" or not self.total(np.sum(lp.c * x)) > 0:
            raise VerificationError("x is not a ray: the objective does not improve along it")
        with self.ranks.together():
            if (i := _first((x > 0) & np.isfinite(lp.upper))) is not None:
                raise VerificationError(f"x is not a ray: {lp.describe_column(i)} has upper bound {lp.upper[i]}")
        if (j := _first((self.total(self.P @ x) > 0) & np.isfinite(lp.p))) is not None:
            raise VerificationError(f"x is not a ray: it fills {lp.describe_row(j)}")
        # A ray needs a feasible point to start from. For a packing LP, these are all the ways to lack one.
        load, cover = self.total(self.P @ lp.lower), self.total(self.C @ self._reachable())
        unmet = np.concatenate([load > lp.p * (1 + _ROUNDING), cover < lp.q * (1 - _ROUNDING)])
        if (j := _first(unmet)) is not None:
            raise VerificationError(f"status is unbounded, but no x within the bounds meets {lp.describe_row(j)}")
