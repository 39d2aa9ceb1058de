"""The paths at hand and their flows, sorted by demand."""

import numpy as np

from poslp.arrays import Vector
from poslp.columns._balance import Balancer
from poslp.matrix import Matrix
from poslp.network.model import Network, Paths
from poslp.parallel.work import Work

_IDLE_ROUNDS = 2  # without flow, after which a path is dropped; after one, too many have to be found again
# Shards take shorter steps. They need few more sweeps only if each has so many entries for each arc.
_SHARD_DEPTH = 50
_STRIP = 64  # adjacent demands that go to one shard, so that all shards get a part of every source's


class Pool:
    """Demand k has the paths from first[k] to first[k + 1]."""

    def __init__(self, network: Network, work: Work) -> None:
        self.network, self.work, self.arcs = network, work, len(network.ends)
        self.paths = Paths.none()
        self.x: Vector = np.zeros(0)
        self.idle: np.ndarray = np.zeros(0, np.int8)  # for each path, the rounds since it had flow
        self.first = np.zeros(len(network.pairs) + 1, np.int64)

    def _matrix(self) -> Matrix:
        return Matrix(self.paths.columns(self.arcs), False, self.work)

    def load(self) -> Vector:
        """On each arc."""
        return self._matrix().times(self.x)

    def routed(self, x: Vector) -> Vector:
        """Of each demand."""
        return np.bincount(self.paths.demand, x, len(self.network.pairs)).astype(np.float64, copy=False)

    def demand_margin(self) -> float:
        """More than the relative rounding of any demand's sum, so that it also holds in the caller's float64."""
        return (int(np.diff(self.first).max(initial=0)) + 8) * 2.0**-51

    def arc_margins(self) -> Vector:
        """The same for each arc, whose room the repair works out in up to three steps for each path over it."""
        return (self._matrix().times(np.ones(len(self.x))) + 8) * 2.0**-50

    def cheapest(self, prices: Vector) -> Vector:
        """What each demand's cheapest path costs; infinity if it has none."""
        least, served = np.full(len(self.network.pairs), np.inf), np.flatnonzero(np.diff(self.first))
        if len(served):
            least[served] = np.minimum.reduceat(self._matrix().T.times(prices), self.first[served])
        return least

    def renew(self, new: Paths, flow: Vector | None = None) -> None:
        """Drop the paths that have long been idle, and add new ones, by default with no flow."""
        fresh = np.zeros(len(new.demand), np.int8)
        idle = np.append((self.idle + 1) * (self.x == 0), fresh)
        paths, x = Paths.joined([self.paths, new]), np.append(self.x, 0.0 * fresh if flow is None else flow)
        stay = np.flatnonzero(idle < _IDLE_ROUNDS)
        stay = stay[np.argsort(paths.demand[stay], kind="stable")]
        self.paths, self.x, self.idle = paths.take(stay, self.arcs), x[stay], idle[stay]
        np.cumsum(np.bincount(self.paths.demand, minlength=len(self.first) - 1), out=self.first[1:])
        self.work.count(len(paths.arcs))

    def adopt(self, paths: Paths, x: Vector) -> None:
        """The paths of an earlier solve, but for those over an arc that has since been closed."""
        closed = paths.columns(self.arcs).dots((self.network.capacity == 0).astype(float), 1)
        usable = np.flatnonzero((closed == 0) & (x > 0))
        self.renew(paths.take(usable, self.arcs), x[usable])

    def route_in_full(self) -> None:
        """Scale each demand's flows to its amount. One that has no flow puts all on its first path."""
        self.x[self.first[:-1][self.routed(self.x) == 0]] = 1
        self.x = self.x / self.routed(self.x)[self.paths.demand] * self.network.amount[self.paths.demand]

    def balancers(self, unrouted: Vector | None, seed: int) -> tuple[list[Balancer], int]:
        """One for each shard of the demands that have a choice; and the entries of their paths."""
        choosing = np.flatnonzero(np.diff(self.first) > (unrouted is None)).astype(np.int32)
        _, start, arcs = self.paths
        entries = int(np.diff(start[self.first])[choosing].sum())
        shards = max(1, min(self.work.shards(entries), entries // (_SHARD_DEPTH * self.arcs)))
        owner = np.arange(len(choosing)) // _STRIP % shards
        paths = self.first, start, arcs, self.x, unrouted
        return [Balancer(*paths, choosing[owner == shard], self.arcs, seed + shard) for shard in range(shards)], entries
