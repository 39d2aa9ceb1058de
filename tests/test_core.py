"""The kernels of storage, layout and repair, against a direct recomputation."""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import random_matrix
from scipy import sparse

from poslp import _core
from poslp._core import Columns, Invariants
from poslp.matrix import Matrix, Work, _layout
from poslp.proof import _moves

pytestmark = pytest.mark.kernel
any_shards = pytest.mark.parametrize("shards", [1, 2, 3, 7])


def columns_of(dense):
    A = sparse.csc_array(dense)
    return Columns(A.shape[0], A.indptr.astype(np.int64), A.indices, None if (A.data == 1).all() else A.data)


def dense_of(columns):
    value = np.ones(columns.nnz) if columns.value is None else columns.value
    return sparse.csc_array((value, columns.index, columns.start), shape=columns.shape).toarray()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[0, 2], ids=["ones", "valued"])
def decades(request):
    return request.param


@pytest.fixture(params=[(0, 0), (0, 3), (3, 0), (1, 1), (1, 40), (40, 1), (6, 200), (37, 29)], ids=str)
def dense(request, decades, rng):
    """With empty columns, the first and last among them, and columns of every short length."""
    shape = request.param
    present = rng.random(shape) < 1.5 * rng.random(shape[1])
    if shape[1] > 3:
        present[:, [0, 2, -1]] = False
    return (present | (shape == (1, 1))) * 10 ** (decades * rng.uniform(-0.5, 0.5, shape))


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


@any_shards
def test_transpose(dense, shards):
    flipped, expected = _layout.transpose(columns_of(dense), shards), columns_of(dense.T)
    assert_array_equal(dense_of(flipped), dense.T)
    assert_array_equal(flipped.index, expected.index)
    assert (flipped.value is None) == (expected.value is None)


@any_shards
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_take(dense, shards, share, rng):
    rows, columns = (rng.permutation(size)[: round(share * size)] for size in dense.shape)
    A, new_row = columns_of(dense), np.full(len(dense), -1, np.int32)
    new_row[rows] = np.arange(len(rows))
    assert_array_equal(dense_of(_layout.take(A, columns, new_row, len(rows), shards)), dense[rows][:, columns])
    assert_array_equal(dense_of(_layout.take(A, columns, None, len(dense), shards)), dense[:, columns])


@any_shards
@pytest.mark.parametrize("width", [np.int32, np.int64])
def test_copy_indices_sees_a_fault_at_any_place(shards, width):
    start, index = np.array([0, 0, 3, 3, 4, 9, 9]), np.array([1, 3, 5, 2, 0, 1, 2, 4, 5], width)
    for at in range(len(index)):
        for value in (-1, *range(7), np.iinfo(width).min, np.iinfo(width).max):
            changed = index.copy()
            changed[at] = value
            copy, in_range, ordered = _layout.copy_indices(start, changed, 6, shards)
            assert in_range == (0 <= value < 6)
            if in_range:
                parts = np.split(changed, start[1:-1])
                assert copy.tolist() == changed.tolist()
                assert ordered == all((np.diff(part) > 0).all() for part in parts)
                repeats = any(len(set(part)) < len(part) for part in parts)
                assert _layout.has_duplicates(Columns(6, start, copy, None)) == repeats


@any_shards
@pytest.mark.parametrize("value", [1, np.nextafter(1, 2), 5e-324, 0, -1, np.inf, np.nan])
def test_value_checks_see_any_place(shards, value):
    for at in (0, 1023, 1024, 1249, 1250, 2499):
        values = np.ones(2500)
        values[at] = value
        copy, positive = _layout.copy_values(values, shards)
        assert_array_equal(copy, values)
        assert positive == (0 < value < np.inf)
        assert _layout.all_ones(values, shards) == (value == 1)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
def test_a_matrix_reads_the_same_from_either_layout(dense, form, rng):
    A = Matrix.from_scipy(form(dense), Work())
    y, x = (rng.random(size) for size in dense.shape)
    rows, columns = np.flatnonzero(y < 0.6), np.flatnonzero(x < 0.6)
    for _ in ("with one layout", "with both"):
        assert_allclose(A.times(x), dense @ x)
        assert_allclose(A.T.times(y), dense.T @ y)
        assert_array_equal(A.take(rows, columns).to_scipy().toarray(), dense[rows][:, columns])
        assert_allclose(A.scaled(y, x).to_scipy().toarray(), y[:, None] * dense * x)
        assert_array_equal(dense_of(A.columns), dense_of(A.rows).T)
    before = A.work.entries
    A.times(x)
    assert A.work.entries - before == np.count_nonzero(dense)


@pytest.fixture(params=list(itertools.product(range(3), ["free", "bounded"])), ids=str)
def scene(request, decades):
    """A matrix, a point, limits that the point meets about half of, and upper bounds or None."""
    seed, bounds = request.param
    rng = np.random.default_rng(seed)
    A, x = random_matrix(rng, 15, 20, 0.2 + 0.2 * seed, decades).toarray(), rng.random(20)
    return A, x, A @ x * rng.uniform(0.5, 1.5, 15), 1.6 * x if bounds == "bounded" else None


def test_shrink(scene):
    A, x, capacity, _ = scene
    expected = x.copy()
    for row, limit in zip(A, capacity, strict=True):
        expected[row > 0] *= min(1, limit / (row @ expected))
    assert _moves.shrink(columns_of(A.T), x, A @ x, capacity, np.ones(20), None) > 0
    assert_allclose(x, expected, rtol=1e-12)


def test_grow(scene):
    A, x, need, upper = scene
    need[0], expected = 9 * need[0], x.copy()
    for row, limit in zip(A, need, strict=True):
        if 1 < (factor := limit / (row @ expected)) <= 2:
            expected = np.clip(np.where(row > 0, factor, 1) * expected, 0, upper)
    _moves.grow(columns_of(A.T), x, A @ x, need, upper)
    assert_allclose(x, expected, rtol=1e-12)


def test_fill(scene):
    A, x, limit, upper = scene
    load, gain, expected = A @ x, np.arange(20.0) % 3, x.copy()
    capacity = load + 0.2 * limit
    for i in np.flatnonzero(gain):
        used = A[:, i] > 0
        expected[i] += ((capacity - A @ expected)[used] / A[used, i]).min()
        expected = np.clip(expected, 0, upper)
    _moves.fill(columns_of(A), x, load, capacity, gain, upper)
    assert_allclose(x, expected, atol=1e-10)
    assert_allclose(load, A @ x, rtol=1e-12)


def test_trim(scene):
    A, x, limit, _ = scene
    cover, need, expected = A @ x, limit / 2, x.copy()
    for i, used in enumerate(A.T > 0):
        expected[i] -= ((A @ expected - need)[used] / A[used, i]).min(initial=expected[i])
    _moves.trim(columns_of(A), x, cover, need)
    assert_allclose(x, expected, atol=1e-10)
    assert_allclose(cover, A @ x, atol=1e-10)


def top_up(A, x, need, score, upper=None, price=None):
    cover = A @ x
    _moves.top_up(columns_of(A), columns_of(A.T), x, cover, need, 1 - 1e-13, score, score, upper, price)
    assert_allclose(cover, A @ x, rtol=1e-12)
    return x


def test_top_up_meets_every_constraint_within_the_bounds(scene, rng):
    A, x, need, upper = scene
    raised = top_up(A, x.copy(), need, rng.uniform(1, 2, 20), upper)
    assert (A @ raised >= need * (1 - 1e-12)).all()
    assert_array_equal(raised, np.clip(raised, x, upper))


def test_top_up_takes_the_cheapest_and_spreads_over_many():
    A, score = np.array([[1.0, 4, 2]]), np.array([1.0, 2, 3])
    assert_allclose(top_up(A, np.zeros(3), np.array([8.0]), score), [0, 2, 0])
    assert_allclose(top_up(A, np.zeros(3), np.array([4.5]), score, np.ones(3)), [0.5, 1, 0])
    assert_allclose(top_up(A, np.zeros(3), np.array([9.0]), score, np.ones(3)), [1, 1, 1])
    assert top_up(np.ones((1, 50)), np.zeros(50), np.array([30.0]), np.ones(50), np.ones(50)).sum() == pytest.approx(30)


@pytest.mark.parametrize(("price", "shrunk", "raised"), [(0.5, 2, 0), (1.5, 1, 1)])
def test_a_constraint_stays_violated_where_its_price_is_the_cheaper_way(price, shrunk, raised):
    A, one, x = np.ones((1, 1)), np.ones(1), np.array([2.0])
    _moves.shrink(columns_of(A), x, A @ x, one, one, price * one)
    assert x == shrunk
    assert top_up(A, np.zeros(1), one, one, price=price * one) == raised
