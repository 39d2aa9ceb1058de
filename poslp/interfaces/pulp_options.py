"""The options of PuLP's own solvers, in terms of `poslp.solve`."""

import math
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from poslp.interfaces import exactness
from poslp.interfaces.solving import dual_length, solve_model
from poslp.model import Model
from poslp.result import LEAST_EPS, Result, Status
from poslp.run import log

_RENAMED = {
    "gapRel": "mip_gap",
    "epgap": "mip_gap",
    "msg": "verbose",
    "timeLimit": "time_limit",
    "maxIterations": "max_passes",
    "randomSeed": "seed",
    "logfile": "logPath",
    "mip_start": "warmStart",
}
# The options that poslp has nothing for, each with the values that ask for no more than it does anyway.
_IGNORED: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("maxNodes", "maxSolutions", "maxMemory", "sol_type", "solverName", "env", "interrupter"), ()),
    **dict.fromkeys(("keepFiles", "path", "export", "task_file_name", "manageEnv"), (False, "")),
    **dict.fromkeys(("cuts", "strong", "coverCuts", "heurFreq", "heurStra"), (False,)),
    **dict.fromkeys(("options", "envOptions", "solverParams", "callbackTuple", "callbacksToActivate"), ([], (), {})),
    **dict.fromkeys(("presolve", "preSolve"), (True,)),
    "timeMode": ("elapsed",),
    "duals": (False, True),
}


def translate(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `solve_and_log`, and `warmStart`. A later layer of options overrides an earlier one."""
    arguments: dict[str, Any] = {}
    for layer in layers:
        given = {name: value for name, value in layer.items() if value is not None or name not in _RENAMED}
        for name, value in given.items():
            ours = _RENAMED.get(name, name)
            twin = "eps" if ours == "mip_gap" else ours
            if ours != name and given.get(twin, value) != value:
                raise ValueError(f"{name} is another name for {twin}, but they are {value} and {given[twin]}")
            if name == "gapRel" and isinstance(value, numbers.Real) and 0 <= float(value) < LEAST_EPS:
                warnings.warn(f"gapRel={value} is taken as {LEAST_EPS}, the least that poslp proves", stacklevel=4)
                value = LEAST_EPS
            arguments[ours] = value
            if ours == "mip_gap" and "eps" not in given:  # which overrides an earlier layer's eps
                arguments.pop("eps", None)
    unused = {name: arguments.pop(name) for name in _IGNORED if name in arguments}
    if asked := [name for name, value in unused.items() if value not in (None, *_IGNORED[name])]:
        warnings.warn(f"poslp ignores {', '.join(asked)}", stacklevel=4)
    if arguments.get("threads") == 0:  # which leaves the choice to the solver
        del arguments["threads"]
    return arguments


def warm_start(problem: Model, values: list[float | None], last: Result | None) -> Result | None:
    """A start at the variables' values, if any has one, with the last solve's dual if that fits."""
    x = np.array(values, dtype=np.float64)  # None becomes NaN
    if not np.isfinite(x).any():
        return None
    x = np.clip(np.nan_to_num(x, posinf=0), problem.lower, problem.upper)
    dual = np.zeros(dual_length(problem))
    if last is not None and last.status is not Status.infeasible and last.dual.shape == dual.shape:
        dual = last.dual
    return Result(Status.stopped, x, math.nan, dual, math.nan, math.inf, math.inf, 0, 0, 0, "", [], 1)


def solve_and_log(problem: Model, logPath: Any = None, gapAbs: float | None = None, **arguments: Any) -> Result:
    """`solve`, with the two options that it has no argument for."""
    if not logPath:
        return _solve_within(gapAbs, problem, arguments)
    with open(logPath, "w", encoding="utf-8") as file:  # first, so that a bad path costs no solve
        result = _solve_within(gapAbs, problem, arguments)
        lines = (log.line(record, problem) for record in result.history)
        print(log.heading(problem, f"method {result.method}"), *lines, log.closing(result), sep="\n", file=file)
    return result


def _solve_within(distance: float | None, problem: Model, arguments: dict[str, Any]) -> Result:
    """Bring objective and bound within `distance`. As in PuLP's solvers, a relative gap that was given suffices too."""
    if distance is not None and not (isinstance(distance, numbers.Real) and distance >= 0):
        raise ValueError(f"gapAbs must be a number of at least 0, but is {distance!r}")
    first = solve_model(problem, **exactness.with_default(arguments))
    has_gap = "eps" in arguments or ("mip_gap" in arguments and first._integer is not None)
    if distance is None or has_gap or first.status is not Status.solved or first.exact:
        return first
    if abs(first.objective - first.bound) <= distance:
        return first
    # The first solve has shown the optimum's size, and so which relative gap is enough.
    eps = max(distance / max(abs(first.objective), abs(first.bound)), LEAST_EPS)
    spent = {"time_limit": first.seconds, "max_passes": first.passes}
    left = {name: max(arguments[name] - used, 0) for name, used in spent.items() if arguments.get(name) is not None}
    result = solve_model(problem, **exactness.with_default(arguments | left | {"eps": eps, "start": first}))
    if result.status is Status.solved and abs(result.objective - result.bound) > distance:
        warnings.warn(f"gapAbs={distance} is not reached: poslp stopped at a relative gap of {eps:g}", stacklevel=5)
    return result
