"""Each recovery and tuned rule has an instance that needs it. Work is counted, so no clock is involved."""

import contextlib
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import shapes
from everyday import KINDS
from reference import random_matrix

import poslp
from bench.ablation import INTEGER_SWITCHES, SWITCHES
from poslp.methods.auto.lagrangian import Lagrangian
from poslp.run import integer_stages, pivots
from poslp.run.options import UNLESS_DEAR

ROUGH, FINE, EXACT = {"eps": 1e-2}, {"eps": 1e-5}, {"exact": True}
# The shape, its seed, the options, and the factor on the passes within which a solve fails without the rule.
NEEDS = {
    "forced columns": (shapes.dominating_set, 1, FINE, 2),
    "the core": (shapes.matching, 0, FINE, 2),
    "a small first core": (shapes.bell_curves, 16, FINE, 2),
    "the pool": (shapes.large_clouds, 1, ROUGH, 1.15),
    "a core of rows": (shapes.scenarios, 1, {"eps": 1e-3}, 2),
    "balancing": (shapes.tight_agents, 0, ROUGH, 1.2),
    "widening after a surprise": (shapes.bell_curves, 1, {"eps": 1e-3}, 1.2),
    "the even start": (shapes.ring, 0, FINE, 2),
    "steering the level": (shapes.scaled_minimum, 0, FINE, 2),
    "violations in the steering": (shapes.scaled_maximum, 12, FINE, 2),
    "penalties that follow y": (shapes.scaled_maximum, 0, FINE, 2),
    "caution on short columns": (shapes.matching, 1, ROUGH, 2),
    "the mean as the candidate": (shapes.scaled_maximum, 94, FINE, 2),
    "restarts from the mean": (shapes.scaled_maximum, 5, FINE, 2),
    "an early first restart": (shapes.scaled_lambda, 0, ROUGH, 1.05),
    "interleaving": (shapes.bell_curves, 1, ROUGH, 1.1),
    "damping": (shapes.scaled_maximum, 25, FINE, 2),
    "heeding neglected rows": (shapes.scaled_maximum, 123, ROUGH, 2),
    "relaxed soft rows": (shapes.scaled_maximum, 63, FINE, 2),
    "guesses by row where scales are wide": (shapes.bell_curves, 5, ROUGH, 2),
    "the rescuers": (shapes.scaled_maximum, 112, ROUGH, 2),
    "Algorithm 5 as a rescuer": (shapes.scaled_maximum, 112, ROUGH, 2),
    "probing for infeasibility": (shapes.over_budget, 2, ROUGH, 2),
    "the shortcut": (shapes.smooth, 0, FINE, 2),
    "pivots from nothing on a tiny LP": (shapes.scaled_cover, 11, EXACT, 2),
    "flipping narrow columns": (shapes.seats, 5, EXACT, 1.5),
    "handing over a slow solve": (shapes.scaled_maximum, 99, EXACT, 2),
}
INTEGER_NEEDS = {
    "cuts": ("lots", 2, 0, 1.5),
    "clique cuts": ("stable_set", 3, 1, 1.3),
    "keeping slack cuts while the bound is flat": ("colours", 5, 0, 1.3),
    "dropping cuts that gain little": ("makespan", 5, 0, 1.3),
    "ending the rounds when they stall": ("knapsack", 2, 0, 1.3),
    "restarts": ("makespan", 5, 0, 1.3),
    "the tree without the LP": ("colours", 3, 0, 1.5),
    "searching around the best point": ("makespan", 4, 0, 1.5),
    "favour for the team that finds": ("colours", 4, 0, 1.5),
}
# `test_a_lambda_far_from_its_guess` and `test_transport_between_bell_curves` fail without these.
ELSEWHERE = {"a new guess at λ", "feeding a starved core"}


def without(rule):
    return mock.patch.object(*(SWITCHES | INTEGER_SWITCHES)[rule])


def assert_needed(rule, problem, factor, status=("solved", "infeasible"), situation=contextlib.nullcontext, **options):
    with situation():
        result = poslp.solve(problem, threads=1, **options)
    poslp.verify(problem, result)
    assert result.status in status
    with without(rule), situation():
        assert (
            poslp.solve(problem, threads=1, max_passes=factor * result.passes, **options).passes
            >= factor * result.passes
        )


@pytest.mark.parametrize("rule", NEEDS)
def test_a_rule_for_lps(rule):
    shape, seed, options, factor = NEEDS[rule]
    assert_needed(rule, shape(np.random.default_rng(seed)), factor, **options)


@pytest.mark.parametrize("rule", INTEGER_NEEDS)
def test_a_rule_for_proofs(rule):
    name, size, seed, factor = INTEGER_NEEDS[rule]
    model = poslp.milp(**KINDS[name](size, seed), options={"time_limit": 0}).result.problem
    assert_needed(rule, model, factor, eps=1e-6, integer=model.integer)


def upset(change):
    """The engine, with this change before its third sweep."""
    advance = Lagrangian.advance

    def changed(engine, *given):
        if engine.iterations >= 2 and not hasattr(engine, "is_upset"):
            engine.is_upset = change(engine)
        return advance(engine, *given)

    return lambda: mock.patch.object(Lagrangian, "advance", changed)


def test_a_new_start_after_divergence(rng):
    situation = upset(lambda engine: engine.sweeper.place(np.full(len(engine.form.b), 1e110), engine.form.b, 1.0, 0))
    assert_needed("a new start after divergence", shapes.wide_cover(rng), 2, situation=situation, eps=1e-3)


def test_calming_a_stuck_engine(rng):
    def overstep(engine):
        engine.dual_step = 2.5
        engine.sweeper.tune(engine.caution, 1.0, engine.dual_step)

    assert_needed("calming a stuck engine", shapes.dense(rng), 2, situation=upset(overstep), eps=1e-4)


def test_ending_when_nothing_moves():
    problem = replace(poslp.covering([[3, 1], [1, 3]]), offset=-0.5)
    assert_needed("ending when nothing moves", problem, 1.3, status=("stalled",))


def test_going_on_where_there_is_no_vertex(rng):
    problem = shapes.wide_cover(rng)
    with mock.patch.object(pivots, "hand_over", lambda *_: None):
        assert poslp.solve(problem, 1e-5, exact=UNLESS_DEAR).status == "solved"
        with without("going on where there is no vertex"):
            assert poslp.solve(problem, 1e-5, exact=UNLESS_DEAR).status == "stalled"


def test_the_method_goes_on_where_the_factors_fill_in(rng):
    problem = poslp.covering(random_matrix(rng, 1200, 2400, 0.01, decades=1))
    poslp.verify(problem, result := poslp.solve(problem, exact=True, threads=1))
    with without("going on where pivots are dear"):
        assert poslp.solve(problem, exact=True, threads=1).iterations < result.iterations


def assert_finds_better(rule, problem, work, seed=0):
    options = {"integer": True, "seed": seed, "threads": 1, "max_passes": work / problem.nnz}
    poslp.verify(problem, result := poslp.solve(problem, 1e-4, **options))
    with without(rule):
        assert result.objective < poslp.solve(problem, 1e-4, **options).objective


@pytest.mark.parametrize("rule", ["the weighting search", "a small share for a hopeless tree"])
def test_a_rule_for_points(rule, rng, monkeypatch):
    monkeypatch.setattr(integer_stages, "_GRACE", 0)
    assert_finds_better(rule, shapes.unit_cover(rng), 1.5e8)


@pytest.mark.filterwarnings("ignore:.*integer")
def test_the_dives(data):
    assert_finds_better("the dives", poslp.read(data / "models" / "sp98ic.mps.gz"), 2e9, seed=2)


def test_every_switch_has_a_test():
    own = Path(__file__).read_text(encoding="utf-8")
    assert not [rule for rule in SWITCHES | INTEGER_SWITCHES if f'"{rule}"' not in own]
