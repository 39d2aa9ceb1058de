"""The judge of a flow problem: its bound holds for every path, and its points use nothing but paths."""

import math
from collections.abc import Callable

import numpy as np

from poslp.arrays import Vector
from poslp.matrix.rigorous import inner_below, sums_below
from poslp.network.model import FlowProblem
from poslp.network.shortest import Forest, ShortestPaths
from poslp.parallel.work import Work
from poslp.proof.judge import Bound, Judge, Point

_UNDERFLOW = 1e-290  # a product below this may have lost more than its relative rounding
BEYOND_RANGE = (
    "this network is beyond the range of float64. Scale its capacities and demands, so that they are nearer to 1"
)


class PathJudge:
    def __init__(self, problem: FlowProblem, work: Work) -> None:
        self.problem, self.network, self.work = problem, problem.network, work
        self.shortest = ShortestPaths(problem.network, work)
        self._closed = problem.network.capacity == 0
        # A path has fewer arcs than there are nodes, so its sum is off by less than nodes · 2⁻⁵³. This is four times
        # that and a little, which leaves room for scaling the prices, and for the sums of whoever rechecks the bound.
        self._doubt = (len(problem.network.labels) + 8) * 2.0**-51

    def point(self, kept: FlowProblem, x: Vector) -> Point | None:
        """None unless the columns are paths for their demands, and x meets the hard rows."""
        if self.network.first_broken(kept.paths) is not None:
            return None
        return Judge(kept, kept.P.charged_to(self.work), kept.C.charged_to(self.work)).point(x)

    def bound(self, prices: Vector, visit: Callable[[Forest], None]) -> tuple[Bound, Vector | None]:
        """The bound that these prices of the arcs give, and a Farkas certificate if a demand must but cannot be routed.

        The prices are not negative, and for min congestion prices · capacity is 1. `visit` sees the shortest paths.
        """
        if not (prices.min(initial=0) >= 0 and 2 * prices.sum() < np.inf):  # so only the lack of a route is infinite
            raise ValueError(BEYOND_RANGE)
        distance = np.empty(len(self.network.pairs))
        for forest in self.shortest.forests(prices):
            distance[forest.demands] = forest.distance
            visit(forest)
        problem, cut_off = self.problem, np.isinf(distance)
        if not problem.in_full:
            scale = self._best_scale(prices, distance)
            y = np.where(self._closed, 1.0, scale * prices)
            length = np.where(cut_off, 1.0, np.minimum(self._below(scale * distance), 1))
            dual = np.append(y, -sums_below(length, np.full(len(length), -1.0)) + 0.0)
            return Bound(dual, -inner_below(problem.p, dual, -1) + 0.0), None
        z = np.where(cut_off, 0.0, self._below(distance))
        y = np.where(self._closed, z.max(initial=0), prices)  # which is free, and makes no path over them shorter
        value, weight = inner_below(problem.q, z), -inner_below(problem.p, y, -1)
        bound = Bound(np.append(y, z), math.nextafter(value / weight, 0) if value > 0 and weight > 0 else 0.0)
        return bound, np.append(self._closed, cut_off).astype(float) if cut_off.any() else None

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
