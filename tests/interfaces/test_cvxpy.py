"""The CVXPY solver, against CVXPY's own."""

import numpy as np
import pytest
from reference import random_matrix

import poslp

cp = pytest.importorskip("cvxpy")
from poslp.interfaces.cvxpy import Solver  # noqa: E402

RNG = np.random.default_rng(0)
A, C = RNG.uniform(0.1, 1, (4, 6)), RNG.uniform(1, 5, 6)


def models():
    x, y, z = cp.Variable(6), cp.Variable(6, nonneg=True), cp.Variable((2, 3), nonneg=True)
    yield cp.Problem(cp.Minimize(C @ x + 7), [A @ x >= 2, x >= 0, x <= 1])
    yield cp.Problem(cp.Maximize(C @ y), [A @ y <= 1])
    yield cp.Problem(cp.Maximize(C @ y - 1), [A[:2] @ y <= 3, A[2] @ y >= 1, cp.sum(y) == 4])
    yield cp.Problem(cp.Minimize(cp.sum(cp.multiply(C.reshape(2, 3), z))), [z.sum(0) >= 1, z.sum(1) <= 1.7])


@pytest.mark.parametrize("model", list(models()))
def test_values_and_duals(model):
    optimum = model.solve(solver=cp.SCIPY)
    expected = [part.value for part in model.variables()] + [row.dual_value for row in model.constraints]
    assert model.solve(solver=Solver(), eps=1e-8) == pytest.approx(optimum, rel=1e-6)
    assert (model.status, model.solver_stats.extra_stats.status) == ("optimal", "solved")
    found = [part.value for part in model.variables()] + [row.dual_value for row in model.constraints]
    for ours, theirs in zip(found, expected, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1], ids=["minimum", "maximum"])
def test_the_constant_counts_in_the_gap(sign):
    """It cancels most of the objective. As a parameter, it changes after CVXPY has compiled the problem."""
    x, constant = cp.Variable(25, nonneg=True), cp.Parameter(value=0)
    activity = np.random.default_rng(1).random((20, 25)) @ x
    goal, rows = (cp.Minimize, activity >= 1) if sign > 0 else (cp.Maximize, activity <= 1)
    model = cp.Problem(goal(cp.sum(x) - constant), [rows])
    plain = model.solve(solver=cp.SCIPY)
    for part in (0.99, 1.01):
        constant.value = part * plain
        assert model.solve(solver=Solver(eps=0.01)) == pytest.approx((1 - part) * plain, rel=0.01)
        assert model.status == "optimal"
        assert [sign * model.solver_stats.extra_stats.objective, model.solution.opt_val] == pytest.approx(
            [model.value] * 2
        )


def test_statuses():
    x = cp.Variable(6, nonneg=True)
    infeasible = cp.Problem(cp.Minimize(C @ x), [cp.sum(x) >= 2, cp.sum(x) <= 1])
    unbounded = cp.Problem(cp.Maximize(C @ x), [A @ x >= 1])
    assert (infeasible.solve(solver=Solver()), infeasible.status) == (np.inf, "infeasible")
    assert (unbounded.solve(solver=Solver()), unbounded.status) == (np.inf, "unbounded")
    limited = next(models())
    with pytest.warns(UserWarning, match="inaccurate"):
        limited.solve(solver=Solver(eps=1e-9, max_passes=1))
    assert limited.status == "user_limit"


def test_the_thesis_refuses_a_general_lp():
    x = cp.Variable(2, name="flow", nonneg=True)
    with pytest.raises(poslp.NotPositiveError, match=r"row constraints\[1\] has one sign"):
        cp.Problem(cp.Minimize(cp.sum(x)), [x[0] - x[1] >= 1, x[0] + x[1] >= 2]).solve(solver=Solver(method="mwu"))


@pytest.mark.parametrize("G", [A, A - 0.3], ids=["positive", "signed"])
@pytest.mark.parametrize("options", [{}, {"eps": 0.01}], ids=["exact", "rough"])
def test_the_duals_of_an_infeasible_lp_refute_it(G, options):
    x = cp.Variable(6)
    rows = [G @ x >= 9, cp.sum(x) == 2, x >= 0.1, 2 * x <= 3]
    assert cp.Problem(cp.Minimize(C @ x), rows).solve(solver=Solver(**options)) == np.inf
    need, total, floor, cap = (row.dual_value for row in rows)
    assert min(*need, *floor, *cap) >= 0
    assert total + 2 * cap - floor - need @ G == pytest.approx(0, abs=1e-9)
    assert 2 * total + 3 * cap.sum() - 0.1 * floor.sum() - 9 * need.sum() < 0


def test_bounds_that_cross_leave_no_duals():
    x = cp.Variable(2, nonneg=True)
    rows = [x >= 3, x <= 2, cp.sum(x) <= 9]
    assert cp.Problem(cp.Minimize(cp.sum(x)), rows).solve(solver=Solver()) == np.inf
    assert all(row.dual_value is None for row in rows)


@pytest.mark.parametrize("options", [{}, {"eps": 1e-3}], ids=["exact", "rough"])
def test_a_warm_start_goes_on_from_the_last_solve(rng, options):
    x = cp.Variable(200, nonneg=True)
    model = cp.Problem(cp.Minimize(rng.uniform(1, 2, 200) @ x), [random_matrix(rng, 80, 200, 0.1, 1) @ x >= 1])
    solver, steps = Solver(**options), []  # CVXPY forgets the last solve if it is given another solver object
    for warm_start in (True, True, False):
        model.solve(solver=solver, warm_start=warm_start)
        steps.append(model.solver_stats.num_iters)
    assert 2 * steps[1] < steps[0] == steps[2]
