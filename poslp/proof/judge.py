"""What a judge is. Every figure and status of a result comes from one, and nothing else needs to be trusted.

A judge changes nothing and believes nothing: it measures what it is offered on the caller's own data. Every sum is
rounded against the claim (see `matrix.rigorous`), so an objective is at least as good as stated, and a bound holds, in
exact arithmetic. docs/guarantees.md has the formulas.
"""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple

from poslp.arrays import Indices, Mask, Vector
from poslp.problem import Problem

_MOST_BLAMED = 3  # rows that a message names


class Point(NamedTuple):
    x: Vector
    value: float  # c·x or λ, at its worst
    violation: float
    is_vertex: bool = False
    columns: Problem | None = None  # with columns on demand, those that x is for


class Bound(NamedTuple):
    dual: Vector
    value: float
    unrounded: float = 0.0  # where the value is rounded to a whole number, the one before; it breaks ties


class Figures(NamedTuple):
    """In the caller's terms: with a model's sign and constant."""

    objective: float
    bound: float
    gap: float
    violation: float


class Answer(NamedTuple):
    """The part of a result that is proved, in the caller's terms."""

    x: Vector
    dual: Vector
    figures: Figures
    blame: str = ""  # the cause, if there is no optimum
    origin: Vector | None = None  # where x is a ray, the point that it starts from
    columns: Problem | None = None  # with columns on demand, those that x is for


class Judge(abc.ABC):
    """An offer is a vector, except to a judge of columns on demand, which says what else must come with it."""

    way: float  # −1 if larger values are better, and else 1
    integer: Mask | None = None  # the variables that a point must have whole

    @abc.abstractmethod
    def point(self, offer: Any, /) -> Point | None:
        """None unless it meets all that may not be violated."""

    def vertex(self, offer: Any, /) -> Point | None:
        """The same for a basic solution."""
        return None

    @abc.abstractmethod
    def bound(self, offer: Any, /) -> Bound | None:
        """The bound on the optimum that follows from these multipliers, if any does."""

    @abc.abstractmethod
    def trivial_bound(self) -> Bound:
        """The one that needs no multipliers."""

    @abc.abstractmethod
    def refutes(self, offer: Any, /) -> bool:
        """Whether these multipliers prove that no point meets the rows."""

    @abc.abstractmethod
    def is_ray(self, offer: Any, /) -> bool:
        """Whether a point can move this way for ever, with an objective that improves."""

    @abc.abstractmethod
    def figures(self, point: Point, bound: Bound) -> Figures: ...

    @abc.abstractmethod
    def closes(self, point: Point, bound: Bound, eps: float) -> bool:
        """Whether the gap between the two is at most eps."""

    def rank(self, point: Point, bound: Bound, allowed: float) -> tuple[float, float]:
        """Less is better: first the violation, until that is `allowed`, and then the objective."""
        return max(point.violation, allowed), self.way * point.value

    def from_minimum(self, bound: float) -> float:
        """A tree's bound, which is on a minimum without its constant, as a value of this judge's."""
        return self.way * bound + 0.0

    def answer(self, point: Point, bound: Bound) -> Answer:
        return Answer(point.x, bound.dual, self.figures(point, bound), columns=point.columns)

    @abc.abstractmethod
    def infeasible(self, offer: Any, point: Point | None, /) -> Answer:
        """For an offer that `refutes` has passed."""

    @abc.abstractmethod
    def unbounded(self, offer: Any, point: Point, /) -> Answer:
        """For an offer that `is_ray` has passed."""


class Derived(Judge):
    """A judge that adds rules to another, and leaves the rest to it."""

    def __init__(self, base: Judge) -> None:
        self.base, self.way = base, base.way

    def trivial_bound(self) -> Bound:
        return self.base.trivial_bound()

    def refutes(self, offer: Any, /) -> bool:
        return self.base.refutes(offer)

    def is_ray(self, offer: Any, /) -> bool:
        return self.base.is_ray(offer)

    def figures(self, point: Point, bound: Bound) -> Figures:
        return self.base.figures(point, bound)

    def closes(self, point: Point, bound: Bound, eps: float) -> bool:
        return self.base.closes(point, bound, eps)

    def infeasible(self, offer: Any, point: Point | None, /) -> Answer:
        return self.base.infeasible(offer, point)

    def unbounded(self, offer: Any, point: Point, /) -> Answer:
        return self.base.unbounded(offer, point)


def blame_rows(rows: Indices, describe: Callable[[int], str]) -> str:
    """The cause of `infeasible`, given the rows that conflict, the weightiest first."""
    names = ", ".join(describe(j) for j in rows[:_MOST_BLAMED].tolist())
    if len(rows) == 1:
        return f"{names} cannot be met within the bounds on x"
    more = f" and {len(rows) - _MOST_BLAMED:,} more" * (len(rows) > _MOST_BLAMED)
    return f"{names}{more} cannot all be met"


def blame_bounds(name: str, by_rounding: bool) -> str:
    return f"{name} has no whole number within its bounds" if by_rounding else f"the bounds of {name} cross"


NO_WHOLE_POINT = "the rows can be met, but not in whole numbers"


def blame_column(name: str) -> str:
    """The cause of `unbounded`."""
    return f"{name} improves the objective without limit"
