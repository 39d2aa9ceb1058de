"""Each check of a result with columns on demand: those of an oracle, and the paths of a network."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from forged import accepts, claim, rejects

import poslp
from poslp.network.model import FlowProblem, Network, Paths
from poslp.result import Status
from poslp.verify import columns


def oracle(size, cost):
    return lambda dual: ([size], cost)


def flow(in_full, directed=True):
    """Two routes from node 0 to node 2: over node 1, and direct. One more arc leads back."""
    ends, capacity = np.array([[0, 1], [1, 2], [0, 2], [3, 0]]), np.array([1.0, 1, 1, 1])
    return FlowProblem.of(Network(range(4), ends, capacity, directed, np.array([[0, 2]]), np.array([4.0])), in_full)


def routed(problem, *routes):
    start, arcs = np.cumsum([0, *map(len, routes)]), np.concatenate(routes).astype(np.int32)
    return problem.with_paths(Paths(np.zeros(len(routes), np.int32), start, arcs))


def best_flow(problem):
    x, dual = ([2, 2], [0.5, 0.5, 1, 0, 1 - 1e-14]) if problem.in_full else ([1, 1], [0.5, 0.5 + 1e-14, 1, 0, 0])
    return claim("solved", x, dual, 2, 2, problem=routed(problem, [0, 1], [2]))


@pytest.mark.parametrize(("build", "better"), [(poslp.packing, inf), (poslp.covering, 0)])
def test_the_oracle_has_no_column_that_beats_the_dual(build, better):
    problem, result = build([[2]], 4, 6), claim("solved", [2], [3], 12, 12)
    accepts(problem, result, oracle(4, 12))
    rejects(problem, result, "oracle's column 0", oracle(4, np.nextafter(12, better)))
    rejects(problem, result, "oracle's column 1", lambda dual: ([[4, 4]], [12, np.nextafter(12, better)]))
    rejects(problem, result, "columns on demand cannot", oracle(4, 12), _integer=[True])


def test_the_oracles_column_is_priced_to_the_last_bit():
    below = 1 - 2.0**-53
    rejects(poslp.covering([[1]]), claim("solved", [1], [below], 1, 1), "oracle's column", oracle(below, 1 - 2.0**-52))


def test_a_refutation_holds_for_the_oracles_columns_at_any_cost():
    problem, proof = poslp.covering([[1]], 4, upper=1), claim("infeasible", [0], [1], inf, inf)
    accepts(problem, proof, oracle(0, 5))
    for cost in (0, 5):
        rejects(problem, proof, "oracle's column 0", oracle(1e-9, cost))
    accepts(poslp.packing([[1]], lower=2), proof, oracle(1, 5))


def test_no_bound_and_a_ray_claim_nothing_of_other_columns():
    accepts(poslp.packing([[1]]), claim("stopped", [1], [0], 1, inf, inf), oracle(1, 5))
    accepts(poslp.packing([[1, 0]]), claim("unbounded", [0, 1], [0]), oracle(1, 5))


def test_the_kept_problem_is_the_callers_with_more_columns():
    problem, kept, ask = poslp.covering([[1]], 4, 3), poslp.covering([[1, 2]], 4, [3, 2]), oracle(2, 2)
    result = claim("solved", [0, 2], [1], 4, 4, problem=kept)
    accepts(problem, result, ask)
    rejects(problem, result, "pass that as oracle")
    rejects(problem, result, "columns on demand cannot", _integer=[True, True])
    rejects(problem, result, "same kind", ask, problem="text")
    for message, changes in (
        ("same kind", {"sense": "max"}),
        ("same kind", {"kind": "mixed"}),
        ("other right-hand sides", {"q": np.array([3.0])}),
        ("another constant", {"offset": 1.0}),
        ("another constant", {"sign": -1.0}),
        ("bounds on a column", {"lower": np.array([0, 1.0])}),
        ("bounds on a column", {"upper": np.array([inf, 9])}),
        ("does not begin", {"c": np.array([4.0, 2])}),
    ):
        rejects(problem, result, message, ask, problem=replace(kept, **changes))
    rejects(poslp.packing([[1]], 4), result, "other right-hand sides", ask, problem=poslp.packing([[1, 2]], 5))
    for other in (poslp.mixed([[1]], 1, [[1]], 1), flow(False)):
        with pytest.raises(ValueError, match="oracle is for"):
            accepts(other, result, ask)
    for other, asked in ((problem, ask), (flow(False), None)):
        with pytest.raises(ValueError, match="comm is not supported"):
            columns.kept_problem(other, result, asked, has_comm=True)


@pytest.mark.parametrize("in_full", [True, False])
def test_every_column_is_a_path_for_its_demand(in_full):
    problem = flow(in_full)
    result = best_flow(problem)
    accepts(problem, result)
    for wrong in ([0], [1], [1, 0], [0, 2], [3, 2], [2, 1], [2, 1, 1]):
        rejects(problem, result, "column 1 is not a path", problem=routed(problem, [2], wrong))
    rejects(problem, result, "not one unit", problem=routed(problem, [2], []))
    rejects(problem, result, "columns on demand cannot", _integer=[True, True], problem=None)
    kept = result.problem
    rejects(problem, result, "bounds on a column", problem=replace(kept, upper=np.array([9, inf])))
    rejects(problem, result, "bounds on a column", problem=replace(kept, lower=np.array([0, 1.0])))
    rejects(problem, result, "not one unit", problem=replace(kept, c=kept.c + np.arange(2)))
    rejects(
        problem, result, "not one unit", problem=replace(kept, P=poslp.packing(kept.P.to_scipy().toarray() / [1, 2]).P)
    )


def test_an_edge_may_be_walked_backwards_but_an_arc_may_not():
    for directed, message in ((True, "not a path"), (False, "x violates")):
        problem = flow(False, directed)
        rejects(problem, best_flow(problem), message, problem=routed(problem, [0, 1], [2, 1, 1]))
    problem = flow(False, directed=False)
    rejects(problem, best_flow(problem), "not a path", problem=routed(problem, [2], [1, 1]))


def test_a_column_serves_one_demand_by_one_unit():
    problem = flow(True)
    result = best_flow(problem)
    for served in ([[1, 2]], [[1, 0]]):
        rejects(problem, result, "not one unit", problem=replace(result.problem, C=poslp.covering(served).C))
    problem = flow(False)
    result, unserved = best_flow(problem), poslp.packing([[1, 0], [1, 0], [0, 1], [0, 1], [1, 0]]).P
    rejects(problem, result, "exactly one demand", problem=replace(result.problem, P=unserved))
    problem = FlowProblem.of(replace(problem.network, pairs=np.array([[0, 1], [0, 2]]), amount=np.ones(2)), False)
    twice = replace(routed(problem, [2]), P=poslp.packing([[0], [0], [1], [0], [1], [1]]).P)
    rejects(problem, result, "exactly one demand", problem=twice)


def test_no_path_may_be_cheaper_than_its_demands_price():
    problem = flow(True)
    direct = claim("solved", [4], [0, 0, 1, 0, 1], 4, 4, problem=routed(problem, [2]))
    rejects(problem, direct, "has a path that costs 0")
    nearly = {"status": Status.stopped, "bound": 2, "gap": 1}
    rejects(problem, direct, "has a path that costs", dual=[0.5, 0.5 - 2.0**-54, 1, 0, 1], **nearly)
    problem = flow(False)
    direct = claim("solved", [1], [0, 0, 1, 0, 0], 1, 1, problem=routed(problem, [2]))
    rejects(problem, direct, "has a path that costs 0")
    priced = {"status": Status.stopped, "bound": 2.5, "gap": 1.5}
    accepts(problem, direct, dual=[0.75, 0, 0.75, 0, 0.25], **priced)
    rejects(problem, direct, "has a path that costs", dual=[0.75 - 2.0**-53, 0, 0.75, 0, 0.25], **priced)
    just = {"status": Status.stopped, "bound": 2, "gap": 1}
    rejects(problem, direct, "has a path that costs", dual=[1 - 2.0**-53, 0, 1, 0, 0.9 * 2.0**-53], **just)


def test_a_long_path_does_not_hide_in_its_rounding():
    ends = np.array([[0, 21], *((node, node + 1) for node in range(21))])
    problem = FlowProblem.of(Network(range(22), ends, np.ones(22), True, ends[:1], np.ones(1)), True)
    dual = [2, 1, *[1.001 * 2.0**-53] * 20, 1 + 11 * 2.0**-52]  # each sum along the path is rounded up
    rejects(problem, claim("stopped", [1], dual, 1, 1 / 3, 2, problem=routed(problem, [0])), "has a path that costs")


def test_a_demand_is_cut_off_only_if_it_has_no_route(monkeypatch):
    monkeypatch.setattr(columns, "_DISTANCES_AT_ONCE", 0)
    for directed in (True, False):
        network = replace(flow(True, directed).network, pairs=np.array([[0, 2], [2, 0]]), amount=np.ones(2))
        problem = FlowProblem.of(network, True)
        rejects(problem, claim("infeasible", [], [0, 0, 0, 0, 1, 0], inf, inf), "from 0 to 2 has a path")
        proof = claim("infeasible", [], [0, 0, 0, 0, 0, 1], inf, inf)
        if directed:
            accepts(problem, proof)
        else:
            rejects(problem, proof, "from 2 to 0 has a path")
