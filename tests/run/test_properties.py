"""Seeded random problems of every kind, against HiGHS."""

import numpy as np
import pytest
from reference import assert_solves, degenerate_parts, highs_optimum, random_matrix

import poslp


@pytest.mark.parametrize("build", [poslp.packing, poslp.covering])
@pytest.mark.parametrize("decades", [0, 1, 6])
@pytest.mark.parametrize("seed", range(10))
def test_pure(build, decades, seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 40, 2)
    b, c = (10 ** (decades * rng.uniform(-0.25, 0.25, size)) for size in (rows, columns))
    assert_solves(build(random_matrix(rng, rows, columns, decades=decades), b, c), 1e-4)


@pytest.mark.parametrize("build", [poslp.packing, poslp.covering])
@pytest.mark.parametrize("seed", range(150))
def test_degenerate_pure(build, seed):
    rng = np.random.default_rng(seed)
    A, b, c, bounds = degenerate_parts(rng, *rng.integers(0, 7, 2))
    assert_solves(build(A, b, c, **bounds), 1e-3)


@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
@pytest.mark.parametrize("seed", range(150))
def test_degenerate_mixed(goal, seed):
    rng = np.random.default_rng(seed)
    columns = rng.integers(0, 8)
    P, p, c, bounds = degenerate_parts(rng, rng.integers(0, 4), columns)
    C, q, _, _ = degenerate_parts(rng, rng.integers(0, 4), columns)
    p = np.where(rng.random(len(p)) < 0.15, np.inf, 2 * p)
    assert_solves(poslp.mixed(P, p, C, q, **({goal: c} if goal else {}), **bounds), 1e-3)


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("room", [0.99, 0.9999, 1.0001, 1.5])
@pytest.mark.parametrize("seed", range(8))
def test_mixed_near_the_edge_of_feasibility(goal, room, seed):
    rng = np.random.default_rng(seed)
    P, C = (random_matrix(rng, rng.integers(2, 15), 25, decades=seed % 3) for _ in range(2))
    least = highs_optimum(poslp.mixed(P, 1, C, 1))
    problem = poslp.mixed(P, room * least, C, 1, **{goal: rng.uniform(1, 10, 25)})
    result = assert_solves(problem, 1e-3)
    if room == 0.99:
        assert result.status == "infeasible"


@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
@pytest.mark.parametrize("seed", range(8))
def test_equalities(goal, seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, 12, 30, decades=seed % 3)
    b = A @ rng.random(30)
    assert_solves(poslp.mixed(A, b, A, b, **({goal: rng.uniform(1, 10, 30)} if goal else {})), 1e-3)
