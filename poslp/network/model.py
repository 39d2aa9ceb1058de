"""A network with its demands, paths in it, and the LP whose columns are paths. Pickles name this module."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Indices, Vector
from poslp.matrix import Matrix, _layout
from poslp.matrix.stack import Stack
from poslp.network import _shortest
from poslp.problem import Problem

_NAMED_AT_ONCE = 10_000  # paths; enough for array operations to pay, and little memory


class Paths(NamedTuple):
    """Path i serves demand[i], over the arcs from start[i] to start[i + 1], in that order."""

    demand: NDArray[np.int32]
    start: NDArray[np.int64]
    arcs: NDArray[np.int32]

    @classmethod
    def none(cls) -> Paths:
        return cls(np.zeros(0, np.int32), np.zeros(1, np.int64), np.zeros(0, np.int32))

    @classmethod
    def joined(cls, parts: Sequence[Paths]) -> Paths:
        offsets = np.cumsum([0, *(len(part.arcs) for part in parts)])
        start = [offsets[:1], *(part.start[1:] + offset for part, offset in zip(parts, offsets, strict=False))]
        demands, _, arcs = zip(cls.none(), *parts, strict=True)
        return cls(np.concatenate(demands), np.concatenate(start, dtype=np.int64), np.concatenate(arcs))

    def columns(self, arcs: int) -> Columns:
        """As a 0/1 matrix with a row for each of so many arcs."""
        return Columns(arcs, self.start, self.arcs, None)

    def take(self, chosen: Indices, arcs: int) -> Paths:
        part = _layout.take(self.columns(arcs), chosen, None, arcs, 1)
        return Paths(self.demand[chosen], part.start, part.index)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """No two arcs have the same ends, nor have two demands, and none ends where it begins."""

    labels: Sequence[Any]  # of the nodes
    ends: Indices  # a row for each arc: the places of its tail and its head in `labels`
    capacity: Vector  # an arc is closed if this is 0. It may be infinite
    directed: bool  # if not, an arc can be used both ways
    pairs: Indices  # a row for each demand: its source and its target
    amount: Vector  # above 0

    def has_layout_of(self, other: Network) -> bool:
        """Whether the two differ in their capacities and amounts at most."""
        same_ends = np.array_equal(self.ends, other.ends) and np.array_equal(self.pairs, other.pairs)
        return same_ends and self.directed == other.directed

    def first_broken(self, paths: Paths) -> int | None:
        """The first path that does not lead from its demand's source to its target."""
        broken = _shortest.first_broken(self.ends, self.directed, self.pairs, *paths)
        return None if broken < 0 else broken

    def named(self, paths: Paths) -> list[tuple[Any, ...]]:
        """Each path as the labels of its nodes."""
        # Either way, an arc changes the number of the node by the exclusive or of its two ends.
        steps = np.bitwise_xor.accumulate(np.append(0, np.bitwise_xor(*self.ends[paths.arcs].T)))
        sources, begins = self.pairs[paths.demand, 0], paths.start[:-1]
        heads = steps[1:] ^ np.repeat(sources ^ steps[begins], np.diff(paths.start))
        names = [self.labels[node] for node in np.insert(heads, begins, sources).tolist()]
        return [tuple(names[a:b]) for a, b in pairwise((paths.start + np.arange(len(paths.start))).tolist())]


@dataclass(frozen=True, eq=False, repr=False)
class PathNames(Sequence[Any]):
    """Each path as a tuple of labels, which is made when it is asked for."""

    network: Network
    paths: Paths

    def __len__(self) -> int:
        return len(self.paths.demand)

    def __getitem__(self, at: Any) -> Any:
        places = range(len(self))[at]
        chosen = np.array(places, np.intp, ndmin=1)
        names = self.network.named(self.paths.take(chosen, len(self.network.ends)))
        return names if isinstance(places, range) else names[0]

    def __iter__(self) -> Iterator[Any]:
        for first in range(0, len(self), _NAMED_AT_ONCE):
            yield from self[first : first + _NAMED_AT_ONCE]


@dataclass(frozen=True, eq=False, repr=False)
class FlowProblem(Problem):
    """A row for each arc and then for each demand, and a column for each of `paths`. All other paths are implied."""

    network: Network = field(kw_only=True)
    paths: Paths = field(kw_only=True)

    @classmethod
    def of(cls, network: Network, in_full: bool) -> FlowProblem:
        """Min congestion, where demands are routed `in_full`, or else max throughput. It has no paths yet."""
        none = np.zeros(0)
        p, q = (network.capacity, network.amount) if in_full else (np.append(network.capacity, network.amount), none)
        P, C = Matrix.empty(len(p), 0), Matrix.empty(len(q), 0)
        if in_full:
            return cls("mixed", "lambda", P, p, C, q, none, none, none, network=network, paths=Paths.none())
        return cls("packing", "max", P, p, C, q, none, none, none, network=network, paths=Paths.none())

    @property
    def in_full(self) -> bool:
        return self.sense == "lambda"

    def with_paths(self, paths: Paths) -> FlowProblem:
        network, count = self.network, len(paths.demand)
        over_arcs = paths.columns(len(network.ends))
        of_demands = Columns(len(network.pairs), np.arange(count + 1, dtype=np.int64), paths.demand, None)
        if self.in_full:
            P, C, c = Matrix(over_arcs), Matrix(of_demands), np.zeros(count)
        else:
            P, C, c = Stack(Matrix(over_arcs), Matrix(of_demands)).whole(), Matrix.empty(0, count), np.ones(count)
        lower, upper, names = np.zeros(count), np.full(count, np.inf), PathNames(network, paths)
        return dataclasses.replace(self, P=P, C=C, c=c, lower=lower, upper=upper, column_names=names, paths=paths)

    def describe_row(self, j: int) -> str:
        network, arcs = self.network, len(self.network.ends)
        u, v = (network.labels[node] for node in (network.ends[j] if j < arcs else network.pairs[j - arcs]))
        return f"the {'arc' if j < arcs else 'demand'} from {u!r} to {v!r}"

    def __repr__(self) -> str:
        network = self.network
        return (
            f"<{'min congestion' if self.in_full else 'max throughput'} problem: {len(network.labels):,} nodes, "
            f"{len(network.ends):,} {'arcs' if network.directed else 'edges'}, {len(network.pairs):,} demands>"
        )
