"""What a caller can do with a solve and its result: the history, the log, pickles and starts."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from promises import assert_exactly_feasible, bits, both_ways, every_method, skip_if_refused
from reference import assert_solves, highs_optimum, random_matrix
from scipy import sparse
from shapes import one_of_each_kind

import poslp
from poslp.run.monitor import Monitor

UNREACHED = 1e-9  # an eps that leaves time for something else to end the solve

rng = np.random.default_rng(0)
A, B, COST = random_matrix(rng, 40, 60, 0.15, decades=1), rng.uniform(1, 2, 40), rng.uniform(1, 2, 60)
PROBLEMS = one_of_each_kind(A, B, COST)
OPTIMA = {problem: highs_optimum(problem) for problem in PROBLEMS.values()}


@pytest.fixture(params=PROBLEMS)
def problem(request, method):
    skip_if_refused(method, PROBLEMS[request.param])
    return PROBLEMS[request.param]


@every_method
@pytest.mark.parametrize("limit", [0, 0.5, 40])
def test_a_pass_limit_is_kept_closely(problem, method, limit):
    result = poslp.solve(problem, UNREACHED, method=method, max_passes=limit)
    assert limit <= result.passes <= limit + 50  # set-up and the last check are counted too
    if problem in (PROBLEMS["packing"], PROBLEMS["covering"]):
        assert_exactly_feasible(getattr(poslp, problem.kind), A, B, COST, result)


def test_a_callbacks_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        poslp.solve(PROBLEMS["packing"], callback=lambda record: 1 / 0)


def test_a_stop_is_quick_when_every_row_wants_more_of_one_long_column():
    A = sparse.hstack([np.ones((2000, 1)), sparse.eye(2000)])
    b, c = np.arange(1, 2001), np.append(0.5, np.ones(2000))
    for problem in (poslp.covering(A, b, c), poslp.packing(A.T, c, b)):
        result = poslp.solve(problem, max_passes=0)
        poslp.verify(problem, result)
        assert result.passes < 20


def test_it_ends_where_rounding_blocks_the_gap():
    """The constant cancels the optimum, so no relative gap can close."""
    problem = replace(poslp.covering([[3, 1], [1, 3]]), offset=-0.5)
    result = poslp.solve(problem)
    poslp.verify(problem, result)
    assert result.status == "stalled"


def test_a_ray_is_not_called_unbounded_before_a_point_is_feasible():
    problem = poslp.mixed([[1, 1, 0]], 1, [[1, 0, 0], [0, 1, 0]], 1, maximize=1)
    result = poslp.solve(problem, max_passes=0)
    poslp.verify(problem, result)
    assert result.status in ("pass_limit", "infeasible")


@every_method
def test_the_history_only_improves(problem, method):
    result = poslp.solve(problem, UNREACHED, method=method, max_passes=500)
    passes, iterations, objective, bound, _, _, seconds = np.array(result.history).T
    sign = -1 if problem.sense == "max" else 1
    rising = [passes, iterations, seconds, sign * bound] + [-sign * objective] * (problem.kind != "mixed")
    assert (np.diff(rising) >= 0).all()
    assert (result.method, result.iterations) == (method, iterations[-1])
    assert result.iterations > 0


@every_method
def test_a_solve_leaves_no_trace_on_the_next(problem, method):
    first, second = (poslp.solve(problem, method=method, seed=7, max_passes=200) for _ in range(2))
    watched = poslp.solve(problem, method=method, seed=7, max_passes=200, callback=lambda record: False, verbose=True)
    assert bits(first) == bits(second) == bits(watched)


@pytest.mark.parametrize("name", PROBLEMS)
def test_pickling_and_repr(name):
    result = poslp.solve(PROBLEMS[name])
    problem, copy = pickle.loads(pickle.dumps((PROBLEMS[name], result)))
    poslp.verify(problem, copy)
    assert bits(copy) == bits(result) == bits(poslp.solve(problem))
    assert copy.history == result.history
    assert isinstance(copy.status, str)
    assert f"{copy.status}" == str(copy.status) == copy.status == "solved"
    assert repr(copy).count("\n") < 7
    assert all(word in repr(copy) for word in ("solved", "objective", "bound", "gap"))


@pytest.mark.parametrize("name", ["covering", "min"])
def test_the_verbose_table(name, capfd):
    poslp.solve(PROBLEMS[name])
    assert capfd.readouterr() == ("", "")
    result = poslp.solve(PROBLEMS[name], verbose=True)
    _, heading, *lines, closing = capfd.readouterr().out.splitlines()
    assert heading.split() == ["passes", "objective", "bound", "gap", *["violation"] * (name == "min"), "seconds"]
    assert [float(line.split()[1]) for line in lines] == pytest.approx([r.objective for r in result.history])
    assert {len(line) for line in lines} == {len(heading)}
    assert closing == "solved"


@every_method
def test_a_start_that_is_good_enough_ends_the_solve_at_once(problem, method):
    start = poslp.solve(problem, 1e-3)
    before = bits(start)
    assert assert_solves(problem, 0.05, OPTIMA[problem], method=method, start=start).iterations <= 1
    assert bits(start) == before


@every_method
@both_ways
def test_a_start_from_before_a_change(method, build):
    small, b, c = A[:10, :15] + sparse.eye(10, 15) + sparse.eye(10, 15, 5), B[:10], COST[:15]
    start = poslp.solve(build(small, b, c))
    wider = sparse.hstack([small, np.ones((10, 2))])
    for changed in (build(small, b[::-1], c), build(small, b, c[::-1]), build(wider, b, np.append(c, [3, 30]))):
        assert_solves(changed, 0.05, method=method, start=start)


@both_ways
def test_a_start_is_not_trusted(build):
    problem = build(A, B, COST)
    good = poslp.solve(problem)
    for factor in (0, -1, 1e6):
        assert_solves(problem, start=replace(good, x=factor * good.x, dual=factor * good.dual))
    assert_solves(problem, start=poslp.solve(poslp.covering(A, upper=0)))


def test_a_start_that_does_not_fit():
    start = poslp.solve(PROBLEMS["covering"], 0.5)
    for other in (A[:-1], A[:, :-1]):
        with pytest.raises(ValueError, match="start is for 40 rows and 60 columns"):
            poslp.solve(poslp.covering(other), start=start)
    with pytest.raises(ValueError, match=r"start.x\[0\] is nan"):
        poslp.solve(PROBLEMS["covering"], start=replace(start, x=start.x * np.nan))


def test_work_that_is_only_reported_steers_nothing(monkeypatch):
    plain, record = poslp.solve(PROBLEMS["min"], 1e-6), Monitor.global_record
    monkeypatch.setattr(Monitor, "global_record", lambda self, *rest: self.work.count(10**5) or record(self, *rest))
    counted = poslp.solve(PROBLEMS["min"], 1e-6)
    assert counted.passes > plain.passes + 100
    assert bits(counted)[:4] == bits(plain)[:4]


@pytest.mark.parametrize("method", ["coordinate", "bucketed-accelerated"])
def test_the_search_for_a_rough_point_keeps_the_limits(method):
    problem = PROBLEMS["covering"]
    result = poslp.solve(problem, method=method, max_passes=4)
    poslp.verify(problem, result)
    assert (result.status, result.iterations) == ("pass_limit", 0)


def test_the_printout_says_when_a_violation_has_bought_the_objective():
    """min x + 9y with x + y ≥ 1 and x ≤ 0.5 is 5, and a little more of x would cost less."""
    problem = poslp.mixed([[1, 0]], 0.5, [[1, 1]], 1, minimize=[1, 9])
    vertex = poslp.solve(problem, exact=True)
    beyond = poslp.solve(problem, start=replace(vertex, x=np.array([0.502, 0.498]), exact=False), max_passes=0)
    poslp.verify(problem, beyond)
    assert beyond.objective < 4.99 < beyond.bound <= 5 and beyond.gap == 0
    assert "past the bound by violating a row" in repr(beyond)
    assert "meaning" not in repr(vertex)
