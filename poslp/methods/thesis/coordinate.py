"""Algorithm 1: accelerated stochastic coordinate descent."""

import math

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.methods.base import Task
from poslp.methods.thesis._coordinate import CoordinateSteps
from poslp.methods.thesis.schedule import Smoothed

# The adaptive schedule.
_STAGE = 1.5  # times n L steps, in which the distance to the smoothed optimum falls by e to that power
_SAMPLES = 16  # of the penalties in a stage, for their mean
_MARGIN, _MARGIN_A_MU = 0.02, 0.5  # an idle variable is in the core if its gradient is below this + that × μ
_QUICK_MU, _QUICK_ENTRY = 1e-5, 1e12  # beyond these, single precision is too coarse or too narrow for the penalties
_WIDE = 1e3  # a ratio of entries at which the covering side has ten copies of each column


class Coordinate(Smoothed):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.steps = CoordinateSteps(self.form, self.seed)

    @classmethod
    def on_packing_side(cls, task: Task) -> bool:
        """The adaptive schedule takes a covering LP's dual if that has more variables to leave out, or no copies."""
        (rows, columns), values = task.lp.C.shape, task.lp.C.stored.value
        wide = values is not None and len(values) > 0 and values.max() > _WIDE * values.min()
        return task.schedule != "theory" and (rows > columns or wide)

    def entries_an_iteration(self) -> float:
        return super().entries_an_iteration() / len(self.form.norm)

    def begin(self, x: Vector) -> int:
        x, core = self._with_core(x) if not self.theory else (x, None)
        n = len(x if core is None else core)
        if self.theory:
            L = 4 / self.mu
            tau, count = 1 / (8 * n * L), math.ceil(8 * n * L * math.log(1 / self.task.eps))
        else:
            L = 1 / self.mu
            tau, count = 1 / (n * L), math.ceil(_STAGE * n * L)
        self.steps.quick = not self.theory and self.mu > _QUICK_MU and self.form.norm.max() < _QUICK_ENTRY
        self.steps.begin(x, self.form.activity(x), self.mu, L, tau, core)
        self.stride = self.until_sample = max(1, count // _SAMPLES)
        self.history, self.weight, self.samples = np.zeros(self.form.A.shape[0]), 0.0, 0
        return count

    def _with_core(self, x: Vector) -> tuple[Vector, Indices]:
        """x without the variables that are on their way out; and those that are in use or nearly pay their way."""
        form = self.form
        y = self.history / self.weight if self.begun else self._first_prices(x)
        if y is None:
            return x, np.arange(len(x))
        in_use = (self.steps.invariants.z if self.begun else x) > 0
        margin = _MARGIN + _MARGIN_A_MU * self.mu
        near = form.sign * (1 - form.A.T.times(y)) < margin
        # A covering variable pulls no more than its whole column, and a packing variable is its whole column.
        tried = np.flatnonzero(near[form.column] & ~in_use)
        if len(x) > len(near):
            tried = tried[1 - self.steps.pulls(tried, y) < margin]
        in_use[tried] = True
        return (np.where(in_use, x, 0), np.flatnonzero(in_use)) if in_use.any() else (x, np.arange(len(x)))

    def _first_prices(self, x: Vector) -> Vector | None:
        return self.form.penalties(self.form.activity(x), self.mu) if self.form.sign > 0 else None

    def run(self, iterations: int, entries: int) -> tuple[int, int]:
        done, read = self.steps.run(min(iterations, self.until_sample), entries)
        self.until_sample -= done
        if not self.until_sample:
            # Later points are better, and count for more.
            self.until_sample, self.samples = self.stride, self.samples + 1
            self.history += self.samples**2 * self._penalties()
            self.weight += self.samples**2
        return done, read

    def _penalties(self) -> Vector:
        return np.minimum(self.form.penalties(self.steps.invariants.activity(), self.mu), 10)

    def state(self) -> tuple[Vector, Vector, Vector]:
        invariants = self.steps.invariants
        y = self.history / self.weight if self.weight else self._penalties()
        return np.maximum(invariants.point(), 0), invariants.activity(), y
