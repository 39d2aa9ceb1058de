"""`poslp.milp`, and whole numbers through `linprog` and CVXPY, against SciPy and known optima."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint

import poslp

TRIANGLE = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint(TRIANGLE, 1),
        (sparse.csr_array(TRIANGLE), 1, np.inf),
        [LinearConstraint(row, 1) for row in TRIANGLE],
        [(TRIANGLE[:2], 1, 2), LinearConstraint(-TRIANGLE[2], ub=-1)],
    ],
)
@pytest.mark.parametrize("bounds", [None, Bounds(0, 1), ([0, 0, 0], [1, 2, 3])])
def test_it_takes_what_scipy_takes(constraints, bounds):
    model = {"integrality": 1, "bounds": bounds, "constraints": constraints}
    ours, theirs = poslp.milp([1, 1, 1], **model), optimize.milp([1, 1, 1], **model)
    assert set(theirs) <= set(ours)
    assert (ours.status, ours.fun, ours.mip_dual_bound, ours.mip_gap) == (0, theirs.fun, 2, 0)


def test_unproved_missing_and_refuted():
    proved = poslp.milp([3, 3, 3], integrality=1, constraints=(TRIANGLE, 1, np.inf))
    assert (proved.status, proved.fun, proved.mip_dual_bound, proved.mip_node_count > 0) == (0, 6, 6, True)
    unproved = poslp.milp([3, 3, 3], integrality=1, constraints=(TRIANGLE, 1, np.inf), options={"time_limit": 0})
    assert (unproved.status, unproved.success, unproved.fun, unproved.mip_dual_bound < 6) == (1, False, 6, True)
    missing = poslp.milp([1, 1, 1], integrality=1, constraints=(TRIANGLE, 1, 1))
    assert (missing.status, missing.x, missing.fun) == (2, None, None)
    assert poslp.milp([1, 1, 1], integrality=1, bounds=(0, 1), constraints=(TRIANGLE, 3, 3)).status == 2
    assert poslp.milp([-1, -1], integrality=[1, 0]).status == 3
    assert poslp.milp([1, 1, 1], constraints=(TRIANGLE, 1, 1)).x == pytest.approx([0.5] * 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"integrality": [0, 2]}, r"x\[1\] is semi-continuous"),
        ({"constraints": (TRIANGLE, 1, 1)}, "has shape"),
        ({"constraints": 7}, "constraints must be"),
        ({"bounds": 7}, "bounds must be"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        poslp.milp([1, 1], **arguments)


def test_linprog_keeps_the_marked_variables_whole():
    result = poslp.linprog([-3, -1], [[2, 1]], [5], bounds=[(0, 9), (0, 0.5)], integrality=[1, 0])
    assert (result.x.tolist(), result.fun, result.slack.tolist()) == ([2, 0.5], -6.5, [0.5])


def test_cvxpy_schedules_jobs():
    cp = pytest.importorskip("cvxpy")
    from poslp.interfaces.cvxpy import Solver

    hours, on = np.array([7, 5, 4, 3, 3, 2]), cp.Variable((2, 6), boolean=True)
    problem = cp.Problem(cp.Minimize(cp.max(on @ hours)), [cp.sum(on, axis=0) == 1])
    assert (problem.solve(solver=Solver()), problem.status) == (12, "optimal")
    assert (on.value @ hours).tolist() == [12, 12]
    x = cp.Variable(3, integer=True)
    assert cp.Problem(cp.Minimize(cp.sum(x)), [TRIANGLE @ x == 1, x >= 0]).solve(solver=Solver()) == np.inf
