"""Seeded problems of many shapes, each of which takes some milliseconds."""

import numpy as np
from reference import random_matrix
from scipy import sparse

import poslp
from bench import instances


def wide_cover(rng):
    return instances.set_cover(20_000, int(rng.integers(99)), valued=bool(rng.integers(2))).problem()


def dominating_set(rng):
    return poslp.graphs.dominating_set((8000 * rng.random((9000, 2)) ** [1, 3]).astype(int))


def matching(rng):
    return instances.matching(10_000, int(rng.integers(99))).problem()


def ring(rng):
    size = int(rng.integers(200, 900))
    return poslp.covering(sum(sparse.eye(size, k=k) for k in (0, 1, 7, 1 - size, 7 - size)))


def dense(rng):
    return (poslp.packing, poslp.covering)[rng.integers(2)](rng.random((60, 90)))


def smooth(rng):
    at = np.linspace(0, 1, 600)[:, None]
    A = np.exp(-(((at - np.linspace(0, 1, 100)) / 0.05) ** 2))
    return poslp.covering(A * (A > 1e-3), 2 + np.sin(20 * at), rng.uniform(1, 1.1, 100))


def _transport(supply, demand, cost):
    cell = np.arange(cost.size)
    rows = np.concatenate([cell // len(demand), len(supply) + cell % len(demand)])
    A, mass = sparse.csr_array((np.ones(len(rows)), (rows, np.tile(cell, 2)))), np.concatenate([supply, demand])
    return poslp.mixed(A, mass, A, mass, minimize=cost.ravel())


def clouds(rng, n=100):
    cost = ((rng.random((n, 1, 2)) - rng.random((1, n, 2))) ** 2).sum(axis=2)
    return _transport(*rng.dirichlet(np.full(n, 5), 2), cost)


def bell_curves(rng):
    at = np.linspace(0, 1, int(rng.integers(40, 120)))
    masses = [np.exp(-(((at - middle) / rng.uniform(0.02, 0.1)) ** 2) / 2) for middle in (0.2, 0.6)]
    return _transport(*(mass / mass.sum() for mass in masses), (at[:, None] - at) ** 2)


def scenarios(rng):
    P, C = (rng.random((rows, 60)) * (rng.random((rows, 60)) < 0.3) for rows in (1600, 400))
    p, q = P.sum(axis=1) * rng.uniform(1, 2, 1600), C.sum(axis=1) * rng.uniform(0.1, 0.6, 400)
    return poslp.mixed(P, p, C, q, maximize=rng.uniform(1, 2, 60))


def seats(rng):
    """Many small demands for a few resources."""
    A, demand = random_matrix(rng, 100, 6000, 0.02, decades=0), rng.gamma(0.7, 3, 6000)
    return poslp.packing(A, A @ demand / rng.uniform(0.9, 1.6, 100), rng.lognormal(5, 0.6, 6000), upper=demand)


def large_clouds(rng):
    return clouds(rng, 500)


def tight_agents(rng):
    """Generalised assignment, where the cheap jobs are the large ones."""
    cell, size = np.arange(12_000), rng.integers(1, 101, 12_000)
    load, jobs = sparse.csr_array((size, (cell // 400, cell))), sparse.csr_array((1 + 0 * cell, (cell % 400, cell)))
    p, cost = np.append(0.8 * load.sum(axis=1) / 30, np.ones(400)), 111 - size + rng.integers(-10, 11, 12_000)
    return poslp.mixed(sparse.vstack([load, jobs]), p, jobs, 1, minimize=cost)


def _badly_scaled(rng, room, **goal):
    rows, decades = rng.integers(2, 14), rng.choice([2, 6, 12, 18])
    P, C = (random_matrix(rng, rows, 2 * rows + 2, decades=decades) for _ in range(2))
    x = 10 ** rng.uniform(-decades / 6, decades / 6, 2 * rows + 2)
    return poslp.mixed(P, room * (P @ x), C, C @ x, **{name: rng.uniform(1, 9, len(x)) for name in goal})


def scaled_minimum(rng):
    return _badly_scaled(rng, rng.choice([1, 1.2]), minimize=True)


def scaled_maximum(rng):
    return _badly_scaled(rng, rng.choice([1, 1.2]), maximize=True)


def scaled_lambda(rng):
    return _badly_scaled(rng, 1)


def scaled_cover(rng):
    b, c = (10 ** rng.uniform(-4, 4, size) for size in (30, 40))
    return poslp.covering(random_matrix(rng, 30, 40, decades=18), b, c)


def over_budget(rng):
    A, cost = random_matrix(rng, 100, 400, 0.03), rng.uniform(1, 99, 400)
    return poslp.mixed([cost], 0.95 * poslp.solve(poslp.covering(A, 1, cost)).bound, A, 1, minimize=cost)


def unit_cover(rng):
    return poslp.covering(random_matrix(rng, 3000, 1500, 0.004))


def one_of_each_kind(A, b, cost):
    """Small positive LPs over one matrix, by name."""
    load, half = A @ np.ones(len(cost)), len(b) // 2
    return {
        "packing": poslp.packing(A, b, cost),
        "covering": poslp.covering(A, b, cost),
        "bounded": poslp.covering(A, load, cost, lower=0.1, upper=2),
        "min": poslp.mixed(A, 1.1 * load, A, load, minimize=cost),
        "max": poslp.mixed(A, 1.1 * load, A, load, maximize=cost),
        "lambda": poslp.mixed(A[:half], 1, A[half:], 1),
    }
