"""poslp as a CVXPY solver: `problem.solve(solver=Solver(), eps=1e-3)`."""

from typing import Any

import numpy as np

from poslp.interfaces import cvxpy_names, exactness
from poslp.interfaces.solving import dual_length, handed_over, marginals, marks, refutation, solve_model
from poslp.model import Model
from poslp.result import Result

try:
    from cvxpy import Problem, SolverError, settings
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ModuleNotFoundError as error:
    raise ImportError("poslp.interfaces.cvxpy needs CVXPY: pip install cvxpy") from error

__all__ = ["Solver"]

_STATUSES = {"solved": settings.OPTIMAL, "infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED}


class Solver(ConicSolver):
    """Takes the keyword arguments of `poslp.solve`, here or in `problem.solve`.

    "optimal" means proved to within eps, and any earlier stop is "user_limit". `problem.solver_stats.extra_stats`
    is poslp's result for CVXPY's own form of the problem: a minimum, so a maximum is negated.
    """

    BOUNDED_VARIABLES = MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def __init__(self, **options: Any) -> None:
        self.options = options

    def name(self) -> str:
        return "POSLP"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return "Di Wang, Fast Approximation Algorithms for Positive Linear Programs, UCB/EECS-2017-126, 2017"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """CVXPY would add the objective's constant afterwards, but the gap is relative to the whole objective."""
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET], inverse_data[settings.OFFSET] = float(inverse_data[settings.OFFSET]), 0.0
        return data, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: dict[str, Any], solver_cache: Any = None
    ) -> dict[str, Any]:
        cost, high, equalities = data[settings.C], data[settings.B], data[self.DIMS].zero
        low = np.where(np.arange(len(high)) < equalities, high, -np.inf)
        lower, upper = (
            np.full(len(cost), none) if data.get(key) is None else np.array(data[key], dtype=np.float64)
            for key, none in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
        )
        variable, integer = data[settings.PARAM_PROB].x, np.zeros(len(cost), bool)
        binary, general = ([int(at[0]) for at in listed] for listed in (variable.boolean_idx, variable.integer_idx))
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integer[binary + general] = True
        rows, columns = cvxpy_names.names(data[settings.PARAM_PROB], lambda each: isinstance(each, Problem))
        model = Model(
            cost, data[settings.A], low, high, lower, upper, rows, columns, offset=data[settings.OFFSET],
            integer=marks(integer), rows_as_bounds=True,
        )  # fmt: skip
        model = handed_over(model)
        options = {"verbose": verbose, "integer": integer} | self.options | solver_opts
        options.pop("use_quad_obj", None)  # CVXPY's own
        last = solver_cache.get(self.name()) if warm_start and solver_cache else None
        if last is not None and (len(last.x), len(last.dual)) == (len(cost), dual_length(model)):
            options.setdefault("start", last)
        result = solve_model(model, **exactness.with_default(options))
        if solver_cache is not None:
            solver_cache[self.name()] = result
        exactness.warn_if_short(model, result, options, "exact=True")
        if result.status not in _STATUSES and not result._has_values:  # CVXPY has no status without values for this
            raise SolverError(f"poslp found no whole-number point, though there may be one: {result.status}")
        dual = -marginals(model, result)[0]
        status = _STATUSES.get(result.status, settings.USER_LIMIT)
        answer = {"status": status, "value": result.objective, "primal": result.x, "result": result}
        return answer | {"eq_dual": dual[:equalities], "ineq_dual": dual[equalities:]}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        result: Result = solution["result"]
        inverted = super().invert(solution, inverse_data)
        if (farkas := refutation(result.problem, result)) is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            inverted.dual_vars = get_dual_values(0.0 - farkas, extract_dual_value, constraints)
        inverted.attr.update(
            {settings.SOLVE_TIME: result.seconds, settings.NUM_ITERS: result.iterations, settings.EXTRA_STATS: result}
        )
        return inverted
