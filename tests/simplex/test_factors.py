"""Factors of a basis, against a direct product."""

import numpy as np
import pytest
from reference import columns_of, dense_of, random_matrix

from poslp.simplex._eliminate import Meter
from poslp.simplex.factors import factor

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (8, 3), (8, 30), (150, 150), (150, 120), (200, 400)])
@pytest.mark.parametrize("density", [0.02, 0.1, 0.6])
def test_the_basis_spans_the_wanted_columns_and_is_l_times_u(rows, columns, density, decades, rng):
    A = random_matrix(rng, rows, columns, density, decades).toarray()
    A[:, 2::3] = A[:, : columns // 3]  # so that columns depend on each other
    whole, wanted = np.hstack([A, np.eye(rows)]), np.append(np.arange(columns), columns + np.arange(rows // 8))
    factors = factor(columns_of(whole), wanted, Meter(int), 1e-8)
    L, U, top = map(dense_of, factors.by_columns)
    assert all(np.array_equal(dense_of(a), dense_of(b).T) for a, b in zip(*factors[2:4], strict=True))
    L, U, first = L + np.eye(rows), U + top + np.diag(factors.diagonal), rows - len(factors.block)
    L[first:, first:] += np.tril(factors.block, -1)
    U[first:, first:] = np.triu(factors.block)
    assert np.abs(L @ U - whole[factors.rows][:, factors.basis]).max() < 1e-9
    assert np.isin(factors.basis, wanted).sum() == np.linalg.matrix_rank(whole[:, wanted])
    assert np.linalg.matrix_rank(whole[:, factors.basis]) == rows
