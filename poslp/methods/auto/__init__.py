"""The default method: decides when a check will pay, and when a safeguard gets a turn."""

import math

from poslp.matrix import Matrix
from poslp.methods.auto.lagrangian import Lagrangian
from poslp.methods.auto.safeguard import Safeguard
from poslp.methods.base import Advice, Method, Standing, Task
from poslp.methods.thesis.mwu import Mwu
from poslp.presolve.lp import Candidate

# The fast engine is stuck when the gap has not halved in this many times the passes until it last did, plus so many.
_STUCK_FACTOR, _STUCK_PASSES = 6, 5000
_WIDE = 1e4  # a ratio of entries
_ROUNDING = 1e-13  # an error at which the iterates are as good as float64 allows


class Auto(Method):
    distributed = True
    checks_start = False

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.fast = Lagrangian(task)
        self.sure: Safeguard | None = None
        self.wide: Mwu | None = None
        self.engine: Lagrangian | Safeguard | Mwu = self.fast
        self.nnz = task.lp.work.ranks.sum(float(task.lp.nnz))
        self.gap_per_error = 0.35  # as last seen; it is about 0.1 on power-law graphs and 1 on set cover
        self.checked_at = self.halved_at = self._passes()
        self.distance = math.inf  # from a proof, when it last halved
        self.runaway, self.probe_at = 20.0, 8.0
        self.check_asked, self.checks = False, 0
        self.rescues = 0  # turns that the safeguards have had since the distance last halved

    def _passes(self) -> float:
        work = self.task.lp.work
        return work.ranks.sum(float(work.entries)) / self.nnz

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        if self.check_asked and standing is not None:
            self.check_asked = False
            self._learn(standing)
            if self.rescues > 4 and self.fast.error < _ROUNDING and self.fast.tally.violation < _ROUNDING:
                return Advice.FINISHED
        advice = Advice.CONTINUE
        if isinstance(self.engine, Mwu):
            advice = self.engine.advance(standing, entries)
        else:
            self.engine.advance(entries)
        self.iterations = self.fast.sweeps + sum(each.iterations for each in (self.sure, self.wide) if each)
        passes = self._passes()
        since = passes - self.checked_at
        self.check_asked = since > 50 + 0.5 * self.checked_at or (since > 0.05 * passes and self._promising())
        self.check_asked |= advice is Advice.FINISHED
        return Advice.CHECK if self.check_asked else advice

    def _promising(self) -> bool:
        """Whether a check now is likely to end the solve, with a proof of the gap or of infeasibility."""
        fast, eps = self.fast, self.task.eps
        if self.engine is not fast:
            return False
        if fast.tally.violation <= 0.7 * eps:
            # While sweeps are cheap beside a check, a few too many cost less than a check that fails.
            reserve = min(1.0, 3 * self.nnz / fast.swept) * (0.25 if self.checks else 2)
            return self.gap_per_error * fast.error * (1 + reserve) <= eps
        if fast.sweeps < self.probe_at:
            return False
        self.probe_at = 1.1 * fast.sweeps
        if (runaway := fast.runaway()) < self.runaway:
            return False
        self.runaway = 4 * runaway
        return True

    def _learn(self, standing: Standing) -> None:
        passes = self.checked_at = self._passes()
        self.checks += 1
        distance = max(standing.gap, standing.violation)
        if self.task.lp.sense == "lambda":
            self.fast.expect_lambda(standing.bound, standing.objective)
        if self.engine is self.fast and self.task.eps < standing.gap < 1 and self.fast.error > 0:
            self.gap_per_error = standing.gap / self.fast.error
        if distance < 0.5 * self.distance:
            self.distance, self.halved_at, self.rescues = distance, passes, 0
        elif self.engine is not self.fast:
            self.engine = self.fast
        elif passes > _STUCK_FACTOR * self.halved_at + _STUCK_PASSES:
            self.fast.calm()
            self.engine = self._rescuer()
            self.rescues += 1

    def _rescuer(self) -> Safeguard | Mwu:
        """Where a mixed LP's scales mislead both other engines, Algorithm 5 does not depend on them."""
        lp = self.task.lp
        if self.rescues % 2 == 0 and not lp.pure and lp.work.ranks.size == 1 and max(map(_width, (lp.P, lp.C))) > _WIDE:
            self.wide = self.wide or Mwu(self.task)
            return self.wide
        self.sure = self.sure or Safeguard(self.task)
        return self.sure

    def candidate(self) -> Candidate:
        candidate = self.engine.candidate()
        if not self.fast.soft:
            return candidate._replace(ray=None)
        if self.engine is self.fast and self.fast.tally.violation > self.task.eps:
            return candidate._replace(ray=candidate.dual)
        return candidate


def _width(A: Matrix) -> float:
    values = A.stored.value
    return 1.0 if values is None or not len(values) else float(values.max()) / float(values.min())
