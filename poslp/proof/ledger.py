"""The ledger keeps the best point and the best proofs that its judge has passed, and makes the result of them."""

import math
from typing import Any, NamedTuple

from poslp.proof.judge import NO_WHOLE_POINT, Answer, Bound, Figures, Judge, Point
from poslp.proof.tree import TreeJudge
from poslp.result import EXACT_EPS, Progress, Result, Status


class Spent(NamedTuple):
    """The part of a result that is only reported."""

    passes: float
    iterations: int
    seconds: float
    method: str
    history: list[Progress]


class Ledger:
    """Each change is one assignment, so it stays true wherever Ctrl-C lands. Under MPI, every offer is collective.

    If it `needs_vertex`, nothing less counts as solved.
    """

    def __init__(self, judge: Judge, eps: float, needs_vertex: bool = False) -> None:
        self.judge, self.eps, self.needs_vertex = judge, float(eps), needs_vertex
        self._slight = self.eps  # among violations up to this, the objective decides which point is better
        self.point: Point | None = None
        self.bound = judge.trivial_bound()
        self.farkas: Any = None  # the offer that has proved the rows contradictory
        self.ray: Any = None  # the offer that has proved the objective endless, should any point be feasible
        self.trees: list[TreeJudge] = []  # each measures a branch and cut as it goes
        self._by_tree = -math.inf

    def offer_point(self, offer: Any, even_if_worse: bool = False) -> Point | None:
        """Returns the point, if it is now the best."""
        point = self.judge.point(offer)
        if point is None or self.at_vertex:
            return None
        if even_if_worse or self.point is None or self._rank(point) < self._rank(self.point):
            self.point = point
        return point if self.point is point else None

    def offer_bound(self, offer: Any) -> None:
        bound = self.judge.bound(offer)
        if bound is not None and not self.at_vertex and self._strength(bound) > self._strength(self.bound):
            self.bound = bound

    def offer_vertex(self, point_offer: Any, *bound_offers: Any) -> bool:
        """A basic solution takes the place of all before it, if it proves itself optimal. Returns whether it does.

        Each of `bound_offers` is a function that makes one, or None, and is called only if those before it fall short.
        """
        if (point := self.judge.vertex(point_offer)) is None:
            return False
        for make in bound_offers:
            bound = None if (offer := make()) is None else self.judge.bound(offer)
            if bound is not None and self._proved(point, bound, self._exact_eps):
                self.bound, self.point = bound, point
                return True
        return False

    def offer_farkas(self, offer: Any) -> bool:
        if passed := self.judge.refutes(offer):
            self.farkas = offer
        return passed

    def offer_ray(self, offer: Any) -> None:
        if self.judge.is_ray(offer):
            self.ray = offer

    def read_trees(self) -> None:
        self._by_tree = max((tree.bound() for tree in self.trees), default=-math.inf)

    def _best_bound(self) -> Bound:
        """The tree's if that is stronger, with the LP's multipliers. It stops at the point, which the give may help."""
        way, point = self.judge.way, self.point
        if self._by_tree == -math.inf:
            return self.bound
        value = way * self.judge.from_minimum(self._by_tree)
        value = value if point is None or point.violation else min(value, way * point.value)
        return self.bound._replace(value=way * value) if value > way * self.bound.value else self.bound

    @property
    def _is_refuted(self) -> bool:
        return self.farkas is not None or self._by_tree == math.inf

    def _infeasible(self) -> Answer:
        if self.farkas is not None:
            return self.judge.infeasible(self.farkas, self.point)
        return self.judge.infeasible(self.judge.trivial_bound().dual, self.point)._replace(blame=NO_WHOLE_POINT)

    def aim_at(self, distance: float) -> None:
        """Or else a point that a violation of nearly eps has made cheap would keep out every truer one."""
        self._slight = min(self.eps, distance)

    def retract_bound(self) -> None:
        self.bound = self.judge.trivial_bound()

    def _rank(self, point: Point) -> tuple[float, float]:
        return self.judge.rank(point, self.bound, self.allowed_violation(self._slight))

    def _strength(self, bound: Bound) -> tuple[float, float]:
        return self.judge.way * bound.value, self.judge.way * bound.unrounded

    def allowed_violation(self, eps: float) -> float:
        """With integer variables, no row is soft."""
        return eps if self.judge.integer is None else 0.0

    @property
    def _exact_eps(self) -> float:
        return min(self.eps, EXACT_EPS)

    @property
    def at_vertex(self) -> bool:
        return self.point is not None and self.point.is_vertex and self.farkas is None

    @property
    def is_final(self) -> bool:
        """Whether no further offer can change the answer."""
        return self.at_vertex or self.farkas is not None

    def status(self) -> Status | None:
        """What has been proved, if that is all that was asked for."""
        return self.status_at_eps() if self.is_final or not self.needs_vertex else None

    def status_at_eps(self) -> Status | None:
        """What has been proved, whether or not a vertex is still wanted."""
        if self._is_refuted:
            return Status.infeasible
        return self._proved(self.point, self._best_bound(), self._exact_eps if self.at_vertex else self.eps)

    def _proved(self, point: Point | None, bound: Bound, eps: float) -> Status | None:
        if point is None or not point.violation <= self.allowed_violation(eps):
            return None
        if self.ray is not None:
            return Status.unbounded
        return Status.solved if self.judge.closes(point, bound, eps) else None

    def figures(self) -> Figures:
        """For the history."""
        if self._is_refuted:
            return self._infeasible().figures
        assert self.point is not None
        return self.judge.figures(self.point, self._best_bound())

    def _answer(self, status: Status) -> Answer:
        if status is Status.infeasible:
            return self._infeasible()
        assert self.point is not None
        if status is Status.unbounded:
            return self.judge.unbounded(self.ray, self.point)
        return self.judge.answer(self.point, self._best_bound())

    def result(self, stop: Status | None, spent: Spent) -> Result:
        """What has been proved outranks the limit at which the solve has stopped. With neither, it has stalled."""
        self.read_trees()
        status = self.status() or stop or Status.stalled
        x, dual, (objective, bound, gap, violation), blame, origin, columns = self._answer(status)
        needs_tree = self.farkas is None and (self._is_refuted or self._best_bound() is not self.bound)
        return Result(
            status, x, objective, dual, bound, gap, violation, *spent,
            _eps=self._exact_eps if self.at_vertex else self.eps, _blame=blame, _point=origin,
            exact=self.at_vertex and status is Status.solved, _integer=self.judge.integer, problem=columns,
            _certificate=max(self.trees, key=TreeJudge.bound).certificate() if needs_tree else None,
        )  # fmt: skip
