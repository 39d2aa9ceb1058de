"""Searches around the best point of a model of any signs: most variables keep their values, and a tree has the rest.

Those on which the LP disagrees with the point go free (RINS: Danna, Rothberg and Le Pape, 2005), or those that share
rows with a random one. With no point yet, the variables that the LP has whole keep its values.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from poslp.arrays import TINY, Mask, Vector, count
from poslp.branch._node import Event
from poslp.branch.plan import BranchAndCut
from poslp.branch.root import Goal
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.model.give import widened
from poslp.proof.tree import new_tree
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck

_FIRST_SHARE, _PACE = 0.2, 1.2  # of the integer variables go free. That grows while the trees are searched to the end
_NODES = 150  # for one tree
_AGREES = 1e-3  # the distance within which the LP's value is the point's
_SPREADS = 3  # times, along shared rows
_CALL_WORK, _ENTRY_WORK = 200_000, 30  # of choosing a part, in entries read


class Standing(NamedTuple):
    """As it was when the epoch began, so that the order in which threads run cannot matter."""

    best: Vector | None
    level: float
    relaxed: Vector | None  # a recent point of the LP


class Around:
    exhausted = False

    def __init__(
        self, model: Model, standing: Callable[[], Standing], seed: int, keep_limits: Callable[[], None]
    ) -> None:
        self.model, self.standing, self.rng = model, standing, np.random.default_rng(seed)
        self.meter, self._steps = Meter(lambda _: keep_limits()), self._search()
        self._shares = [_FIRST_SHARE, _FIRST_SHARE]  # by the LP, and by the rows
        self._pattern = Matrix.signed(model.A, values=np.ones(model.nnz))

    def run(self, work: int) -> tuple[Vector | None, int]:
        began, x = self.meter.total, None
        while x is None and self.meter.total < began + work:
            x = next(self._steps)
        return x, self.meter.total - began

    def _search(self) -> Iterator[Vector | None]:
        model, snug = self.model, widened(self.model, give=False)
        goal, kind = Goal(model.goal * model.cost, snug.low, snug.high), 0
        while True:
            best, _, relaxed = self.standing()
            self.meter.overhead(_CALL_WORK + _ENTRY_WORK * model.nnz)
            if relaxed is not None:
                kind = (1 - kind) * (best is not None)
                values = np.round(relaxed) if best is None else best
                fixed = self._kept(values, relaxed, kind)
                tree = new_tree(model, np.where(fixed, values, -np.inf), np.where(fixed, values, np.inf))
                plan = BranchAndCut(tree, goal, model.marked, self.meter, self._level, int(self.rng.integers(2**31)))
                with contextlib.suppress(Stuck):
                    finished = (yield from plan.begin()) == Event.CLOSED or (yield from plan.prove(_NODES))
                    self._shares[kind] = min(self._shares[kind] * (_PACE if finished else 1 / _PACE), 1)
            yield None

    def _level(self) -> float:
        return self.standing().level

    def _kept(self, values: Vector, relaxed: Vector, by_rows: int) -> Mask:
        marked, rng, A = self.model.marked, self.rng, self._pattern
        urge = (np.abs(values - relaxed) > _AGREES) + rng.random(len(values)) * (1 + (values != 0)) / 2
        if by_rows:
            reach, lengths = np.zeros(len(values)), np.diff(self.model.A.indptr) + 1.0
            reach[np.argmax(urge * marked)] = 1
            for _ in range(_SPREADS):
                reach += A.T.times(A.times(reach) / lengths)
            urge = (reach + TINY) * rng.lognormal(0, 0.5, len(values))
        order = np.flatnonzero(marked)[np.argsort(-urge[marked], kind="stable")]
        kept = marked.copy()
        kept[order[: 1 + int(self._shares[by_rows] * count(marked))]] = False
        return kept
