"""The sums with a rigorous error bound, against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from reference import columns_of
from scipy import sparse

from poslp.matrix import Matrix, _rounding, rigorous
from poslp.matrix.inputs import as_matrix
from poslp.parallel.work import Work

pytestmark = pytest.mark.kernel


def exact_inner(a, b):
    return sum(Fraction(u) * Fraction(v) for u, v in zip(a.tolist(), b.tolist(), strict=True))


@pytest.mark.parametrize("span", [0, 8, 150])
@pytest.mark.parametrize("scale", [1, 1e-165])
def test_an_inner_product_lies_between_its_ends(span, scale, rng):
    for length in range(1, 60):
        a, b = scale * rng.normal(size=(2, length)) * 10 ** rng.uniform(-span, span, (2, length))
        a, b = np.append(a, -(a @ b)), np.append(b, 1)  # so that nearly everything cancels
        low, high = _rounding.inner(a, b)
        assert low <= exact_inner(a, b) <= high
        assert high - low <= 1e-28 * (abs(a) @ abs(b)) + 1e-320


def test_a_sum_that_is_a_float_comes_out_exactly():
    assert _rounding.inner(np.array([0.1, 0.7, -0.1, -0.7]), np.full(4, 3.0)) == (0, 0)
    assert _rounding.inner(np.array([0, 3.0]), np.array([np.inf, 0.5])) == (1.5, 1.5)


@pytest.mark.parametrize("a", [1e308, np.inf, np.nan])
def test_an_overflow_claims_nothing(a):
    assert _rounding.inner(np.array([a, a]), np.array([2.0, -2])) == (-np.inf, np.inf)
    assert _rounding.sum_down(-a, -a) == -np.inf


@pytest.mark.parametrize("shards", [1, 3])
def test_dots(dense, shards, rng):
    y, chosen = rng.random(len(dense)), np.arange(dense.shape[1])[::2].copy()
    start = -(y @ dense)[chosen]
    for k, (low, high) in enumerate(_rounding.dots(columns_of(dense), chosen, y, start, shards).T.tolist()):
        assert low <= exact_inner(dense[:, chosen[k]], y) + Fraction(start[k]) <= high <= low + 1e-28


def test_sums_are_rounded_down_by_the_least_step(rng):
    a, b = rng.normal(size=(2, 200)) * 10 ** rng.uniform(-20, 20, (2, 200))
    for u, v, total in zip(a.tolist(), b.tolist(), _rounding.sums_down(a, b).tolist(), strict=True):
        assert total == _rounding.sum_down(u, v) <= Fraction(u) + Fraction(v) < float(np.nextafter(total, np.inf))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("in_pairs", [False, True])
def test_columns_that_may_exceed_include_every_tie_and_nan(threads, in_pairs, rng):
    n, length = 100_001, 2 if in_pairs else 3
    index = (rng.integers(10, size=(n, 1)) + 10 * np.arange(length)).ravel()
    dense = sparse.csc_array((np.ones(len(index)), index, np.arange(0, len(index) + 1, length)), (30, n))
    A, y, z = as_matrix("A", dense).charged_to(Work(threads)), *rng.integers(9, size=(2, 30)).astype(float)
    constant, none = rng.integers(9, size=n).astype(float), Matrix.empty(0, n, A.work)
    constant[[0, -1]] = np.nan
    for a, b, left, right in [
        ((None, A, y), (constant, A, z), y @ dense, constant + z @ dense),
        ((constant, none, y[:0]), (None, A, z), constant, z @ dense),
    ]:
        assert np.array_equal(rigorous.columns_may_exceed(a, b, 0), np.flatnonzero(~(left < right)))
        assert np.array_equal(rigorous.columns_may_exceed(a, b, 1), np.flatnonzero(~(2 * left < right)))
