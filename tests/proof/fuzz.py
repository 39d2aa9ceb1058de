"""Seeded small problems, solved in every way and held to exact arithmetic.

python tests/proof/fuzz.py COUNT [FIRST SEED] [--exact]
"""

import contextlib
import sys
import time
import warnings
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import numpy as np
from oracle import Truth

import poslp
from poslp.methods import METHODS
from poslp.presolve import forced
from poslp.result import Result, Status, relative_gap

LARGEST = sys.float_info.max
# How the numbers are drawn, and how often. Decimals make ties that rounding breaks.
STYLES = {"whole": 0.3, "decimal": 0.3, "uniform": 0.2, "wide": 0.19, "extreme": 0.01}
VERIFY_EVERY = 10  # in a long run, where `verify` would take as long as the solves
VERIFY_ROUNDING = Fraction(3, 10**12)  # what `verify` lets a figure be off by, and a little


def numbers(rng, style, shape, zeros=0.0):
    if style == "whole":
        values = rng.integers(1, 5, shape).astype(float)
    elif style == "decimal":
        values = rng.integers(1, 12, shape) / rng.choice([10, 3, 7])
    else:
        decades = {"uniform": 0.5, "wide": 4.5, "extreme": 160}[style]
        values = 10 ** rng.uniform(-decades, decades, shape)
    return values * (rng.random(shape) >= zeros)


def draw_problem(rng):
    """A problem, how many copies it has of each column, and its style."""
    style, n = rng.choice(list(STYLES), p=list(STYLES.values())), rng.integers(1, 6)
    copies = np.ones(n, int)
    if rng.random() < 0.004:
        copies[rng.integers(n)] = 10 ** rng.uniform(3, 5.1)
    P, C = (numbers(rng, style, (rng.integers(0, 4), n), 0.3) for _ in range(2))
    lower = numbers(rng, style, n, 0.5) * (rng.random() < 0.3) / copies
    room = numbers(rng, style, n, 0.1) / copies
    upper = np.choose(rng.choice(4, n, p=[0.5, 0.35, 0.05, 0.1]), [np.inf, lower + room, lower + 1e30, LARGEST])
    # A right-hand side is drawn, or is what a corner of the box or a point within it gives, or is next to that.
    x = (lower + room * rng.choice([0, 0.5, 1, 1], n)) * copies
    p, q = (
        np.where(rng.random(len(A)) < 0.3, numbers(rng, style, len(A), 0.1), np.minimum(A @ x, 1e300) * nudge)
        for A, nudge in ((P, rng.choice([1, 1, 2, 1 - 1e-15, 1 - 1e-12])), (C, rng.choice([1, 1, 0.5, 1 + 1e-12])))
    )
    if len(P) and len(C) and rng.random() < 0.3:
        P[0], p[0] = C[0], q[0]
    p = np.where(rng.random(len(p)) < 0.06, rng.choice([np.inf, 1e30, LARGEST]), p)
    P, C, c, lower, upper = (np.repeat(each, copies, -1) for each in (P, C, numbers(rng, style, n, 0.15), lower, upper))
    kind, bounds = rng.choice(["packing", "covering", "minimize", "maximize", "λ"]), {"lower": lower, "upper": upper}
    if kind in ("packing", "covering"):
        problem = poslp.packing(P, p, c, **bounds) if kind == "packing" else poslp.covering(C, q, c, **bounds)
    else:
        problem = poslp.mixed(P, p, C, q, **({} if kind == "λ" else {kind: c}), **bounds)
    if kind != "λ" and rng.random() < 0.1:  # as from a model file
        problem = replace(problem, sign=rng.choice([-1.0, 1.0]), offset=rng.normal(0, 3))
    return problem, copies, style


def wild(rng, length):
    return rng.choice([0, 0, 1, 0.5, 5e-324, 1e-17, 1e17, 1e308], length) * rng.choice([1, 1, 1.3], length)


def interrupt(_):
    raise KeyboardInterrupt


def draw_options(rng, problem, seconds):
    method = "auto" if rng.random() < 0.85 else rng.choice(list(METHODS)[1:])
    eps = rng.choice([0.1, 1e-2, 1e-2, 1e-3, 1e-6] if method == "auto" else [0.3, 0.1])
    options = {"eps": eps, "method": method, "threads": 1, "seed": int(rng.integers(99)), "time_limit": seconds}
    stops = [{"max_passes": 0}, {"max_passes": 30}, {"time_limit": 0}, {"callback": bool}, {"callback": interrupt}]
    if rng.random() < 0.3:
        options |= stops[rng.integers(len(stops))]
    if method != "auto" and rng.random() < 0.1:
        options |= {"schedule": "theory", "eps": 0.1, "max_passes": 200}
    if rng.random() < 0.2:
        x, dual = wild(rng, problem.shape[1]), wild(rng, problem.shape[0])
        options["start"] = Result(Status.stopped, x, 0, dual, 0, 0, 0, 0, 0, 0, "auto", [], 0.01)
    return options


def solved(problem, options):
    try:
        return poslp.solve(problem, **options)
    except poslp.Interrupted as interruption:
        return interruption.result
    except ValueError as error:
        if "'auto' or 'mwu'" not in str(error):
            raise
        return solved(problem, options | {"method": "mwu"})


def forged(rng, problem, result):
    """A result that claims more, with figures that agree among themselves."""
    kind, goal = rng.integers(6), problem.sign * (-1 if problem.sense == "max" else 1)
    x, dual, objective, bound = result.x, result.dual, result.objective, result.bound
    if kind == 0:
        dual = rng.choice([dual, wild(rng, len(dual)), np.ones(len(dual))])
        return replace(result, status=Status.infeasible, dual=dual)
    if kind == 1:
        point = rng.choice([problem.lower, x]) if rng.random() < 0.9 else None
        return replace(result, status=Status.unbounded, x=np.eye(1, len(x), rng.integers(len(x)))[0], _point=point)
    step = 10 ** rng.uniform(-11, 0)
    if kind == 2:
        x = np.clip(x * (1 - goal * problem.sign * step), problem.lower, problem.upper)
        objective = objective * (1 - step) if problem.sense == "lambda" else problem.sign * (problem.c @ x)
        objective += problem.offset
    elif kind == 3:
        objective -= goal * step * abs(objective)
    else:  # multipliers that cancel on an equality may hide the change
        dual = dual + (kind == 5) * 10 ** rng.uniform(5, 20) * np.isin(np.arange(len(dual)), [0, len(problem.p)])
        bound = objective if rng.random() < 0.5 else bound + goal * step * abs(bound)
    gap = relative_gap(goal * bound, goal * objective)
    return replace(result, status=Status.solved, x=x, dual=dual, objective=objective, bound=bound, gap=gap)


def try_to_fool_verify(rng, problem, result, truth):
    poslp.verify(problem, result)
    with np.errstate(all="ignore"):
        forgery = forged(rng, problem, result)
    with contextlib.suppress(poslp.VerificationError):
        poslp.verify(problem, forgery)
        assert (lie := truth.false_claim(forgery, VERIFY_ROUNDING)) is None, ("verify accepts", lie)


def trial(seed, exact=False, seconds=1.0, with_verify=True):
    """What came of this seed's problem. A false claim raises an AssertionError."""
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        problem, copies, style = draw_problem(rng)
    options, truth = draw_options(rng, problem, seconds) | {"exact": exact}, Truth(problem, copies)
    try:
        with mock.patch.object(forced, "_FEWEST", np.inf if seed % 2 else 0):  # or these would be too small for it
            result = solved(problem, options)
    except ValueError as error:
        assert style == "extreme" and "range of float64" in str(error), (seed, error)
        return "beyond float64"
    assert (lie := truth.false_claim(result)) is None, (seed, lie)
    if with_verify:
        try_to_fool_verify(rng, problem, result, truth)
    if result.seconds >= seconds:
        return "unfinished"
    return "stopped as asked" if result.status in ("time_limit", "pass_limit", "stopped") else str(result.status)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    time.perf_counter = time.process_time  # so that a busy machine does not count against a solve
    count, first, *_ = *(int(word) for word in sys.argv[1:] if word != "--exact"), 0
    exact = "--exact" in sys.argv
    outcomes = Counter()
    for seed in range(first, first + count):
        try:
            outcome = trial(seed, exact, with_verify=seed % VERIFY_EVERY == 0)
        except Exception as error:
            outcome = "FAULT"
            print(seed, repr(error), flush=True)
        outcomes[outcome] += 1
        if outcome == "unfinished":
            print(seed, outcome, flush=True)
    print(dict(outcomes))
    sys.exit(outcomes["FAULT"] > 0)
