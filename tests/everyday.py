"""Seeded integer models of the textbook kinds. Each takes a size from 1 to 3, and gives `milp`'s keywords."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

INF = np.inf
KINDS = {}


class Builder:
    def __init__(self, seed):
        self.rng, self.columns, self.rows = np.random.default_rng(seed), [], []

    def new(self, cost, upper=1, whole=True):
        """The numbers of a variable for each cost, in the costs' shape."""
        first = len(self.columns)
        self.columns += [(each, upper, whole) for each in np.ravel(cost)]
        return np.arange(first, len(self.columns)).reshape(np.shape(cost))

    def row(self, variables, entries=1, low=-INF, high=INF):
        self.rows.append((np.asarray(variables), np.broadcast_to(entries, len(variables)), low, high))

    def keywords(self):
        (cost, upper, whole), (places, entries, low, high) = np.array(self.columns).T, zip(*self.rows, strict=True)
        start = np.cumsum([0, *map(len, places)])
        A = sparse.csr_array((np.concatenate(entries) * 1.0, np.concatenate(places), start), (len(low), len(cost)))
        rows = LinearConstraint(A, low, high)
        return {"c": cost, "constraints": rows, "bounds": Bounds(0 * cost, upper), "integrality": whole.astype(int)}


def kind(write):
    def build(size, seed=0):
        model = Builder(seed)
        write(model, model.rng, size)
        return model.keywords()

    return KINDS.setdefault(write.__name__, build)


def edges(rng, nodes, share):
    return [pair for pair in itertools.combinations(range(nodes), 2) if rng.random() < share]


@kind
def knapsack(model, rng, size):
    weight = rng.integers(20, 99, (2, 12 * size))
    x = model.new(-weight.sum(axis=0) - rng.integers(30, size=12 * size))
    for each in weight:
        model.row(x, each, high=each.sum() // 2)


@kind
def cover(model, rng, size):
    x = model.new(rng.integers(100, 140, 20 * size) / 100)
    for _ in range(40 * size):
        model.row(rng.choice(x, 4, replace=False), low=1)


@kind
def stable_set(model, rng, size):
    x = model.new(-rng.integers(5, 10, 20 * size))
    for pair in edges(rng, len(x), 0.5 / size):
        model.row(x[list(pair)], high=1)


@kind
def depots(model, rng, size):
    need = rng.integers(5, 30, 8 * size)
    sent = model.new(rng.integers(10, 90, (3 * size, len(need))) / 10, INF, False)
    for own, is_open in zip(sent, model.new(rng.integers(80, 200, len(sent))), strict=True):
        model.row([*own, is_open], [*np.ones(len(own)), -(2.5 * need.sum() // len(sent))], high=0)
    for own, amount in zip(sent.T, need, strict=True):
        model.row(own, low=amount)


@kind
def lots(model, rng, size):
    need = rng.integers(10, 60, 10 * size)
    made, kept = model.new(np.zeros(len(need)), INF, False), model.new(np.ones(len(need)), INF, False)
    for t, set_up in enumerate(model.new(rng.integers(80, 200, len(need)))):
        model.row([made[t], kept[t], kept[t - 1]], [1, -1, t > 0], need[t], need[t])
        model.row([made[t], set_up], [1, -need.sum()], high=0)


@kind
def bins(model, rng, size):
    weight = rng.integers(15, 50, 10 * size)
    put, used = model.new(np.zeros((len(weight), len(weight)))), model.new(np.ones(len(weight)))
    for k in range(len(weight)):
        model.row(put[k], low=1, high=1)
        model.row([*put[:, k], used[k]], [*weight, -100], high=0)


@kind
def colours(model, rng, size):
    has, used = model.new(np.zeros((8 * size, 6))), model.new(np.ones(6))
    for own in has:
        model.row(own, low=1, high=1)
    for (a, b), k in itertools.product(edges(rng, len(has), 0.7 / size), range(6)):
        model.row([has[a, k], has[b, k], used[k]], [1, 1, -1], high=0)


@kind
def jobs(model, rng, size):
    on = model.new(rng.integers(10, 50, (2 + size, 12 * size)))
    for own in on.T:
        model.row(own, low=1, high=1)
    for own in on:
        hours = rng.integers(5, 25, len(own))
        model.row(own, hours, high=0.85 * hours.sum() // len(on))


@kind
def makespan(model, rng, size):
    on, end = model.new(np.zeros((2 + size, 8 * size))), model.new(1, INF, False)
    for own in on.T:
        model.row(own, low=1, high=1)
    for own in on:
        model.row([*own, end], [*rng.integers(5, 60, len(own)), -1], high=0)


@kind
def shifts(model, rng, size):
    periods = 11 * size
    x = model.new(np.repeat([[5], [8]], periods, axis=1), INF)
    for t in range(periods):
        model.row([*x[0, t - np.array([0, 1, 3])], *x[1, t - np.array([0, 1, 2, 4, 5])]], low=rng.integers(3, 20))


@kind
def queens(model, rng, size):
    x = model.new(np.zeros((8 * size, 8 * size)))
    for line in (*x, *x.T):
        model.row(line, low=1, high=1)
    for board, k in itertools.product((x, x[::-1]), range(2 - len(x), len(x) - 1)):
        model.row(board.diagonal(k), high=1)


@kind
def tour(model, rng, size):
    at = rng.random((4 + 3 * size, 2))
    n = len(at)
    x, order = (
        model.new(np.round(99 * np.linalg.norm(at[:, None] - at, axis=2)) + 999 * np.eye(n)),
        model.new([0] * n, n, False),
    )
    for line in (*x, *x.T):
        model.row(line, low=1, high=1)
    for a, b in itertools.permutations(range(1, n), 2):
        model.row([order[a], order[b], x[a, b]], [1, -1, n], high=n - 1)
