"""poslp as a Pyomo solver. Importing this module registers `SolverFactory("poslp")`."""

import importlib.metadata
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.interfaces import exactness, pulp_options
from poslp.interfaces.solving import handed_over, marginals, marks
from poslp.model import Model
from poslp.result import Result

try:
    from pyomo import environ as pyo
    from pyomo import opt
    from pyomo.common.collections import Bunch
    from pyomo.core.base.PyomoModel import ModelSolutions
    from pyomo.core.expr.symbol_map import SymbolMap
    from pyomo.core.expr.visitor import identify_variables
    from pyomo.core.kernel.block import IBlock
    from pyomo.network import Port
    from pyomo.repn import generate_standard_repn
except ModuleNotFoundError as error:
    raise ImportError("poslp.interfaces.pyomo needs Pyomo: pip install pyomo") from error

__all__ = ["Solver"]

# Each status as Pyomo's termination condition and solver status.
_OUTCOMES = {
    "solved": ("optimal", "ok"),
    "infeasible": ("infeasible", "warning"),
    "unbounded": ("unbounded", "warning"),
    "time_limit": ("maxTimeLimit", "aborted"),
    "pass_limit": ("maxIterations", "aborted"),
    "stopped": ("userInterrupt", "aborted"),
    "stalled": ("minStepLength", "warning"),
}
_RENAMED = {"tee": "verbose", "timelimit": "time_limit", "mipgap": "gapRel", "mip_rel_gap": "gapRel"} | {
    "warmstart": "warmStart",
    "max_iter": "max_passes",
}
_OF_NO_USE = (
    "symbolic_solver_labels", "keepfiles", "report_timing", "suffixes", "solver_io", "save_results", "solnfile",
    "file_determinism", "skip_trivial_constraints", "output_fixed_variable_bounds", "io_options",
)  # fmt: skip
# Any other active component, such as an SOS set or a disjunction, would be dropped in silence.
_UNDERSTOOD = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Suffix)
_PASSIVE = (pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction, Port)


class Solver:
    """Takes Pyomo's usual keywords and those of `poslp.solve`: here, in `options`, or in `solve`.

    "optimal" means proved to within eps. `result` is poslp's result of the last solve, with its bound and gap.
    """

    name = "poslp"

    def __init__(self, options: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        self.options = Bunch(**{**(options or {}), **keywords})
        self.result: Result | None = None

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: Any) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def default_variable_value(self) -> None:
        """For `load_from`: a variable that the solution leaves out gets no value."""

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in importlib.metadata.version("poslp").split(".") if part.isdigit())

    def has_capability(self, name: str) -> bool:
        return name in ("linear", "integer")

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        self.options.update(_parsed(options))

    def config_block(self, init: bool = False) -> Any:
        """For the command `pyomo solve`."""
        from pyomo.scripting.solve_config import default_config_block

        return default_config_block(self, init)[0]

    def solve(
        self, model: Any, *, load_solutions: bool = True, options: str | Mapping[str, Any] | None = None,
        options_string: str = "", solver_options: Mapping[str, Any] | None = None,
        raise_exception_on_nonoptimal_result: bool = False, **keywords: Any,
    ) -> Any:  # fmt: skip
        layers = (
            {_RENAMED.get(name, name): value for name, value in _parsed(layer or {}).items() if name not in _OF_NO_USE}
            for layer in (self.options, options, options_string, solver_options, keywords)
        )
        arguments = pulp_options.translate(*({k: v for k, v in each.items() if v is not None} for each in layers))
        lp, variables, constraints = _model(model)
        arguments.setdefault("integer", lp.marked)
        if arguments.pop("warmStart", False) and arguments.get("start") is None:
            values = [variable.value for variable in variables]
            arguments["start"] = pulp_options.warm_start(lp, values, self.result)
        self.result = result = pulp_options.solve_and_log(lp, **arguments)
        exactness.warn_if_short(lp, result, arguments, "exact=True")
        results = _report(model, lp, result)
        if result._has_values and result.violation <= result._eps:
            _add_solution(results, lp, variables, constraints, result.x, *marginals(lp, result))
            if load_solutions:
                _load(model, results)
        if raise_exception_on_nonoptimal_result and result.status != "solved":
            raise RuntimeError(f"poslp has not proved an optimum: {results.solver.termination_message}")
        return results


def _parsed(options: str | Mapping[str, Any]) -> Mapping[str, Any]:
    """Options may be a text such as "mipgap=0.01 threads=2"."""
    return opt.OptSolver._options_string_to_dict(options) if isinstance(options, str) else options


def _load(model: Any, results: Any) -> None:
    """A block within a model has no `solutions` of its own."""
    (model.solutions if hasattr(model, "solutions") else ModelSolutions(model)).load_from(results)
    results.solution.clear()


def _model(model: Any) -> tuple[Model, list[Any], list[Any]]:
    """The LP, its variables and its constraints. Fixed variables come last."""
    if isinstance(model, IBlock):
        raise TypeError("poslp does not solve pyomo.kernel models: build the model with pyomo.environ")
    if not model.parent_component().is_constructed():
        raise ValueError("the model is abstract: solve the instance that create_instance() returns")
    for part in model.component_objects(active=True):
        if part.ctype not in (*_UNDERSTOOD, *_PASSIVE):
            raise ValueError(f"{part.name} is a {part.ctype.__name__}, and poslp solves only linear programs")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(f"the model has several active objectives: {objectives[0].name} and {objectives[1].name}")
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    bodies = [(each, each.body) for each in constraints] + [(each, each.expr) for each in objectives]
    linear = [_linear(*each) for each in bodies]
    used = {id(each): each for terms in linear for each in terms.linear_vars}
    variables, rows = sorted(used.values(), key=lambda each: each.fixed), len(constraints)
    for variable in variables:
        if not (variable.is_continuous() or variable.is_integer() or variable.fixed):
            raise ValueError(f"the domain of {variable.name} is neither a range nor the whole numbers in one")
    place = {id(each): i for i, each in enumerate(variables)}
    columns = np.array([place[id(each)] for terms in linear for each in terms.linear_vars], int)
    values = np.array([each for terms in linear for each in terms.linear_coefs], float)
    start, constants = (
        np.cumsum([0, *(len(terms.linear_vars) for terms in linear)]),
        [terms.constant for terms in linear],
    )
    A = sparse.csr_array((values, columns, start), (len(linear), len(variables)))

    def limits(parts: list[Any]) -> list[Vector]:
        sides = ([part.lb for part in parts], -np.inf), ([part.ub for part in parts], np.inf)
        return [np.array([none if each is None else each for each in side], np.float64) for side, none in sides]

    (low, high), (lower, upper), moved = limits(constraints), limits(variables), np.array(constants[:rows], float)
    fixed = np.array([each.fixed for each in variables], bool)
    lower[fixed] = upper[fixed] = [pyo.value(each) for each in variables if each.fixed]
    lp = Model(
        np.ones(len(objectives)) @ A[rows:], A[:rows], low - moved, high - moved, lower, upper,
        [each.name for each in constraints], [each.name for each in variables],
        maximise=any(each.sense == pyo.maximize for each in objectives), offset=float(sum(constants[rows:])),
        integer=marks([each.is_integer() and not each.fixed for each in variables]), rows_as_bounds=True,
    )  # fmt: skip
    return handed_over(lp), variables, constraints


def _linear(part: Any, body: Any) -> Any:
    """A fixed variable stays a variable where it can. As a constant it would leave its rounding in the row's side."""
    fixed = [each for each in identify_variables(body) if each.fixed]
    for freed in (fixed, []) if fixed else ([],):
        try:
            for each in freed:
                each.fixed = False
            terms = generate_standard_repn(body, quadratic=False)
        finally:
            for each in freed:
                each.fixed = True
        if terms.is_linear():
            return terms
    raise ValueError(f"{part.name} is not linear, and poslp solves only linear programs")


def _report(model: Any, lp: Model, result: Result) -> Any:
    results = opt.SolverResults()
    condition, status = _OUTCOMES[result.status]
    if result.status == "stalled" and result._integer is not None:
        condition, status = ("feasible", "ok") if result._has_values else ("noSolution", "warning")
    solver, problem = results.solver, results.problem
    solver.name, solver.wallclock_time = "poslp", result.seconds
    solver.termination_condition, solver.status = opt.TerminationCondition[condition], opt.SolverStatus[status]
    solver.termination_message = result._blame or f"{result.status}, gap {result.gap:.3g}"
    problem.name, problem.sense = model.name, pyo.maximize if lp.maximise else pyo.minimize
    problem.number_of_constraints, problem.number_of_variables = lp.A.shape
    problem.number_of_nonzeros = lp.A.nnz
    attained = result._has_values and result.violation <= result._eps
    ends = result.bound, result.objective if attained else -np.inf if lp.maximise else np.inf
    problem.lower_bound, problem.upper_bound = ends[::-1] if lp.maximise else ends
    return results


def _add_solution(
    results: Any, lp: Model, variables: list[Any], constraints: list[Any], x: Vector, duals: Vector, reduced: Vector
) -> None:
    """In the form that `model.solutions.load_from` reads, which also fills the suffixes dual, rc and slack."""
    solution, symbols = opt.Solution(), SymbolMap()
    proved = results.solver.termination_condition == opt.TerminationCondition.optimal
    solution.status = opt.SolutionStatus.optimal if proved else opt.SolutionStatus.stoppedByLimit
    slack = np.where(np.isfinite(lp.high), lp.high, lp.low) - lp.A @ x
    for name, variable, value, cost in zip(lp.column_names, variables, x.tolist(), reduced.tolist(), strict=True):
        if not variable.fixed:
            symbols.addSymbol(variable, name)
            solution.variable[name] = {"Value": value, "Rc": cost}
    for name, constraint, dual, room in zip(lp.row_names, constraints, duals.tolist(), slack.tolist(), strict=True):
        symbols.addSymbol(constraint, name)
        solution.constraint[name] = {"Dual": dual, "Slack": room}
    results.solution.insert(solution)
    results._smap = symbols


opt.SolverFactory.register("poslp", doc="Positive linear programs, solved with a proof")(Solver)
