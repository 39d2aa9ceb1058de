"""Branch and cut proves the optimum, and its certificate lasts through pickles, JSON and any stop."""

import math
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from everyday import KINDS
from promises import bits
from scipy import optimize

import poslp
from poslp.branch import plan
from poslp.formats import results
from poslp.parallel.work import Work
from poslp.proof.signed import SignedJudge
from poslp.run import integer_stages

pytestmark = pytest.mark.kernel


def model_of(name, size, seed=0):
    return poslp.milp(**KINDS[name](size, seed), options={"time_limit": 0}).result.problem


def solved(model, eps=1e-6, **options):
    result = poslp.solve(model, eps, integer=model.integer, **options)
    poslp.verify(model, result)
    return result


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("name", KINDS)
def test_the_optimum_of_highs_is_proved(name, size):
    given = KINDS[name](size, size)
    answer, known = poslp.milp(**given), optimize.milp(**given)
    poslp.verify(answer.result.problem, answer.result)
    assert (answer.success, answer.fun) == (True, pytest.approx(known.fun, rel=2e-4))
    assert answer.mip_dual_bound <= known.fun + 1e-6


def test_dual_is_the_root_lps_and_the_bound_the_trees():
    given = KINDS["cover"](2)
    result, rows = poslp.milp(**given).result, given["constraints"]
    relaxed = optimize.milp(**given | {"integrality": 0}).fun
    assert result.dual.sum() + np.minimum(given["c"] - result.dual @ rows.A, 0).sum() == pytest.approx(relaxed)
    assert result.bound > 1.02 * relaxed


def test_the_certificate_is_in_pickles_and_json(tmp_path):
    result = solved(model := model_of("knapsack", 2))
    results.write_json(tmp_path / "a.json", model, result, {})
    for kept in (pickle.loads(pickle.dumps(result)), results.read_json(tmp_path / "a.json")[0]):
        assert kept._certificate.leaves == result._certificate.leaves > 10
        poslp.verify(model, kept)


@pytest.mark.parametrize("name", ["knapsack", "depots", "colours"])
def test_the_bound_rises_from_stop_to_stop_and_is_proved_at_each(name):
    model = model_of(name, 3)
    last = solved(model)
    bounds = [solved(model, max_passes=share * last.passes).bound for share in (0, 0.01, 0.1, 0.5, 0.9)]
    assert bounds[0] < bounds[2] <= last.bound
    assert (np.diff([record.bound for record in last.history]) >= 0).all()


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_same_bits_for_a_seed(threads, monkeypatch):
    monkeypatch.setattr(integer_stages, "_ALONE", 0)
    monkeypatch.setattr(integer_stages, "_REWRITTEN", 0)
    first, second = (solved(model_of("makespan", 3), threads=threads, max_passes=2e5) for _ in range(2))
    assert bits(first) == bits(second)


def test_the_log_shows_nodes_and_gap(capsys):
    result = solved(model_of("knapsack", 2), verbose=True)
    _, heading, *_, last, status = capsys.readouterr().out.splitlines()
    shown = dict(zip(heading.split(), map(float, last.split()), strict=True))
    assert (shown["nodes"], shown["gap"], status) == (result._nodes, 0, "solved")


@pytest.mark.parametrize(
    ("A", "side", "bounds"),
    [
        ([[2]], 1, (-np.inf, np.inf)),
        ([[2, -2]], 1, (0, 9)),
        ([[2, -2]], 1, (0, np.inf)),
        ([[3, -3, 6]], 1, (-np.inf, np.inf)),
        ([[0.4, 0.6]], 0.5, (-50, 50)),
        ([[1, 1, 0], [0, 1, 1], [1, 0, 1]], 1, (0, 1)),
        ([[6, 10, 15]], 29, (0, np.inf)),
    ],
)
def test_rows_with_no_whole_point(A, side, bounds):
    answer = poslp.milp(np.ones(len(A[0])), integrality=1, bounds=bounds, constraints=(A, side, side))
    poslp.verify(answer.result.problem, answer.result)
    assert answer.status == 2


def test_a_full_tree_leaves_its_bound_and_the_searches_go_on(monkeypatch):
    model = model_of("knapsack", 3)
    optimum = solved(model).objective
    monkeypatch.setattr(plan, "MOST_BYTES", 20_000)
    result = solved(model)
    assert (result.status, result.objective) == ("stalled", pytest.approx(optimum, rel=0.01))
    assert -math.inf < result.bound < optimum


def test_with_no_limit_a_hopeless_tree_is_given_up_with_a_warning(monkeypatch):
    monkeypatch.setattr(integer_stages, "_GRACE", 2e7)
    monkeypatch.setattr(integer_stages, "_MINUTE", 2e7)
    rng = np.random.default_rng(0)
    A = rng.integers(50, 99, (12, 60))
    with pytest.warns(optimize.OptimizeWarning, match=r"proved only to a gap of 0\.0"):
        answer = poslp.milp(-A.sum(axis=0), integrality=1, bounds=(0, 1), constraints=(A, 0, A.sum(axis=1) // 2))
    assert (answer.status, answer.x is None) == (1, False)


@pytest.mark.parametrize("passes", [3000, 30_000, None])
def test_continuous_variables_are_optimal_for_the_whole_ones(passes):
    given = KINDS["depots"](3)
    result, whole = solved(model_of("depots", 3), max_passes=passes), given["integrality"] > 0
    bounds = np.where(whole, result.x, 0), np.where(whole, result.x, np.inf)
    assert result.objective == pytest.approx(
        optimize.milp(**given | {"bounds": bounds, "integrality": 0}).fun, rel=1e-9
    )


def test_no_more_bins_than_first_fit_takes():
    weight, loads = KINDS["bins"](5)["constraints"].A[[1]].data[:-1], np.zeros(50)
    for each in weight:
        loads[np.argmax(loads + each <= 100)] += each
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert solved(model_of("bins", 5), max_passes=1e5).objective <= np.count_nonzero(loads)


@pytest.mark.parametrize(
    ("name", "optimum"), [("p0033", 3089), ("lseu", 1120), ("gt2", 21166), ("mod010", 6548), ("nw04", 16862)]
)
@pytest.mark.filterwarnings("ignore:.*integer")
def test_public_optima(data, name, optimum):
    result = solved(poslp.read(data / "models" / f"{name}.mps.gz"))
    assert (result.status, result.objective, result.bound) == ("solved", optimum, optimum)


def test_a_waived_reduced_cost_is_not_rounded_up_to_a_whole_step():
    result = poslp.milp([1, 1, 0], integrality=1, constraints=([[1, 1, 0], [1, -1, 1]], [5, 0], np.inf)).result
    dual = np.array([1 + 5e-13, 0])
    assert SignedJudge(result.problem, Work()).bound(dual).value == 5
    forged = replace(result, x=np.array([6.0, 0, 0]), objective=6.0, bound=6.0, dual=dual, _certificate=None)
    with pytest.raises(poslp.VerificationError, match="bound is given as 6"):
        poslp.verify(result.problem, forged)


@pytest.mark.parametrize("seed", range(4))
def test_leaves_with_too_little_room_are_refuted_beside_unbounded_shipments(seed):
    assert solved(model_of("depots", 6, seed)).status == "solved"
