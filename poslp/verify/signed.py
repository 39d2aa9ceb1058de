"""The recheck of a model whose numbers may have both signs. It knows of no rewrite.

A figure may claim less than is true, but not more. docs/guarantees.md has the rules.
"""

import math
import sys
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.model import Model
from poslp.model.give import GIVE, implied_integer, widened
from poslp.model.scales import Scales
from poslp.result import EXACT_EPS, Result
from poslp.verify import integer
from poslp.verify.dyadic import Dyadic, as_float, exact_inner, exact_rows
from poslp.verify.figures import CANCELLED_SHARE, ROUNDING, check_solved, first, gap_of, proof_of, vector
from poslp.verify.tree import finite_bound, refutes

_NEGLIGIBLE = 1e-9  # of what is proved: the most that sums which should cancel, and do not quite, may be worth
_TIE = 2.0**-45  # of the rows' sizes: a conflict below this may come of reading decimals as floats
_FAR = 1e3  # times a variable's size: a bound beyond this is no better than none


def verify_signed(model: Model, result: Result) -> None:
    columns = len(model.cost)
    check = _Check(replace(model, integer=integer.mask_of(result, columns)))
    x, dual = vector("x", result.x, columns, signed=True), model.goal * _row_multipliers(result, len(model.low))
    if result.status == "infeasible":
        if not refutes(result, check.model):
            check.farkas(dual)
    elif result.status == "unbounded":
        check.ray(x)
        off = check.violation(vector("the ray's point", result._point, columns, signed=True))[0]
        if not off <= result._eps * (result._integer is None):
            raise VerificationError(f"status is unbounded, but the ray's point violates a row by {off}")
    else:
        violation = check.point(x, result)
        check.bound(dual, result)
        check.gap(x, result, violation)


def _row_multipliers(result: Result, rows: int) -> Vector:
    """One for each row. Whatever they are, they give a true bound, so the layout needs no trust."""
    if (layout := result._layout) is None:
        return vector("dual", result.dual, rows, signed=True)
    return vector("dual", layout.by_row(vector("dual", result.dual, layout.length), rows), rows, signed=True)


def _capped(size: Any) -> Any:
    """A tolerance is a part of a size. If that has overflowed, it would excuse anything."""
    return np.minimum(size, sys.float_info.max)


def _floats(numbers: Dyadic) -> Vector:
    """Rounded, but to 0 only if they are 0."""
    values = np.array([as_float(each) for each in numbers.fractions()], np.float64)
    return np.where(values == 0, np.sign(numbers.numerators).astype(float) * math.ulp(0), values)


def _with_rows_as_bounds(lp: Model) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, with what the rows of one variable add to them. A quotient that may be inexact is a Fraction."""
    A, rows = lp.A, np.flatnonzero(np.diff(lp.A.indptr) == 1)
    column, entry = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
    ends = np.where(entry > 0, lp.low[rows], lp.high[rows]), np.where(entry > 0, lp.high[rows], lp.low[rows])
    bounds = []
    for end, bound, tighter in zip(ends, (lp.lower.copy(), lp.upper.copy()), (max, min), strict=True):
        plain = (np.abs(entry) == 1) | (end == 0) | np.isinf(end)
        (np.maximum if tighter is max else np.minimum).at(bound, column[plain], end[plain] / entry[plain])
        bounds.append(bound if plain.all() else bound.astype(object))
        for i, limit, size in zip(*(each[~plain].tolist() for each in (column, end, entry)), strict=True):
            if abs(quotient := Fraction(limit) / Fraction(size)) < sys.float_info.max:
                bounds[-1][i] = tighter(bounds[-1][i], quotient)
    return bounds[0], bounds[1]


class _Check:
    """A maximum is checked as the minimum of its negative. With integer variables, `lp` is the widened model."""

    def __init__(self, model: Model) -> None:
        self.model, self.goal, self.scales = model, int(model.goal), Scales.of(model)
        self.lp = model if model.integer is None else widened(model)
        self.doubt = (sum(model.shape) + 8) * 2.0**-52  # no sum has more terms
        self.magnitudes = abs(model.A)
        self.lower, self.upper = _with_rows_as_bounds(self.lp)

    def violation(self, x: Vector) -> tuple[float, float, str]:
        """The largest; the same as release 0.2.0 measured it, beside all that cancels in a row; and where it is."""
        lp, scales, worst, as_released, where = self.lp, self.scales, 0.0, 0.0, ""
        if (i := first((x < lp.lower) | (x > lp.upper))) is not None:
            raise VerificationError(
                f"{lp.describe_column(i)} is {x[i]}, outside its bounds [{lp.lower[i]}, {lp.upper[i]}]"
            )
        if lp.integer is not None:
            worst, where = integer.fraction(x, lp.integer), " of a whole number"
        activity, terms = lp.A @ x, self.magnitudes @ np.abs(x)
        for way, side in ((1, lp.high), (-1, lp.low)):
            rows = np.flatnonzero(np.isfinite(side) & ~(way * (side - activity) > self.doubt * terms + 1e-300))
            excess = way * _floats(exact_rows(lp.A, x, rows) - Dyadic.of(side[rows]))
            rows, excess = rows[excess > 0], excess[excess > 0]
            if not len(rows):
                continue
            opposed, own = np.nan_to_num((terms - np.abs(activity))[rows] / 2), scales.rows(side)[rows]
            size = np.maximum(np.abs(side[rows]), np.minimum(opposed, scales.cancelling[rows]))
            size = np.where(excess <= 2 * GIVE * own, np.maximum(size, own), size)
            share = np.maximum(np.nan_to_num(excess / np.maximum(size, excess), nan=1), math.ulp(0))
            as_released = max(as_released, np.fmin(share, excess / opposed).max())
            if share.max() > worst:
                worst, where = float(share.max()), f" in {lp.describe_row(int(rows[share.argmax()]))}"
        return worst, as_released, where

    def point(self, x: Vector, result: Result) -> float:
        """Returns the violation."""
        lp, (violation, as_released, where) = self.lp, self.violation(x)
        objective = as_float(exact_inner(lp.cost, x) + Fraction(lp.offset))
        claims_nothing = result.objective == self.goal * np.inf and result.status != "solved"
        if not (
            claims_nothing or self.goal * (objective - result.objective) <= ROUNDING * abs(result.objective) < np.inf
        ):
            raise VerificationError(f"objective is given as {result.objective}, but comes to {objective}")
        if lp.integer is not None and violation and (result.status == "solved" or not result.violation):
            raise VerificationError(f"x is given as a feasible whole-number point, but is off by {violation}{where}")
        agree = (result.violation <= result._eps) == (violation <= result._eps)  # then the older measure will do
        least = (as_released if agree else violation) * (1 - 16 * self.doubt)
        if lp.integer is None and not least <= result.violation + ROUNDING:
            raise VerificationError(f"violation{where} is given as {result.violation}, but comes to {violation}")
        return violation

    def lagrangian(self, dual: Vector, cost: Vector, beside: float, is_rounded: bool = False) -> Fraction:
        """dual · its sides + Σ min(r·lower, r·upper), for r = cost − Aᵀ dual.

        An r that is rounding, towards a far bound, is waived if all such are negligible `beside` that and the sum. If
        the value `is_rounded` up afterwards, it pays for them, or else that would make a whole step of them.
        """
        lp = self.lp
        side = np.where(dual > 0, lp.low, np.where(dual < 0, lp.high, 0))
        if (j := first(np.isinf(side))) is not None:
            raise VerificationError(f"dual has the wrong sign on {lp.describe_row(j)}")
        terms = np.abs(cost) + np.abs(dual) @ self.magnitudes
        columns = np.flatnonzero(~(cost - dual @ lp.A > self.doubt * terms + 1e-300) | (self.lower != 0))
        reduced = Dyadic.of(cost[columns]) - exact_rows(lp.A.T, dual, columns)
        corner = np.where(reduced.numerators < 0, self.upper[columns], self.lower[columns])
        corner[reduced.numerators == 0] = 0
        sizes = self.scales.variables[columns]
        own = np.where(reduced.numerators < 0, lp.upper[columns], lp.lower[columns])
        far = np.flatnonzero((np.abs(own) > _FAR * sizes) & (reduced.numerators != 0))
        left = _floats(Dyadic(reduced.numerators[far], reduced.exponent))
        slight = np.abs(left) <= ROUNDING * _capped(terms[columns[far]])
        for waived in (far[slight], far[:0]):
            ends = corner.copy()
            ends[waived] = 0
            if (k := first(np.isinf(ends[far].astype(float)))) is not None:
                name = lp.describe_column(int(columns[far[k]]))
                raise VerificationError(f"dual is infeasible: column of {name} has reduced cost {left[k]}")
            value = exact_inner(dual, side) + _inner(reduced, ends)
            worth = float(np.abs(left[slight]) @ sizes[far[slight]]) if len(waived) else 0.0
            if worth <= _NEGLIGIBLE * _capped(abs(as_float(value)) + beside):
                break
        return value - Fraction(_FAR * worth) if is_rounded else value

    def farkas(self, dual: Vector) -> None:
        lp, crossed = self.lp, np.flatnonzero(self.lower > self.upper)
        lower, upper = self.lower[crossed].astype(float), self.upper[crossed].astype(float)
        is_clear = lp.integer is not None or (lp.lower > lp.upper).any() or (lower - upper > _TIE * np.abs(lower)).any()
        if (lp.low > lp.high).any() or (len(crossed) and is_clear):
            return
        value, side = self.lagrangian(dual, 0 * self.lp.cost, 0.0), np.where(dual > 0, self.lp.low, self.lp.high)
        tie = _TIE * float(np.abs(dual) @ self.scales.rows(np.where(dual == 0, 1, side))) * (self.lp.integer is None)
        if not value > tie:
            raise VerificationError(f"dual does not prove infeasibility: {as_float(value)} is not above {tie:g}")

    def bound(self, dual: Vector, result: Result) -> None:
        lp = self.lp
        if self.goal * result.bound == -np.inf:
            return  # it claims nothing
        is_whole = lp.integer is not None and not (
            np.mod(lp.cost, 1).any() or lp.cost[~implied_integer(self.model)].any()
        )
        if result._certificate is not None:
            value = finite_bound(result, self.model)
        else:
            value = self.lagrangian(dual, self.goal * lp.cost, self.scales.objective, is_whole)
        if is_whole:
            value = Fraction(math.ceil(value))
        proved = as_float(self.goal * value + Fraction(lp.offset))
        allowed = integer.BOUND_ROUNDING if lp.integer is not None else ROUNDING
        size = _capped(abs(proved) + CANCELLED_SHARE * self.scales.objective)
        if not self.goal * (result.bound - proved) <= allowed * size:
            raise VerificationError(f"bound is given as {result.bound}, but {proof_of(result)} proves only {proved}")

    def gap(self, x: Vector, result: Result, violation: float) -> None:
        has_floor = result.exact or result._integer is not None
        gap = gap_of(result, self.goal, abs(self.lp.offset) + self.scales.cancelled(x) if has_floor else 0.0)
        if result.exact and not (result.status == "solved" and max(gap, violation) <= EXACT_EPS):
            raise VerificationError(f"the result is given as exact, but is not solved to {EXACT_EPS}")
        if not gap * (1 - ROUNDING) <= result.gap + (EXACT_EPS if result.exact else ROUNDING):
            raise VerificationError(f"gap is given as {result.gap}, but comes to {gap}")
        check_solved(result, gap, violation * (1 - 16 * self.doubt))
        # Rows that conflict only as floats would otherwise let huge multipliers prove any bound.
        value = float(self.lp.cost @ x) + self.lp.offset
        size = float(np.abs(self.lp.cost) @ np.abs(x)) + abs(self.lp.offset) + self.scales.objective
        if violation <= _TIE and self.goal * (result.bound - value) > EXACT_EPS * size:
            raise VerificationError(f"bound is given as {result.bound}, but x meets the rows and comes to {value}")

    def ray(self, ray: Vector) -> None:
        """A row may drift by rounding, if that is negligible by the time that the objective has gained its size."""
        lp, scales = self.lp, self.scales
        if (gain := -self.goal * exact_inner(lp.cost, ray)) <= 0:
            raise VerificationError("x is not a ray: the objective does not improve along it")
        if (i := first((ray != 0) & np.isfinite(np.where(ray > 0, lp.upper, lp.lower)))) is not None:
            raise VerificationError(f"x is not a ray: {lp.describe_column(i)} has a bound")
        drift = _floats(exact_rows(lp.A, ray, np.arange(len(lp.low))))
        side = np.where(drift > 0, self.model.high, self.model.low)
        steps = _capped(_capped(as_float(gain)) / (scales.objective or np.inf))
        allowed = np.minimum(ROUNDING * _capped(self.magnitudes @ np.abs(ray)), _NEGLIGIBLE * steps * scales.rows(side))
        if (j := first(np.isfinite(side) & (drift != 0) & ~(np.abs(drift) <= allowed))) is not None:
            raise VerificationError(f"x is not a ray: it fills {lp.describe_row(j)}")


def _inner(slopes: Dyadic, ends: np.ndarray) -> Fraction:
    """For `ends` that are floats or Fractions."""
    rounded = ends.astype(float)
    inexact = np.flatnonzero(ends != rounded)
    rest = zip(Dyadic(slopes.numerators[inexact], slopes.exponent).fractions(), ends[inexact], strict=True)
    return sum((r * (end - Fraction(float(end))) for r, end in rest), (slopes * Dyadic.of(rounded)).total())
