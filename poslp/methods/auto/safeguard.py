"""The slow, sure engine: restarted Halpern iteration of the reflected primal-dual hybrid gradient step.

Its steps obey Pock and Chambolle's diagonal bound, so it converges on every feasible LP, and its drift is a
Farkas certificate on every infeasible one. It takes nothing from the fast engine's state.
"""

import math

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.methods.auto.form import pose
from poslp.methods.base import Advice, Method, Standing, Task
from poslp.presolve.lp import Candidate

# As is usual for PDHG, restart when the steps have shrunk to a fifth, or the anchor is older than a part of the run.
_RESTART_MOTION, _RESTART_AGE = 0.04, 0.36
_REBALANCES = 60  # after so many, the steps stay as they are, which convergence needs
_MOST_SHIFT = 4.0  # in one rebalancing, since the motions of one short stretch are a poor guide
_MOST_STEPS = 50  # in a call, since on a tiny LP Python's overhead outweighs the entries


class Safeguard(Method):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.form = form = pose(task.lp, task.eps, merge=False)
        self.vectors = task.lp.vectors
        self.nnz = self.vectors.global_counts(form.A.nnz)[0]
        self.A = A = form.A.whole()
        self.lower, self.upper = np.array([0.0, np.inf]) if form.box is None else form.box.T
        self.floor, self.ceiling = form.multiplier_range()
        # The bound holds for any positive sizes of x and y; these are in proportion to the data.
        x_size = 1 / A.column_extremes(1 / form.size)[1]
        self.x_step, self.y_step = x_size / A.T.times(form.guess), form.guess / A.global_times(x_size)
        self.x, self.y = self.anchor = self.latest = np.zeros(A.shape[1]), np.zeros(A.shape[0])
        self.age = self.restarts = 0
        self.first_motion = 0.0

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        for _ in range(max(1, min(_MOST_STEPS, int(entries / (2 * self.nnz))))):
            self._step()
        return Advice.CONTINUE

    def _step(self) -> None:
        form = self.form
        x = np.clip(self.x - self.x_step * (form.cost - self.A.T.times(self.y)), self.lower, self.upper)
        reflected = 2 * x - self.x
        residual = form.b - self.A.global_times(reflected)
        y = np.clip(self.y + self.y_step * residual, self.floor, self.ceiling)
        self.latest = x, y
        motion = sum(self._motions(x - self.x, y - self.y))
        self.iterations, self.age = self.iterations + 1, self.age + 1
        if self.age == 1:
            self.first_motion = motion
        elif motion < _RESTART_MOTION * self.first_motion or self.age > _RESTART_AGE * self.iterations:
            self._restart()
            return
        pull = 1 / (self.age + 1)
        self.x = reflected + pull * (self.anchor[0] - reflected)
        self.y = (1 - pull) * (2 * y - self.y) + pull * self.anchor[1]

    def _motions(self, dx: Vector, dy: Vector) -> tuple[float, float]:
        return self.vectors.global_inner(dx, dx / self.x_step), self.vectors.global_agreed(inner(dy, dy / self.y_step))

    def _restart(self) -> None:
        """Anchor here, and shift step length to the side that has moved further."""
        x_motion, y_motion = self._motions(self.latest[0] - self.anchor[0], self.latest[1] - self.anchor[1])
        self.restarts += 1
        if x_motion > 0 and y_motion > 0 and self.restarts <= _REBALANCES:
            shift = min(_MOST_SHIFT, max(1 / _MOST_SHIFT, math.sqrt(math.sqrt(y_motion / x_motion))))
            self.x_step, self.y_step = self.x_step / shift, self.y_step * shift
        self.x, self.y = self.anchor = self.latest
        self.age = 0

    def candidate(self) -> Candidate:
        x, y = self.latest
        drift = self.form.to_candidate(x, y - self.anchor[1]).dual
        return self.form.to_candidate(x, y)._replace(farkas=drift)
