"""The one model on which an integer answer's point and its bound are both judged.

Floats cannot hold 0.07, so 0.07 × 100 ≤ 7 is false in them. Each row therefore gets a little *give*. A point must meet
the rows so widened exactly, and a bound or a refutation must hold for them. What must be whole is rounded inwards.
"""

from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.model.scales import Scales, with_rows_as_bounds
from poslp.problem import Problem

GIVE = 2.0**-38  # of a row's size, about 4e-12: well above rounding, and below a cent in a billion
_MOST_DECIMALS = 6  # of costs whose objective is taken to move in steps
_EXACT = 2.0**52  # whole numbers below this are added and divided without rounding
_MOST_GIVE = 0.25  # so that whole data hold exactly, however large they are


def _moved(side: Vector, size: Vector, way: int, rounds: Mask, give: bool = True) -> Vector:
    """Outwards by the give, and then inwards to a whole number where it `rounds`."""
    wider = side + way * np.minimum(GIVE * size, _MOST_GIVE)
    return np.where(rounds, way * np.floor(way * wider), wider if give else side) + 0.0


def _bounds(lower: Vector, upper: Vector, integer: Mask) -> dict[str, Any]:
    return {
        "lower": _moved(lower, np.abs(lower), -1, integer, give=False),
        "upper": _moved(upper, np.abs(upper), 1, integer, give=False),
    }


def _count_in_rows(A: Any, entries: Mask) -> np.ndarray:
    if A.format == "csc":
        return np.bincount(A.indices[entries], minlength=A.shape[0])
    return np.diff(np.searchsorted(np.flatnonzero(entries), A.indptr))


def whole_rows(A: Any, integer: Mask) -> Mask:
    """The rows whose activity is a whole number if these variables are. A is in CSR or CSC."""
    has_fraction = _count_in_rows(A, A.data != np.floor(A.data)) > 0
    return ~has_fraction if integer.all() else ~has_fraction & (abs(A) @ (~integer).astype(float) == 0)


def implied_integer(model: Model) -> Mask:
    """The marked variables, and those that are whole at some optimum all the same, as a makespan of whole hours is.

    Such a variable has whole bounds. In each of its rows it counts once, and all else is whole.
    """
    A, marked = model.A, model.marked
    if marked.all() or not marked.any():
        return marked
    if "implied" in model.derived:
        return model.derived["implied"]
    loose = ~marked[A.indices]
    is_plain = (
        (_count_in_rows(A, loose) == 1) & (model.low == np.floor(model.low)) & (model.high == np.floor(model.high))
    )
    is_plain &= _count_in_rows(A, (A.data != np.floor(A.data)) | (loose & (np.abs(A.data) != 1))) == 0
    implied = (model.lower == np.floor(model.lower)) & (model.upper == np.floor(model.upper))
    implied[A.indices[np.repeat(~is_plain, np.diff(A.indptr))]] = False
    return model.derived.setdefault("implied", marked | implied)


class Step(NamedTuple):
    """The objective of every integer point is a multiple of `size`, if the costs are read as decimals."""

    size: Fraction
    is_exact: bool  # whether the floats are those decimals
    spread: float  # the most that Σ |cost·x| can be, if its terms have both signs

    def error(self, value: float) -> float:
        """More than the two readings of an objective near this value can differ by."""
        return 0.0 if self.is_exact else 2.0**-51 * self.spread + 2.0**-51 * (abs(value) + float(self.size))


def objective_step(model: Model) -> Step | None:
    used = model.cost != 0
    cost, lp = model.cost[used], widened(model)
    if not (used.any() and implied_integer(model)[used].all()):
        return None
    for decimals in range(_MOST_DECIMALS + 1):
        digits = np.rint(cost * 10**decimals)
        if np.abs(digits).max() < 2**53 and (digits / 10**decimals == cost).all():
            size, spread = Fraction(int(np.gcd.reduce(digits.astype(np.int64))), 10**decimals), 0.0
            if decimals:
                ends = np.concatenate([cost * lp.lower[used], cost * lp.upper[used]])
                spread = float(np.abs(ends).sum()) if ends.min() < 0 < ends.max() else 0.0
            return Step(abs(size), not decimals, spread) if spread < np.inf else None
    return None


def widened(model: Model, give: bool = True) -> Model:
    """Without `give`, only what is rounded changes. That is the model to search, since a search uses up any room."""
    if (key := f"widened {give}") not in model.derived:
        marked, rounds = model.marked, np.zeros(len(model.low), bool)
        if marked.any():
            rounds = whole_rows(model.A, implied_integer(model))
        # Where a row is rounded, only a side just short of a whole number feels the give.
        sizes = [np.abs(side) if rounds.all() else Scales.of(model).rows(side) for side in (model.low, model.high)]
        limits = _bounds(model.lower, model.upper, marked)
        wide, snug = (
            replace(
                model,
                low=_moved(model.low, sizes[0], -1, rounds, each),
                high=_moved(model.high, sizes[1], 1, rounds, each),
                **limits,
            )
            for each in (True, False)
        )
        if rounds.any() and np.isinf(model.upper - model.lower).any():
            wide, snug = (_with_divisors(each, rounds) for each in (wide, snug))
        if marked.any() and (np.diff(model.A.indptr) == 1).any():
            wide, snug = (_with_bounds_of_rows(each, wide, implied_integer(model)) for each in (wide, snug))
        model.derived.update({"widened True": wide, "widened False": snug})
    return model.derived[key]


def _with_divisors(model: Model, rounds: Mask) -> Model:
    """A whole row is a multiple of its entries' common divisor. No tree refutes 2x − 2y = 1 without bounds."""
    A, divisor = model.A, np.ones(len(rounds))
    if len(rows := np.flatnonzero(np.diff(A.indptr))):
        divisor[rows] = np.gcd.reduceat(np.where(np.abs(A.data) < _EXACT, A.data, 1).astype(np.int64), A.indptr[rows])
    size = np.where(rounds, np.abs(divisor), 1)
    low, high = (
        np.where(rounds & (np.abs(side) < _EXACT), np.floor(side / size) * size, side)
        for side in (-model.low, model.high)
    )
    return replace(model, low=0.0 - low, high=high)


def _with_bounds_of_rows(model: Model, wide: Model, integer: Mask) -> Model:
    """Modelling tools write bounds as rows of one variable. Those of integer variables come from the `wide` model."""
    (lower, upper), (least, most) = with_rows_as_bounds(model), with_rows_as_bounds(wide)
    if model is wide:  # past the rounding of the division
        lower, upper = (
            np.where(end == given, end, end + way * 2.0**-51 * np.abs(end))
            for end, given, way in ((lower, model.lower, -1), (upper, model.upper, 1))
        )
    return replace(
        model, lower=np.where(integer, np.ceil(least) + 0.0, lower), upper=np.where(integer, np.floor(most), upper)
    )


def widened_problem(problem: Problem, integer: Mask, give: bool = True) -> Problem:
    """The same for a positive problem. Where λ is the goal it takes up any excess, so packing rows need no give."""
    sides = {}
    for name, matrix, side, way in (("p", problem.P, problem.p, 1), ("q", problem.C, problem.q, -1)):
        is_plain = matrix.unit and integer.all()
        rounds = np.ones(len(side), bool) if is_plain else whole_rows(matrix.to_scipy(), integer)
        sides[name] = side if way > 0 and problem.sense == "lambda" else _moved(side, side, way, rounds, give)
    return replace(problem, **sides, **_bounds(problem.lower, problem.upper, integer))  # type: ignore[arg-type]
