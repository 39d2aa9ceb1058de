"""Fixes what the LP is surest of and solves the rest again, until that is small enough for a tree."""

import math
import os
from collections.abc import Callable, Generator

import numpy as np

from poslp.arrays import TINY, Indices, Vector
from poslp.exact._eliminate import Meter
from poslp.integer import _round
from poslp.integer.model import Model
from poslp.integer.relaxation import relaxation
from poslp.integer.rounding import Guide, lagrangian, rounded
from poslp.integer.tree import Tree

_TREE_ROWS = int(os.environ.get("TR", 100))  # tight rows, up to which a node of a tree takes about as long as the Python around it
_SURE = 0.97  # of a whole unit: what the LP has taken, but for its own inaccuracy
_SHARE = float(os.environ.get("FS", 0.1))  # of the fractional variables: those rounded up in one step
_FIRST_COLUMNS, _MORE_COLUMNS = 200, 3  # in a tree, beside three for each row; and their growth while it has no point
_MOST_COLUMNS = 2000
_NODES = int(os.environ.get("NODES", 60))
_STEP_WORK, _ENTRY_WORK = 300_000, 10  # of setting up a smaller model, in entries read

Points = Generator[Vector | None, None, bool]


class Dive:
    """Its generators yield a point of their model, or None whenever they can be paused.

    They return whether they have looked everywhere. `target()` is the most that a point may cost.
    """

    def __init__(self, meter: Meter, rng: np.random.Generator, target: Callable[[], float], noise: float, retries: int, nodes: int = _NODES) -> None:
        self.meter, self.rng, self.target, self.noise, self.retries, self.nodes = meter, rng, target, noise, retries, nodes
        self.has_found = False

    def through(self, model: Model, guide: Guide, is_solved: bool = True) -> Points:
        """The `guide` is for this very LP if it `is_solved`, and otherwise a start."""
        tight = np.count_nonzero(np.abs(guide.y) > 1e-6 * np.abs(guide.y).max(initial=0))
        small = len(model.low) <= _TREE_ROWS or (tight <= 1.5 * _TREE_ROWS and len(model.low) <= 10 * _TREE_ROWS)
        if not is_solved and (not small or len(model.cost) > 2 * self._first_columns(model)):
            solved = relaxation(self._aimed(model, guide), guide, self.meter, int(self.rng.integers(2**31)))
            yield None
            if solved is None or lagrangian(model, solved) > self.target() - 0.499 * model.step:
                return False
            guide, is_solved = solved, True
        if small:
            return (yield from self._trees(model, guide, is_solved))
        yield from self._fix_and_go_on(model, guide)
        return False

    def _aimed(self, model: Model, guide: Guide) -> Model:
        return model if model.per_lambda is None else model.at_least(model.value(guide.z))

    def _fix_and_go_on(self, model: Model, guide: Guide) -> Points:
        sure = np.where(model.whole, np.minimum(np.floor(guide.z + 1 - _SURE), model.most), 0)
        fraction = np.where(model.whole & (sure < model.most), guide.z - sure, 0)
        order = np.flatnonzero(fraction > 1 - _SURE)
        order = order[np.argsort(-fraction[order] * (1 + self.noise * self.rng.random(len(order))))]
        if not len(order) and not sure.any():
            yield rounded(model, guide)
            return False
        count = math.ceil(_SHARE * len(order) * fraction[order].mean()) if len(order) else 0
        while True:
            fixed, room = np.zeros(len(sure)), model.high_at(max(self.target(), model.constant)).copy()
            most = sure.copy()
            most[order[:count]] += 1
            first = np.append(np.flatnonzero(sure), order[:count])
            _round.push(model.A.columns, first, 1, fixed, most, model.whole.view(np.uint8), room)
            rest = model.above(fixed)
            free = rest.usable(self.target())
            part = rest.part(free, np.zeros(len(fixed)))
            self.meter.overhead(_STEP_WORK + _ENTRY_WORK * model.A.nnz)
            start = Guide((guide.z - fixed)[free].clip(0), guide.y[part.rows], guide.reduced[free])
            if fixed.any():
                yield from _placed(self.through(part, start, is_solved=False), fixed, free)
            if self.has_found or self.retries <= 0 or not len(order):
                return False
            self.retries -= 1
            if count <= 1:  # that one variable is then kept from rising
                most = model.most.copy()
                most[order[0]] = sure[order[0]]
                return (yield from self.through(model.below(most), guide, is_solved=False))
            count = 1

    def _first_columns(self, model: Model) -> int:
        return _FIRST_COLUMNS + 3 * len(model.low)

    def _trees(self, model: Model, guide: Guide, is_solved: bool) -> Points:
        """On the columns of least reduced cost, and on more of them for as long as the tree is searched to its end."""
        n, size = len(model.cost), self._first_columns(model)
        distance = np.where(guide.z % 1 > 0, 0, np.abs(guide.reduced)) * model.whole
        order, base = np.argsort(distance, kind="stable"), np.where(model.whole, np.round(guide.z), 0)
        while True:
            hopeful = np.count_nonzero(distance <= self.target() - lagrangian(model, guide)) if is_solved and model.whole.all() else n
            free = np.sort(order[: min(size if is_solved else n, hopeful)])
            part, fixed = model.part(free, base), base.copy()
            fixed[free] = 0
            self.meter.overhead(_STEP_WORK + _ENTRY_WORK * part.A.nnz)
            own = Guide(guide.z[free], guide.y[part.rows], guide.reduced[free]) if is_solved else None
            finished = yield from _placed(self._climb(Tree(part, self.meter, self.target(), own)), fixed, free)
            if not finished or len(free) >= hopeful:
                return finished
            size *= _MORE_COLUMNS
            if size > _MOST_COLUMNS and not self.has_found:
                return (yield from self._fix_and_go_on(model, guide))

    def _climb(self, tree: Tree) -> Points:
        left = self.nodes + len(tree.model.low) // 2
        for z in tree.nodes(self.rng, self.noise):
            self.has_found |= z is not None
            yield z
            tree.target, left = self.target(), left - 1
            if not left:
                return False
        return True


def _placed(points: Points, fixed: Vector, free: Indices) -> Points:
    """The points of a part, as points of the model that it was taken from."""
    while True:
        try:
            own = next(points)
        except StopIteration as end:
            return end.value
        z = None
        if own is not None:
            z = fixed.copy()
            z[free] += own
        yield z
