"""The arc LP of a flow problem, with one commodity for each source, and what an answer to it proves."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from bench.solvers import Answer, Model
from poslp.network.model import FlowProblem

_TIE = 1e-3  # keeps the lengths of a repair's trees above 0 and finite


class ArcLP:
    """The columns are each source's flow on each arc, and then λ or what each demand gets.

    The rows are the capacities, and then the balance of each node for each source. Capacities and demands are
    divided by their means, which suits the peers' absolute tolerances.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self.problem, self.network = problem, problem.network
        network, nodes, rows = self.network, len(self.network.labels), len(self.network.ends)
        ends = network.ends if network.directed else np.vstack([network.ends, network.ends[:, ::-1]])
        self.sources, self.owner = np.unique(network.pairs[:, 0], return_inverse=True)
        self.ends, arcs, count, demands = ends, len(ends), len(self.sources), len(network.pairs)
        finite = np.isfinite(network.capacity)
        self.unit = network.amount.mean()
        self.capacity_unit = (network.capacity[finite].mean() or 1) if problem.in_full else self.unit
        capacity, amount = np.where(finite, network.capacity, 0) / self.capacity_unit, network.amount / self.unit

        def incidence(pairs: np.ndarray, height: int) -> sparse.csc_array:
            signs, columns = np.tile([-1.0, 1.0], len(pairs)), np.repeat(np.arange(len(pairs)), 2)
            return sparse.csc_array((signs, (pairs.ravel(), columns)), shape=(height, len(pairs)))

        self.incidence = incidence(ends, nodes)
        usage = sparse.hstack([sparse.identity(rows)] * (arcs // rows))
        loads, balances = sparse.kron(np.ones((1, count)), usage), sparse.kron(sparse.identity(count), self.incidence)
        arrivals = incidence(network.pairs + nodes * self.owner[:, None], nodes * count)
        if problem.in_full:
            A = sparse.bmat([[loads, sparse.csc_array(-capacity[:, None])], [balances, None]])
            limit, self.balance, cost, top = np.zeros(rows), arrivals @ amount, np.ones(1), np.full(1, np.inf)
        else:
            A = sparse.bmat([[loads, None], [balances, -arrivals]])
            limit, self.balance, cost, top = capacity, np.zeros(nodes * count), -np.ones(demands), amount
        A = sparse.csc_array(A)
        A.eliminate_zeros()
        low, high = (
            np.append(np.full(rows, -np.inf), self.balance),
            np.append(np.where(finite, limit, np.inf), self.balance),
        )
        cost, upper = np.append(np.zeros(arcs * count), cost), np.append(np.full(arcs * count, np.inf), top)
        self.model = Model(cost, A, low, high, np.zeros(len(cost)), upper)

    def value(self, objective: float) -> float:
        """The model's objective in the problem's terms."""
        return objective * self.unit / self.capacity_unit if self.problem.in_full else -objective * self.unit

    def gap(self, answer: Answer) -> float:
        """For min congestion on a directed network, what a peer's answer proves once it is repaired.

        Its prices get their shortest paths. Flow that a node gets too much of is dropped, and what a node lacks is
        sent from the source over the best of three trees.
        """
        x, dual, network = answer.x, answer.row_dual, self.network
        if x is None or dual is None or (len(dual), len(x)) != self.model.A.shape:
            return math.inf
        flows, prices = np.maximum(x[:-1], 0).reshape(len(self.sources), -1), np.maximum(-dual[: len(self.ends)], 0)
        if not (np.isfinite(flows).all() and np.isfinite(prices).all() and prices.any() and flows.any()):
            return math.inf
        lengths = self._trees(prices)[0][self.owner, network.pairs[:, 1]]
        bound = lengths @ network.amount / (prices @ network.capacity)
        lack = np.maximum(self.balance.reshape(len(flows), -1) - (self.incidence @ flows.T).T, 0)
        load, width = flows.sum(axis=0), network.capacity / self.unit
        fullness = load / width / (load / width).max()
        choices = (prices + _TIE * prices.max(), 1 / width, 1 / (width * (1 + _TIE - fullness)))
        congestion = min(((load + self._supply(lack, lengths)) / width).max() for lengths in choices)
        return float(congestion / bound - 1) if bound > 0 else math.inf

    def _trees(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = (len(self.network.labels),) * 2
        graph = sparse.csr_matrix((lengths, tuple(self.ends.T.astype(np.int32))), shape=shape)
        return dijkstra(graph, True, self.sources, return_predecessors=True)

    def _supply(self, lack: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """The load of sending each source's `lack` along its shortest paths."""
        parents, nodes = self._trees(lengths)[1].ravel(), lack.shape[1]
        moving, passed = lack.ravel() * (parents >= 0), np.zeros(lack.size)
        above = np.arange(lack.size) // nodes * nodes + np.maximum(parents, 0)
        while moving.any():
            passed += moving
            moving = np.bincount(above, moving, lack.size) * (parents >= 0)
        used = np.flatnonzero(passed)
        table = sparse.csr_matrix((passed[used], (parents[used], used % nodes)), shape=(nodes, nodes))
        return np.asarray(table[tuple(self.ends.T)]).ravel()
