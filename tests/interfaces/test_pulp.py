"""The PuLP solver, under whichever of PuLP 3 and 4 is installed."""

import pytest

import poslp

pulp = pytest.importorskip("pulp")
from poslp.interfaces.pulp import Solver  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def model(sense, category="Continuous"):
    lp = pulp.LpProblem("test", sense)
    make = getattr(lp, "add_variable", pulp.LpVariable)
    return lp, make("x", 0, None, category), make("y", 0, None, category)


def outcome(lp, solver):
    """The status by name, and whether a feasible point is claimed."""
    answer = lp.solve(solver)
    if hasattr(answer, "has_solution"):
        return answer.status.name, answer.has_solution
    return pulp.LpStatus[answer].replace(" ", ""), lp.sol_status > 0


def row(lp, name):
    return lp.get_constraint_by_name(name) if hasattr(lp, "get_constraint_by_name") else lp.constraints[name]


def test_a_maximum_with_its_duals():
    lp, x, y = model(pulp.LpMaximize)
    lp += 3 * x + 5 * y + 10
    lp += x <= 4, "first"
    lp += 2 * y <= 12, "second"
    lp += 3 * x + 2 * y <= 18, "third"
    solver = Solver(eps=1e-8)
    assert outcome(lp, solver) == ("Optimal", True)
    assert [x.varValue, y.varValue, pulp.value(lp.objective), solver.result.bound] == pytest.approx([2, 6, 46, 46])
    rows = [row(lp, name) for name in ("first", "second", "third")]
    assert [each.pi for each in rows] == pytest.approx([0, 1.5, 1], abs=1e-5)
    assert [each.slack for each in rows] == pytest.approx([2, 0, 0], abs=1e-5)


def test_a_minimum_with_an_equality():
    lp, x, y = model(pulp.LpMinimize)
    lp += 2 * x + 5 * y
    lp += x + y == 3, "total"
    assert outcome(lp, Solver(eps=1e-8)) == ("Optimal", True)
    assert [x.varValue, y.varValue, row(lp, "total").pi, y.dj] == pytest.approx([3, 0, 2, 3], abs=1e-5)


def test_statuses_are_honest():
    lp, x, y = model(pulp.LpMaximize)
    lp += x + y
    lp += x + 2 * y >= 3
    assert outcome(lp, Solver()) == ("Unbounded", False)
    lp += x + 3 * y <= 9
    lp += 3 * x + y <= 9
    assert outcome(lp, Solver(eps=1e-9, timeLimit=0))[0] in ("NotSolved", "TimeLimit")
    lp += x + y <= 1
    assert outcome(lp, Solver()) == ("Infeasible", False)
    assert x.varValue is None


def test_a_relaxation_is_not_passed_off_as_an_integer_solution():
    lp, x, y = model(pulp.LpMaximize, "Integer")
    lp += x + y
    lp += 2 * x + 2 * y <= 3
    with pytest.warns(UserWarning, match="relaxation"):
        assert outcome(lp, Solver()) == ("NotSolved", False)
    assert outcome(lp, Solver(mip=False)) == ("Optimal", True)
    assert pulp.value(lp.objective) == pytest.approx(1.5, rel=0.01)


def test_no_objective_and_a_general_row():
    lp, x, y = model(pulp.LpMinimize)
    lp += x + y >= 1
    assert outcome(lp, Solver()) == ("Optimal", True)
    assert x.varValue + y.varValue >= 1
    lp += x - y >= 1, "balance"
    with pytest.raises(poslp.NotPositiveError, match="row balance"):
        lp.solve(Solver())
