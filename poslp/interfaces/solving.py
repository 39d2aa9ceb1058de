"""What every interface does with its model: solves it, hands it back in the result, and reads off the marginals."""

from dataclasses import replace
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import Interrupted
from poslp.model import Model
from poslp.result import Result
from poslp.rewrite.chain import as_it_stands
from poslp.run.driver import solve


def solve_model(model: Model, **arguments: Any) -> Result:
    """`solve`, for a model that is `checked`."""
    integer: Any = arguments.get("integer")  # which the caller may have set apart from the marks
    if np.any(integer) and np.shape(integer) in ((), model.cost.shape):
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
    return np.array(integer, bool) if np.any(integer) else None


def marginals(model: Model, result: Result) -> tuple[Vector, Vector]:
    """How the objective changes with each row's right-hand side, and each reduced cost."""
    if (translation := as_it_stands(model)) is not None:
        return translation.marginals(result)
    return result.dual + 0.0, model.cost - model.A.T @ result.dual


def dual_length(model: Model) -> int:
    return (model if (translation := as_it_stands(model)) is None else translation.problem).shape[0]
