"""The two schedules of Algorithms 1, 2 and 4, which all minimise a smoothed objective."""

import abc
import sys
import warnings
from typing import ClassVar

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Indices, Mask, Vector
from poslp.methods.base import Advice, Method, Standing, Task
from poslp.methods.thesis.standard import StandardForm
from poslp.presolve.lp import LP, Candidate
from poslp.problem import Problem

ITERATION_WORK = 3  # products: what an iteration of a parallel method costs, when it is cut into shards
_SECONDS_AN_ENTRY = 1e-8  # roughly, with an exp for each
_ITERATION_ENTRIES = 10  # what an iteration costs apart from its entries
_LONG_RUN = 60  # seconds
_FIRST_MU, _LAST_MU = 0.25, 1e-13  # a larger μ leaves nothing of the LP, and a smaller one is lost in rounding
_CLIPPING = 20  # the adaptive schedule clips at eps / this, since clipping costs O(ε), which it cannot afford
_MARGIN, _MARGIN_A_MU = 0.02, 0.5  # an idle variable is in the core if its gradient is below this + that × μ
_QUICK_MU, _QUICK_ENTRY = 1e-5, 1e12  # beyond these, single precision is too coarse or too narrow for the penalties
_WIDE = 1e3  # a ratio of entries at which the covering side has ten copies of each column
# μ halves when the smoothing's error is this many times the descent's, or this part of the gap; or when the
# descent's is this part of μ, which is to say that the stage has converged.
_OVER_DESCENT, _OF_GAP, _CONVERGED = 2, 0.5, 1e-3


def warn_if_long(iterations: float, entries_each: float) -> None:
    seconds = iterations * (entries_each + _ITERATION_ENTRIES) * _SECONDS_AN_ENTRY
    if seconds > _LONG_RUN:
        warnings.warn(
            f"schedule='theory' will run {iterations:.2g} iterations, which takes in the order of "
            f"{seconds / 60:,.0f} minutes; schedule='adaptive' stops as soon as eps is proved",
            stacklevel=2,
        )


class Smoothed(Method):
    """The theory schedule is one stage with the printed constants. The adaptive one is a series of short stages,
    each a restart from the last one's point, with μ halved whenever the smoothing costs more than the descent has left.
    """

    lifts: ClassVar[bool] = True  # whether a covering LP's columns get the copies of section 2.3

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.theory = task.schedule == "theory"
        clipped = task.eps if self.theory else task.eps / _CLIPPING
        self.form = form = StandardForm(task.lp, clipped, self.on_packing_side(task), self.lifts)
        self.seed = task.seed % 2**64
        self.mu = form.mu if self.theory else _FIRST_MU
        self.left = 0  # of the stage's iterations
        self.begun = False
        self.check_at = 1

    @classmethod
    def admit(cls, problem: Problem, lp: LP, eps: float, schedule: str) -> None:
        if problem.sense == "lambda" or len(problem.q if problem.sense == "max" else problem.p):
            raise ValueError("this method takes packing or covering LPs; for a mixed one use 'auto' or 'mwu'")
        if problem.sense == "min" and lp.binding.any():
            raise ValueError("upper bounds that can bind make a covering LP a mixed one: use 'auto' or 'mwu'")

    @classmethod
    def on_packing_side(cls, task: Task) -> bool:
        """The adaptive schedule takes a covering LP's dual if that has more variables to leave out, or no copies."""
        (rows, columns), values = task.lp.C.shape, task.lp.C.stored.value
        wide = values is not None and len(values) > 0 and values.max() > _WIDE * values.min()
        return task.schedule != "theory" and (rows > columns or wide)

    @classmethod
    def needs_rough_point(cls, task: Task) -> bool:
        """Lemma 2.4.8 starts a covering LP from a 2-approximation by any nearly linear solver."""
        covering = task.lp.sense == "min" and not cls.on_packing_side(task)
        return covering and (task.schedule == "theory" or task.start is None)

    @abc.abstractmethod
    def begin(self, x: Vector) -> int:
        """Start a stage from x, at `mu`. Returns its number of iterations."""

    @abc.abstractmethod
    def run(self, iterations: int, entries: int) -> tuple[int, int]:
        """Iterate up to either limit. Returns the iterations made, 0 if nothing can move, and the entries read."""

    @abc.abstractmethod
    def state(self) -> tuple[Vector, Vector, Vector]:
        """The lifted point, its activities, and the mean penalties of the stage."""

    @property
    def is_quick(self) -> bool:
        """Whether the stage's exponentials may be in single precision."""
        return not self.theory and self.mu > _QUICK_MU and self.form.norm.max() < _QUICK_ENTRY

    def core(self, x: Vector, in_use: Mask, y: Vector | None) -> Indices:
        """The variables that are in use, or nearly pay their way at the penalties y: by default, those of x."""
        form = self.form
        if y is None and form.sign < 0:  # a packing LP starts near 0, where all pay
            return np.arange(len(x))
        y = form.penalties(form.activity(x), self.mu) if y is None else y
        margin = _MARGIN + _MARGIN_A_MU * self.mu
        near = form.sign * (1 - form.A.T.times(y)) < margin
        # A covering variable pulls no more than its whole column, and a packing variable is its whole column.
        tried = np.flatnonzero(near[form.column] & ~in_use)
        if len(x) > len(near):
            tried = tried[1 - form.part(tried).A.T.times(y) < margin]
        in_use[tried] = True
        return np.flatnonzero(in_use) if in_use.any() else np.arange(len(x))

    def entries_an_iteration(self) -> float:
        return float(self.form.A.column_lengths()[self.form.column].sum())

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        if not self.left:
            self.left = min(sys.maxsize, self.begin(self._next_point(standing)))
            self.begun = True
            if self.theory:
                warn_if_long(self.left, self.entries_an_iteration())
        done, read = self.run(self.left, entries) if self.left else (0, 0)
        self.task.lp.work.count(read)
        self.iterations += done
        self.left = self.left - done if done else 0
        if not self.left:
            return Advice.FINISHED if self.theory or self.mu < _LAST_MU else Advice.CHECK
        if self.theory and self.iterations >= self.check_at:
            self.check_at = 2 * self.iterations
            return Advice.CHECK
        return Advice.CONTINUE

    def _next_point(self, standing: Standing | None) -> Vector:
        form, start = self.form, self.task.start
        if not self.begun:
            if self.theory or start is None or standing is None:
                return form.start(self.task.rough)
            self.mu = min(_FIRST_MU, max(standing.gap, self.task.eps))
            return form.from_candidate(start)
        x, activity, y = self.state()
        merged = form.merged(x)
        held = self._held_at(activity, y)
        smoothing = inner(y, np.abs(activity / held - 1)) / max(y.sum(), TINY)
        descent = inner(merged, np.abs(1 - form.A.T.times(y))) / max(merged.sum(), TINY)
        if (
            smoothing > _OVER_DESCENT * descent
            or (standing is not None and smoothing > _OF_GAP * standing.gap)
            or descent < _CONVERGED * self.mu
        ):
            self.mu /= 2
            x = np.minimum(x * (1 + held) / (2 * held), form.box / form.norm)  # the rows' offsets halve with μ
        return x

    @staticmethod
    def _held_at(activity: Vector, y: Vector) -> float:
        """Where the smoothing holds the rows that matter: near 1, but off by μ times the log of their penalties."""
        held = inner(y, activity) / max(y.sum(), TINY)
        return held if 0.1 < held < 10 else 1.0

    def candidate(self) -> Candidate:
        form = self.form
        if not self.begun:
            return form.to_candidate(np.zeros(len(form.norm)), np.zeros(form.A.shape[0]))
        x, activity, y = self.state()
        return form.to_candidate(x if self.theory else x / self._held_at(activity, y), y)
