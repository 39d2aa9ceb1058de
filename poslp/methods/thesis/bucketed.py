"""Algorithm 2 (DB-SCD) with the fixing of Algorithm 3, and Algorithm 4, its accelerated sibling."""

import math
from typing import ClassVar

import numpy as np
from scipy import sparse

from poslp.arrays import Mask, Vector, placed
from poslp.matrix import Matrix
from poslp.methods.base import Task
from poslp.methods.thesis._buckets import BucketSteps
from poslp.methods.thesis.schedule import ITERATION_WORK, Smoothed
from poslp.methods.thesis.standard import Part, StandardForm
from poslp.presolve.lp import LP, Candidate
from poslp.problem import Problem

# The adaptive schedule. A variable's even share is the value at which the core, all at theirs, would fill no row.
_PRODUCT_STAGE, _SUM_STAGE = 3, 2  # steps of Algorithm 2, times 1 / μ; and of Algorithm 4, times 1 / τ
_IN_USE = 0.05  # of μ: what a variable of Algorithm 2, which is never 0, must give to a row to count as in use
_FLOOR = 2  # times μ even shares: the least that it begins a stage with, since a product is slow to lift a speck
_STRIDE = 4  # even shares: Algorithm 4 steps in proportion to x + so many, under which no row's length matters
_USUAL_CUTS = 0.3  # a step: with more than these, its next stage takes shorter steps


class _Buckets(Smoothed):
    multiplicative: ClassVar[bool]

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.variables = np.arange(len(self.form.norm))  # that `steps` has
        if self.theory:
            self.steps = self._steps_on(self.form)

    def _steps_on(self, form: StandardForm | Part) -> BucketSteps:
        shards = form.A.columns.private_shards(form.A.work.shards(ITERATION_WORK * form.A.nnz))
        return BucketSteps(form, self.multiplicative, not self.theory, shards, self.seed)

    def narrow(self, x: Vector, in_use: Mask) -> tuple[Vector, Part, Vector]:
        """Step on a new core from now on. Returns x on that, the core, and its even shares."""
        variables = self.core(x, in_use, self.state()[2] if self.begun else None)
        part = self.form.part(variables)
        even = 1 / part.A.column_extremes(part.A.pattern().times(np.ones(len(variables))))[1]
        self.steps, self.variables = self._steps_on(part), variables
        return x[variables], part, even

    def spread(self, values: Vector) -> Vector:
        return placed(values, self.variables, len(self.form.norm))

    def run(self, iterations: int, entries: int) -> tuple[int, int]:
        return self.steps.run(iterations, entries)

    def state(self) -> tuple[Vector, Vector, Vector]:
        steps = self.steps
        # (3.8), unless nothing moves any more: then the last penalties are the best.
        averaged = steps.samples and not steps.settled
        y = steps.history / steps.samples if averaged else self.form.penalties(steps.activity, self.mu)
        return self.spread(np.maximum(steps.x, 0)), steps.activity.copy(), y

    @property
    def threshold(self) -> float:
        """In the adaptive schedule, gradients well below the smoothing's own error are not worth a bucket."""
        return self.mu / 16


def _width(threshold: float) -> int:
    """w, the number of buckets."""
    return max(1, math.ceil(math.log2(1 / threshold)))


class Bucketed(_Buckets):
    multiplicative = True
    lifts = False  # a product does not depend on a column's scale, so in the adaptive schedule it suits either side

    @classmethod
    def on_packing_side(cls, task: Task) -> bool:
        return task.schedule == "theory" or super().on_packing_side(task)

    @classmethod
    def admit(cls, problem: Problem, lp: LP, eps: float, schedule: str) -> None:
        super().admit(problem, lp, eps, schedule)
        algorithm, most = (2, 0.5) if problem.sense == "max" else (3, 0.1)
        if schedule == "theory" and eps > most:
            raise ValueError(f"Algorithm {algorithm} needs eps of at most {most}, but eps is {eps}")

    def begin(self, x: Vector) -> int:
        n, eps, alpha = len(x), self.task.eps, self.mu / 20
        if not self.theory:
            x, part, even = self.narrow(x, x * self.form.norm > _IN_USE * self.mu)
            x = np.maximum(x, _FLOOR * self.mu * even)
            self.steps.begin(x, part.A.times(x), self.mu, self.threshold, alpha, quick=self.is_quick)
            return math.ceil(_PRODUCT_STAGE / self.mu)
        self.steps.begin(x, self.form.activity(x), self.mu, eps, alpha)
        w = _width(eps)
        count = math.ceil(10 * w * math.log(2 * n)) / (alpha * eps)
        return math.ceil(max(count, 2 * w**2 * math.log(n / eps) / eps**2) if self.form.swapped else count)

    def candidate(self) -> Candidate:
        # In the adaptive schedule the common repair fixes y: it is Algorithm 3 with no slack, and trims too.
        if not (self.theory and self.begun and self.form.swapped):
            return super().candidate()
        x, _, y = self.state()
        return self.form.to_candidate(x, fix(self.form.A, y, self.task.eps))


def fix(P: Matrix, y: Vector, eps: float) -> Vector:
    """Algorithm 3: make Pᵀy ≥ 1, by raising the row of each short column's largest entry."""
    slack = P.T.times(y) - 1 + eps
    short = np.flatnonzero(slack <= -2 * eps)
    y = y.copy()
    if len(short):
        columns = sparse.csc_array(P.take(None, short).to_scipy())
        largest = np.maximum.reduceat(columns.data, columns.indptr[:-1])
        np.add.at(y, np.ravel(columns.argmax(axis=0)), -slack[short] / largest)
    return y / (1 - 3 * eps)


class BucketedAccelerated(_Buckets):
    multiplicative = False

    crowding = 1.0  # what stands for d w in the adaptive schedule

    def begin(self, x: Vector) -> int:
        if self.theory:
            eps, layout = self.task.eps, self.form.A.columns
            copies = np.bincount(self.form.column).astype(np.float64)
            d = float(np.bincount(layout.index, np.repeat(copies, np.diff(layout.start))).max())
            scale = d * _width(threshold := eps / len(x)) * 4 / self.mu  # d w L
            self.steps.begin(x, self.form.activity(x), self.mu, threshold, 1 / scale, 1 / (12 * scale), 4 * scale)
            return math.ceil(12 * scale * math.log(1 / eps))
        if self.begun:
            cuts = min(self.steps.cuts / max(self.steps.samples, 1), 4)
            self.crowding = max(1.0, self.crowding * 2 ** (cuts - _USUAL_CUTS))
        x, part, even = self.narrow(x, (self.spread(self.steps.z) if self.begun else x) > 0)
        self.steps.stride[:] = (x + _STRIDE * even) * part.norm
        scale = self.crowding / self.mu
        self.steps.begin(x, part.A.times(x), self.mu, self.threshold, 1 / scale, 1 / scale, scale, self.is_quick)
        return math.ceil(_SUM_STAGE * scale)
