"""The judge believes nothing: not the repair, not a start, and not its own rounding."""

import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from promises import every_method, skip_if_refused
from reference import assert_solves

import poslp
from poslp.repair.sides import Repair

LARGEST = sys.float_info.max
V = np.array([[2, 1, 0], [0, 1, 3], [1, 0, 1]])
PROBLEMS = [
    poslp.packing(V),
    poslp.covering(V, upper=0.8),
    poslp.mixed(V, 1, V, 1),
    poslp.mixed(V, 2, V, 1, minimize=1),
    poslp.mixed(V, 2, V, 1, maximize=1),
]


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("factor", [0, 1 - 1e-9, 1 + 1e-9, 1e300, np.nan, -1])
@pytest.mark.parametrize("side", [0, 1])
def test_a_broken_repair_makes_no_false_claim(problem, factor, side, monkeypatch):
    pair = Repair.pair
    spoil = np.where(np.arange(2) == side, factor, 1)
    monkeypatch.setattr(Repair, "pair", lambda *given: tuple(map(np.multiply, pair(*given), spoil)))
    poslp.verify(problem, poslp.solve(problem, max_passes=300))


@pytest.mark.parametrize("method", ["auto", "mwu"])
def test_bounds_at_the_largest_float(method):
    problem = poslp.covering(np.ones((1, 14)), 2, [1] * 12 + [3, 4], upper=[0.125] * 12 + [LARGEST] * 2)
    assert_solves(problem, 0.01, 3, method=method)
    assert poslp.solve(problem, method=method, max_passes=0).x.sum() >= 2


@every_method
@pytest.mark.parametrize("dual", [[1e308, 0], [0, 1e308], [1e308, 1e308], [1e17, 1e17]])
def test_a_wild_start(method, dual):
    problem = poslp.mixed([[3, 1]], 9, [[1, 1]], 2, minimize=[2, 3])
    skip_if_refused(method, problem)
    start = replace(poslp.solve(problem), x=np.zeros(2), dual=np.array(dual, float))
    assert_solves(problem, 0.01, 4, method=method, start=start)
    poslp.verify(problem, poslp.solve(problem, method=method, start=start, max_passes=0))


def test_a_long_row_that_its_bounds_just_meet_is_feasible():
    n = 200_000
    assert n * Fraction(5e-6) > 1 > n * Fraction(np.nextafter(5e-6, 0))
    assert_solves(poslp.packing(np.ones((1, n)), lower=np.nextafter(5e-6, 0)), 1e-6, 1)
    assert_solves(poslp.covering(np.ones((1, n)), upper=5e-6), 1e-6, 1)


@pytest.mark.parametrize("held", [0.1, 0.6])
def test_a_long_row_does_not_lift_the_bound_above_the_optimum(held):
    n = 150_000
    lower, need = np.append(np.full(n, held), 0), n * held + 0.01
    problem = poslp.covering(np.ones((1, n + 1)), need, lower == 0, lower=lower, upper=np.where(lower, held, np.inf))
    result = assert_solves(problem, 0.01, 0.01)
    assert result.bound <= Fraction(need) - n * Fraction(held) <= result.objective


def test_an_unbounded_result_carries_its_point():
    P, C = np.array([[1, 1, 0]]), np.array([[1, 0, 0], [0, 1, 0]])
    roomy, tight = (poslp.mixed(P, limit, C, 2, maximize=1) for limit in (5, 3))
    result = assert_solves(roomy, 0.01, "unbounded")
    assert P @ result._point <= 5
    assert (C @ result._point).min() >= 2 * (1 - result.violation) >= 1.98
    for point in (result._point, None, np.zeros(3)):
        with pytest.raises(poslp.VerificationError, match="the ray's point"):
            poslp.verify(tight, replace(result, _point=point))


@pytest.mark.parametrize("build", [poslp.packing, poslp.covering])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_an_answer_beyond_float64_is_not_solved(build, scale):
    problem = build([[1 / scale]], scale)
    if build is poslp.covering and scale > 1:
        with pytest.raises(ValueError, match="beyond the range of float64"):
            poslp.solve(problem)
    else:
        result = poslp.solve(problem, max_passes=1000)
        poslp.verify(problem, result)
        assert result.status in ("stalled", "pass_limit")
