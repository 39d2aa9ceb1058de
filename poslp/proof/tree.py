"""The bound that a tree has proved on an integer model, and its certificate."""

import math
from fractions import Fraction

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.model.certificate import Certificate, Waiver
from poslp.model.give import implied_integer, objective_step, widened
from poslp.proof._tree import Tree


def new_tree(model: Model, least: Vector | float = -math.inf, most: Vector | float = math.inf) -> Tree:
    """With narrower bounds it proves nothing about the model, but can still find points."""
    lp, rows = widened(model), Matrix.signed(model.A).stored
    lower, upper = np.clip(least, lp.lower, lp.upper), np.clip(most, lp.lower, lp.upper)
    return Tree(rows, lp.low, lp.high, lp.goal * lp.cost, lower, upper, implied_integer(model), *Waiver.of(model))


class TreeJudge:
    """`tree` is what a search works on. Values are those of the model's minimum, without its constant."""

    def __init__(self, model: Model) -> None:
        self.tree, self.integer, self.step = new_tree(model), implied_integer(model), objective_step(model)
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
        if step.size == 1 and step.is_exact:
            return float(math.ceil(level))
        error = Fraction(2 * step.error(level))
        raised = math.ceil((Fraction(level) - error) / step.size) * step.size - error
        return max(level, math.nextafter(float(raised), -math.inf) if float(raised) > raised else float(raised))
