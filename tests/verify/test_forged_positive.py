"""Each check of a positive problem's result, with a claim that just passes it and one that just does not."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from forged import accepts, claim, one_leaf, rejects

import poslp
from poslp.result import Status

A, B, COST = [[2, 1], [1, 3]], [4, 7], [4.5, 3.5]
BOX = {"lower": [0, 1.5, 0], "upper": [inf, 9, 2]}
TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
# Each with its point, its multipliers and its optimum.
OPTIMA = {
    "packing": (poslp.packing(A, B, COST), [1, 2], [2, 0.5], 11.5),
    "covering": (poslp.covering(A, B, COST), [1, 2], [2, 0.5], 11.5),
    "boxed packing": (poslp.packing([[2, 2, 2]], 12, [2, 1, 5], **BOX), [2.5, 1.5, 2], [1], 16.5),
    "boxed covering": (poslp.covering([[2, 2, 2]], 12, [2, 5, 1], **BOX), [2.5, 1.5, 2], [1], 14.5),
    "min": (poslp.mixed([[2, 0]], 4, [[2, 2]], 10, minimize=[1, 3]), [2, 3], [1, 1.5], 11),
    "max": (poslp.mixed([[2, 2]], 10, [[0, 2]], 4, maximize=[3, 1]), [3, 2], [1.5, 1], 11),
    "lambda": (poslp.mixed([[2, 0], [0, 4], [1, 1]], [4, 2, inf], [[1, 1]], 10), [8, 2], [0.5, 0.25, 0, 1], 4),
    "negated packing": (replace(poslp.packing(A, B, COST), sign=-1.0, offset=-3.0), [1, 2], [2, 0.5], -14.5),
    "negated covering": (replace(poslp.covering(A, B, COST), sign=-1.0, offset=20.0), [1, 2], [2, 0.5], 8.5),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_no_figure_may_be_off_by_more_than_rounding(name):
    problem, x, dual, optimum = OPTIMA[name]
    result = claim("solved", x, dual, optimum, optimum)
    accepts(problem, result, exact=True)
    for figure in ("objective", "bound"):
        for factor in (1 - 2e-11, 1 + 2e-11):
            rejects(problem, result, f"^{figure} is given as", **{figure: factor * optimum})


def test_a_figure_that_is_no_number_or_on_the_wrong_side():
    problem, result = poslp.covering([[1]]), claim("stopped", [3], [0.5], 3, 0.5, gap=5)
    accepts(problem, result)
    for figure in ("objective", "bound", "gap", "violation"):
        for false in (nan, -inf, getattr(result, figure) - 1e-11):
            rejects(problem, result, f"^{figure} is given as", **{figure: false})


def test_a_gap_or_violation_near_zero_is_still_checked():
    for figure in ("gap", "violation"):
        rejects(poslp.covering([[1]]), claim("solved", [1], [1], 1, 1), f"^{figure}", **{figure: -1.5e-12})


def test_a_result_must_be_well_formed():
    problem, result = poslp.covering([[1]]), claim("solved", [1], [1], 1, 1)
    for name in ("x", "dual"):
        rejects(problem, result, f"^{name} has shape", **{name: [1, 1]})
        for value in (nan, inf, -1e-300):
            rejects(problem, result, rf"^{name}\[0\] is", **{name: [value]})
    for eps in (-1e-9, 1.5, nan):
        rejects(problem, result, "eps is given as", _eps=eps)
    accepts(problem, result, _eps=0)
    accepts(problem, result, _eps=1)
    rejects(problem, result, "is unknown", status="optimal")
    for wrong in ((problem, None), (None, result)):
        with pytest.raises(TypeError, match="a problem and a result"):
            poslp.verify(*wrong)


def test_a_constant_excuses_only_its_own_rounding():
    problem, result = replace(poslp.covering([[1]], 1024), offset=-1024.0), claim("solved", [1024], [1])
    accepts(problem, result, objective=-1e-12)
    rejects(problem, result, "^objective", objective=-1e-11)
    rejects(problem, result, "^bound", bound=1e-11)


def test_only_an_exact_gap_is_relative_to_the_constant():
    problem, off = replace(poslp.covering([[1]], 1024), offset=-1024.0), 2.0**-40
    result = claim("solved", [1024], [1 - off / 1024], 0, -off, gap=off / 0.1024, exact=True)
    accepts(problem, result)
    rejects(problem, result, "^gap .* comes to inf", exact=False)
    rejects(problem, result, "^gap", gap=0)


def test_a_gap_across_zero_or_to_no_bound_is_infinite():
    problem = replace(poslp.covering([[1]]), offset=-2.0)
    for x, objective in ((3, 1), (2, 0)):
        result = claim("stopped", [x], [1], objective, -1, gap=inf)
        accepts(problem, result)
        rejects(problem, result, "^gap", gap=0)
    packing, result = poslp.packing([[1]]), claim("stopped", [1], [0], 1, inf, gap=inf)
    accepts(packing, result)
    rejects(packing, result, "above eps", status=Status.solved)
    rejects(packing, result, "dual is infeasible", bound=1)
    rejects(packing, result, "dual is infeasible", bound=-inf)
    rejects(poslp.covering([[1]]), result, "^bound")
    accepts(replace(packing, sign=-1.0), result, objective=-1, bound=-inf)


def test_an_objective_that_overflows_may_only_be_understated():
    packing, result = poslp.packing([[1]], 1e300, 1e300), claim("stopped", [1e300], [0], 1e305, inf, gap=inf)
    accepts(packing, result)
    accepts(replace(packing, sign=-1.0), result, objective=-1e305, bound=-inf)
    rejects(packing, result, "^objective", status=Status.solved)
    rejects(packing, result, "^objective", x=[1])
    rejects(packing, result, "^objective", objective=1e299)
    covering = poslp.covering([[1]], 1e300, 1e300)
    accepts(covering, result, objective=inf, bound=0)
    rejects(covering, result, "^objective", bound=0)


def test_a_bound_that_overflows_the_wrong_way_proves_nothing():
    rejects(poslp.packing([[1]], 10), claim("solved", [1], [1e308], 1, 1), "^bound")
    rejects(poslp.packing([[1]], 10), claim("solved", [1], [1e308], 1, 1, _integer=[True]), "^bound")


def test_the_violation_is_the_largest_part_of_a_soft_row():
    low = poslp.mixed([[1], [1], [1]], [4, 2, inf], [[1]], 3, minimize=1)
    high = poslp.mixed([[1]], 3, [[1], [1]], [4, 6], maximize=1)
    for problem, dual in ((low, [0, 0, 0, 1]), (high, [1, 0, 0])):
        result = claim("stopped", [3], dual, 3, 3, violation=0.5)
        accepts(problem, result)
        accepts(problem, result, violation=inf)
        rejects(problem, result, "^violation", violation=0.5 - 1e-11)
        rejects(problem, result, "^violation", violation=inf, status=Status.solved)
    closed = poslp.mixed([[1]], 0, [[1]], 3, minimize=1)
    rejects(closed, claim("stopped", [3], [0, 1], 3, 3, violation=1e300), "comes to inf")


def test_lambda_counts_every_row_that_has_a_limit():
    problem = poslp.mixed([[1, 0], [0, 1], [3, 0]], [0.25, 0, 0.75 + 1e-9], [[1, 1]], 2)
    result = claim("stopped", [2, 0], [0, 0, 0, 0], 8, 0, gap=inf)
    accepts(problem, result)
    rejects(problem, result, "^objective", objective=8 - 1e-10)
    rejects(problem, result, "^objective .* inf", x=[2, 5e-324])
    rejects(problem, result, "^bound", bound=1, gap=7)
    rejects(problem, result, "x violates covering row 0", x=[1, 0], objective=4)
    accepts(poslp.mixed([[1]], inf, [[1]], 2), claim("solved", [2], [0, 0]))


def test_the_row_that_sets_lambda_is_not_lost_to_rounding_or_overflow(rng):
    for load, limit in rng.uniform([0.1, 2], [1, 9], (12, 2)):
        rejects(poslp.mixed([[load]], limit, [[1]], 1), claim("solved", [1], [0, 0]), "^objective")
    problem = poslp.mixed([[4], [1]], [1e308, 1e300], [[1]], 1)
    rejects(problem, claim("stopped", [1e308], [0, 0, 0], 4, 0, inf), "^objective")


def test_a_long_row_is_summed_exactly():
    x = np.append(1024 - 1e-12, np.full(25_000, 5e-14))  # added in this order, the small terms vanish
    rejects(poslp.packing(np.ones((1, len(x))), 1024), claim("solved", x, [1], 1024, 1024), "x violates row 0")


def test_a_long_column_is_summed_exactly():
    z = np.append(1024 - 1e-11, np.full(1000, 5e-14))
    problem = poslp.mixed([[1]], 1, np.ones((len(z), 1)), 1)
    rejects(problem, claim("solved", [1], [1024, *z], 1, 1), "dual is infeasible")


def test_a_packing_row_may_be_off_only_if_its_lower_bounds_fill_it():
    result = claim("solved", [4 + 4e-13], [1], 4 + 4e-13, 4)
    accepts(poslp.packing([[1]], 4, lower=4), result)
    rejects(poslp.packing([[1]], 4, lower=4 - 4e-11), result, "x violates row 0")
    rejects(poslp.packing([[1]], 4, lower=4), result, "x violates row 0", x=[4 + 4e-11])
    rejects(poslp.packing([[1]], 0.5), result, "x violates row 0", x=[0.5 + 1e-13])
    rejects(poslp.packing([[1]], 0), result, "x violates row 0", x=[5e-324])


def test_a_covering_row_may_be_off_only_if_full_rows_hold_it_down():
    def problem(limit, **goal):
        return poslp.mixed([[1]], limit, [[1]], 4, lower=4 - 4e-13, **goal)

    result = claim("solved", [4 - 4e-13], [0, 1], 4 - 4e-13, 4)
    accepts(problem(4, minimize=1), result)
    for limit in (4.001, inf):
        rejects(problem(limit, minimize=1), result, "x violates covering row 0")
    rejects(problem(4), result, "x violates covering row 0")
    closed = poslp.mixed([[0, 1]], 0, [[1, 1]], 4, upper=[4, inf])
    accepts(closed, claim("solved", [4 - 4e-13, 0], [0, 0]))


def test_a_row_that_holds_in_floats_is_excused():
    accepts(poslp.packing([[1, 1]], 4), claim("solved", [4, 1e-17], [1], 4, 4))
    accepts(poslp.covering([[1, 1]], 4), claim("solved", [3, 1 - 2.0**-53], [1], 4, 4))


def test_one_unit_in_the_last_place_is_a_violation():
    below, above = np.nextafter(1, [0, 2])
    exact = claim("solved", [1, 1], [1, 1], 2, 2)
    packing, covering = poslp.packing(np.eye(2)), poslp.covering(np.eye(2))
    poslp.verify(packing, exact)
    poslp.verify(covering, exact)
    rejects(packing, exact, "x violates row 1", x=[1, above])
    rejects(covering, exact, "x violates row 1", x=[1, below])
    rejects(packing, exact, "dual is infeasible.*variable 1", dual=[1, below])
    rejects(covering, exact, "dual is infeasible.*variable 1", dual=[1, above])
    rejects(poslp.covering(np.eye(2), upper=1), exact, "variable 1 .* outside its bounds", x=[1, above])
    rejects(poslp.packing(np.eye(2), lower=1), exact, "variable 1 .* outside its bounds", x=[1, below])


def test_only_a_row_without_room_may_be_off():
    result = claim("solved", [1 - 1e-13], [1], 1 - 1e-13, 1)
    poslp.verify(poslp.covering([[1]], upper=1), result)
    rejects(poslp.covering([[1]], upper=1.001), result, "x violates row 0")
    rejects(poslp.covering([[1]], upper=1), result, "x violates row 0", x=[1 - 1e-11])


def test_solved_needs_gap_and_violation_within_eps():
    wide = claim("time_limit", [1.02], [1], 1.02, 1, gap=0.02)
    poslp.verify(poslp.covering([[1]]), wide)
    rejects(poslp.covering([[1]]), wide, "gap .* is above eps", status=Status.solved)
    problem = poslp.mixed([[1.02]], 1, [[1]], 1, minimize=1)
    over = claim("stopped", [1], [0, 1], 1, 1, violation=0.02)
    poslp.verify(problem, over)
    rejects(problem, over, "violation .* is above eps", status=Status.solved)


def test_a_mixed_result_may_not_trade_its_hard_rows_for_violation():
    low, high = (poslp.mixed([[1]], 1, [[1]], 1, **{goal: 1}) for goal in ("minimize", "maximize"))
    rejects(low, claim("stopped", [0.5], [0, 1], 0.5, 1, violation=0.5), "x violates covering row 0")
    rejects(high, claim("stopped", [1.5], [1, 0], 1.5, 1, violation=0.5), "x violates packing row 0")


def test_a_multiplier_on_an_infinite_limit():
    problem = poslp.packing([[1], [1]], [1, np.inf])
    rejects(problem, claim("solved", [1], [0, 1], 1, 1), "row 1, whose limit is infinite")


def test_multipliers_that_cancel_do_not_hide_a_false_bound():
    problem = poslp.mixed([[1, 1]], 1, [[1, 1]], 1, minimize=[1, 2])  # the optimum is 1
    rejects(problem, claim("solved", [0, 1], [1e14, 1e14], 2, 2), "bound is given as 2")
    problem = poslp.mixed([[1, 1]], 1, [[1, 1]], 1, maximize=[1, 3])
    for huge in (1e17, 1e300):
        rejects(problem, claim("solved", [1, 0], [huge, huge], 1, 0), "dual is infeasible")


def test_farkas_certificates():
    proof = claim("infeasible", [0], [1, 1])
    poslp.verify(poslp.mixed([[1]], 1, [[1]], 2, minimize=1), proof)
    rejects(poslp.mixed([[1]], 1, [[1]], 2, minimize=1), proof, "dual is infeasible", dual=[0.5, 1])
    rejects(poslp.mixed([[1]], 1, [[1]], 2, minimize=1), proof, "does not prove", dual=[0, 0])
    rejects(poslp.mixed([[1]], 2, [[1]], 2, minimize=1), proof, "does not prove")
    rejects(poslp.mixed([[1]], 1, [[1]], 2), proof, "a larger λ")


def test_rounding_is_no_proof_of_infeasibility():
    rejects(poslp.covering([[0.1]]), claim("infeasible", [0], [5e-324]), "dual is infeasible")
    problem = poslp.covering([[0.25, 0.5, 0.125]], 4.625, upper=[3, 7, 3])  # met exactly at the bounds
    for z in np.linspace(0.5, 1, 8):
        rejects(problem, claim("infeasible", [0, 0, 0], [z]), "does not prove")


def test_rays():
    proof = claim("unbounded", [0, 1], [0])
    poslp.verify(poslp.packing([[1, 0]]), proof)
    poslp.verify(poslp.packing([[1, 1]], np.inf), proof)
    rejects(poslp.packing([[1, 0]]), proof, "does not improve", x=[0, 0])
    rejects(poslp.packing([[1, 0]], c=[1, 0]), proof, "does not improve")
    rejects(poslp.covering([[1, 0]]), proof, "does not improve")
    rejects(poslp.packing([[1, 0]], upper=5), proof, "variable 1 has upper bound 5")
    rejects(poslp.packing([[1, 1e-9]]), proof, "fills row 0")
    rejects(poslp.packing([[1, 1e-9]]), proof, "fills row 0", x=[0, 5e-324])
    rejects(poslp.packing([[1, 0]], lower=[2, 0]), proof, "no x within the bounds meets row 0")


def test_a_ray_starts_from_a_point():
    def problem(limit):
        return poslp.mixed([[1, 0]], limit, [[1, 0]], 2, maximize=1)

    proof = claim("unbounded", [0, 1], [0, 0], _point=[1.99, 0])
    accepts(problem(3), proof)
    rejects(problem(1), proof, "the ray's point violates packing row 0")
    rejects(problem(3), proof, "the ray's point violates a row", _point=[1.9, 0])
    rejects(problem(3), proof, "the ray's point violates a row", _integer=[False, True])
    rejects(problem(3), proof, "the ray's point violates a row", _point=[2.001, 0], _integer=[True, True])
    accepts(problem(3), proof, _point=[2, 0], _integer=[True, True])
    accepts(problem(3), proof, _point=None)
    rejects(problem(1), proof, "the ray's point violates a row", _point=None)


def test_an_exact_result_is_solved_to_its_own_eps():
    result = claim("solved", [1], [1], 1, 1, exact=True)
    rejects(poslp.covering([[1]]), result, "not solved to", status=Status.stopped)
    rejects(poslp.covering([[1]]), result, "not solved to", x=[1 + 2e-8], objective=1 + 2e-8, gap=2e-8)
    soft = poslp.mixed([[1 + 2e-8]], 1, [[1]], 1, minimize=1)
    rejects(soft, result, "not solved to", dual=[0, 1], violation=2e-8)


def test_a_vertex_has_independent_tight_rows(rng):
    def flat(build, rows, limits, x):
        return build(rows, limits, 0), claim("solved", x, np.zeros(len(rows)), exact=True)

    for build, slack in ((poslp.packing, 1 + 2.5e-8), (poslp.covering, 1 - 2.5e-8)):
        accepts(*flat(build, A, B, [1, 2]))
        accepts(*flat(build, [[1, 1]], 3, [3, 0]))
        accepts(*flat(build, [[1, 0, 0], [1, 1, 0], [0, 1, 1]], [1, 2, 2], [1, 1, 1]))
        rejects(*flat(build, A, [4, 7 * slack], [1, 2]), "not a vertex")
        rejects(*flat(build, [[1, 1]], 3, [1, 2]), "not a vertex")
        rejects(*flat(build, [[1, 3], [7, 21]], [7, 49], [1, 2]), "not a vertex")
        rejects(*flat(build, [[1, 0], [2, 0]], [1, 2], [1, 2]), "not a vertex")
        rejects(*flat(build, [[1, 0, 0], [0, 1, 1], [1, 1, 1]], [1, 2, 3], [1, 1, 1]), "not a vertex")
    singular = rng.integers(1, 9, (13, 11)) @ rng.integers(0, 3, (11, 12))
    rejects(*flat(poslp.packing, singular, singular.sum(axis=1), np.ones(12)), "not a vertex")
    level = poslp.mixed([[1, 0, 0], [0, 1, 0]], [1, 4], [[1, 0, 0]], 2)
    rejects(level, claim("solved", [2, 4, 0], [1, 0, 1], 2, 2, exact=True), "not a vertex")
    accepts(level, claim("solved", [2, 8, 0], [1, 0, 1], 2, 2, exact=True))


def test_a_whole_point_has_no_fraction_and_no_soft_row():
    problem = poslp.mixed([[1, 0]], 2, [[1, 1]], 3, minimize=[1, 2])
    result = claim("solved", [2, 1], [1, 2], 4, 4, _integer=[True, True])
    accepts(problem, result)
    for x in ([2, 1 + 1e-13], [3, 0], [2, 0]):
        wrong = replace(result, x=x, objective=x[0] + 2 * x[1])
        rejects(problem, wrong, "feasible whole-number point", violation=1e-3)
        rejects(problem, wrong, "feasible whole-number point", status=Status.stopped)
        rejects(problem, wrong, "^gap", status=Status.stopped, violation=0.5)
        accepts(problem, wrong, status=Status.stopped, violation=0.5, gap=inf)
    balance = poslp.mixed([[1, 0], [0, 1]], [1, 0], [[1, 1]], 3)
    accepts(balance, claim("solved", [3, 0], [1, 1, 1], 3, 3, _integer=[True, True]))
    rejects(balance, claim("stopped", [2, 1], [1, 1, 1], inf, 3, inf, _integer=[True, True]), "whole-number point")


def test_a_bound_is_rounded_only_if_every_value_is_whole():
    cover = claim("solved", [1, 1, 0], [0.5] * 3, 2, 2, _integer=[True] * 3)
    accepts(poslp.covering(TRIANGLE), cover)
    for bound in (2 + 1e-9, nan):
        rejects(poslp.covering(TRIANGLE), cover, "^bound", bound=bound)
    rejects(poslp.covering(TRIANGLE), cover, "^bound", _integer=[True, True, False])
    rejects(poslp.covering(TRIANGLE, 1, [1, 1, 1.5]), cover, "^bound")
    cheap = replace(cover, dual=[2.0**-11] * 3, objective=2.0**-9, bound=3 * 2.0**-11 * (1 + 1e-9))
    rejects(poslp.covering(TRIANGLE, 1, 2.0**-10), cheap, "^bound")
    pack = claim("solved", [1, 0, 0], [0.5] * 3, 1, 1, _integer=[True] * 3)
    accepts(poslp.packing(TRIANGLE), pack)
    rejects(poslp.packing(TRIANGLE), pack, "^bound", bound=1 - 1e-9)


def test_lambda_is_rounded_only_if_every_load_is_whole():
    result = claim("solved", [2, 1], [1, 1, 1], 2, 2, _integer=[True, True])
    accepts(poslp.mixed(np.eye(2), 1, [[1, 1]], 3), result)
    rejects(poslp.mixed(np.eye(2), 1, [[1, 1]], 3), result, "^bound", _integer=[True, False])
    rejects(poslp.mixed(np.diag([1, 1.5]), 1, [[1, 1]], 3), result, "^bound")
    rejects(poslp.mixed(np.diag([1, 2]), [1, 2], [[1, 1]], 3), result, "^bound", dual=[1, 0.5, 1])
    rejects(poslp.mixed(np.diag([2, 2]), 2, [[1, 1]], 3), result, "^bound")


def test_bounds_with_no_whole_number_between_them_refute():
    proof = claim("infeasible", [0], [0], _integer=[True])
    accepts(poslp.packing([[1]], lower=0.2, upper=0.8), proof)
    rejects(poslp.packing([[1]], lower=0.2, upper=1), proof, "does not prove")
    rejects(poslp.packing([[1]], lower=0.2, upper=0.8), proof, "does not prove", _integer=[False])


def test_a_certificate_stands_in_for_the_dual():
    whole = {"_integer": [True] * 3}
    cover = claim("solved", [1, 1, 0], [0] * 3, 4, 4, _certificate=one_leaf(2.9, [1] * 3), **whole)
    accepts(poslp.covering(TRIANGLE, 1, 2), cover)
    rejects(poslp.covering(TRIANGLE, 1, 2), cover, "certificate proves only 4", bound=4.5)
    rejects(poslp.covering(TRIANGLE, 1, 2), cover, "does not prove infeasibility", status=Status.infeasible)
    pack = claim("solved", [1, 0, 0], [0] * 3, 2, 2, _certificate=one_leaf(-3.1, [-1] * 3), **whole)
    accepts(poslp.packing(TRIANGLE, 1, 2), pack)
    rejects(poslp.packing(TRIANGLE, 1, 2), pack, "certificate proves only 2", bound=1.5)
    none = claim("infeasible", [0] * 3, [0], _certificate=one_leaf(inf, [1]), **whole)
    accepts(poslp.covering([[1, 1, 1]], 4, upper=1), none)
    rejects(poslp.covering([[1, 1, 1]], 3, upper=1), none, "certificate fails")
