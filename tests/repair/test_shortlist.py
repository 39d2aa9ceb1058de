"""A wide problem is repaired and taken to its vertex on a shortlist of columns, and on all if that falls short."""

import numpy as np
import pytest
import shapes
from reference import highs_optimum, random_matrix

import poslp
from poslp.repair import shortlist
from poslp.run import pivots


def wide(kind, rng):
    A, cost = random_matrix(rng, 40, 25_000, 0.1, decades=kind != "unit"), rng.uniform(1, 9, 25_000)
    return {
        "transport": lambda: shapes.clouds(rng, 400),
        "unit": lambda: poslp.covering(A, 3, cost, upper=1),
        "packing": lambda: poslp.packing(A, 1, cost),
        "max": lambda: poslp.mixed(A[:30], 9, A[30:], 1, maximize=cost, upper=5),
        "lambda": lambda: poslp.mixed(A[:30], 1, A[30:], 1),
    }[kind]()


@pytest.mark.parametrize("a_row", [8, 0], ids=["usual", "too short"])
@pytest.mark.parametrize("kind", ["transport", "unit", "packing", "max", "lambda"])
def test_the_optimum_is_reached(kind, a_row, rng, monkeypatch):
    monkeypatch.setattr(shortlist, "_A_ROW", a_row)
    monkeypatch.setattr(shortlist, "_IN_USE", 2 if a_row else 0)
    monkeypatch.setattr(pivots, "_SHORT_COLUMN", np.inf)
    problem = wide(kind, rng)
    poslp.verify(problem, rough := poslp.solve(problem, 1e-3))
    poslp.verify(problem, exact := poslp.solve(problem, exact=True))
    assert (rough.status, exact.exact) == ("solved", True)
    assert exact.objective == pytest.approx(rough.bound, rel=3e-3)
    assert kind == "transport" or exact.objective == pytest.approx(highs_optimum(problem))


def test_it_saves_passes(rng, monkeypatch):
    problem = shapes.clouds(rng, 400)
    passes = poslp.solve(problem, exact=True).passes
    monkeypatch.setattr(shortlist, "_FEWEST", np.inf)
    assert passes < 0.9 * poslp.solve(problem, exact=True).passes


def test_long_columns_cross_over_without_it(data, monkeypatch):
    problem = poslp.read(data / "cover" / "rail507.txt.gz")
    poslp.verify(problem, result := poslp.solve(problem, exact=True))
    monkeypatch.setattr(pivots, "_SHORT_COLUMN", np.inf)
    assert result.exact
    assert result.passes < 0.9 * poslp.solve(problem, exact=True).passes
