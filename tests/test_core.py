"""The kernels of storage, products and invariants, against a direct recomputation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import columns_of, dense_of, random_matrix

from poslp import _core
from poslp._core import Columns, Invariants

pytestmark = pytest.mark.kernel
any_shards = pytest.mark.parametrize("shards", [1, 2, 3, 7])


@any_shards
def test_products(dense, shards, rng):
    A, y = columns_of(dense), rng.uniform(0.1, 1, dense.shape[0])
    x = rng.random(dense.shape[1]) * (rng.random(dense.shape[1]) < 0.7)
    assert_allclose(A.dots(y, shards), dense.T @ y, rtol=1e-13)
    assert_array_equal(A.dots(y, shards), A.dots(y, 1))
    product, read = A.combine(x, shards)
    assert_allclose(product, dense @ x, rtol=1e-13)
    assert read == np.count_nonzero(dense[:, x != 0])
    least, largest = A.extremes(y, shards)
    assert_array_equal(least, (dense * y[:, None]).min(axis=0, initial=np.inf, where=dense > 0))
    assert_array_equal(largest, (dense * y[:, None]).max(axis=0, initial=0))
    assert_array_equal(A.peaks(x - 0.5, shards), (dense * (x - 0.5)).max(axis=1, initial=-np.inf, where=dense > 0))


def test_offsets_beyond_32_bits():
    """Only the offsets are read here, so no entries need exist."""
    assert Columns(5, np.array([0, 2**31, 2**33]), np.zeros(1, np.int32), None).nnz == 2**33


def test_columns_pickle(dense):
    assert_array_equal(dense_of(pickle.loads(pickle.dumps(columns_of(dense)))), dense)


@pytest.mark.parametrize("length", [0, 1, 255, 256, 257, 1000])
def test_inner(length, rng):
    a, b = rng.random((2, length))
    assert _core.inner(a, b) == pytest.approx(a @ b, rel=1e-13)
    assert _core.inner(np.append(a, 0), np.append(b, np.inf)) == pytest.approx(a @ b, rel=1e-13)


@pytest.mark.parametrize("fold_every", [7, 1000])
def test_invariants_follow_the_plain_recurrence(decades, fold_every, rng):
    dense = random_matrix(rng, 9, 12, decades=decades).toarray()
    A, state, z = columns_of(dense), Invariants(12, 9), rng.random(12)
    y = z.copy()
    state.restart(z, dense @ z)
    for step in range(1, 200):
        i, tau, (dz, dy) = rng.integers(12), rng.uniform(0, 0.05), rng.normal(size=2)
        state.step(A, i, tau, dz, dy)
        y = tau * z + (1 - tau) * y
        y[i] += dy
        z[i] += dz
        if step % fold_every == 0:
            state.fold()
        assert_allclose(np.append(state.z, state.point()), np.append(z, y), atol=1e-10)
        assert_allclose(state.activity(), dense @ y, atol=1e-10)
    assert_allclose(state.products, dense @ np.column_stack([z, state.residual]), atol=1e-10)
