"""`linprog` and `milp`, in the image of those in `scipy.optimize`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from poslp.arrays import Mask
from poslp.interfaces import exactness
from poslp.interfaces.scipy_arguments import (
    KINDS,
    Numbered,
    bounds_of,
    constraints_of,
    flat,
    kinds_of,
    options_of,
    rows_of,
)
from poslp.interfaces.solving import handed_over, marginals, marks, solve_model
from poslp.matrix.inputs import stacked, warn_if_reordered
from poslp.model import Model
from poslp.result import Progress

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_OUTCOMES = {
    "solved": (0, "Optimization terminated successfully: the gap is proved to be at most eps."),
    "time_limit": (1, "Time limit reached."),
    "pass_limit": (1, "Iteration limit reached."),
    "infeasible": (2, "The problem is infeasible: {}."),
    "unbounded": (3, "The problem is unbounded: {}."),
    "stalled": (4, "Rounding blocks further progress."),
    "unproved": (1, "The search has stopped improving. x is feasible, and may be optimal."),
    "no point": (4, "No whole-number point was found, though there may be one."),
}


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[Any], Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> OptimizeResult:
    """Minimise c·x such that A_ub x ≤ b_ub, A_eq x = b_eq and the bounds hold.

    The arguments and the result are SciPy's. The result also has `bound`, `gap`, `violation`, `exact` and poslp's own
    `result`, and `options` takes `eps` and `exact`. docs/interfaces.md lists the differences.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    cost = flat("c", c)
    below, limit = rows_of("ub", A_ub, b_ub, len(cost))
    equal, level = rows_of("eq", A_eq, b_eq, len(cost))
    warn_if_reordered("A_ub", A_ub, {"b_ub": b_ub}, {"c": c})
    warn_if_reordered("A_eq", A_eq, {"b_eq": b_eq}, {"c": c})
    names = Numbered(("A_ub", len(limit)), ("A_eq", len(level)))
    low, high = np.concatenate([np.full(len(limit), -np.inf), level]), np.concatenate([limit, level])
    A = stacked([below, equal], len(cost))
    kinds, (lower, upper) = kinds_of(integrality, len(cost)), bounds_of(bounds, len(cost))
    if (semi := kinds >= KINDS.index("semi-continuous")).any():  # 0 or within the bounds, so the range must reach 0
        lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
        relaxed = " and ".join(KINDS[kind] for kind in np.unique(kinds[semi]))
        message = f"poslp solves a relaxation of the {relaxed} variables: each may be anywhere between 0 and its bounds"
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    lp = Model(cost, A, low, high, lower, upper, names, Numbered(("x", len(cost))))
    arguments = options_of(options, "linprog", ["x0"] * (x0 is not None))
    arguments["method"] = "auto" if str(method).lower() in _SCIPY_METHODS else method

    def report(record: Progress) -> None:
        if callback is not None:
            callback(OptimizeResult(fun=record.objective, nit=record.iterations, bound=record.bound, gap=record.gap))

    answer = _solved(lp, kinds % 2 == 1, arguments | {"callback": report})
    result, parts = answer.result, ("ineqlin", "eqlin", "lower", "upper")
    answer.update(slack=None, con=None, nit=result.iterations, crossover_nit=0)
    answer.update({part: OptimizeResult(residual=None, marginals=None) for part in parts})
    if result._has_values:
        rows, reduced = marginals(result.problem, result)
        room, top = high - A @ result.x, len(limit)
        slack, con = room[:top], room[top:]
        residuals = slack, con, result.x - lower, upper - result.x
        slopes = rows[:top], rows[top:], np.maximum(reduced, 0), np.minimum(reduced, 0)
        answer.update(slack=slack, con=con)
        for part, residual, marginal in zip(parts, residuals, slopes, strict=True):
            answer[part].update(residual=residual, marginals=marginal)
    return answer


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise c·x with whole numbers where `integrality` is 1.

    The arguments and the result are SciPy's. Status 1 with an `x` means feasible, and within `mip_gap` of the optimum.
    """
    from scipy.optimize import Bounds

    cost = flat("c", c)
    A, low, high = constraints_of(constraints, len(cost))
    if ((kinds := kinds_of(integrality, len(cost))) > 1).any():
        raise ValueError(f"x[{np.argmax(kinds > 1)}] is {KINDS[kinds[kinds > 1][0]]}, which poslp.milp does not solve")
    try:
        bounds = bounds if bounds is None or isinstance(bounds, Bounds) else Bounds(*bounds)
    except (TypeError, ValueError):
        raise ValueError("bounds must be a scipy.optimize.Bounds, or its arguments (lb, ub)") from None
    names = Numbered(("constraints", len(low))), Numbered(("x", len(cost)))
    lp = Model(cost, A, low, high, *bounds_of(bounds, len(cost)), *names)
    return _solved(lp, kinds == 1, options_of(options, "milp"))


def _solved(lp: Model, integer: Mask, arguments: dict[str, Any]) -> OptimizeResult:
    """SciPy's result, with the fields that both functions have."""
    from scipy.optimize import OptimizeResult, OptimizeWarning

    model = replace(_without_impossible_bounds(lp), integer=marks(integer), rows_as_bounds=bool((lp.lower < 0).any()))
    arguments = arguments | {"integer": model.integer}
    result = solve_model(handed_over(model), **exactness.with_default(arguments))
    exactness.warn_if_short(result.problem, result, arguments, 'options={"exact": True}', OptimizeWarning, depth=2)
    outcome = str(result.status)
    if outcome == "stalled" and integer.any():
        outcome = "unproved" if result._has_values else "no point"
    status, message = _OUTCOMES[outcome]
    x, fun = (result.x, result.objective) if result._has_values else (None, None)
    answer = OptimizeResult(x=x, fun=fun, status=status, success=status == 0, message=message.format(result._blame))
    answer.update(bound=result.bound, gap=result.gap, violation=result.violation, exact=result.exact, result=result)
    answer.update(mip_node_count=result._nodes, mip_dual_bound=result.bound, mip_gap=result.gap)
    return answer


def _without_impossible_bounds(lp: Model) -> Model:
    """SciPy calls a lower bound of +inf infeasible. Finite bounds that cross say the same."""
    impossible = (lp.lower == np.inf) | (lp.upper == -np.inf)
    if not impossible.any():
        return lp
    return replace(lp, lower=np.where(impossible, 1, lp.lower), upper=np.where(impossible, 0, lp.upper))
