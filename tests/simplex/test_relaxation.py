"""The simplex method's front, against SciPy's HiGHS."""

import numpy as np
import pytest
from reference import columns_of
from scipy import optimize, sparse

import poslp
from poslp.matrix.inputs import as_matrix
from poslp.simplex._eliminate import Meter
from poslp.simplex.relaxation import Relaxation

pytestmark = pytest.mark.kernel


class Boxed:
    """A feasible LP of both signs, with ranges and equalities."""

    def __init__(self, seed, rows=8, columns=14):
        rng = np.random.default_rng(seed)
        self.A = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.5) / 2
        self.cost, self.lower, self.upper = rng.normal(size=columns), -np.ones(columns), np.full(columns, 2.0)
        activity = self.A @ rng.random(columns)
        self.low, self.high = activity - rng.choice([0, 1, np.inf], rows), activity + rng.choice([0, 1], rows)
        sides = np.append(self.lower, self.low), np.append(self.upper, self.high)
        self.lp = Relaxation(columns_of(np.hstack([self.A, np.eye(rows)])), *sides, self.cost, Meter(print))
        self.lp.set_tolerances(1e-9, 1e-9)
        self.lp.start_from_rows()

    def solve_and_compare(self):
        """Returns whether it is feasible."""
        lp, n = self.lp, len(self.cost)
        known = optimize.milp(self.cost, bounds=(self.lower, self.upper), constraints=(self.A, self.low, self.high))
        if (y := lp.restore_feasibility(0)) is not None:
            assert known.status == 2
            assert self.bound(y, 0 * self.cost) > 0
            return False
        lp.restore_optimality(0)
        (x, activity), (reduced, y) = np.split(lp.values(), [n]), np.split(lp.reduced_costs(), [n])
        assert [lp.objective(), self.cost @ x, self.bound(y, self.cost)] == pytest.approx([known.fun] * 3)
        assert activity == pytest.approx(self.A @ x)
        assert reduced == pytest.approx(self.cost - y @ self.A)
        assert lp.basic().sum() == len(y)
        return True

    def bound(self, y, cost):
        reduced, used = cost - y @ self.A, np.abs(y) > 1e-12
        sides = np.where(y > 0, self.low, self.high)
        return y[used] @ sides[used] + np.minimum(reduced * self.lower, reduced * self.upper).sum()


@pytest.mark.parametrize("seed", range(20))
def test_it_solves_again_after_each_change_of_bounds(seed):
    boxed, rng = Boxed(seed), np.random.default_rng(seed)
    assert boxed.solve_and_compare()
    for _ in range(6):
        boxed.lower, boxed.upper = np.sort(rng.choice([-1.0, 0, 1, 2], (2, 14), p=[0.4, 0.1, 0.1, 0.4]), axis=0)
        boxed.lp.set_bounds(boxed.lower, boxed.upper)
        boxed.solve_and_compare()


@pytest.mark.parametrize("seed", range(5))
def test_a_start_at_the_optimum_takes_no_step(seed):
    first, second = Boxed(seed), Boxed(seed)
    first.solve_and_compare()
    second.lp.start_from(first.lp.values(), first.lp.reduced_costs(), np.flatnonzero(first.lp.basic()))
    assert (second.lp.restore_feasibility(0), second.lp.restore_optimality(0), second.lp.steps) == (None, None, 0)
    second.lp.scale_costs(4)
    assert 4 * second.lp.objective() == pytest.approx(first.lp.objective())


@pytest.mark.parametrize("seed", range(5))
def test_the_pushes_take_an_inner_point_to_a_vertex(seed):
    boxed = Boxed(seed)
    x = optimize.milp(0 * boxed.cost, bounds=(0, 1), constraints=(boxed.A, boxed.low, boxed.high)).x
    boxed.lp.start_from(np.append(x, boxed.A @ x), np.zeros(22), np.arange(3))
    boxed.lp.push_duals()
    assert boxed.lp.push_primals() > 0
    outside = ~boxed.lp.basic()[:14]
    assert set(boxed.lp.values()[:14][outside]) <= {-1, 2}
    boxed.solve_and_compare()


def test_what_it_returns_is_a_copy():
    boxed = Boxed(0)
    boxed.lp.values()[:] = boxed.lp.reduced_costs()[:] = np.nan
    boxed.solve_and_compare()


def test_many_flips_at_a_ratio_that_swallows_the_tolerance():
    answer = poslp.linprog([*range(1, 9), *[3e13] * 3], [[-1] * 8 + [-49] * 3], [-9], bounds=(0, 1))
    assert answer.fun == pytest.approx(36 + 3e13 / 49)


def test_pushes_on_a_large_sparse_basis_keep_both_sides_true(rng):
    """Here a solve looks up the few etas that it needs, and nothing is computed afresh that could hide a slip."""
    m, n = 9000, 12_000
    A = sparse.csc_array((rng.uniform(1, 2, 2 * n), (rng.integers(m, size=2 * n), np.arange(2 * n) // 2)), (m, n))
    both = as_matrix("A", sparse.hstack([A, sparse.eye(m)], format="csc")).columns
    x, y, reduced = rng.random(n), rng.random(m), rng.random(n)
    cost = reduced + y @ A
    lp = Relaxation(both, np.zeros(n + m), np.append(np.ones(n), A @ x + 0.1), cost, Meter(lambda _: None))
    lp.set_tolerances(1e-9, 1e-9)
    lp.start_from(np.zeros(n + m), np.append(reduced, y), np.arange(n))
    assert lp.push_duals() > 3000
    reduced, y = np.split(lp.reduced_costs(), [n])
    assert reduced == pytest.approx(cost - y @ A, abs=1e-6)
    assert not lp.reduced_costs()[lp.basic()].any()
    lp.start_from(np.append(x, A @ x), np.zeros(n + m), np.arange(n, n + m))
    assert lp.push_primals() > 3000
    x, activity = np.split(lp.values(), [n])
    assert activity == pytest.approx(A @ x, abs=1e-6)
