"""Takes the degenerate parts out of an LP, so that no method has to know about them."""

import numpy as np

from poslp.presolve.base_column import AddBaseColumn
from poslp.presolve.degenerate import DropDegenerate
from poslp.presolve.forced import SettleForced
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.presolve.step import Step
from poslp.presolve.units import ChangeUnits

STEPS: tuple[type[Step], ...] = (DropDegenerate, ChangeUnits, AddBaseColumn)
REDUCTIONS: tuple[type[Step], ...] = (SettleForced,)


class Presolved:
    """A clean LP with the same optimum as the shifted one, and the way between the two. In `lp`:

    - p and q are positive and finite, upper is positive, and no row is empty;
    - when minimising, every column has a covering entry, and a cost or a packing entry;
    - when maximising, every column has a packing entry, and a gain or a covering entry;
    - typical magnitudes are far from overflow.
    """

    def __init__(self, shifted: Shifted, reduce: bool = False) -> None:
        """To `reduce` goes beyond cleaning, and also takes out what short rows force."""
        self.lp = shifted.lp
        self._steps: list[Step] = []
        self._constant, self._unit = shifted.base_value, 1.0
        for kind in STEPS + REDUCTIONS * reduce:
            step = kind(self.lp)
            if step.lp is not self.lp:
                self._steps.append(step)
                self._constant += self._unit * step.constant
                self._unit *= step.unit
                self.lp = step.lp

    def undo(self, candidate: Candidate) -> Candidate:
        """From the clean LP to the shifted one."""
        x, dual, farkas = candidate
        for step in reversed(self._steps):
            x, dual = step.undo_point(x), step.undo_dual(dual)
            farkas = None if farkas is None else step.undo_dual(farkas)
        return Candidate(x, dual, farkas)

    def redo(self, candidate: Candidate) -> Candidate:
        """From the shifted LP to the clean one."""
        x, dual, _ = candidate
        for step in self._steps:
            x, dual = step.redo_point(x), step.redo_dual(dual)
        return Candidate(np.clip(x, 0, self.lp.upper), dual)

    def redo_value(self, value: float) -> float:
        """The caller's c·x or λ as a value of the clean LP's objective."""
        return (value - self._constant) / self._unit

    def undo_value(self, value: float) -> float:
        return value * self._unit + self._constant
