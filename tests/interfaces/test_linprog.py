"""`poslp.linprog` beside SciPy's."""

import inspect

import numpy as np
import pytest
from reference import random_matrix
from scipy import optimize, sparse

import poslp

TIGHT = {"eps": 1e-8}


def random_lp(seed):
    """Positive but disguised: rows and costs negated, with equalities and bounds. Generic, so the duals are unique."""
    rng = np.random.default_rng(seed)
    P, C, E = (random_matrix(rng, rows, 12, 0.6, 1).toarray() for rows in (4, 4, 2))
    x, sign = rng.uniform(0.5, 1, 12), rng.choice([-1, 1])
    lp = {"c": sign * rng.uniform(1, 5, 12), "bounds": np.column_stack([x / 4, 3 * x])}
    lp |= {"A_ub": np.vstack([P, -C]), "b_ub": np.concatenate([1.3 * P @ x, -0.8 * C @ x])}
    return lp | ({"A_eq": sign * sparse.csr_array(E), "b_eq": sign * E @ x} if seed % 2 else {})


def test_the_signature_is_scipys():
    ours, theirs = (inspect.signature(f).parameters for f in (poslp.linprog, optimize.linprog))
    assert list(ours) == list(theirs)
    # The oldest SciPy spells the same default bounds as None.
    assert all(ours[name].default == theirs[name].default for name in ours if name != "bounds")
    assert ours["bounds"].default == (0, None)


@pytest.mark.parametrize("seed", range(12))
def test_every_field_agrees_with_scipy(seed):
    lp = random_lp(seed)
    ours, theirs = poslp.linprog(**lp, options=TIGHT), optimize.linprog(**lp)
    assert (ours.status, ours.success) == (0, True)
    assert ours.fun == pytest.approx(theirs.fun, rel=1e-6)
    assert ours.bound <= theirs.fun + 1e-9 * abs(theirs.fun)
    assert ours.gap <= 1e-8
    for field in ("x", "slack", "con"):
        assert ours[field] == pytest.approx(theirs[field], abs=1e-3)
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        for field in ("residual", "marginals"):
            assert ours[part][field] == pytest.approx(theirs[part][field], abs=1e-3)


@pytest.mark.parametrize(
    "lp",
    [
        {"c": [1, 1], "A_ub": [[1, 1]], "b_ub": [-1]},
        {"c": [1, 1], "A_eq": [[1, 1]], "b_eq": [-1]},
        {"c": [1, 1], "A_ub": [[0, 0]], "b_ub": [-1]},
        {"c": [1, 1], "A_ub": [[1, 1], [-1, -1]], "b_ub": [1, -2]},
        {"c": [1, 1], "bounds": [(2, 1), (0, 1)]},
        {"c": [1, 1], "bounds": [(0, -1), (0, 1)]},
        {"c": [-1, -1], "A_ub": [[1, 0]], "b_ub": [1]},
        {"c": [1, 2], "bounds": (1, 3)},
        {"c": [0, 0], "A_ub": [[-1, -1]], "b_ub": [-1], "bounds": None},
        {"c": [1, 2], "A_ub": [[-1, 0], [0, -2], [-1, -1]], "b_ub": [0, -1, -2], "bounds": (None, None)},
    ],
)
def test_edge_cases_end_as_in_scipy(lp):
    ours, theirs = poslp.linprog(**lp, options=TIGHT), optimize.linprog(**lp)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    assert ours.fun == (pytest.approx(theirs.fun) if theirs.success else None)
    if theirs.success:
        assert ours.ineqlin.marginals == pytest.approx(theirs.ineqlin.marginals, abs=1e-5)


@pytest.mark.parametrize(
    ("lp", "blame"),
    [
        ({"c": [-1, -1], "A_ub": [[1, 1], [1, -1]], "b_ub": [3, 1]}, r"row A_ub\[1\] has coefficients of both signs"),
        ({"c": [1, -2], "A_ub": [[1, 1], [-1, -2]], "b_ub": [3, -1]}, r"1 for x\[0\] and -2 for x\[1\]"),
        ({"c": [1, 1], "A_ub": [[-1, -2], [-2, -1]], "b_ub": [1, 1], "bounds": (None, None)}, r"x\[0\] may be neg"),
    ],
)
def test_a_general_lp_is_solved_and_the_thesis_refuses_it_with_the_blame(lp, blame):
    assert poslp.linprog(**lp).fun == pytest.approx(optimize.linprog(**lp).fun)
    with pytest.raises(poslp.NotPositiveError, match=blame):
        poslp.linprog(**lp, method="mwu")


@pytest.mark.parametrize(
    ("lp", "cause"),
    [
        ({"c": [1, np.nan]}, r"cost of x\[1\] is nan"),
        ({"c": [1, 1], "A_ub": [[1, np.inf]], "b_ub": [1]}, r"x\[1\] in row A_ub\[0\] is inf"),
        ({"c": [1, 1], "A_ub": [[1, 1]], "b_ub": [np.nan]}, r"row A_ub\[0\] is nan"),
        ({"c": [1, 1], "A_ub": [[1, 1]]}, "b_ub has 0 entries"),
        ({"c": [1, 1], "bounds": [(0, 1)] * 3}, "bounds must be"),
        ({"c": [1, 1], "integrality": [0, 4]}, "integrality must be"),
        ({"c": [1, 1], "integrality": [1, 1, 1]}, "integrality must be"),
        ({"c": [1], "method": "fast"}, "unknown method"),
    ],
)
def test_bad_input(lp, cause):
    with pytest.raises(ValueError, match=cause):
        poslp.linprog(**lp)


def test_methods_limits_and_what_is_ignored():
    lp = random_lp(0)
    assert poslp.linprog(**lp, method="highs-ipm").fun == poslp.linprog(**lp, method="auto").fun
    seen = []
    stopped = poslp.linprog(**lp, callback=seen.append, options={"maxiter": 5, **TIGHT})
    assert (stopped.status, stopped.success, seen[-1].fun) == (1, False, stopped.fun)
    with pytest.warns(optimize.OptimizeWarning, match="ignores presolve"):
        poslp.linprog(**lp, options={"presolve": False})


def test_an_infinite_lower_bound_is_infeasible_as_in_scipy():
    assert poslp.linprog([1, 1], bounds=[(0, 1), (np.inf, None)]).status == 2
    assert poslp.linprog([1, 1], bounds=(None, -np.inf)).status == 2


@pytest.mark.parametrize(
    ("integrality", "kind", "x"),
    [
        ([2, 0], "semi-continuous", [0, 1]),
        ([3, 1], "semi-integer", [0, 1]),
        (2, "semi-continuous", [0, 0]),
    ],
)
def test_a_semi_continuous_variable_may_be_zero(integrality, kind, x):
    with pytest.warns(optimize.OptimizeWarning, match=f"relaxation of the {kind} variables"):
        result = poslp.linprog([3, 2], [[1, 2]], [20], bounds=[(4, 6), (1, 2)], integrality=integrality)
    assert result.status == 0
    assert result.x == pytest.approx(x)


@pytest.mark.parametrize("seed", range(4))
def test_a_bound_that_does_not_bind_has_a_marginal_of_exactly_zero(seed):
    ours = poslp.linprog(**random_lp(seed))
    is_inside = np.minimum(ours.lower.residual, ours.upper.residual) > 0
    assert is_inside.any()
    assert not (ours.lower.marginals[is_inside].any() or ours.upper.marginals[is_inside].any())


@pytest.mark.parametrize("none", [1e20, 1e30])
def test_a_bound_or_side_of_1e20_is_none(none):
    assert poslp.linprog([-1, -1], [[1, 0]], [3], bounds=(0, none)).status == 3
    assert poslp.linprog([1], bounds=(-none, 0)).status == 3
    assert poslp.linprog([-1, -1], [[1, 1]], [none]).status == 3
    assert poslp.milp([1, 1], integrality=1, bounds=(-none, 0), constraints=([[1, 1]], -none, 0)).status == 3
    assert poslp.linprog([-1], bounds=(0, 1e19)).fun == -1e19


def test_mip_rel_gap_does_not_loosen_an_lp():
    lp, loose = random_lp(1), {"mip_rel_gap": 0.2}
    ours = poslp.linprog(**lp, options=loose)
    assert (ours.exact, ours.fun) == (True, pytest.approx(optimize.linprog(**lp).fun, rel=1e-9))
    ours = poslp.milp(np.abs(lp["c"]), constraints=(lp["A_eq"], lp["b_eq"], lp["b_eq"]), options=loose)
    assert ours.exact
    assert lp["A_eq"] @ ours.x == pytest.approx(lp["b_eq"], rel=1e-9)
