"""Column generation: one loop for a caller's oracle and for flows. docs/flows.md describes it."""

import dataclasses
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.columns.master import Master, Terms
from poslp.columns.oracle import OracleMaster
from poslp.columns.routing import RoutingMaster
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import LEAST_EPS, Result
from poslp.run import lp_stages
from poslp.run.lp import LpSolve
from poslp.run.monitor import Monitor
from poslp.run.options import Options
from poslp.run.shell import Solve

# These are parts of the gap that has been proved so far, so each round is only as careful as that warrants.
_ROUND_GAP = 0.3  # what the master is solved to
_TIE_BREAK = 0.05  # what the even prices may cost the bound
_LEAST_GAIN = 0.05  # what the columns that are left out may together be worth
_MOVED = 0.01  # a master that gains less has found its level, and its own prices are the ones to try

_SMOOTHING = 0.3  # the weight of the best bound's prices beside the master's, which swing from round to round
_MOST_HALVINGS = 4  # of the master's gap, while rounds find no column
# The loop has stalled when the gap has not fallen to this part in that many times its rounds so far, plus so many.
_PROGRESS, _STALL_FACTOR, _STALL_ROUNDS = 0.99, 3, 200


class ColumnSolve(Solve):
    """A round is one solve of the restricted master and one pricing, which asks the oracle for columns."""

    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor, self.stages = problem, options, monitor, (_generate,)
        self.rounds = 0
        self.fruitless = 0  # the rounds since one found a column
        terms = Terms(float(options.eps), int(options.seed), options.start, monitor.work, monitor.global_keep_limits)
        self.master: Master
        if isinstance(problem, FlowProblem):
            self.master = RoutingMaster(problem, terms)
        else:
            self.master = OracleMaster(problem, terms, self._ask, self._solve_master)
        self.ledger = self.master.ledger
        self.master.open()

    def _ask(self, dual: Vector) -> Any:
        assert self.options.oracle is not None
        with np.errstate(**self.monitor.callers_errstate):
            return self.options.oracle(dual)

    def _solve_master(self, kept: Problem, tolerance: float, start: Result | None) -> Result:
        options = dataclasses.replace(self.options, eps=tolerance, start=start, exact=False, oracle=None)
        self.monitor.global_resize(max(kept.nnz, kept.shape[0]))
        inner = LpSolve(kept, options, self.monitor.child(kept.nnz), lp_stages.STAGES)
        return inner.result(inner.run())

    @property
    def iterations(self) -> int:
        return self.rounds

    def record(self) -> None:
        self.monitor.global_resize(max(self.master.nnz, self.problem.shape[0]))
        self.monitor.global_record(self.ledger.figures(), self.rounds)

    def wind_up(self) -> None:
        self.monitor.global_record_if_new(self.ledger.figures(), self.rounds)


def _generate(solve: ColumnSolve) -> None:
    ledger, gaps = solve.ledger, list[float]()
    solve.record()
    while not ledger.status() and not _stalled(gaps, solve.master.patience):
        _round(solve)
        solve.rounds += 1
        solve.record()
        gaps.append(ledger.figures().gap)


def _round(solve: ColumnSolve) -> None:
    master, ledger, before = solve.master, solve.ledger, solve.ledger.figures()
    solve.monitor.global_keep_limits()
    master.improve(max(LEAST_EPS, _ROUND_GAP * min(before.gap, 1) / 2 ** min(solve.fruitless, _MOST_HALVINGS)))
    if ledger.status():
        return
    solve.monitor.global_keep_limits()
    now, prices = ledger.figures(), master.latest_prices()
    gap = min(now.gap, 1)
    moved = abs(now.objective - before.objective) > _MOVED * gap * abs(before.objective)
    if moved and not solve.fruitless and ledger.bound.dual.any():
        prices = (1 - _SMOOTHING) * prices + _SMOOTHING * ledger.bound.dual[: len(prices)]
    found = master.extend(prices + _TIE_BREAK * gap * master.even_prices(), _LEAST_GAIN * gap)
    solve.fruitless = 0 if found else solve.fruitless + 1


def _stalled(gaps: list[float], patience: int) -> bool:
    earlier = (len(gaps) - _STALL_ROUNDS - patience) // _STALL_FACTOR
    return earlier > 0 and not gaps[-1] < _PROGRESS * gaps[earlier]
