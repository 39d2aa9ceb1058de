"""A quick run of the fuzzer, and a check of its oracle."""

import math
from fractions import Fraction

import fuzz_models
import numpy as np
import pytest
from fuzz import draw_problem, trial
from oracle import Truth
from reference import highs_optimum

pytestmark = pytest.mark.filterwarnings("ignore:schedule='theory'")
# Seeds that once showed a fault, beyond the quick run.
FOUND = [2074, 2703, 11917, 16574, 24322, 122570, 293913, 316013]


@pytest.mark.parametrize("first", range(0, 1500, 100))
def test_no_false_claim(first):
    outcomes = [trial(seed, exact=first >= 1000) for seed in range(first, first + 100)]
    assert outcomes.count("solved") > 50


@pytest.mark.parametrize("seed", FOUND)
def test_a_seed_that_once_failed(seed):
    assert trial(seed) != "beyond float64"


@pytest.mark.parametrize("seed", [502380, 712598])
def test_a_seed_whose_exact_answer_once_had_a_slack_row(seed):
    assert trial(seed, exact=True) == "solved"


def test_the_oracle_agrees_with_highs():
    compared = 0
    for seed in range(300):
        with np.errstate(all="ignore"):
            problem, copies, style = draw_problem(np.random.default_rng(seed))
        truth, sizes = Truth(problem, copies), np.concatenate([problem.upper, problem.p])
        # HiGHS takes huge numbers for infinite, and near ties for ties.
        if (
            style == "whole"
            and (sizes[sizes < np.inf] < 1e9).all()
            and (optimum := truth.optimum(Fraction(1, 10**9))) < math.inf
        ):
            expected = highs_optimum(problem)
            assert optimum == (-math.inf if expected == "unbounded" else pytest.approx(truth.way * expected, abs=1e-6))
            compared += 1
    assert compared > 20


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_no_false_claim_on_models_flows_or_oracles(first):
    outcomes = [fuzz_models.trial(seed)[1] for seed in range(first, first + 100)]
    assert outcomes.count("solved") > 50


@pytest.mark.parametrize("seed", [271, 436, 593, 1702, 3826, 12616, 24500, 24770])
def test_far_bounds_and_near_ties_that_once_misled(seed):
    assert fuzz_models.trial(seed)[1] == "solved"
