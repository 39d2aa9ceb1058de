"""Exact answers on seeded small LPs, beside SciPy's: the same status, the same optimum, and the same marginals."""

import numpy as np
import pytest
from reference import degenerate_parts, highs_optimum, random_matrix
from scipy import optimize

import poslp
from poslp.run import pivots


@pytest.fixture(params=["from nothing", "from the method"], autouse=True)
def start(request, monkeypatch):
    if request.param == "from the method":
        monkeypatch.setattr(pivots, "_TINY_LP", -1)


def assert_exact(problem, optimum=None, **options):
    result = poslp.solve(problem, exact=True, **options)
    poslp.verify(problem, result)
    optimum = highs_optimum(problem) if optimum is None else optimum
    if isinstance(optimum, str):
        assert result.status == optimum
    else:
        assert (result.status, result.exact) == ("solved", True)
        assert [result.objective, result.bound] == pytest.approx([optimum] * 2, rel=1e-7, abs=1e-12)
    assert result.violation <= 1e-8 or optimum == "infeasible"
    return result


@pytest.mark.kernel
@pytest.mark.parametrize("decades", [0, 1, 5])
@pytest.mark.parametrize("seed", range(6))
def test_every_kind(decades, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(5, 120)
    P, C = (random_matrix(rng, rng.integers(2, 70), n, rng.uniform(0.05, 0.6), decades) for _ in range(2))
    c, x = rng.uniform(1, 9, n) if seed % 2 else np.ones(n), rng.random(n)
    bounds = {"lower": x / 3, "upper": 1.5 * x} if seed % 3 == 0 else {}
    for problem in (
        poslp.packing(P, P @ x, c, **bounds),
        poslp.covering(C, C @ x, c, **bounds),
        poslp.mixed(P, 1, C, C @ x, **bounds),
        poslp.mixed(P, 1.1 * P @ x, C, C @ x, minimize=c, **bounds),
        poslp.mixed(P, 1.1 * P @ x, C, C @ x, maximize=c, **bounds),
        poslp.mixed(C, C @ x, C, C @ x, minimize=c, **bounds),
    ):
        assert_exact(problem)


@pytest.mark.kernel
@pytest.mark.parametrize("first", range(0, 200, 20))
def test_degenerate_and_tied(first):
    for seed in range(first, first + 20):
        rng = np.random.default_rng(seed)
        columns = rng.integers(0, 9)
        P, p, c, bounds = degenerate_parts(rng, rng.integers(0, 5), columns)
        C, q, _, _ = degenerate_parts(rng, rng.integers(0, 5), columns)
        p = np.where(rng.random(len(p)) < 0.15, np.inf, 2 * p)
        tenth = rng.choice([1, 0.1])  # which rounding turns into near ties
        goal = ({}, {"minimize": c}, {"maximize": c})[seed % 3]
        assert_exact(poslp.mixed(tenth * P, tenth * p, tenth * C, tenth * q, **goal, **bounds))


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("seed", range(8))
def test_barely_infeasible_and_barely_feasible(goal, seed):
    rng = np.random.default_rng(seed)
    P, C = (random_matrix(rng, rng.integers(2, 25), 40, decades=seed % 3) for _ in range(2))
    least, c = assert_exact(poslp.mixed(P, 1, C, 1)).objective, rng.uniform(1, 10, 40)
    for short in (1e-3, 1e-5, 3e-8):
        assert_exact(poslp.mixed(P, least * (1 - short), C, 1, **{goal: c}), "infeasible")
    assert_exact(poslp.mixed(P, least * (1 + 1e-5), C, 1, **{goal: c}))


@pytest.mark.parametrize("seed", range(20))
def test_marginals_where_they_are_unique(seed):
    rng = np.random.default_rng(seed)
    P, C, E = (random_matrix(rng, rows, 30, 0.5, 1).toarray() for rows in (8, 8, 3))
    x, sign = rng.uniform(0.5, 1, 30), rng.choice([-1, 1])
    lp = {"c": sign * rng.uniform(1, 5, 30), "A_eq": E, "b_eq": E @ x, "bounds": np.column_stack([x / 4, 3 * x])}
    lp |= {"A_ub": np.vstack([P, -C]), "b_ub": np.concatenate([1.3 * P @ x, -0.8 * C @ x])}
    ours, theirs = poslp.linprog(**lp), optimize.linprog(**lp)
    assert (ours.status, ours.exact) == (0, True)
    assert ours.x == pytest.approx(theirs.x, abs=1e-8)
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[part].marginals == pytest.approx(theirs[part].marginals, abs=1e-7)
