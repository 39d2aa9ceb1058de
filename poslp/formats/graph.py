"""A graph as its source lists it, before loops and repeated edges are dropped."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from poslp.arrays import Indices

# Weights are parsed only when they are asked for, so a column that nobody uses cannot be an error.
Weights = dict[str, Callable[[], Any]]


@dataclass(frozen=True, eq=False)
class Graph:
    labels: Sequence[Any]  # of the nodes
    ends: Indices  # a row for each listed edge: the places of its two ends in `labels`
    edge_weights: Weights = field(default_factory=dict)
    node_weights: Weights = field(default_factory=dict)
    reading: str = ""  # for the log: how a file was read; empty for any other source
    # For a Matrix Market file, where each listing of an entry carries the sum of them all: "general" or "symmetric".
    matrix: str = ""
    undirected: bool = False  # whether a file's format says that an edge leads both ways
    zones: int = 0  # so many of the first nodes are, by a TNTP file, not to be passed through
    is_header_given: bool = False  # whether the caller has said if an edge list has one
    # Where edges have attributes: for a name, whether each edge is without it. Its weight is then 1.
    lacks: Callable[[str], Sequence[bool]] | None = None


def number_nodes(ids: Indices) -> tuple[list[int], Indices]:
    """The distinct ids in rising order, and the place among them of each one given."""
    if ids.size and ids.min() >= 0 and ids.max() < 4 * ids.size:
        used = np.zeros(int(ids.max()) + 1, bool)
        used[ids] = True
        return np.flatnonzero(used).tolist(), (np.cumsum(used) - 1)[ids]
    labels, places = np.unique(ids, return_inverse=True)
    return labels.tolist(), places.reshape(ids.shape)


def name_nodes(names: Sequence[Any]) -> tuple[list[Any], Indices]:
    """The distinct names in order of appearance, and the place among them of each one given."""
    first_seen: dict[Any, int] = {}
    seen_at = np.fromiter(map(first_seen.setdefault, names, range(len(names))), np.intp, len(names))
    return list(first_seen), (np.cumsum(seen_at == np.arange(len(names))) - 1)[seen_at]
