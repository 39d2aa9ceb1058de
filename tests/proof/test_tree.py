"""The judge of a tree, directly: whatever it is offered, its level is true and the verifier accepts its certificate."""

import contextlib
import itertools
import math

import numpy as np
import pytest

from poslp.model import Model
from poslp.proof.tree import TreeJudge
from poslp.verify.tree import _proved_by

pytestmark = pytest.mark.kernel

INF, NAN = math.inf, math.nan


def sparse(vector):
    pairs = list(vector.items()) if isinstance(vector, dict) else vector
    return np.array([i for i, _ in pairs], np.int32), np.array([value for _, value in pairs], float)


class Judge(TreeJudge):
    def __init__(self, cost, rows, lower=0, upper=1, integer=True):
        """Each row is its low side, its entries and its high side."""
        low, A, high = (np.array(each, float) for each in zip(*rows, strict=True))
        cost, lower, upper, integer = (np.full(len(cost), each, float) for each in (cost, lower, upper, integer))
        names = range(len(low)), range(len(cost))
        self.model = Model(cost, A, low, high, lower, upper, *names, integer=integer > 0).checked()
        super().__init__(self.model)

    def bound_by(self, multipliers, level=INF):
        return self.tree.offer(*sparse(multipliers), True, level)

    def refute_by(self, multipliers):
        return self.tree.offer(*sparse(multipliers), False, INF)

    def cut(self, cut, form, value, first, second, weights):
        return self.tree.offer_cut(sparse(cut), sparse(form), value, sparse(first), sparse(second), weights)

    def box(self):
        return [each.tolist() for each in self.tree.box()]

    def verified(self):
        """The bound, once the verifier has found as much."""
        with np.errstate(all="ignore"):
            assert _proved_by(self.certificate(), self.model) >= self.bound()
        return self.bound()


THREE, HALVES = {0: 1, 1: 1, 2: 1}, {0: 0.5, 1: 0.5, 2: 0.5}
CUT = {"cut": THREE, "form": THREE, "value": 1, "first": THREE, "second": {}, "weights": (-1, 1)}


@pytest.fixture
def judge():
    """A triangle to cover, which costs 2, and a continuous variable."""
    rows = [(1, [1, 1, 0, 0], INF), (1, [0, 1, 1, 0], INF), (1, [1, 0, 1, 0], INF), (-INF, [-1, 0, 0, 1], 0.25)]
    return Judge([1, 1, 1, 0], rows, integer=[1, 1, 1, 0])


def test_the_level_is_that_of_the_weakest_leaf(judge):
    assert judge.verified() == -INF
    judge.bound_by({0: 1})
    first = judge.tree.split(2, 0)
    judge.tree.go_to(first)
    judge.refute_by({1: 1})
    judge.refute_by({2: 1})
    assert judge.box() == [[1, 1, 0, 0], [1, 1, 0, 1]]
    assert judge.bound_by({}) == pytest.approx(2)
    judge.tree.close(first)
    assert judge.verified() == 1
    judge.tree.go_to(first + 1)
    assert judge.box() == [[0, 0, 1, 0], [1, 1, 1, 1]]
    judge.bound_by({0: 1})
    assert (judge.verified(), judge.certificate().leaves) == (2, 2)


@pytest.mark.parametrize("with_costs", [False, True])
@pytest.mark.parametrize(
    "multipliers",
    [
        [(0, 1), (0, 1)],
        [(1, 1), (0, 1)],
        {-1: 1},
        {4: 1},
        {0: -1},
        {3: 1},
        {0: NAN},
        {0: INF},
        {0: 1e308, 1: 1e308},
    ],
    ids=str,
)
def test_unsound_multipliers_change_nothing(judge, multipliers, with_costs):
    box = judge.box()
    assert judge.tree.offer(*sparse(multipliers), with_costs, 0.5) == -INF
    assert (judge.box(), judge.verified()) == (box, -INF)


def test_multipliers_count_only_as_far_as_both_arrays_go(judge):
    rows, values = sparse(HALVES)
    assert judge.tree.offer(rows, values[:1], True, INF) == pytest.approx(0.5)
    assert judge.tree.offer(rows[:1], values, True, INF) == pytest.approx(0.5)


def test_what_reduced_costs_cut_off_still_counts(judge):
    judge.bound_by({}, 0.5)
    assert judge.box()[1] == [0, 0, 0, 1]
    assert judge.refute_by({0: 1}) == INF
    assert judge.verified() == 1


def test_a_leaf_that_is_given_up_keeps_its_bound(judge):
    judge.bound_by({0: 1})
    judge.tree.close(0)
    judge.tree.close(0)
    assert judge.bound_by(HALVES) == -INF
    assert (judge.tree.open_count, judge.verified()) == (0, 1)
    judge.cut_back()
    judge.bound_by(HALVES)
    assert judge.verified() == 2


@pytest.mark.parametrize(("variable", "value"), [(-1, 0), (4, 0), (3, 0), (0, 0.5), (0, -1), (0, 1), (0, NAN)])
def test_a_split_must_divide_an_integer_range(judge, variable, value):
    with pytest.raises(ValueError, match="a split must divide"):
        judge.tree.split(variable, value)
    assert judge.tree.nodes == 1


def test_no_split_where_floats_skip_numbers():
    with pytest.raises(ValueError, match="a split must divide"):
        Judge([1, 1], [(1, [1, 1], INF)], upper=INF).tree.split(0, 2.0**53)


def test_a_node_that_is_split_takes_nothing_more(judge):
    judge.tree.split(0, 0)
    with pytest.raises(ValueError, match="an open leaf"):
        judge.tree.split(1, 0)
    judge.tree.close(0)
    assert (judge.bound_by(HALVES), judge.cut(**CUT), judge.tree.open_count) == (-INF, False, 2)
    judge.tree.go_to(2)
    judge.tree.go_to(0)
    judge.tree.close(1)
    judge.tree.go_to(1)
    assert judge.box()[0] == [1, 0, 0, 0]


@pytest.mark.parametrize("leaf", [1, 2, -1, 10**9])
@pytest.mark.parametrize("step", ["close", "go_to"])
def test_a_leaf_of_an_earlier_tree_is_not_there(step, leaf):
    judge = Judge([1, 1], [(0, [1, 1], INF)])
    judge.tree.go_to(judge.tree.split(0, 0) + 1)
    judge.bound_by({})
    judge.cut_back()
    getattr(judge.tree, step)(leaf)
    assert (judge.level(), judge.tree.open_count, judge.box()) == (-INF, 1, [[0, 0], [1, 1]])


def test_cutting_back_keeps_the_root_and_the_earlier_proof():
    judge = Judge([1, 1, 9], [(1, [2, 2, 2], INF)])
    judge.bound_by({}, 5)
    first = judge.tree.split(0, 0)
    for leaf in (first, first + 1):
        judge.tree.go_to(leaf)
        judge.refute_by({0: 1})
        judge.bound_by({})
        judge.tree.close(leaf)
    judge.cut_back()
    assert (judge.box(), judge.tree.nodes, judge.tree.level()) == ([[0, 0, 0], [1, 1, 0]], 1, pytest.approx(0))
    assert (judge.verified(), judge.certificate().leaves) == (1, 2)


def test_a_whole_cut_is_rounded_up(judge):
    assert judge.cut(**CUT | {"first": HALVES, "weights": (0, 1)})
    assert judge.bound_by({4: 1}) == pytest.approx(2)
    assert judge.verified() == 2


@pytest.mark.parametrize(
    ("change", "low"),
    [
        ({"cut": THREE | {2: 0.75}}, 1.75),
        ({"cut": THREE | {3: 1}, "first": HALVES, "weights": (0, 1)}, 1.5),
        ({"first": {}, "weights": (0, 1)}, 0),
        ({"weights": (-1, 0)}, 0),
    ],
    ids=str,
)
def test_a_cut_gets_the_side_that_both_parts_prove(judge, change, low):
    assert judge.cut(**CUT | change)
    judge.bound_by({4: 1})
    assert judge.tree.records_for(INF)[1][0] == pytest.approx(low)
    assert judge.verified() <= 2


@pytest.mark.parametrize(
    "change",
    [
        *({"value": value} for value in (1.5, 2.0**53, NAN)),
        *({"form": form} for form in ({0: 0.5}, {3: 1}, {4: 1}, {-1: 1}, {0: INF}, [(0, 1), (0, 1)])),
        *({"cut": cut} for cut in ({4: 1}, {-1: 1}, {0: NAN}, {0: INF}, [(1, 1), (0, 1)])),
        *({"weights": weights} for weights in ((1, 1), (-1, -1), (NAN, 1), (-1, INF))),
        *({side: rows} for side in ("first", "second") for rows in ({4: 1}, {0: -1})),
    ],
    ids=str,
)
def test_an_unsound_cut_is_refused(judge, change):
    assert (judge.cut(**CUT | change), judge.tree.rows) == (False, 4)


def test_no_cut_on_a_closed_root(judge):
    judge.tree.close(0)
    assert not judge.cut(**CUT)


def test_only_a_lone_endless_variable_is_bounded():
    judge = Judge([0, 0, 0], [(-INF, [1, 1, 0], 3), (1, [0, 2, 0.5], INF)], [-INF, -INF, 0], [INF, INF, 1], [1, 0, 1])
    judge.refute_by({0: -1})
    assert judge.box() == [[-INF, -INF, 0], [INF, INF, 1]]
    judge.refute_by({1: 1})
    judge.refute_by({0: -1})
    lower, upper = judge.box()
    assert 0.25 - 1e-8 < lower[1] < 0.25
    assert (lower[0], upper) == (-INF, [2, INF, 1])


def test_rounding_proves_nothing():
    assert Judge([-1, 0], [(0, [1, -1], 0)] * 2).bound_by({0: 1e17, 1: -1e17}) <= -1
    assert Judge([1, 1, 1], [(-INF, [1, 1, 1], INF)], [1e17, -1, -1e17], [1e17, 0, -1e17]).bound_by({}) <= -1
    assert Judge([0, 0], [(2, [1, 1], INF)]).refute_by({0: 1}) == -INF
    assert Judge([0, 0], [(1, [1e-50, 1e-50], INF)], upper=1e300).refute_by({0: 1e-280}) == -INF


@pytest.mark.parametrize(("cost", "bound"), [([0.3, 0.3], 0.3), ([0.3, 0.5], 0.2), ([2, 4], 2), ([1 / 3] * 2, 0.15)])
def test_the_bound_rises_to_the_next_step_of_the_objective(cost, bound):
    judge = Judge(cost, [(1, [2, 2], INF)])
    judge.bound_by({0: 0.15})
    assert bound - 1e-12 < judge.verified() <= bound
    assert _proved_by(judge.certificate(), judge.model) <= bound


@pytest.mark.parametrize("least", range(2**51, 2**51 + 8))
def test_a_step_between_two_floats_is_rounded_down(least):
    judge = Judge([7], [(least, [1], INF)], upper=2.0**52)
    judge.bound_by({0: 7})
    assert 7 * least * (1 - 1e-12) < judge.verified() <= 7 * least


TWICE = [(0, [1, -1, 0, 0], 0)] * 2  # opposite multipliers on these make any reduced cost look like rounding
HUGE = {0: 1e13, 1: -1e13}


def test_a_waiver_must_be_negligible_beside_what_is_proved():
    rows = [*TWICE, (-INF, [1, 0, -3, 0], 0), (-INF, [0, 0, 1, 1], 1)]
    judge = Judge([-1 / 3, 0, 0, 0], rows, upper=[INF, INF, 1, 1])
    assert judge.bound_by(HUGE) == -INF
    judge.bound_by(HUGE | {3: -1e12}, -0.1)  # a huge sum, which cancels where the third variable is 1
    judge.bound_by({2: -1 / 3})
    assert judge.verified() == pytest.approx(-1)
    assert Judge([0] * 4, [*TWICE, (5, [1, 1, 0, 0], INF)], upper=INF).refute_by(HUGE | {2: 1}) == -INF


def test_a_waiver_is_for_rounding_and_gains_no_step():
    judge = Judge([1, 1], [(5, [1, 1], INF)], upper=INF)
    assert judge.bound_by({0: 1 + 1e-11}) == -INF
    assert not judge.cut({0: 1, 1: 1}, {}, 0, {0: 1 + 5e-13}, {0: 1 + 5e-13}, (0, 0))
    judge.bound_by({0: 1 + 5e-13})
    assert judge.verified() == 5


@pytest.mark.parametrize(("upper", "excess"), [(1500, 0), (1e4, 1.9e-12), (INF, 1.9e-12)])
def test_the_verifier_waives_nothing_that_the_judge_has_not_paid_for(upper, excess):
    judge = Judge([0, 0], [(1 + 1e-8, [1, 0.5], INF), (-INF, [1, 0.5], 1)], upper=[upper, 1], integer=[0, 1])
    judge.refute_by({0: 1, 1: -1 - excess})
    judge.verified()


def test_a_column_that_has_left_the_rows_costs_no_waiver():
    rows = [(-INF, [1, 1, 0], 0), (1 + 1e-8, [1, 0, 1], INF), (-INF, [1, 0, 1], 1)]
    judge = Judge([0, 0, 0], rows, upper=[INF, 1, 2], integer=[1, 1, 0])
    judge.refute_by({0: -1})
    judge.cut_back()
    judge.refute_by({1: 1, 2: -1})
    assert judge.verified() == INF


def test_a_far_bound_that_only_the_verifier_has_does_no_harm():
    rows = [(-1e6, [1, 0.5, 0], INF), (-INF, [1, 0.5, 0], 0)]
    judge = Judge([-1, 0, 0], rows, [-INF, 0, 0], [INF, 1, 1], [0, 1, 1])
    first = judge.tree.split(2, 0)
    judge.tree.go_to(first)
    judge.refute_by({0: 1})  # the judge forgets this bound when it leaves the leaf
    for leaf in (first + 1, first):
        judge.tree.go_to(leaf)
        judge.refute_by({1: -1})
        judge.bound_by({})
    assert judge.verified() == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("far", [1e9, 2e15, 1e20])
def test_a_level_far_below_the_one_that_bounded_a_variable(far):
    judge = Judge([1, 0], [(0, [1, -1], INF)], [-INF, -far], [INF, 0])
    judge.bound_by({}, 10)
    judge.bound_by({0: 2})
    assert judge.verified() == pytest.approx(-2 * far)


def test_no_multiplier_that_could_overflow_in_the_verifiers_narrower_box():
    judge = Judge([1, 0], [(1, [2, 1], INF)], [-INF, 0], [3, 1])
    judge.bound_by({}, 1.5)
    judge.bound_by({0: 1e299})
    judge.verified()


def random_judge(rng):
    """With the least cost on a grid. That is the optimum if all variables are whole and bounded, and never below it."""
    n, m = rng.integers(2, 5), rng.integers(1, 5)
    A = rng.integers(-3, 4, (m, n)) * rng.choice([1, 1, 0.5], (m, 1))
    middle = A @ rng.uniform(-0.5, 1.5, n)
    low, high = (np.round(2 * middle) / 2 + way * rng.choice([0, 0.5, 1, 3, INF, INF], m) for way in (-1, 1))
    lower = rng.choice([0, 0, 0, -1, -2, 0.5, -INF, -1e12], n)
    upper = rng.choice([0, 1, 1, 1, 2, 3, 2.5, INF, 1500], n)
    cost, integer = rng.integers(-3, 6, n) * rng.choice([1, 0.1, 1 / 3]), (rng.random(n) < 0.8) | (np.arange(n) == 0)
    x = np.array(list(itertools.product(*(np.arange(-2, 3.1, 1 if each else 0.5) for each in integer))))
    holds = ((low <= x @ A.T) & (x @ A.T <= high)).all(axis=1) & ((lower <= x) & (x <= upper)).all(axis=1)
    return Judge(cost, list(zip(low, A, high, strict=True)), lower, upper, integer), (x @ cost)[holds].min(initial=INF)


def wild(rng, length):
    values = rng.choice([1, 1, -1, -1, 0.5, -0.5, 2, 1 / 3, -1 / 3, 0.1], length)
    if rng.random() < 0.2:
        values *= rng.choice([1 + 1e-12, 1 - 2e-12, 1e13, 1e300, 1e-300, 0, NAN], rng.choice([1, length]))
    return {i: value for i, value in enumerate(values) if rng.random() < 0.5}


def take_a_wild_step(rng, judge, optimum):
    tree, step = judge.tree, rng.choice(7, p=[0.3, 0.25, 0.12, 0.14, 0.12, 0.03, 0.04])
    if step == 0:
        judge.bound_by(wild(rng, tree.rows), rng.choice([INF, optimum, optimum + 1, rng.integers(-5, 9)]))
    elif step == 1:
        judge.refute_by(wild(rng, tree.rows))
    elif step == 2:
        cut, form = wild(rng, tree.columns), {i: rng.integers(-2, 3) for i in wild(rng, tree.columns)}
        weights = -rng.choice([0, 0.5, 1]), rng.choice([0, 0.5, 1])
        judge.cut(cut, form, rng.integers(-1, 3), wild(rng, tree.rows), wild(rng, tree.rows), weights)
    elif step == 3:
        with contextlib.suppress(ValueError):
            tree.go_to(tree.split(rng.integers(tree.columns), rng.integers(-1, 2)) + rng.integers(2))
    elif step == 6:
        judge.cut_back()
    else:
        (tree.go_to if step == 4 else tree.close)(rng.integers(tree.nodes + 2))


@pytest.mark.parametrize("seed", range(10))
def test_wild_offers_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        judge, optimum = random_judge(rng)
        for _ in range(8):
            for _ in range(10):
                take_a_wild_step(rng, judge, optimum)
            assert judge.verified() <= optimum + 1e-9
