"""CVXPY's piecewise linear atoms, against its own solver."""

import numpy as np
import pytest

import poslp

cp = pytest.importorskip("cvxpy")
from poslp.interfaces.cvxpy import Solver  # noqa: E402

# CVXPY's own propagation of bounds multiplies 0 by infinity.
pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in matmul:RuntimeWarning:cvxpy")
RNG = np.random.default_rng(3)
W, PAYOFF, B = RNG.uniform(1, 4, (4, 6)), RNG.normal(size=(4, 6)), RNG.uniform(1, 3, 4)


def models():
    x, z, y = cp.Variable((4, 6), nonneg=True), cp.Variable(6, nonneg=True), cp.Variable(6, bounds=[0, 1])
    load, done, total = cp.sum(cp.multiply(W, x), axis=1), cp.sum(x, axis=0), cp.Variable(4)
    low, high = cp.Minimize, cp.Maximize
    return {
        "makespan": cp.Problem(low(cp.max(load)), [done == 1]),
        "backlog": cp.Problem(low(2 * cp.max(load + B) - 3), [done >= 1, x <= 0.7]),
        "capacities": cp.Problem(low(cp.max(load)), [done == 1, cp.sum(x, axis=1) <= 1.6]),
        "named totals": cp.Problem(low(cp.max(total)), [total == load, done - z == 1]),
        "bounded": cp.Problem(low(cp.max(W @ y)), [cp.sum(y) >= 2]),
        "floor": cp.Problem(low(cp.maximum(cp.max(load), 9)), [done == 1]),
        "two maxima": cp.Problem(low(cp.max(load[:2]) + 1.1 * cp.max(load[2:])), [done == 1]),
        "infinity norm": cp.Problem(low(cp.norm_inf(load)), [done == 1]),
        "maximum": cp.Problem(low(cp.sum(cp.maximum(load, B))), [done >= 1]),
        "fair shares": cp.Problem(high(cp.min(load + B)), [done <= 1, x <= 0.8]),
        "promised shares": cp.Problem(high(cp.min(load)), [done <= 1, cp.sum(x[0]) >= 2]),
        "capped revenue": cp.Problem(high(cp.sum(cp.minimum(load, 2 * B))), [done <= 1]),
        "coverage": cp.Problem(high(B @ cp.minimum(W @ y / 4, 1)), [cp.sum(y) <= 1]),
        "shortfall": cp.Problem(low(cp.sum(z) + 2 * cp.sum(cp.pos(B - W @ z)))),
        "overtime": cp.Problem(low(cp.sum(cp.pos(load - B))), [done == 1]),
        "overtime and wages": cp.Problem(low(cp.sum(load) + cp.sum(cp.pos(load - B))), [done == 1]),
        "no overtime": cp.Problem(low(cp.sum(cp.pos(load - 3 * B))), [done == 1]),
        "game": cp.Problem(high(cp.min(PAYOFF @ z)), [cp.sum(z) == 1]),
        "the other player": cp.Problem(low(cp.max(PAYOFF @ z)), [cp.sum(z) == 1]),
        "fair game": cp.Problem(high(cp.min((PAYOFF[:, :4] - PAYOFF[:, :4].T) @ z[:4])), [cp.sum(z[:4]) == 1]),
        "in a constraint": cp.Problem(high(cp.sum(z)), [cp.max(W @ z) <= 5]),
        "a least share": cp.Problem(low(cp.sum(z)), [cp.min(W @ z) >= 5]),
    }


@pytest.mark.filterwarnings("ignore:a row is off")
@pytest.mark.parametrize("name", models())
def test_an_atom_comes_out_as_in_highs(name):
    model = models()[name]
    optimum = model.solve(solver=cp.SCIPY)
    assert model.solve(solver=Solver()) == pytest.approx(optimum, abs=1e-8)
    assert (model.status, model.solver_stats.extra_stats.exact) == ("optimal", True)
    assert max((np.max(row.violation()) for row in model.constraints), default=0) < 1e-9
    if abs(optimum) > 1e-9:
        assert model.solve(solver=Solver(), eps=1e-3) == pytest.approx(optimum, rel=5e-3)
        assert model.status == "optimal"


def test_a_refusal_names_what_was_written():
    x, y = cp.Variable(6, name="dose", nonneg=True), cp.Variable(6, nonneg=True)
    for model, blame in (
        (cp.Problem(cp.Minimize(cp.sum(x)), [W @ x >= 1, PAYOFF @ x <= 1]), r"row constraints\[1\]\[\d\].*dose\[\d\]"),
        (cp.Problem(cp.Minimize(cp.max(PAYOFF @ y)), [W @ y >= 1]), r"cp.max in the objective.*Variable\(\(6,\)\)"),
    ):
        with pytest.raises(poslp.NotPositiveError, match=blame) as refusal:
            model.solve(solver=Solver(method="mwu"))
        assert "var" not in str(refusal.value).replace("variable", "")
