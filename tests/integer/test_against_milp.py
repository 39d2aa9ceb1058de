"""Seeded small integer problems, against enumeration and SciPy's `milp`: no false bound, and the optimum is reached."""

import itertools

import numpy as np
import pytest
from reference import degenerate_parts, milp_optimum, random_matrix

import poslp


def assert_reaches(problem, mask, optimum, **options):
    result = poslp.solve(problem, 1e-6, integer=mask, **options)
    poslp.verify(problem, result)
    if optimum is None:
        assert result.status == "infeasible" or (result.status == "stalled" and result.violation > 0)
    elif np.isinf(optimum):
        assert result.status == "unbounded"
    else:
        way = -1 if problem.sense == "max" else 1
        assert (result.violation, result.objective) == (0, pytest.approx(optimum, rel=2e-6, abs=1e-6))
        assert way * result.bound <= way * optimum + 1e-6
        assert (result.x[mask] % 1 == 0).all()
    return result


@pytest.mark.parametrize("kind", ["packing", "covering", "minimize", "maximize", "lambda"])
@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(kind, seed):
    rng = np.random.default_rng(seed)
    P, C, c, upper = (
        rng.integers(0, 6, (3, 6)),
        rng.integers(0, 4, (3, 6)),
        rng.integers(0, 9, 6),
        rng.integers(1, 4, 6),
    )
    p, q = np.ones(3) if kind == "lambda" else P @ upper * 0.55, C @ upper * 0.35
    points = np.array(list(itertools.product(*(range(most + 1) for most in upper))))
    packed, covered = (points @ P.T <= p).all(axis=1), (points @ C.T >= q).all(axis=1)
    problem, values = {
        "packing": (poslp.packing(P, p, c, upper=upper), -(points @ c)[packed]),
        "covering": (poslp.covering(C, q, c, upper=upper), (points @ c)[covered]),
        "minimize": (poslp.mixed(P, p, C, q, minimize=c, upper=upper), (points @ c)[packed & covered]),
        "maximize": (poslp.mixed(P, p, C, q, maximize=c, upper=upper), -(points @ c)[packed & covered]),
        "lambda": (poslp.mixed(P, p, C, q, upper=upper), (points @ P.T).max(axis=1)[covered]),
    }[kind]
    result = assert_reaches(problem, np.ones(6, bool), abs(values.min()) if len(values) else None, threads=1 + seed % 2)
    assert result.bound % 1 == 0 or not len(values)


@pytest.mark.parametrize("first", range(0, 300, 30))
def test_degenerate_with_some_continuous_variables(first):
    for seed in range(first, first + 30):
        rng = np.random.default_rng(seed)
        n = rng.integers(1, 8)
        P, p, c, bounds = degenerate_parts(rng, rng.integers(0, 4), n)
        C, q, _, _ = degenerate_parts(rng, rng.integers(0, 4), n)
        bounds = {"lower": bounds["lower"] * rng.choice([1, 0.5]), "upper": bounds["upper"] + rng.choice([0, 0.5])}
        goal, mask = ({}, {"minimize": c}, {"maximize": c})[seed % 3], rng.random(n) < 0.8
        mask[0], tenth = True, rng.choice([1, 0.1])
        problem = poslp.mixed(tenth * P, tenth * (2 * p + 1), tenth * C, tenth * q, **goal, **bounds)
        assert_reaches(problem, mask, milp_optimum(problem, mask), threads=1)


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(6))
def test_real_coefficients_and_partitions(seed):
    rng = np.random.default_rng(seed)
    A, c, every = random_matrix(rng, 8, 20, 0.4, 1), rng.uniform(1, 5, 20), np.ones(20, bool)
    sets = np.hstack([np.eye(8), rng.random((8, 12)) < 0.3])
    for problem, mask in (
        (poslp.covering(A, 3, c), every),
        (poslp.packing(A, 4, c, upper=2), every),
        (poslp.covering(A, 3, c), np.arange(20) % 4 > 0),
        (poslp.mixed(sets, 1, sets, 1, minimize=c), every),
        (poslp.mixed(A[:3], 5, A[:3], 5, minimize=c), np.arange(20) % 2 > 0),
    ):
        assert_reaches(problem, mask, milp_optimum(problem, mask), seed=seed)


@pytest.mark.parametrize("seed", range(8))
def test_weighted_matching_where_leaves_have_rows_that_bounds_imply(seed):
    rng = np.random.default_rng(seed)
    edges = np.vstack([rng.integers(25, size=(70, 2)), np.column_stack([np.arange(12), 25 + np.arange(12)])])
    problem = poslp.graphs.matching(edges, rng.integers(1, 30, len(edges)))
    every = np.ones(problem.shape[1], bool)
    assert_reaches(problem, every, milp_optimum(problem, every), threads=1)
