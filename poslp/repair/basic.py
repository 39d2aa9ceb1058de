"""Prepares a model's basic solution for the judge. Like any repair, this may fail."""

import numpy as np

from poslp.arrays import Vector
from poslp.model import Model
from poslp.repair.vertex import off_grid, snapped


def tidied(model: Model, x: Vector, dual: Vector, hard_way: float) -> tuple[Vector, Vector]:
    """Values that are simple fractions but for rounding become them.

    In a positive model, x rises (`hard_way` 1) or falls (−1) in its last digits, so that the hard rows hold in any
    order of summation; and the multipliers move the other way, which does the same for the columns. 0 leaves them.
    """
    x, dual = snapped(x), snapped(dual)
    if hard_way:
        is_rough = off_grid(np.abs(model.A.data)).any()
        margin = (max(model.shape) + 8) * 2.0**-51
        if is_rough or off_grid(x).any():
            x = np.where((model.lower < x) & (x < model.upper), x * (1 + hard_way * margin), x)
        if is_rough or off_grid(np.abs(dual)).any():
            dual = dual * (1 - hard_way * margin)
    return np.minimum(np.maximum(x, model.lower), model.upper) + 0.0, dual
