"""Input that is odd but not bad gets the right answer, from every method that takes it."""

import numpy as np
import pytest
from promises import assert_exactly_feasible, both_ways, every_method, skip_if_refused
from reference import assert_solves, highs_optimum, random_matrix
from scipy import sparse

import poslp
from poslp import covering, mixed, packing

inf = np.inf
NO_ROWS, NO_COLUMNS = np.zeros((0, 2)), np.zeros((2, 0))
TRIANGLE = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
PADDED = np.pad(TRIANGLE, (0, 1))  # an empty row and an empty column

KNOWN = {
    "packing, nothing at all": (packing(sparse.csr_array((0, 0))), 0),
    "covering, nothing at all": (covering(np.zeros((0, 0))), 0),
    "packing, no rows": (packing(NO_ROWS, c=[2, 0], upper=[3, inf]), 6),
    "covering, no rows": (covering(NO_ROWS, c=[2, 1], lower=[3, 0]), 6),
    "packing, no columns": (packing(NO_COLUMNS), 0),
    "covering, no columns": (covering(NO_COLUMNS, 0), 0),
    "packing, one entry": (packing([[4]], 2, 3), 1.5),
    "covering, one entry": (covering([[4]], 2, 3), 1.5),
    "packing, empty lines": (packing(PADDED, c=[1, 1, 1, 0]), 1.5),
    "covering, empty lines": (covering(PADDED, [1, 1, 1, 0]), 1.5),
    "packing, a zero cost": (packing(TRIANGLE, c=[0, 1, 1]), 1),
    "covering, a zero cost": (covering(TRIANGLE, c=[0, 1, 1]), 1),
    "packing, all costs zero": (packing(TRIANGLE, c=0), 0),
    "covering, all costs zero": (covering(TRIANGLE, c=0), 0),
    "packing, a zero limit": (packing(TRIANGLE, [0, 1, 1]), 1),
    "covering, a zero demand": (covering(TRIANGLE, [0, 1, 1]), 1),
    "packing, all limits zero": (packing(TRIANGLE, 0), 0),
    "covering, all demands zero": (covering(TRIANGLE, 0), 0),
    "packing, an infinite limit": (packing(TRIANGLE, [inf, 1, 1]), 2),
    "packing, all limits infinite": (packing(TRIANGLE, inf, upper=2), 6),
    "packing, a fixed variable": (packing(TRIANGLE, lower=[0.25, 0, 0], upper=[0.25, inf, inf]), 1.25),
    "covering, a fixed variable": (covering(TRIANGLE, lower=[0.25, 0, 0], upper=[0.25, inf, inf]), 1.75),
    "packing, all fixed": (packing(TRIANGLE, lower=0.5, upper=0.5), 1.5),
    "covering, all fixed": (covering(TRIANGLE, lower=0.5, upper=0.5), 1.5),
    "packing, full but for rounding": (packing([[0.1, 0.2]], 0.3, lower=1), 2),
    "covering, met but for rounding": (covering([[0.1, 0.7]], 0.8, upper=1), 2),
    "covering, a dear column beside a bound": (covering([[1, 1]], 1, [1, 1e15], upper=[1, inf]), 1),
    "packing, huge bounds": (packing(TRIANGLE, upper=1e30), 1.5),
    "covering, huge bounds": (covering(TRIANGLE, upper=1e30), 1.5),
    "packing, repeated lines": (packing(np.tile(TRIANGLE, (3, 3))), 1.5),
    "covering, repeated lines": (covering(np.tile(TRIANGLE, (3, 3))), 1.5),
    "packing, 1e-9 to 1e9": (packing([[1e-9, 0, 1], [0, 1e9, 1]], c=[1e-9, 1e9, 3]), 3),
    "covering, 1e-9 to 1e9": (covering([[1e-9, 0, 1], [0, 1e9, 1]], c=[1e-9, 1e9, 3]), 2),
    "min, no packing rows": (mixed(NO_ROWS, [], [[1, 2]], 4, minimize=1), 2),
    "max, no covering rows": (mixed([[1, 2]], 4, NO_ROWS, [], maximize=1), 4),
    "min, no covering rows": (mixed([[1, 2]], 4, NO_ROWS, [], minimize=1), 0),
    "min, a zero limit": (mixed([[0, 1]], 0, [[1, 2]], 4, minimize=1), 4),
    "min, an equality": (mixed(TRIANGLE, 1, TRIANGLE, 1, minimize=[1, 2, 3]), 3),
    "λ, no packing rows": (mixed(NO_ROWS, [], [[1, 2]], 4), 0),
    "λ, no covering rows": (mixed([[1, 2]], 4, NO_ROWS, [], lower=1), 0.75),
    "λ, a column that loads nothing": (mixed([[1, 0]], 1, [[1, 1]], 3, upper=[inf, 1]), 2),
    "λ, zero and infinite limits": (mixed(np.eye(3), [0, inf, 2], [[1, 0, 1], [0, 1, 0]], 1), 0.5),
    "Example 1.0.1, left": (mixed([[1, 1, 2]], 6, [[1, 3, 1], [2, 1, 2]], [5, 7], minimize=1), 3.8),
    "Example 1.0.1, right": (mixed([[1, 3, 2], [1, 0, 3]], [6, 5], [[2, 3, 1]], 7, maximize=[1, 2, 1]), 17 / 3),
}

REFUTED = {
    "an empty row": (covering(PADDED), "infeasible", "row 3"),
    "no columns": (covering(NO_COLUMNS, [0, 1]), "infeasible", "row 1"),
    "upper bounds": (covering(TRIANGLE, [1, 3, 1], upper=1), "infeasible", "row 1"),
    "lower bounds": (packing(TRIANGLE, [2, 2, 1], lower=1), "infeasible", "row 2"),
    "lower bounds, beside a ray": (packing(PADDED, [2, 2, 1, 1], lower=1), "infeasible", "row 2"),
    "a zero limit": (mixed([[1, 1]], 0, [[1, 1]], 1), "infeasible", "covering row 0"),
    "a budget": (mixed([[1, 1, 1]], 1, TRIANGLE, 1, minimize=1), "infeasible", "packing row 0"),
    "a budget, beside a ray": (mixed([[1, 1, 1, 0]], 1, PADDED[:3], 1, maximize=1), "infeasible", "packing row 0"),
    "an empty column": (packing(PADDED), "unbounded", "variable 3"),
    "no rows": (packing(NO_ROWS, c=[0, 1]), "unbounded", "variable 1"),
    "infinite limits": (packing(TRIANGLE, [inf, inf, 1]), "unbounded", "variable 1"),
    "a column that only covers": (mixed([[1, 0]], 1, [[1, 1]], 5, maximize=1), "unbounded", "variable 1"),
}


def eps_for(method):
    return 1e-4 if method == "auto" else 0.05


@every_method
@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(method, name):
    problem, optimum = KNOWN[name]
    skip_if_refused(method, problem)
    assert_solves(problem, eps_for(method), optimum, method=method)


@every_method
@pytest.mark.parametrize("name", REFUTED)
def test_infeasible_and_unbounded(method, name):
    problem, status, culprit = REFUTED[name]
    skip_if_refused(method, problem)
    result = poslp.solve(problem, method=method)
    poslp.verify(problem, result)
    assert result.status == status
    assert status in repr(result)
    assert culprit in repr(result)


def test_the_repr_names_few_of_many_rows():
    result = poslp.solve(mixed(np.ones((1, 50)), 10, np.eye(50), 1, minimize=1))
    assert result.status == "infeasible"
    assert "more" in repr(result)
    assert len(repr(result)) < 250


@every_method
@both_ways
@pytest.mark.parametrize("scales", ["+++", "---", "+00", "-00", "0+0", "0-0", "00+", "00-", "+-0", "-+0"])
def test_scaled_by_1e100(method, build, scales):
    of_A, of_b, of_c = ({"+": 1e100, "-": 1e-100, "0": 1}[sign] for sign in scales)
    A, b, c = np.array([[2, 1, 0], [0, 1, 3], [1, 0, 1]]), np.array([1, 2, 1.5]), np.array([3, 1, 2])
    optimum = highs_optimum(build(A, b, c)) * of_b * of_c / of_A
    data = of_A * A, of_b * b, of_c * c
    assert_exactly_feasible(build, *data, assert_solves(build(*data), eps_for(method), optimum, method=method))


@every_method
@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_mixed_scaled_by_1e100(method, goal, scale):
    def scaled(by):
        P, C = by * np.array([[1, 1, 2]]), by * np.array([[1, 3, 1], [2, 1, 2]])
        return mixed(P, 6 * by, C, [5 * by, 7 * by], lower=0.1, **({goal: by} if goal else {}))

    skip_if_refused(method, scaled(scale))
    assert_solves(scaled(scale), eps_for(method), highs_optimum(scaled(1)) * (scale if goal else 1), method=method)


@every_method
@both_ways
@pytest.mark.parametrize("seed", range(3))
def test_coefficients_from_1e_minus_9_to_1e9(method, build, seed):
    """HiGHS drops entries this small, so the certificate is the only witness."""
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, 8, 12, decades=18)
    b, c = (10 ** rng.uniform(-9, 9, size) if seed else np.ones(size) for size in A.shape)
    problem = build(A, b, c)
    result = poslp.solve(problem, eps_for(method), method=method)
    poslp.verify(problem, result)
    assert result.status == "solved"
    assert_exactly_feasible(build, A, b, c, result)


@both_ways
@pytest.mark.parametrize(("shape", "density"), [((3, 3000), 1), ((3000, 3), 1), ((60, 60), 1), ((150, 200), 0.03)])
@pytest.mark.parametrize("decades", [0, 2])
def test_feasible_with_no_tolerance(build, shape, density, decades):
    A = 0.1 * random_matrix(np.random.default_rng(0), *shape, density, decades)
    result = poslp.solve(build(A, 0.7, 0.3))
    assert result.status == "solved"
    assert_exactly_feasible(build, A, 0.7, 0.3, result)


@both_ways
def test_zero_limits_and_costs_hold_with_no_tolerance(build):
    rng = np.random.default_rng(0)
    A = random_matrix(rng, 20, 20, 0.1, decades=2)
    b, c = rng.random((2, 20)) * (rng.random((2, 20)) < 0.8)
    assert_exactly_feasible(build, A, b, c, assert_solves(build(A, b, c)))
