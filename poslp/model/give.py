"""The one model on which an integer answer's point and its bound are both judged.

Floats cannot hold 0.07, so 0.07 × 100 ≤ 7 is false in them. Each row therefore gets a little *give*. A point must meet
the rows so widened exactly, and a bound or a refutation must hold for them. What must be whole is rounded inwards.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.model.scales import Scales, with_rows_as_bounds
from poslp.problem import Problem

GIVE = 2.0**-38  # of a row's size, about 4e-12: well above rounding, and below a cent in a billion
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
    loose = ~marked[A.indices]
    is_plain = (
        (_count_in_rows(A, loose) == 1) & (model.low == np.floor(model.low)) & (model.high == np.floor(model.high))
    )
    is_plain &= _count_in_rows(A, (A.data != np.floor(A.data)) | (loose & (np.abs(A.data) != 1))) == 0
    implied = (model.lower == np.floor(model.lower)) & (model.upper == np.floor(model.upper))
    implied[A.indices[np.repeat(~is_plain, np.diff(A.indptr))]] = False
    return marked | implied


def widened(model: Model, give: bool = True) -> Model:
    """Without `give`, only what is rounded changes. That is the model to search, since a search uses up any room."""
    if (key := f"widened {give}") not in model.derived:
        scales, marked = Scales.of(model), model.marked
        rounds = whole_rows(model.A, implied_integer(model)) if marked.any() else np.zeros(len(model.low), bool)
        sides = [(side, scales.rows(side), way, rounds) for side, way in ((model.low, -1), (model.high, 1))]
        wider = replace(
            model, low=_moved(*sides[0]), high=_moved(*sides[1]), **_bounds(model.lower, model.upper, marked)
        )
        if marked.any():
            lower, upper = with_rows_as_bounds(wider)
            lower, upper = (
                np.where(marked, np.ceil(lower) + 0.0, model.lower),
                np.where(marked, np.floor(upper), model.upper),
            )
            wider = replace(wider, lower=lower, upper=upper)
        if not give:
            wider = replace(wider, low=_moved(*sides[0], give=False), high=_moved(*sides[1], give=False))
        model.derived[key] = wider
    return model.derived[key]


def widened_problem(problem: Problem, integer: Mask, give: bool = True) -> Problem:
    """The same for a positive problem. Where λ is the goal it takes up any excess, so packing rows need no give."""
    sides = {}
    for name, matrix, side, way in (("p", problem.P, problem.p, 1), ("q", problem.C, problem.q, -1)):
        is_plain = matrix.unit and integer.all()
        rounds = np.ones(len(side), bool) if is_plain else whole_rows(matrix.to_scipy(), integer)
        sides[name] = side if way > 0 and problem.sense == "lambda" else _moved(side, side, way, rounds, give)
    return replace(problem, **sides, **_bounds(problem.lower, problem.upper, integer))  # type: ignore[arg-type]
