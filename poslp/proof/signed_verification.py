"""The part of `verify` for a rewritten model. It knows of no rewrite: it rechecks the user's data, in integers."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.proof import whole
from poslp.proof.dyadic import Dyadic, as_float, exact_inner, exact_rows
from poslp.result import EXACT_EPS, Result
from poslp.rewrite.general import GeneralLP

_ROUNDING = 1e-12  # relative: for a figure, and for a sum that must cancel
_CANCELLED_SHARE = 1e-4  # of the terms that cancel in an optimum: what an exact result's gap is relative to


def verify_signed(lp: GeneralLP, result: Result) -> None:
    if result._integer is not None:
        lp = replace(lp, integer=_vector("the integer mask", result._integer, len(lp.cost)) > 0)
    check, allowed = _Check(lp), result._eps * (lp.integer is None)
    x, dual = _vector("x", result.x, len(lp.cost)), check.goal * _vector("dual", result.dual, len(lp.low))
    if result.status == "infeasible":
        if not lp.is_crossed() and (value := check.lagrangian(dual, 0 * lp.cost)[0]) <= 0:
            raise VerificationError(f"dual does not prove infeasibility: {as_float(value)} is not above 0")
    elif result.status == "unbounded":
        check.ray(x)
        if not (off := check.violation(_vector("the ray's point", result._point, len(x)))[0]) <= allowed:
            raise VerificationError(f"status is unbounded, but the ray's point violates a row by {off}")
    else:
        check.point(x, result)
        check.bound(dual, result)
        check.gap(x, dual, result)


def _vector(name: str, values: object, length: int) -> Vector:
    vector = np.asarray(values, dtype=np.float64)
    if vector.shape != (length,):
        raise VerificationError(f"{name} has shape {vector.shape}, but the problem needs {length} entries")
    if not np.isfinite(vector).all():
        raise VerificationError(f"{name}[{np.argmin(np.isfinite(vector))}] is not finite")
    return vector


def _floats(numbers: Dyadic) -> Vector:
    return np.array([as_float(each) for each in numbers.fractions()], np.float64)


def _same(name: str, claimed: float, actual: float, tolerance: float) -> None:
    if claimed != actual and not (np.isfinite(actual) and abs(claimed - actual) <= tolerance):
        raise VerificationError(f"{name} is given as {claimed}, but comes to {actual}")


class _Check:
    """A maximum is checked as the minimum of its negative."""

    def __init__(self, lp: GeneralLP) -> None:
        self.lp, self.goal, self.sizes = lp, -1 if lp.maximise else 1, abs(lp.A)
        self.doubt = (sum(lp.A.shape) + 8) * 2.0**-52  # no sum has more terms

    def violation(self, x: Vector) -> tuple[float, str]:
        """The largest, and its row."""
        lp, worst = self.lp, (0.0, "")
        if (outside := (x < lp.lower) | (x > lp.upper)).any():
            i = int(np.argmax(outside))
            raise VerificationError(
                f"variable {lp.column_names[i]} is {x[i]}, outside its bounds [{lp.lower[i]}, {lp.upper[i]}]"
            )
        if lp.integer is not None:
            worst = whole.fraction(x, lp.integer), " of a whole number"
        activity, terms = lp.A @ x, self.sizes @ np.abs(x)
        for side, limit in ((1, lp.high), (-1, lp.low)):
            rows = np.flatnonzero(np.isfinite(limit) & ~(side * (limit - activity) > self.doubt * terms))
            excess = side * _floats(exact_rows(lp.A, x, rows) - Dyadic.of(limit[rows]))
            size = np.maximum(np.abs(limit), (terms - np.abs(activity)) / 2)[rows]
            share = np.where(excess > 0, excess / np.maximum(size, excess), 0)
            if lp.integer is not None:
                share[(share <= whole.TOLERANCE) & (excess < 1)] = 0
            if share.max(initial=0) > worst[0]:
                worst = float(share.max()), f" in row {lp.row_names[int(rows[share.argmax()])]}"
        return worst

    def point(self, x: Vector, result: Result) -> None:
        lp, (violation, where) = self.lp, self.violation(x)
        objective = as_float(exact_inner(lp.cost, x) + Fraction(lp.offset))
        terms = float(np.abs(lp.cost) @ np.abs(x)) + abs(lp.offset)
        _same("objective", result.objective, objective, _ROUNDING * terms)
        if lp.integer is not None and violation and (result.status == "solved" or not result.violation):
            raise VerificationError(f"x is given as a feasible whole-number point, but is off by {violation}{where}")
        _same(f"violation{where}", result.violation, violation, _ROUNDING + 16 * self.doubt * violation)

    def lagrangian(self, dual: Vector, cost: Vector) -> tuple[Fraction, float]:
        """dual · its sides + Σ min(r·lower, r·upper), for r = cost − Aᵀ dual; and the size of its terms."""
        lp = self.lp
        side = np.where(dual > 0, lp.low, np.where(dual < 0, lp.high, 0))
        if np.isinf(side).any():
            raise VerificationError(f"dual has the wrong sign on row {lp.row_names[int(np.argmax(np.isinf(side)))]}")
        terms = np.abs(cost) + self.sizes.T @ np.abs(dual)
        columns = np.flatnonzero(~(cost - lp.A.T @ dual > self.doubt * terms) | (lp.lower != 0))
        reduced = Dyadic.of(cost[columns]) - exact_rows(lp.A.T, dual, columns)
        corner = np.where(reduced.whole < 0, lp.upper[columns], lp.lower[columns])
        endless = np.flatnonzero(np.isinf(corner))
        left = _floats(Dyadic(reduced.whole[endless], reduced.exponent))
        if (wrong := np.abs(left) > _ROUNDING * terms[columns[endless]]).any():
            name = lp.column_names[int(columns[endless][wrong][0])]
            raise VerificationError(f"dual is infeasible: column of variable {name} has reduced cost {left[wrong][0]}")
        corner[endless] = 0
        value = exact_inner(dual, side) + (reduced * Dyadic.of(corner)).total()
        return value, float(np.abs(dual) @ np.abs(side) + terms[columns] @ np.abs(corner))

    def bound(self, dual: Vector, result: Result) -> None:
        if self.goal * result.bound == -np.inf:
            return  # it claims nothing
        if not np.isfinite(result.bound):
            raise VerificationError(f"bound is given as {result.bound}, which no dual proves")
        value, size = self.lagrangian(dual, self.goal * self.lp.cost)
        if whole.has_whole_optimum(self.lp):  # the solver's own sum may have been a rounding short of the next one
            near = Fraction(math.ceil(value - Fraction(_ROUNDING * size)))
            claimed = self.goal * (Fraction(result.bound) - Fraction(self.lp.offset))
            value = near if claimed < near + Fraction(1, 2) else Fraction(math.ceil(value))
        proved = as_float(self.goal * value + Fraction(self.lp.offset))
        if self.goal * (result.bound - proved) > _ROUNDING * abs(proved):
            raise VerificationError(f"bound is given as {result.bound}, but dual proves only {proved}")
        _same("bound", result.bound, proved, _ROUNDING * (size + abs(self.lp.offset)))

    def gap(self, x: Vector, dual: Vector, result: Result) -> None:
        lp, objective, bound = self.lp, result.objective, result.bound
        terms = abs(lp.offset) + np.abs(lp.cost) @ np.abs(x) + np.abs(dual) @ (self.sizes @ np.abs(x))
        small, large = sorted([abs(objective), abs(bound)])
        if lp.integer is not None and result.violation:
            gap = np.inf
        elif self.goal * objective <= self.goal * bound:
            gap = 0.0
        elif result.exact and small < _CANCELLED_SHARE * terms:
            gap = abs(objective - bound) / (_CANCELLED_SHARE * terms)
        else:
            gap = large / small - 1 if np.sign(objective) == np.sign(bound) else np.inf
        _same("gap", result.gap, gap, _ROUNDING * (1 + gap))
        if result.exact and (result.status != "solved" or not max(gap, result.violation) <= EXACT_EPS):
            raise VerificationError(f"the result is given as exact, but is not solved to {EXACT_EPS}")
        for name, figure in (("gap", gap), ("violation", result.violation)):
            if result.status == "solved" and not figure <= result._eps:
                raise VerificationError(f"status is solved, but {name} {figure} is above eps {result._eps}")

    def ray(self, ray: Vector) -> None:
        lp = self.lp
        if self.goal * exact_inner(lp.cost, ray) >= 0:
            raise VerificationError("x is not a ray: the objective does not improve along it")
        if (held := (ray != 0) & np.isfinite(np.where(ray > 0, lp.upper, lp.lower))).any():
            raise VerificationError(f"x is not a ray: variable {lp.column_names[int(np.argmax(held))]} has a bound")
        drift = _floats(exact_rows(lp.A, ray, np.arange(len(lp.low))))
        limited = np.isfinite(np.where(drift > 0, lp.high, lp.low))
        if (filled := limited & (np.abs(drift) > _ROUNDING * (self.sizes @ np.abs(ray)))).any():
            raise VerificationError(f"x is not a ray: it fills row {lp.row_names[int(np.argmax(filled))]}")
