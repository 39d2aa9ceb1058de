"""poslp as a solver for PuLP 3 and 4: `model.solve(Solver(eps=1e-3))`."""

import time
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from poslp.interfaces import exactness, pulp_options
from poslp.interfaces.solving import handed_over, marginals, marks
from poslp.model import Model
from poslp.result import Result

try:
    import pulp
except ModuleNotFoundError as error:
    raise ImportError("poslp.interfaces.pulp needs PuLP: pip install pulp") from error

__all__ = ["Solver"]

_VERSION_4 = hasattr(pulp, "LpSolveStats")
_PROOFS = {"solved": "Optimal", "infeasible": "Infeasible", "unbounded": "Unbounded"}
_STOPS = {"time_limit": "TimeLimit", "pass_limit": "IterationLimit", "stopped": "Interrupted"}


class _RepeatedName(pulp.PulpError, ValueError):
    """PuLP's own solvers raise the first of these."""


class Solver(pulp.LpSolver):
    """Takes the options of PuLP's own solvers, such as `gapRel`, and the keyword arguments of `poslp.solve`.

    Optimal means proved to within eps. `result` is poslp's result of the last solve, with its bound and gap.
    """

    name = "POSLP"

    def __init__(self, mip: bool = True, msg: bool = False, timeLimit: float | None = None, **options: Any) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "Solver":
        return Solver(self.mip, self.msg, self.timeLimit, options=self.options, **self.optionsDict)

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        began = pulp.apis.core.clocks() if _VERSION_4 else time.time()
        variables = lp.variables()
        constraints = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        own = {"msg": self.msg, "timeLimit": self.timeLimit, "options": self.options}
        arguments = pulp_options.translate(own, self.optionsDict, options)
        if has_sos := lp.has_sos() if _VERSION_4 else lp.sos1 or lp.sos2:
            warnings.warn("poslp drops the SOS sets, and solves only that relaxation", stacklevel=3)
        relaxed = bool(self.mip and has_sos)
        model = _model(lp, variables, constraints)
        if self.mip and model.integer is not None:
            arguments["integer"] = model.integer
        if arguments.pop("warmStart", False) and arguments.get("start") is None:
            values = [variable.varValue for variable in variables]
            arguments["start"] = pulp_options.warm_start(model, values, self.result)
        self.result = result = pulp_options.solve_and_log(model, **arguments)
        exactness.warn_if_short(model, result, arguments, "exact=True", depth=2)
        has_point = result._has_values
        duals, reduced = marginals(model, result)
        slack = np.where(np.isfinite(model.high), model.high, model.low) - model.A @ result.x
        for variable, value, cost in zip(variables, result.x.tolist(), reduced.tolist(), strict=True):
            variable.varValue, variable.dj = (value, cost) if has_point else (None, None)
        for constraint, dual, room in zip(constraints, duals.tolist(), slack.tolist(), strict=True):
            constraint.pi, constraint.slack = (dual, room) if has_point else (None, None)
        # The optimum of a relaxation is no solution of the model, and is not reported as one.
        proof = None if relaxed and result.status != "infeasible" else _PROOFS.get(result.status)
        feasible = has_point and not relaxed and result.violation <= result._eps
        integer = result._integer is not None
        if _VERSION_4:
            stalled = "IterationLimit" if integer else "NumericalError"
            reason = proof or ("NotSolved" if relaxed else _STOPS.get(result.status, stalled))
            bound = result.bound if has_point else None
            return self.buildStats(lp, pulp.LpSolveStatus[reason], feasible, start=began, best_bound=bound)
        # PuLP 3 has any whole-number answer at a limit as Optimal, and tells it from a proved one by `sol_status`.
        status = getattr(pulp, f"LpStatus{proof or ('Optimal' if feasible and integer else 'NotSolved')}")
        solution = proof or ("IntegerFeasible" if feasible else "NoSolutionFound")
        lp.assignStatus(status, getattr(pulp, f"LpSolution{solution}"))
        return status


def _model(lp: Any, variables: list[Any], constraints: list[Any]) -> Model:
    names = [variable.name for variable in variables]
    place = {name: i for i, name in enumerate(names)}
    if len(place) < len(names):
        twice = next(name for i, name in enumerate(names) if place[name] != i)
        raise _RepeatedName(f"two variables are named {twice}")

    def matrix(expressions: list[Any]) -> sparse.csr_array:
        terms = [(j, place[v.name], a) for j, expression in enumerate(expressions) for v, a in expression.items()]
        rows, columns, values = np.array(terms, dtype=np.float64).reshape(-1, 3).T
        return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (len(expressions), len(names)))

    def bounds(attribute: str, none: float) -> np.ndarray:
        given = (getattr(variable, attribute) for variable in variables)
        return np.array([none if bound is None else bound for bound in given], dtype=np.float64)

    side = np.array([constraint.sense for constraint in constraints])
    limit = -np.array([constraint.constant for constraint in constraints], dtype=np.float64)
    model = Model(
        matrix([lp.objective]).toarray()[0],
        matrix(constraints),
        np.where(side == pulp.LpConstraintLE, -np.inf, limit),
        np.where(side == pulp.LpConstraintGE, np.inf, limit),
        bounds("lowBound", -np.inf),
        bounds("upBound", np.inf),
        [constraint.name or j for j, constraint in enumerate(constraints)],
        names,
        maximise=lp.sense == pulp.LpMaximize,
        offset=float(lp.objective.constant),
        integer=marks([variable.cat != pulp.LpContinuous for variable in variables]),
        rows_as_bounds=True,
    )
    return handed_over(model)


# So that `getSolver`, `getSolverFromDict` and `getSolverFromJson` know the name.
if hasattr(pulp.apis, "addSolver"):
    pulp.apis.addSolver(Solver)
else:
    getattr(pulp.apis, "_all_solvers", []).append(Solver)
