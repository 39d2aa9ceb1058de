"""What the judges of positive problems make of offers written by hand."""

from dataclasses import replace
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
from scipy import sparse

import poslp
from poslp.parallel.work import Work
from poslp.proof.integer import IntegerJudge
from poslp.proof.judge import Bound, Point
from poslp.proof.positive import PositiveJudge

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as in a solve
TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
BELOW, ABOVE = np.nextafter(1, [0, 2])
exact = np.vectorize(Fraction, otypes=[object])


def v(*values):
    return np.array(values, float)


def judge(problem):
    return PositiveJudge.of(problem, Work())


def whole(problem, *mask):
    work, mask = Work(), np.array(mask or [True] * problem.shape[1])
    return IntegerJudge(problem, mask, problem.P.charged_to(work), problem.C.charged_to(work))


def is_just_above(high, low):
    return 0 <= Fraction(high) - Fraction(low) <= 1e-12 * abs(low)


@pytest.mark.parametrize("goal", ["minimize", "maximize", None])
def test_every_figure_is_rounded_against_the_claim(goal, rng):
    for floor in (0, 0.1) * 3:
        P, C, c, x = rng.random((2, 3)), rng.random((2, 3)), rng.random(3), 1 + rng.random(3)
        room = 1.3 if goal == "maximize" else 0.7
        p, q, lower, upper = room * P @ x, room * C @ x, floor * rng.random(3), 2 + rng.random(3)
        dual = rng.random(4) * (1 if goal else v(0.1, 0.1, 0.1, 0.1))
        lower = lower if goal else x * (floor > 0) / 2
        upper = upper if goal else x
        q = q if goal else C @ x * (1 - 1e-9)
        own = judge(poslp.mixed(P, p, C, q, lower=lower, upper=upper, **({goal: c} if goal else {})))
        point, bound, way = own.point(x), own.bound(dual).value, -1 if goal == "maximize" else 1
        P, p, C, q, c, x, y, z = map(exact, (P, p, C, q, c * bool(goal), x, dual[:2], dual[2:]))
        reduced = way * c + y @ P - z @ C
        value = z @ q + np.minimum(reduced * exact(lower), reduced * exact(upper)).sum()
        if goal:
            assert is_just_above(way * point.value, way * c @ x)
            assert is_just_above(point.violation, max(P @ x / p - 1 if way > 0 else 1 - C @ x / q))
            assert is_just_above(value - y @ p, way * bound)
        else:
            assert is_just_above(point.value, max(P @ x / p))
            assert is_just_above(max(value / (y @ p), 0), bound)
            assert point.violation == 0


def test_a_point_keeps_its_bounds_and_hard_rows():
    boxed = judge(poslp.packing([[0]], lower=1, upper=1))
    assert boxed.point(v(1))[1:] == (1, 0, False, None)
    assert [boxed.point(v(x)) for x in (BELOW, ABOVE, nan)] == [None] * 3
    assert judge(poslp.covering([[1]])).point(v(inf)) is None
    assert judge(poslp.packing([[0, 0]], upper=1)).point(v(1, 2)) is None
    for side in (4, 0.25):
        assert judge(poslp.packing([[1]], side)).point(v(side * ABOVE)) is None
        assert judge(poslp.covering([[1]], side)).point(v(side * BELOW)) is None
        assert judge(poslp.mixed([[1]], 9, [[1]], side)).point(v(side * BELOW)) is None
    assert judge(poslp.packing([[1]], 0)).point(v(5e-324)) is None


def test_a_hard_row_is_excused_only_by_floats_or_for_want_of_room():
    assert judge(poslp.packing([[1, 1]], 4)).point(v(4, 1e-17))
    assert judge(poslp.covering([[1, 1]], 4)).point(v(3, BELOW))
    for room, off, passes in ((0, 1e-13, True), (2e-12, 1e-13, False), (0, 2e-12, False)):
        assert bool(judge(poslp.packing([[1]], 4, lower=4 - 4 * room)).point(v(4 + 4 * off))) == passes
        assert bool(judge(poslp.covering([[1]], 4, upper=4 + 4 * room)).point(v(4 - 4 * off))) == passes
    assert judge(poslp.packing(np.eye(2), 4, lower=4)).point(v(4 + 4e-13, 5)) is None
    assert judge(poslp.packing([[1]], 4, upper=4 + 4e-13)).point(v(4 + 4e-13)) is None
    assert judge(poslp.covering([[1]], 0.01, upper=0.01 + 1e-13)).point(v(0.01 - 1e-15)) is None
    for limit, goal, passes in ((4, 1, True), (4.001, 1, False), (inf, 1, False), (4, None, False)):
        held = poslp.mixed([[1]], limit, [[1]], 4, lower=4 - 4e-13, minimize=goal)
        assert bool(judge(held).point(held.lower)) == passes
    assert judge(poslp.packing(np.eye(2), 4, lower=[4, 0])).point(v(4 + 4e-13, 4 + 4e-13)) is None


def test_a_long_point_is_judged_on_the_columns_that_it_uses():
    n, x = 30_000, np.zeros(30_000)
    A = sparse.csc_array((np.full(n, 0.1), (np.arange(n) % 2, np.arange(n))))
    own = judge(poslp.mixed(A, 1, A, 0.5, minimize=1))
    x[[4, 7, 29_999]] = 5, 12, 8
    assert own.P.where_used(x)[0].shape == (2, 3)
    assert own.point(x).violation == pytest.approx(1)
    x[4] = np.nextafter(5, 0)
    assert own.point(x) is None


def test_a_soft_row_may_be_off_by_any_amount():
    assert judge(poslp.mixed([[1]], 1, [[1]], 1, minimize=1)).point(v(4)).violation == pytest.approx(3)
    assert judge(poslp.mixed([[1]], 1, [[1]], 1, maximize=1)).point(v(0)).violation == 1


def test_lambda_counts_every_row_that_has_a_limit():
    own = judge(poslp.mixed(np.eye(3), [1, 0, inf], [[1, 1, 1]], 0.25))
    assert 0.5 < own.point(v(0.5, 0, 9)).value < 0.5 + 1e-13
    assert [own.point(x).value for x in (v(0, 0, 9), v(1, 5e-324, 0))] == [0, inf]
    for limit in (2, 3):
        assert whole(poslp.mixed([[1]], limit, [[1]], 1)).point(v(1)).value >= Fraction(1, limit)


def test_an_objective_that_overflows_claims_no_more_than_it_has():
    assert 1e307 < judge(poslp.packing([[1]], 1e300, 1e300)).point(v(1e300)).value < inf
    own = judge(poslp.covering([[1]], 1e300, 1e300))
    assert own.point(v(1e300)).value == inf
    assert not own.closes(own.point(v(1e300)), Bound(v(0), inf), 1)


def test_multipliers_that_are_not_feasible_prove_nothing():
    cover, pack = judge(poslp.covering([[1]])), judge(poslp.packing([[1]]))
    assert cover.bound(v(1)).value == pack.bound(v(1)).value == 1
    assert [cover.bound(v(z)).value for z in (ABOVE, -1e-9, inf, nan)] == [-inf] * 4
    assert [pack.bound(v(y)).value for y in (BELOW, -1e-9, inf, nan)] == [inf] * 4
    assert judge(poslp.covering([[0.1]])).bound(v(10)).value == -inf  # which is 1 in floats
    assert judge(poslp.packing([[1 / 3]])).bound(v(3)).value == inf
    boxed = judge(poslp.covering([[1]], upper=1e30))
    assert all(boxed.bound(v(z)).value <= 1 for z in (BELOW, inf))
    assert not any(boxed.refutes(v(z)) for z in (-1, inf, nan))
    level = judge(poslp.mixed([[1]], 1, [[1]], 1, upper=1))
    assert [level.bound(dual).value for dual in (v(0, 0), v(0, 1), v(1, 0))] == [0, 0, 0]
    assert judge(poslp.mixed([[1]], 1, [[1]], 2, upper=1)).bound(v(0, 1)).value == 0


def test_the_trivial_bound_is_that_of_the_lower_bounds():
    assert judge(poslp.covering([[1]], 1, 3, lower=0.5)).trivial_bound().value == 1.5
    assert judge(poslp.covering([[1]])).trivial_bound().value == 0
    assert judge(poslp.packing([[1]])).trivial_bound().value == inf


def test_a_refutation_needs_a_conflict_beyond_rounding():
    for demand, refuted in ((4, False), (4 + 4e-13, False), (4 + 4e-12, True)):
        assert judge(poslp.mixed([[1]], 4, [[1]], demand, minimize=1)).refutes(v(1, 1)) == refuted
    assert not judge(poslp.covering([[1]], 1, 5)).refutes(v(1))
    assert not judge(poslp.covering([[1]])).refutes(v(0))
    for limit in (0, 0.5, 1):
        assert judge(poslp.mixed([[1]], limit, [[1]], 2)).refutes(v(1, 1)) == (limit == 0)


def test_a_ray_gains_and_meets_no_limit():
    own = judge(poslp.packing([[1, 0, 0, 0], [0, 0, 0, 1]], [1, inf], [1, 1, 0, 0.5], upper=[inf, 5, inf, inf]))
    assert own.is_ray(v(0, 0, 0, 0.5))
    assert own.is_ray(v(0, 0, 1, 1))
    for blocked in (v(1, 0, 0, 1), v(0, 1, 0, 1), v(0, 0, -1, 1), v(0, 0, nan, 1), v(0, 0, 1, 0), v(0, 0, 0, 0)):
        assert not own.is_ray(blocked)
    assert not judge(poslp.covering([[1]])).is_ray(v(1))


def test_a_vertex_has_as_many_tight_rows_as_loose_variables():
    for build, slack in ((poslp.packing, 1 + 1e-7), (poslp.covering, 1 - 1e-7)):
        own = judge(build([[2, 1], [1, 3]], [4, 7]))
        assert own.vertex([v(-1, 0), v(1, 2)]).is_vertex
        assert judge(build([[2, 1], [1, 3]], [4, 7 * slack])).vertex([v(1, 2)]) is None
        assert judge(build([[1, 1, 1]], 3, upper=2)).vertex([v(0, 1, 2)])
    level = judge(poslp.mixed([[1, 0, 0], [0, 1, 0]], [1, 4], [[1, 0, 0]], 2))
    assert level.vertex([v(2, 8, 0)])
    assert level.vertex([v(2, 4, 0)]) is None
    assert whole(poslp.covering([[1]])).vertex([v(1)]) is None


@pytest.mark.parametrize("build", [poslp.packing, poslp.covering])
def test_only_the_tight_rows_of_the_loose_variables_count(build):
    assert judge(build([[1, 0], [0, 1]], [0.5, 0.5])).vertex([v(0.5, 0.5)])
    for A, b, x in (
        ([[1, 0], [2, 0]], [0.5, 1], v(0.5, 0.5)),  # two rows hold one variable, and none the other
        ([[1, 1, 0], [0, 0, 1]], [1, 1], v(0.5, 0.5, 1)),  # the second row's variable is on its bound
        ([[1, 1], [0, 0]], [1, 0], v(0.5, 0.5)),
    ):
        own = judge(build(A, b, upper=1))
        assert own.point(x) and own.vertex([x]) is None


@pytest.mark.parametrize("sign", [1, -1])
def test_figures_are_in_the_callers_terms(sign):
    for build, value, bound in ((poslp.covering, 5, 3), (poslp.packing, 3, 5)):
        own = judge(replace(build([[1]]), sign=sign, offset=sign * 1.0))
        pair = Point(v(0), value, 0.125), Bound(v(0), bound)
        assert own.figures(*pair) == own.answer(*pair).figures == (sign * (value + 1), sign * (bound + 1), 0.5, 0.125)
        assert [own.closes(*pair, eps) for eps in (0.5 + 2.0**-52, 0.5001)] == [False, True]
        assert own.infeasible(v(1), None).figures == (sign * own.way * inf, sign * own.way * inf, inf, 0)
        assert own.unbounded(v(1), pair[0]).figures == (sign * inf, sign * inf, inf, 0.125)
        assert own.from_minimum(7) == 7 * own.way


def test_only_a_vertex_has_its_gap_relative_to_the_constant():
    own, bound = judge(replace(poslp.covering([[1]]), offset=-8.0)), Bound(v(0), 8 - 2.0**-30)
    point, vertex, gap = Point(v(8), 8, 0), Point(v(8), 8, 0, True), 2.0**-30 / 8e-4
    assert [own.figures(each, bound).gap for each in (point, vertex)] == [inf, gap]
    assert not own.closes(point, bound, 1)
    assert [own.closes(vertex, bound, factor * gap) for factor in (0.9, 1.1)] == [False, True]


def test_an_objective_past_the_bound_closes_only_by_a_violation():
    own, bound = judge(poslp.covering([[1]])), Bound(v(0), 2)
    assert not own.closes(Point(v(1), 1, 0), bound, 0.5)
    assert own.closes(Point(v(1), 1, 0.1), bound, 0.5)


def test_an_infeasible_answer_has_the_violation_of_its_lower_bounds():
    answer = judge(poslp.mixed([[1]], 2, [[1]], 2, minimize=1, lower=2.5)).infeasible(v(1, 0), None)
    assert (answer.x, answer.figures.violation) == (2.5, 0.25)
    assert answer.blame == "packing row 0 cannot be met within the bounds on x"


def test_a_whole_point_has_no_fraction_and_no_soft_row():
    own = whole(poslp.mixed([[1, 0]], 2, [[1, 1]], 4, minimize=[1, 2], upper=[9, 3]), True, False)
    assert own.point(v(2, 2.5))[1:3] == (7, 0)
    assert [own.point(x) for x in (v(-1, 3), v(2, 4), v(nan, 3))] == [None] * 3
    assert own.point(v(0, 3))
    assert whole(poslp.covering([[1]])).point(v(inf)) is None
    for x, violation in ((v(1.75, 3), 0.25), (v(3, 3), 0.5), (v(2, 1), 0.25)):
        point = own.point(x)
        assert point.violation == pytest.approx(violation)
        assert own.figures(point, Bound(v(0, 0), point.value)).gap == inf
    assert own.figures(own.point(v(2, 2)), Bound(v(0, 0), 4)) == (6, 4, 0.5, 0)
    assert [own.closes(own.point(v(2, 2)), Bound(v(0, 0), 4), eps) for eps in (0.4, 0.6)] == [False, True]
    level = whole(poslp.mixed(np.eye(2), [1, 0], [[1, 1]], 3))
    assert level.point(v(3, 0))[1:3] == (3, 0)
    assert level.point(v(2, 1)).violation == inf


def test_a_bound_is_rounded_only_if_every_value_is_whole():
    def bound(problem, *mask):
        return whole(problem, *mask).bound(np.full(3, 0.5)).value

    assert (bound(poslp.covering(TRIANGLE)), bound(poslp.packing(TRIANGLE))) == (2, 1)
    assert bound(poslp.covering(TRIANGLE), True, True, False) <= 1.5
    assert bound(poslp.covering(TRIANGLE, 1, [1, 1, 1.5])) == 1.5
    assert bound(poslp.mixed(np.eye(2), 1, [[1, 1]], 3)) == 2
    assert bound(poslp.mixed(np.diag([1, 2]), 1, [[1, 1]], 3)) == 2
    assert bound(poslp.mixed(np.eye(2), 1, [[1, 1]], 3), True, False) <= 1.5
    assert bound(poslp.mixed(np.diag([1, 1.5]), 1, [[1, 1]], 3)) <= 1.5
    assert bound(poslp.mixed(np.eye(2), 2, [[1, 1]], 3)) <= 0.75
    assert bound(poslp.mixed(np.eye(2), [1, 2], [[1, 1]], 4)) <= 4 / 3
    assert whole(poslp.packing(TRIANGLE)).trivial_bound().value == inf


def test_bounds_with_no_whole_number_between_them_refute():
    crossed, fixed = (whole(poslp.packing([[1]], lower=0.2, upper=upper)) for upper in (0.8, 1))
    assert crossed.refutes(v(0))
    assert "no whole number" in crossed.infeasible(v(0), None).blame
    assert not fixed.refutes(v(0))
    assert not fixed.is_ray(v(1))
    assert whole(poslp.mixed([[1]], 1.8, [[1]], 1.2, minimize=1)).refutes(v(1, 1))
