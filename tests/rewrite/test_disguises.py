"""Positive LPs in disguise, and general LPs, against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import poslp
from poslp.interfaces.solving import marginals
from poslp.model import Model

INF = np.inf


def general(cost, A, low, high, lower, upper, **more):
    cost, A, low, high, lower, upper = (np.array(each, float) for each in (cost, A, low, high, lower, upper))
    return Model(cost, A, low, high, lower, upper, range(len(low)), range(len(cost)), **more)


def appended(lp, column, cost, lower, upper):
    return general(
        [*lp.cost, cost], np.column_stack([lp.A, column]), lp.low, lp.high, [*lp.lower, lower], [*lp.upper, upper]
    )


def with_row(lp, row, low, high):
    return general(lp.cost, np.vstack([lp.A, row]), [*lp.low, low], [*lp.high, high], lp.lower, lp.upper)


def positive(rng):
    """A packing, covering, mixed, min-max or max-min LP."""
    kind, n = rng.choice(["packing", "covering", "mixed", "min-max", "max-min"]), 8
    A = rng.uniform(0.2, 2, (6, n)) * (rng.random((6, n)) < 0.6)
    A[rng.integers(3, size=n), np.arange(n)] = A[rng.integers(3, 6, size=n), np.arange(n)] = rng.uniform(0.5, 1, n)
    x, cost = rng.uniform(0.5, 1, n), rng.uniform(1, 5, n)
    packs = {"packing": np.ones(6, bool), "covering": np.zeros(6, bool)}.get(kind, np.arange(6) < 3)
    low, high = np.where(packs, -INF, 0.8 * A @ x), np.where(packs, 1.2 * A @ x, INF)
    upper = np.where(rng.random(n) < 0.4, 2 * x, INF)
    if kind in ("min-max", "max-min"):
        way, own = (1, packs) if kind == "min-max" else (-1, ~packs)
        constant = rng.uniform(-1, 1, 6) * rng.integers(2)
        low, high = (np.where(own & np.isfinite(side), constant, side) for side in (low, high))
        priced = rng.random() < 0.3  # which min λ cannot hold
        lp = general(cost * priced * -way / 9, A, low, high, 0 * x, 2 * x if priced else upper)
        return appended(lp, -rng.uniform(1, 2, 6) * own, way, -INF, INF)
    return general(-cost if kind == "packing" else cost, A, low, high, 0 * x, upper)


def flipped(lp, rng):
    way = np.where(rng.random(len(lp.cost)) < 0.3, -1, 1)
    lower, upper = np.sort([way * lp.lower, way * lp.upper], axis=0)
    return replace(lp, cost=way * lp.cost, A=lp.A * way, lower=lower, upper=upper)


def shifted(lp, rng):
    by = rng.uniform(-2, 0, len(lp.cost)) * (rng.random(len(lp.cost)) < 0.4)
    return replace(lp, low=lp.low + lp.A @ by, high=lp.high + lp.A @ by, lower=lp.lower + by, upper=lp.upper + by)


def with_slack(lp, rng):
    j = rng.choice(np.flatnonzero(lp.low < lp.high))
    level, here = lp.high[j] if lp.high[j] < INF else lp.low[j], np.arange(len(lp.low)) == j
    wider = appended(lp, here, 0, level - lp.high[j], level - lp.low[j])
    return replace(wider, low=np.where(here, level, lp.low), high=np.where(here, level, lp.high))


def with_total(lp, rng):
    j = rng.integers(6)
    part = lp.A[j] * (np.arange(len(lp.cost)) < 8)
    here = np.arange(len(lp.low)) == j
    return with_row(appended(replace(lp, A=lp.A - np.outer(here, part)), here, 0, -INF, INF), [*part, -1], 0, 0)


def with_bound_as_row(lp, rng):
    here = np.arange(len(lp.cost)) == rng.integers(8)
    freed = replace(lp, lower=np.where(here, -INF, lp.lower), upper=np.where(here, INF, lp.upper))
    return with_row(freed, 2.0 * here, 2 * lp.lower[here][0], 2 * lp.upper[here][0])


def with_useless_variable(lp, rng):
    hurts = np.isinf(lp.low).astype(float) - np.isinf(lp.high)
    return appended(lp, hurts * rng.random(len(hurts)), 1, 0, INF)


DISGUISES = (flipped, shifted, with_slack, with_total, with_bound_as_row, with_useless_variable)


def disguised(seed):
    rng = np.random.default_rng(seed)
    lp = positive(rng)
    for k in rng.permutation(len(DISGUISES))[: rng.integers(1, 5)]:
        lp = DISGUISES[k](lp, rng)
    return lp


def highs(lp):
    """The status, the optimum and the duals."""
    above, below = np.isfinite(lp.high), np.isfinite(lp.low)
    A, b = np.vstack([lp.A[above], -lp.A[below]]), np.concatenate([lp.high[above], -lp.low[below]])
    found = optimize.linprog(lp.cost, A, b, bounds=np.column_stack([lp.lower, lp.upper]), options={"presolve": False})
    dual = np.zeros(len(lp.low))
    if found.success:
        dual[above] += found.ineqlin.marginals[: above.sum()]
        dual[below] -= found.ineqlin.marginals[above.sum() :]
    return {0: "solved", 2: "infeasible", 3: "unbounded"}.get(found.status), found.fun, dual


def solved(lp, **options):
    model = lp.checked()
    result = poslp.solve(model, threads=1, **options)
    poslp.verify(model, result)
    return model, result


@pytest.mark.parametrize("seed", range(80))
def test_a_disguise_comes_out_exact(seed):
    lp = disguised(seed)
    (model, result), (status, optimum, dual) = solved(lp, exact=True), highs(lp)
    assert result.status == status
    if result.status == "solved":
        assert result.exact
        assert result.objective == pytest.approx(optimum, rel=1e-7, abs=1e-9)
        assert marginals(model, result)[0] == pytest.approx(dual, abs=1e-6)


@pytest.mark.parametrize("seed", range(200, 240))
def test_a_disguise_meets_eps_in_the_users_terms(seed):
    lp = disguised(seed)
    (model, result), (status, optimum, _) = solved(lp, eps=1e-3), highs(lp)
    assert result.status == status
    if result.status == "solved":
        assert result.bound <= optimum + 1e-9
        assert result.objective == pytest.approx(optimum, rel=1e-2, abs=1e-9)
        assert result.history[-1][2:6] == (result.objective, result.bound, result.gap, result.violation)
        assert poslp.solve(model, 1e-2, start=result, threads=1).status == "solved"


def random_general(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 5), rng.integers(2, 6)
    A = rng.integers(-2, 4, (m, n)) * (rng.random((m, n)) < 0.6)
    b, kind = rng.integers(-3, 6, m), rng.integers(4, size=m)
    low, high = np.where(kind == 0, -INF, b), np.where(kind == 1, INF, b + 2 * (kind == 3))
    return general(rng.integers(-3, 4, n), A, low, high, rng.choice([0, 0, -2, -INF], n), rng.choice([INF, 3], n))


def test_a_general_lp_gets_the_answer_of_highs_or_a_refusal():
    seen = set()
    for seed in range(100):
        lp = random_general(seed)
        try:
            result = solved(lp, exact="auto")[1]
        except poslp.NotPositiveError:
            continue
        status, optimum, _ = highs(lp)
        assert status in (result.status, None), seed  # HiGHS gives up on a few
        assert status != "solved" or result.objective == pytest.approx(optimum, abs=1e-7), seed
        seen.add(result.status)
    assert seen == {"solved", "infeasible", "unbounded"}
