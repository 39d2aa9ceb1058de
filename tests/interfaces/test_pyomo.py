"""The Pyomo solver, against optima that are known."""

import numpy as np
import pytest

import poslp

pyo = pytest.importorskip("pyomo.environ")
import poslp.interfaces.pyomo  # noqa: E402


def workshop():
    """The optimum is 10 + 3 × 2 + 2 × 2, where wood is worth 1 and so is time."""
    model = pyo.ConcreteModel()
    model.make = pyo.Var(["chair", "stool", "bench"], within=pyo.NonNegativeReals)
    chair, stool, bench = model.make.values()
    model.profit = pyo.Objective(expr=10 + 3 * chair + 2 * stool + bench, sense=pyo.maximize)
    model.wood = pyo.Constraint(expr=2 * chair + stool + 2 * bench + 1 <= 7)
    model.time = pyo.Constraint(expr=chair + stool + bench <= 4)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def test_values_duals_and_bounds():
    model = workshop()
    results = pyo.SolverFactory("poslp").solve(model)
    pyo.assert_optimal_termination(results)
    assert [each.value for each in model.make.values()] == pytest.approx([2, 2, 0])
    assert [model.dual[model.wood], model.dual[model.time], model.rc[model.make["bench"]]] == pytest.approx([1, 1, -2])
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx([20, 20])


def test_loading_later_with_a_fixed_variable_and_a_dropped_row():
    model = workshop()
    model.make["stool"].fix(1)
    model.time.deactivate()
    solver = pyo.SolverFactory("poslp")
    results = solver.solve(model, load_solutions=False)
    assert model.make["chair"].value is None
    model.solutions.load_from(results, default_variable_value=solver.default_variable_value())
    assert pyo.value(model.profit) == pytest.approx(19.5)


def test_a_makespan():
    model = pyo.ConcreteModel()
    model.end, model.part = pyo.Var(), pyo.Var(range(3), range(2), bounds=(0, None))
    model.goal = pyo.Objective(expr=model.end)
    model.done = pyo.Constraint(range(3), rule=lambda m, k: m.part[k, 0] + m.part[k, 1] == 1)
    model.busy = pyo.Constraint(range(2), rule=lambda m, j: sum((k + 2) * m.part[k, j] for k in range(3)) <= m.end)
    pyo.assert_optimal_termination(pyo.SolverFactory("poslp").solve(model))
    assert model.end.value == pytest.approx(4.5)


def test_no_optimum_loads_nothing():
    short, endless = workshop(), workshop()
    short.orders = pyo.Constraint(expr=sum(short.make.values()) >= 5)
    endless.wood.deactivate()
    endless.time.deactivate()
    for model, condition in ((short, "infeasible"), (endless, "unbounded")):
        assert pyo.SolverFactory("poslp").solve(model).solver.termination_condition == condition
        assert model.make["chair"].value is None


def test_options_and_limits(capsys):
    A = np.random.default_rng(0).random((30, 30))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(30), bounds=(0, None))
    model.goal = pyo.Objective(expr=sum(model.x.values()))
    model.rows = pyo.Constraint(range(30), rule=lambda m, j: sum(A[j, i] * m.x[i] for i in range(30)) >= 1)
    solver = pyo.SolverFactory("poslp")
    solver.options["mipgap"] = 1e-7
    assert solver.solve(model, timelimit=0).solver.termination_condition == "maxTimeLimit"
    assert solver.solve(model, options={"max_passes": 2}).solver.termination_condition == "maxIterations"
    pyo.assert_optimal_termination(solver.solve(model, tee=True, warmstart=True, symbolic_solver_labels=True))
    assert solver.result.gap <= 1e-7
    assert "passes" in capsys.readouterr().out
    with pytest.raises(TypeError, match="colour"):
        solver.solve(model, colour=1)


def test_whole_numbers_are_optimal_only_where_that_is_proved():
    model, solver = workshop(), pyo.SolverFactory("poslp")
    model.make.domain = pyo.NonNegativeIntegers
    pyo.assert_optimal_termination(solver.solve(model))
    model.few = pyo.Constraint(expr=2 * model.make["chair"] + 2 * model.make["stool"] <= 3)
    results = solver.solve(model)
    assert (results.solver.termination_condition, pyo.value(model.profit)) == ("optimal", 15)
    model.few.set_value(2 * model.make["chair"] + 2.1 * model.make["stool"] <= 3)
    results = solver.solve(model, timelimit=0)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert results.problem.lower_bound <= 15 < results.problem.upper_bound
    model.odd = pyo.Constraint(expr=2 * model.make["chair"] + 2.1 * model.make["stool"] >= 2.5)
    assert solver.solve(model).solver.termination_condition == "infeasible"


@pytest.mark.parametrize(
    ("part", "error", "cause"),
    [
        (lambda x: pyo.Constraint(expr=x["chair"] * x["stool"] <= 1), ValueError, "extra is not linear"),
        (lambda x: pyo.SOSConstraint(var=x, sos=1), ValueError, "extra is a SOSConstraint"),
        (lambda x: pyo.Objective(expr=x["chair"]), ValueError, "several active objectives"),
        (lambda x: pyo.Constraint(expr=x["chair"] <= x["stool"]), poslp.NotPositiveError, r"row extra.*make\[chair\]"),
    ],
)
def test_refusals(part, error, cause):
    model = workshop()
    model.extra = part(model.make)
    with pytest.raises(error, match=cause):
        pyo.SolverFactory("poslp").solve(model, options={"method": "mwu"})


def test_a_block_is_solved_alone_or_with_its_model():
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("poslp")
    model.shop = workshop()
    model.few = pyo.Constraint(expr=model.shop.make["chair"] <= 1)
    model.stores = pyo.Block([0, 1])
    store = model.stores[1]
    store.stock = pyo.Var(bounds=(3, 8))
    pyo.assert_optimal_termination(solver.solve(model))
    assert pyo.value(model.shop.profit) == pytest.approx(19)
    pyo.assert_optimal_termination(solver.solve(model.shop))
    assert pyo.value(model.shop.profit) == pytest.approx(20)
    store.cost = pyo.Objective(expr=store.stock)
    pyo.assert_optimal_termination(solver.solve(store))
    assert store.stock.value == 3


def test_ports_are_taken_once_their_arcs_are_expanded():
    from pyomo.network import Arc, Port

    model, solver = workshop(), pyo.SolverFactory("poslp")
    model.sold = pyo.Var(bounds=(0, 1))
    model.door, model.market = (Port(initialize={"chairs": each}) for each in (model.make["chair"], model.sold))
    model.road = Arc(source=model.door, destination=model.market)
    with pytest.raises(ValueError, match="road is a"):
        solver.solve(model)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    pyo.assert_optimal_termination(solver.solve(model))
    assert [model.sold.value, pyo.value(model.profit)] == pytest.approx([1, 19])


@pytest.mark.parametrize(
    "keywords",
    [
        {"options_string": "mipgap=0.25 threads=1"},
        {"solver_options": {"mip_rel_gap": 0.25}},
        {"options": {"mipgap": 0.25}, "solnfile": None, "keepfiles": False, "suffixes": ["dual"], "timelimit": None},
    ],
)
def test_the_standard_keywords(keywords):
    model, solver = workshop(), pyo.SolverFactory("poslp")
    model.make.domain = pyo.NonNegativeIntegers
    pyo.assert_optimal_termination(solver.solve(model, raise_exception_on_nonoptimal_result=True, **keywords))
    assert solver.result._eps == 0.25


def test_the_standard_methods():
    model = workshop()
    model.orders = pyo.Constraint(expr=sum(model.make.values()) >= 5)
    with pyo.SolverFactory("poslp") as solver:
        solver.set_options("seed=3")
        assert (solver.options.seed, solver.has_capability("integer"), solver.has_capability("sos1")) == (
            3,
            True,
            False,
        )
        assert "solvers" in solver.config_block()
        with pytest.raises(RuntimeError, match="not proved an optimum"):
            solver.solve(model, raise_exception_on_nonoptimal_result=True)


def test_a_kernel_model_is_refused_by_name():
    from pyomo import kernel

    with pytest.raises(TypeError, match=r"pyomo\.kernel"):
        pyo.SolverFactory("poslp").solve(kernel.block())
