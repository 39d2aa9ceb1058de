"""Algorithm 1: accelerated stochastic coordinate descent."""

import math

import numpy as np

from poslp.arrays import Vector, placed
from poslp.methods.base import Task
from poslp.methods.thesis._coordinate import CoordinateSteps
from poslp.methods.thesis.schedule import Smoothed

# The adaptive schedule.
_STAGE = 1.5  # times n L steps, in which the distance to the smoothed optimum falls by e to that power
_SAMPLES = 16  # of the penalties in a stage, for their mean


class Coordinate(Smoothed):
    history: Vector  # the stage's samples of the penalties, weighted
    weight: float

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.steps = CoordinateSteps(self.form, self.seed)

    def entries_an_iteration(self) -> float:
        return super().entries_an_iteration() / len(self.form.norm)

    def begin(self, x: Vector) -> int:
        core = None
        if not self.theory:
            z, y = (self.steps.invariants.z, self.history / self.weight) if self.begun else (x, None)
            core = self.core(x, z > 0, y)
            x = placed(x[core], core, len(x))  # without the variables that are on their way out
        n = len(x if core is None else core)
        if self.theory:
            L = 4 / self.mu
            tau, count = 1 / (8 * n * L), math.ceil(8 * n * L * math.log(1 / self.task.eps))
        else:
            L = 1 / self.mu
            tau, count = 1 / (n * L), math.ceil(_STAGE * n * L)
        self.steps.quick = self.is_quick
        self.steps.begin(x, self.form.activity(x), self.mu, L, tau, core)
        self.stride = self.until_sample = max(1, count // _SAMPLES)
        self.history, self.weight, self.samples = np.zeros(self.form.A.shape[0]), 0.0, 0
        return count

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
