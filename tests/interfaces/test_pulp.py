"""The PuLP solver, under whichever of PuLP 3 and 4 is installed."""

import inspect

import numpy as np
import pytest
from scipy import optimize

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


def test_integer_variables_are_whole_unless_mip_is_false():
    lp, x, y = model(pulp.LpMaximize, "Integer")
    lp += x + y
    lp += 2 * x + 2 * y <= 3
    assert outcome(lp, Solver()) == ("Optimal", True)
    assert sorted([x.varValue, y.varValue]) == [0, 1]
    assert outcome(lp, Solver(mip=False)) == ("Optimal", True)
    assert pulp.value(lp.objective) == pytest.approx(1.5, rel=0.01)


def test_whole_numbers_that_are_proved_or_refuted():
    lp, x, y = model(pulp.LpMaximize, "Integer")
    lp += 5 * x + 4 * y
    lp += 2 * x + 2 * y <= 3
    assert outcome(lp, Solver()) == ("Optimal", True)
    assert (x.varValue, y.varValue) == (1, 0)
    lp += 2 * x + 3 * y == 1
    assert outcome(lp, Solver()) == ("Infeasible", False)


def test_whole_numbers_that_are_unproved():
    lp, x, y = model(pulp.LpMaximize, "Integer")
    lp += 5 * x + 8 * y
    lp += 3 * x + 5 * y <= 7
    assert outcome(lp, Solver(timeLimit=0)) == ("TimeLimit" if hasattr(pulp, "LpSolveStats") else "Optimal", True)
    assert hasattr(pulp, "LpSolveStats") or lp.sol_status == pulp.LpSolutionIntegerFeasible


def test_no_objective_and_a_general_row():
    lp, x, y = model(pulp.LpMinimize)
    lp += x + y >= 1
    assert outcome(lp, Solver()) == ("Optimal", True)
    assert x.varValue + y.varValue >= 1
    lp += x - y >= 1, "balance"
    assert outcome(lp, Solver()) == ("Optimal", True)
    with pytest.raises(poslp.NotPositiveError, match="row balance"):
        lp.solve(Solver(method="mwu"))


@pytest.mark.parametrize("kind", [1, 2])
def test_an_sos_set_is_never_dropped_in_silence(kind):
    lp, x, y = model(pulp.LpMaximize)
    lp += x + y
    lp += x + 2 * y <= 3
    lp += 2 * x + y <= 3
    if hasattr(lp, "add_sos_group"):
        lp.add_sos_group(getattr(pulp._rustcore.SosKind, f"Sos{kind}"), "pair", {x: 1, y: 2})
    else:
        getattr(lp, f"sos{kind}")["pair"] = {x: 1, y: 2}
    for mip, expected in ((True, ("NotSolved", False)), (False, ("Optimal", True))):
        with pytest.warns(UserWarning, match="drops the SOS sets"):
            assert outcome(lp, Solver(mip=mip)) == expected
        assert pulp.value(lp.objective) == pytest.approx(2, rel=0.01)


@pytest.fixture
def auction():
    """A model that takes some work, and its optimum."""
    A, lp = np.random.default_rng(0).random((20, 30)), pulp.LpProblem("auction", pulp.LpMaximize)
    x = [getattr(lp, "add_variable", pulp.LpVariable)(f"x{i:02}", 0) for i in range(30)]
    lp += 100 * pulp.lpSum(x)
    for amounts in A.tolist():
        lp += pulp.lpDot(amounts, x) <= 1
    return lp, -100 * optimize.linprog(-np.ones(30), A, np.ones(20)).fun


def test_gap_rel_does_not_loosen_an_lp(auction):
    lp, optimum = auction
    solver = Solver(gapRel=1e-7).copy()
    assert outcome(lp, solver) == ("Optimal", True)
    assert (solver.result.exact, solver.toDict()["gapRel"]) == (True, 1e-7)
    assert pulp.value(lp.objective) == pytest.approx(optimum, rel=1e-7)
    lp.solve(solver, eps=0.1)
    assert solver.result._eps == 0.1
    with pytest.warns(UserWarning, match="gapRel=0 is taken as 1e-09"):
        assert outcome(lp, Solver(gapRel=0)) == ("Optimal", True)


def test_gap_abs(auction):
    lp, optimum = auction
    solver = Solver(gapAbs=1e-4)
    assert outcome(lp, solver) == ("Optimal", True)
    assert [pulp.value(lp.objective), solver.result.bound] == pytest.approx([optimum] * 2, abs=1e-4)


def test_a_warm_start_begins_at_the_variables_values(auction):
    lp, optimum = auction
    solver = Solver(gapRel=1e-6, warmStart=True)
    lp.solve(solver)
    cold = solver.result.iterations
    assert outcome(lp, solver) == ("Optimal", True)
    assert solver.result.iterations < cold / 4
    fresh = Solver(warmStart=True, max_passes=0)  # with no dual, and no time to move
    lp.solve(fresh)
    assert fresh.result.objective == pytest.approx(optimum, rel=1e-5)


def test_the_log_goes_to_log_path(auction, tmp_path, capsys):
    solver = Solver(logPath=str(tmp_path / "log"))
    auction[0].solve(solver)
    *_, last_check, status = (tmp_path / "log").read_text(encoding="utf-8").splitlines()
    assert (float(last_check.split()[1]), status) == (pytest.approx(solver.result.objective), "solved")
    assert not capsys.readouterr().out


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_defaults_of_all_of_pulps_solvers_are_taken_in_silence(auction):
    lp, optimum = auction
    for other in vars(pulp).values():
        if isinstance(other, type) and issubclass(other, pulp.LpSolver):
            named = inspect.signature(other.__init__).parameters.values()
            defaults = {each.name: each.default for each in named if each.default is not each.empty}
            public = {name: value for name, value in defaults.items() if not name.startswith("_")}
            assert outcome(lp, Solver(**public)) == ("Optimal", True)
    assert outcome(lp, Solver(threads=0, options=[], presolve=True, cuts=False, randomSeed=3)) == ("Optimal", True)
    assert pulp.value(lp.objective) == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize(
    ("name", "value"),
    [("keepFiles", True), ("path", "cbc"), ("maxNodes", 0), ("options", ["ratio 0.1"]), ("timeMode", "cpu")],
)
def test_an_option_that_cannot_be_honoured_warns(auction, name, value):
    lp, optimum = auction
    with pytest.warns(UserWarning, match=f"ignores {name}$"):
        assert outcome(lp, Solver(**{name: value})) == ("Optimal", True)
    assert pulp.value(lp.objective) == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gapRel": 0.1, "eps": 0.2}, "gapRel is another name for eps"),
        ({"gapAbs": -1}, "gapAbs must be"),
        ({"gapRelative": 0.1}, "gapRelative"),
    ],
)
def test_bad_options(auction, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        auction[0].solve(Solver(**options))


def test_the_solver_comes_back_from_its_dictionary(auction):
    solver = pulp.getSolverFromDict(Solver(timeLimit=9, gapRel=1e-3, seed=2).toDict())
    assert (type(solver), solver.timeLimit, solver.optionsDict) == (Solver, 9, {"gapRel": 1e-3, "seed": 2})
    assert outcome(auction[0], solver) == ("Optimal", True)


@pytest.mark.skipif(hasattr(pulp, "LpSolveStats"), reason="PuLP 4 has its own checks of names")
@pytest.mark.parametrize("error", [pulp.PulpError, ValueError])
def test_a_repeated_name(error):
    lp, x, y = model(pulp.LpMinimize)
    y.name = "x"
    lp += x + y
    with pytest.raises(error, match="two variables are named x"):
        lp.solve(Solver())
