"""Short rows that force a column: the reduced LP has the same optimum, and its answer is one of the whole LP."""

import numpy as np
import pytest
from reference import assert_solves, highs_optimum
from scipy import sparse

import poslp
from poslp.parallel.work import Work
from poslp.presolve import Presolved, forced
from poslp.presolve.shift import Shifted

pytestmark = pytest.mark.kernel


def reduced(problem):
    return Presolved(Shifted(problem, Work()), reduce=True)


def with_short_rows(rng, valued):
    rows, columns = 60, 50
    owner = np.repeat(np.arange(rows), rng.choice([1, 2, 2, 2, 3, 3, 8], rows))
    other = np.append((columns * rng.random(len(owner)) ** 2).astype(int), np.arange(columns))
    owner = np.append(owner, rng.integers(rows // 4, size=columns))
    A = sparse.csr_array((np.ones(len(owner)), (owner, other)), (rows, columns))
    A.data[:] = rng.choice([0.5, 1, 2], A.nnz) if valued else 1
    return A, *(rng.choice([1.0, 1, 2, 3], size) if valued else np.ones(size) for size in A.shape)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_kept_both_ways_round(seed, monkeypatch):
    for name, value in (("_FEWEST", 0), ("_MOST_LEFT", 1)):
        monkeypatch.setattr(forced, name, value)
    A, b, c = with_short_rows(np.random.default_rng(seed), seed % 2)
    optimum = highs_optimum(poslp.covering(A, b, c))
    for problem in (poslp.covering(A, b, c), poslp.packing(A.T, c, b)):
        assert reduced(problem).lp.nnz < A.nnz
        assert_solves(problem, 1e-7, optimum, start=assert_solves(problem, 1e-2, optimum))


def comb(teeth):
    """A ring with a leaf on each node."""
    ring = np.arange(teeth)
    return np.concatenate([np.column_stack([ring, np.roll(ring, 1)]), np.column_stack([ring, ring + teeth])])


@pytest.mark.parametrize("build", ["dominating_set", "vertex_cover", "matching"])
def test_a_graph_whose_leaves_settle_everything(build):
    assert assert_solves(getattr(poslp.graphs, build)(comb(2000)), 1e-9, 2000).iterations == 0


def test_a_bound_that_binds_is_not_overruled():
    A = poslp.graphs.dominating_set(comb(2000)).C.to_scipy()
    cost = np.repeat([1, 3], 2000)
    assert_solves(poslp.covering(A, 1, cost, upper=0.5), 1e-3, 2000 * (0.5 * 1 + 0.5 * 3))


def test_a_hub_that_every_row_forces_further_is_read_only_a_few_times():
    leaves = 5000
    A = sparse.hstack([np.ones((leaves, 1)), sparse.eye(leaves)])
    result = assert_solves(poslp.covering(A, 1.0 + np.arange(leaves)), 1e-2, leaves)
    assert result.passes < 500


def test_the_thesis_methods_get_the_whole_problem():
    assert assert_solves(poslp.graphs.dominating_set(comb(1000)), 0.2, 1000, method="coordinate").iterations > 0
