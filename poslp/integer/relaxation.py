"""Solves a model's LP roughly, with the default method's sweeps. The answer only guides, so nothing is proved."""

import numpy as np

from poslp.arrays import Vector
from poslp.exact._eliminate import Meter
from poslp.integer.model import Model
from poslp.integer.rounding import Guide
from poslp.methods.auto.lagrangian import Lagrangian
from poslp.methods.base import Task
from poslp.parallel.work import Work
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem

import os
_ERROR, _VIOLATION = float(os.environ.get("ER", 5e-3)), 0.02  # at which the sweeps stop: enough to tell the likely columns from the others
_MOST_SWEEPS = int(os.environ.get("SW", 200))
_INFEASIBLE = 0.08  # a violation that is left after all those sweeps
_EPS = 1e-4  # by a part of which the method relaxes soft rows
_SET_UP_WORK, _CALL_WORK, _ENTRY_WORK = 1_000_000, 30_000, 3  # in entries read: Python's, and a sweep's own


def relaxation(model: Model, start: Guide, meter: Meter, seed: int) -> Guide | None:
    """None if the LP seems infeasible."""
    if (model.A.times(model.most) < model.low).any():
        return None
    packs, covers = np.flatnonzero(np.isfinite(model.high)), np.flatnonzero(model.low > 0)
    work = Work()
    presolved = Presolved(Shifted(_problem(model, packs, covers), work))
    warm = Candidate(start.z, np.maximum(np.concatenate([-start.y[packs], start.y[covers]]), 0))
    found, lp = presolved.redo(warm), presolved.lp
    meter.overhead(_SET_UP_WORK)
    if len(lp.c) and lp.rows:
        engine = Lagrangian(Task(lp, _EPS, "adaptive", seed, found))
        while engine.iterations < _MOST_SWEEPS and (engine.error > _ERROR or engine.tally.violation > _VIOLATION):
            engine.advance(None, 10 * lp.nnz)
            meter.overhead(_CALL_WORK)
        meter.spend(int(_ENTRY_WORK * work.global_entries()))
        if not engine.tally.violation <= _INFEASIBLE:
            return None
        found = engine.candidate()
    z, dual, _ = presolved.undo(found)
    y = np.zeros(len(model.low))
    y[covers] = np.maximum(dual[len(packs) :], 0)
    y[packs] -= np.maximum(dual[: len(packs)], 0)
    return Guide(np.clip(z, 0, model.most), y, model.cost - model.A.T.times(y))


def _problem(model: Model, packs: np.ndarray, covers: np.ndarray) -> Problem:
    def rows(chosen: np.ndarray):  # type: ignore[no-untyped-def]
        return model.A.take(None if len(chosen) == len(model.low) else chosen, None)

    n, low = len(model.cost), model.low[covers]
    if model.per_lambda is None:
        # The two sides of an equality differ by their tolerances, and the method should see them as one.
        high: Vector = np.where(model.high - model.low < 1e-9 * model.low, model.low, model.high)[packs].clip(0)
        return Problem("mixed", "max" if model.maximising else "min", rows(packs), high, rows(covers), low, np.abs(model.cost), np.zeros(n), model.most)
    # Near the level that is being aimed at, each row's room is in proportion to what is left of it.
    room = model.high_at(model.constant)[packs].clip(0)
    return Problem("mixed", "lambda", rows(packs), room, rows(covers), low, np.zeros(n), np.zeros(n), model.most)
