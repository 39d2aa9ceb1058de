"""What `exact` promises besides the optimum: a vertex, limits that work, and a price that "auto" keeps to."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from promises import assert_exactly_feasible, bits, both_ways, every_method
from reference import highs_optimum, random_matrix
from scipy import optimize, sparse

import poslp
from poslp import cli
from poslp.run import handover, pivots
from poslp.simplex._tableau import Stuck
from poslp.simplex.crossover import Crossover


def solved_exactly(problem, optimum, **options):
    result = poslp.solve(problem, **{"exact": True} | options)
    poslp.verify(problem, result)
    assert (result.status, result.exact) == ("solved", True)
    assert result.objective == pytest.approx(optimum, rel=1e-7, abs=1e-12)
    return result


def assignment(cost):
    n = len(cost)
    A = sparse.vstack([sparse.kron(sparse.eye(n), np.ones((1, n))), sparse.kron(np.ones((1, n)), sparse.eye(n))])
    return poslp.mixed(A, 1, A, 1, minimize=cost.ravel())


@pytest.fixture(scope="module")
def large():
    """Its finish takes several reports' worth of work."""
    rng = np.random.default_rng(0)
    return poslp.covering(random_matrix(rng, 700, 1500, 0.03, 1))


@pytest.mark.parametrize("n", [6, 90])
@pytest.mark.parametrize("costs", [1, 3, 1000, "forbidden"])
def test_an_assignment_is_made_of_zeros_and_ones(n, costs, rng):
    cost = rng.integers(0, 9 if costs == "forbidden" else costs, (n, n)) + 1.0
    if costs == "forbidden":
        cost[(rng.random((n, n)) < 0.5) & ~np.eye(n, dtype=bool)] = 1e12
    result = solved_exactly(assignment(cost), cost[optimize.linear_sum_assignment(cost)].sum())
    assert set(result.x.tolist()) == {0, 1}
    assert result.violation == 0


@both_ways
@pytest.mark.parametrize("decades", [0, 2])
def test_a_vertex_is_feasible_with_no_tolerance(build, decades, rng):
    A, b, c = 0.1 * random_matrix(rng, 60, 90, 0.2, decades), rng.uniform(1, 2, 60), rng.uniform(1, 2, 90)
    assert_exactly_feasible(build, A, b, c, solved_exactly(build(A, b, c), highs_optimum(build(A, b, c))))


@every_method
def test_every_method_can_lead_to_a_vertex(method, rng):
    problem = poslp.packing(random_matrix(rng, 15, 25, decades=1), upper=0.4)
    assert solved_exactly(problem, highs_optimum(problem), method=method, eps=0.1).method == method


def test_variables_that_cost_nothing_are_at_a_vertex_too():
    assert solved_exactly(poslp.covering([[1, 1, 0], [0, 1, 1]], c=[0, 0, 1]), 0).x.tolist() == [0, 1, 0]


def test_bounds_that_miss_a_row_by_rounding():
    problem = poslp.covering([[0.1, 0.7, 1]], 0.8, [1, 1, 99], upper=[1, 1, np.inf])
    assert solved_exactly(problem, 2).x == pytest.approx([1, 1, 0], abs=1e-14)
    assert solved_exactly(poslp.packing([[0.1, 0.2, 1]], 0.3, [5, 5, 1], upper=1), 10).x[2] == 0


def test_an_optimum_that_the_constant_cancels():
    solved_exactly(replace(poslp.covering([[3, 1], [1, 7]]), offset=-0.4), 0)


def test_verify_knows_a_vertex():
    problem = assignment(np.ones((3, 3)))
    result = solved_exactly(problem, 3)
    with pytest.raises(poslp.VerificationError, match="not a vertex"):
        poslp.verify(problem, replace(result, x=np.array([0.5, 0.5, 0, 0.5, 0.5, 0, 0, 0, 1])))
    with pytest.raises(poslp.VerificationError, match="given as exact"):
        poslp.verify(problem, replace(result, status="stopped"))


@pytest.mark.kernel
def test_the_same_bits_a_pickle_and_a_warm_start(large):
    first, second = (poslp.solve(large, exact=True, threads=2) for _ in range(2))
    assert bits(first) == bits(second)
    again = solved_exactly(large, first.objective, start=pickle.loads(pickle.dumps(first)))
    assert again.passes < first.passes / 2


def test_a_limit_within_the_finish_leaves_the_answer_so_far(large):
    whole = poslp.solve(large, exact=True)
    result = poslp.solve(large, exact=True, max_passes=whole.history[0].passes + 1)
    poslp.verify(large, result)
    assert (result.status, result.exact) == ("pass_limit", False)
    assert result.gap < 0.05
    assert result.passes < whole.passes


@pytest.mark.parametrize("failure", [Stuck, KeyboardInterrupt])
@pytest.mark.parametrize(("exact", "status"), [(True, None), ("auto", "solved")])
def test_a_finish_that_fails_leaves_the_answer_so_far(failure, exact, status, monkeypatch):
    def fail(*_):
        raise failure

    monkeypatch.setattr(Crossover, "_optimise", fail)
    monkeypatch.setattr(pivots.Finish, "from_nothing", lambda _: None)
    problem = assignment(np.arange(16.0).reshape(4, 4) ** 2)
    try:
        result = poslp.solve(problem, exact=exact)
    except poslp.Interrupted as interruption:
        result = interruption.result
    poslp.verify(problem, result)
    assert (result.status, result.exact) == (status or ("stalled" if failure is Stuck else "stopped"), False)
    assert max(result.gap, result.violation) <= 0.02


def test_a_wrong_vertex_is_only_a_candidate(monkeypatch):
    optimise = Crossover._optimise
    monkeypatch.setattr(Crossover, "_optimise", lambda *given: optimise(*given)._replace(x=np.array([0.0, 1])))
    monkeypatch.setattr(pivots.Finish, "from_nothing", lambda _: None)
    problem = poslp.covering([[1, 1]], c=[1, 2])
    result = poslp.solve(problem, exact=True)
    poslp.verify(problem, result)
    assert (result.status, result.exact) == ("stalled", False)


def test_auto_gives_up_where_a_vertex_is_dear(large, monkeypatch):
    monkeypatch.setattr(handover, "ALLOWED", 0)
    plain, result = poslp.solve(large), poslp.solve(large, exact="auto")
    assert (result.status, result.exact) == ("solved", False)
    assert bits(result)[:4] == bits(plain)[:4]


@pytest.mark.parametrize("value", [1, "yes", None])
def test_a_bad_value(value):
    with pytest.raises(ValueError, match="exact must be True, False or 'auto'"):
        poslp.solve(poslp.covering([[1]]), exact=value)


TRANSPORT = {
    "c": [4, 6, 9, 5, 3, 8],
    "A_eq": [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]],
    "b_eq": [5000, 7000, 3000, 4000, 5000],
}


def test_linprog_is_exact_unless_it_is_given_an_eps():
    for options in ({}, {"eps": 1e-9}, {"eps": 0.1, "exact": True}):
        answer = poslp.linprog(**TRANSPORT, options=options)
        assert (answer.exact, answer.fun, answer.con.tolist()) == (True, 66_000, [0] * 5)
    with pytest.warns(optimize.OptimizeWarning, match='a row is off by .* pass options={"exact": True}'):
        assert not poslp.linprog(**TRANSPORT, options={"eps": 0.01}).exact
    assert poslp.linprog(**TRANSPORT | {"b_eq": [5000, 7000, 3000, 4000, 5001]}).status == 2


@pytest.mark.parametrize(
    ("flags", "exact"), [([], True), (["--eps", "0.01"], False), (["--eps", "0.01", "--exact"], True)]
)
def test_the_command_line(flags, exact, tmp_path, capsys, request):
    stations, saved = str(request.config.rootpath / "examples" / "stations.txt"), str(tmp_path / "a.json")
    assert cli.main(["solve", stations, "--output", saved, *flags]) == cli.main(["verify", stations, saved]) == 0
    assert ("at a vertex" in capsys.readouterr().out) == exact


def test_public_files(data, optima):
    for name in ("cover/rail507.txt.gz", "cover/scpnrg1.txt.gz"):
        result = poslp.solve(problem := poslp.read(data / name), exact=True)
        poslp.verify(problem, result)
        assert (result.exact, result.objective) == (True, pytest.approx(optima[name], rel=1e-6))
