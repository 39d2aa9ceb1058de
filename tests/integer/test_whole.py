"""What `integer` promises: feasible at any stop, nothing spare, an honest bound, and graphs by their labels."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from promises import bits, both_ways, every_method
from reference import random_matrix
from scipy import optimize, sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

import poslp
from poslp import graphs

TRIANGLE = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])


def solved(problem, eps=1e-6, **options):
    result = poslp.solve(problem, eps, **{"integer": True} | options)
    poslp.verify(problem, result)
    return result


@pytest.fixture(scope="module")
def hard():
    """Its LP's bound is far from any whole point, and its tree takes a while."""
    rng = np.random.default_rng(0)
    return random_matrix(rng, 300, 500, 0.03), rng.integers(1, 4, 300), rng.integers(1, 30, 500)


@both_ways
@pytest.mark.parametrize("passes", [0, 5000])
def test_a_point_has_nothing_spare(build, passes, hard):
    A, b, c = hard
    result = solved(build(A, b, c), max_passes=passes)
    way, dense = 1 if build is poslp.packing else -1, A.toarray()
    room = way * (b - dense @ result.x)
    assert (result.status, result.violation, room.min() >= 0) == ("pass_limit", 0, True)
    assert (dense > room[:, None]).any(axis=0)[(result.x > 0) | (way > 0)].all()


@pytest.mark.kernel
@both_ways
def test_the_search_improves_on_rounding_with_the_same_bits_each_time(build, hard):
    first, second = (solved(build(*hard), max_passes=30_000, threads=3, seed=4) for _ in range(2))
    assert bits(first) == bits(second)
    assert first.gap < 0.7 * first.history[0].gap
    again = solved(build(*hard), max_passes=0, start=pickle.loads(pickle.dumps(first)))
    assert again.objective == first.objective


@every_method
def test_the_bound_is_rounded_inwards_only_where_values_are_whole(method):
    assert (solved(poslp.covering(TRIANGLE), 0.01, method=method).bound, solved(poslp.packing(TRIANGLE)).bound) == (
        2,
        1,
    )
    result = solved(poslp.covering(TRIANGLE, c=1.5), 0.01, method=method)
    assert (result.status, result.objective, result.bound) == ("solved", 3, pytest.approx(3))


def test_what_is_unproved_is_said_plainly():
    result = solved(poslp.covering(TRIANGLE, c=np.pi), max_passes=0)
    assert (result.status, "best whole-number answer found" in repr(result)) == ("pass_limit", True)
    result = solved(poslp.mixed(TRIANGLE, 1, TRIANGLE, 1, minimize=1), max_passes=0)
    assert (result.violation > 0, "no whole-number point was found" in repr(result)) == (True, True)


def test_infeasible_and_unbounded():
    assert solved(poslp.covering(TRIANGLE, 3, upper=1)).status == "infeasible"
    assert "no whole number within" in repr(solved(poslp.covering([[1]], lower=0.2, upper=0.7, b=0)))
    assert "not in whole numbers" in repr(solved(poslp.mixed(TRIANGLE, 1, TRIANGLE, 1, minimize=1)))
    assert solved(poslp.mixed([[2, 0]], 3, [[2, 0]], 1, maximize=1)).status == "unbounded"
    assert solved(poslp.mixed([[2, 0]], 1, [[2, 0]], 1, maximize=1)).status == "infeasible"


def test_whole_data_hold_exactly_however_large():
    assert solved(poslp.packing([[1e12 + 1]], 3e12)).x.tolist() == [2]
    assert solved(poslp.covering([[1e12 - 1]], 3e12)).x.tolist() == [4]


def test_verify_checks_what_is_whole():
    problem = poslp.covering(TRIANGLE)
    result = solved(problem)
    for change, message in (
        ({"x": np.full(3, 0.5), "objective": 1.5}, "whole-number point"),
        ({"x": np.array([1.0, 0, 0]), "objective": 1.0}, "whole-number point"),
        ({"bound": 3.0}, "bound is given as 3"),
        ({"_integer": None}, "bound is given as 2"),
    ):
        with pytest.raises(poslp.VerificationError, match=message):
            poslp.verify(problem, replace(result, **change))


@pytest.mark.parametrize("mask", [[True], [0, 1, 2], "all", 0.5, [[1, 1, 1]]])
def test_a_bad_mask(mask):
    with pytest.raises(ValueError, match="integer must be True, False, or a mask"):
        poslp.solve(poslp.covering(TRIANGLE), integer=mask)


@pytest.mark.parametrize(
    ("build", "optimum"), [("matching", 5), ("vertex_cover", 6), ("independent_set", 4), ("dominating_set", 3)]
)
def test_the_petersen_graph_by_its_labels(build, optimum):
    edges = [(f"{ring}{k}", f"{ring}{(k + step) % 5}") for k in range(5) for ring, step in (("out", 1), ("in", 2))]
    problem = getattr(graphs, build)(edges + [(f"out{k}", f"in{k}") for k in range(5)])
    taken = [name for name, value in zip(problem.column_names, solved(problem).x, strict=True) if value == 1]
    assert len(taken) == optimum


@pytest.mark.kernel
@pytest.mark.parametrize("degree", [1.5, 3, 6])
def test_a_bipartite_matching_is_augmented_to_the_maximum(degree, rng):
    B = sparse.csr_array(rng.random((1500, 1600)) < degree / 1500)
    graph, largest = sparse.bmat([[None, B], [B.T, None]]), (maximum_bipartite_matching(B) >= 0).sum()
    result = solved(graphs.matching(graph))
    assert (result.status, result.objective, result.bound) == ("solved", largest, largest)
    assert solved(graphs.vertex_cover(graph)).objective == largest


def test_weighted_bipartite_problems_reach_their_optimum(rng):
    n, cost = 150, rng.integers(1, 20, (150, 150))
    A = sparse.vstack([sparse.kron(sparse.eye(n), np.ones((1, n))), sparse.kron(np.ones((1, n)), sparse.eye(n))])
    least, most = (cost[optimize.linear_sum_assignment(cost, maximize)].sum() for maximize in (False, True))
    assert solved(poslp.packing(A, 1, cost.ravel())).objective == most
    result = solved(poslp.mixed(A, 3, A, 3, minimize=cost.ravel()))
    assert (result.status, result.objective) == ("solved", 3 * least)


def test_a_dive_finds_a_large_partition_and_an_even_load(rng):
    planted = np.eye(80)[rng.permutation(160) // 2]
    A = np.hstack([planted, rng.random((160, 500)) < 0.012])
    problem = poslp.mixed(A, 1, A, 1, minimize=A.sum(axis=0) * rng.uniform(1, 2, 580) + 1)
    result = solved(problem)
    assert (A @ result.x == 1).all()
    assert result.objective < problem.c[:80].sum()
    option = np.arange(900)
    load = sparse.csr_array((rng.integers(1, 9, 900), (rng.integers(12, size=900), option)))
    result = solved(poslp.mixed(load, 1, sparse.csr_array((np.ones(900), (option // 3, option))), 1), 0.04)
    assert result.status == "solved"


@pytest.mark.parametrize(("name", "optimum"), [("cover/scp41.txt", 429), ("cover/rail516.txt.gz", 182)])
def test_public_files(data, name, optimum):
    result = solved(poslp.read(data / name))
    assert (result.status, result.objective) == ("solved", optimum)
