"""The fast engine: one sweep of coordinate steps on an augmented Lagrangian, then one move of the multipliers."""

import math
import time
from statistics import median
from typing import NamedTuple

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.methods.auto.core import WARM_AGE, Core
from poslp.methods.auto.form import COVERS, pose
from poslp.methods.auto.guess import even_start
from poslp.methods.auto.kernels import Sweeper
from poslp.methods.auto.split import Pace
from poslp.methods.base import Task
from poslp.presolve.lp import Candidate

_TINY = 1e-300
_CAUTION, _SHORT_CAUTION = 0.1, 1.0  # a step counts this + that / length of its idle rows' curvature
_DUAL_STEP = 0.8  # a full step rings, since one sweep does not minimise exactly
_FIRST_LEVEL = 2.0  # the first penalties, in multiplier / activity
_MEMORY = 0.3  # the part of a row's penalty that follows its multiplier
_AVERAGE_FROM, _WINDOW = 60, 0.25  # the sweep at which averaging begins, and a mean's length as a part of the age
_MISGUESSED = 100
_RINGING = 0.85  # the error must fall to this in two windows


class Tally(NamedTuple):
    """What a sweep saw on its way. An error is a part of the gap; a motion is a squared step length."""

    value: float
    column_error: float
    column_motion: float
    row_error: float
    row_motion: float
    violation: float

    @property
    def motion(self) -> float:
        return self.column_motion + self.row_motion


class Lagrangian:
    def __init__(self, task: Task) -> None:
        self.task, self.work = task, task.lp.work
        self.form = pose(task.lp, task.eps)
        self.soft = not task.lp.pure and task.lp.sense != "lambda"  # whether a result can have a violation
        self.sweeps, self.swept = 0, 0.0  # and the entries that they read, on all ranks
        self.caution, self.dual_step = _CAUTION, _DUAL_STEP
        self.pace = Pace()
        self._begin(self._start())

    def _start(self) -> tuple[Vector, Vector] | None:
        form = self.form
        if self.task.start is not None:
            return form.from_candidate(self.task.start)
        if self.task.lp.pure and form.box is None and (even := even_start(form.A, form.b, form.cost)):
            return even[0], even[1] if form.sides[0] == COVERS else -even[1]
        return None

    def _begin(self, start: tuple[Vector, Vector] | None) -> None:
        form = self.form
        self.level = _FIRST_LEVEL  # the penalties' common factor
        self.lags: list[float] = []  # log of how far the rows were behind, since it last changed
        self.age = 0 if start is None else WARM_AGE
        self.reweigh_at = self.age + 2.0
        self.y_sum: Vector | None = None
        self.errors: list[list[float]] = [[]]  # in each window of averaging since the last damping
        self.samples, self.average_from = 0, _AVERAGE_FROM + self.age // 2  # a mean must not span the first adjustments
        self.tally = Tally(0, 1, 1, 1, 1, 1)
        self.sweeper = Sweeper(form.sides, form.size, form.guess, self.soft, self.work.shards(form.A.nnz))
        self.sweeper.tune(self.caution, _SHORT_CAUTION, self.dual_step)
        x, y = start or (None, None)
        if x is None or y is None:
            self.sweeper.place(np.zeros(len(form.b)), form.b, self.level, 0)
        else:
            activity = self.work.ranks.sum(form.A.times(x))
            if self.task.lp.pure and form.box is None:
                x, y, activity = self._in_proportion(x, y, activity)
            self.sweeper.place(y, form.b - activity, self.level, _MEMORY)
        self.core = Core(form, self.sweeper, self.task.seed, x, y)

    def _in_proportion(self, x: Vector, y: Vector, activity: Vector) -> tuple[Vector, Vector, Vector]:
        """Scale a start so that c·x = y·A x = b·y, as at an optimum. That absorbs a change to all of b or of c."""
        middle = self.work.ranks.max(inner(y, activity))
        x_scale = self.work.ranks.max(inner(self.form.b, y)) / middle if middle else 0
        y_scale = self.work.ranks.sum(inner(self.form.cost, x)) / middle if middle else 0
        return (x * x_scale, y * y_scale, activity * x_scale) if x_scale > 0 < y_scale else (x, y, activity)

    @property
    def error(self) -> float:
        """Roughly in proportion to the gap that a check would prove."""
        return (self.tally.column_error + self.tally.row_error) / (abs(self.tally.value) + _TINY)

    def advance(self, entries: int) -> None:
        core = self.core
        if self.age >= core.due:
            core.reprice(self.sweeper.multipliers(), self.age)
        # Return to Python often enough to steer, and to sample the average.
        count = self.age // (12 if self.age < _AVERAGE_FROM else 50)
        self._run(max(1, min(count, int(entries / (core.nnz + core.rows)), math.ceil(core.due - self.age))))
        if not self.tally.motion < 1e200:
            self.calm()
            self._begin(None)
            return
        self._steer()
        if self.age >= self.average_from:
            self._average()

    def _run(self, count: int) -> None:
        ranks = self.work.ranks
        self.sweeper.together, began = self.pace.together(), time.perf_counter()
        self.sweeper.run(count, ranks.sum if ranks.size > 1 else None)
        if self.sweeper.lanes:
            self.pace.record((time.perf_counter() - began) / (count * self.core.nnz))
        sums = self.sweeper.tally()
        if ranks.size > 1:
            # Every rank has every row, but must steer by the very same bits.
            sums = ranks.sum(np.array(sums[:3] + [part * (ranks.rank == 0) for part in sums[3:]])).tolist()
        self.tally = Tally(*sums)
        self.work.count(count * self.core.A.nnz)
        self.age += count
        self.sweeps += count
        self.swept += count * self.core.nnz

    def _steer(self) -> None:
        """Raise the penalty while the rows lag behind the columns, and lower it while they lead."""
        tally = self.tally
        row_error = max(tally.row_error, 0.5 * tally.violation * abs(tally.value))
        motion = (tally.row_motion + _TINY) / (tally.column_motion + _TINY)
        lag = 1.2 * motion**0.25 * math.sqrt((row_error + _TINY) / (tally.column_error + _TINY))
        self.lags.append(math.log(min(4.0, max(0.25, lag))))
        if self.age >= self.reweigh_at:
            # The iterates answer a change slowly, so a gain that grew with the number of samples would ring.
            gain = 0.3 * len(self.lags) if self.age < _AVERAGE_FROM else min(0.8, 0.1 * len(self.lags))
            self.level = min(1e9, max(1e-9, self.level * math.exp(gain * sum(self.lags) / len(self.lags))))
            self.lags = []
            self.sweeper.reweigh(self.level, _MEMORY)
            self.reweigh_at = 1.15 * self.age + 1

    def _average(self) -> None:
        """Late on, the iterates circle the optimum. Restart from their mean whenever it moves less than they do."""
        core, y = self.core, self.sweeper.multipliers()
        self.errors[-1].append(self.error)
        if core.x_sum is None or self.y_sum is None:
            core.x_sum, self.y_sum, self.samples = core.x.copy(), y, 1
            return
        core.x_sum += core.x
        self.y_sum += y
        self.samples += 1
        if self.age < (1 + _WINDOW) * self.average_from:
            return
        x, tally = core.x.copy(), self.tally
        if tally.violation > 0.1 and self.age > 4 * _AVERAGE_FROM:
            self._heed_neglected_rows()
        if len(self.errors) > 2 and median(self.errors[-1]) > _RINGING * median(self.errors[-3]):
            self._damp()
            del self.errors[:-1]
        self.errors.append([])
        self._jump(core.x_sum / self.samples, self.y_sum / self.samples)
        if self.tally.motion > tally.motion:
            self._jump(x, y)
        core.x_sum = self.y_sum = None
        self.average_from = self.age

    def _heed_neglected_rows(self) -> None:
        """A row that is still far from holding has a multiplier that was guessed much too small."""
        form = self.form
        residual = form.b - self.work.ranks.sum(self.core.A.times(self.core.x))
        form.guess[np.abs(np.clip(residual, *form.multiplier_range())) > 0.1 * form.size] *= 30

    def _jump(self, x: Vector, y: Vector) -> None:
        """This also clears the rounding that the rows have gathered."""
        self.core.x[:] = x
        self.sweeper.place(y, self.form.b - self.work.ranks.sum(self.core.A.times(x)), self.level, _MEMORY)
        self._run(1)

    def _damp(self) -> None:
        """Against ringing: shorter steps, in a more random order."""
        self.caution = min(1.0, 3 * self.caution)
        self.sweeper.tune(self.caution, _SHORT_CAUTION, self.dual_step)
        self.core.shuffle_finer()

    def calm(self) -> None:
        """Trade more speed for stability: shorter steps for the multipliers too, and a larger core."""
        self.dual_step = max(0.3, 0.8 * self.dual_step)
        self.core.spare *= 2
        self._damp()

    def expect_lambda(self, low: float, high: float) -> None:
        """Begin again if λ, which sets the scale of every penalty, is proved to be far from its guess."""
        form, p = self.form, self.task.lp.p
        if len(p) and high > 0:
            guessed = form.size[0] / p[0]
            factor = min(max(guessed, low), high) / guessed
            if not 1 / _MISGUESSED < factor < _MISGUESSED:
                form.size[: len(p)] *= factor
                form.guess[len(p) :] *= factor
                self._begin(None)

    def runaway(self) -> float:
        """How far the multipliers have outgrown the objective, as they do without end if the LP is infeasible."""
        worth = self.work.ranks.max(inner(np.abs(self.sweeper.multipliers()), self.form.size))
        return worth / (abs(self.tally.value) + inner(self.form.guess, self.form.size))

    def candidate(self) -> Candidate:
        return self.form.to_candidate(self.core.whole(self.core.x), self.sweeper.multipliers())
