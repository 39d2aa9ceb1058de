"""Algorithm 5 is the thesis's, and the search around it never takes its "infeasible" for a proof."""

import math

import numpy as np
import pytest
import transcriptions as text
from reference import assert_solves, degenerate_parts, highs_optimum, random_matrix

import poslp
from poslp.methods.thesis._mwu import Ascent


def pair(seed, rows=(4, 5), columns=8):
    rng = np.random.default_rng(seed)
    P, C = (random_matrix(rng, count, columns, 0.5, 1).toarray() for count in rows)
    return P / highs_optimum(poslp.mixed(P, 1, C, 1)), C, rng.uniform(1, 5, columns)


def ascent(P, C, eps, shards, search, lazy):
    problem, K = poslp.mixed(P, 1, C, 1), 10 * math.log(len(P) + len(C)) / eps
    running, x = Ascent(problem.P.columns, problem.C.columns, shards, search, lazy), 1 / (P.shape[1] * P.max(axis=0))
    running.begin(x, np.ones(len(P) + len(C)), np.concatenate([P @ x, C @ x]), K, K, 1 - eps / 50)
    return running


@pytest.mark.kernel
@pytest.mark.parametrize(("shards", "lazy"), [(1, False), (3, False), (2, True)])
@pytest.mark.parametrize("load", [0.6, 1.5])
def test_step_for_step(shards, lazy, load):
    P, C, _ = pair(shards)
    running, potentials = ascent(load * P, C, 0.5, shards, False, lazy), []
    for x, potential in text.algorithm_5(load * P, C, 0.5):
        assert running.potential == pytest.approx(potential, abs=1e-9)
        assert running.run(1, 10**9)[0] == 1
        assert abs(running.x / x - 1).max() < 1e-9
        potentials.append(potential)
    assert running.run(1, 10**9)[0] == 0
    assert (running.arrived, running.blocked) == (load < 1, load > 1)
    assert np.diff(potentials).max() <= 1e-12  # Lemma 4.2.4


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(3))
def test_the_step_search_never_raises_the_potential(seed):
    P, C, _ = pair(seed)
    running, potentials = ascent(0.9 * P, C, 0.1, 2, True, True), []
    while running.run(1, 10**9)[0]:
        potentials.append(running.potential)
    assert running.arrived
    assert np.diff(potentials).max() <= 1e-12
    assert (0.9 * P @ running.x).max() <= 1.1 * (C @ running.x).min()  # Lemma 4.2.5


@pytest.mark.parametrize("schedule", ["adaptive", "theory"])
@pytest.mark.parametrize("seed", range(3))
def test_every_form(schedule, seed):
    P, C, c = pair(seed)
    for problem in (
        poslp.packing(P, 1, c),
        poslp.covering(C, 1, c, upper=3),
        poslp.mixed(P, 1, C, 1),
        poslp.mixed(P, 1.3, C, 1, minimize=c),
        poslp.mixed(P, 1.3, C, 1, maximize=c),
    ):
        assert_solves(problem, 0.02 if schedule == "adaptive" else 0.15, method="mwu", schedule=schedule)


@pytest.mark.parametrize(("schedule", "eps"), [("adaptive", 0.02), ("theory", 0.15)])
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("room", [0.7, 0.999, 1.001])
@pytest.mark.parametrize("seed", range(3))
def test_only_the_infeasible_is_called_infeasible(schedule, eps, goal, room, seed):
    P, C, c = pair(seed)
    result = assert_solves(poslp.mixed(P, room, C, 1, **{goal: c}), eps, method="mwu", schedule=schedule)
    assert room == 0.999 or result.status == ("solved" if room > 1 else "infeasible")


@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
@pytest.mark.parametrize("seed", range(40))
def test_degenerate(goal, seed):
    rng = np.random.default_rng(seed)
    P, p, c, bounds = degenerate_parts(rng, rng.integers(0, 4), 5)
    C, q, _, _ = degenerate_parts(rng, rng.integers(0, 4), 5)
    assert_solves(poslp.mixed(P, 2 * p, C, q, **({goal: c} if goal else {}), **bounds), 0.02, method="mwu")
