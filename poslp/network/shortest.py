"""Shortest paths for all demands, from a batch of sources at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Indices, Mask, Vector
from poslp.network import _shortest, _together
from poslp.network.model import Network, Paths
from poslp.parallel.work import Work

_BATCH = 2_000_000  # nodes and arcs that a thread reads between two looks at the limits: some hundredths of a second
_SLOWER = 4  # reading an entry of the network takes about as long as this many of a matrix product
_FEWEST_TOGETHER = 6  # sources, below which most of a pass's lanes would be empty

_Lists = tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int32]]  # by node: offsets, arcs, their other ends


class Forest(NamedTuple):
    """The shortest-path trees of a batch of sources."""

    demands: Indices  # those that begin there
    distance: Vector  # for each of them; infinite if it has no route
    sources: NDArray[np.int32]
    group: NDArray[np.int64]  # where each source's demands begin
    last_arc: NDArray[np.int32]  # by source and node


class ShortestPaths:
    """By passes for many sources together while those settle quickly, and else by a heap. Closed arcs are left out."""

    def __init__(self, network: Network, work: Work) -> None:
        self.work, self.nodes = work, len(network.labels)
        arcs = np.flatnonzero(network.capacity > 0)
        tails, heads = network.ends[arcs].T
        if not network.directed:
            arcs, tails, heads = np.tile(arcs, 2), np.append(tails, heads), np.append(heads, tails)
        self._exits, self._entrances = self._lists(tails, arcs, heads), self._lists(heads, arcs, tails)
        self._across = np.bitwise_xor(*network.ends.T).astype(np.int32)
        self._by_source = np.argsort(network.pairs[:, 0], kind="stable")
        self._targets = network.pairs[:, 1].astype(np.int32)
        counts = np.bincount(network.pairs[:, 0])
        self._sources = np.flatnonzero(counts).astype(np.int32)
        self._group = np.append(0, np.cumsum(counts[self._sources])).astype(np.int64)
        self._size = self.nodes + len(arcs)
        self._in_passes = len(self._sources) >= _FEWEST_TOGETHER and self._size <= _BATCH // _together.TOGETHER
        self.cost = _SLOWER * self._size * len(self._sources)  # of all the trees, in entries of a matrix

    def _lists(self, near: Indices, arcs: Indices, far: Indices) -> _Lists:
        order = np.argsort(near, kind="stable")
        first = np.searchsorted(near[order], np.arange(self.nodes + 1)).astype(np.int64)
        return first, arcs[order].astype(np.int32), far[order].astype(np.int32)

    def forests(self, prices: Vector) -> Iterator[Forest]:
        """A distance is a sum of prices, in float64 from the source on, and no path has a smaller such sum."""
        leaving, entering = prices[self._exits[1]], prices[self._entrances[1]]
        # Passes find an arc of a path by its change to the distance, and no distance is above the sum of all prices.
        prices_tell = len(entering) > 0 and entering.min() > entering.sum() * 2.0**-51
        each = 1 + _BATCH // (1 + self._size)
        step = self.work.threads * (each + -each % _together.TOGETHER if self._in_passes else each)
        for begin in range(0, len(self._sources), step):
            sources, group = self._sources[begin : begin + step], self._group[begin : begin + step + 1]
            demands, group = self._by_source[group[0] : group[-1]], group - group[0]
            shards = min(len(sources), self.work.shards(_SLOWER * self._size * len(sources)))
            targets, found = self._targets[demands], None
            if self._in_passes and prices_tell:
                found = _together.trees(self._exits, self._entrances, entering, sources, group, targets, shards)
                self._in_passes = found is not None
            distance, last_arc, read = found or _shortest.trees(*self._exits, leaving, sources, group, targets, shards)
            self.work.count(read)
            yield Forest(demands, distance, sources, group, last_arc)

    def trace(self, forest: Forest, wanted: Mask) -> Paths:
        """The shortest paths of some of the forest's demands, but for those that have no route."""
        chosen = np.flatnonzero(wanted & (forest.distance < np.inf))
        owner, demands = np.searchsorted(forest.group, chosen, side="right") - 1, forest.demands[chosen]
        shards = self.work.shards(_SLOWER * len(chosen))
        start, arcs = _shortest.trace(
            forest.last_arc, self._across, forest.sources, owner, self._targets[demands], shards
        )
        self.work.count(len(arcs))
        return Paths(demands.astype(np.int32), start, arcs)
