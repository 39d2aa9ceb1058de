"""The arguments of `solve`, checked before any work."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.methods import METHODS
from poslp.model import Model
from poslp.presolve.lp import Candidate
from poslp.problem import Problem
from poslp.result import LEAST_EPS, Progress, Result, Status
from poslp.run import on_demand

_MOST_THREADS = 1024


class _Mode(str):
    """A value of `exact` that is not for the caller of `solve`."""


UNLESS_DEAR = _Mode("unless dear")  # the interfaces' default: a vertex, unless that would take very long


@dataclass(frozen=True)
class Options:
    eps: float
    method: str
    schedule: str
    threads: int | None
    seed: int
    time_limit: float | None
    max_passes: float | None
    start: Result | None
    callback: Callable[[Progress], Any] | None
    verbose: bool
    exact: bool | str = False
    integer: Any = False
    oracle: Callable[[Vector], Any] | None = None

    def check(self, problem: Problem | Model) -> None:
        if not isinstance(problem, Problem | Model):
            raise TypeError(
                "problem must come from poslp.packing, covering, mixed, read or graphs, "
                f"but is a {type(problem).__name__}"
            )
        _number("eps", self.eps, LEAST_EPS, 1)
        if not (isinstance(self.exact, bool | _Mode) or (isinstance(self.exact, str) and self.exact == "auto")):
            raise ValueError(f"exact must be True, False or 'auto', but is {self.exact!r}")
        self.integer_mask(problem)
        _choice("method", self.method, tuple(METHODS))
        _choice("schedule", self.schedule, ("adaptive", "theory"))
        if self.schedule == "theory" and self.method == "auto":
            raise ValueError(f"schedule='theory' needs a method of the thesis: {', '.join(list(METHODS)[1:])}")
        _number("seed", self.seed, 0, math.inf, integer=True)
        if self.threads is not None:
            _number("threads", self.threads, 1, _MOST_THREADS, integer=True)
        for name in ("time_limit", "max_passes"):
            if getattr(self, name) is not None:
                _number(name, getattr(self, name), 0, math.inf)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, but is {self.callback!r}")
        if self.start is not None:
            _check_start(self.start, problem, on_demand.applies(problem, self.oracle))

    @cached_property
    def has_integers(self) -> bool:
        return self.integer is not None and self.integer is not False and bool(np.any(self.integer))

    @property
    def needs_vertex(self) -> bool:
        return self.exact is True and not self.has_integers

    def integer_mask(self, problem: Problem | Model) -> Mask | None:
        """Which variables must be whole; None if none must."""
        if self.integer is None or self.integer is False:
            return None
        mask, columns = np.asarray(self.integer), problem.shape[1]
        if mask.dtype.kind not in "biuf" or mask.shape not in ((), (columns,)) or not (mask == (mask != 0)).all():
            raise ValueError(
                f"integer must be True, False, or a mask with one of those for each of {columns} variables"
            )
        return np.full(columns, mask, bool) if mask.any() else None

    def starting_point(self, problem: Problem) -> Candidate | None:
        """`start` in the shifted problem's terms. Appended columns begin at their lower bounds."""
        start = self.start
        if start is None or start.status in (Status.infeasible, Status.unbounded):
            return None
        x = np.zeros(problem.shape[1])
        x[: len(start.x)] = start.x - problem.lower[: len(start.x)]
        dual = np.array(start.dual, dtype=np.float64)
        dual[: len(problem.p)][np.isinf(problem.p)] = 0
        return Candidate(x, dual)


def _number(name: str, value: Any, low: float, high: float, integer: bool = False) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral if integer else numbers.Real):
        raise TypeError(f"{name} must be {'an integer' if integer else 'a number'}, but is {value!r}")
    if not low <= value <= high:  # type: ignore[operator]
        allowed = f"at least {low:g}" if high == math.inf else f"in [{low:g}, {high:g}]"
        raise ValueError(f"{name} must be {allowed}, but is {value}")


def _choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(map(repr, choices))}")


def _check_start(start: Result, problem: Problem | Model, brings_columns: bool) -> None:
    if not isinstance(start, Result):
        raise TypeError(f"start must be the result of an earlier solve, but is a {type(start).__name__}")
    rows, columns = problem.shape
    if brings_columns and start.problem is not None:
        columns = start.problem.shape[1]
    if np.shape(start.dual) != (rows,) or np.ndim(start.x) != 1 or len(start.x) > columns:
        raise ValueError(
            f"start is for {np.size(start.dual)} rows and {np.size(start.x)} columns, but the problem has "
            f"{rows} and {columns}; only columns may be appended"
        )
    for name, values in (("x", start.x), ("dual", start.dual)):
        if not np.isfinite(values).all():
            at = int(np.argmin(np.isfinite(values)))
            raise ValueError(f"start.{name}[{at}] is {values[at]}, but must be finite")
