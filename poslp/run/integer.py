"""The solve of a problem or a model with integer variables. Searches find the points, and a tree proves the bound."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from poslp.arrays import Mask
from poslp.errors import NotPositiveError
from poslp.model import Model
from poslp.problem import Problem
from poslp.proof.judge import Point
from poslp.proof.ledger import Ledger
from poslp.proof.signed import SignedJudge
from poslp.result import EXACT_EPS, LEAST_EPS, Result, Status
from poslp.rewrite.chain import Chain, rewritten
from poslp.rewrite.refusal import MOST_SIGNED
from poslp.run.incumbent import Incumbent
from poslp.run.monitor import Monitor, Stop
from poslp.run.options import Options
from poslp.run.proving import Prover
from poslp.run.rounding import RoundingSolve
from poslp.run.shell import Solve, Stage

_NEWS = 1.2  # a bound that creeps is recorded whenever the work has grown by this factor


class IntegerSolve(Solve):
    """`rounding` is the solve of the positive problem, if there is one. That of a model is set up when it is wanted."""

    def __init__(
        self, problem: Problem | Model, integer: Mask, options: Options, monitor: Monitor, stages: Sequence[Stage]
    ) -> None:
        self.options, self.monitor, self.stages = options, monitor, stages
        self.provers: list[Prover] = []
        self.rounding: RoundingSolve | None = None
        self.chain: Chain | None = None
        self._seen: tuple[object, object] = None, None  # the positive problem's point and bound, as last offered
        self._shown: tuple[Point | None, float] = None, 0.0  # the last record's point, and the work by then
        effort = monitor.work.global_effort
        if isinstance(problem, Problem):
            self.rounding = RoundingSolve(problem, integer, options, self._child())
            self.ledger = self.rounding.ledger
            self.incumbent = Incumbent(problem, integer, self.ledger, effort, self.rounding.minimal)
        else:
            problem = problem if problem.integer is integer else replace(problem, integer=integer)
            self.ledger = Ledger(SignedJudge(problem, monitor.work), options.eps)
            self.incumbent = Incumbent(problem, integer, self.ledger, effort)
        self.problem, self.is_small = problem, problem.nnz <= MOST_SIGNED and options.method == "auto"

    def _child(self) -> Monitor:
        return self.monitor.child(listener=self.record, is_enough=self.is_done)

    def is_done(self) -> bool:
        """On a small model the tree may go on a little beyond eps."""
        if (status := self.ledger.status()) is not Status.solved or not (self.is_small and self.provers):
            return status is not None
        prover = self.provers[0]
        return prover.is_content or prover.exhausted or self.ledger.figures().gap <= EXACT_EPS

    @property
    def iterations(self) -> int:
        return self.nodes + (self.rounding.iterations if self.rounding else 0)

    @property
    def nodes(self) -> int:
        return sum(1 + prover.plan.nodes for prover in self.provers)

    def begin_rounding(self, keeps_time: bool = True) -> None:
        """A small model may do without."""
        if self.rounding is None and isinstance(self.problem, Model):
            keep_limits = self.monitor.keep_time if keeps_time else lambda: None
            with contextlib.suppress(*[NotPositiveError] * self.is_small):
                chain, start = rewritten(self.problem, self.problem.integer, keep_limits), self.options.start
                self.monitor.say(chain.note)
                options = replace(self.options, start=start and chain.redo(start))
                self.chain, self.rounding = (
                    chain,
                    RoundingSolve(chain.problem, self.incumbent.integer, options, self._child()),
                )
                self.rounding.ledger.eps = LEAST_EPS  # the model's own gap decides when it is done

    def add_prover(self, kind: type[Prover]) -> Prover:
        self.provers.append(kind(self.incumbent, self.monitor.global_keep_limits, int(self.options.seed)))
        return self.provers[-1]

    def collect(self) -> None:
        """Offer what the positive problem's solve has found."""
        if self.rounding is None:
            return
        own, inner, chain = self.ledger, self.rounding.ledger, self.chain
        if chain is not None:
            if inner.farkas is not None and own.farkas is None:
                own.offer_farkas(chain.undo_dual(inner.farkas, 0.0))
            if inner.ray is not None and own.ray is None:
                own.offer_ray(chain.undo_ray(inner.ray))
            if inner.bound is not self._seen[1]:
                own.offer_bound(chain.undo_dual(inner.bound.dual))
        if inner.point is not None and inner.point is not self._seen[0]:
            if chain is not None:
                self.incumbent.offer(chain.undo_point(inner.point.x))
            elif not self.incumbent.integer.all():
                self.incumbent.offer(inner.point.x)
        self._seen = inner.point, inner.bound

    def share_point(self) -> None:
        """With the positive problem's searches, if another has found it."""
        if self.rounding is not None and (point := self.incumbent.point) is not None:
            self.rounding.take_point(point.x if self.chain is None else self.chain.redo_point(point.x))

    def record(self, is_last: bool = False) -> None:
        self.collect()
        self.ledger.read_trees()
        ledger, work = self.ledger, self.monitor.work.global_entries()
        if ledger.point is None and isinstance(ledger.judge, SignedJudge):
            ledger.judge.offer_last_resort(ledger)
        is_news = is_last or ledger.point is not self._shown[0] or work > _NEWS * self._shown[1]
        if is_news and (ledger.point is not None or ledger.farkas is not None):
            self.monitor.nodes, self._shown = self.nodes, (ledger.point, work)
            self.monitor.global_record_if_new(ledger.figures(), self.iterations)

    def wind_up(self) -> None:
        self.ledger.read_trees()
        if self.incumbent.point is None and not self.ledger.status() and self.is_small:
            self.begin_rounding(keeps_time=False)  # which has a point at any stop
        if self.rounding is not None and not self.ledger.status():
            self.rounding.wind_up()
        self.record(is_last=True)

    def result(self, stop: Stop | None) -> Result:
        result = super().result(stop)
        if self.layout is not None and isinstance(self.problem, Model):
            result.dual = self.layout.laid_out(result.dual)
        result._nodes = self.nodes
        return result
