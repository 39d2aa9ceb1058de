"""What the judges of columns on demand make of offers written by hand."""

from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest

import poslp
from poslp.network.model import FlowProblem, Network, Paths
from poslp.parallel.work import Work
from poslp.proof.all_columns import ColumnJudge, Offer
from poslp.proof.all_paths import PathJudge
from poslp.proof.judge import Bound

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as in a solve


def v(*values):
    return np.array(values, float)


def reply(column, cost):
    return poslp.packing(v(*column)[:, None]).P, v(cost)


def bound(problem, dual, column, cost, kept=None):
    return ColumnJudge(problem, Work()).bound(Offer(v(*dual), kept or problem, reply(column, cost)))


@pytest.mark.parametrize(("build", "way"), [(poslp.covering, 1), (poslp.packing, -1)])
def test_a_bound_holds_for_the_best_column_whether_kept_or_new(build, way):
    problem, price = build([[2]], 4, 6), 3 - way  # of a unit of the row, by the better column
    for dual in (0.25, 8):
        new = bound(problem, [dual], [0.25], price / 4)
        old = bound(problem, [dual], [2], 6, build([[2, 0.25]], 4, [6, price / 4]))
        for each in (new, old):
            assert 1e-11 < way * (1 - each.value / (4 * price)) < 2e-11
    judge = ColumnJudge(problem, Work())
    assert judge.holds_for(Bound(v(3), 12), *reply([2], 6 + way * 1e-12))
    assert not judge.holds_for(Bound(v(3), 12), *reply([2], np.nextafter(6, 6 - way)))


def test_a_bounded_column_is_paid_for_and_does_not_limit_the_scale():
    cover, pack = poslp.covering([[1]], 4, 1, upper=1), poslp.packing([[1]], 4, 9, upper=1)
    for dual in (2, 3, 4.5):
        assert 10 - 1e-9 < bound(cover, [dual], [1], 3).value <= 10
        assert 18 <= bound(pack, [dual], [1], 3).value < 18 + 1e-9


def test_a_column_that_is_free_or_takes_no_room_leaves_no_bound():
    assert bound(poslp.covering([[1]]), [1], [1], 0) is None
    assert bound(poslp.packing([[1]]), [1], [0], 0.5) is None
    assert bound(poslp.packing([[1]]), [1], [0], 0).value == pytest.approx(1)
    assert bound(poslp.covering([[1]]), [0], [1], 1).value == 0


def test_underflow_does_not_hide_a_column():
    problem = poslp.covering([[1]], 1, 1)
    found = bound(problem, [1e-200], [1e-200], 1e-250)
    assert found is None or found.value <= 1e-50
    found = bound(poslp.packing([[1]], 1, 0), [1e-150], [1e-150], 1)
    assert found is None or found.value >= 1e150
    worthless = poslp.packing([[1], [1]], 1, 0)
    assert bound(worthless, [1, 1e-200], [0, 1], 1e-320) is None
    assert bound(worthless, [1, 0], [1, 0], 2).value == pytest.approx(2)


def test_a_worthless_column_does_not_hide_a_better_one():
    problem = poslp.packing([[1]])
    assert ColumnJudge(problem, Work()).bound(Offer(v(1), problem, (poslp.packing([[0, 1]]).P, v(0, 5)))).value >= 5


def test_a_long_column_does_not_hide_in_its_rounding():
    dual = np.append(np.ones(16), np.full(4000, 1e-16))
    judge = ColumnJudge(poslp.covering(np.ones((len(dual), 1))), Work())
    assert not judge.holds_for(Bound(dual, 16), *reply(np.ones(len(dual)), 16 + 3e-13))


def test_a_cover_is_refuted_only_if_no_column_meets_the_rows_in_want():
    problem = poslp.covering([[1], [1]], [4, 1], upper=1)
    judge, dual = ColumnJudge(problem, Work()), v(0.5, 0)
    assert judge.refutes(Offer(dual, problem, reply([0, 1], 1)))
    assert not judge.refutes(Offer(dual, problem, reply([1e-9, 0], 1)))
    assert not judge.refutes(Offer(dual, problem, (poslp.packing(np.eye(2)).P, v(1, 1))))
    assert not judge.refutes(Offer(dual, problem))
    assert not judge.refutes(Offer(v(0, 1), problem, reply([1, 0], 1)))
    assert judge.infeasible(Offer(dual, problem), None).columns is problem
    for lower in (1, 2):
        packing = poslp.packing([[1]], lower=lower)
        assert ColumnJudge(packing, Work()).refutes(Offer(v(1), packing)) == (lower == 2)


def test_points_and_rays_are_judged_on_the_kept_columns():
    judge, kept = ColumnJudge(poslp.packing([[1]]), Work()), poslp.packing([[1, 0]])
    point = judge.point(Offer(v(1, 2), kept))
    assert (point.value, point.columns) == (3, kept)
    assert judge.point(Offer(v(2, 0), kept)) is None
    assert [judge.is_ray(Offer(ray, kept)) for ray in (v(0, 1), v(1, 1))] == [True, False]
    answer = judge.unbounded(Offer(v(0, 1), kept), point)
    assert (answer.origin.tolist(), answer.columns) == ([0, 0], kept)


def flow(in_full, capacity=(1, 1, 1), pairs=((0, 2),), amount=4):
    """Two routes from node 0 to node 2: over node 1, and direct."""
    ends, amounts = np.array([[0, 1], [1, 2], [0, 2]]), np.full(len(pairs), amount, float)
    return PathJudge(
        FlowProblem.of(Network(range(3), ends, v(*capacity), True, np.array(pairs), amounts), in_full), Work()
    )


def priced(judge, *prices):
    return judge.bound((v(*prices), lambda forest: None))


def test_a_flow_uses_nothing_but_paths():
    judge = flow(False)
    direct, short = (
        judge.problem.with_paths(Paths(np.zeros(1, np.int32), np.arange(2), np.full(1, arc, np.int32)))
        for arc in (2, 0)
    )
    assert judge.point((direct, v(1)))[1:] == (1, 0, False, direct)
    assert judge.point((direct, v(2))) is judge.point((short, v(1))) is None
    assert not judge.is_ray(v(1))


@pytest.mark.parametrize("in_full", [True, False])
def test_the_multipliers_of_a_flow_hold_for_every_path(in_full, rng):
    for capacity in ((1, 2, 3), (0, 2, 3), (3, 2, 0), (0, 2, 0), (0.125,) * 3) * 2:
        judge, prices = flow(in_full, capacity, ((0, 2), (1, 2)), 2.5), rng.random(3)
        found = priced(judge, *prices)
        *y, far, near = map(Fraction, found.dual)
        room, demand = np.dot(y, list(map(Fraction, capacity))), Fraction(5, 2) * (far + near)
        assert min(*y, far, near) >= 0
        assert min(y[0] + y[1], y[2]) >= (far if in_full else 1 - far)
        assert y[1] >= (near if in_full else 1 - near)
        assert 0 <= (demand / room - found.value if in_full else Fraction(found.value) - room - demand) < 1e-14
        assert not in_full or Fraction(found.value) * room <= demand


def test_the_best_prices_prove_the_optimum():
    assert 2 - 1e-13 < priced(flow(True), 0.1, 0.15, 0.25).value <= 2
    assert 2 <= priced(flow(False), 0.1, 0.15, 0.25).value < 2 + 1e-13
    assert priced(flow(True), 0, 0, 0).value == priced(flow(True), 0, 0, 1).value == 0
    assert priced(flow(False), 0, 0, 0).value == 4
    for price in (-1e-9, nan, inf, 1e308):
        with pytest.raises(ValueError, match="beyond the range"):
            priced(flow(True), price, 0, 1)


def test_only_a_demand_without_a_route_refutes():
    pairs, masks = ((0, 2), (2, 0)), np.array([[False, True], [True, True], [True, False], [False, False]])
    for in_full in (True, False):
        judge = flow(in_full, pairs=pairs)
        assert not judge.refutes(masks[0])
        priced(judge, 1, 1, 1)
        assert [judge.refutes(mask) for mask in masks] == [in_full, False, False, False]
    answer = flow(True, (1, 0, 1), pairs).infeasible(masks[0], None)
    assert (len(answer.x), answer.dual.tolist(), answer.figures) == (0, [0, 1, 0, 0, 1], (inf, inf, inf, 0))
