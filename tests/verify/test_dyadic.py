"""The verifier's exact arithmetic agrees with `Fraction`, also across batches."""

from fractions import Fraction
from math import inf

import numpy as np
import pytest
from scipy import sparse

from poslp.verify import dyadic


def numbers(rng, *shape):
    return rng.choice([0, 1, -1, 0.1, -3e200, 5e-324, 7], shape)


def inner(a, b):
    return sum(Fraction(u) * Fraction(v) for u, v in zip(a, b, strict=True))


@pytest.mark.parametrize("batch", [2, 1000])
def test_products_are_exact(batch, rng, monkeypatch):
    monkeypatch.setattr(dyadic, "_BATCH", batch)
    A, x, rows = numbers(rng, 5, 12), numbers(rng, 12), np.array([0, 1, 4])
    assert [dyadic.exact_inner(row, x) for row in A] == [inner(row, x) for row in A]
    for layout in (sparse.csr_array, sparse.csc_array):
        assert dyadic.exact_rows(layout(A), x, rows).fractions() == [inner(row, x) for row in A[rows]]


def test_what_is_beyond_floats_keeps_its_sign():
    assert [dyadic.as_float(Fraction(sign * 10**400)) for sign in (1, -1)] == [inf, -inf]
    assert dyadic.exact_inner(np.array([0, inf, 2]), np.array([inf, 0, 3])) == 6
