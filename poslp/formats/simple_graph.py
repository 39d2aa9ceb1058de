"""A graph with each edge once and no loops, its weights, and names for its edges that cost no memory."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.errors import not_positive
from poslp.formats.graph import Graph, Weights
from poslp.matrix.inputs import as_vector


@dataclass(frozen=True, eq=False, repr=False)
class EdgeNames(Sequence[Any]):
    """Each edge as a pair of labels."""

    labels: Sequence[Any]
    ends: Indices

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return list(EdgeNames(self.labels, self.ends[at]))
        u, v = self.ends[at]
        return self.labels[u], self.labels[v]

    def __iter__(self) -> Iterator[Any]:
        return zip(*(map(self.labels.__getitem__, side.tolist()) for side in self.ends.T), strict=True)

    def __repr__(self) -> str:
        return f"<{len(self):,} edges: {str(self[:3])[1:-1]}{', ...' * (len(self) > 3)}>"


@dataclass(frozen=True, eq=False)
class JoinedNames(Sequence[Any]):
    """The nodes, and then the edges."""

    nodes: Sequence[Any]
    edges: EdgeNames

    def __len__(self) -> int:
        return len(self.nodes) + len(self.edges)

    def __getitem__(self, at: Any) -> Any:
        place = range(len(self))[at]
        if isinstance(place, range):
            return [self[i] for i in place]
        return self.nodes[place] if place < len(self.nodes) else self.edges[place - len(self.nodes)]

    def __iter__(self) -> Iterator[Any]:
        return itertools.chain(self.nodes, self.edges)


class SimpleGraph:
    """Edges keep the order and the direction in which they were first listed."""

    def __init__(self, listed: Graph) -> None:
        self.listed, self.labels, self.nodes = listed, listed.labels, len(listed.labels)
        u, v = listed.ends.T
        proper = np.flatnonzero(u != v)
        key = (np.minimum(u, v) * self.nodes + np.maximum(u, v))[proper]
        order = np.argsort(key)
        # The listings of one edge stand together in `_grouped`, from its entry of `_groups` on.
        self._grouped = proper[order]
        self._groups = np.flatnonzero(np.diff(key[order], prepend=-1))
        self._first = np.minimum.reduceat(self._grouped, self._groups)
        self.ends = listed.ends[np.sort(self._first)]
        self.edge_names = EdgeNames(self.labels, self.ends)

    def node_weights(self, weights: Any) -> Vector:
        if isinstance(weights, str):
            weights = _own_weights(self.listed.node_weights, weights, "node")
        elif (table := _as_mapping(weights)) is not None:
            weights = [_look_up(table, "node", label) for label in self.labels]
        return _checked(weights, self.labels, "node")

    def edge_weights(self, weights: Any) -> Vector:
        """One weight an edge, of either sign. Of an edge that is listed twice, a matching would use the heavier."""
        if isinstance(weights, str):
            weights = _own_weights(self.listed.edge_weights, weights, "edge")
        elif (table := _as_mapping(weights)) is not None:
            weights = [_look_up(table, "edge", edge, edge[::-1]) for edge in self.edge_names]
        if np.ndim(weights) == 0 or np.size(weights) != len(self.listed.ends):
            return _checked(weights, self.edge_names, "edge", signed=True)
        each_listing = _checked(weights, EdgeNames(self.labels, self.listed.ends), "edge", signed=True)
        return np.maximum.reduceat(each_listing[self._grouped], self._groups)[np.argsort(self._first)]


def _own_weights(available: Weights, name: str, owner: str) -> Any:
    matches = [name] if name in available else [key for key in available if key.lower() == name.lower()]
    if not matches:
        others = f"only {', '.join(map(repr, available))}" if available else "nor any others"
        raise ValueError(f"the graph has no {owner} weights called {name!r}, {others}")
    return available[matches[0]]()


def _as_mapping(weights: Any) -> Mapping[Any, Any] | None:
    """A pandas Series is a mapping if it has an index of its own, and otherwise a vector."""
    if hasattr(weights, "to_dict") and np.ndim(weights) == 1:
        return None if list(weights.index) == list(range(len(weights))) else weights.to_dict()
    return weights if isinstance(weights, Mapping) else None


def _look_up(table: Mapping[Any, Any], owner: str, *keys: Any) -> Any:
    found = [table[key] for key in keys if key in table]
    try:
        return max(found) if found else table[keys[0]]  # a defaultdict has an answer for any key
    except KeyError:
        raise ValueError(f"weights has no entry for {owner} {keys[0]!r}") from None


def _checked(weights: Any, names: Sequence[Any], owner: str, signed: bool = False) -> Vector:
    values = np.asarray(1 if weights is None else weights)
    if values.dtype.kind in "if" and values.shape == (len(names),):
        wrong = ~np.isfinite(values) | ((values < 0) & (not signed))
        if wrong.any():
            at = int(np.argmax(wrong))
            cause = f"the weight of {owner} {names[at]!r} is {values[at]}"
            raise not_positive(cause) if -np.inf < values[at] < 0 else ValueError(f"{cause}, but must be finite")
    if signed and values.dtype.kind in "if" and (values < 0).any():
        return np.sign(values) * as_vector("weights", np.abs(values), len(names), f"distinct {owner}")
    return as_vector("weights", 1 if weights is None else weights, len(names), f"distinct {owner}")
