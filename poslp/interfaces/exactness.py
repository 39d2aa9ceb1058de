"""People who come from other solvers expect success to mean optimal. So every interface goes on to a vertex."""

import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from poslp.model import Model
from poslp.model.of_problem import as_model
from poslp.model.scales import Scales
from poslp.problem import Problem
from poslp.result import EXACT_EPS, LEAST_EPS, Result
from poslp.run.options import UNLESS_DEAR

_INTEGER_GAP, _LP_GAP = 1e-4, 0.01  # the first is what MIP solvers default to, and the second what `solve` does
_NOTICEABLE = 1e-6  # a gap or a violation beyond the tolerances of other solvers


def with_default(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `solve`, which goes on to a vertex unless the caller has asked for MPI or for an eps.

    An eps as small as an exact answer's is a request for one. `mip_gap` is a tool's own gap for integer models, which
    does not loosen an LP.
    """
    given = {name: value for name, value in arguments.items() if value is not None or name not in ("eps", "exact")}
    gap = given.pop("mip_gap", None)
    if gap is not None and not (isinstance(gap, numbers.Real) and float(gap) >= 0):
        raise ValueError(f"the gap for integer models, like eps, must be a number of at least 0, but is {gap!r}")
    gap = None if gap is None else min(max(float(gap), LEAST_EPS), 1)
    if given.get("integer") is not None and np.any(given["integer"]):
        return {"eps": gap or _INTEGER_GAP} | given
    eps = given.get("eps", 0)
    wanted = isinstance(eps, numbers.Real) and eps <= EXACT_EPS and given.get("comm") is None
    return {"exact": wanted and UNLESS_DEAR, "eps": min(gap or _LP_GAP, _LP_GAP)} | given


def warn_if_short(
    problem: Problem | Model, result: Result, arguments: Mapping[str, Any], remedy: str,
    category: type[Warning] = UserWarning, depth: int = 1,
) -> None:  # fmt: skip
    """If an answer may pass for optimal, and is not proved to be. `arguments` are what `with_default` was given.

    `remedy` is how this interface spells exact=True, and `depth` the number of its own frames.
    """
    if result.exact or result.status not in ("solved", "stalled") or isinstance(result.problem, Problem):
        return
    message, is_off = "", result.violation > _NOTICEABLE
    if result._integer is not None:
        if result.status == "stalled" and not result.violation:
            message = f"the answer is proved only to a gap of {result.gap:.2g}; with a time limit the proof goes on"
    elif result.status == "solved":
        row = (
            f"{_worst_row(problem, result)} is off by {result.violation:.2g} of its size"
            if is_off
            else "every row holds"
        )
        if with_default(arguments)["exact"] is UNLESS_DEAR and (is_off or result.gap > _NOTICEABLE):
            message = f"a vertex would take too long, so this answer has a gap of {result.gap:.2g}, and {row}"
        elif is_off:
            message = f"a row is off by {result.violation:.2g} of its right-hand side, {_worst_row(problem, result)}"
        message += f"; for an exact answer, pass {remedy}" * bool(message)
    if message:
        warnings.warn(message, category, stacklevel=2 + depth)


def _worst_row(problem: Problem | Model, result: Result) -> str:
    model, layout = (problem, None) if isinstance(problem, Model) else as_model(problem)
    activity, scales = model.A @ result.x, Scales.of(model)
    with np.errstate(all="ignore"):
        over, under = (activity - model.high) / scales.rows(model.high), (model.low - activity) / scales.rows(model.low)
    j = int(np.nan_to_num(np.fmax(over, under)).argmax())
    return problem.describe_row(j if layout is None else int(np.argmax(layout.rows == j)))
