"""Each check of a signed model's result, with a claim that just passes it and one that just does not."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from forged import accepts, claim, model, one_leaf, rejects

import poslp
from poslp.result import Layout, Status

TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
both_goals = pytest.mark.parametrize("goal", [1, -1])


def optimum(goal):
    rows = [[1, 2, 0, 0], [2, -1, 0, 0]], [-inf, 1], [8, inf]
    box = [-inf, -inf, -2, 0], [inf, inf, 6, 3]
    lp = model(goal * np.array([-1, -4.5, 3, -2]), *rows, *box, offset=5.0 * goal, maximise=goal < 0)
    return lp, claim("solved", [2, 3, -2, 3], [-2 * goal, goal / 2], -22.5 * goal, -22.5 * goal)


def point(x, rows, **fields):
    """Of a model without costs. It claims no bound."""
    return claim("stopped", x, np.zeros(rows), 0, -inf, inf, **fields)


@both_goals
def test_a_figure_may_claim_less_but_not_more(goal):
    lp, result = optimum(goal)
    accepts(lp, result, exact=True)
    for false in (-22.5 - 5e-11, -inf, inf, nan):
        rejects(lp, result, "^objective", objective=goal * false)
    for false in (-22.5 + 5e-11, inf, nan):
        rejects(lp, result, "^bound", bound=goal * false)
    weak = replace(result, status=Status.stopped, objective=-20 * goal, bound=-25 * goal, gap=0.25)
    accepts(lp, weak)
    accepts(lp, weak, objective=goal * inf, gap=inf)
    rejects(lp, weak, "^objective", objective=-goal * inf, gap=inf)
    rejects(lp, weak, "^gap", gap=0.25 - 1e-11)
    rejects(lp, weak, "^gap", bound=-goal * inf)
    rejects(lp, weak, "gap .* above eps", status=Status.solved)


def test_the_point_keeps_its_bounds_and_the_dual_its_signs():
    lp, result = optimum(1)
    rejects(lp, result, "variable 2 .* outside", x=[2, 3, np.nextafter(-2, -3), 3])
    rejects(lp, result, "variable 3 .* outside", x=[2, 3, -2, np.nextafter(3, 4)])
    rejects(lp, result, "wrong sign on row 0", dual=[1e-300, 0.5])
    rejects(lp, result, "wrong sign on row 1", dual=[-2, -1e-300])
    rejects(lp, result, "dual is infeasible", dual=[-2, 0.5 + 1e-10])
    layout = Layout(np.arange(2), np.array([-1.0, 1.0]), 2)
    accepts(lp, result, dual=[2, 0.5], _layout=layout)
    rejects(lp, result, "dual is infeasible", dual=[2, 1], _layout=layout)


def test_exact_needs_solved_with_a_tiny_gap_and_violation():
    lp, result = optimum(1)
    rejects(lp, result, "not solved to", exact=True, status=Status.stopped)
    rejects(lp, result, "not solved to", exact=True, bound=-22.5 - 1e-6, gap=1e-7)
    rejects(lp, result, "not solved to", exact=True, x=[2, 3 + 1e-7, -2, 3], violation=1e-6)
    rejects(lp, result, "^gap", bound=-22.5 - 1e-7)


def test_a_gap_is_relative_to_what_cancels_only_if_exact_or_whole():
    lp = model([1, 1], [[1, 1]], low=4, offset=-4.0)  # 4 of the constant, 4 of the objective's size, and 4 at x
    result = claim("solved", [4, 0], [1], 0, -1.1e-11, gap=1e-8)
    rejects(lp, result, "^gap .* comes to inf")
    accepts(lp, result, exact=True)
    rejects(lp, result, "not solved to", exact=True, bound=-1.3e-11)
    rejects(lp, result, "not solved to", exact=True, objective=1e-9, bound=-1e-9)
    accepts(lp, result, _integer=[True, True])
    rejects(lp, result, "^gap", _integer=[True, True], bound=-1.3e-11)
    rejects(lp, result, "^bound", bound=1e-15)


@pytest.mark.parametrize("way", [1, -1])
def test_a_violation_is_relative_to_the_side_or_to_what_cancels(way):
    rows, sides = way * np.array([[1, -1, 0], [-1, -1, -1]]), way * np.array([0, -8])
    lp = model([0, 0, 0], rows, **{"high" if way > 0 else "low": sides})
    for x, violation in (([0, 0, 6], 0.25), ([3, 2, 1], 0.5), ([0.5, 0, 8], 1), ([7e-11, 0, 8], 1)):
        accepts(lp, point(x, 2), violation=violation)
        rejects(lp, point(x, 2), "^violation", violation=violation - 1e-11)
    accepts(lp, point([1e-12, 0, 8], 2))
    rejects(lp, point([4e-11, 0, 8], 2), "^violation", violation=3e-12)
    # Far out, release 0.2.0's smaller figure passes, unless it hides that the violation is above eps.
    accepts(lp, point([51, 50, 0], 2), violation=0.02)
    rejects(lp, point([51, 50, 0], 2), "^violation", violation=0.019)
    rejects(lp, point([1001, 1000, 0], 2), "^violation .* 0.125", violation=0.001)
    rejects(lp, claim("solved", [0, 0, 7.9], [0, 0], violation=0.02), "violation .* above eps")


def test_the_worst_row_counts_on_either_side():
    lp = model([0, 0], np.ones((3, 2)), [-inf, 4.001, 5], [3.99, inf, inf])
    rejects(lp, claim("solved", [2, 2], [0] * 3, violation=0.25), "violation .* above eps")
    rejects(lp, point([2, 2], 3), "^violation", violation=0.19)


def test_a_row_whose_terms_cancel_or_overflow_is_summed_exactly():
    lp = model([0, 0, 0], [[1, 1, -1]], high=0.5)
    rejects(lp, point([1e17, 1, 1e17], 1), "^violation")
    rejects(model([0, 0], [[4, 4]], high=1), point([1e308, 0], 1), "^violation", violation=0.5)
    rejects(model([0, 0], [[1e-200, 1]], high=0), point([1e-200, 0], 1, _integer=[False, True]), "whole-number point")


def test_a_whole_point_has_no_fraction_and_no_violation():
    lp = model([1, 1, 1], TRIANGLE, low=1)
    result = claim("solved", [1, 1, 0], [0.5] * 3, 2, 2, _integer=[True] * 3)
    accepts(lp, result)
    for x in ([1, 1, 1e-13], [1, 0, 0]):
        rejects(lp, result, "whole-number point", x=x, violation=1e-3)
        rejects(lp, result, "whole-number point", x=x, status=Status.stopped)
        rejects(lp, result, "^gap", x=x, status=Status.stopped, violation=1)
        accepts(lp, result, x=x, status=Status.stopped, violation=1, gap=inf)


def test_a_whole_point_and_its_bound_have_the_same_give():
    lp = model([0.5, 0.5], [[0.5, 0.5]], low=2, offset=-2.0)
    result = claim("stopped", [2, 2 - 1e-12], [1], 0, -1e-11, 1, _integer=[True, False])
    accepts(lp, result)
    rejects(lp, result, "^bound", bound=0)


def test_a_bound_is_rounded_only_if_every_value_is_whole():
    lp, result = model([1, 1, 1], TRIANGLE, low=1), claim("solved", [1, 1, 0], [0.5] * 3, 2, 2, _integer=[True] * 3)
    rejects(lp, result, "^bound", bound=2 + 1e-9)
    rejects(lp, result, "^bound", _integer=None)
    rejects(lp, result, "^bound", _integer=[True, False, False])
    rejects(model([1, 1, 1.5], TRIANGLE, low=1), result, "^bound")


def test_a_certificate_stands_in_for_the_dual():
    lp, whole = model([2, 2, 2], TRIANGLE, low=1), {"_integer": [True] * 3}
    result = claim("solved", [1, 1, 0], [0] * 3, 4, 4, _certificate=one_leaf(2.9, [1] * 3), **whole)
    accepts(lp, result)
    rejects(lp, result, "certificate proves only 4", bound=4.5)
    rejects(lp, result, "does not prove infeasibility", status=Status.infeasible)
    none = claim("infeasible", [0] * 3, [0], _certificate=one_leaf(inf, [1]), **whole)
    accepts(model([0] * 3, [[1, 1, 1]], low=4, upper=1), none)


def test_only_rounding_towards_a_far_bound_is_waived():
    def lp(cost, lower):
        return model([4, cost], [[1, 1]], low=8, lower=[0, lower])

    result = claim("solved", [8, 0], [4], 32, 32)
    accepts(lp(4 + 4e-12, -inf), result)
    accepts(lp(4 + 4e-12, -9000), result)
    rejects(lp(4 + 4e-12, -7000), result, "^bound")
    rejects(lp(4 + 2e-11, -inf), result, "dual is infeasible")
    rejects(lp(4 + 2e-11, -9000), result, "^bound")
    small = model([4 * 2**20, (4 + 4e-12) * 2**20], [[2**20, 2**20]], low=8, lower=[0, -inf])
    rejects(small, result, "^bound", x=[8 / 2**20, 0], bound=32 + 1e-9)


def test_what_is_waived_must_be_negligible():
    def lp(demand):
        return model([0, 0], [[1, 1], [1, 1 - 1e-13]], [demand, -inf], [inf, 4])

    proof = claim("infeasible", [0, 0], [1, -1])
    accepts(lp(4 + 1e-3), proof)
    rejects(lp(4 + 2e-4), proof, "dual is infeasible")
    costly = replace(lp(4), cost=np.ones(2))
    accepts(costly, claim("stopped", [4, 0], [1e3, -1e3], 4, 0, inf))
    rejects(replace(costly, cost=np.array([1.0, 0])), claim("stopped", [4, 0], [2e4, -2e4], 4, 0, inf), "is infeasible")


def test_a_reduced_cost_that_floats_lose_still_counts():
    tiny = model([0, 0], [[1e-200, 1e-200]], low=1)
    rejects(tiny, claim("infeasible", [0, 0], [1e-200]), "dual is infeasible")
    lp = model([0.5, 0.5], np.ones((3, 2)), [4, 4, -inf], [inf, inf, 4], upper=4)
    rejects(lp, claim("solved", [4, 0], [1e17, 1, -1e17], 2, 2), "^bound")
    below, lower = 1 - 2.0**-53, 1 - 2.0**-52  # the square of one is the other, but for its last bit
    rejects(
        model([0], [[-below], [lower]], [below, -lower], lower=-1), claim("infeasible", [0], [below, 1]), "not prove"
    )


def test_farkas_certificates():
    def lp(high):
        return model([5, 5], [[1, -1], [2, -2]], [2, -inf], [inf, high], -inf)

    proof = claim("infeasible", [0, 0], [2, -1])
    accepts(lp(3.5), proof)
    accepts(replace(lp(3.5), maximise=True), proof, dual=[-2, 1])
    rejects(lp(4), proof, "does not prove")
    rejects(lp(3.5), proof, "does not prove", dual=[0, 0])


def test_sides_or_bounds_that_cross_refute():
    proof = claim("infeasible", [0, 0], [0])
    accepts(model([0, 0], [[1, 1]], 2, 1), proof)
    accepts(model([0, 0], [[1, 1]], lower=2, upper=1), proof)
    rejects(model([0, 0], [[1, 1]], 2, 2, 1, 1), proof, "does not prove")


@pytest.mark.parametrize("entry", [1, -1, 3, -3, 0.5, -0.5])
def test_a_row_of_one_variable_is_a_bound_exactly(entry):
    low, high = sorted([2 * entry, 5 * entry])
    for cost, x in ((1, 2), (-1, 5)):
        lp, result = model([0, cost], [[0, entry]], low, high, -9, 9), claim("solved", [0, x], [0], cost * x, cost * x)
        accepts(lp, result)
        rejects(lp, result, "^bound", bound=cost * x + 1e-10)


def test_a_quotient_is_not_rounded_into_a_refutation():
    for entry, side in ((3, 1), (10, 1), (3, 2)):  # rounded down, and up
        rows = [[entry, 0], [0, 1], [entry, -1]], [-inf, side, 0], [side, inf, inf]
        rejects(model([0, 0], *rows), claim("infeasible", [0, 0], [0, 0, 1]), "does not prove")
        rows = [[entry, 0], [0, 1], [entry, -1]], [side, -inf, -inf], [inf, side, 0]
        rejects(model([0, 0], *rows), claim("infeasible", [0, 0], [0, 0, -1]), "does not prove")


@both_goals
def test_rays(goal):
    def lp(entry=-1, low=-4, high=4, **box):
        return model([-3 * goal, 0], [[1, entry]], low, high, maximise=goal < 0, **box)

    proof = claim("unbounded", [2, 2], [0], _point=[0, 0])
    accepts(lp(), proof)
    accepts(lp(-2, low=-inf), proof)
    accepts(lp(-0.5, high=inf), proof)
    accepts(lp(-1 + 1e-12), proof)
    accepts(lp(1, lower=-inf), proof, x=[0.5, -0.5])
    for entry in (-1 + 3e-12, -1 - 3e-12):
        rejects(lp(entry), proof, "fills row 0")
    rejects(lp(), proof, "fills row 0", x=[1, 0])
    rejects(lp(), proof, "does not improve", x=[0, 0])
    rejects(lp(lower=-inf), proof, "does not improve", x=[-1, -1])
    rejects(lp(upper=[inf, 9], lower=-inf), proof, "variable 1 has a bound", x=[0.5, 0.5])
    rejects(lp(upper=[inf, 9], lower=-inf), proof, "variable 1 has a bound", x=[1, 1])
    rejects(lp(1), proof, "variable 1 has a bound", x=[1, -1])


def test_a_ray_may_drift_only_negligibly_beside_its_gain():
    def lp(gain):
        return model([-3, 3 - 3 * gain], [[1, -1 + 1e-13]], high=4)

    proof = claim("unbounded", [2, 2], [0], _point=[0, 0])
    accepts(lp(2e-4), proof)
    rejects(lp(7e-5), proof, "fills row 0")


def test_a_ray_starts_from_a_point():
    lp, proof = model([-1, 0], [[1, -1]], high=4), claim("unbounded", [1, 1], [0], _point=[4.02, 0])
    accepts(lp, proof)
    accepts(lp, proof, _point=[4, 0], _integer=[True, True])
    rejects(lp, proof, "violates a row", _point=[4.05, 0])
    rejects(lp, proof, "violates a row", _point=[3.001, 0], _integer=[True, True])
    rejects(lp, proof, "has shape", _point=None)


def test_overflow_proves_no_bound():
    lp = model([1, 1], [[1, 1]], low=-10, upper=9)
    rejects(lp, claim("solved", [5, 0], [1e308], 5, 5), "^bound")


def test_overflow_proves_no_infeasibility():
    for entry, side in ((4, 10), (1e10, 1e10)):
        rejects(model([0, 0], [[entry, entry]], low=side), claim("infeasible", [0, 0], [1e308]), "dual is infeasible")
    lp = model([0, 0], [[1e10, 1e10], [1e10, 1e10 - 0.5]], [2e10, -inf], [inf, 1e10])
    rejects(lp, claim("infeasible", [0, 0], [1e298, -1e298]), "dual is infeasible")


def test_overflow_proves_no_ray():
    proof = claim("unbounded", [1e308, 0], [0], _point=[0, 0])
    rejects(model([-1, -1], [[10, 10]], high=1), proof, "fills row 0")
    rejects(model([-10, -10], [[10, 10]], high=100), proof, "fills row 0", x=[2e307, 0])


def test_a_result_for_other_integer_variables_says_so(capsys):
    lp = model([1, 1], [[1, 1]], low=2, integer=np.array([True, False]))
    result = claim("solved", [2, 0], [1], 2, 2)
    others = {"LP relaxation": None, "1 of its continuous": [True, True], "1 of its integer": [False, False]}
    for words, mask in others.items():
        with pytest.warns(UserWarning, match=words):
            accepts(lp, result, _integer=mask)
        poslp.verify(lp, replace(result, _integer=mask), verbose=True)
        assert words in capsys.readouterr().out
    poslp.verify(lp, replace(result, _integer=lp.integer, problem=lp), verbose=True)
    said = "verified: solved, objective 2, bound 2, gap 0\n  for        the model with 1 integer variables\n"
    assert capsys.readouterr().out.startswith(said)
    rejects(lp, result, "does not mark", _integer=[True, True], problem=lp)
    with pytest.raises(ValueError, match="oracle is for"):
        accepts(lp, result, oracle=print)
