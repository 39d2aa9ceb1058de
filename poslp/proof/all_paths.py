"""The judge of a flow problem: its bound holds for every path, and its points use nothing but paths."""

import math
from collections.abc import Callable

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.matrix.rigorous import inner_below, sums_below
from poslp.network.model import FlowProblem, Paths
from poslp.network.shortest import Forest, ShortestPaths
from poslp.parallel.work import Work
from poslp.proof.judge import Answer, Bound, Derived, Figures, Point
from poslp.proof.positive import PositiveJudge

_UNDERFLOW = 1e-290  # a product below this may have lost more than its relative rounding
BEYOND_RANGE = (
    "this network is beyond the range of float64. Scale its capacities and demands, so that they are nearer to 1"
)


class PathJudge(Derived):
    def __init__(self, problem: FlowProblem, work: Work) -> None:
        super().__init__(PositiveJudge.of(problem, work))
        self.cut_off = np.zeros(len(problem.network.pairs), bool)  # the demands that a bound has found no route for
        self.problem, self.network, self.work = problem, problem.network, work
        self.shortest = ShortestPaths(problem.network, work)
        self._closed = problem.network.capacity == 0
        # A path has fewer arcs than there are nodes, so its sum is off by less than nodes · 2⁻⁵³. This is four times
        # that and a little, which leaves room for scaling the prices, and for the sums of whoever rechecks the bound.
        self._doubt = (len(problem.network.labels) + 8) * 2.0**-51

    def point(self, offer: tuple[FlowProblem, Vector]) -> Point | None:
        """For paths and their flows. None unless they are paths for their demands, and meet the hard rows."""
        kept, x = offer
        if self.network.first_broken(kept.paths) is not None:
            return None
        point = PositiveJudge.of(kept, self.work).point(x)
        return point and point._replace(columns=kept)

    def bound(self, offer: tuple[Vector, Callable[[Forest], None]]) -> Bound:
        """For prices of the arcs, and a function `visit`.

        The prices are not negative, and for min congestion prices · capacity is 1. `visit` sees the shortest paths.
        """
        prices, visit = offer
        if not (prices.min(initial=0) >= 0 and 2 * prices.sum() < np.inf):  # so only the lack of a route is infinite
            raise ValueError(BEYOND_RANGE)
        distance = np.empty(len(self.network.pairs))
        for forest in self.shortest.forests(prices):
            distance[forest.demands] = forest.distance
            visit(forest)
        problem, cut_off = self.problem, np.isinf(distance)
        self.cut_off = cut_off
        if not problem.in_full:
            scale = self._best_scale(prices, distance)
            y = np.where(self._closed, 1.0, scale * prices)
            length = np.where(cut_off, 1.0, np.minimum(self._below(scale * distance), 1))
            dual = np.append(y, -sums_below(length, np.full(len(length), -1.0)) + 0.0)
            return Bound(dual, -inner_below(problem.p, dual, -1) + 0.0)
        z = np.where(cut_off, 0.0, self._below(distance))
        y = np.where(self._closed, z.max(initial=0), prices)  # which is free, and makes no path over them shorter
        value, weight = inner_below(problem.q, z), -inner_below(problem.p, y, -1)
        return Bound(np.append(y, z), math.nextafter(value / weight, 0) if value > 0 and weight > 0 else 0.0)

    def refutes(self, demands: Mask) -> bool:
        """Whether these demands must be routed, and cannot be."""
        return bool(self.problem.in_full and demands.any() and self.cut_off[demands].all())

    def is_ray(self, offer: object) -> bool:
        """The demands limit every flow."""
        return False

    def infeasible(self, demands: Mask, point: Point | None) -> Answer:
        rows = len(self._closed) + np.flatnonzero(demands)
        others = f", nor have {len(rows) - 1:,} more" if len(rows) > 1 else ""
        blame = f"{self.problem.describe_row(int(rows[0]))} has no route{others}"
        farkas, figures = np.append(self._closed, demands).astype(float), Figures(math.inf, math.inf, math.inf, 0.0)
        return Answer(np.zeros(0), farkas, figures, blame, columns=self.problem.with_paths(Paths.none()))

    def _below(self, distance: Vector) -> Vector:
        return np.where(distance > _UNDERFLOW, distance * (1 - self._doubt), 0)

    def _best_scale(self, prices: Vector, distance: Vector) -> float:
        """The s with the least bound on throughput, s · prices · capacity + Σ amount · max(0, 1 − s · distance).

        Any s gives a bound, so this needs no care.
        """
        order = np.argsort(distance)
        earned = np.cumsum((distance * self.network.amount)[order])
        last = np.searchsorted(earned, inner_below(prices, self.network.capacity), side="right")
        scale = 1 / distance[order[last]] if last < len(order) else 0.0
        return float(scale) if scale * prices.sum() < np.inf else 0.0
