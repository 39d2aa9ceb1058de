"""Branch and cut as one of an integer solve's searches. The ledger reads its bound from the tree's judge."""

import math
from collections.abc import Callable

import numpy as np

from poslp.arrays import Vector
from poslp.branch._node import Event
from poslp.branch.plan import BranchAndCut, Points
from poslp.branch.root import Goal, Guess
from poslp.model.give import widened
from poslp.proof.tree import TreeJudge
from poslp.run.incumbent import Incumbent
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck

_EARLY = 3  # the gap's pace is measured since the work was this many times less


class Prover:
    def __init__(self, incumbent: Incumbent, keep_limits: Callable[[], None], seed: int) -> None:
        self.incumbent, self.seed, self.meter = incumbent, seed, Meter(lambda _: keep_limits())
        self.judge = incumbent.ledger.tree = TreeJudge(incumbent.model)
        self.plan = self._plan(incumbent.model.goal * incumbent.model.cost)
        self._steps = self._search(None)
        self._bounds: list[tuple[int, float]] = []  # the work, and the bound by then
        self.exhausted = False

    def _plan(self, cost: Vector) -> BranchAndCut:
        judge, snug = self.judge, widened(self.incumbent.model, give=False)
        goal = Goal(cost, snug.low, snug.high)
        return BranchAndCut(judge.tree, goal, judge.integer, self.meter, self.incumbent.level, self.seed, judge.cut_back)

    @property
    def has_root(self) -> bool:
        return self.plan.basis is not None or self.exhausted

    def begin_again(self, guess: Guess, is_vertex: bool) -> None:
        """If the root's LP is not solved yet, another method's answer fixes variables, and may save the pivots."""
        rows = np.flatnonzero(guess.y).astype(np.int32)
        self.judge.tree.offer(rows, guess.y[rows], True, self.incumbent.level())
        self.judge.cut_back()
        self._steps = self._search(guess if is_vertex else None)

    def run(self, work: int) -> tuple[Vector | None, int]:
        """It has its points judged at once, since each one prunes."""
        began = self.meter.total
        while self.meter.total < began + work and not self.exhausted:
            try:
                if (x := next(self._steps)) is not None and self.incumbent.offer(x) and self.incumbent.is_enough():
                    break
            except (StopIteration, Stuck):
                self.exhausted = True
        self.incumbent.ledger.read_tree()
        self._bounds.append((self.meter.total, self.judge.level()))
        return None, self.meter.total - began

    def _search(self, guess: Guess | None) -> Points:
        incumbent, plan = self.incumbent, self.plan
        event = yield from plan.begin(guess, propagates=False)
        if event == Event.SOLVED:
            event = plan.root.node.run_exactly(math.inf)
        if event == Event.ENDLESS:  # then any point will do
            incumbent.offer_ray(plan.root.ray())
            self.plan = plan = self._plan(np.zeros(self.judge.tree.columns))
            yield from plan.begin()
        else:
            rows, values = plan.root.node.multipliers()
            incumbent.offer_multipliers(np.bincount(rows, values, self.judge.tree.model_rows), event == Event.CLOSED)
        yield None
        return (yield from plan.prove())

    def work_ahead(self) -> float:
        """A forecast: from the part of the tree that is closed, or from the pace at which the gap has been closing."""
        search, spent, level = self.plan.search, self.meter.total, self.incumbent.level()
        if search is None or self.exhausted:
            return math.inf
        by_part = (spent - self.plan.search_began) * (1 / search.progress - 1) if search.progress else math.inf
        then, earlier = next(each for each in self._bounds if _EARLY * each[0] >= spent)
        bound = self._bounds[-1][1]
        if not (earlier < bound and then < spent and math.isfinite(level - earlier)):
            return by_part
        # A bound rises about as the logarithm of the work does.
        return min(by_part, spent * (math.exp(min(math.log(spent / then) * (level - bound) / (bound - earlier), 99)) - 1))
