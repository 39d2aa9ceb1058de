"""Which solves get their columns on demand, and what those cannot be combined with."""

from typing import Any

from poslp.model import Model
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import Result


def applies(problem: Problem | Model, oracle: Any) -> bool:
    return oracle is not None or isinstance(problem, FlowProblem)


def admit(problem: Problem | Model, options: Any, has_comm: bool) -> None:
    """`options` have passed their own checks."""
    oracle, flow = options.oracle, isinstance(problem, FlowProblem)
    if not applies(problem, oracle):
        return
    if oracle is not None and not callable(oracle):
        raise TypeError(f"oracle must be callable, but is {oracle!r}")
    if oracle is not None and flow:
        raise ValueError("oracle is not supported with a flow problem, which brings its own")
    if problem.kind == "mixed" and not flow:
        raise ValueError("oracle is not supported with a mixed problem: it needs a packing or a covering problem")
    refused = {
        "comm": has_comm,
        "integer": options.has_integers,
        "exact=True": options.exact is True,
        "schedule='theory'": options.schedule == "theory",
        f"method={options.method!r}": flow and options.method != "auto",
    }
    for name, asked in refused.items():
        if asked:
            advice = ": ask for a small eps instead" if name == "exact=True" else ""
            raise ValueError(f"{name} is not supported with {'a flow problem' if flow else 'an oracle'}{advice}")
    if isinstance(problem, FlowProblem) and options.start is not None:
        _check_flow_start(problem, options.start)


def _check_flow_start(problem: FlowProblem, start: Result) -> None:
    earlier = start.problem
    fits = isinstance(earlier, FlowProblem) and earlier.network.has_layout_of(problem.network)
    if not fits or len(start.x) != earlier.shape[1]:
        raise ValueError(
            "start must be the result of a flow problem with the same arcs and demands; only their sizes may differ"
        )
