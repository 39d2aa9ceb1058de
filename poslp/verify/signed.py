"""The recheck of a model whose numbers may have both signs. It knows of no rewrite."""

import math
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.model import Model
from poslp.result import EXACT_EPS, Result
from poslp.verify import integer
from poslp.verify.dyadic import Dyadic, as_float, exact_inner, exact_rows
from poslp.verify.figures import ROUNDING, check_solved, gap_of, same, vector


def verify_signed(lp: Model, result: Result) -> None:
    columns = len(lp.cost)
    lp = replace(
        lp, integer=None if result._integer is None else vector("the integer mask", result._integer, columns) > 0
    )
    check, allowed = _Check(lp), result._eps * (lp.integer is None)
    x, dual = vector("x", result.x, columns, signed=True), check.goal * _row_multipliers(result, len(lp.low))
    if result.status == "infeasible":
        if not check.is_crossed() and (value := check.lagrangian(dual, 0 * lp.cost)[0]) <= 0:
            raise VerificationError(f"dual does not prove infeasibility: {as_float(value)} is not above 0")
    elif result.status == "unbounded":
        check.ray(x)
        if not (off := check.violation(vector("the ray's point", result._point, columns, signed=True))[0]) <= allowed:
            raise VerificationError(f"status is unbounded, but the ray's point violates a row by {off}")
    else:
        check.point(x, result)
        check.bound(dual, result)
        check.gap(x, dual, result)


def _row_multipliers(result: Result, rows: int) -> Vector:
    """One for each row. Whatever they are, they give a true bound, so the layout needs no trust."""
    if (layout := result._layout) is None:
        return vector("dual", result.dual, rows, signed=True)
    dual = vector("dual", result.dual, layout.length)
    if layout.rows.max(initial=-1) >= rows:
        raise VerificationError(f"dual is for a model with more than {rows} rows")
    return vector("dual", np.bincount(layout.rows, layout.signs * dual[: len(layout.rows)], rows), rows, signed=True)


def _floats(numbers: Dyadic) -> Vector:
    return np.array([as_float(each) for each in numbers.fractions()], np.float64)


def _with_rows_as_bounds(lp: Model) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, with what the rows of one variable add to them. A quotient that may be inexact is a Fraction."""
    A, lower, upper = lp.A, lp.lower.copy(), lp.upper.copy()
    rows = np.flatnonzero(np.diff(A.indptr) == 1)
    column, entry = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
    ends = np.where(entry > 0, lp.low[rows], lp.high[rows]), np.where(entry > 0, lp.high[rows], lp.low[rows])
    bounds = []
    for end, bound, tighter in zip(ends, (lower, upper), (max, min), strict=True):
        plain = (np.abs(entry) == 1) | (end == 0) | np.isinf(end)
        (np.maximum if tighter is max else np.minimum).at(bound, column[plain], end[plain] / entry[plain])
        bounds.append(bound if plain.all() else bound.astype(object))
        for i, limit, size in zip(*(each[~plain].tolist() for each in (column, end, entry)), strict=True):
            if abs(quotient := Fraction(limit) / Fraction(size)) < sys.float_info.max:
                bounds[-1][i] = tighter(bounds[-1][i], quotient)
    return bounds[0], bounds[1]


class _Check:
    """A maximum is checked as the minimum of its negative."""

    def __init__(self, lp: Model) -> None:
        self.lp, self.goal, self.sizes = lp, -1 if lp.maximise else 1, abs(lp.A)
        self.doubt = (sum(lp.A.shape) + 8) * 2.0**-52  # no sum has more terms
        self.lower, self.upper = _with_rows_as_bounds(lp)

    def is_crossed(self) -> bool:
        return bool((self.lp.low > self.lp.high).any() or (self.lower > self.upper).any())

    def violation(self, x: Vector) -> tuple[float, str]:
        """The largest, and its row."""
        lp, worst = self.lp, (0.0, "")
        if (outside := (x < lp.lower) | (x > lp.upper)).any():
            i = int(np.argmax(outside))
            raise VerificationError(
                f"variable {lp.column_names[i]} is {x[i]}, outside its bounds [{lp.lower[i]}, {lp.upper[i]}]"
            )
        if lp.integer is not None:
            worst = integer.fraction(x, lp.integer), " of a whole number"
        activity, terms = lp.A @ x, self.sizes @ np.abs(x)
        for side, limit in ((1, lp.high), (-1, lp.low)):
            rows = np.flatnonzero(np.isfinite(limit) & ~(side * (limit - activity) > self.doubt * terms))
            excess = side * _floats(exact_rows(lp.A, x, rows) - Dyadic.of(limit[rows]))
            size = np.maximum(np.abs(limit), (terms - np.abs(activity)) / 2)[rows]
            share = np.where(excess > 0, excess / np.maximum(size, excess), 0)
            if lp.integer is not None:
                share[(share <= integer.TOLERANCE) & (excess < 1)] = 0
            if share.max(initial=0) > worst[0]:
                worst = float(share.max()), f" in row {lp.row_names[int(rows[share.argmax()])]}"
        return worst

    def point(self, x: Vector, result: Result) -> None:
        lp, (violation, where) = self.lp, self.violation(x)
        objective = as_float(exact_inner(lp.cost, x) + Fraction(lp.offset))
        terms = float(np.abs(lp.cost) @ np.abs(x)) + abs(lp.offset)
        same("objective", result.objective, objective, ROUNDING * terms)
        if lp.integer is not None and violation and (result.status == "solved" or not result.violation):
            raise VerificationError(f"x is given as a feasible whole-number point, but is off by {violation}{where}")
        same(f"violation{where}", min(result.violation, 1), violation, ROUNDING + 16 * self.doubt * violation)

    def lagrangian(self, dual: Vector, cost: Vector) -> tuple[Fraction, float]:
        """dual · its sides + Σ min(r·lower, r·upper), for r = cost − Aᵀ dual; and the size of its terms."""
        lp = self.lp
        side = np.where(dual > 0, lp.low, np.where(dual < 0, lp.high, 0))
        if np.isinf(side).any():
            raise VerificationError(f"dual has the wrong sign on row {lp.row_names[int(np.argmax(np.isinf(side)))]}")
        terms = np.abs(cost) + self.sizes.T @ np.abs(dual)
        columns = np.flatnonzero(~(cost - lp.A.T @ dual > self.doubt * terms) | (self.lower != 0))
        reduced = Dyadic.of(cost[columns]) - exact_rows(lp.A.T, dual, columns)
        corner = np.where(reduced.numerators < 0, self.upper[columns], self.lower[columns])
        endless = np.flatnonzero(np.isinf(corner.astype(float)))
        left = _floats(Dyadic(reduced.numerators[endless], reduced.exponent))
        if (wrong := np.abs(left) > ROUNDING * terms[columns[endless]]).any():
            name = lp.column_names[int(columns[endless][wrong][0])]
            raise VerificationError(f"dual is infeasible: column of variable {name} has reduced cost {left[wrong][0]}")
        corner[endless] = 0
        rounded = corner.astype(float)
        value = exact_inner(dual, side) + (reduced * Dyadic.of(rounded)).total()
        if len(inexact := np.flatnonzero(corner != rounded)):
            slopes = Dyadic(reduced.numerators[inexact], reduced.exponent).fractions()
            value += sum(r * (end - Fraction(float(end))) for r, end in zip(slopes, corner[inexact], strict=True))
        return value, float(np.abs(dual) @ np.abs(side) + terms[columns] @ np.abs(rounded))

    def bound(self, dual: Vector, result: Result) -> None:
        if self.goal * result.bound == -np.inf:
            return  # it claims nothing
        if not np.isfinite(result.bound):
            raise VerificationError(f"bound is given as {result.bound}, which no dual proves")
        value, size = self.lagrangian(dual, self.goal * self.lp.cost)
        if integer.has_whole_optimum(self.lp):  # the solver's own sum may have been a rounding short of the next one
            near = Fraction(math.ceil(value - Fraction(ROUNDING * size)))
            claimed = self.goal * (Fraction(result.bound) - Fraction(self.lp.offset))
            value = near if claimed < near + Fraction(1, 2) else Fraction(math.ceil(value))
        proved = as_float(self.goal * value + Fraction(self.lp.offset))
        if self.goal * (result.bound - proved) > ROUNDING * abs(proved):
            raise VerificationError(f"bound is given as {result.bound}, but dual proves only {proved}")

    def gap(self, x: Vector, dual: Vector, result: Result) -> None:
        lp = self.lp
        terms = abs(lp.offset) + np.abs(lp.cost) @ np.abs(x) + np.abs(dual) @ (self.sizes @ np.abs(x))
        gap = gap_of(result, self.goal, terms if result.exact else 0.0)
        if not result.exact:
            same("gap", result.gap, gap, ROUNDING * (1 + gap))
        elif result.status != "solved" or not (gap <= EXACT_EPS and max(result.gap, result.violation) <= EXACT_EPS):
            raise VerificationError(f"the result is given as exact, but is not solved to {EXACT_EPS}")
        check_solved(result, gap, result.violation)

    def ray(self, ray: Vector) -> None:
        lp = self.lp
        if self.goal * exact_inner(lp.cost, ray) >= 0:
            raise VerificationError("x is not a ray: the objective does not improve along it")
        if (held := (ray != 0) & np.isfinite(np.where(ray > 0, lp.upper, lp.lower))).any():
            raise VerificationError(f"x is not a ray: variable {lp.column_names[int(np.argmax(held))]} has a bound")
        drift = _floats(exact_rows(lp.A, ray, np.arange(len(lp.low))))
        limited = np.isfinite(np.where(drift > 0, lp.high, lp.low))
        if (filled := limited & (np.abs(drift) > ROUNDING * (self.sizes @ np.abs(ray)))).any():
            raise VerificationError(f"x is not a ray: it fills row {lp.row_names[int(np.argmax(filled))]}")
