"""Fixes what the LP is surest of and solves the rest again, until that is small enough for a tree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector, count
from poslp.branch._node import Event
from poslp.branch.plan import BranchAndCut, Points
from poslp.branch.root import Goal
from poslp.integer import _round
from poslp.integer.model import SearchModel
from poslp.integer.rough_lp import solve_roughly
from poslp.integer.rounding import Guide, lagrangian, rounded
from poslp.matrix import Matrix
from poslp.model import canonical
from poslp.proof._tree import Tree
from poslp.simplex._eliminate import Meter
from poslp.simplex.direct import Guess
from poslp.simplex.partition import tight_rows

# Up to so many rows, a node of a tree takes about as long as the Python around it. Slack rows cost a tenth as much.
_TREE_ROWS, _TREE_TIGHT_ROWS, _TREE_ALL_ROWS = 100, 150, 1000
_SURE = 0.97  # of a whole unit: what the LP has taken, but for its own inaccuracy
_SHARE = 0.1  # of the fractional parts' sum: what is rounded up in one step
_FIRST_COLUMNS, _MORE_COLUMNS = 200, 3  # in a tree, beside three for each row; and their growth from tree to tree
_STEP_WORK, _ENTRY_WORK = 300_000, 10  # of setting up a smaller model, in entries read


@dataclass
class Dive:
    meter: Meter
    rng: np.random.Generator
    target: Callable[[], float]  # the most that a point may cost
    noise: float
    retries: int  # steps that may still be taken back, while no point has been found
    nodes: int  # for a tree, beside those of one descent
    has_found: bool = False

    def through(self, model: SearchModel, guide: Guide, is_solved: bool = False) -> Points:
        """The `guide` is for this very LP if it `is_solved`, and otherwise a start."""
        rows, tight = len(model.low), tight_rows(guide.y)
        is_small = rows <= _TREE_ROWS or (tight <= _TREE_TIGHT_ROWS and rows <= _TREE_ALL_ROWS)
        if not is_solved and (not is_small or len(model.cost) > 2 * _first_columns(model)):
            solved = yield from solve_roughly(model, guide, self.meter, int(self.rng.integers(2**31)))
            if solved is None or model.room(self.target(), lagrangian(model, solved)) < 0:
                return False
            guide, is_solved = solved, True
        return (yield from self._trees(model, guide, is_solved) if is_small else self._fix_and_go_on(model, guide))

    def _fix_and_go_on(self, model: SearchModel, guide: Guide) -> Points:
        sure = np.where(model.integer, np.minimum(np.floor(guide.z + 1 - _SURE), model.most), 0)
        fraction = np.where(model.integer & (sure < model.most), guide.z - sure, 0)
        order = np.flatnonzero(fraction > 1 - _SURE)
        order = order[np.argsort(-fraction[order] * (1 + self.noise * self.rng.random(len(order))))]
        if not len(order) and not sure.any():
            yield rounded(model, guide)
            return False
        for raised in dict.fromkeys([math.ceil(_SHARE * fraction[order].sum()), 1]):
            fixed, wanted = np.zeros(len(sure)), sure.copy()
            wanted[order[:raised]] += 1
            first, room = np.append(np.flatnonzero(sure), order[:raised]), model.high_at(self.target()).copy()
            _round.push(model.A.columns, first, 1, fixed, wanted, model.integer.view(np.uint8), room)
            self.meter.overhead(_STEP_WORK + _ENTRY_WORK * model.A.nnz)
            if fixed.any():
                rest = model.above(fixed)
                part = rest.part(free := rest.usable(self.target()))
                yield from lifted(self.through(part, guide.of(part, free, fixed)), fixed, free)
            if self.has_found or self.retries <= 0 or not len(order):
                return False
            self.retries -= 1
        most = model.most.copy()
        most[order[0]] = sure[order[0]]  # even this one alone could not rise
        yield from self.through(replace(model, most=most), guide)
        return False

    def _trees(self, model: SearchModel, guide: Guide, is_solved: bool) -> Points:
        """On the columns of least reduced cost, and on more of them for as long as the tree is searched to its end."""
        size = _first_columns(model) if is_solved else len(model.cost)
        distance = np.where(guide.z % 1 > 0, 0, np.abs(guide.reduced)) * model.integer
        order, base = np.argsort(distance, kind="stable"), np.where(model.integer, np.round(guide.z), 0)
        while True:
            hopeful = count(distance <= self.target() - lagrangian(model, guide)) if is_solved else len(order)
            free = np.sort(order[: min(size, hopeful)])
            part, fixed = model.part(free, base), base.copy()
            fixed[free] = 0
            self.meter.overhead(_STEP_WORK + _ENTRY_WORK * part.A.nnz)
            finished = yield from lifted(self._explore(part, guide.of(part, free) if is_solved else None), fixed, free)
            if not finished or len(free) >= hopeful:
                return finished
            size *= _MORE_COLUMNS

    def _explore(self, part: SearchModel, guide: Guide | None) -> Points:
        """Its tree proves nothing about the whole model, and is thrown away."""
        A, high, n = part.A.rows, part.high, len(part.cost)
        cost, lower, upper, integer, constant = part.cost, np.zeros(n), part.most, part.integer, part.constant
        if part.per_lambda is not None:  # λ is one more variable
            A, guide, constant = (
                Matrix.signed(canonical(sparse.hstack([part.A.to_scipy(), -part.per_lambda[:, None]]))).stored,
                None,
                0.0,
            )
            most = part.value(part.most)
            cost, lower, upper = np.append(cost, 1), np.append(lower, part.constant), np.append(upper, most)
            integer = np.append(integer, False)
        tree = Tree(A, part.low, high, cost, lower, upper, integer, np.zeros(len(cost)), 0.0)
        goal, seed = Goal(cost, part.low, high), int(self.rng.integers(2**31))
        plan = BranchAndCut(tree, goal, integer, self.meter, lambda: part.room(self.target(), constant), seed)
        if (yield from plan.begin(guide and Guess(guide.z, guide.y))) == Event.CLOSED:
            return True
        points = plan.dive(self.nodes, self.noise)
        while True:
            try:
                z = next(points)
            except StopIteration as end:
                return end.value
            self.has_found |= z is not None
            yield None if z is None else z[:n]


def _first_columns(model: SearchModel) -> int:
    return _FIRST_COLUMNS + 3 * len(model.low)


def lifted(points: Points, fixed: Vector, free: Indices) -> Points:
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
