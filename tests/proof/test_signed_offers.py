"""What the judge of a signed model makes of offers written by hand."""

from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
from scipy import sparse

from poslp.model import Model
from poslp.parallel.work import Work
from poslp.proof.judge import Bound, Point
from poslp.proof.ledger import Ledger
from poslp.proof.signed import SignedJudge

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as in a solve
TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
exact = np.vectorize(Fraction, otypes=[object])


def v(*values):
    return np.array(values, float)


def judge(cost, A, low=-inf, high=inf, lower=0, upper=inf, integer=None, **fields):
    A = sparse.csr_array(np.array(A, float))
    rows, columns = A.shape
    sides = (np.full(rows, each, float) for each in (low, high))
    bounds = (np.full(columns, each, float) for each in (lower, upper))
    mask = None if integer is None else np.full(columns, integer)
    return SignedJudge(Model(v(*cost), A, *sides, *bounds, range(rows), range(columns), integer=mask, **fields), Work())


def is_just_above(high, low):
    return 0 <= Fraction(high) - Fraction(low) <= 1e-13


@pytest.mark.parametrize("goal", [1, -1])
def test_every_figure_is_rounded_against_the_claim(goal, rng):
    for _ in range(12):
        A, (cost, x), (dual, low) = rng.normal(size=(2, 2)), rng.normal(size=(2, 2)), rng.normal(size=(2, 2))
        high, lower, upper = low + 1, x - rng.random(2), x + rng.random(2)
        own = judge(cost, A, low, high, lower, upper, offset=0.25, maximise=goal < 0)
        point, bound, trivial = own.point(x), own.bound(dual), own.trivial_bound()
        A, cost, x, low, high, lower, upper = map(exact, (A, goal * cost, x, low, high, lower, upper))
        assert is_just_above(point.value, cost @ x + Fraction(goal, 4))
        for y, value in ((exact(dual), bound.value), (exact(0 * dual), trivial.value)):
            reduced = cost - y @ A
            least = np.minimum(y * low, y * high).sum() + np.minimum(reduced * lower, reduced * upper).sum()
            assert is_just_above(least + Fraction(goal, 4), value)


def test_a_reduced_cost_is_rounded_towards_the_worse_end():
    for entry in (0.1, 1 / 3, -0.1, -1 / 3):
        for end in (1, -1):
            value = judge([0], [[entry]], 0, 0, end, end).bound(v(3)).value
            assert is_just_above(-3 * Fraction(entry) * end, value)


def test_a_point_keeps_its_bounds():
    own = judge([1, 0], [[1, 1]], lower=[1, -inf], upper=[1, inf])
    assert own.point(v(1, 5))[1:] == (1, 0, False, None)
    assert own.vertex(v(1, 5)).is_vertex
    for x in (v(1 - 1e-16, 0), v(1 + 3e-16, 0), v(1, inf), v(1, nan)):
        assert own.point(x) is own.vertex(x) is None


@pytest.mark.parametrize("way", [1, -1])
def test_a_violation_is_relative_to_the_side_or_to_what_cancels(way):
    rows, sides = way * np.array([[1, -1, 0], [-1, -1, -1]]), way * np.array([0, -8])
    own = judge([0, 0, 0], rows, **{"high" if way > 0 else "low": sides})
    assert own.point(v(4, 4, 0)).violation == 0
    for x, violation in (
        (v(0, 0, 6), 0.25),
        (v(0, 0, 8 - 2.0**-40), 2.0**-43),
        (v(3, 2, 8), 0.5),
        (v(1001, 1000, 0), 0.125),
        (v(1e-12, 0, 8), 1e-12 / 8),
    ):
        assert violation * (1 + 1e-14) < own.point(x).violation < violation * (1 + 1e-12)
    assert [own.point(v(x, 0, 8)).violation for x in (1e-10, 5)] == [1, 1]
    assert own.point(v(3, 2, 1)).violation >= 0.5
    assert own.point(v(5e-324, 0, 8)).violation > 0
    assert judge([0, 0], [[4 * way, 4 * way]], -1, 1).point(v(1e308, 0)).violation == 1


def test_a_whole_point_has_no_fraction_and_no_violation():
    own = judge([1, 1], [[1, 1]], low=4, integer=[True, False])
    assert [own.point(x).violation for x in (v(2, 2.5), v(1.75, 3), v(1, 1))] == pytest.approx([0, 0.25, 0.5])
    assert own.figures(own.point(v(1.75, 3)), Bound(v(0), 4.75)).gap == inf
    assert own.figures(own.point(v(2, 2)), Bound(v(0), 5)) == (4, 4, 0, 0)


def test_a_whole_point_and_its_bound_have_the_same_give():
    own = judge([0.5, 0.5], [[0.5, 0.5]], low=2, integer=[True, False])
    point = own.point(v(2, 2 - 1e-12))
    assert point.violation == 0
    assert own.bound(v(1)).value <= point.value < 2


def test_a_bound_is_rounded_only_if_every_value_is_whole():
    def bound(cost, integer):
        return judge(cost, TRIANGLE, low=1, integer=integer, offset=0.25).bound(np.full(3, 0.5)).value

    assert bound([1, 1, 1], True) == 2.25
    assert bound([1, 1, 1], None) == bound([1, 1, 1.5], True) == 1.75
    assert bound([1, 1, 1], [True, False, False]) <= 1.75


def test_multipliers_that_are_not_feasible_prove_nothing():
    own = judge([1, 1], [[1, 1]], low=1)
    assert [own.bound(v(y)).value for y in (1, 1 + 1e-11, -1e-9, inf, nan)] == [1, -inf, -inf, -inf, -inf]
    assert not own.refutes(v(nan))
    assert [judge([1], [[1], [0]], upper=1).bound(v(0, y)).value for y in (inf, nan)] == [-inf, -inf]


@pytest.mark.parametrize("way", [1, -1])
def test_only_rounding_towards_a_far_bound_is_waived(way):
    def bound(cost, end):
        box = {"lower": [0, end]} if way > 0 else {"lower": -inf, "upper": [0, -end]}
        return judge([4 * way, cost * way], [[way, way]], low=8, **box).bound(v(4)).value

    assert bound(4 + 4e-12, -inf) == bound(4 + 4e-12, -17000) == 32
    assert bound(4 + 4e-12, -7000) < 32 - 2e-8
    assert bound(4 + 1e-11, -inf) == -inf


def test_what_is_waived_must_be_negligible():
    def own(demand):
        return judge([1, 0], [[1, 1], [1, 1 - 1e-13]], [demand, -inf], [inf, 4])

    assert [own(demand).refutes(v(1, -1)) for demand in (4 + 1e-3, 4 + 3e-4)] == [True, False]
    assert [own(4).bound(v(y, -y)).value for y in (5e3, 2e4)] == [0, -inf]
    rows, box = [[1, 1, 1], [1, 1 - 1e-13, 1 + 1e-13]], ([0, 0, -inf], [inf, inf, 0])
    for demand, refuted in ((4 + 1e-3, True), (4 + 6e-4, False)):  # both ends add up
        assert judge([0, 0, 0], rows, [demand, -inf], [inf, 4], *box).refutes(v(1, -1)) == refuted


def test_a_refutation_needs_a_conflict_beyond_the_give():
    for high, refuted in ((3.5, True), (4 - 1e-12, False), (4, False)):
        assert judge([5, 5], [[1, -1], [2, -2]], [2, -inf], [inf, high], -inf).refutes(v(2, -1)) == refuted
    assert not judge([5, 5], [[1, 1]], low=1).refutes(v(1))
    assert not judge([5, 5], [[1, 1]], low=1).refutes(v(0))


def test_sides_or_bounds_that_cross_refute():
    for sides, box, crossed in (((2, 1), (0, 9), True), ((0, 9), (2, 1), True), ((2, 2), (1, 1), False)):
        own = judge([0, 0], [[1, 1]], *sides, *box, integer=True)
        assert own.refutes(v(0)) == own.has_crossed() == crossed
    for upper, status in ((1, "infeasible"), (2, None)):
        ledger = Ledger(judge([1, 1], [[1, 1]], 9, inf, 2, upper), 0.01)
        ledger.judge.offer_last_resort(ledger)
        assert ledger.status() == status


def test_a_ray_gains_and_meets_no_limit():
    def is_ray(ray, entry=-1, low=-4, high=4, **box):
        return judge([-3, 0], [[1, entry]], low, high, **box).is_ray(v(*ray))

    assert is_ray([2, 2])
    assert is_ray([2, 2], -2, low=-inf)
    assert is_ray([2, 2], -0.5, high=inf)
    assert is_ray([2, 2], -1 + 1e-12)
    assert is_ray([0.1, -0.1], 1, lower=-inf)
    assert is_ray([1, 0], high=inf, upper=[inf, 1])
    assert not is_ray([2, 2], -1 + 3e-12)
    assert not is_ray([2, 2], -1 - 3e-12)
    assert not is_ray([1, -1], 1)
    assert not is_ray([inf, 0], high=inf)
    assert not is_ray([1, inf], low=-inf, high=inf)
    assert not judge([-3, 0], [[1, -1], [1, 1]], high=4).is_ray(v(1, 1))
    for ray in ([0, 0], [-1, -1], [0.5, 0.5], [1, 1]):
        assert not is_ray(ray, upper=[inf, 9], lower=-inf)


def test_a_ray_may_drift_only_negligibly_beside_its_gain():
    for gain, passes in ((2e-4, True), (7e-5, False)):
        assert judge([-3, 3 - 3 * gain], [[1, -1 + 1e-13]], high=4).is_ray(v(2, 2)) == passes


def test_overflow_proves_nothing():
    assert not judge([-1, -1], [[10, 10]], high=1).is_ray(v(1e308, 0))
    assert not judge([-1, -1], [[-10, -10]], low=-1).is_ray(v(1e308, 0))
    assert not judge([0, 0], [[4, 4]], low=10).refutes(v(1e308))
    own = judge([0, 0], [[1e10, 1e10], [1e10, 1e10 - 0.5]], [1.2e10, -inf], [inf, 1e10])
    assert not own.refutes(v(1e298, -1e298))
    assert not own.closes(Point(v(0, 0), inf, 0), Bound(v(0, 0), inf), 1)


@pytest.mark.parametrize("goal", [1, -1])
def test_figures_are_in_the_callers_terms(goal):
    own = judge([1, 1], [[1, 1]], low=4, offset=2.0, maximise=goal < 0)
    point, bound = Point(v(0, 0), 6, 0.125), Bound(v(3), 4)
    assert own.answer(point, bound)[1:3] == (3 * goal, (6 * goal, 4 * goal, 0.5, 0.125))
    assert [own.closes(point, bound, eps) for eps in (0.5 + 2.0**-52, 0.5001)] == [False, True]
    assert own.infeasible(v(3), point)[1:3] == (3 * goal, (goal * inf, goal * inf, inf, 0))
    assert own.unbounded(v(1, 0), point).figures == (-goal * inf, -goal * inf, inf, 0.125)
    assert own.from_minimum(7) == 7 + 2 * goal


def test_a_vertex_closes_only_with_its_violation():
    own = judge([1, 1], [[1, 1]], low=4)
    assert [own.closes(Point(v(4, 0), 4, 0.25, True), Bound(v(1), 4), eps) for eps in (0.2, 0.3)] == [False, True]


def test_a_gap_is_relative_to_what_cancels_only_at_a_vertex_or_if_whole():
    for integer, is_vertex, gap in ((None, False, inf), (None, True, 1e-8), (True, False, 1e-8)):
        own = judge([1, 1], [[1, 1]], low=4, offset=-4.0, integer=integer)
        assert own.figures(Point(v(4, 0), 0, 0, is_vertex), Bound(v(1), -1.2e-11)).gap == pytest.approx(gap, abs=1e-14)
