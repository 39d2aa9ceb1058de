"""`verify` accepts what is proved, and names what is not."""

from dataclasses import replace

import numpy as np
import pytest
from reference import random_matrix

import poslp
from poslp.result import Result, Status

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


def claim(status, x, dual, objective=0.0, bound=0.0, gap=0.0, violation=0.0):
    """A result written by hand, for eps = 0.01."""
    x, dual = np.array(x, float), np.array(dual, float)
    return Result(Status(status), x, objective, dual, bound, gap, violation, 0, 0, 0, "auto", [], 0.01)


def rejects(problem, result, message, **changes):
    with pytest.raises(poslp.VerificationError, match=message):
        poslp.verify(problem, replace(result, **changes))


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


def test_one_unit_in_the_last_place_is_a_violation():
    below, above = np.nextafter(1, [0, 2])
    exact = claim("solved", [1, 1], [1, 1], 2, 2)
    packing, covering = poslp.packing(np.eye(2)), poslp.covering(np.eye(2))
    poslp.verify(packing, exact)
    poslp.verify(covering, exact)
    rejects(packing, exact, "x violates row 1", x=[1, above])
    rejects(covering, exact, "x violates row 1", x=[1, below])
    rejects(packing, exact, "dual is infeasible.*variable 1", dual=[1, below])
    rejects(covering, exact, "dual is infeasible.*variable 1", dual=[1, above])
    rejects(poslp.covering(np.eye(2), upper=1), exact, "variable 1 .* outside its bounds", x=[1, above])
    rejects(poslp.packing(np.eye(2), lower=1), exact, "variable 1 .* outside its bounds", x=[1, below])


def test_only_a_row_without_room_may_be_off():
    result = claim("solved", [1 - 1e-13], [1], 1 - 1e-13, 1)
    poslp.verify(poslp.covering([[1]], upper=1), result)
    rejects(poslp.covering([[1]], upper=1.001), result, "x violates row 0")
    rejects(poslp.covering([[1]], upper=1), result, "x violates row 0", x=[1 - 1e-11])


def test_solved_needs_gap_and_violation_within_eps():
    wide = claim("time_limit", [1.02], [1], 1.02, 1, gap=0.02)
    poslp.verify(poslp.covering([[1]]), wide)
    rejects(poslp.covering([[1]]), wide, "gap .* is above eps", status=Status.solved)
    problem = poslp.mixed([[1.02]], 1, [[1]], 1, minimize=1)
    over = claim("stopped", [1], [0, 1], 1, 1, violation=0.02)
    poslp.verify(problem, over)
    rejects(problem, over, "violation .* is above eps", status=Status.solved)


def test_a_mixed_result_may_not_trade_its_hard_rows_for_violation():
    low, high = (poslp.mixed([[1]], 1, [[1]], 1, **{goal: 1}) for goal in ("minimize", "maximize"))
    rejects(low, claim("stopped", [0.5], [0, 1], 0.5, 1, violation=0.5), "x violates covering row 0")
    rejects(high, claim("stopped", [1.5], [1, 0], 1.5, 1, violation=0.5), "x violates packing row 0")


def test_a_multiplier_on_an_infinite_limit():
    problem = poslp.packing([[1], [1]], [1, np.inf])
    rejects(problem, claim("solved", [1], [0, 1], 1, 1), "row 1, whose limit is infinite")


def test_multipliers_that_cancel_do_not_hide_a_false_bound():
    problem = poslp.mixed([[1, 1]], 1, [[1, 1]], 1, minimize=[1, 2])  # the optimum is 1
    rejects(problem, claim("solved", [0, 1], [1e14, 1e14], 2, 2), "bound is given as 2")
    problem = poslp.mixed([[1, 1]], 1, [[1, 1]], 1, maximize=[1, 3])
    for huge in (1e17, 1e300):
        rejects(problem, claim("solved", [1, 0], [huge, huge], 1, 0), "dual is infeasible")


def test_a_long_row_is_summed_exactly():
    x = np.append(1, np.full(100_000, 1e-16))  # added in this order, the small terms vanish
    problem = poslp.packing(np.ones((1, len(x))), 1, x == 1)
    rejects(problem, claim("solved", x, [1], 1, 1), "x violates row 0")


def test_farkas_certificates():
    proof = claim("infeasible", [0], [1, 1])
    poslp.verify(poslp.mixed([[1]], 1, [[1]], 2, minimize=1), proof)
    rejects(poslp.mixed([[1]], 1, [[1]], 2, minimize=1), proof, "dual is infeasible", dual=[0.5, 1])
    rejects(poslp.mixed([[1]], 1, [[1]], 2, minimize=1), proof, "does not prove", dual=[0, 0])
    rejects(poslp.mixed([[1]], 2, [[1]], 2, minimize=1), proof, "does not prove")
    rejects(poslp.mixed([[1]], 1, [[1]], 2), proof, "a larger λ")


def test_rounding_is_no_proof_of_infeasibility():
    rejects(poslp.covering([[0.1]]), claim("infeasible", [0], [5e-324]), "dual is infeasible")
    problem = poslp.covering([[0.25, 0.5, 0.125]], 4.625, upper=[3, 7, 3])  # met exactly at the bounds
    for z in np.linspace(0.5, 1, 50):
        rejects(problem, claim("infeasible", [0, 0, 0], [z]), "does not prove")


def test_rays():
    proof = claim("unbounded", [0, 1], [0])
    poslp.verify(poslp.packing([[1, 0]]), proof)
    poslp.verify(poslp.packing([[1, 1]], np.inf), proof)
    rejects(poslp.packing([[1, 0]]), proof, "does not improve", x=[0, 0])
    rejects(poslp.packing([[1, 0]], c=[1, 0]), proof, "does not improve")
    rejects(poslp.covering([[1, 0]]), proof, "does not improve")
    rejects(poslp.packing([[1, 0]], upper=5), proof, "variable 1 has upper bound 5")
    rejects(poslp.packing([[1, 1e-9]]), proof, "fills row 0")
    rejects(poslp.packing([[1, 1e-9]]), proof, "fills row 0", x=[0, 5e-324])
    rejects(poslp.packing([[1, 0]], lower=[2, 0]), proof, "no x within the bounds meets row 0")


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
