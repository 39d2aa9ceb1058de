"""The moves of a repair, against a direct recomputation."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import columns_of, random_matrix

from poslp.repair import _moves

pytestmark = pytest.mark.kernel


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
    _moves.use_slack(columns_of(A), x, slack := capacity - load, gain, upper)
    assert_allclose(x, expected, atol=1e-10)
    assert_allclose(capacity - slack, A @ x, atol=1e-10)


def test_trim(scene):
    A, x, limit, _ = scene
    cover, need, expected = A @ x, limit / 2, x.copy()
    for i, used in enumerate(A.T > 0):
        expected[i] -= ((A @ expected - need)[used] / A[used, i]).min(initial=expected[i])
    _moves.use_slack(columns_of(A), x, slack := cover - need, None, None)
    assert_allclose(x, expected, atol=1e-10)
    assert_allclose(need + slack, A @ x, atol=1e-10)


def top_up(A, x, need, score, upper=None, price=None):
    cover = A @ x
    _, is_stale = _moves.top_up(columns_of(A), columns_of(A.T), x, cover, need, 1 - 1e-13, score, score, upper, price)
    assert (cover <= A @ x * (1 + 1e-12)).all() if is_stale else cover == pytest.approx(A @ x, rel=1e-12)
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
