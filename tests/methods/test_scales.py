"""Huge costs and tiny masses take about as many passes as their mild twins."""

import numpy as np
import pytest
from reference import assert_solves
from scipy import optimize, sparse

import poslp

PASSES = 600  # the mild twins take under 100


def transport(supply, demand, cost, goal="minimize"):
    cell = np.arange(cost.size)
    rows = np.concatenate([cell // len(demand), len(supply) + cell % len(demand)])
    A, mass = sparse.csr_array((np.ones(len(rows)), (rows, np.tile(cell, 2)))), np.concatenate([supply, demand])
    return poslp.mixed(A, mass, A, mass, **{goal: cost.ravel()})


@pytest.mark.parametrize(("n", "share"), [(8, 0.4), (60, 0.6), (120, 0.95)])
@pytest.mark.parametrize("dear", [1e6, 1e12, 1e30, 1e300])
def test_forbidden_pairs(n, share, dear, rng):
    cost = np.where(rng.random((n, n)) < share, dear, rng.uniform(0, 5, (n, n)))
    cost[np.arange(n), rng.permutation(n)] = rng.uniform(0, 5, n)
    optimum = cost[optimize.linear_sum_assignment(np.minimum(cost, 1e6))].sum()
    result = assert_solves(transport(np.ones(n), np.ones(n), cost), 0.01, optimum, max_passes=PASSES)
    assert result.objective == pytest.approx(optimum, rel=0.03)


@pytest.mark.parametrize("dear", [1e6, 1e12])
def test_a_forbidden_pair_that_cannot_be_avoided(dear, rng):
    cost = rng.uniform(0, 5, (30, 30))
    cost[:4, 3:] = dear  # four workers for three jobs
    optimum = cost[optimize.linear_sum_assignment(cost)].sum()
    assert_solves(transport(np.ones(30), np.ones(30), cost), 0.01, optimum, max_passes=PASSES)


@pytest.mark.parametrize("bins", [40, 150, 400])
@pytest.mark.parametrize("widths", [(0.12, 0.1), (0.06, 0.04), (0.025, 0.03)])
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_transport_between_bell_curves(bins, widths, goal):
    at = np.arange(bins) / bins
    masses = [np.exp(-(((at - middle) / width) ** 2) / 2) for middle, width in zip((0.2, 0.6), widths, strict=True)]
    supply, demand = (mass / mass.sum() for mass in masses)
    # On a line, the cheapest plan keeps the order, and the dearest reverses it.
    order = slice(None, None, 1 if goal == "minimize" else -1)
    ends = np.cumsum(supply), np.cumsum(demand[order])
    cuts = np.sort(np.concatenate([[0], *ends]))
    source, target = (np.minimum(np.searchsorted(each, (cuts[1:] + cuts[:-1]) / 2), bins - 1) for each in ends)
    optimum = np.diff(cuts) @ (at[source] - at[order][target]) ** 2
    problem = transport(supply, demand, (at[:, None] - at) ** 2, goal)
    assert assert_solves(problem, 0.01, optimum, max_passes=PASSES).objective == pytest.approx(optimum, rel=0.03)


@pytest.mark.parametrize("unlimited", [1e9, 1e30, 1e308])
def test_a_capacity_that_stands_for_no_limit(unlimited):
    problem = poslp.mixed([[1, 0], [0, 1]], [3, unlimited], [[1, 1]], 5, minimize=[1, 2])
    assert_solves(problem, 1e-6, 7, max_passes=PASSES)
    assert_solves(poslp.packing([[2, 1], [1, 3]], [unlimited, 6], [1, 4]), 1e-6, 8, max_passes=PASSES)
