"""Algorithm 2 (DB-SCD) with the fixing of Algorithm 3, and Algorithm 4, its accelerated sibling."""

import math
from typing import ClassVar

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.methods.base import Task
from poslp.methods.thesis._buckets import BucketSteps
from poslp.methods.thesis.schedule import Smoothed
from poslp.presolve.lp import LP, Candidate
from poslp.problem import Problem


class _Buckets(Smoothed):
    multiplicative: ClassVar[bool]

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        A = self.form.A
        shards = A.columns.private_shards(A.shards)
        self.steps = BucketSteps(self.form, self.multiplicative, not self.theory, shards, self.seed)

    def run(self, iterations: int, entries: int) -> tuple[int, int]:
        return self.steps.run(iterations, entries)

    def state(self) -> tuple[Vector, Vector, Vector]:
        steps = self.steps
        # (3.8), unless nothing moves any more: then the last penalties are the best.
        averaged = steps.samples and not steps.settled
        y = steps.history / steps.samples if averaged else self.form.penalties(steps.activity, self.mu)
        return np.maximum(steps.x, 0), steps.activity.copy(), y

    @property
    def threshold(self) -> float:
        """In the adaptive schedule, gradients well below the smoothing's own error are not worth a bucket."""
        return self.mu / 16


def _width(threshold: float) -> int:
    """w, the number of buckets."""
    return max(1, math.ceil(math.log2(1 / threshold)))


class Bucketed(_Buckets):
    multiplicative = True

    @classmethod
    def on_packing_side(cls, task: Task) -> bool:
        return True

    @classmethod
    def admit(cls, problem: Problem, lp: LP, eps: float, schedule: str) -> None:
        super().admit(problem, lp, eps, schedule)
        algorithm, most = (2, 0.5) if problem.sense == "max" else (3, 0.1)
        if schedule == "theory" and eps > most:
            raise ValueError(f"Algorithm {algorithm} needs eps of at most {most}, but eps is {eps}")

    def begin(self, x: Vector) -> int:
        n, eps, alpha = len(x), self.task.eps, self.mu / 20
        if not self.theory:
            x = np.maximum(x, 1e-3 * self.mu / (n * self.form.norm))  # a product cannot bring a 0 back
            self.steps.begin(x, self.form.activity(x), self.mu, self.threshold, alpha)
            return math.ceil(10 / self.mu)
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

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        copies = np.bincount(self.form.column).astype(np.float64)
        layout = self.form.A.columns
        self.degree = float(np.bincount(layout.index, np.repeat(copies, np.diff(layout.start))).max())  # d
        self.crowding = 1.0  # what the adaptive schedule has found that d needs to be

    def begin(self, x: Vector) -> int:
        eps, steps = self.task.eps, self.steps
        if self.theory:
            threshold = eps / len(x)
            scale = self.degree * _width(threshold) * 4 / self.mu  # d w L
            steps.begin(x, self.form.activity(x), self.mu, threshold, 1 / scale, 1 / (12 * scale), 4 * scale)
            return math.ceil(12 * scale * math.log(1 / eps))
        if steps.samples:
            cuts = steps.cuts / steps.samples
            self.crowding = min(self.degree, max(1.0, self.crowding * 2 ** (cuts - 0.5)))
        scale = self.crowding * _width(self.threshold) / self.mu
        steps.begin(x, self.form.activity(x), self.mu, self.threshold, 1 / scale, 1 / scale, scale)
        return math.ceil(2 * scale)
