"""The default method: its kernels, its safeguard, and the public instances at tight gaps."""

import numpy as np
import pytest
from reference import assert_solves, highs_optimum, random_matrix
from scipy import sparse

import poslp
from poslp.methods.auto import _arrange, _lanes, _sweep_portable, core, lagrangian, split
from poslp.methods.auto import method as auto
from poslp.methods.auto.form import COVERS, PACKS
from poslp.methods.base import Advice


def short_columns(seed, valued, rows=301, columns=900):
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(columns), rng.choice([1, 2, 3, 5, 9, 40], columns))
    A = sparse.csc_array((np.ones(len(owner)), (rng.integers(rows, size=len(owner)), owner)), (rows, columns))
    A.data[:] = rng.uniform(0.1, 2, A.nnz) if valued else 1
    return rng, A


def swept(kernels, valued, boxed, shards):
    """x, y and the tallies after a few sweeps over rows of all three kinds."""
    rng, A = short_columns(0, valued)
    matrix, (m, n) = poslp.covering(A).C, A.shape
    order = np.arange(n)
    quad = _arrange.mingle(matrix.columns, order, 0, shards)
    columns = matrix.take(None, order).columns
    sides = rng.choice(np.array([COVERS, PACKS, COVERS | PACKS], np.uint8), m)
    sweeper, x = kernels.Sweeper(sides, np.ones(m), np.ones(m), True, shards), np.zeros(n)
    sweeper.tune(0.1, 1, 0.8)
    sweeper.place(np.zeros(m), np.ones(m), 2, 0)
    cuts, portion = _arrange.count_shards(columns, shards, 1e-3)
    box = np.tile([0, 0.3], (n, 1)) if boxed else None
    portion = portion / portion.sum(axis=0) if shards > 1 else None
    mean = np.zeros(n)
    sweeper.load(columns, x, mean, rng.uniform(0.1, 1, n), box, quad, cuts, portion, 16, 0)
    sweeper.run(4, 1)
    before, x_before = sweeper.multipliers(), x.copy()
    sweeper.tune(0.1, 1, 1)
    sweeper.run(1, 0.25)
    assert mean == pytest.approx(0.75 * x_before + 0.25 * x)
    assert sweeper.mean_multipliers == pytest.approx(0.75 * before + 0.25 * sweeper.multipliers(), abs=1e-10)
    # With a whole dual step, the multipliers follow from x alone.
    expected = np.clip(
        before + 2 * (1 - A[:, order] @ x), np.where(sides & PACKS, -np.inf, 0), np.where(sides & COVERS, np.inf, 0)
    )
    assert sweeper.multipliers() == pytest.approx(expected, abs=1e-10)
    return np.concatenate([x, sweeper.multipliers(), sweeper.tally()])


@pytest.mark.kernel
@pytest.mark.parametrize("valued", [False, True])
@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize("shards", [1, 3])
def test_the_vectorised_sweep_is_the_portable_one(valued, boxed, shards):
    portable = swept(_sweep_portable, valued, boxed, shards)
    if not _arrange.has_avx2():
        pytest.skip("this processor has no AVX2")
    from poslp.methods.auto import _sweep_avx2

    assert swept(_sweep_avx2, valued, boxed, shards) == pytest.approx(portable, abs=1e-9)


@pytest.mark.kernel
def test_a_quad_has_one_length_and_shares_no_row():
    _, A = short_columns(1, False, columns=5001)
    order = np.arange(5001)
    quads = np.flatnonzero(_arrange.mingle(poslp.covering(A).C.columns, order, 7, 2))
    assert sorted(order) == list(range(5001))
    assert len(quads) > 500
    for quad in quads:
        part = A[:, order[4 * quad : 4 * quad + 4]]
        assert len(set(np.diff(part.indptr))) == 1
        assert len(set(part.indices)) == part.nnz


def problems(seed):
    rng, A = short_columns(seed, seed % 2, 60, 400)
    c, b = rng.uniform(1, 10, 400), A @ rng.random(400)
    yield poslp.covering(A, 1, c)
    yield poslp.packing(A, 1, c, upper=0.4)
    yield poslp.mixed(A[:20], 1, A[20:], 1)
    yield poslp.mixed(A[:40], b[:40], A[20:], b[20:], minimize=c)
    yield poslp.mixed(A, 0.9 * b, A, b, maximize=c)


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(2))
def test_portable_kernels_on_several_shards(seed, monkeypatch):
    monkeypatch.setattr(lagrangian, "Sweeper", _sweep_portable.Sweeper)
    monkeypatch.setattr(split, "_SHARD_ENTRIES", 1)
    monkeypatch.setattr(split, "_SHARD_DEPTH", 1)
    monkeypatch.setattr("poslp.parallel.work._ENTRIES_A_SHARD", 1)
    for problem in problems(seed):
        first, second = (assert_solves(problem, 1e-3, threads=3) for _ in range(2))
        assert first.x.tobytes() == second.x.tobytes()


@pytest.mark.kernel
def test_more_rows_than_the_cache_holds():
    ring = np.arange(70_000)
    assert_solves(poslp.graphs.dominating_set(np.column_stack([ring, np.roll(ring, 1)])), 0.02, 70_000 / 3, threads=2)


@pytest.mark.kernel
def test_long_columns_are_swept_in_place(monkeypatch):
    monkeypatch.setattr(core, "_LARGE", 0)
    assert_solves(poslp.covering(np.random.default_rng(0).random((40, 40))), 1e-4)


@pytest.mark.parametrize("dual_step", [0.0, 5.0], ids=["frozen", "diverging"])
def test_the_safeguard_converges_when_the_fast_engine_cannot(dual_step, monkeypatch):
    monkeypatch.setattr(lagrangian, "_DUAL_STEP", dual_step)
    monkeypatch.setattr(lagrangian.Lagrangian, "calm", lambda _: None)
    monkeypatch.setattr(auto, "_STUCK_PASSES", 100)
    for problem in problems(0):
        assert_solves(problem, 1e-3)


@pytest.mark.parametrize("build", [poslp.packing, poslp.covering])
@pytest.mark.parametrize("seed", range(10))
def test_eighteen_decades(build, seed):
    """HiGHS is no judge here, so the verifier alone is."""
    rng = np.random.default_rng(seed)
    b, c = (10 ** rng.uniform(-4, 4, size) for size in (30, 40))
    problem = build(random_matrix(rng, 30, 40, decades=18), b, c)
    result = poslp.solve(problem, 1e-6)
    poslp.verify(problem, result)
    assert result.status == "solved"


@pytest.mark.parametrize(
    ("name", "eps"), [("scp41.txt", 1e-6), ("scp41.txt", 1e-9), ("scpnrg1.txt.gz", 1e-4), ("rail507.txt.gz", 1e-4)]
)
def test_set_cover_both_ways_round(data, optima, name, eps):
    problem = poslp.read(data / "cover" / name)
    for posed in (problem, poslp.packing(problem.C.to_scipy().T, problem.c, 1)):
        assert_solves(posed, eps, optima[f"cover/{name}"])


def test_infeasibility_is_proved_about_as_fast_as_a_solve(data):
    cover = poslp.read(data / "cover" / "scp41.txt")
    tight, loose = (poslp.mixed([cover.c], budget, cover.C.to_scipy(), 1, minimize=cover.c) for budget in (420, 440))
    assert assert_solves(tight, 0.01, "infeasible").status == "infeasible"
    assert poslp.solve(tight).passes < 3 * assert_solves(loose, 0.01, 429).passes


def test_a_warm_start_after_a_change_of_costs(data):
    cover = poslp.read(data / "cover" / "scp41.txt")
    changed = poslp.covering(cover.C.to_scipy(), 1, cover.c * np.random.default_rng(0).uniform(0.99, 1.01, 1000))
    warm = assert_solves(changed, 1e-3, start=poslp.solve(cover, 1e-3))
    assert warm.passes <= poslp.solve(changed, 1e-3).passes / 2


def test_a_sliver_of_room_under_a_huge_multiplier_counts_in_the_bound():
    problem = poslp.packing([[1, 1e-12, 0], [0, 0, 1]], [1 + 2.0**-42, 1], [0, 1, 1], lower=[1, 0, 0])
    result = poslp.solve(problem, max_passes=200)
    poslp.verify(problem, result)
    assert result.bound >= 1 + 2.0**-42 / 1e-12


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
@pytest.mark.parametrize("seed", range(4))
def test_min_lambda_with_bounds_at_any_scale(scale, seed):
    rng = np.random.default_rng(seed)
    P, C, x = random_matrix(rng, 8, 20, decades=2), random_matrix(rng, 8, 20, decades=2), rng.random(20)
    optimum = highs_optimum(poslp.mixed(P, P @ x, C, C @ x, lower=x / 2, upper=1.5 * x))
    x = scale * x
    assert_solves(poslp.mixed(P, P @ x, C, C @ x, lower=x / 2, upper=1.5 * x), 1e-5, optimum)


@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
@pytest.mark.parametrize("seed", range(6))
def test_mixed_over_twelve_decades(goal, seed):
    rng = np.random.default_rng(seed)
    P, C, x = random_matrix(rng, 12, 30, decades=12), random_matrix(rng, 12, 30, decades=12), rng.random(30)
    problem = poslp.mixed(P, 1.2 * P @ x, C, C @ x, **({goal: rng.uniform(1, 9, 30)} if goal else {}))
    result = poslp.solve(problem, 1e-3)
    poslp.verify(problem, result)
    assert result.status == "solved"


def test_covering_rows_hold_even_through_a_packing_row_that_is_all_but_full():
    problem = poslp.mixed([[1, 1e-14]], 1 + 2e-14, [[0, 1]], 1, minimize=1, lower=[1, 0])
    result = poslp.solve(problem)
    poslp.verify(problem, result)
    assert result.x == pytest.approx([1, 1])


def test_a_dense_block_among_sparse_ones():
    """Its columns diverge if they always come in the same order."""
    rng = np.random.default_rng(0)
    block = rng.random((100, 150))
    problem = poslp.covering(sparse.block_diag([sparse.eye(20_000), block]), 1, np.repeat([0.01, 100], [20_000, 150]))
    assert_solves(problem, 1e-3, 200 + highs_optimum(poslp.covering(block, 1, 100)), max_passes=1000)


def test_the_penalty_stays_steady_when_every_call_is_one_sweep(monkeypatch):
    monkeypatch.setattr("poslp.run.monitor.Monitor.global_allowance", lambda _: 1)
    problem = poslp.packing(np.random.default_rng(0).random((200, 300)))
    assert_solves(problem, 1e-5, max_passes=10_000)


@pytest.mark.parametrize("build", [poslp.covering, poslp.packing])
def test_a_regular_problem_starts_at_its_optimum(build):
    ring = sum(sparse.eye(1000, k=k) for k in (0, 1, 7, -999, -993))
    assert assert_solves(build(ring), 1e-6, 1000 / 3).iterations <= 2


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(12))
def test_bounds_that_disarm_the_extreme_columns(seed):
    rng = np.random.default_rng(seed)
    A, (c, x) = random_matrix(rng, 2, 100, 0.03, 18), 10 ** rng.uniform(-4, 4, (2, 100))
    for problem in (poslp.packing(A, A @ x, c, upper=3 * x), poslp.covering(A, A @ x, c, upper=3 * x)):
        result = poslp.solve(problem, 1e-3, max_passes=5000)
        poslp.verify(problem, result)
        assert result.status == "solved"


@pytest.mark.kernel
@pytest.mark.parametrize(("lanes", "width", "shards"), [(2, 24, 1), (3, 100, 2), (64, 8, 1)])
def test_lanes_share_no_row(lanes, width, shards):
    _, A = short_columns(0, False, rows=5000, columns=4001)
    order = np.arange(A.shape[1])
    cuts = _lanes.weave(poslp.covering(A).C.columns, order, lanes, width, shards)
    assert sorted(order) == list(range(A.shape[1]))
    assert not (cuts[:-1] % 4).any()
    for first in range(0, len(cuts) - 1, lanes + 1):
        rows = [np.unique(A[:, order[cuts[at] : cuts[at + 1]]].indices) for at in range(first, first + min(lanes, 8))]
        assert sum(map(len, rows)) == len(np.unique(np.concatenate(rows)))
    assert lanes > width / 4 or np.diff(cuts)[lanes :: lanes + 1].sum() < A.shape[1] / 2


@pytest.mark.kernel
@pytest.mark.parametrize("valued", [False, True])
@pytest.mark.parametrize("threads", [2, 3])
def test_threads_in_lanes_give_the_same_bits_every_time(valued, threads, monkeypatch):
    weave, woven = _lanes.weave, []
    monkeypatch.setattr(_lanes, "weave", lambda *arguments: woven.append(arguments[2]) or weave(*arguments))
    monkeypatch.setattr("poslp.parallel.work._ENTRIES_A_SHARD", 20_000)
    monkeypatch.setattr(split, "_LANE_ROWS", 0)
    monkeypatch.setattr(split, "_LANE_LEAST", 20)
    rng, A = short_columns(0, valued, rows=5000, columns=10_000)
    problem = poslp.covering(A, 1, rng.uniform(1, 2, A.shape[1]))
    results = []
    for together in (True, True, False):
        monkeypatch.setattr(lagrangian.Pace, "together", lambda _, together=together: together)
        results.append(poslp.solve(problem, 1e-3, threads=threads))
    poslp.verify(problem, results[0])
    assert results[0].status == "solved"
    assert threads in woven
    assert len({result.x.tobytes() + result.dual.tobytes() for result in results}) == 1


@pytest.mark.parametrize("cost_together", [0.5, 2])
def test_the_pace_settles_on_the_faster_way(cost_together):
    pace, costs = lagrangian.Pace(), []
    for _ in range(100):
        costs.append(cost_together if pace.together() else 1)
        pace.record(costs[-1])
    assert costs.count(min(cost_together, 1)) > 90


def test_a_lambda_far_from_its_guess():
    P, C = [[5.66e6, 2.21e5, 0], [1.39e-11, 0, 2.44e3]], [[3.5, 0, 2.89e9], [1.24, 100, 2.76e11]]
    assert_solves(poslp.mixed(P, 1, C, 1), 1e-3, 2.44e3 / 2.89e9, max_passes=2000)


@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
def test_algorithm_5_rescues_a_mixed_problem(goal, monkeypatch):
    monkeypatch.setattr(auto, "_STUCK_PASSES", 0)
    monkeypatch.setattr(auto, "_STUCK_FACTOR", 0)
    monkeypatch.setattr(auto, "WIDE", 0)
    for engine in (lagrangian.Lagrangian, auto.Safeguard):
        monkeypatch.setattr(engine, "advance", lambda self, *_: self.task.lp.work.count(1000) or Advice.CONTINUE)
    rng = np.random.default_rng(0)
    P, C, x = random_matrix(rng, 8, 20), random_matrix(rng, 10, 20), rng.random(20)
    assert_solves(poslp.mixed(P, 1.5 * P @ x, C, C @ x, **({goal: 1 + rng.random(20)} if goal else {})), 0.05)


def test_a_slow_tail_is_cut_off_by_a_vertex_that_is_not_called_exact(monkeypatch):
    """Smooth, overlapping columns make the last digits very slow."""
    at = np.linspace(0, 1, 900)[:, None]
    A = np.exp(-(((at - np.linspace(0, 1, 150)) / 0.05) ** 2))
    problem = poslp.covering(A * (A > 1e-3), 2 + np.sin(20 * at), np.random.default_rng(0).uniform(1, 1.1, 150))
    result = assert_solves(problem, 1e-7)
    assert not result.exact
    monkeypatch.setattr("poslp.run.shortcut.Shortcut.take_if_due", lambda _: None)
    assert poslp.solve(problem, 1e-7, max_passes=result.passes).status == "pass_limit"
