"""Column generation: one loop for a caller's oracle and for flows. docs/flows.md describes it."""

import dataclasses
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.columns.master import CutShort, Master, Terms
from poslp.columns.routing import RoutingMaster
from poslp.columns.written import WrittenMaster
from poslp.errors import Interrupted
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import LEAST_EPS, Result, Status
from poslp.run.options import Options
from poslp.run.rounds import RoundMonitor, WholeMonitor
from poslp.run.stages import through_stages
from poslp.run.state import Run

# These are parts of the gap that has been proved so far, so each round is only as careful as that warrants.
_ROUND_GAP = 0.3  # what the master is solved to
_TIE_BREAK = 0.05  # what the even prices may cost the bound
_LEAST_GAIN = 0.05  # what the columns that are left out may together be worth
_MOVED = 0.01  # a master that gains less has found its level, and its own prices are the ones to try

_SMOOTHING = 0.3  # the weight of the best bound's prices beside the master's, which swing from round to round
_MOST_HALVINGS = 4  # of the master's gap, while rounds find no column
# The loop has stalled when the gap has not fallen to this part in that many times its rounds so far, plus so many.
_PROGRESS, _STALL_FACTOR, _STALL_ROUNDS = 0.99, 3, 200


def generate(problem: Problem, options: Options, monitor: WholeMonitor) -> Result:
    loop = None
    with np.errstate(all="ignore"):  # a wild candidate may overflow; it is judged all the same, and loses
        try:
            monitor.open_log()
            loop = _Loop(problem, options, monitor)
            return loop.result(loop.run())
        except KeyboardInterrupt:  # which may have landed anywhere
            monitor.callback, monitor.interrupted = None, True
            if loop is None or (loop.master.best is None and loop.master.no_optimum is None):
                loop = _Loop(problem, options, monitor)
                loop.master.open()
            raise Interrupted(loop.result(Status.stopped)) from None


class _Loop:
    """A round is one solve of the master and one call of the oracle."""

    def __init__(self, problem: Problem, options: Options, monitor: WholeMonitor) -> None:
        self.options, self.monitor, self.rounds = options, monitor, 0
        self.fruitless = 0  # the rounds since one found a column
        terms = Terms(float(options.eps), int(options.seed), options.start, monitor.work, self._pause)
        self.master: Master
        if isinstance(problem, FlowProblem):
            self.master = RoutingMaster(problem, terms)
        else:
            self.master = WrittenMaster(problem, terms, self._ask, self._solve)

    def _pause(self) -> None:
        if limit := self.monitor.global_limit():
            raise CutShort(limit)

    def _ask(self, dual: Vector) -> Any:
        assert self.options.oracle is not None
        with np.errstate(**self.monitor.callers_errstate):
            return self.options.oracle(dual)

    def _solve(self, kept: Problem, tolerance: float, start: Result | None) -> Result:
        options = dataclasses.replace(
            self.options, eps=tolerance, start=start, exact=False, oracle=None, callback=None, verbose=False
        )
        self.monitor.resize(kept.nnz)
        run = Run(kept, options, RoundMonitor(kept, options, self.monitor))
        return run.result(through_stages(run))

    def run(self) -> Status:
        master = self.master
        master.open()
        self._record()
        try:
            return self._iterate()
        except CutShort as stop:
            return stop.status

    def _iterate(self) -> Status:
        master, gaps = self.master, []
        while not (status := master.status()):
            self._round()
            self.rounds += 1
            self._record()
            gaps.append(master.figures().gap)
            if not master.status() and _stalled(gaps, master.patience):
                return Status.stalled
        return status

    def _round(self) -> None:
        master, before = self.master, self.master.figures()
        self._pause()
        master.improve(max(LEAST_EPS, _ROUND_GAP * min(before.gap, 1) / 2 ** min(self.fruitless, _MOST_HALVINGS)))
        if master.status():
            return
        self._pause()
        now, prices = master.figures(), master.latest_prices()
        gap = min(now.gap, 1)
        moved = abs(now.objective - before.objective) > _MOVED * gap * abs(before.objective)
        if moved and not self.fruitless and master.bound.dual.any():
            prices = (1 - _SMOOTHING) * prices + _SMOOTHING * master.bound.dual[: len(prices)]
        found = master.extend(prices + _TIE_BREAK * gap * master.even_prices(), _LEAST_GAIN * gap)
        self.fruitless = 0 if found else self.fruitless + 1

    def _record(self) -> None:
        self.monitor.resize(self.master.nnz)
        self.monitor.global_record(self.master.figures(), self.rounds)

    def result(self, status: Status) -> Result:
        """What has been proved outranks why the solve ended."""
        master, monitor = self.master, self.monitor
        kept, (x, dual, figures, blame, point) = master.answer()
        if not monitor.history or tuple(monitor.history[-1][2:6]) != figures:
            self._record()
        result = Result(
            master.status() or status, x, figures.objective, dual, figures.bound, figures.gap, figures.violation,
            monitor.global_passes(), self.rounds, monitor.seconds(), self.options.method, monitor.history,
            float(self.options.eps), blame, point, problem=kept,
        )  # fmt: skip
        monitor.close_log(result)
        return result


def _stalled(gaps: list[float], patience: int) -> bool:
    earlier = (len(gaps) - _STALL_ROUNDS - patience) // _STALL_FACTOR
    return earlier > 0 and not gaps[-1] < _PROGRESS * gaps[earlier]
