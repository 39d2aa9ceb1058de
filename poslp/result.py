"""What comes out: a point, a bound, and the gap between them."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from poslp import plot
from poslp.arrays import Indices, Mask, Vector

LEAST_EPS = 1e-9  # that `solve` takes
EXACT_EPS = 1e-8  # the most gap and violation that an exact result has
_CONSTANT_SHARE = 1e-4  # so that EXACT_EPS of it is 1e-12 of the constant, which is about what rounding leaves


class Status(str, enum.Enum):
    """Why a solve ended. Each member equals its own name as a string."""

    solved = "solved"
    infeasible = "infeasible"
    unbounded = "unbounded"
    time_limit = "time_limit"
    pass_limit = "pass_limit"
    stopped = "stopped"
    stalled = "stalled"

    def __str__(self) -> str:
        return self.value


class Progress(NamedTuple):
    """The best proved figures at one check."""

    passes: float
    iterations: int
    objective: float
    bound: float
    gap: float
    violation: float
    seconds: float


class Layout(NamedTuple):
    """Where `dual` has a model's packing rows and then its covering rows: entry k counts signs[k] times in rows[k]."""

    rows: Indices
    signs: Vector
    length: int  # of `dual`. Any further entries are for bounds that cross

    def by_row(self, dual: Vector, count: int) -> Vector:
        """A signed multiplier for each of so many rows."""
        return np.bincount(self.rows, self.signs * dual[: len(self.rows)], count).astype(np.float64, copy=False)

    def laid_out(self, multipliers: Vector) -> Vector:
        """The way back. Those of the rows that have no entry are dropped."""
        dual = np.zeros(self.length)
        dual[: len(self.rows)] = np.maximum(self.signs * multipliers[self.rows], 0) + 0.0
        return dual


@dataclass(eq=False, repr=False)
class Result:
    """The answer and its proof. docs/api.md describes each field."""

    status: Status
    x: Vector
    objective: float
    dual: Vector
    bound: float
    gap: float
    violation: float
    passes: float
    iterations: int
    seconds: float
    method: str
    history: list[Progress]
    _eps: float  # what `solved` claims
    _blame: str = ""  # the cause of `infeasible` or `unbounded`
    _point: Vector | None = None  # for `unbounded`, where x is a ray: the feasible point that it starts from
    exact: bool = False
    _integer: Mask | None = None  # the variables that were asked to be whole
    problem: Any = None  # an interface's model; or with columns on demand, the problem over those that x is for
    _layout: Layout | None = None  # for a model that was positive as it stood
    _certificate: Any = None  # the tree that proves `bound` or `infeasible`, where `dual` does not
    _nodes: int = 0  # that branch and cut has visited

    def plot(self) -> Any:
        """Draw objective, bound and gap over time, and return the matplotlib figure."""
        return self._figure(on_screen=True)

    def _figure(self, on_screen: bool) -> Any:
        return plot.draw(self.history, self._eps, f"{self.method}: {self.status}", on_screen)

    @property
    def _has_values(self) -> bool:
        """Whether x is worth showing: not a ray, nor left from a search that found no whole-number point."""
        found = self._integer is None or not self.violation
        return found and self.status not in (Status.infeasible, Status.unbounded)

    def _in_plain_words(self) -> str | None:
        """What the figures mean, where that is not plain."""
        if self._integer is None:
            is_beyond = self.violation > EXACT_EPS and self.gap == 0 and self.objective != self.bound
            return "x gets past the bound by violating a row; an exact solve gives the optimum" if is_beyond else None
        if self.status == Status.solved:
            return None
        if self.violation:
            return "no whole-number point was found, though there may be one; x is not feasible"
        distance = f"{100 * self.gap:.3g}%" if self.gap < math.inf else f"{abs(self.objective - self.bound):.6g}"
        return f"this is the best whole-number answer found; it may be optimal, and is at most {distance} from that"

    def __repr__(self) -> str:
        lines = [f"poslp result: {self.status}" + ", at a vertex" * self.exact]
        if self._blame:
            lines.append(f"  cause      {self._blame}")
        else:
            lines.append(f"  objective  {self.objective:.9g}")
            lines.append(f"  bound      {self.bound:.9g}")
            lines.append(f"  gap        {self.gap:.3g}")
            if self.violation:
                lines.append(f"  violation  {self.violation:.3g}")
            if words := self._in_plain_words():
                lines.append(f"  meaning    {words}")
        lines.append(f"  work       {self.passes:,.0f} passes in {self.seconds:.3g} s by {self.method}")
        return "\n".join(lines)


def relative_gap(low: float, high: float, constant: float = 0.0) -> float:
    """Larger / smaller − 1 in magnitude, for the two ends of an interval around the optimum.

    An exact result gives its objective's `constant`. If that cancels the optimum, the gap is relative to a part of it.
    """
    if high <= low:
        return 0.0
    if min(abs(low), abs(high)) < _CONSTANT_SHARE * abs(constant):
        return (high - low) / (_CONSTANT_SHARE * abs(constant))
    if low > 0:
        return high / low - 1
    return low / high - 1 if high < 0 else math.inf
