"""Algorithms 1 to 4 are the thesis's, and keep its lemmas and theorems."""

import itertools
import math

import numpy as np
import pytest
import transcriptions as text
from promises import both_ways
from reference import assert_solves, highs_optimum, random_matrix
from scipy import sparse

import poslp
from bench import instances
from poslp.matrix import Matrix
from poslp.methods import METHODS
from poslp.methods.base import Advice, Task
from poslp.methods.thesis._buckets import BucketSteps
from poslp.methods.thesis.bucketed import fix
from poslp.parallel.work import Work
from poslp.presolve.shift import Shifted

pure_methods = pytest.mark.parametrize("method", ["coordinate", "bucketed", "bucketed-accelerated"])


def standard(build, seed, shape=(5, 6), decades=1.2):
    """A dense matrix that is in standard form already, and that clipping leaves alone."""
    A = random_matrix(np.random.default_rng(seed), *shape, 0.5, decades).toarray()
    return A / A.max(axis=0 if build is poslp.packing else 1).min()


def task(problem, eps, seed):
    """A covering LP gets nearly the poorest start that Lemma 2.4.8 allows, so that the iterations have work to do."""
    rough = 1.99 * poslp.solve(problem, 1e-3).x if problem.sense == "min" else None
    return Task(Shifted(problem, Work()).lp, eps, "theory", seed, rough=rough)


def in_theory(method, problem, eps, seed=0, shards=None):
    """The method, about to take its first step, and the number of steps that it will take."""
    running = METHODS[method](task(problem, eps, seed))
    if shards:
        running.steps = BucketSteps(running.form, running.multiplicative, False, shards, seed)
    return running, running.begin(running.form.start(running.task.rough))


def to_the_end(method, problem, eps, seed):
    running = METHODS[method](task(problem, eps, seed))
    while running.advance(None, 10**9) is not Advice.FINISHED:
        pass
    return running


@pytest.mark.kernel
@both_ways
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("method", "shards"), [("coordinate", None), *itertools.product(["bucketed-accelerated"], (1, 3))]
)
def test_algorithms_1_and_4_step_for_step_and_within_the_box(build, seed, method, shards):
    A, eps, sign = standard(build, seed), 0.3, -1 if build is poslp.packing else 1
    running, count = in_theory(method, build(A), eps, seed, shards)
    A = text.lift(A)[0] if sign > 0 else A
    start, mu, n = running.state()[0], text.smoothing(A, eps), A.shape[1]
    factor = 8 * n if method == "coordinate" else 12 * (A > 0).sum(axis=1).max() * math.ceil(math.log2(n / eps))
    assert count == pytest.approx(factor * 4 / mu * math.log(1 / eps), abs=1)
    literal = (text.algorithm_1 if method == "coordinate" else text.algorithm_4)(A, start, eps, sign, seed)
    for y, z in itertools.islice(literal, 1500):
        running.run(1, 10**9)
        point, activity, _ = running.state()
        own_z = running.steps.invariants.z if method == "coordinate" else running.steps.z
        assert max(abs(point - y).max(), abs(own_z - z).max(), abs(activity - A @ y).max()) < 1e-9
        assert own_z.min() >= 0  # Lemma 2.4.4
        assert (np.maximum(point, own_z) * A.max(axis=0)).max() <= 2 + sign + 1e-12
    assert abs(y - start).max() > 1e-3


@pytest.mark.kernel
@pytest.mark.parametrize(("seed", "shards"), [(0, 1), (1, 3)])
def test_algorithm_2_step_for_step_and_its_objective_never_rises(seed, shards):
    P, eps = standard(poslp.packing, seed), 0.24
    running, _ = in_theory("bucketed", poslp.packing(P), eps, seed, shards)
    values = []
    for x, total in itertools.islice(text.algorithm_2(P, eps, seed), 9000):
        running.run(1, 10**9)
        assert max(abs(running.steps.x - x).max(), abs(running.steps.history - total).max() / (1 + total.max())) < 1e-9
        values.append(text.objective(P, running.steps.x, running.mu, -1))
    assert total.max() > 1  # the rows have come into play
    assert np.diff(values).max() <= 1e-14  # Claim 3.2.5


@pytest.mark.parametrize("seed", range(5))
def test_algorithm_3(seed):
    P, mean = standard(poslp.packing, seed), np.random.default_rng(seed).random(5) / 4
    fixed = fix(Matrix.from_scipy(sparse.csc_array(P)), mean, 0.1)
    assert fixed == pytest.approx(text.algorithm_3(P, mean, 0.1))
    assert (P.T @ fixed >= 1).all()


@pytest.mark.parametrize("seed", range(6))
def test_lifting_keeps_the_optimum(seed):
    """Lemma 2.3.1, and the start of Lemma 2.4.8."""
    C = standard(poslp.covering, seed, (8, 7), 3)
    running, _ = in_theory("coordinate", poslp.covering(C), 1e-3)
    form, (lifted, bounds), optimum = running.form, text.lift(C), highs_optimum(poslp.covering(C))
    assert np.minimum(form.A.to_scipy().toarray()[:, form.column], form.norm) == pytest.approx(lifted)
    assert highs_optimum(poslp.covering(lifted, upper=bounds)) == pytest.approx(optimum)
    start = running.state()[0]
    assert (start <= 3 / form.norm).all()
    assert text.objective(lifted, start, form.mu, 1) <= 4 * optimum


def test_clipping_bounds_the_lifting():
    """Observation 2.1.5."""
    problem = poslp.covering([[1, 1e-30, 0], [0, 1, 1e30], [1e-20, 2, 1]])
    running, _ = in_theory("coordinate", problem, 0.1)
    assert running.form.A.to_scipy().toarray().tolist() == [[1, 0, 0], [0, 2, 1]]
    assert_solves(problem, 1e-3, 1.5, method="coordinate")


@both_ways
@pytest.mark.parametrize("method", ["coordinate", "bucketed-accelerated"])
def test_theorems_2_4_1_and_3_4_1(build, method):
    A, eps, sign = standard(build, 0, (3, 4), 0.8), 0.05, -1 if build is poslp.packing else 1
    runs = [to_the_end(method, build(A), eps, seed) for seed in range(4)]
    lifted = text.lift(A)[0] if sign > 0 else A
    mean = np.mean([text.objective(lifted, run.state()[0], run.mu, sign) for run in runs])
    start = text.objective(lifted, in_theory(method, build(A), eps)[0].state()[0], runs[0].mu, sign)
    assert mean <= (sign + 6 * eps) * highs_optimum(build(A)) < start


def test_theorems_3_2_1_and_3_3_1():
    """The start is prescribed, so the matrix is one on which it misses both bounds."""
    P, eps = standard(poslp.packing, 3, (3, 4), 0.8), 0.1
    optimum = highs_optimum(poslp.packing(P))
    runs = [to_the_end("bucketed", poslp.covering(P.T), eps, seed) for seed in range(3)]
    unmoved, _ = in_theory("bucketed", poslp.covering(P.T), eps)
    start, *ends = (text.objective(P, run.state()[0], run.mu, -1) for run in (unmoved, *runs))
    assert np.mean(ends) <= -(1 - 5 * eps) * optimum < start
    first_cover = text.algorithm_3(P, text.penalties(P, unmoved.state()[0], unmoved.mu, -1), eps)
    covers = np.array([run.candidate().x for run in runs])
    assert (covers @ P >= 1).all()
    assert covers.sum(axis=1).mean() <= (1 + 10 * eps) * optimum < first_cover.sum()


@pytest.mark.parametrize(("build", "eps"), [(poslp.packing, 0.5), (poslp.packing, 0.03), (poslp.covering, 0.1)])
@pytest.mark.parametrize("shape", [(2, 3), (9, 5)])
def test_the_count_of_algorithm_2(build, eps, shape):
    """Line 2, with w for log(1/ε). A covering LP runs on its dual, and section 3.3 asks for two more bounds."""
    P = standard(poslp.packing, 0, shape)
    _, count = in_theory("bucketed", build(P if build is poslp.packing else P.T), eps)
    n, w, alpha = shape[1], math.ceil(math.log2(1 / eps)), text.smoothing(P, eps) / 20
    assert count == math.ceil(math.ceil(10 * w * math.log(2 * n)) / (alpha * eps))
    assert count >= max(6 * w / (alpha * eps), 2 * w**2 * math.log(n / eps) / eps**2)


@pure_methods
def test_the_theory_schedule_runs_its_whole_count(method):
    problem = poslp.packing(standard(poslp.packing, 0, (3, 3)))
    result = poslp.solve(problem, 0.4, method=method, schedule="theory")
    poslp.verify(problem, result)
    assert result.iterations == in_theory(method, problem, 0.4)[1]
    assert result.status == ("solved" if result.gap <= 0.4 else "pass_limit")


@pytest.mark.parametrize("method", list(METHODS)[1:])
def test_a_long_theory_run_warns_first(method):
    problem = poslp.covering(standard(poslp.covering, 0, (40, 40)))
    with pytest.warns(UserWarning, match="minutes"):
        poslp.verify(problem, poslp.solve(problem, 1e-5, method=method, schedule="theory", max_passes=100))


@pytest.mark.kernel
@pure_methods
@both_ways
@pytest.mark.parametrize("decades", [0, 2, 8])
@pytest.mark.parametrize("seed", range(3))
def test_the_adaptive_schedule_against_highs(method, build, decades, seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, 15, 20, decades=decades)
    assert_solves(build(A, rng.uniform(1, 5, 15), rng.uniform(1, 5, 20)), 0.02, method=method, seed=seed)


@pytest.mark.parametrize("method", ["bucketed", "bucketed-accelerated", "mwu"])
@both_ways
@pytest.mark.parametrize("seed", [4, 8, 12])
def test_uneven_costs_and_limits_on_either_side(method, build, seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, *rng.integers(5, 60, 2), 0.2)
    b, c = (10 ** rng.uniform(-1, 1, size) for size in A.shape)
    assert_solves(build(A, b, c), 0.01, method=method, max_passes=10_000)


@pytest.mark.parametrize("method", ["bucketed", "bucketed-accelerated", "mwu"])
def test_a_core_saves_most_of_the_passes(method):
    problem = instances.set_cover(60_000).problem()
    poslp.verify(problem, result := poslp.solve(problem, method=method, threads=2))
    assert result.status == "solved"
    assert result.passes < 0.8 * result.iterations


@pure_methods
def test_bounds(method):
    A = standard(poslp.covering, 0, decades=0)
    assert_solves(poslp.packing(A, 2, range(1, 7), lower=0.1, upper=0.6), method=method)
    assert_solves(poslp.covering(A, 1, range(1, 7), lower=0.1, upper=1), method=method)
    for problem in (poslp.covering(A, upper=0.6), poslp.mixed(A, 1, A, 1)):
        with pytest.raises(ValueError, match="use 'auto' or 'mwu'"):
            poslp.solve(problem, method=method)
