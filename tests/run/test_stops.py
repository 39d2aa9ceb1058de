"""However a solve ends, its result is proved: one table of every kind of solve, against every way to stop."""

import itertools
import pickle
import signal
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
from promises import bits
from reference import highs_optimum, random_matrix
from scipy import optimize, sparse
from shapes import one_of_each_kind

import poslp
from bench.flows import regular
from poslp.methods import METHODS
from poslp.model import Model

UNREACHED = 1e-9  # an eps that leaves time for something else to end the solve


class Kind(NamedTuple):
    problem: Any
    options: dict
    optimum: float | None = None  # which no bound may pass

    def solve(self, **stop):
        try:
            return poslp.solve(self.problem, UNREACHED, **self.options | stop)
        except poslp.Interrupted as interruption:
            assert bits(pickle.loads(pickle.dumps(interruption)).result) == bits(interruption.result)
            return interruption.result

    def assert_proved(self, result, status):
        assert result.status == status
        poslp.verify(self.problem, result, oracle=self.options.get("oracle"))
        assert result.history[-1][2:6] == (result.objective, result.bound, result.gap, result.violation)
        assert np.isfinite(result.objective)
        if self.optimum is not None:
            sign = -1 if getattr(self.problem, "sense", "min") == "max" else 1
            assert sign * result.bound <= sign * self.optimum + 1e-6


def kinds():
    rng = np.random.default_rng(0)
    A, b, cost = random_matrix(rng, 40, 60, 0.15, decades=1), rng.uniform(1, 2, 40), rng.uniform(1, 2, 60)
    problems = one_of_each_kind(A, b, cost)
    for name, problem in problems.items():
        optimum = highs_optimum(problem)
        for method in METHODS if name in ("packing", "covering") else ("auto", "mwu"):
            yield f"{name} by {method}", Kind(problem, {"method": method}, optimum)

    large = random_matrix(rng, 300, 500, 0.05, decades=1)
    yield "exact", Kind(poslp.covering(large), {"exact": True}, highs_optimum(poslp.covering(large)))
    pattern = random_matrix(rng, 300, 500, 0.03), rng.integers(1, 4, 300), rng.integers(1, 30, 500)
    for build in (poslp.packing, poslp.covering):
        yield f"integer {build.__name__}", Kind(build(*pattern), {"integer": True})

        def oracle(dual, way=1 if build is poslp.packing else -1):
            best = np.argmin(way * (dual @ A) / cost)
            return A[:, [best]], cost[best]

        optimum = highs_optimum(problems[build.__name__])
        yield f"{build.__name__} with an oracle", Kind(build(A[:, :2], b, cost[:2]), {"oracle": oracle}, optimum)

    network, demands = regular(60, 400)
    for pose in (poslp.flows.min_congestion, poslp.flows.max_throughput):
        yield pose.__name__, Kind(pose(network, 3 * demands), {})

    # The least t that 20 loads stay below, while 20 demands are met.
    rows = sparse.bmat([[A[:20], -np.ones((20, 1))], [A[20:], None]], format="csr")
    sides, bounds = (np.repeat([-np.inf, 1], 20), np.repeat([0, np.inf], 20)), (np.zeros(61), np.full(61, np.inf))
    model = Model(np.eye(61)[60], rows, *sides, *bounds, range(40), range(61)).checked()
    optimum = optimize.milp(model.cost, constraints=(rows, *sides)).fun
    yield "rewritten", Kind(model, {}, optimum)
    yield "rewritten integer", Kind(model, {"integer": np.arange(61) < 60})


KINDS = dict(kinds())


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda _: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("limit", [0, 40])
def test_pass_limit(kind, limit):
    result = kind.solve(max_passes=limit)
    kind.assert_proved(result, "pass_limit")
    assert result.passes >= limit


@pytest.mark.parametrize("limit", [0, 3])
def test_time_limit(kind, limit, monkeypatch):
    """On a clock that ticks when it is read, so that the machine's speed plays no part."""
    monkeypatch.setattr(time, "perf_counter", itertools.count(1000).__next__)
    result = kind.solve(time_limit=limit)
    kind.assert_proved(result, "time_limit")
    assert limit <= result.seconds <= 12


def test_a_callback_gets_each_record_and_stops(kind):
    seen = []
    result = kind.solve(callback=lambda record: not seen.append(record))
    kind.assert_proved(result, "stopped")
    assert seen == result.history
    assert len(seen) == 1


def test_ctrl_c_in_a_callback(kind, ctrl_c):
    kind.assert_proved(kind.solve(callback=ctrl_c), "stopped")


def interrupted_at(moment, kind):
    """Solve, with Ctrl-C at the package's n-th line from the start of set-up. Returns the result and the lines run."""
    package, lines = str(Path(poslp.__file__).parent), 0

    def trace(frame, event, _):
        nonlocal lines
        if event == "line" and (lines or frame.f_code.co_name == "open_log"):
            lines += 1
            if lines == moment:
                raise KeyboardInterrupt
        return trace if frame.f_code.co_filename.startswith(package) else None

    previous, errors = sys.gettrace(), np.geterr()
    sys.settrace(trace)
    try:
        return kind.solve(max_passes=40, threads=1), lines
    except KeyboardInterrupt:
        pytest.fail(f"Ctrl-C at line {moment} escaped without a result")
    finally:
        sys.settrace(previous)
        np.seterr(**errors)  # a trace function can cut in before a `with` block's exit, which a signal cannot


def test_ctrl_c_anywhere(kind):
    kind.solve(max_passes=0)  # so that what a model remembers is not counted
    _, lines = interrupted_at(None, kind)
    for moment in np.linspace(1, lines, 12, endpoint=False, dtype=int):
        kind.assert_proved(interrupted_at(moment, kind)[0], "stopped")


def test_ctrl_c_at_every_kind_of_line():
    """A prime stride through one solve reaches lines that twelve moments miss."""
    kind = KINDS["min by auto"]
    _, lines = interrupted_at(None, kind)
    for moment in range(1, lines - 100, 13):
        kind.assert_proved(interrupted_at(moment, kind)[0], "stopped")
