"""The kernels that copy and transpose, against a direct recomputation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import columns_of, dense_of
from scipy import sparse

from poslp._core import Columns
from poslp.matrix import Matrix, _layout
from poslp.parallel.work import Work

pytestmark = pytest.mark.kernel
any_shards = pytest.mark.parametrize("shards", [1, 2, 3, 7])


@any_shards
def test_transpose(dense, shards):
    flipped, expected = _layout.transpose(columns_of(dense), shards), columns_of(dense.T)
    assert_array_equal(dense_of(flipped), dense.T)
    assert_array_equal(flipped.index, expected.index)
    assert (flipped.value is None) == (expected.value is None)


@any_shards
@pytest.mark.parametrize("valued", [False, True])
@pytest.mark.parametrize("is_sorted", [True, False], ids=["in bands", "unsorted"])
def test_transpose_of_long_columns(shards, valued, is_sorted, rng):
    A = sparse.csc_array(rng.uniform(1, 2, (100_000, 9)) * (rng.random((100_000, 9)) < np.arange(9) / 8))
    order = np.arange(A.nnz)
    if not is_sorted:
        order[-2:] = order[:-3:-1].copy()
    given = Columns(A.shape[0], A.indptr.astype(np.int64), A.indices[order], A.data[order] if valued else None)
    flipped, expected = _layout.transpose(given, shards), A.tocsr()
    assert_array_equal(flipped.start, expected.indptr)
    assert_array_equal(flipped.index, expected.indices)
    assert_array_equal(flipped.value, expected.data if valued else None)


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
    before = A.work.global_entries()
    A.times(x)
    assert A.work.global_entries() - before == np.count_nonzero(dense)


@pytest.mark.parametrize("rows", [None, np.array([0, 3, 4, 9])])
@pytest.mark.parametrize("columns", [None, np.array([1, 2, 7])])
@pytest.mark.parametrize("by_rows", [False, True])
def test_a_part_is_taken_both_ways_with_no_transposition(rows, columns, by_rows, rng):
    dense = rng.random((10, 8)) * (rng.random((10, 8)) < 0.5)
    A = Matrix.from_scipy((sparse.csr_array if by_rows else sparse.csc_array)(dense))
    A.lay_out()
    part = A.take_both_ways(rows, columns)
    expected = dense[slice(None) if rows is None else rows][:, slice(None) if columns is None else columns]
    assert part.has_columns and part.T.has_columns
    assert_array_equal(dense_of(part.columns), expected)
    assert_array_equal(dense_of(part.rows), expected.T)
