"""Runs a method: owns the limits, the log, the callback and the decision to stop."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.errors import Interrupted
from poslp.matrix import Work
from poslp.methods import METHODS
from poslp.methods.base import Advice, Method, Standing, Task
from poslp.parallel.ranks import Ranks, ranks_of
from poslp.parallel.threads import default_threads
from poslp.presolve import Presolved
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.proof import degenerate
from poslp.proof.certify import Certifier
from poslp.result import Progress, Result, Status
from poslp.run import log
from poslp.run.options import Options

# A solve has stalled when it has gone this many times its passes so far, plus so many, without progress.
_STALL_FACTOR, _STALL_PASSES = 10, 300_000


def solve(
    problem: Problem,
    eps: float = 0.01,
    *,
    method: str = "auto",
    schedule: str = "adaptive",
    threads: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_passes: float | None = None,
    start: Result | None = None,
    callback: Callable[[Progress], Any] | None = None,
    verbose: bool = False,
    comm: Any = None,
) -> Result:
    """Solve until the gap between a feasible point and a dual bound is proved to be at most `eps`.

    method: "auto", or the thesis's "coordinate", "bucketed", "bucketed-accelerated" or "mwu".
    schedule: for the thesis's methods, "adaptive" or the printed constants, "theory".
    threads: by default, what OMP_NUM_THREADS, affinity and the container's quota allow.
    seed: the same input, seed and thread count give the same bits.
    time_limit, max_passes: end early, in seconds or in passes over the matrix. The result is still proved.
    start: an earlier result, also from before a change of b or c or before columns were appended.
    callback: gets each record of the history, and returns true to stop.
    verbose: print those records as a table.
    comm: an mpi4py communicator, each of whose ranks brings its own block of columns.

    Ctrl-C raises `Interrupted`, whose `result` is the best answer so far.
    """
    options = Options(eps, method, schedule, threads, seed, time_limit, max_passes, start, callback, verbose)
    ranks = ranks_of(comm)
    with ranks.session():
        run = _Run(problem, options, ranks)
        try:
            return run.finish(run.iterate())
        except KeyboardInterrupt:
            raise Interrupted(run.finish(run.salvage())) from None


def _admit(problem: Problem, options: Options, ranks: Ranks) -> None:
    """Refuse bad input before any work, on every rank alike."""
    with ranks.together():
        if isinstance(problem, Exception) and ranks.size > 1:
            raise problem
        options.check(problem)
        method = METHODS[options.method]
        if ranks.size > 1 and not method.distributed:
            raise ValueError(f"method {options.method!r} cannot run across MPI ranks: use method='auto'")
        method.admit(problem, options.eps, options.schedule)
    ranks.require_same(
        {
            "the kind of problem": (problem.kind, problem.sense, problem.sign, problem.offset),
            "the number of rows": problem.shape[0],
            "the packing rows' right-hand sides": problem.p,
            "the covering rows' right-hand sides": problem.q,
            "eps": options.eps,
            "max_passes": options.max_passes,
            "the status of start": options.start and str(options.start.status),
        }
    )


class _Run:
    def __init__(self, problem: Problem, options: Options, ranks: Ranks) -> None:
        self.began = time.perf_counter()
        _admit(problem, options, ranks)
        self.problem, self.options = problem, options
        self.work = Work(int(options.threads or default_threads()), ranks)
        self.ranks = ranks
        self.nnz = max(1, int(self.ranks.sum(float(problem.nnz))))
        self.verbose = options.verbose and self.ranks.rank == 0
        self.history: list[Progress] = []
        self.method: Method | None = None
        self.ready = False
        self.unchecked = True  # whether the method has moved since the last check
        self.unchecked_start: Candidate | None = None
        self.stop_asked = False

    def prepare(self) -> None:
        shifted = Shifted(self.problem, self.work)
        self.ray = degenerate.find_ray(shifted)
        if self.ray is not None:
            # What remains to be settled is whether any point is feasible.
            aimless = dataclasses.replace(self.problem, c=np.zeros(len(self.ray)))
            shifted = Shifted(aimless, self.work)
        self.certifier = Certifier(shifted, self.options.eps)
        degenerate.refute_by_one_row(self.certifier)
        self.presolved = Presolved(shifted)
        self.ready = True

    def iterate(self) -> Status:
        options = self.options
        if self.verbose:
            print(log.heading(self.problem, options.method, options.eps, self.work), flush=True)
        self.prepare()
        if self.certifier.farkas is not None:
            return Status.infeasible
        lp, start = self.presolved.lp, options.starting_point(self.problem)
        if not self.ranks.any(len(lp.c)):
            self.check(self.candidate())
            return self.proved() or Status.stalled
        if start is not None:
            if METHODS[options.method].checks_start:
                self.check(start)
            else:
                self.unchecked_start = start
            start = self.presolved.restrict(start)
        theory = options.schedule == "theory"
        task = Task(lp, float(options.eps), options.schedule, int(options.seed), start)
        while True:
            if (status := self.proved()) and (status is not Status.solved or not theory):
                return status
            if limit := self.limit():
                self.last_checks()
                return self.proved() or limit
            if self.method is None:
                self.method = METHODS[options.method](task)
            self.unchecked = True
            advice = self.method.advance(self.standing(), self.allowance())
            if advice is not Advice.CONTINUE:
                self.check(self.candidate())
                if advice is Advice.FINISHED or (not theory and self.stalled()):
                    return self.proved() or (Status.pass_limit if theory else Status.stalled)

    def salvage(self) -> Status:
        """After Ctrl-C, which may have landed anywhere."""
        self.options = dataclasses.replace(self.options, callback=None)
        if not self.ready:
            self.prepare()
        if self.certifier.farkas is None:
            self.last_checks()
        return self.proved() or Status.stopped

    def last_checks(self) -> None:
        """An early stop gives up nothing: neither the method's latest work nor the warm start."""
        if self.unchecked:
            self.check(self.candidate())
        if self.unchecked_start is not None:
            self.check(self.unchecked_start)

    def candidate(self) -> Candidate:
        lp = self.presolved.lp
        if self.method is None:
            return self.presolved.expand(Candidate(np.zeros(len(lp.c)), np.zeros(len(lp.p) + len(lp.q))))
        return self.presolved.expand(self.method.candidate())

    def check(self, candidate: Candidate) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # a wild candidate is measured, and loses
            self.certifier.offer(candidate)
        record = Progress(self.passes(), self.iterations(), *self.figures(), self.seconds())
        self.history.append(record)
        self.unchecked = False
        with self.ranks.together():
            if self.verbose:
                print(log.line(record, self.problem), flush=True)
            if self.options.callback is not None and self.options.callback(record):
                self.stop_asked = True

    def figures(self) -> tuple[float, float, float, float]:
        """Objective, bound, gap and violation. While a ray waits for a feasible point, no finite bound holds."""
        problem, certifier = self.problem, self.certifier
        if self.ray is None:
            return certifier.figures()
        assert certifier.point is not None
        value = self.ranks.sum(inner(problem.c, certifier.shifted.restore(certifier.point.x)))
        return problem.sign * value + problem.offset, problem.sign * math.inf, math.inf, certifier.point.violation

    def proved(self) -> Status | None:
        if self.certifier.farkas is not None:
            return Status.infeasible
        if self.history and self.ray is not None and self.history[-1].violation <= self.options.eps:
            return Status.unbounded
        if self.history and max(self.history[-1].gap, self.history[-1].violation) <= self.options.eps:
            return Status.solved
        return None

    def limit(self) -> Status | None:
        options = self.options
        late = options.time_limit is not None and self.seconds() >= options.time_limit
        urgency = self.ranks.max(3.0 if self.ranks.interrupted else 2.0 if self.stop_asked else float(late))
        if urgency == 3:
            raise KeyboardInterrupt
        if urgency:
            return Status.stopped if urgency == 2 else Status.time_limit
        if options.max_passes is not None and self.passes() >= options.max_passes:
            return Status.pass_limit
        return None

    def stalled(self) -> bool:
        """Whether the distance to a proof has not fallen by a thousandth for a very long time."""
        now = self.history[-1]
        for then in reversed(self.history):
            closer = abs(now.objective - now.bound) < 0.999 * abs(then.objective - then.bound)
            if closer or now.violation < 0.999 * then.violation:
                return False
            if now.passes > _STALL_FACTOR * then.passes + _STALL_PASSES:
                return True
        return False

    def standing(self) -> Standing | None:
        if not self.history:
            return None
        certifier, presolved = self.certifier, self.presolved
        assert certifier.point is not None
        objective = (certifier.point.value - presolved.constant) / presolved.objective_unit
        bound = (certifier.bound.value - presolved.constant) / presolved.objective_unit
        return Standing(objective, bound, *certifier.figures()[2:])

    def allowance(self) -> int:
        """Entries for one call of the method: some hundredths of a second, or two passes if that is more."""
        entries: float = max(2 * self.nnz, min(2_000_000, 2_000 * self.nnz))
        if self.options.max_passes is not None:
            entries = min(entries, (self.options.max_passes - self.passes()) * self.nnz)
        return max(1, math.ceil(entries))

    def passes(self) -> float:
        return self.ranks.sum(float(self.work.entries)) / self.nnz

    def iterations(self) -> int:
        return 0 if self.method is None else self.method.iterations

    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def finish(self, status: Status) -> Result:
        problem, certifier = self.problem, self.certifier
        best = problem.sign * (math.inf if problem.sense == "max" else -math.inf)
        if certifier.farkas is not None:
            status, dual = Status.infeasible, certifier.farkas
            x, blame = problem.lower.copy(), degenerate.blame_rows(problem, dual)
            objective, bound, gap, violation = -best, -best, math.inf, _violation_at_lower(certifier.shifted)
        elif self.ray is not None and status is Status.unbounded:
            dual = np.zeros(problem.shape[0])
            x, blame = self.ray, degenerate.blame_variable(problem, self.ray)
            objective, bound, gap, violation = best, best, math.inf, 0.0
        else:
            assert certifier.point is not None
            x, dual, blame = certifier.shifted.restore(certifier.point.x), certifier.bound.dual, ""
            objective, bound, gap, violation = self.figures()
        options = self.options
        result = Result(
            status, x, objective, dual, bound, gap, violation, self.passes(), self.iterations(), self.seconds(),
            options.method, self.history, float(options.eps), blame,
        )  # fmt: skip
        if self.verbose:
            print(log.closing(result), flush=True)
        return result


def _violation_at_lower(shifted: Shifted) -> float:
    def worst(excess: Vector, limit: Vector) -> float:
        with np.errstate(divide="ignore"):
            return float((excess[excess > 0] / limit[excess > 0]).max(initial=0))

    problem = shifted.problem
    if problem.kind != "mixed" or problem.sense == "lambda":
        return 0.0  # the status says it all
    p, q = problem.p, problem.q
    return max(worst(shifted.base_load - p, p), worst(q - shifted.base_cover, q))
