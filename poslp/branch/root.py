"""The LP over what the judge's root has left open. It is laid out afresh whenever cuts come or variables go."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from poslp._core import inner
from poslp.arrays import Indices, Mask, Vector
from poslp.branch._cliques import Cliques
from poslp.branch._cuts import Separator
from poslp.branch._node import NodeLp, open_part
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.proof._tree import Tree
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck
from poslp.simplex.direct import Guess, Scaled

_SET_UP_WORK, _ENTRY_WORK = 150_000, 25  # in entries read: the calls into NumPy, and the passes of the layout
_ROUND_WORK, _ROUND_WORK_AN_ENTRY = (
    200_000,
    100,
)  # that each kind of cut may take in a round: about as much as the pivots
_CUTS_A_ROUND, _LONGEST_CUT = 100, 500  # the least of these limits, which grow with the LP
NO_CUTS = np.zeros(0, np.intp)


class Goal(NamedTuple):
    """What the LP minimises, and the sides of the model's rows: without their give, which a search would use up."""

    cost: Vector
    low: Vector
    high: Vector


class Basis(NamedTuple):
    x: Vector
    is_basic: Mask  # the judge's variables, and then its rows


class RootLp:
    def __init__(
        self, tree: Tree, goal: Goal, meter: Meter, start: Basis | Guess | None, seed: int, cuts: Indices = NO_CUTS
    ) -> None:
        """`cuts` are those of the judge's rows that it takes beside the model's."""
        self.tree, wanted = tree, (np.arange(tree.rows) < tree.model_rows).view(np.uint8)
        wanted[cuts], self.began = True, meter.total
        self.variables, self.rows, matrix, low, high = open_part(tree, goal.low, goal.high, wanted)
        (lower, upper), free, n, m = tree.box(), self.variables, len(self.variables), len(self.rows)
        self.cuts = self.rows[self.rows >= tree.model_rows]
        self.model = Model(
            goal.cost[free], sparse.csr_array(matrix, (m, n)), low, high, lower[free], upper[free], (), ()
        )
        self.scaled = scaled = Scaled(self.model, meter, cuts=len(self.cuts))
        meter.overhead(_SET_UP_WORK + _ENTRY_WORK * (self.model.nnz + n + m))
        if isinstance(start, Basis):
            is_basic = np.append(start.is_basic, np.ones(tree.columns + tree.rows - len(start.is_basic), bool))
            basis = np.flatnonzero(is_basic[np.append(free, tree.columns + self.rows)])
            scaled.relaxation.start_from(scaled.with_activities(start.x[free]), np.zeros(n + m), basis)
        elif start is not None:
            scaled.start_near(Guess(start.x[free], start.y[self.rows]))
        else:
            scaled.relaxation.start_from_rows()
        lower[free] = 0
        parts = scaled.unit, scaled.cost_unit, inner(goal.cost, lower), bool(goal.cost.any())
        self.node = NodeLp(tree, scaled.relaxation.kernel, free, self.rows, *parts, seed)

    def push(self, meter: Meter, work: int) -> Iterator[None]:
        """From a guess to a vertex, with a pause after each so much work."""
        lp = self.scaled.relaxation
        with contextlib.suppress(Stuck):  # any basis will do
            for push in (lp.push_duals, lp.push_primals):
                while push(meter.total + work):
                    yield None

    def basis(self) -> Basis:
        """A row that the LP lacks counts as basic."""
        tree = self.tree
        is_basic = np.arange(tree.columns + tree.rows) >= tree.columns
        is_basic[np.append(self.variables, tree.columns + self.rows)] = self.scaled.relaxation.basic()
        return Basis(self.node.point(), is_basic)

    def open_share(self) -> float:
        """Of its variables, at the judge's root."""
        lower, upper = self.tree.box()
        return np.count_nonzero(lower < upper) / max(len(self.variables), 1)

    def size(self) -> float:
        """About the work of a pivot."""
        return self.model.nnz + 10 * sum(self.model.shape) + 500

    def one_step_off(self) -> Vector:
        """The bound if each variable in turn moved by 1, going by its reduced cost."""
        reduced = (self.scaled.relaxation.reduced_costs() / self.scaled.unit)[: len(self.variables)]
        return self.node.objective + np.abs(reduced) * self.scaled.cost_unit

    def separate(self) -> tuple[Indices, int]:
        """One round of cuts, at this optimum. Returns the judge's rows for them, and how many are cliques."""
        tree, rows = self.tree, Matrix.signed(self.model.A).stored
        (m, n), work = self.model.shape, _ROUND_WORK + _ROUND_WORK_AN_ENTRY * self.model.nnz
        most, longest = max(_CUTS_A_ROUND, m // 4), _LONGEST_CUT + n // 10
        cliques, first = Cliques(self.node, rows).run(most, work), tree.rows
        Separator(self.node, rows, len(self.rows) - len(self.cuts), longest).run(most, work)
        return np.array([*cliques, *range(first, tree.rows)], np.intp), len(cliques)

    def ray(self) -> Vector:
        """After the LP has been found unbounded."""
        ray = np.zeros(self.tree.columns)
        ray[self.variables] = self.scaled.ray(self.scaled.relaxation.last_ray())
        return ray
