"""The kernels of storage, products and invariants, against a direct recomputation; and others on 64-bit offsets."""

import copy
import mmap
import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import columns_of, dense_of, random_matrix

import poslp
from poslp import _core
from poslp._core import Columns, Invariants
from poslp.matrix import _layout
from poslp.methods.auto import _arrange, _lanes, _sweep_portable, kernels
from poslp.methods.auto.form import COVERS
from poslp.methods.thesis._buckets import BucketSteps
from poslp.methods.thesis._coordinate import CoordinateSteps
from poslp.methods.thesis._mwu import Ascent
from poslp.methods.thesis.standard import StandardForm
from poslp.parallel.work import Work
from poslp.presolve import _forced
from poslp.presolve.shift import Shifted
from poslp.repair import _moves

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


MAP_NORESERVE = 0x4000  # Linux: do not count the mapping against the memory. Python names it only from 3.13.


def after_a_gap(values, gap):
    """The values behind `gap` zeros, which cost no memory since their pages are never touched."""
    if sys.platform == "win32":
        pytest.skip("Windows counts untouched pages against the page file")
    flags = mmap.MAP_PRIVATE | (MAP_NORESERVE if sys.platform == "linux" else 0)
    try:
        array = np.frombuffer(mmap.mmap(-1, (gap + len(values)) * values.itemsize, flags), values.dtype)
    except (OSError, OverflowError) as error:
        pytest.skip(f"the system refuses to map {gap:,} entries: {error}")
    array[gap:] = values
    return array


@pytest.fixture(params=[2**31, 2**32], ids=["2^31", "2^32"])
def far(request):
    """Moves a matrix's entries to offsets that begin just below the limit, so that nearly all lie beyond it."""

    def move(A):
        gap = request.param - 1
        value = None if A.value is None else after_a_gap(A.value, gap)
        return Columns(A.shape[0], A.start + gap, after_a_gap(A.index, gap), value)

    return move


@pytest.fixture
def wide(decades, rng):
    """Its columns are short enough to form quads."""
    return random_matrix(rng, 40, 120, 0.05, decades).toarray()


def assert_same_near_and_far(work, far):
    """`work` gets a function that places a matrix, and returns vectors. Their own tests check them at small offsets."""
    for beyond, near in zip(work(far), work(lambda A: A), strict=True):
        assert np.any(near)
        assert_allclose(beyond, near, rtol=1e-12)


def test_products_on_64_bit_offsets(wide, far, rng):
    A, x, y = far(columns_of(wide)), rng.random(120), rng.random(40)
    assert A.nnz > 2**31
    assert_allclose(A.dots(y, 2), wide.T @ y, rtol=1e-13)
    assert_allclose(A.combine(x, 2)[0], wide @ x, rtol=1e-13)
    assert_array_equal(A.peaks(x, 2), (wide * x).max(axis=1))
    assert_array_equal(A.extremes(y, 2)[1], (wide.T * y).max(axis=1))


def test_layout_on_64_bit_offsets(wide, far, rng):
    A, chosen = far(columns_of(wide)), rng.permutation(120)
    assert not _layout.has_duplicates(A)
    assert_array_equal(dense_of(_layout.transpose(A, 2)), wide.T)
    assert_array_equal(dense_of(_layout.take(A, chosen, None, 40, 2)), wide[:, chosen])
    without_first = np.arange(-1, 39, dtype=np.int32)
    assert_array_equal(dense_of(_layout.take(A, chosen, without_first, 39, 2)), wide[1:, chosen])


def test_repair_moves_on_64_bit_offsets(wide, far, rng):
    start, cost = rng.uniform(0.5, 1, (2, 120))
    level = wide @ start

    def work(place):
        columns, rows, moved = place(columns_of(wide)), place(columns_of(wide.T)), np.tile(start, (5, 1))
        _moves.shrink(rows, moved[0], level, level / 2, cost, None)
        _moves.grow(rows, moved[1], level, 1.5 * level, None)
        _moves.use_slack(columns, moved[2], level.copy(), cost, None)
        _moves.use_slack(columns, moved[3], level / 2, None, None)
        _moves.top_up(columns, rows, moved[4], level.copy(), 2 * level, 1 - 1e-9, cost, cost, 3 * start, None)
        return moved - start

    assert_same_near_and_far(work, far)


@pytest.mark.parametrize("sweeps", [_sweep_portable, kernels], ids=["portable", "fastest"])
def test_sweeps_on_64_bit_offsets(wide, far, sweeps):
    def work(place):
        order, woven, x, ones = np.arange(120), np.arange(120), np.zeros(120), np.ones(40)
        _lanes.weave(place(columns_of(wide)), woven, 2, 16, 1)
        quad = _arrange.mingle(place(columns_of(wide)), order, 0, 1)
        A = place(columns_of(wide[:, order]))
        sweeper = sweeps.Sweeper(np.full(40, COVERS, np.uint8), ones, ones, True, 1)
        sweeper.tune(0.1, 1, 0.8)
        sweeper.place(0 * ones, ones, 2, 0)
        sweeper.load(A, x, np.zeros(120), np.ones(120), None, quad, np.array([0, 120], np.int64), None, 16, 0)
        sweeper.run(3)
        return woven, order, quad, x, sweeper.multipliers(), _arrange.count_shards(A, 1, 0)[1]

    assert_same_near_and_far(work, far)


def test_forced_columns_on_64_bit_offsets(wide, far, rng):
    A, cost = np.hstack([wide, np.eye(40)]).T, rng.uniform(0.5, 1, 40)

    def work(place):
        columns, rows, y = place(columns_of(A)), place(columns_of(A.T)), np.zeros(160)
        x, _, _, forcing, _ = _forced.force(columns, rows, np.ones(160), cost, 1e-12)
        _forced.price_forcing(columns, rows, forcing, cost, y)
        return x, y, _forced.count_forcing(columns, rows, np.ones(160), cost, 1)

    assert_same_near_and_far(work, far)


def test_algorithm_5_on_64_bit_offsets(wide, far):
    P, C, x = wide + np.eye(40, 120), np.roll(wide, 1, axis=1) + np.eye(40, 120), np.full(120, 0.01)
    P[0] += 1

    def work(place):
        ascent = Ascent(place(columns_of(P)), place(columns_of(C)), 2, True, True)
        scale = 1 / np.concatenate([P @ x, C @ x])
        ascent.begin(x.copy(), scale, 1 / scale, 20, 20, 0.99)
        ascent.run(10, 10**9)
        return ascent.x - x, ascent.activity

    assert_same_near_and_far(work, far)


def test_the_thesis_steps_on_64_bit_offsets(wide, far):
    form = StandardForm(Shifted(poslp.covering(wide), Work()).lp, 0.1)
    start = 0.1 / form.norm

    def work(place):
        placed = copy.copy(form)
        placed.A = SimpleNamespace(columns=place(form.A.columns), shape=form.A.shape)
        coordinate, buckets = CoordinateSteps(placed, 0), BucketSteps(placed, False, False, 2, 0)
        coordinate.begin(start, form.activity(start), 0.25, 4, 1e-3)
        buckets.begin(start, form.activity(start), 0.25, 0.01, 1e-3, 1e-3, 1e3)
        for steps in (coordinate, buckets):
            steps.run(50, 10**9)
        return coordinate.invariants.z - start, coordinate.invariants.activity(), buckets.z - start, buckets.activity

    assert_same_near_and_far(work, far)
