"""The columns that a solve has generated, in a JSON result; and a flow as a CSV."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from poslp.errors import VerificationError
from poslp.network.model import FlowProblem, Paths
from poslp.problem import Problem, covering, packing
from poslp.result import Result

FLOW_COLUMNS = ("kind", "source", "target", "flow", "limit", "price", "path")
_MOST_NAMED, _NOTABLE = 3, 0.1  # arcs in the summary, and the least worth of one beside the dearest's


def arcs(kept: FlowProblem, result: Result) -> Iterator[dict[str, Any]]:
    """Each arc with its load and price, the dearest capacity first: those are the bottleneck."""
    network, count = kept.network, len(kept.network.ends)
    load, price = kept.P.times(result.x)[:count], result.dual[:count]
    worth = price * np.where(price > 0, network.capacity, 0)
    for arc in np.argsort(-worth, kind="stable").tolist():
        source, target = (network.labels[node] for node in network.ends[arc])
        figures = {"load": load[arc], "capacity": network.capacity[arc], "price": price[arc]}
        yield {"source": source, "target": target} | {name: float(value) for name, value in figures.items()}


def bottleneck(kept: FlowProblem, result: Result) -> str:
    """A line for the summary, with the arcs whose capacity is worth most. It is empty if none has a price."""
    dearest = [arc for arc in islice(arcs(kept, result), _MOST_NAMED) if arc["price"] > 0 and arc["capacity"] > 0]
    worth = [arc["price"] * arc["capacity"] for arc in dearest]
    named = [
        f"{arc['source']} > {arc['target']} ({arc['load']:.4g} on {arc['capacity']:.4g})"
        for arc, own in zip(dearest, worth, strict=True)
        if own >= _NOTABLE * worth[0]
    ]
    return f"\n  dearest    {', '.join(named)}" if named and result.status != "infeasible" else ""


def flow_rows(kept: FlowProblem, result: Result) -> Iterator[tuple[Any, ...]]:
    """Under `FLOW_COLUMNS`: the arcs, and then the paths with the amount and the price of their demands."""
    for arc in arcs(kept, result):
        yield "arc", *arc.values(), ""
    demand = kept.paths.demand
    figures = result.x, kept.network.amount[demand], result.dual[len(kept.network.ends) + demand]
    for nodes, *numbers in zip(kept.column_names or (), *(each.tolist() for each in figures), strict=True):
        yield "path", nodes[0], nodes[-1], *numbers, " > ".join(map(str, nodes))


def to_record(result: Result) -> dict[str, Any]:
    """A flow's paths are the record's `names`, so it needs no more than its arcs."""
    kept = result.problem
    if isinstance(kept, FlowProblem):
        return {"arcs": [arc | {"capacity": _strict(arc["capacity"])} for arc in arcs(kept, result)]}
    if not isinstance(kept, Problem):
        return {}
    A = sparse.csc_array((kept.P if kept.kind == "packing" else kept.C).to_scipy())
    vectors = {"b": np.append(kept.p, kept.q), "c": kept.c, "lower": kept.lower, "upper": kept.upper}
    columns = {name: list(map(_strict, values.tolist())) for name, values in vectors.items()}
    columns |= {name: getattr(A, name).tolist() for name in ("data", "indices", "indptr")}
    return {"problem": {"kind": kept.kind, "sign": kept.sign, "offset": kept.offset, **columns}}


def _strict(value: float) -> float | str:
    return "inf" if value == np.inf else value


def from_record(record: dict[str, Any], problem: object) -> Problem | None:
    """The result's `problem`. That of a flow can be made only beside the flow `problem` that was solved."""
    if isinstance(problem, FlowProblem):
        return problem.with_paths(_paths(problem, record["names"] or []))
    if "problem" not in record:
        return None
    saved = record["problem"]
    b, c, lower, upper = (np.array(saved[name], np.float64) for name in ("b", "c", "lower", "upper"))
    A = sparse.csc_array((saved["data"], saved["indices"], saved["indptr"]), (len(b), len(c)), np.float64)
    kept = {"packing": packing, "covering": covering}[saved["kind"]](A, b, c, lower=lower, upper=upper)
    return dataclasses.replace(kept, sign=float(saved["sign"]), offset=float(saved["offset"]))


def _paths(problem: FlowProblem, names: list[list[Any]]) -> Paths:
    network = problem.network
    labels = network.labels
    arc_of, demand_of = (
        {(labels[u], labels[v]): at for at, (u, v) in enumerate(ends.tolist())}
        for ends in (network.ends, network.pairs)
    )
    if not network.directed:
        arc_of |= {(v, u): at for (u, v), at in arc_of.items()}
    demands: list[int] = []
    steps: list[int] = []
    for at, listed in enumerate(names):
        nodes = _hashable(listed)
        try:
            demands.append(demand_of[nodes[0], nodes[-1]])
            steps.extend(map(arc_of.__getitem__, pairwise(nodes)))
        except (KeyError, IndexError, TypeError):
            raise VerificationError(f"path {at}, {listed!r:.80}, is no route for a demand of this network") from None
        if len(set(nodes)) < len(nodes):
            raise VerificationError(f"path {at}, {listed!r:.80}, visits a node twice")
    start = np.cumsum([0, *(len(nodes) - 1 for nodes in names)], dtype=np.int64)
    return Paths(np.array(demands, np.int32), start, np.array(steps, np.int32))


def _hashable(name: Any) -> Any:
    """JSON turns a tuple into a list."""
    return tuple(map(_hashable, name)) if isinstance(name, list) else name
