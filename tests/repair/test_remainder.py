"""Where presolve leaves little, only that is repaired; and all of the problem if that falls short."""

from dataclasses import replace

import numpy as np
import pytest
from promises import assert_exactly_feasible, both_ways
from reference import assert_solves, highs_optimum
from scipy import sparse

import poslp
from poslp.repair import remainder
from poslp.repair.checker import Checker


def with_leaves(build, rng, rows=3000, columns=1500):
    """Sets with decimal entries, of which many have an element to themselves."""
    owner = np.append(np.repeat(np.arange(rows), rng.choice([1, 2, 4, 6], rows)), rng.integers(rows, size=columns))
    other = np.append(rng.integers(columns, size=len(owner) - columns), np.arange(columns))
    A = sparse.csr_array((rng.choice([0.1, 0.3, 0.7], len(owner)), (owner, other)), (rows, columns))
    b, c = rng.choice([0.1, 0.2, 0.3], rows), rng.uniform(1, 2, columns)
    return (A, b, c) if build is poslp.covering else (A.T, c, b)


@both_ways
@pytest.mark.parametrize("upper", [np.inf, 40])
@pytest.mark.parametrize("eps", [1e-2, 1e-8])
def test_it_is_enough_and_keeps_the_margins(build, upper, eps, rng, monkeypatch):
    monkeypatch.setattr(Checker, "check", lambda *_: pytest.fail("all of the problem was repaired"))
    data = with_leaves(build, rng)
    problem = build(*data, upper=upper)
    assert_exactly_feasible(build, *data, assert_solves(problem, eps, highs_optimum(problem)))


@both_ways
@pytest.mark.parametrize("factors", [(0.9, 0.9), (1.1, 1.1), (np.nan, 1), (1, np.nan)])
def test_a_pair_that_falls_short_is_repaired_in_full(build, factors, rng, monkeypatch):
    pair, calls = remainder.Remainder.pair, []

    def spoilt(self, candidate):
        calls.append(candidate)
        return tuple(part * factor for part, factor in zip(pair(self, candidate), factors, strict=True))

    monkeypatch.setattr(remainder.Remainder, "pair", spoilt)
    problem = build(*with_leaves(build, rng))
    assert_solves(problem, 1e-3, highs_optimum(problem))
    assert len(calls) == 1


@both_ways
def test_it_is_enough_for_a_negated_objective_with_a_constant(build, rng, monkeypatch):
    problem = build(*with_leaves(build, rng))
    optimum = highs_optimum(problem)
    monkeypatch.setattr(Checker, "check", lambda *_: pytest.fail("all of the problem was repaired"))
    problem = replace(problem, sign=-1, offset=optimum / 2)
    poslp.verify(problem, result := poslp.solve(problem))
    assert result.objective == pytest.approx(-optimum / 2, rel=0.01)


def test_it_is_not_used_where_a_bound_holds_a_variable_back(monkeypatch):
    """The free first variable leaves the row so little that a margin on that would be lost in the row's rounding."""
    monkeypatch.setattr(remainder.Remainder, "pair", lambda *_: pytest.fail("only the remainder was repaired"))
    A, b, c = np.array([[0.1, 0.3]]), np.array([0.100001]), np.array([0, 1.0])
    assert assert_solves(poslp.covering(A, b, c, upper=[1, np.inf]), 1e-3, 1e-6 / 0.3).x @ A[0] > b[0]


def test_it_saves_passes(rng, monkeypatch):
    problem = poslp.covering(*with_leaves(poslp.covering, rng))
    passes = poslp.solve(problem).passes
    monkeypatch.setattr(remainder, "_MOST_LEFT", 0)
    assert passes < 0.9 * poslp.solve(problem).passes
