"""Races the peers to a certified gap, on terms that favour them.

A peer is timed on its solve alone, without crossover. Its answer gets poslp's repair for free, and is then held
to poslp's test of gap and violation. Of all the tolerances tried, with presolve and without, the quickest run that
passes is the one that counts. A run is cut off once it can no longer be the fastest at any eps.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bench.instances import Instance
from bench.solvers import Answer, Model, Request, Worker
from poslp.parallel.work import Work
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.repair.checker import Checker

# In the order in which they run: the earlier a good time is set, the sooner the rest are cut off.
PEERS = {
    "hipdlp": "HiGHS hipdlp",
    "pdlp": "HiGHS pdlp",
    "ortools": "OR-Tools PDLP",
    "ipm": "HiGHS ipm",
    "simplex": "HiGHS simplex",
}

_FIRST_TOLERANCE, _LAST_TOLERANCE = 0.1, 1e-9
_IDLE_PRESOLVE = 0.95  # presolve is not tried where it leaves this share of rows, columns and non-zeros
_CLOSE = 1.15  # a tolerance is good enough when a looser one, which fails, is within this factor of its time
_BRIEF = 0.5  # a winning run of under this many seconds is repeated, and the better time is kept


@dataclass
class Run:
    peer: str
    presolve: bool
    tolerance: float
    seconds: float
    distance: float | None  # the larger of gap and violation after repair; None if the run was cut off

    def reaches(self, eps: float) -> bool:
        return self.distance is not None and self.distance <= eps


class Time(NamedTuple):
    """Seconds to a certified answer or, if it was not `reached`, how long was not enough."""

    seconds: float
    reached: bool


class Translation:
    """An instance as a general solver likes it: a packing row and its covering twin become one row."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem = instance, instance.problem()
        P, C = (sparse.csr_array(A).sorted_indices() for A in (instance.P, instance.C))
        p, q, lower, upper = instance.p, instance.q, self.problem.lower, self.problem.upper
        self.twin = np.full(len(q), -1) if instance.sense == "lambda" else _twins(P, C)
        alone = self.twin < 0
        self.twin[alone] = len(p) + np.arange(alone.sum())
        A = sparse.vstack([P, C[np.flatnonzero(alone)]])
        low, high = np.full(A.shape[0], -np.inf), np.full(A.shape[0], np.inf)
        low[self.twin], high[: len(p)] = q, p
        cost = -instance.c if instance.sense == "max" else instance.c
        if instance.sense == "lambda":
            A = sparse.hstack([A, sparse.csc_array(np.append(-p, 0 * q)[:, None])])
            high[: len(p)] = 0
            cost, lower, upper = np.append(cost, 1.0), np.append(lower, 0.0), np.append(upper, np.inf)
        self.model = Model(cost, sparse.csc_array(A), low, high, lower, upper)
        self.shifted = Shifted(self.problem, Work())

    def distance(self, answer: Answer, eps: float) -> float:
        """The larger of gap and violation that the answer proves, once it is repaired."""
        x, dual = answer.x, answer.row_dual
        if x is None or dual is None or (len(dual), len(x)) != self.model.A.shape:
            return math.inf
        rows = np.maximum(np.concatenate([-dual[: len(self.instance.p)], dual[self.twin]]), 0)
        checker = Checker(self.problem, self.shifted, eps)
        with np.errstate(all="ignore"):
            checker.check(Candidate(x[: len(self.instance.c)] - self.problem.lower, rows))
        _, _, gap, violation = checker.ledger.figures()
        return math.inf if math.isnan(gap + violation) else max(gap, violation)


def _twins(P: sparse.csr_array, C: sparse.csr_array) -> np.ndarray:
    """For each row of C, a row of P with the same entries, or -1. No row of P is named twice."""
    if not (P.nnz and C.nnz):
        return np.full(C.shape[0], -1)
    probe = np.random.default_rng(0).uniform(1, 2, (P.shape[1], 2))
    unclaimed = {tuple(key): j for j, key in enumerate(P @ probe)}
    return np.array([unclaimed.pop(tuple(key), -1) for key in C @ probe])


def fastest(runs: Iterable[Run], eps: float) -> Run | None:
    return min((run for run in runs if run.reaches(eps)), key=lambda run: run.seconds, default=None)


def time_of(peer: str, runs: list[Run], eps: float) -> Time:
    own = [run for run in runs if run.peer == peer]
    if best := fastest(own, eps):
        return Time(best.seconds, True)
    longest = {run.presolve: run.seconds for run in sorted(own, key=lambda run: run.seconds)}
    return Time(min(longest.values(), default=0.0), False)


def race(instance: Instance, caps: dict[float, float], threads: int = 2) -> list[Run]:
    """Every run that was made. `caps` has, for each eps, the most seconds that a peer is given to reach it."""
    return _Race(instance, caps, threads).run()


class _Race:
    def __init__(self, instance: Instance, caps: dict[float, float], threads: int) -> None:
        self.translation = Translation(instance)
        self.caps, self.threads = caps, threads
        self.runs: list[Run] = []

    def run(self) -> list[Run]:
        for peer in PEERS:
            self.descend(peer, presolve=False)
        with closing(Worker(self.translation.model)) as worker:
            limit = max(map(self.to_beat, self.caps))
            presolved = worker.ask(Request("presolve", True, 0.0, limit, self.threads))
        if presolved is None or presolved.kept < _IDLE_PRESOLVE:
            floor = presolved.seconds if presolved else limit
            for peer in PEERS:
                self.descend(peer, presolve=True, spent=0.0 if peer == "ortools" else floor)
        for eps in self.caps:
            self.refine(eps)
        return self.runs

    def to_beat(self, eps: float) -> float:
        best = fastest(self.runs, eps)
        return best.seconds if best else self.caps[eps]

    def attempt(self, worker: Worker, peer: str, presolve: bool, tolerance: float, limit: float) -> Run:
        answer = worker.ask(Request(peer, presolve, tolerance, limit, self.threads))
        if answer is None:
            run = Run(peer, presolve, tolerance, limit, None)
        else:
            run = Run(peer, presolve, tolerance, answer.seconds, self.translation.distance(answer, min(self.caps)))
        self.runs.append(run)
        return run

    def descend(self, peer: str, presolve: bool, spent: float = 0.0) -> None:
        """Tighten the tolerance, aiming at the loosest eps that this peer could still win, until none is left."""
        tolerance, distance = math.inf, math.inf
        with closing(Worker(self.translation.model)) as worker:
            while tolerance > _LAST_TOLERANCE:
                winnable = [eps for eps in self.caps if eps < distance and spent < self.to_beat(eps)]
                if not winnable:
                    return
                step = min(max(0.8 * max(winnable) / distance, 0.1), 0.5)
                tolerance = min(max(tolerance * step, _LAST_TOLERANCE), _FIRST_TOLERANCE)
                run = self.attempt(worker, peer, presolve, tolerance, max(map(self.to_beat, winnable)))
                if run.distance is None:
                    return
                spent, distance = run.seconds, run.distance

    def refine(self, eps: float) -> None:
        """Bisect between the winning tolerance and the nearest looser one."""
        best = fastest(self.runs, eps)
        if best is None:
            return
        with closing(Worker(self.translation.model)) as worker:
            for _ in range(2):
                own = [run for run in self.runs if (run.peer, run.presolve) == (best.peer, best.presolve)]
                looser = [(run.tolerance, run.seconds) for run in own if run.tolerance > best.tolerance]
                tolerance, seconds = min(looser, default=(1.0, 0.0))
                if _CLOSE * seconds >= best.seconds:
                    break
                middle = math.sqrt(tolerance * best.tolerance)
                run = self.attempt(worker, best.peer, best.presolve, middle, best.seconds)
                best = run if run.reaches(eps) else best
            if best.seconds < _BRIEF:
                self.attempt(worker, best.peer, best.presolve, best.tolerance, best.seconds)
