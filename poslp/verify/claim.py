"""Says in words what a verified result has proved, and for which model."""

import numpy as np

from poslp.model import Model
from poslp.problem import Problem
from poslp.result import Result


def other_model(problem: Problem | Model, result: Result) -> str:
    """If the result is for other integer variables than the problem marks, what it is for. Otherwise nothing."""
    if problem.integer is None:
        return ""
    marked = np.count_nonzero(problem.integer)
    if result._integer is None:
        return f"only the LP relaxation, in which the model's {marked:,} integer variables need not be whole"
    mask = np.asarray(result._integer) > 0
    more, fewer = np.count_nonzero(mask & ~problem.integer), np.count_nonzero(problem.integer & ~mask)
    parts = [f"{more:,} of its continuous variables whole"] * bool(more)
    parts += [f"{fewer:,} of its integer variables relaxed"] * bool(fewer)
    return f"the model with {' and '.join(parts)}" if parts else ""


def in_words(problem: Problem | Model, result: Result) -> str:
    figures = ""
    if result.status not in ("infeasible", "unbounded"):
        figures = f", objective {result.objective:.9g}, bound {result.bound:.9g}, gap {result.gap:.3g}"
    violation = f", violation {result.violation:.3g}" if result.violation and result.status != "infeasible" else ""
    count = 0 if result._integer is None else np.count_nonzero(result._integer)
    own = f"with {count:,} integer variables" if count else "with no integer variable"
    unmarked = ", which the solve asked for" * bool(
        count and problem.integer is None and problem.column_names is not None
    )
    which = other_model(problem, result) or f"the model {own}{unmarked}"
    asked = f"\n  within     the gap of {result._eps:g} that the solve was asked for" * (result.status == "solved")
    lines = f"verified: {result.status}{figures}{violation}", f"  for        {which}"
    return "\n".join([*lines, f"  of         {repr(problem).strip('<>')}{asked}"])
