"""The bound that a tree has proved on an integer model, and its certificate."""

import math
from fractions import Fraction

import numpy as np

from poslp.matrix import Matrix
from poslp.model import Model
from poslp.model.certificate import Certificate
from poslp.model.give import implied_integer, objective_step, widened
from poslp.model.scales import Scales
from poslp.proof._tree import Tree


class TreeJudge:
    """`tree` is what a search works on. Values are those of the model's minimum, without its constant."""

    def __init__(self, model: Model) -> None:
        lp, self.integer, self.step = widened(model), implied_integer(model), objective_step(model)
        sizes, objective = np.zeros(len(lp.cost)), 0.0
        if (endless := np.isinf(lp.upper - lp.lower)).any():
            scales = Scales.of(model)
            sizes, objective = endless * scales.variables, scales.objective
        rows = Matrix.signed(lp.A).stored
        self.tree = Tree(rows, lp.low, lp.high, lp.goal * lp.cost, lp.lower, lp.upper, self.integer, sizes, objective)
        self._earlier: Certificate | None = None  # of a tree that was cut back, and has not been passed since

    def cut_back(self) -> None:
        if self.tree.nodes > 1:
            self._earlier = self.certificate()
        self.tree.cut_back()

    def level(self) -> float:
        return max(self.tree.level(), -math.inf if self._earlier is None else self._earlier.level)

    def certificate(self) -> Certificate:
        level = self.tree.level()
        if self._earlier is not None and self._earlier.level > level:
            return self._earlier
        return Certificate(level, *self.tree.records_for(level))

    def bound(self) -> float:
        """The level, raised to the next value that the objective can take."""
        level, step = self.level(), self.step
        if step is None or not math.isfinite(level):
            return level
        error = Fraction(2 * step.error(level))
        raised = math.ceil((Fraction(level) - error) / step.size) * step.size - error
        return max(level, math.nextafter(float(raised), -math.inf) if float(raised) > raised else float(raised))
