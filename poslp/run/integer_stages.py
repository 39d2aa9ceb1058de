"""The stages of an integer solve: which searches join in when, what share each gets, and when all give up.

Work is in entries read, of which about 1e9 take a second.
"""

import math

import numpy as np

from poslp.integer.around import Around
from poslp.integer.portfolio import Portfolio, Team
from poslp.problem import Problem
from poslp.proof.signed import SignedJudge
from poslp.result import Status
from poslp.rewrite.chain import as_it_stands
from poslp.run import rounding
from poslp.run.integer import IntegerSolve
from poslp.run.proving import Deducer, Prover
from poslp.simplex.direct import Guess

_ALONE = 1e7  # what the tree gets before any other search is set up
_SLICE = 2_000_000  # of that, between two looks at the limits
# A small model's positive problem is set up after this much, or if it takes rewrites, after that; and for each entry.
_PLAIN, _REWRITTEN, _REWRITTEN_AN_ENTRY = 3e7, 1.5e8, 5000
_SET_UP = 100  # for each entry: what the searches must have done before a large model's tree is worth its set-up
_FEW_COSTS = 0.2  # of the variables: if no more have a cost, the LP may well be blind
_GRACE, _MINUTE = 1.5e9, 6e10  # a tree is hopeful until the first, and while it is forecast to close within the second
_HOPEFUL, _HOPELESS = 8.0, 0.2  # its share of the epochs, where each other kind of search has 1
# With no limit, the searches end when they have found nothing for this part of the work until they last did, plus so
# much for each non-zero and root of the columns, within these limits.
_STALL_SHARE, _STALL_WORK, _LEAST_STALL, _MOST_STALL = 0.3, 200, 1e7, 1.5e9
_WITH_NO_POINT = 4  # times as patient, since there is nothing to return yet


def _begin(solve: IntegerSolve) -> Status | None:
    """With what takes no search: a positive problem's first point, bounds that cross, or the caller's start."""
    problem, start, ledger = solve.problem, solve.options.start, solve.ledger
    if solve.rounding is not None:
        solve.rounding.advance(rounding.FIRST)
    elif isinstance(ledger.judge, SignedJudge) and ledger.judge.has_crossed():
        ledger.offer_farkas(np.zeros(problem.shape[0]))
    elif start is not None and start._has_values:
        x = np.append(start.x, np.zeros(problem.shape[1] - len(start.x)))
        solve.incumbent.offer(np.clip(x, problem.lower, problem.upper))
    return ledger.status()


def _prove_alone(solve: IntegerSolve) -> bool:
    """Most small models are closed in less time than the other searches take to set up."""
    if solve.is_small:
        prover, monitor = solve.add_prover(Prover), solve.monitor
        while not (solve.is_done() or prover.exhausted or prover.meter.total > _ALONE):
            monitor.global_keep_limits()
            monitor.work.count(
                prover.run(_SLICE if solve.options.max_passes is None else monitor.global_allowance())[1]
            )
            solve.ledger.read_trees()
            if solve.incumbent.point is not None:
                solve.record()
    return solve.is_done()


class _Schedule:
    def __init__(self, solve: IntegerSolve) -> None:
        self.solve, self.portfolio = solve, Portfolio(solve.monitor.work, solve.monitor.nnz)
        self.trees: dict[Prover, Team] = {}
        options, problem, nnz = solve.options, solve.problem, solve.monitor.nnz
        self.has_limit = min(options.time_limit or math.inf, options.max_passes or math.inf) < math.inf
        self.patience = min(max(_STALL_WORK * nnz * math.sqrt(problem.shape[1]), _LEAST_STALL), _MOST_STALL)
        self.rounds_at = 0.0  # the work at which the positive problem's searches join
        if solve.is_small and not isinstance(problem, Problem):
            self.rounds_at = _PLAIN if as_it_stands(problem) else max(_REWRITTEN, _REWRITTEN_AN_ENTRY * nnz)

    def run(self) -> None:
        solve, portfolio, incumbent = self.solve, self.portfolio, self.solve.incumbent
        best, found_at = incumbent.point, 0
        while self._gather() and (self.has_limit or self._is_worth_more(found_at)):
            solve.monitor.global_keep_limits()
            for prover, team in self.trees.items():
                team.share = _share(prover)
            if solve.is_small:
                incumbent.publish(solve.provers[0].plan.latest_point())
            if not portfolio.epoch():
                return
            solve.record()
            if incumbent.point is not best:
                best, found_at = incumbent.point, portfolio.work
                solve.share_point()

    def _gather(self) -> bool:
        """Let those join whose time has come. Returns whether there is anything left to do."""
        solve, work = self.solve, self.portfolio.work
        is_over = bool(solve.provers) and solve.provers[0].exhausted and not solve.provers[0].plan.is_full
        if not solve.ledger.status() and (work >= self.rounds_at or (is_over and self.rounds_at < math.inf)):
            self._add_rounding()
        if solve.is_done() or is_over:
            return False
        is_idle = all(team.searchers[0].exhausted for team in self.portfolio.teams)
        if not self.trees and (solve.is_small or is_idle or work > _SET_UP * solve.monitor.nnz):
            self._add_trees()
        return True

    def _is_worth_more(self, found_at: int) -> bool:
        patience = self.patience * (_WITH_NO_POINT if self.solve.incumbent.point is None else 1)
        return self.portfolio.work <= (1 + _STALL_SHARE) * found_at + patience or any(map(_is_hopeful, self.trees))

    def _add_rounding(self) -> None:
        solve, has_begun, self.rounds_at = self.solve, self.solve.rounding is not None, math.inf
        solve.begin_rounding()
        if solve.rounding is not None:
            solve.share_point()
            solve.rounding.advance((() if has_begun else rounding.FIRST) + rounding.LATER[solve.is_small :])
            solve.record()
            self.portfolio.teams += solve.rounding.teams()
            if solve.provers:
                self._guide(solve.provers[0])

    def _add_trees(self) -> None:
        """And on a small model, the searches that need no positive problem."""
        solve, incumbent, model = self.solve, self.solve.incumbent, self.solve.incumbent.model
        if not solve.provers:
            self._guide(solve.add_prover(Prover))
        if solve.is_small:
            if np.count_nonzero(model.cost) <= _FEW_COSTS * len(model.cost) and model.marked.all():
                solve.add_prover(Deducer)
            around = Around(
                model, lambda: incumbent.standing, int(solve.options.seed), solve.monitor.global_keep_limits
            )
            self.portfolio.teams.append(Team([around], incumbent.offer))
        self.trees = {prover: Team([prover], incumbent.offer) for prover in solve.provers}
        self.portfolio.teams[:0] = self.trees.values()

    def _guide(self, prover: Prover) -> None:
        solve, positive = self.solve, self.solve.rounding
        if positive is not None and not prover.has_root and (point := positive.relaxed.ledger.point) is not None:
            if solve.chain is not None:
                point = point._replace(x=solve.chain.undo_point(point.x))
            prover.begin_again(Guess(solve.incumbent.x(point), solve.incumbent.multipliers()))


def _share(prover: Prover) -> float:
    if not _is_hopeful(prover):
        return _HOPELESS
    return 1.0 if isinstance(prover, Deducer) and prover.work_ahead() > _GRACE else _HOPEFUL


def _is_hopeful(prover: Prover) -> bool:
    spent = prover.meter.total
    return not prover.exhausted and (spent < _GRACE or (spent < 2 * _MINUTE and prover.work_ahead() < _MINUTE))


def _search(solve: IntegerSolve) -> None:
    _Schedule(solve).run()


STAGES = (_begin, _prove_alone, _search)
