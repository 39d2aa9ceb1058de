"""The master for a flow problem: the paths found so far, and how each demand is split among its own."""

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.columns import _balance
from poslp.columns.master import Master, Terms
from poslp.columns.pool import Pool
from poslp.columns.sweeps import Sweeps
from poslp.network.model import FlowProblem, Paths
from poslp.network.shortest import Forest
from poslp.proof.all_paths import BEYOND_RANGE, PathJudge
from poslp.result import Status

_WORTH_JUDGING = 0.01  # of the gap: a flow that gains less is not worth the passes that the judge takes


class RoutingMaster(Master):
    def __init__(self, problem: FlowProblem, terms: Terms) -> None:
        self.judge = PathJudge(problem, terms.work)
        super().__init__(self.judge, terms)
        self.problem, self.network, self.in_full = problem, problem.network, problem.in_full
        self.pool = Pool(problem.network, terms.work)
        self.sweeps = Sweeps(self.pool, self.in_full, terms)

    @property
    def nnz(self) -> int:
        return len(self.pool.paths.arcs) + len(self.pool.x)

    def open(self) -> None:
        """Each demand takes its shortest path, where a wide arc is short, unless `start` has paths for it."""
        prices, start, pool, limited = self.even_prices(), self.terms.start, self.pool, self.sweeps.limited
        if start is not None and start.status is not Status.infeasible:
            pool.adopt(start.problem.paths, start.x)
            given = np.maximum(start.dual[: len(prices)], 0) * limited
            prices = given if given.any() else prices
        self._price(prices, 0, opening=True)
        if self.ledger.farkas is not None:
            return
        if self.in_full:
            pool.route_in_full()
        pool.x = self._offer()
        if self.ledger.point is None:
            raise ValueError(BEYOND_RANGE)
        bound = self.ledger.bound
        self.sweeps.begin(bound.dual[: len(prices)] * limited, bound.value or self.ledger.point.value)

    def latest_prices(self) -> Vector:
        return self.sweeps.prices

    def even_prices(self) -> Vector:
        """Each arc's capacity is worth the same."""
        worth = 1.0 if self.in_full or self.ledger.point is None else self.ledger.point.value
        return self.sweeps.inverse * (worth / max(1, int(self.sweeps.limited.sum())))

    def extend(self, prices: Vector, least_gain: float) -> bool:
        assert self.ledger.point is not None
        worth = self.ledger.point.value
        return self._price(prices * self.sweeps.limited, least_gain * worth / self.network.amount.sum(), opening=False)

    def _price(self, prices: Vector, least_saving: float, opening: bool) -> bool:
        """A demand gets its shortest path if that saves enough, a unit of flow, on the cheapest that it has."""
        shortest, pool = self.judge.shortest, self.pool
        if self.in_full:
            prices = prices / (inner(prices, self.sweeps.capacity) or 1)
        cheapest = pool.cheapest(prices)
        if not (opening or self.in_full):
            cheapest = np.minimum(cheapest, 1)  # a dearer path is worse than none
        # Less than the rounding of a sum, or a path that is already there could pass for a new one.
        to_beat = cheapest * (1 - len(self.network.labels) * 2.0**-51) - least_saving
        found: list[Paths] = []

        def visit(forest: Forest) -> None:
            found.append(shortest.trace(forest, forest.distance < to_beat[forest.demands]))
            if not opening:
                self.terms.pause()

        self.ledger.offer_bound((prices, visit))
        self.ledger.offer_farkas(self.judge.cut_off)
        new = Paths.joined(found)
        if not self.ledger.status():
            pool.renew(new)
        return len(new.demand) > 0

    def improve(self, tolerance: float) -> None:
        assert self.ledger.point is not None
        try:
            self.sweeps.run(tolerance, self.ledger.point.value, self.judge.shortest.cost)
        finally:  # an early stop gives up no progress
            self._offer()

    def _offer(self) -> Vector:
        """Repair the flow, and have it judged if it looks better than the best. Returns the repaired flow."""
        pool, network = self.pool, self.network
        x, load = pool.x.copy(), pool.load()
        if self.in_full:
            x *= (network.amount * (1 + pool.demand_margin()) / pool.routed(x))[pool.paths.demand]
            estimate = float((load * self.sweeps.inverse).max(initial=0))
        else:
            amount = network.amount * (1 - pool.demand_margin())
            x *= np.minimum(1, amount / pool.routed(x))[pool.paths.demand]
            _balance.fit(*pool.paths, x, load, network.capacity * (1 - pool.arc_margins()), amount)
            self.work.count(3 * len(pool.paths.arcs))
            estimate = float(x.sum())
        gap = min(abs(estimate - self.ledger.bound.value), estimate)
        if (best := self.ledger.point) is None or self.judge.way * (best.value - estimate) > _WORTH_JUDGING * gap:
            used = np.flatnonzero(x > 0)
            kept = self.problem.with_paths(pool.paths.take(used, pool.arcs))
            self.ledger.offer_point((kept, x[used]))
        return x
