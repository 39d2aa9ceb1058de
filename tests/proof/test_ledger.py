"""The ledger claims what its judge has passed, and nothing else."""

from math import inf

import numpy as np
import pytest

import poslp
from poslp.parallel.work import Work
from poslp.proof.integer import IntegerJudge
from poslp.proof.ledger import Ledger, Spent
from poslp.proof.positive import PositiveJudge
from poslp.proof.tree import TreeJudge
from poslp.result import Status

COVER, PACK = poslp.covering([[1]], 4), poslp.packing([[1]], 4)
SOFT = poslp.mixed([[1]], 4, [[1]], 4, minimize=0)


class TreeAt(TreeJudge):
    """Its level stands for its certificate."""

    def __init__(self, level):
        self.step, self.level, self.certificate = None, lambda: level, lambda: level


def v(*values):
    return np.array(values, float)


def ledger_of(problem, x=None, dual=None, eps=0.01, whole=False, levels=(), **options):
    judge = PositiveJudge.of(problem, Work())
    if whole:
        judge = IntegerJudge(problem, np.ones(problem.shape[1], bool), judge.P, judge.C)
    ledger = Ledger(judge, eps, **options)
    ledger.trees += map(TreeAt, levels)
    if x is not None:
        ledger.offer_point(v(*x))
    if dual is not None:
        ledger.offer_bound(v(*dual))
    return ledger


def result_of(ledger, stop=None):
    return ledger.result(stop, Spent(0, 0, 0, "auto", []))


def test_solved_needs_a_point_a_small_gap_and_a_small_violation():
    assert ledger_of(COVER, dual=[1]).status() is None
    for problem, x, dual, status in (
        (COVER, 4.03, [1], "solved"),
        (COVER, 4.05, [1], "stalled"),
        (PACK, 3.97, [1], "solved"),
        (PACK, 3.95, [1], "stalled"),
        (SOFT, 4.03, [0, 0], "solved"),
        (SOFT, 4.05, [0, 0], "stalled"),
    ):
        ledger = ledger_of(problem, [x], dual)
        result = result_of(ledger)
        assert (result.status, result.exact, result._eps, result._certificate) == (status, False, 0.01, None)
        assert ledger.figures() == (result.objective, result.bound, result.gap, result.violation)
        assert result_of(ledger, Status.stopped).status == status.replace("stalled", "stopped")
        poslp.verify(problem, result)


def test_a_whole_point_may_not_be_off_at_all():
    assert [ledger_of(COVER, [x], [1], whole=True).status() for x in (4, 4.001)] == ["solved", None]
    assert result_of(ledger_of(COVER, [4], [1], whole=True))._integer.all()


def test_the_best_offers_are_kept():
    for problem, points, duals in ((COVER, (6, 5, 7, 3), (0.5, 0.75, 0.25, 2)), (PACK, (2, 3, 1, 5), (3, 2, 4, 0.5))):
        ledger = ledger_of(problem)
        assert [bool(ledger.offer_point(v(x))) for x in points] == [True, True, False, False]
        for dual in duals:
            ledger.offer_bound(v(dual))
        assert (ledger.point.value, ledger.bound.value) == (points[1], 4 * duals[1])
        assert ledger.offer_point(v(points[2]), even_if_worse=True)
        assert not ledger.offer_point(v(points[3]), even_if_worse=True)
        ledger.retract_bound()
        assert ledger.bound.value == ledger.judge.trivial_bound().value


def test_the_violation_ranks_points_until_it_is_slight():
    ledger = ledger_of(poslp.mixed([[1, 0]], 4, [[1, 1]], 8, minimize=[0, 1]))
    assert [bool(ledger.offer_point(v(x, 8 - x))) for x in (6, 5, 6, 4, 4.02)] == [True, True, False, True, True]
    ledger.aim_at(1e-3)
    assert ledger.offer_point(v(4, 4))


def test_a_vertex_is_exact_only_with_a_bound_that_meets_it():
    ledger = ledger_of(COVER, [4.01], [1], needs_vertex=True)
    assert (ledger.status(), ledger.status_at_eps(), ledger.is_final) == (None, "solved", False)
    assert not ledger.offer_vertex(iter([v(5)]), lambda: v(1))
    assert not ledger.offer_vertex(iter([v(4)]), lambda: v(1 - 1e-7))
    assert not result_of(ledger).exact
    assert ledger.offer_vertex(iter([v(4)]), lambda: v(0.5), lambda: v(1 - 1e-9))
    assert not ledger.offer_point(v(4.01), even_if_worse=True)
    result = result_of(ledger)
    assert (result.status, result.exact, result._eps, ledger.is_final) == ("solved", True, 1e-8, True)
    poslp.verify(COVER, result)
    ledger.bound = ledger.judge.bound(v(1 - 1e-7))
    assert (result_of(ledger).status, result_of(ledger).exact) == ("stalled", False)
    assert not ledger_of(COVER, eps=1e-9).offer_vertex(iter([v(4)]), lambda: v(1 - 5e-9))


def test_infeasible_needs_a_refutation():
    problem = poslp.mixed([[1]], 4, [[1]], 5, minimize=1)
    ledger = ledger_of(problem, [5], needs_vertex=True)
    assert not ledger.offer_farkas(v(1, 0))
    assert ledger.status() is ledger.status_at_eps() is None
    assert ledger.offer_farkas(v(1, 1))
    result = result_of(ledger, Status.stopped)
    assert (result.status, ledger.figures().bound, result._certificate) == ("infeasible", inf, None)
    poslp.verify(problem, result)


def test_unbounded_needs_a_ray_and_a_point():
    problem = poslp.mixed([[1, 0]], 4, [[1, 0]], 2, maximize=1)
    ledger = ledger_of(problem, [2, 0])
    ledger.offer_ray(v(1, 1))
    assert ledger.status() is None
    ledger = ledger_of(problem, [1, 0])
    ledger.offer_ray(v(0, 1))
    assert ledger.status() is None
    ledger.offer_point(v(2, 0))
    result = result_of(ledger)
    assert (result.status, result._point.tolist()) == ("unbounded", [2, 0])
    poslp.verify(problem, result)


@pytest.mark.parametrize(("problem", "x", "dual", "way"), [(COVER, 6, 0.5, 1), (PACK, 2, 2, -1)])
def test_a_trees_bound_counts_if_it_is_stronger_and_stops_at_the_point(problem, x, dual, way):
    for level, bound, certificate in ((-inf, 4 * dual, None), (-9, 4 * dual, None), (4 * way, 4, 4 * way), (9, x, 9)):
        result = result_of(ledger_of(problem, [x], [dual], whole=True, levels=[-inf, level]))
        assert (result.bound, result._certificate) == (bound, certificate)
        assert result.status == ("solved" if bound == x else "stalled")
    assert result_of(ledger_of(problem, [x + 0.5], [dual], whole=True, levels=[9])).bound == 9 * way


def test_a_tree_without_a_point_refutes():
    ledger = ledger_of(COVER, whole=True, levels=[3, inf])
    assert ledger.status() is None
    result = result_of(ledger)
    assert (result.status, result._certificate) == ("infeasible", inf)
