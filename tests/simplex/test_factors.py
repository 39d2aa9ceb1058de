"""Factors of a basis, against a direct product."""

import numpy as np
import pytest
from reference import columns_of, random_matrix

from poslp.simplex._eliminate import Meter
from poslp.simplex._factors import Factors

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (8, 3), (8, 30), (150, 150), (150, 120), (200, 400), (320, 600)])
@pytest.mark.parametrize("density", [0.02, 0.1, 0.6])
def test_the_basis_spans_the_wanted_columns_and_is_l_times_u(rows, columns, density, decades, rng):
    A = random_matrix(rng, rows, columns, density, decades).toarray()
    A[:, 2::3] = A[:, : columns // 3]  # so that columns depend on each other
    full, wanted = np.hstack([A, np.eye(rows)]), np.append(np.arange(columns), columns + np.arange(rows // 8))
    order, basis, L, U = Factors(rows, Meter(int)).of(columns_of(full), wanted, 1e-8)
    assert np.abs(L @ U - full[order][:, basis]).max() < 1e-9
    assert np.isin(basis, wanted).sum() == np.linalg.matrix_rank(full[:, wanted])
    assert np.linalg.matrix_rank(full[:, basis]) == rows
