"""The fast engine: one sweep of coordinate steps on an augmented Lagrangian, then one move of the multipliers."""

import math
import time
from statistics import median
from typing import NamedTuple

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Vector
from poslp.methods.auto.core import WARM_AGE, Core
from poslp.methods.auto.form import COVERS, pose
from poslp.methods.auto.guess import global_even_start
from poslp.methods.auto.kernels import Sweeper
from poslp.methods.auto.mean import Mean
from poslp.methods.auto.split import Pace
from poslp.methods.base import Advice, Method, Standing, Task
from poslp.presolve.lp import Candidate

# The steps.
_CAUTION, _SHORT_CAUTION = 0.1, 1.0  # a step counts this + that / length of its slack rows' curvature
_DUAL_STEP = 0.85  # a full step rings, since one sweep does not minimise exactly
_DAMPING = 3  # what the caution is multiplied by when the iterates ring
_CALMING, _LEAST_DUAL_STEP = 0.8, 0.3  # the same for the dual step when the engine is stuck; less would only crawl
_DIVERGED = 1e200  # a motion that is about to overflow

# The penalties.
_FIRST_LEVEL = 2.0
_LEAST_LEVEL, _MOST_LEVEL = 1e-9, 1e9  # beyond these, one side's steps are lost in the other's rounding
_MEMORY = 0.3  # the part of a row's penalty that follows its multiplier; the rest keeps a slack row's from vanishing
_ROW_BIAS = 1.35  # a row's error costs the repair a little more than a column's
_VIOLATION_WEIGHT = 0.35  # without it rows stay violated for longer, and an objective can end well beyond the optimum
_MOST_LAG = 4.0  # one odd sweep must not throw the level
_EARLY_GAIN, _LATE_GAIN, _MOST_GAIN = 0.3, 0.1, 0.8  # for each sample: bold while the level is a guess, then careful
_FIRST_REWEIGH, _REWEIGH_GROWTH = 2.0, 1.15  # new penalties cost a pass over the rows, so they come ever more rarely
_MISGUESSED = 100  # a λ this far from its guess takes longer to steer to than to start again
_STARVED, _UNMET = 10, 0.1  # multipliers worth this many optima, while a row is off by that, show a core too small
_NEGLECT, _NEGLECT_AGE, _HEED = 0.1, 240, 30  # a row this far off after so many sweeps gets that many times its guess

# The restarts from the mean.
_FIRST_WINDOW = 100  # sweeps, before which a restart loses more speed than it removes error
_WINDOW = 0.35  # the time between two restarts, as a part of the age
_RINGING = 0.85  # the error must fall to this in two windows
_EARLY, _EARLY_CALLS, _LATE_CALLS = 60, 6, 20  # a call of the kernel makes age / this sweeps, before and after that age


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


class Lagrangian(Method):
    """An iteration is a sweep."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.work, self.vectors = task.lp.work, task.lp.vectors
        self.form = pose(task.lp, task.eps)
        self.soft = self.form.soft
        self.swept = 0.0  # entries that the sweeps have read
        self.caution, self.dual_step = _CAUTION, _DUAL_STEP
        self.pace = Pace()
        self.starved = False  # whether a core has been too small to meet the rows
        self._begin(self._start())

    def _start(self) -> tuple[Vector, Vector] | None:
        form = self.form
        if self.task.start is not None:
            return form.from_candidate(self.task.start)
        if self.task.lp.pure and form.box is None and (even := global_even_start(form.A.bottom, form.b, form.cost)):
            return even[0], even[1] if form.sides[0] == COVERS else -even[1]
        return None

    def _begin(self, start: tuple[Vector, Vector] | None) -> None:
        form = self.form
        self.level = _FIRST_LEVEL
        self.lags: list[float] = []  # log of how far the rows were behind, since the level last changed
        self.age = 0 if start is None else WARM_AGE
        self.reweigh_at = self.age + _FIRST_REWEIGH
        self.mean = Mean()
        self.errors: list[list[float]] = [[]]  # in each window since the last damping
        self.window_from = _FIRST_WINDOW + self.age // 2
        self.tally = Tally(0, 1, 1, 1, 1, 1)
        self.sweeper = Sweeper(form.sides, form.size, form.guess, self.soft, self.work.shards(form.A.nnz))
        self.sweeper.tune(self.caution, _SHORT_CAUTION, self.dual_step)
        x, y = start or (None, None)
        if x is None or y is None:
            self.sweeper.place(np.zeros(len(form.b)), form.b, self.level, 0)
        else:
            activity = form.A.global_times(x)
            if self.task.lp.pure and form.box is None:
                x, y, activity = self._in_proportion(x, y, activity)
            self.sweeper.place(y, form.b - activity, self.level, _MEMORY)
        self.core = Core(form, self.sweeper, self.task.seed, x, y, self.starved)

    def _in_proportion(self, x: Vector, y: Vector, activity: Vector) -> tuple[Vector, Vector, Vector]:
        """Scale a start so that c·x = y·A x = b·y, as at an optimum. That absorbs a change to all of b or of c."""
        middle = self.vectors.global_agreed(inner(y, activity))
        x_scale = self.vectors.global_agreed(inner(self.form.b, y)) / middle if middle else 0
        y_scale = self.vectors.global_inner(self.form.cost, x) / middle if middle else 0
        return (x * x_scale, y * y_scale, activity * x_scale) if x_scale > 0 < y_scale else (x, y, activity)

    @property
    def error(self) -> float:
        """Roughly in proportion to the gap that a check would prove."""
        return (self.tally.column_error + self.tally.row_error) / (abs(self.tally.value) + self.task.settled + TINY)

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        core = self.core
        if self.age >= core.due and not (self.starved and core.is_full and self.tally.violation > _UNMET):
            core.renew(self.age)
        # Return to Python often enough to steer, and to see when a check will pay.
        count = min(self.age, self.iterations) // (_EARLY_CALLS if self.age < _EARLY else _LATE_CALLS)
        self._sweep(max(1, min(count, int(entries / (core.nnz + core.height)), math.ceil(core.due - self.age))))
        if not self.tally.motion < _DIVERGED:
            self.calm()
            self._begin(None)
            return Advice.CONTINUE
        self._steer()
        self.mean.record(self.error)
        if self.age >= self.window_from:
            self.errors[-1].append(self.error)
            if self.age >= (1 + _WINDOW) * self.window_from:
                self._restart()
        elif not self.soft and self.mean.is_overdue:  # with soft rows, errors also stall while rows are being met
            self.errors[-1].append(self.error)
            self._restart()
        return Advice.CONTINUE

    def _sweep(self, count: int) -> None:
        vectors = self.vectors
        self.sweeper.together, began = self.pace.together(), time.perf_counter()
        self.sweeper.run(count, self.mean.weight(count), None if vectors.is_serial else vectors.global_row_sums)
        if self.sweeper.lanes:
            self.pace.record((time.perf_counter() - began) / (count * self.core.nnz))
        sums = self.sweeper.tally()
        if not vectors.is_serial:
            sums = vectors.global_counts(*sums[:3]) + vectors.global_agreed(np.array(sums[3:])).tolist()
        self.tally = Tally(*sums)
        self.work.count(count * self.core.A.nnz)
        self.age += count
        self.iterations += count
        self.swept += count * self.core.nnz

    def _steer(self) -> None:
        """Raise the level while the rows lag behind the columns, and lower it while they lead."""
        tally = self.tally
        row_error = max(tally.row_error, _VIOLATION_WEIGHT * tally.violation * abs(tally.value))
        lag = _ROW_BIAS * math.sqrt((row_error + TINY) / (tally.column_error + TINY))
        self.lags.append(math.log(min(_MOST_LAG, max(1 / _MOST_LAG, lag))))
        if self.age >= self.reweigh_at:
            # The iterates answer a change slowly, so a gain that grew with the number of samples would ring.
            samples = len(self.lags)
            gain = _EARLY_GAIN * samples if self.age < _EARLY else min(_MOST_GAIN, _LATE_GAIN * samples)
            self.level = min(_MOST_LEVEL, max(_LEAST_LEVEL, self.level * math.exp(gain * sum(self.lags) / samples)))
            self.lags = []
            self.sweeper.reweigh(self.level, _MEMORY)
            self.reweigh_at = _REWEIGH_GROWTH * self.age + 1

    def _restart(self) -> None:
        """End a window, and go on from the mean if it moves less than the iterates do."""
        core = self.core
        x, y, tally = core.x.copy(), self.sweeper.multipliers(), self.tally
        if tally.violation > _NEGLECT and self.age > _NEGLECT_AGE:
            self._heed_neglected_rows()
        if len(self.errors) > 2 and median(self.errors[-1]) > _RINGING * median(self.errors[-3]):
            self._damp()
            del self.errors[:-1]
        self.errors.append([])
        self._jump(core.mean, self.sweeper.mean_multipliers)
        if self.tally.motion > tally.motion:
            self._jump(x, y)
        self.window_from = self.age

    def _heed_neglected_rows(self) -> None:
        """A row that is still far from holding has a multiplier that was guessed much too small."""
        form = self.form
        residual = self.core.residual(self.core.x)
        form.guess[np.abs(np.clip(residual, *form.multiplier_range())) > _NEGLECT * form.size] *= _HEED

    def _jump(self, x: Vector, y: Vector) -> None:
        """This also clears the rounding that the rows have gathered."""
        self.core.x[:] = x
        self.sweeper.place(y, self.core.residual(x), self.level, _MEMORY)
        self._sweep(1)

    def _damp(self) -> None:
        """Against ringing: shorter steps, in a more random order."""
        self.caution = min(1.0, _DAMPING * self.caution)
        self.sweeper.tune(self.caution, _SHORT_CAUTION, self.dual_step)
        self.core.shuffle_finer()

    def calm(self) -> None:
        """Trade more speed for stability: shorter steps for the multipliers too, and a larger core."""
        self.dual_step = max(_LEAST_DUAL_STEP, _CALMING * self.dual_step)
        self.core.spare = self.core.least_spare = 2 * self.core.spare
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

    def feed_if_starved(self) -> bool:
        """Begin again with all columns, and keep them until the rows nearly hold, if the core's LP seems infeasible.

        Returns whether it has.
        """
        if self.starved or self.core.is_full:
            return False
        if self.tally.violation > _UNMET and self.global_runaway() > _STARVED:
            self.starved = True
            self._begin(None)
        return self.starved

    def global_runaway(self) -> float:
        """How far the multipliers have outgrown the objective, as they do without end if the LP is infeasible."""
        worth = self.vectors.global_agreed(inner(np.abs(self.sweeper.multipliers()), self.form.size))
        return worth / (abs(self.tally.value) + inner(self.form.guess, self.form.size) + TINY)

    def candidate(self) -> Candidate:
        """The latest multipliers may be on their way to a Farkas certificate."""
        if not self.mean.is_better:
            latest = self.sparse_candidate()
            return latest._replace(farkas=latest.dual)
        x, y = self.core.spread(self.core.mean), self.sweeper.mean_multipliers.copy()
        farkas = self.form.to_candidate(x, self.sweeper.multipliers()).dual if self.soft else None
        return self.form.to_candidate(x, y)._replace(farkas=farkas)

    def sparse_candidate(self) -> Candidate:
        return self.form.to_candidate(self.core.spread(self.core.x), self.sweeper.multipliers())
