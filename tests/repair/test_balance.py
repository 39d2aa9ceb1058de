"""Balancing brings a point that is a little off to within the allowed violation."""

import numpy as np
import pytest
from reference import random_matrix

from poslp.matrix.inputs import as_matrix
from poslp.repair.balance import balance


@pytest.mark.parametrize("packs_are_hard", [False, True])
@pytest.mark.parametrize("bounded", [False, True])
def test_equalities_are_met_within_the_band(packs_are_hard, bounded, rng):
    dense = random_matrix(rng, 30, 2000, 0.05)
    exact = rng.uniform(1, 2, 2000) * (rng.random(2000) < 0.2)
    A, b, x = as_matrix("A", dense), dense @ exact, exact * rng.uniform(0.9, 1.1, 2000)
    upper = 1.2 * exact if bounded else None
    assert np.ptp(dense @ x / b) > 0.02
    balance(A, b, A, b, x, upper, 0.01, packs_are_hard)
    off = dense @ x / b - 1
    assert np.abs(off + (0.005 if packs_are_hard else -0.005)).max() <= 0.005 + 1e-12
    assert ((x > 0) == (exact > 0)).all()
    assert not bounded or (x <= upper).all()
