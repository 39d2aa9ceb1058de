"""Flow problems, against the arc LP, max flow and known optima."""

import dataclasses
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from promises import bits
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import maximum_flow

import poslp
from bench.arc_lp import ArcLP
from bench.flows import regular
from poslp.columns import sweeps
from poslp.flows import max_throughput, min_congestion, paths
from poslp.network.model import Paths

both_goals = pytest.mark.parametrize("pose", [min_congestion, max_throughput])
DIAMOND = [("s", "a", 3), ("a", "t", 2), ("s", "b", 1), ("b", "t", 4), ("a", "b", 5)]  # 4 can get from s to t


def solved(problem, eps=1e-6, **options):
    result = poslp.solve(problem, eps, **options)
    poslp.verify(problem, result)
    assert result.status == "solved"
    return result


def random_inputs(seed):
    """Some undirected, some with closed or unlimited arcs, and with sizes over up to four orders of magnitude."""
    rng = np.random.default_rng(seed)
    nodes, decades = int(rng.integers(3, 16)), seed % 5
    graph = nx.MultiGraph() if seed % 3 == 0 else nx.MultiDiGraph()
    for u, v in [*zip(range(nodes), np.roll(range(nodes), 1).tolist(), strict=True)]:
        graph.add_edge(u, v, capacity=10 ** rng.uniform(0, decades))
    for u, v in rng.integers(nodes, size=(2 * nodes, 2)).tolist():
        graph.add_edge(u, v, capacity=rng.choice([10 ** rng.uniform(0, decades), 0, math.inf], p=[0.9, 0.05, 0.05]))
    pairs = [(0, 1), *rng.integers(nodes, size=(3 * nodes, 2)).tolist()]
    return graph, [(u, v, 10 ** rng.uniform(0, decades / 2)) for u, v in pairs]


@both_goals
@pytest.mark.parametrize("seed", range(30))
def test_against_the_arc_lp(pose, seed):
    problem = pose(*random_inputs(seed))
    result, lp = solved(problem, 1e-5), ArcLP(problem)
    cost, A, low, high, lower, upper, _ = lp.model
    optimum = lp.value(milp(cost, constraints=LinearConstraint(A, low, high), bounds=Bounds(lower, upper)).fun)
    least, most = sorted([result.objective, result.bound])
    assert least * (1 - 1e-6) <= optimum <= most * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_one_commodity_is_max_flow(seed):
    rng = np.random.default_rng(seed)
    capacity = sparse.csr_matrix(rng.integers(1, 20, (30, 30)) * (rng.random((30, 30)) < 0.2), dtype=np.int32)
    most = maximum_flow(capacity, 0, 29).flow_value
    assert solved(max_throughput(capacity, {(0, 29): 1000})).objective == pytest.approx(most, 1e-6)
    assert solved(min_congestion(capacity, {(0, 29): 7})).objective == pytest.approx(7 / most, 1e-6)


@both_goals
def test_many_demands_are_swept_in_shards(pose, monkeypatch):
    network, demands = regular(200, 30_000)
    problem, shards, run = pose(network, demands / 40), [], sweeps.side_by_side
    monkeypatch.setattr(sweeps, "side_by_side", lambda jobs: shards.append(len(jobs)) or run(jobs))
    alone, together = solved(problem, 1e-3, threads=1), solved(problem, 1e-3, threads=3)
    assert max(shards) > 1
    assert together.objective == pytest.approx(alone.objective, rel=2e-3)
    assert bits(together) == bits(poslp.solve(problem, 1e-3, threads=3))


@both_goals
def test_the_paths_keep_the_promises_in_the_callers_own_sums(pose):
    network, demands = regular(40, 200)
    problem = pose(network, 3 * demands)
    result = solved(problem, 1e-3)
    load, routed = np.zeros((40, 40)), np.zeros((40, 40))
    for nodes, amount in paths(problem, result):
        load[nodes[:-1], nodes[1:]] += amount
        routed[nodes[0], nodes[-1]] += amount
    if pose is min_congestion:
        assert (routed >= 3 * demands.toarray()).all() and (load <= result.objective * network.toarray()).all()
    else:
        assert (routed <= 3 * demands.toarray()).all() and (load <= network.toarray()).all()
        assert routed.sum() == pytest.approx(result.objective)
    assert len(result.dual) == network.nnz + 200 == len(problem.row_names)


@pytest.mark.parametrize(("name", "least"), [("SiouxFalls", 1.910946863), ("Anaheim", 1.889194444)])
def test_road_networks(data, name, least):
    problem = min_congestion(data / "flows" / f"{name}_net.tntp.gz", data / "flows" / f"{name}_trips.tntp.gz")
    result = solved(problem, 1e-4)
    assert result.bound <= least + 1e-9 and least - 1e-9 <= result.objective


@both_goals
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_scales(pose, scale):
    result = solved(pose([(u, v, size * scale) for u, v, size in DIAMOND], {("s", "t"): 8 * scale}))
    assert result.objective == pytest.approx(2 if pose is min_congestion else 4 * scale, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "demands",
    [
        {(0, 2): 6, (1, 1): 9, (3, 0): 0},
        [(0, 2, 2), (0, 2, 4)],
        np.array([[0, 2, 6.0]]),
        np.diag([6, 0], 2),
        np.diag([6, 0], 2).tolist(),
        sparse.coo_array(np.diag([6, 0], 2)),
        pd.DataFrame({"volume": [6], "destination": [2], "origin": [0]}),
        pd.DataFrame([[0, 2, 6]]),
        pd.DataFrame({2: [6]}, index=[0]),
        pd.Series({(0, 2): 6}),
    ],
    ids=lambda demands: type(demands).__name__,
)
def test_forms_of_demands(demands):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(3, 1, 9), (1, 2, 1), (0, 1, 1), (0, 2, 2)], weight="capacity")
    assert solved(min_congestion(graph, demands)).objective == pytest.approx(2, 1e-6)


def test_forms_of_networks():
    there_and_back = {("a", "b"): 1, ("b", "a"): 3}
    table = pd.DataFrame({"source": ["a", "b", "a"], "target": ["b", "a", "b"], "km": 9, "Mbit": [1, 12, 1]})
    for network, capacity, least in [
        (nx.Graph([("a", "b", {"capacity": 2})]), "capacity", 2),
        (nx.Graph([("a", "b")]), "capacity", 4),
        (nx.Graph([("a", "b")]), {("b", "a"): 8}, 0.5),
        (nx.DiGraph([("a", "b"), ("b", "a")]), 2, 1.5),
        (table, "mbit", 0.5),
    ]:
        assert solved(min_congestion(network, there_and_back, capacity)).objective == pytest.approx(least, 1e-6)


@pytest.mark.parametrize(
    ("network", "demands", "error", "words"),
    [
        (DIAMOND, {("s", "x"): 1}, ValueError, "node 'x', which is not in the network"),
        (DIAMOND, {("s", "t"): -1}, poslp.NotPositiveError, "demand from 's' to 't' is negative"),
        (DIAMOND, {("s", "t"): math.inf}, ValueError, "must be finite"),
        (DIAMOND, {"s": 1}, ValueError, "must be a pair"),
        (DIAMOND, [("s", "t")], ValueError, "no amount"),
        (DIAMOND, np.ones((5, 5)), ValueError, "has 4 nodes"),
        (DIAMOND, 3, TypeError, "demands must be"),
        ([("s", "t", -2), ("s", "t", 3)], {}, poslp.NotPositiveError, "arc from 's' to 't' is negative"),
        ([("s", "t", math.nan)], {}, ValueError, "NaN"),
        (nx.DiGraph([(0, 1, {"capacity": 1}), (1, 2)]), {}, ValueError, "arc from 1 to 2 has no 'capacity'"),
        (nx.DiGraph([(0, 1, {"km": 1})]), {}, ValueError, "only 'km'"),
    ],
)
def test_bad_input(network, demands, error, words):
    with pytest.raises(error, match=words):
        min_congestion(network, demands)


@pytest.mark.parametrize("network", [DIAMOND, [*DIAMOND, ("t", "s", 0)]], ids=["missing", "closed"])
def test_a_demand_with_no_route(network):
    demands = {("s", "t"): 1, ("t", "a"): 2}
    problem = min_congestion(network, demands)
    result = poslp.solve(problem)
    poslp.verify(problem, result)
    assert result.status == "infeasible" and "the demand from 't' to 'a' has no route" in repr(result)
    assert not list(paths(problem, result))
    assert solved(max_throughput(network, demands)).objective == pytest.approx(1, 1e-6)


@both_goals
@pytest.mark.parametrize(
    ("network", "demands"), [(DIAMOND, {}), (nx.DiGraph(), {}), ([("s", "t", math.inf)], {("s", "t"): 5})]
)
def test_nothing_to_decide(pose, network, demands):
    expected = 0 if pose is min_congestion else sum(demands.values())
    assert solved(pose(network, demands)).objective == pytest.approx(expected)


@both_goals
def test_bits_pickles_starts_and_the_log(pose, capsys):
    network, demands = regular(120, 600)
    problem = pose(network, 4 * demands)
    result = solved(problem, 0.01, threads=2, verbose=True, exact="auto")
    assert capsys.readouterr().out.count("\n") == len(result.history) + 3 and not result.exact
    problem, copy = pickle.loads(pickle.dumps((problem, result)))
    assert bits(poslp.solve(problem, threads=2)) == bits(copy) != bits(poslp.solve(problem, threads=2, seed=1))
    assert list(paths(problem, copy)) == list(paths(problem, result))
    assert solved(problem, 0.011, start=copy).iterations == 0
    assert solved(pose(network, 4.1 * demands), 0.01, start=copy).iterations < result.iterations
    with pytest.raises(ValueError, match="same arcs and demands"):
        poslp.solve(pose(network, demands.T), start=copy)


def test_a_start_over_an_arc_that_has_closed():
    start = solved(min_congestion(DIAMOND, {("s", "t"): 6}))
    problem = min_congestion([("s", "a", 3), ("a", "t", 0), *DIAMOND[2:]], {("s", "t"): 6})
    assert solved(problem, start=start).objective == pytest.approx(1.5, 1e-6)


@pytest.mark.parametrize("options", [{"exact": True}, {"integer": True}, {"method": "mwu"}, {"oracle": print}], ids=str)
def test_what_is_not_supported(options):
    with pytest.raises(ValueError, match="not supported with a flow problem"):
        poslp.solve(min_congestion(DIAMOND, {("s", "t"): 1}), **options)


@both_goals
def test_verify_looks_at_all_paths_and_at_each(pose):
    """The best over one path is a true bound for that path alone."""
    problem = pose(DIAMOND, {("s", "t"): 8})
    one_path = problem.with_paths(Paths(np.zeros(1, np.int32), np.array([0, 2]), np.array([0, 1], np.int32)))
    P, C = one_path.P.to_scipy(), one_path.C.to_scipy()
    alone = poslp.mixed(P, problem.p, C, problem.q) if pose is min_congestion else poslp.packing(P, problem.p)
    with pytest.raises(poslp.VerificationError, match="from 's' to 't' has a path that costs"):
        poslp.verify(problem, dataclasses.replace(poslp.solve(alone), problem=one_path))
    jump = problem.with_paths(Paths(np.zeros(1, np.int32), np.array([0, 2]), np.array([0, 3], np.int32)))
    with pytest.raises(poslp.VerificationError, match="is not a path"):
        poslp.verify(problem, dataclasses.replace(poslp.solve(alone), problem=jump))
    with pytest.raises(poslp.VerificationError, match="other right-hand sides"):
        poslp.verify(pose(DIAMOND, {("s", "t"): 9}), solved(problem))
