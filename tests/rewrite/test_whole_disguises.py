"""Integer models that need rewrites, against SciPy's `milp`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from test_disguises import disguised, general, random_general

import poslp


def compared(lp, mask, **options):
    """The result, and whether it has the optimum; or None if the model is refused."""
    try:
        problem = lp.checked()
        result = poslp.solve(problem, 1e-6, integer=mask, threads=1, max_passes=1e6, **options)
    except poslp.NotPositiveError:
        return None
    poslp.verify(problem, result)
    bounds = np.where(mask, np.ceil(lp.lower), lp.lower), np.where(mask, np.floor(lp.upper), lp.upper)
    known = optimize.milp(
        lp.cost,
        integrality=mask,
        bounds=bounds,
        constraints=(lp.A, lp.low, lp.high),
        options={"mip_rel_gap": 0, "node_limit": 2000},
    )
    if known.status != 0:  # it may give up, or call a model infeasible whose point `verify` has just passed
        assert result.status != "solved" or known.status in (1, 2, 4)
        return None
    assert result.bound <= known.fun + 1e-6
    assert result.violation or result.objective >= known.fun - 1e-5
    return problem, result, not result.violation and result.objective <= known.fun + 1e-5


@pytest.mark.parametrize("model", [disguised, random_general])
def test_the_bound_holds_and_small_models_reach_the_optimum(model):
    reached = []
    for seed in range(60):
        lp = model(seed)
        mask = np.random.default_rng(seed).random(len(lp.cost)) < 0.7
        mask[0] = True
        reached += [found[2]] if (found := compared(lp, mask)) else []
    assert len(reached) > 15
    assert all(reached)


@pytest.mark.parametrize("whole_time", [False, True])
@pytest.mark.parametrize("way", [1, -1])
def test_a_makespan_and_a_fair_share_are_proved_by_rounding(way, whole_time):
    hours = np.array([7, 5, 4, 3, 3, 2, 1])
    A = np.block([[np.kron(np.eye(2), hours), -np.ones((2, 1))], [np.tile(np.eye(7), 2), np.zeros((7, 1))]])
    low, high = np.sort([[0, 0], [-way * np.inf] * 2], axis=0)
    lp = general([0] * 14 + [way], A, [*low, *[1] * 7], [*high, *[1] * 7], [0] * 15, [1] * 14 + [np.inf])
    problem, result, _ = compared(lp, np.array([True] * 14 + [whole_time]))
    assert (result.status, result.objective, result.bound) == ("solved", *[13 if way > 0 else -12] * 2)
    for forged in (replace(result, bound=result.bound + 1), replace(result, _integer=np.arange(15) == 0)):
        with pytest.raises(poslp.VerificationError, match="bound"):
            poslp.verify(problem, forged)
