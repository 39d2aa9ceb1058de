"""Solves a model's LP roughly, with the default method's sweeps. The answer only guides, so nothing is proved."""

from collections.abc import Generator

import numpy as np

from poslp.arrays import Indices
from poslp.integer.model import SearchModel
from poslp.integer.rounding import Guide
from poslp.methods.auto.lagrangian import Lagrangian
from poslp.methods.base import Task
from poslp.parallel.work import Work
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.simplex._eliminate import Meter

_ERROR, _VIOLATION = 5e-3, 0.02  # at which the sweeps stop: enough to tell the likely columns from the others
_MOST_SWEEPS = 200  # from the last step's answer, a feasible LP seldom needs as many
_INFEASIBLE = 0.08  # a violation that is left after all those sweeps
_ABOVE = 1.01  # so that the fullest row is left some room too
_EPS = 1e-4  # by a part of which the method relaxes soft rows
_SET_UP_WORK, _CALL_WORK, _ENTRY_WORK = 1_000_000, 50_000, 4  # in entries read: Python's, and a sweep's own


def solve_roughly(model: SearchModel, start: Guide, meter: Meter, seed: int) -> Generator[None, None, Guide | None]:
    """Returns None if the LP seems infeasible. It yields whenever it can be paused."""
    if (model.A.times(model.most) < model.low).any():
        return None
    packs, covers = np.flatnonzero(np.isfinite(model.high)), np.flatnonzero(model.low > 0)
    work = Work()
    presolved = Presolved(Shifted(_problem(model, packs, covers, start), work))
    warm = Candidate(start.z, np.maximum(np.concatenate([-start.y[packs], start.y[covers]]), 0))
    found, lp = presolved.redo(warm), presolved.lp
    meter.overhead(_SET_UP_WORK)
    if len(lp.c) and lp.rows:
        engine, read = Lagrangian(Task(lp, _EPS, "adaptive", seed, found)), 0
        while engine.iterations < _MOST_SWEEPS and (engine.error > _ERROR or engine.tally.violation > _VIOLATION):
            engine.advance(None, 10 * lp.nnz)
            read, before = int(work.global_entries()), read
            meter.spend(read - before)
            meter.overhead(_CALL_WORK + (_ENTRY_WORK - 1) * (read - before))
            yield
        if not engine.tally.violation <= _INFEASIBLE:
            return None
        found = engine.sparse_candidate()
    z, dual, _ = presolved.undo(found)
    y = np.zeros(len(model.low))
    y[covers] = np.maximum(dual[len(packs) :], 0)
    y[packs] -= np.maximum(dual[: len(packs)], 0)
    return Guide(np.clip(z, 0, model.most), y, model.cost - model.A.T.times(y))


def _problem(model: SearchModel, packs: Indices, covers: Indices, start: Guide) -> Problem:
    P, C = (model.A.take(None if len(rows) == len(model.low) else rows, None) for rows in (packs, covers))
    low, high, zeros = model.low[covers], model.high, np.zeros(len(model.cost))
    if model.per_lambda is not None:
        # The fixed variables have used up a part of each row. What is left near the start's λ is to be shared evenly.
        left = model.high_at(_ABOVE * model.value(start.z))[packs]
        return Problem("mixed", "lambda", P, left.clip(0), C, low, zeros, zeros, model.most)
    # The two sides of an equality differ by their tolerances, but the method should see them as one.
    high = np.where(high - model.low < _EPS**2 * model.low, model.low, high)[packs].clip(0)
    return Problem(
        "mixed", "max" if model.maximising else "min", P, high, C, low, np.abs(model.cost), zeros, model.most
    )
