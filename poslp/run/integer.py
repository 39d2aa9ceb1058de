"""The stages of `integer`: the LP gives a bound and a first point, and then the searches improve the point."""

import math

import numpy as np

from poslp.integer import bipartite
from poslp.integer.board import Board
from poslp.integer.portfolio import Portfolio
from poslp.result import Status
from poslp.run import finish
from poslp.run.state import Run
from poslp.run.whole import WholeNumbers

_FIRST_DISTANCE, _GUIDE_DISTANCE = 1e-2, 1e-3  # the LP's gap for a first point, and for guiding the searches
_VERTEX_WORK = 2e7  # what a vertex of the LP is worth: it sharpens the guide, and may be whole already
_BRIEF, _LEAST_BRIEF = 6, 6e7  # a first search gets so many times the LP's effort, if that is worth setting it up
# With no limit, the search ends when it has found nothing for this part of the work until it last did, plus so much
# for each non-zero and root of the columns, within these limits: some milliseconds, and some seconds.
_STALL_SHARE, _STALL_WORK, _LEAST_STALL, _MOST_STALL = 0.3, 200, 1e7, 1.5e9
_WITH_NO_POINT = 4  # times as patient, since there is nothing to return yet


def _whole(run: Run) -> WholeNumbers:
    assert run.whole is not None
    return run.whole


def _relax_to(run: Run, distance: float) -> Status | None:
    lp = run.presolved.lp
    cut_short = None if finish.is_settled(run) or not len(lp.c) else finish.reach(run, distance)
    _whole(run).round_latest()
    return run.status() or (None if cut_short is Status.stalled else cut_short)


def _find_first_point(run: Run) -> Status | None:
    return finish.solve_tiny(run) or _relax_to(run, _FIRST_DISTANCE)


def _close_bipartite(run: Run) -> Status | None:
    """Where the LP's optimum is whole, no search is needed."""
    whole = _whole(run)
    model, point = whole.posed.model, whole.incumbent.point
    if point is None or finish.is_settled(run) or not bipartite.has_whole_optimum(model):
        return None
    if bipartite.is_plain_matching(model) and not point.violation:
        z, cover = bipartite.largest_matching(model, whole.posed.from_point(point.x), run.keep_limits)
        run.best.offer_dual(run.best.repair.dual(z, cover))
        whole.offer(z)
    elif not (cut_short := _relax_to(run, _GUIDE_DISTANCE) or finish.cross_over(run, if_cheap=False)):
        whole.round_latest()
    else:
        return cut_short
    return run.status()


def _sharpen(run: Run) -> Status | None:
    """A better bound, and a better guide."""
    if not finish.is_settled(run):
        allowed = math.inf if run.options.exact is True else _VERTEX_WORK
        if cut_short := _relax_to(run, _GUIDE_DISTANCE) or finish.cross_over_within(run, allowed):
            return cut_short
        _whole(run).round_latest()
    return run.status()


def _search_briefly(run: Run) -> Status | None:
    """A rough guide is enough for a fair point, which should not wait for the sharper one."""
    work = _BRIEF * run.monitor.work.global_effort()
    if not finish.is_settled(run) and work > _LEAST_BRIEF:
        portfolio = _portfolio(run)
        while not (run.status() or portfolio.exhausted) and portfolio.work < work:
            _heat(run, portfolio)
    return run.status()


def _portfolio(run: Run) -> Portfolio:
    whole, seed = _whole(run), run.options.seed
    board = Board(whole.posed.model, whole.guide(), np.random.default_rng(seed))
    if (point := whole.incumbent.point) is not None and not point.violation:
        board.post(whole.posed.from_point(point.x))
    return Portfolio(board, run.monitor.work.threads, seed, run.keep_limits)


def _heat(run: Run, portfolio: Portfolio) -> None:
    run.keep_limits()
    if (z := portfolio.heat()) is not None and (z := _whole(run).offer(z)) is not None:
        portfolio.board.post(z)


def _search(run: Run) -> Status | None:
    run.search.retire()
    portfolio, options = _portfolio(run), run.options
    board, model = portfolio.board, portfolio.board.model
    patience = min(max(_STALL_WORK * model.A.nnz * math.sqrt(len(model.cost)), _LEAST_STALL), _MOST_STALL)
    if min(options.time_limit or math.inf, options.max_passes or math.inf) < math.inf:
        patience = math.inf
    while not (run.status() or portfolio.exhausted):
        lasting = patience * (_WITH_NO_POINT if board.best is None else 1)
        if portfolio.work > (1 + _STALL_SHARE) * portfolio.work_at_best + lasting:
            break
        _heat(run, portfolio)
    return None


STAGES = (_find_first_point, _close_bipartite, _search_briefly, _sharpen, _search)
