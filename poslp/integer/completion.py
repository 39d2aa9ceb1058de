"""The best values of a model's continuous variables, given those of its integer ones."""

import numpy as np

from poslp.arrays import Vector
from poslp.model import Model
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck
from poslp.simplex.direct import Scaled
from poslp.simplex.relaxation import TOLERANCES


class Completion:
    """One LP serves all points, so each takes few pivots."""

    def __init__(self, model: Model, meter: Meter) -> None:
        self.model, self._meter = model, meter
        self._lp: Scaled | None = None

    def of(self, x: Vector) -> Vector | None:
        model, n = self.model, len(x)
        lower, upper = (np.where(model.marked, np.round(x), end) for end in (model.lower, model.upper))
        lp, self._lp = self._lp, None  # which is of no use if it is cut short
        if lp is None:
            lp = Scaled(model, self._meter)
            lp.relaxation.start_from_rows()
        lp.relaxation.set_bounds(lower / lp.unit[:n], upper / lp.unit[:n])
        try:
            basic = lp.optimise(TOLERANCES[1])
        except Stuck:
            return None
        self._lp = lp
        return None if basic.farkas else np.where(model.marked, lower, basic.x) + 0.0
