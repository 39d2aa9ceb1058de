"""Depth-first branch and bound on a small model, by the dual simplex method. It finds points, and proves nothing."""

import math
from collections.abc import Iterator

import numpy as np

from poslp._core import Columns
from poslp.arrays import TINY, Indices, Vector
from poslp.integer.model import SearchModel
from poslp.integer.rounding import Guide
from poslp.matrix import _layout
from poslp.simplex._eliminate import Meter
from poslp.simplex.form import power_of_two
from poslp.simplex.relaxation import Relaxation

_TOLERANCE, _SHIFT = 1e-10, 1e-8  # for rows and costs that are scaled to about 1
_INDEPENDENT = 1e-6  # the least pivot of a first basis that is read from a guide
_INTEGRAL = 1e-7  # a value this near a whole number is taken to be it
_DECIDED = 1e-4  # the same for a sum of values
_NODE_WORK, _COLUMN_WORK = 30_000, 20  # the calls into NumPy at a node, and their passes, in entries read


class Tree:
    """`target` is the most that a point may cost to be of interest. A `guide` spares the first node most pivots."""

    def __init__(self, model: SearchModel, meter: Meter, target: float, guide: Guide | None = None) -> None:
        self.model, self.meter, self.target = model, meter, target
        A, (m, n) = model.A, model.A.shape
        scale = 1 / power_of_two(A.row_peaks(np.ones(n))) if A.nnz and not A.unit else np.ones(m)
        self._unit = float(power_of_two(np.array(np.abs(model.cost).sum() / (n + TINY))))
        self._partitioned = np.flatnonzero((model.low == 1) & (model.high == 1) & (A.unit and model.integer.all()))
        extra = int(model.per_lambda is not None)  # λ's column
        lower = np.concatenate([np.zeros(n), [model.constant] * extra, model.low * scale])
        upper = np.concatenate([model.most, [np.inf] * extra, model.high * scale])
        cost = np.append(model.cost / self._unit, [1.0] * extra)
        self.lp = lp = Relaxation(_with_slacks(model, scale), lower, upper, cost, meter)
        lp.set_tolerances(_TOLERANCE, _TOLERANCE)
        if guide is None or extra:
            lp.start_from_rows()
            return
        # As in a crossover: a variable is held on a bound if that is nearer than its reduced cost is to 0.
        x = np.append(guide.z, np.clip(A.times(guide.z) * scale, lower[n:], upper[n:]))
        d = np.append(guide.reduced, guide.y / scale) / self._unit
        bound = np.where(d > 0, lower, upper)
        held = (np.abs(x - bound) < np.abs(d)) & (np.abs(d) > _SHIFT)
        x[held], d[~held] = bound[held], 0
        wanted = ~held & ((lower < x) & (x < upper) | (np.arange(len(x)) >= n))
        lp.start_from(x, d, np.flatnonzero(wanted), _INDEPENDENT)
        lp.push_duals()
        lp.push_primals()
        if lp.restore_feasibility(_SHIFT) is None:
            lp.restore_optimality(_SHIFT)

    def nodes(self, rng: np.random.Generator, noise: float) -> Iterator[Vector | None]:
        """For each node, its point if that is whole and within the target; and else None."""
        model, n = self.model, len(self.model.cost)
        lower, upper = np.zeros(n), model.most.copy()
        waiting: list[tuple[Vector, Vector]] = []
        preference = np.where(model.integer, 1 + noise * rng.random(n), 0)
        while True:
            self.meter.overhead(_NODE_WORK + _COLUMN_WORK * n)
            room, x = self._room(), self.lp.values()[:n]
            fraction = (x - np.floor(x + _INTEGRAL)) * preference
            if room >= 0 and n and fraction[i := int(fraction.argmax())] > 2 * _INTEGRAL:
                # What would cost more than the room to move by one stays where it is, below this node.
                dear = model.integer & (np.abs(self.lp.reduced_costs()[:n]) * self._unit > room)
                np.copyto(lower, x, where=dear)
                np.copyto(upper, x, where=dear)
                other = lower.copy(), upper.copy()
                if (pair := self._split_pair(x, np.flatnonzero(fraction > 2 * _INTEGRAL))) is not None:
                    upper[pair == 1] = other[1][pair == 2] = 0
                else:
                    other[1][i], lower[i] = math.floor(x[i]), math.ceil(x[i])
                waiting.append(other)
                self.lp.tighten(lower, upper)
                yield None
                continue
            yield np.where(model.integer, np.round(x), np.clip(x, 0, model.most)) if room >= 0 else None
            if not waiting:
                return
            lower, upper = waiting.pop()
            self.lp.set_bounds(lower, upper)

    def _split_pair(self, x: Vector, fractional: Indices) -> Vector | None:
        """Ryan and Foster's branching: two rows that need exactly one column have the same one, or they have not.

        Returns in how many of two such rows each column is, if the LP is undecided on any pair.
        """
        if len(self._partitioned) < 2:
            return None
        A = self.model.A
        members = A.take(self._partitioned, fractional).to_scipy().toarray()
        together = (members * x[fractional]) @ members.T
        together[together > 1 - _DECIDED] = 0
        if together.max() < _DECIDED:
            return None
        pair = np.zeros(A.shape[0])
        pair[self._partitioned[list(np.unravel_index(together.argmax(), together.shape))]] = 1
        return A.T.times(pair)

    def _room(self) -> float:
        """Solve the node. Returns by how much its value is below the target, or −inf if it is infeasible."""
        if self.lp.restore_feasibility(_SHIFT) is not None:
            return -math.inf
        value = self.lp.objective() * self._unit
        value += self.model.constant * (self.model.per_lambda is None)
        return self.model.room(self.target, value)


def _with_slacks(model: SearchModel, scale: Vector) -> Columns:
    """The scaled matrix; then λ's column, if that is the goal; and then I."""
    A, m = model.A.columns, len(scale)
    if model.per_lambda is not None:
        A = _layout.stack(A, model.A.take(np.zeros(0, np.intp), None).columns, -model.per_lambda)
    value, slacks = A.value, np.arange(m, dtype=np.int32)
    if value is not None:
        if model.integer.all():  # one of a column can cover no more than the row needs, which tightens the LP
            value = np.minimum(value, np.where(model.high < np.inf, np.inf, model.low)[A.index])
        value = np.append(value * scale[A.index], np.ones(m))
    return Columns(m, np.append(A.start, A.start[-1] + 1 + slacks), np.append(A.index, slacks), value)
