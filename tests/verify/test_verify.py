"""`verify` accepts what is proved, and names what is not."""

from dataclasses import replace

import numpy as np
import pytest
from forged import rejects
from reference import random_matrix

import poslp
from poslp.result import Status

rng = np.random.default_rng(0)
A, COST = random_matrix(rng, 6, 9, decades=1), rng.uniform(1, 5, 9)
LOAD = A @ np.ones(9)
PROBLEMS = {
    "packing": poslp.packing(A, 1, COST),
    "covering": poslp.covering(A, 1, COST),
    "bounded": poslp.covering(A, LOAD, COST, lower=0.1, upper=2),
    "min": poslp.mixed(A, 1.2 * LOAD, A, LOAD, minimize=COST),
    "max": poslp.mixed(A, 1.2 * LOAD, A, LOAD, maximize=COST),
    "lambda": poslp.mixed(A[:3], 1, A, 1),
    "negated": replace(poslp.packing(A, 1, COST), sign=-1.0, offset=-3.0),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def solved(request):
    problem = PROBLEMS[request.param]
    result = poslp.solve(problem)
    assert result.status == "solved"
    poslp.verify(problem, result)
    return problem, result


@pytest.mark.parametrize("figure", ["objective", "bound", "gap", "violation"])
def test_a_changed_figure(solved, figure):
    problem, result = solved
    true = getattr(result, figure)
    for false in (true + 1e-8 * (1 + abs(true)), true - 1e-8 * (1 + abs(true)), np.nan, np.inf, -np.inf):
        rejects(problem, result, f"^{figure} is given as", **{figure: false})


@pytest.mark.parametrize("name", ["x", "dual"])
def test_a_malformed_vector(solved, name):
    problem, result = solved
    vector = getattr(result, name)
    for wrong in (vector[:-1], vector[:, None], None):
        rejects(problem, result, f"^{name} has shape", **{name: wrong})
    for value in (np.nan, np.inf, -1e-300):
        wrong = np.where(np.arange(len(vector)) == 2, value, vector)
        rejects(problem, result, rf"^{name}\[2\] is {value}", **{name: wrong})


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_scaled_point(solved, factor):
    problem, result = solved
    rejects(problem, result, "^(x violates .*row|x: variable|objective)", x=factor * result.x)


def test_a_changed_dual(solved):
    problem, result = solved
    for factor in (0.5, 2):
        dual = result.dual.copy()
        dual[np.argmax(dual)] *= factor
        rejects(problem, result, "^(dual is infeasible|bound)", dual=dual)


def test_a_changed_status(solved):
    problem, result = solved
    rejects(problem, result, "dual", status=Status.infeasible)
    rejects(problem, result, "not a ray", status=Status.unbounded)
    rejects(problem, result, "'optimal' is unknown", status="optimal")


def test_another_problems_result(solved):
    problem, result = solved
    rejects(replace(problem, p=problem.p / 2, q=problem.q * 2), result, "x violates")


def test_arguments_the_wrong_way_round(solved):
    with pytest.raises(TypeError, match="a problem and a result"):
        poslp.verify(*solved[::-1])


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_lambda_is_no_false_alarm(seed):
    rng = np.random.default_rng(seed)
    problem = poslp.mixed(rng.random((3, 5)), 1e18, rng.random((4, 5)), 1)
    result = poslp.solve(problem)
    poslp.verify(problem, result)
    assert result.status == "solved"
