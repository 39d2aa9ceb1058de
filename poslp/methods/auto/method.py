"""Chooses among the engines, and decides when a check will pay."""

import math

import numpy as np

from poslp.arrays import TINY
from poslp.matrix import Matrix
from poslp.matrix.stack import Stack
from poslp.methods.auto.guess import WIDE
from poslp.methods.auto.lagrangian import Lagrangian
from poslp.methods.auto.safeguard import Safeguard
from poslp.methods.base import Advice, Forecast, Method, Standing, Task
from poslp.methods.thesis.mwu import Mwu
from poslp.presolve.lp import Candidate

# Between two checks, in passes. One is due after so many plus a share of all so far, so that the history shows
# progress; and none comes before a small share has passed, so that checks stay a small part of the time.
_CHECK_PASSES, _CHECK_DUE, _CHECK_EARLIEST = 50, 0.5, 0.05
_CHECK_COST = 3  # passes
_DEAREST_CHECK = 200  # it takes more only if presolve has left next to nothing, and the sweeps must not match that
# Until a check has measured it, the gap is taken to be the error × this × the columns' length to that power: a repair
# of one row disturbs more others when columns are long. The fit is within a factor of 2 on most of the benchmark.
_GAP_PER_ERROR, _LENGTH_POWER = 0.24, 0.37
_LAMBDA_GAP_PER_ERROR = 1.5  # at the least, since λ goes by the worst row and the errors by all
_LENGTH_SAMPLE = 200  # columns, which is enough for a median
_MEANS_VIOLATION, _LEAST_VIOLATION = 0.3, 0.1  # the mean's, as a part of the iterates': at first, and at the least
# Reserves on the predicted gap. It wavers by the least from sweep to sweep. The others are added while sweeps are
# cheap: the first rests on that guess, and the later ones on a check.
_LEAST_RESERVE, _FIRST_RESERVE, _LATER_RESERVE = 0.1, 0.7, 0.25
_VIOLATION_SEEN = 0.7  # of eps: what the sweep may still see, since the form's relaxed rows use up the rest
# Multipliers that outgrow the objective by this factor may prove infeasibility. Each failed try raises the factor.
_RUNAWAY, _RUNAWAY_GROWTH = 20.0, 4
_FIRST_PROBE, _PROBE_GROWTH = 8.0, 1.1  # the sweeps at which that is looked for, since a look reads every row
# The fast engine is stuck when the gap has not halved in this many times the passes until it last did, plus so many.
_STUCK_FACTOR, _STUCK_PASSES = 6, 5000
_TRAIL_STEP, _TRAIL = 1.15, 5  # a forecast looks back over so many steps, in each of which the sweeps grew by that
_FIRST_FORECAST = 60  # sweeps, before which the errors follow the penalties more than the distance
_SWEEP_WORK = 5000  # the Python around a sweep, in entries read
_LEAST_POWER = 1.0  # a slower fall is a plateau, which will end
_MOST_CALLS = 8  # of an engine, before the driver looks at its limits: on a small LP a look costs as much as a sweep
_EXHAUSTED = 1e-13  # an error at which the iterates are as good as float64 allows
_LAST_RESCUE = 4  # by then each rescuer has had two turns


class Auto(Method):
    """An engine is a method too. The fast one does the work, and while it is stuck the others get turns."""

    distributed = True
    checks_start = False
    wants_reductions = True

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.fast = Lagrangian(task)
        self.engine: Method = self.fast
        self.engines: dict[type[Method], Method] = {Lagrangian: self.fast}
        self.nnz = task.lp.vectors.global_counts(task.lp.nnz)[0]
        self.gap_per_error = _GAP_PER_ERROR * _global_median_length(self.fast.form.A) ** _LENGTH_POWER
        if task.lp.sense == "lambda":
            self.gap_per_error = max(self.gap_per_error, _LAMBDA_GAP_PER_ERROR)
        self.violation_per_seen = _MEANS_VIOLATION
        self.checked_at = self.halved_at = self.asked_at = self._global_passes()
        self.elsewhere = max(self.checked_at - _DEAREST_CHECK, 0)  # passes that were over the caller's larger matrix
        self.distance = math.inf  # from a proof, when it last halved
        self.runaway, self.probe_at = _RUNAWAY, _FIRST_PROBE
        self.check_asked, self.checks = False, 0
        self.rescues = 0  # turns that the other engines have had since the distance last halved
        self.trail: list[tuple[int, float]] = []  # iterations, and the distance that the fast engine's errors suggested

    def _global_passes(self) -> float:
        return self.task.lp.work.global_effort() / self.nnz

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        if self.check_asked and standing is not None:
            self.check_asked = False
            self._learn(standing)
            if self.rescues > _LAST_RESCUE and self.fast.error < _EXHAUSTED and self.fast.tally.violation < _EXHAUSTED:
                return Advice.FINISHED
        until = self._global_passes() * self.nnz + entries
        for _ in range(_MOST_CALLS):
            advice = self._call_engine(standing, entries)
            if advice is not Advice.CONTINUE or (entries := int(until - self.asked_at * self.nnz)) <= 0:
                break
        return advice

    def _call_engine(self, standing: Standing | None, entries: int) -> Advice:
        before = self.engine.iterations
        advice = self.engine.advance(standing, entries)
        self.iterations += self.engine.iterations - before
        passes = self.asked_at = self._global_passes()
        if not self.trail or self.iterations > _TRAIL_STEP * self.trail[-1][0]:
            distance = max(self.gap_per_error * self.fast.error, self._violation(), TINY)
            self.trail.append((self.iterations, distance))
        since = passes - self.checked_at
        due = since > _CHECK_PASSES + _CHECK_DUE * (self.checked_at - self.elsewhere)
        may_ask = since > _CHECK_EARLIEST * (passes - self.elsewhere) and self.engine is self.fast
        is_ready = may_ask and self._is_ready()
        self.check_asked = is_ready or due or (may_ask and self._probe_runaway()) or advice is Advice.FINISHED
        return Advice.READY if is_ready else Advice.CHECK if self.check_asked else advice

    def forget_check(self) -> None:
        self.check_asked = False

    def forecast(self) -> Forecast | None:
        """The distance falls as a power of the sweeps."""
        if len(self.trail) <= _TRAIL or self.iterations < _FIRST_FORECAST:
            return None
        (then, far), (now, near) = self.trail[-1 - _TRAIL], self.trail[-1]
        if not far + near < math.inf:
            return None
        power = max((math.log(far) - math.log(near)) / math.log(now / then), _LEAST_POWER)
        left, sweep = now * ((near / self.task.eps) ** (1 / power) - 1), self.fast.core.height + _SWEEP_WORK
        return Forecast(near, self.fast.swept + now * sweep, left * (self.fast.core.nnz + sweep))

    def _violation(self) -> float:
        """What the fast engine's candidate is expected to have."""
        return self.fast.tally.violation * (self.violation_per_seen if self.fast.mean.is_better else 1)

    def _is_ready(self) -> bool:
        """Whether a check now is likely to prove eps."""
        fast, eps = self.fast, self.task.eps
        # While sweeps are cheap beside a check, a few too many cost less than a check that fails.
        cheapness = min(1.0, _CHECK_COST * self.nnz / max(fast.swept, 1))
        reserve = _LEAST_RESERVE + cheapness * (_LATER_RESERVE if self.checks else _FIRST_RESERVE)
        return self._violation() <= _VIOLATION_SEEN * eps and self.gap_per_error * fast.error * (1 + reserve) <= eps

    def _probe_runaway(self) -> bool:
        """Whether the multipliers grow as an infeasible LP's do. If the core is to blame, the sweeps begin anew."""
        fast, eps = self.fast, self.task.eps
        if fast.tally.violation <= _VIOLATION_SEEN * eps or fast.iterations < self.probe_at:
            return False
        self.probe_at = _PROBE_GROWTH * fast.iterations
        if (runaway := fast.global_runaway()) < self.runaway:
            return False
        if fast.soft and fast.feed_if_starved():  # it is more likely the core that is infeasible
            return False
        self.runaway = _RUNAWAY_GROWTH * runaway
        return True

    def _learn(self, standing: Standing) -> None:
        passes = self.checked_at = self._global_passes()
        self.elsewhere += max(passes - self.asked_at - _DEAREST_CHECK, 0)
        self.checks += 1
        self.fast.core.pool.distrust()
        distance = max(standing.gap, standing.violation)
        if self.task.lp.sense == "lambda":
            self.fast.expect_lambda(standing.bound, standing.objective)
        elif self.fast.soft:
            self.fast.feed_if_starved()
        if self.engine is self.fast and self.task.eps < standing.gap < 1 and self.fast.error > 0:
            self.gap_per_error = standing.gap / self.fast.error
        if self.engine is self.fast and standing.violation > self.task.eps and (seen := self.fast.tally.violation):
            self.violation_per_seen = min(1.0, max(_LEAST_VIOLATION, standing.violation / seen))
        if distance < self.distance / 2:
            self.distance, self.halved_at, self.rescues = distance, passes, 0
        elif self.engine is not self.fast:
            self.engine = self.fast
        elif passes > _STUCK_FACTOR * self.halved_at + _STUCK_PASSES:
            self.fast.calm()
            kind = self._rescuer()
            self.engine = self.engines[kind] = self.engines.get(kind) or kind(self.task)
            self.rescues += 1

    def _rescuer(self) -> type[Method]:
        """Where a mixed LP's scales mislead both other engines, Algorithm 5 does not depend on them."""
        lp = self.task.lp
        wide = not lp.pure and lp.vectors.is_serial and max(_width(lp.P), _width(lp.C)) > WIDE
        return Mwu if wide and self.rescues % 2 == 0 else Safeguard

    def candidate(self) -> Candidate:
        candidate = self.engine.candidate()
        suspect = self.engine is not self.fast or self.runaway > _RUNAWAY or self._violation() > self.task.eps
        return candidate if self.fast.soft and suspect else candidate._replace(farkas=None)

    def sparse_candidate(self) -> Candidate:
        return self.engine.sparse_candidate()


def _global_median_length(A: Stack) -> float:
    some = np.arange(0, A.shape[1], 1 + A.shape[1] // _LENGTH_SAMPLE)
    lengths = A.work.vectors.global_sorted(A.lengths(some).astype(float))
    return float(lengths[len(lengths) // 2])


def _width(A: Matrix) -> float:
    values = A.stored.value
    return 1.0 if values is None or not len(values) else float(values.max()) / float(values.min())
