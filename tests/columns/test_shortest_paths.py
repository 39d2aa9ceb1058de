"""Both kernels for shortest paths, against SciPy's."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from poslp.network.model import Network
from poslp.network.shortest import ShortestPaths
from poslp.parallel.work import Work

pytestmark = pytest.mark.kernel


def check(ends, prices, directed, pairs, threads):
    """Returns whether passes would be tried again."""
    nodes = int(max(ends.max(), pairs.max())) + 1
    network = Network(range(nodes), ends, np.ones(len(ends)), directed, pairs, np.ones(len(pairs)))
    expected = dijkstra(sparse.csr_matrix((prices, tuple(ends.T.astype(np.int32))), (nodes, nodes)), directed)
    shortest, seen = ShortestPaths(network, Work(threads)), []
    for forest in shortest.forests(prices):
        assert np.array_equal(forest.distance, expected[tuple(pairs[forest.demands].T)])
        paths = shortest.trace(forest, np.ones(len(forest.demands), bool))
        assert network.first_broken(paths) is None
        costs = paths.columns(len(ends)).dots(prices, 1)
        assert costs == pytest.approx(forest.distance[np.isfinite(forest.distance)], rel=1e-12, abs=0)
        seen += forest.demands.tolist()
    assert sorted(seen) == list(range(len(pairs)))
    return shortest._in_passes


def distinct_pairs(rng, nodes, count):
    u, v = np.triu_indices(nodes, 1)
    return rng.permuted(np.column_stack([u, v])[rng.permutation(len(u))[:count]], axis=1)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", ["spread", "equal", "free", "swamped"])
@pytest.mark.parametrize(("nodes", "demands"), [(2, 1), (40, 3), (23, 100), (150, 900)])
def test_random_networks(rng, nodes, demands, kind, directed, threads):
    ends = distinct_pairs(rng, nodes, 2 * nodes)
    draws = rng.random(len(ends))
    prices = {"spread": draws, "equal": 1 + 0 * draws, "free": draws * (draws > 0.6), "swamped": 1e40**draws}[kind]
    assert check(ends, prices, directed, distinct_pairs(rng, nodes, demands), threads) == (demands > 3)


def test_passes_give_way_where_they_do_not_settle(rng):
    """The cheap way is a chain in no order, and the dear arcs of a star hide that from the passes."""
    chain = 1 + rng.permutation(600)
    ends = np.vstack([np.column_stack([0 * chain, np.sort(chain)]), np.column_stack([chain[:-1], chain[1:]])])
    prices = np.append(np.full(600, 1e4), np.ones(599))
    assert not check(ends, prices, False, np.column_stack([chain[:8], chain[-8:]]), 1)
