"""Each interface hands back the caller's model in poslp's own result, so that `verify` can recheck it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import poslp


def by_linprog(A, b, cost, integer):
    return poslp.linprog(cost, -A, -b, bounds=(None, None), integrality=int(integer)).result


def by_milp(A, b, cost, integer):
    return poslp.milp(cost, constraints=(A, b, np.inf), integrality=int(integer)).result


def by_cvxpy(A, b, cost, integer):
    cp = pytest.importorskip("cvxpy")
    from poslp.interfaces.cvxpy import Solver

    x = cp.Variable(len(cost), integer=integer)
    problem = cp.Problem(cp.Minimize(cost @ x), [A @ x >= b])
    problem.solve(solver=Solver())
    return problem.solver_stats.extra_stats


def by_pulp(A, b, cost, integer):
    pulp = pytest.importorskip("pulp")
    from poslp.interfaces.pulp import Solver

    model, solver = pulp.LpProblem(), Solver()
    x = [model.add_variable(f"x{i}", cat="Integer" if integer else "Continuous") for i in range(len(cost))]
    model += pulp.lpDot(cost.tolist(), x)
    for row, need in zip(A.tolist(), b.tolist(), strict=True):
        model += pulp.lpDot(row, x) >= need
    model.solve(solver)
    return solver.result


def by_pyomo(A, b, cost, integer):
    pyo = pytest.importorskip("pyomo.environ")
    from poslp.interfaces.pyomo import Solver

    model, solver = pyo.ConcreteModel(), Solver()
    model.x = pyo.Var(range(len(cost)), within=pyo.Integers if integer else pyo.Reals)
    model.cost = pyo.Objective(expr=sum(c * model.x[i] for i, c in enumerate(cost)))
    model.rows = pyo.Constraint(range(len(b)), rule=lambda m, j: sum(a * m.x[i] for i, a in enumerate(A[j])) >= b[j])
    solver.solve(model)
    return solver.result


every_tool = pytest.mark.parametrize("tool", [by_linprog, by_milp, by_cvxpy, by_pulp, by_pyomo])


@every_tool
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("first", "optimum"), [([1, 2], 11), ([2, -1], 9)], ids=["positive", "rewritten"])
def test_the_result_verifies_on_its_model(tool, integer, first, optimum):
    """The last three rows have one variable each: x ≥ 1, y ≥ 1 and y ≤ 2."""
    A, b = np.array([first, [0.5, 0], [0, 3], [0, -1]]), np.array([6 if optimum == 11 else 5, 0.5, 3, -2])
    cost = np.array([2.5, 3]) if optimum == 11 else np.array([2.0, 3])
    result = pickle.loads(pickle.dumps(tool(A, b, cost, integer)))
    poslp.verify(result.problem, result)
    assert (result.status, result.objective, result.problem.shape) == ("solved", pytest.approx(optimum), (4, 2))
    assert len(result.problem.row_names) == 4
    assert poslp.solve(result.problem, exact=True).objective == pytest.approx(optimum)
    for forged in ({"bound": optimum + 0.5}, {"dual": 0 * result.dual}, {"x": result.x[::-1] * [0, 1]}):
        with pytest.raises(poslp.VerificationError):
            poslp.verify(result.problem, replace(result, **forged))


@every_tool
@pytest.mark.parametrize(
    ("A", "b", "status"),
    [
        ([[1, 0], [-1, 0], [0, 1]], [3, -2, 0], "infeasible"),
        ([[-1, -1], [1, 0], [0, 1]], [1, 0, 0], "infeasible"),
        ([[-1, -1], [3, 0], [0, 1]], [-1, 4, 0], "infeasible"),
        ([[1, 1], [1, 0], [0, 1]], [1, 0, 0], "unbounded"),
    ],
)
def test_so_does_a_result_with_no_optimum(tool, A, b, status):
    result = tool(np.array(A, float), np.array(b, float), -np.ones(2), False)
    poslp.verify(result.problem, result)
    assert result.status == status


def test_the_model_is_a_copy():
    A = sparse.csr_array([[1.0, 2]])
    result = poslp.linprog([-1, -1], A, [4]).result
    A.data[:] = 9
    poslp.verify(result.problem, result)
