"""Algorithm 5, for mixed packing and covering LPs, under a search for the optimal value (chapter 4).

A run that ends with "infeasible" is never taken at its word. Its weights are offered as multipliers, and only
what the judge finds from them counts.
"""

import abc
import math
import sys
from collections.abc import Iterator

import numpy as np

from poslp.arrays import TINY, Vector, placed
from poslp.methods.base import Advice, Method, Standing, Task
from poslp.methods.thesis._mwu import Ascent
from poslp.methods.thesis.mwu_form import Feasibility
from poslp.methods.thesis.schedule import ITERATION_WORK, warn_if_long
from poslp.presolve.lp import Candidate

# The adaptive schedule. A run ends when the rows reach a height, which plays the part of K.
_FIRST_HEIGHT, _HEIGHT_GROWTH, _LAST_HEIGHT = 8.0, 1.6, 1e13
_KEPT = 0.7  # the share of the height at which a run begins
_SLACK = 1.5  # over the height: how much more room the packing rows get than they seem to need
_DOUBT = 1.0  # over the height: see Feasibility.candidate
_REVIVAL = 0.01  # the share of the start of line 2 that every variable keeps
_IDLE_CHECKS = 8  # with no better bound, after which the height rises whatever the weights promise
# Between checks: so many passes over the core and so many over all columns, or this share of the work so far.
_CHECK_PASSES, _LEAST_PASSES, _CHECK_SHARE = 30, 5, 0.15
_MARGIN = 3  # over the height: how far above the usual a column's ratio may be, in the core
_QUICK = 1000  # a height beyond which the potential falls by too little to see in single precision


class Mwu(Method):
    """The adaptive schedule takes a packing LP's dual: on the covering side, a run needs a fraction of the steps."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        lp = task.lp
        self._swapped = task.schedule != "theory" and lp.pure and lp.sense == "max" and not lp.binding.any()
        if self._swapped:
            task = task._replace(lp=lp.dual(), start=task.start and Candidate(task.start.dual, task.start.x))
        self._search = (_Bisection if task.schedule == "theory" else _Continuation)(task)
        self._steps = self._search.steps()

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        search = self._search
        if self._swapped and standing is not None:
            standing = standing._replace(objective=standing.bound, bound=standing.objective)
        search.standing, search.allowance = standing or search.standing, entries
        advice = next(self._steps, Advice.FINISHED)
        self.iterations = search.iterations
        return advice

    def candidate(self) -> Candidate:
        candidate = self._search.candidate()
        return Candidate(candidate.dual, candidate.x) if self._swapped else candidate


class _Search(abc.ABC):
    """Runs of Algorithm 5, each on the feasibility problem for one target value."""

    def __init__(self, task: Task, adaptive: bool) -> None:
        self.task, self.work = task, task.lp.work
        self.form, self.adaptive = Feasibility(task.lp), adaptive
        self.part, self.columns = self.form, np.arange(len(task.lp.c))  # the core, on which the runs are
        self.ascent = self.new_ascent(self.form)
        self.standing = Standing(math.nan, math.nan, math.inf, math.inf)
        self.allowance = self.iterations = 0
        self.target, self.doubt = math.nan, 1.0

    def new_ascent(self, form: Feasibility) -> Ascent:
        larger = max(form.P, form.C, key=lambda A: A.nnz).columns
        shards = larger.private_shards(self.work.shards(ITERATION_WORK * form.nnz))
        return Ascent(form.P.columns, form.C.columns, shards, search=self.adaptive, lazy=self.adaptive)

    def point(self) -> Vector:
        return placed(self.ascent.x, self.columns, len(self.task.lp.c))

    @abc.abstractmethod
    def steps(self) -> Iterator[Advice]:
        """Yields whenever the driver must have control back. After a CHECK, `standing` is up to date."""

    def iterate(self, iterations: int, entries: float) -> None:
        done, read = self.ascent.run(iterations, max(1, int(entries)))
        self.iterations += done
        self.work.count(read)

    def weights(self) -> Vector:
        """Those that found B empty (Lemma 4.2.2), or else the average over the iterations (Claim 4.2.8)."""
        ascent = self.ascent
        return ascent.history if not ascent.blocked and ascent.history.any() else ascent.weights()

    def candidate(self) -> Candidate:
        if not self.ascent.scale.any():
            return self.form.opening()
        return self.form.candidate(self.point(), self.weights(), self.target, self.doubt)


class _Bisection(_Search):
    """The theory schedule: the printed algorithm from its printed start, for each target of a binary search."""

    def __init__(self, task: Task) -> None:
        super().__init__(task, adaptive=False)
        eps, columns = task.eps, len(task.lp.c)
        self.K = 10 * math.log(len(self.ascent.scale)) / eps
        self.count = min(sys.maxsize, math.ceil(100 * self.K * max(math.log(columns / eps), 1) / eps**2))

    def steps(self) -> Iterator[Advice]:
        form, lp, eps = self.form, self.task.lp, self.task.eps
        # The count is a worst case. A run that ends by itself takes about K ln(K m) / ε, and a search ln(1/ε) runs.
        warn_if_long(self.K * math.log(self.K * len(lp.c)) / eps * math.log2(8 / eps), form.nnz)
        yield Advice.CHECK
        if not lp.pure and lp.sense != "lambda":
            yield from self.decide(0.0 if form.maximising else math.inf)
            if form.aimless or not self.ascent.arrived:
                return
        if not form.maximising and form.best_possible(self.standing.bound) == 0:
            yield from self.decide(0.0)
            if self.ascent.arrived:
                return
        refuted = form.best_possible(self.standing.bound)
        reached = max(self.standing.objective, 1e-18 * refuted) if form.maximising else self.standing.objective
        while refuted > 0 and (refuted / reached if form.maximising else reached / refuted) > 1 + eps / 4:
            yield from self.decide(math.sqrt(refuted) * math.sqrt(reached))
            if self.ascent.arrived:
                reached = self.target
            else:
                refuted = self.target

    def decide(self, target: float) -> Iterator[Advice]:
        """One run. "Infeasible" says only λ > 1 − ε/50, so the packing rows get room that makes it say λ > 1."""
        form, ascent, eps = self.form, self.ascent, self.task.eps
        self.target = target
        scale = form.scale(target, 1 + eps / 4)
        x = form.least_point(scale, target, self.K)
        ascent.history[:] = 0
        ascent.begin(x, scale, form.product(x), self.K, self.K, 1 - eps / 50)
        last = self.iterations + self.count
        while self.iterations < last and not (ascent.arrived or ascent.blocked):
            self.iterate(last - self.iterations, self.allowance)
            yield Advice.CONTINUE
        yield Advice.CHECK


class _Continuation(_Search):
    """The adaptive schedule: short runs, each from the last one's point scaled down, aimed at the proved bound.

    The bound is a target that is never too easy. While it is out of reach by more than the potential's smoothing
    explains, the weights prove a better one. Otherwise it is the smoothing that stands in the way, and K rises.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task, adaptive=True)
        self.height = _FIRST_HEIGHT

    def steps(self) -> Iterator[Advice]:
        form, work, start = self.form, self.work, self.task.start
        yield Advice.CHECK
        self.target = form.best_possible(self.standing.bound)
        x = form.least_point(form.scale(self.target, 1), self.target, 1)
        distance = max(self.standing.gap, self.standing.violation)
        if start is not None and (start.x * x).any() and distance < 1 / _FIRST_HEIGHT:  # or else it is no head start
            self.height = max(self.height, 1 / max(distance, self.task.eps))
            x = np.where(x > 0, start.x, 0)
        self.restart(form, self.ascent, x, np.zeros(len(self.ascent.scale)))
        height, idle = self.height, 0
        while self.height < _LAST_HEIGHT:
            ascent, effort = self.ascent, work.global_effort()
            least = _CHECK_PASSES * self.part.nnz + _LEAST_PASSES * self.task.lp.nnz
            due = effort + max(least, _CHECK_SHARE * effort)
            while (effort := work.global_effort()) < due:
                if ascent.arrived or ascent.blocked:
                    self.restart(self.part, ascent, ascent.x, self.weights())
                self.iterate(sys.maxsize, min(self.allowance, due - effort))
                yield Advice.CONTINUE
            yield Advice.CHECK
            before, self.target = self.target, form.best_possible(self.standing.bound)
            idle = idle + 1 if (self.target, self.height) == (before, height) else 0
            self.height = height = self.height * (_HEIGHT_GROWTH if idle % _IDLE_CHECKS == _IDLE_CHECKS - 1 else 1)
            self.narrow()

    def narrow(self) -> None:
        """Go on with a new core of the columns."""
        x, weights = self.point(), self.weights()
        columns = self.form.core(x, weights, self.ascent.scale, _MARGIN / self.height)
        part = self.form.part(columns)
        ascent = self.new_ascent(part)
        ascent.step = self.ascent.step
        self.restart(part, ascent, x[columns], weights, may_sharpen=True)
        self.part, self.columns, self.ascent = part, columns, ascent  # together, since Ctrl-C may ask for a candidate

    def restart(self, form: Feasibility, ascent: Ascent, x: Vector, weights: Vector, may_sharpen: bool = False) -> None:
        """Begin a run near x, with the packing rows scaled so that B is not empty."""
        scale, product = form.scale(self.target, 1), form.product(x)
        most, least = form.extremes(product, scale)
        ratio = form.ratio(product, weights, scale)
        if not 0 < ratio < math.inf:
            ratio = most / least if least > 0 and 0 < most / least < math.inf else 1.0
        if may_sharpen and (ratio - 1) * least <= most / ratio - least:
            self.height *= _HEIGHT_GROWTH
        room = ratio * (1 + _SLACK / self.height)
        scale = form.scale(self.target, room)
        x = x * (_KEPT * self.height / max(most / room, least, TINY))
        x = np.maximum(x, _REVIVAL * form.least_point(scale, self.target, 1))
        self.doubt = _DOUBT / self.height
        # Rows are deleted only well above the height, where their weights no longer matter to the dual.
        height = self.height
        ascent.begin(x, scale, form.product(x), 2 * height, height, 1 - 1 / (50 * height), height < _QUICK)
