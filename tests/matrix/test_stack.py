"""Two matrices as one, against the dense stack."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import dense_of

from poslp.arrays import spread_sample
from poslp.matrix.inputs import as_matrix
from poslp.matrix.stack import Stack
from poslp.parallel.work import Work

pytestmark = pytest.mark.kernel


@pytest.fixture(params=["plain", "ones", "ones over values", "values over ones", "twice", "with an extra column"])
def stacks(request, rng):
    kind, present = request.param, rng.random((2, 12, 30_000)) < 0.4
    present[:, 0] = True
    top, bottom = (each * (rng.uniform(1, 2, each.shape) if "values" in part else 1.0) for each, part in zip(
        present, [*kind.split(" over "), "values"], strict=False
    ))  # fmt: skip
    upper, lower = (as_matrix("A", A).charged_to(Work(3)) for A in (top, bottom))
    if kind == "plain":
        return Stack(None, lower), bottom
    if kind == "twice":
        return Stack(lower, lower), np.vstack([bottom, bottom])
    extra = rng.uniform(1, 2, 12) if "extra" in kind else None
    dense = np.vstack([top, bottom])
    return Stack(upper, lower, extra), dense if extra is None else np.column_stack([dense, np.append(extra, 0 * extra)])


def test_products(stacks, rng):
    A, dense = stacks
    y, x = (rng.normal(size=size) for size in dense.shape)
    assert (A.shape, A.nnz, A.unit) == (dense.shape, np.count_nonzero(dense), np.isin(dense, [0, 1]).all())
    assert_allclose(A.times(x), dense @ x, atol=1e-9)
    assert_allclose(A.earned(y), y @ dense, atol=1e-9)
    assert_array_equal(A.lengths(np.arange(len(x))), (dense != 0).sum(axis=0))


def test_parts(stacks, rng):
    A, dense = stacks
    rows, columns = np.flatnonzero(rng.random(len(dense)) < 0.5), rng.permutation(A.width)[:20_000]
    columns = np.append(columns, np.arange(A.width, A.shape[1]))
    assert_array_equal(dense_of(A.whole().columns), dense)
    assert_array_equal(dense_of(A.take(rows, columns).columns), dense[rows][:, columns])
    emptied = dense * np.isin(np.arange(len(dense)), rows)[:, None]
    assert_array_equal(dense_of(A.take(rows, columns, keep_numbers=True).columns), emptied[:, columns])


@pytest.mark.parametrize("cheapest", [0, 30], ids=["many enter", "none enters"])
def test_the_nearest_columns(stacks, cheapest, rng):
    A, dense = stacks
    y, weight = rng.uniform(0, 1, (2, len(dense)))
    cost, kept = rng.uniform(cheapest, 60, A.shape[1]), np.array([3, 77])
    nearness = ((y @ dense - cost) / (weight @ dense))[: A.width]
    columns = A.nearest(y, cost, weight, 0.02, kept)
    found = np.setdiff1d(columns, [*kept, A.width])
    assert_array_equal(columns, np.union1d(found, [*kept, *range(A.width, A.shape[1])]))
    assert nearness[found].min() >= np.delete(nearness, columns[columns < A.width]).max() - 1e-12
    assert len(found) == pytest.approx(max(0.02 * A.width, (nearness > 0).sum()), rel=0.3)


@pytest.mark.parametrize("period", [2, 10, 100, 101])
def test_a_sample_does_not_keep_time_with_a_grid(period):
    some = spread_sample(1_000_000, 10_001)
    assert (np.diff(some) > 0).all()
    assert some[-1] < 1_000_000
    assert np.bincount(some % period) == pytest.approx(len(some) / period, rel=0.3)
