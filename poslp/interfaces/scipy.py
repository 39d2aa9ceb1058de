"""`linprog`, in the image of `scipy.optimize.linprog`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector
from poslp.interfaces import exactness
from poslp.matrix.inputs import real_array, signed_matrix
from poslp.result import Progress, Result
from poslp.rewrite.chain import Chain, translate
from poslp.rewrite.general import GeneralLP, Translation
from poslp.run.driver import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_OPTIONS = {"disp": "verbose", "maxiter": "max_passes"} | {
    name: name for name in ("eps", "exact", "time_limit", "max_passes", "threads", "seed", "schedule")
}
_KINDS = ("continuous", "integer", "semi-continuous", "semi-integer")  # by their codes in `integrality`
_OUTCOMES = {
    "solved": (0, "Optimization terminated successfully: the gap is proved to be at most eps."),
    "time_limit": (1, "Time limit reached."),
    "pass_limit": (1, "Iteration limit reached."),
    "infeasible": (2, "The problem is infeasible: {}."),
    "unbounded": (3, "The problem is unbounded: {}."),
    "stalled": (4, "Rounding blocks further progress."),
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
    """Minimise c·x such that A_ub x ≤ b_ub, A_eq x = b_eq and the bounds hold, if exact rewrites make that LP positive.

    The arguments and the result are SciPy's. The result also has `bound`, `gap`, `violation` and `exact`, and
    `options` takes `eps` and `exact`. docs/interfaces.md lists the differences.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    cost = _flat("c", c)
    below, limit = _rows("ub", A_ub, b_ub, len(cost))
    equal, level = _rows("eq", A_eq, b_eq, len(cost))
    names = _Numbered(("A_ub", len(limit)), ("A_eq", len(level)))
    low, high = np.concatenate([np.full(len(limit), -np.inf), level]), np.concatenate([limit, level])
    A = sparse.vstack([below, equal], format="csr") if len(level) else below
    kinds, (lower, upper) = _kinds(integrality, len(cost)), _bounds(bounds, len(cost))
    semi = kinds >= _KINDS.index("semi-continuous")  # 0 or within the bounds, so the relaxation must allow 0
    lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
    lp = GeneralLP(cost, A, low, high, lower, upper, names, _Numbered(("x", len(cost))))
    translation = translate(lp, absorb=bool((lp.lower < 0).any()))
    given = {name: value for name, value in (options or {}).items() if value is not None}
    if ignored := [name for name in given if name not in _OPTIONS] + ["x0"] * (x0 is not None):
        warnings.warn(f"poslp.linprog ignores {', '.join(ignored)}", OptimizeWarning, stacklevel=2)
    if relaxed := " and ".join(_KINDS[kind] for kind in np.unique(kinds[kinds > 0])):
        message = f"integrality is relaxed: poslp solves the LP relaxation of the {relaxed} variables"
        warnings.warn(message, OptimizeWarning, stacklevel=2)

    def report(record: Progress) -> None:
        if callback is not None:
            callback(OptimizeResult(fun=record.objective, nit=record.iterations, bound=record.bound, gap=record.gap))

    arguments = {_OPTIONS[name]: value for name, value in given.items() if name in _OPTIONS}
    method = "auto" if str(method).lower() in _SCIPY_METHODS else method
    result = solve(translation.problem, method=method, callback=report, **exactness.with_default(arguments))
    exactness.warn_if_rows_are_off(result, 'options={"exact": True}', OptimizeWarning)
    return _answer(translation, result, len(limit))


def _answer(translation: Translation | Chain, result: Result, inequalities: int) -> OptimizeResult:
    from scipy.optimize import OptimizeResult

    status, message = _OUTCOMES[result.status]
    lp, parts = translation.lp, ("ineqlin", "eqlin", "lower", "upper")
    answer = OptimizeResult(x=None, fun=None, slack=None, con=None, status=status, success=status == 0)
    answer.update(message=message.format(result._blame), nit=result.iterations, crossover_nit=0)
    answer.update(bound=result.bound, gap=result.gap, violation=result.violation, exact=result.exact)
    answer.update({part: OptimizeResult(residual=None, marginals=None) for part in parts})
    if status not in (2, 3):
        rows, reduced = translation.marginals(result)
        slack, con = np.split(lp.high - lp.A @ result.x, [inequalities])
        residuals = slack, con, result.x - lp.lower, lp.upper - result.x
        marginals = *np.split(rows, [inequalities]), np.maximum(reduced, 0), np.minimum(reduced, 0)
        answer.update(x=result.x, fun=result.objective, slack=slack, con=con)
        for part, residual, marginal in zip(parts, residuals, marginals, strict=True):
            answer[part].update(residual=residual, marginals=marginal)
    return answer


class _Numbered(Sequence[str]):
    """Names such as A_ub[3], made when they are asked for."""

    def __init__(self, *groups: tuple[str, int]) -> None:
        self.groups = groups

    def __len__(self) -> int:
        return sum(count for _, count in self.groups)

    def __getitem__(self, at: Any) -> Any:
        for name, count in self.groups:
            if at < count:
                return f"{name}[{at}]"
            at -= count
        raise IndexError(at)


def _flat(name: str, values: Any) -> Vector:
    array = np.atleast_1d(real_array(name, values).astype(np.float64).squeeze())
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, but has shape {array.shape}")
    return array


def _rows(kind: str, A: Any, b: Any, columns: int) -> tuple[sparse.csr_array, Vector]:
    absent = A is None or (not sparse.issparse(A) and np.size(real_array(f"A_{kind}", A)) == 0)
    matrix = sparse.csr_array((0, columns)) if absent else signed_matrix(f"A_{kind}", A)
    limit = np.zeros(0) if b is None else _flat(f"b_{kind}", b)
    if matrix.shape != (len(limit), columns):
        raise ValueError(
            f"A_{kind} has shape {matrix.shape}, but b_{kind} has {len(limit)} entries and c has {columns}"
        )
    return matrix, limit


def _kinds(integrality: Any, columns: int) -> Indices:
    codes = _flat("integrality", 0 if integrality is None else integrality)
    if not codes.any():
        return np.zeros(columns, np.intp)
    if len(codes) not in (1, columns) or not np.isin(codes, range(len(_KINDS))).all():
        raise ValueError(f"integrality must be 0, 1, 2 or 3, once or for each of the {columns} variables")
    return np.broadcast_to(codes.astype(np.intp), columns)


def _bounds(bounds: Any, columns: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array([] if bounds is None else bounds, dtype=np.float64)  # None becomes NaN
        pairs = pairs.reshape(1, 2) if pairs.size == 2 else pairs if pairs.size else np.array([0, np.inf])
        lower, upper = np.broadcast_to(pairs, (columns, 2)).T
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be one (min, max) pair, or one for each of the {columns} variables") from None
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
