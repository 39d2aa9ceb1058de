"""Branch and cut as one of an integer solve's searches. The ledger reads its bound from the tree's judge."""

import bisect
import math
from collections.abc import Callable

import numpy as np

from poslp.arrays import Vector
from poslp.branch._node import Event
from poslp.branch.plan import BranchAndCut, Points
from poslp.branch.root import Goal
from poslp.model.give import widened
from poslp.proof.tree import TreeJudge
from poslp.run.incumbent import Incumbent
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck
from poslp.simplex.direct import Guess

# For so much work it goes for the optimum itself, and not just for eps; the second, if eps is as small as the third.
_EXACTING, _LONG_EXACTING, _AS_OPTIMAL = 5e6, 3e8, 1e-3
_EARLY = 3  # the gap's pace is measured since the work was this many times less


class Prover:
    """It has its points judged at once, since each one prunes. So no other search may do that while it runs."""

    def __init__(self, incumbent: Incumbent, keep_limits: Callable[[], None], seed: int) -> None:
        self.incumbent, self.seed, self.meter = incumbent, seed, Meter(lambda _: keep_limits())
        self.judge = TreeJudge(incumbent.model)
        incumbent.ledger.trees.append(self.judge)
        self.plan = self._plan(incumbent.model.goal * incumbent.model.cost)
        self._steps = self._search(None)
        self._bounds: list[tuple[int, float]] = []  # the work, and the bound by then
        self.exhausted = False

    def _level(self) -> float:
        return self.incumbent.level(exactly=not self.is_content)

    @property
    def is_content(self) -> bool:
        """With a point that is within eps. At first it goes for the optimum itself, which a small model soon gives."""
        return self.meter.total > (_LONG_EXACTING if self.incumbent.ledger.eps <= _AS_OPTIMAL else _EXACTING)

    def _plan(self, cost: Vector) -> BranchAndCut:
        judge, snug = self.judge, widened(self.incumbent.model, give=False)
        goal = Goal(cost, snug.low, snug.high)
        return BranchAndCut(judge.tree, goal, judge.integer, self.meter, self._level, self.seed, judge.cut_back)

    @property
    def has_root(self) -> bool:
        return self.plan.basis is not None or self.exhausted

    def begin_again(self, guess: Guess) -> None:
        """If the root's LP is not solved yet, another method's answer fixes variables, and saves pivots."""
        rows = np.flatnonzero(guess.y).astype(np.int32)
        self.judge.tree.offer(rows, guess.y[rows], True, self._level())
        self.judge.cut_back()
        self._steps = self._search(guess)

    def run(self, work: int) -> tuple[Vector | None, int]:
        began, x = self.meter.total, None
        self.plan.pause = began + work
        while x is None and self.meter.total < began + work and not self.exhausted:
            try:
                x = self._passed_on(next(self._steps))
            except (StopIteration, Stuck):
                self.exhausted = True
        self._bounds.append((self.meter.total, self.judge.level()))
        return x, self.meter.total - began

    def _passed_on(self, x: Vector | None) -> Vector | None:
        """The point, if the run is to end with it."""
        if x is None or not self.incumbent.offer(x):
            return None
        return x if self.judge.level() >= self._level() or self.incumbent.ledger.ray is not None else None

    def _search(self, guess: Guess | None) -> Points:
        incumbent, plan = self.incumbent, self.plan
        event = yield from plan.begin(guess, as_given=True)
        if event == Event.SOLVED:
            event = plan.root.node.run_exactly(math.inf)
        if event == Event.ENDLESS:  # then any point will do
            incumbent.offer_ray(plan.root.ray())
            self.plan = plan = self._plan(np.zeros(self.judge.tree.columns))
            yield from plan.begin()
        else:
            (rows, values), y = plan.root.node.multipliers(), np.zeros(self.judge.tree.model_rows)
            y[rows] = values
            incumbent.offer_multipliers(y, event == Event.CLOSED)
        return (yield from plan.prove())

    def work_ahead(self) -> float:
        """A forecast: from the part of the tree that is closed, or from the pace at which the gap has been closing."""
        search, spent, level = self.plan.search, self.meter.total, self._level()
        if search is None or self.exhausted:
            return math.inf
        by_part = (spent - search.began) * (1 / search.progress - 1) if search.progress else math.inf
        then, earlier = self._bounds[bisect.bisect(self._bounds, (spent // _EARLY,))]
        bound = self._bounds[-1][1]
        if not (earlier < bound and then < spent and math.isfinite(level - earlier)):
            return by_part
        # A bound rises about as the logarithm of the work does.
        factor = math.exp(min(math.log(spent / then) * (level - bound) / (bound - earlier), 99))
        return min(by_part, spent * (factor - 1))


class Deducer(Prover):
    """A second tree, for models such as colourings and puzzles, where the LP says little and takes long to say it."""

    def _level(self) -> float:
        return self.incumbent.standing.level

    def _passed_on(self, x: Vector | None) -> Vector | None:
        return x

    def _search(self, guess: Guess | None) -> Points:
        return self.plan.deduce()
