"""Columns from an oracle, against the LP that has them all."""

import dataclasses
import pickle

import numpy as np
import pytest
from promises import bits, both_ways
from scipy import sparse
from scipy.optimize import linprog

import poslp
from poslp.formats import results


class Hidden:
    """An LP of which the solver sees only the first columns, and those that it asks for."""

    def __init__(self, build, seed, first=0, rows=8, returned=1):
        rng = np.random.default_rng(seed)
        self.A = (rng.random((rows, 300)) < 0.3) * rng.uniform(0.2, 1, (rows, 300))
        self.A[rng.integers(rows, size=300), np.arange(300)] = 1
        self.b, self.c = rng.uniform(1, 3, rows), rng.uniform(1, 2, 300)
        self.way, self.returned, self.calls = 1 if build is poslp.packing else -1, returned, 0
        self.problem = build(self.A[:, :first], self.b, self.c[:first])

    def __call__(self, dual):
        self.calls += 1
        best = np.argsort(self.way * dual @ self.A / self.c)[: self.returned]
        dual[:] = np.nan  # which must not reach the solver
        return sparse.csc_array(self.A[:, best]), self.c[best]

    def check(self, result):
        poslp.verify(self.problem, result, oracle=self)
        optimum = -self.way * linprog(-self.way * self.c, self.way * self.A, self.way * self.b).fun
        assert self.way * result.objective - 1e-7 <= self.way * optimum <= self.way * result.bound + 1e-7
        assert len(result.x) == result.problem.shape[1]


@both_ways
@pytest.mark.parametrize("seed", range(6))
def test_against_the_whole_lp(build, seed):
    lp = Hidden(build, seed, first=3 * (seed % 3), returned=1 + 20 * (seed % 2))
    result = poslp.solve(lp.problem, 1e-5, oracle=lp)
    lp.check(result)
    assert result.status == "solved" and result.problem.shape[1] < 200


@both_ways
def test_bits_starts_and_files(build, tmp_path):
    lp = Hidden(build, 1, first=4)
    result = poslp.solve(lp.problem, 1e-3, oracle=lp)
    assert bits(poslp.solve(lp.problem, 1e-3, oracle=lp, exact="auto")) == bits(result)
    results.write_json(tmp_path / "a.json", lp.problem, result, {})
    for copy in (pickle.loads(pickle.dumps(result)), results.read_json(tmp_path / "a.json")[0]):
        lp.check(copy)
        again = poslp.solve(lp.problem, 2e-3, oracle=lp, start=copy)
        lp.check(again)
        assert again.iterations < result.iterations / 2
    lp.check(poslp.solve(lp.problem, oracle=lp, start=poslp.solve(lp.problem)))
    lp.check(poslp.solve(lp.problem, 0.1, oracle=lp, method="mwu"))


def test_the_first_columns_keep_their_bounds():
    problem, oracle = poslp.covering([[1, 1]], 10, [1, 9], lower=[0, 1], upper=[4, 5]), lambda dual: ([1], 2)
    result = poslp.solve(problem, 1e-6, oracle=oracle)
    poslp.verify(problem, result, oracle=oracle)
    assert result.x == pytest.approx([4, 1, 5], 1e-4)


def test_no_optimum():
    for problem, column, status in [
        (poslp.covering([[1], [0]]), [1, 0], "infeasible"),
        (poslp.packing([[1], [1]], [1, np.inf]), [0, 1], "unbounded"),
        (poslp.packing([[1], [1]], lower=2), [1, 0], "infeasible"),
    ]:
        result = poslp.solve(problem, oracle=lambda dual, column=column: (column, 1))
        poslp.verify(problem, result, oracle=lambda dual, column=column: (column, 1))
        assert result.status == status
    with pytest.raises(poslp.VerificationError, match="oracle's column 0"):
        poslp.verify(poslp.covering([[1], [0]]), poslp.solve(poslp.covering([[1], [0]])), oracle=lambda _: ([0, 1], 1))


def test_a_free_column():
    problem, oracle = poslp.covering(np.eye(2)), lambda dual: (np.eye(2), [0, 0.5])
    result = poslp.solve(problem, 1e-6, oracle=oracle)
    poslp.verify(problem, result, oracle=oracle)
    assert result.status == "solved" and result.objective == pytest.approx(0.5, 1e-6)


@both_ways
def test_verify_asks_once_and_believes_nothing(build):
    lp = Hidden(build, 2, first=30)
    with pytest.raises(poslp.VerificationError, match="oracle's column 0"):
        poslp.verify(lp.problem, poslp.solve(lp.problem), oracle=lp)
    assert lp.calls == 1
    result = poslp.solve(lp.problem, oracle=lp)
    poslp.verify(result.problem, result)
    with pytest.raises(poslp.VerificationError, match="pass that as oracle="):
        poslp.verify(lp.problem, result)
    with pytest.raises(poslp.VerificationError, match="does not begin with"):
        poslp.verify(dataclasses.replace(lp.problem, c=2 * lp.problem.c), result, oracle=lp)


@pytest.mark.parametrize(
    ("answer", "error", "words"),
    [
        (None, TypeError, "must return a pair"),
        ((np.ones((1, 2)), 1), ValueError, r"shape \(1, 2\), but must have 2 rows.*transpose"),
        ((np.ones((2, 0)), []), ValueError, "no column"),
        (([1, 1], [1, 2]), ValueError, "oracle's costs has shape"),
        (([1, -1], 1), poslp.NotPositiveError, r"oracle's columns\[1, 0\].* negative"),
        (([1, 1], np.nan), ValueError, "oracle's costs is NaN"),
    ],
)
def test_a_bad_answer(answer, error, words):
    with pytest.raises(error, match=words):
        poslp.solve(poslp.covering(np.eye(2)), oracle=lambda dual: answer)


def test_an_oracles_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        poslp.solve(poslp.covering(np.eye(2)), oracle=lambda dual: 1 / 0)


def test_what_is_not_supported():
    with pytest.raises(TypeError, match="must be callable"):
        poslp.solve(poslp.covering([[1]]), oracle=3)
    with pytest.raises(ValueError, match="not supported with a mixed problem"):
        poslp.solve(poslp.mixed([[1]], 1, [[1]], 1), oracle=print)
    for options in ({"exact": True}, {"integer": True}, {"method": "mwu", "schedule": "theory"}):
        with pytest.raises(ValueError, match="not supported with an oracle"):
            poslp.solve(poslp.covering([[1]]), oracle=print, **options)
