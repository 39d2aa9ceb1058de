"""What every interface does with its model: solves it, hands it back in the result, and reads off the marginals."""

from dataclasses import replace
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import Interrupted
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.result import Result
from poslp.rewrite.chain import as_it_stands
from poslp.run.driver import solve

_NO_BOUND = 1e20  # as in SciPy, HiGHS and model files
_DUST = 1e-12  # of the largest cost: what rounding leaves of a basic variable's reduced cost


def handed_over(model: Model) -> Model:
    """Checked, and without the bounds and sides that only stand for none."""
    limits: dict[str, Any] = {}
    for name, way in (("low", -1), ("high", 1), ("lower", -1), ("upper", 1)):
        size = way * getattr(model, name)
        if (stands_for_none := (size >= _NO_BOUND) & (size < np.inf)).any():
            limits[name] = way * np.where(stands_for_none, np.inf, size)
    return (replace(model, **limits) if limits else model).checked()


def solve_model(model: Model, **arguments: Any) -> Result:
    """`solve`, for a model that is `handed_over`."""
    integer: Any = arguments.get("integer")  # which the caller may have set apart from the marks
    if integer is not model.integer and np.any(integer) and np.shape(integer) in ((), model.cost.shape):
        model = (
            model
            if np.array_equal(integer, model.marked)
            else replace(model, integer=np.full(len(model.cost), integer, bool))
        )
    try:
        result = solve(model, **arguments)
    except Interrupted as interruption:
        interruption.result.problem = interruption.result.problem or model
        raise
    result.problem = result.problem or model
    return result


def marks(integer: Any) -> np.ndarray | None:
    """A model's `integer`, from a flag for each variable."""
    return np.array(integer, bool) if np.count_nonzero(integer) else None


def marginals(model: Model, result: Result) -> tuple[Vector, Vector]:
    """How the objective changes with each row's right-hand side, and each reduced cost."""
    if (translation := as_it_stands(model)) is not None:
        rows, reduced = translation.marginals(result)
    else:
        rows, reduced = result.dual + 0.0, model.cost - Matrix.signed(model.A).T.times(result.dual)
    is_inside = (model.lower < result.x) & (result.x < model.upper)
    reduced[is_inside & (np.abs(reduced) <= _DUST * np.abs(model.cost).max(initial=0))] = 0
    return rows, reduced


def refutation(model: Model, result: Result) -> Vector | None:
    """A multiplier for each row, if those prove an LP infeasible. Bounds that cross are refuted without any."""
    if result.status != "infeasible" or result._integer is not None:
        return None
    bounds = as_it_stands(model) or model
    if (bounds.lower > bounds.upper).any():
        return None
    rows = marginals(replace(model, cost=np.zeros(len(model.cost))), result)[0]
    return rows if rows.any() else None


def dual_length(model: Model) -> int:
    return (model if (translation := as_it_stands(model)) is None else translation.problem).shape[0]
