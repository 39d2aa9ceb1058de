"""Depth-first branch and bound on a small model, by the dual simplex method. It finds points, and proves nothing."""

import math
from collections.abc import Iterator

import numpy as np

from poslp._core import Columns, inner
from poslp.arrays import TINY, Vector
from poslp.exact._eliminate import Meter
from poslp.exact._simplex import Simplex
from poslp.exact.form import power_of_two
from poslp.integer.model import Model
from poslp.integer.rounding import Guide
from poslp.matrix import _layout

_TOLERANCE, _SHIFT = 1e-10, 1e-8  # for rows and costs that are scaled to about 1
_WHOLE = 1e-7
_MOST_STEPS = 50
_NODE_WORK, _COLUMN_WORK = 30_000, 20  # the calls into NumPy at a node, and their passes, in entries read


class Tree:
    """`target` is the most that a point may cost to be of interest."""

    def __init__(self, model: Model, meter: Meter, target: float, guide: Guide | None = None) -> None:
        self.model, self.meter, self.target = model, meter, target
        A, has_lambda = model.A, model.per_lambda is not None
        (m, n), self._n = A.shape, A.shape[1]
        scale = 1 / power_of_two(A.row_peaks(np.ones(n))) if A.nnz and not A.unit else np.ones(m)
        extra = None if model.per_lambda is None else -model.per_lambda
        stacked = A.columns if extra is None else _layout.stack(A.columns, A.take(np.zeros(0, np.intp), None).columns, extra)
        value = stacked.value
        if value is not None:
            if model.whole.all():  # one of a column can cover no more than the row needs, which tightens the LP
                value = np.minimum(value, np.where(model.high < np.inf, np.inf, model.low)[stacked.index])
            value = np.append(value * scale[stacked.index], np.ones(m))
        slacks = np.arange(m, dtype=np.int32)
        matrix = Columns(m, np.append(stacked.start, stacked.nnz + 1 + slacks.astype(np.int64)), np.append(stacked.index, slacks), value)
        self._unit = float(power_of_two(np.array(np.abs(model.cost).sum() / (n + TINY))))
        self.vectors = np.zeros((5, n + has_lambda + m))
        lower, upper, cost, x, d = self.vectors
        upper[:n], cost[:n] = model.most, model.cost / self._unit
        lower[n + has_lambda :], upper[n + has_lambda :] = -model.high * scale, -model.low * scale
        if has_lambda:
            lower[n], upper[n], cost[n], x[n] = model.constant, np.inf, 1, model.constant
        d[:], x[:n] = cost, np.where(model.cost < 0, model.most, 0)
        self.simplex = simplex = Simplex(matrix, self.vectors, meter)
        simplex.primal_tolerance = simplex.dual_tolerance = _TOLERANCE
        self._most_steps = _MOST_STEPS * (n + m + 1)
        if guide is None or has_lambda:
            simplex.choose_basis(n + has_lambda + np.arange(m))
            return
        x[:n], x[n:] = guide.z, np.clip(-A.times(guide.z) * scale, lower[n:], upper[n:])
        d[:n], d[n:] = guide.reduced / self._unit, -guide.y / scale / self._unit
        bound = np.where(d > 0, lower, upper)
        held = (np.abs(x - bound) < np.abs(d)) & (np.abs(d) > _SHIFT)
        x[held], d[~held] = bound[held], 0
        simplex.choose_basis(np.flatnonzero(~held & ((lower < x) & (x < upper) | (np.arange(len(x)) >= n))), 1e-6)
        simplex.push_duals()
        simplex.push_primals()
        if isinstance(simplex.dual(_SHIFT, self._most_steps), int):
            simplex.primal(_SHIFT, self._most_steps)

    def nodes(self, rng: np.random.Generator, noise: float) -> Iterator[Vector | None]:
        """For each node, its point if that is whole and within the target; and else None."""
        model, n = self.model, self._n
        lower, upper, _, x, d = self.vectors[:, :n]
        waiting: list[tuple[Vector, Vector]] = []
        preference = np.where(model.whole, 1 + noise * rng.random(n), 0)
        while True:
            self.meter.overhead(_NODE_WORK + _COLUMN_WORK * n)
            room = self._room()
            fraction = (x - np.floor(x + _WHOLE)) * preference
            if room >= 0 and n and fraction[i := int(fraction.argmax())] > 2 * _WHOLE:
                # What would cost more than the room to move by one stays where it is, below this node.
                dear = model.whole & (np.abs(d) * self._unit > room)
                np.copyto(lower, x, where=dear)
                np.copyto(upper, x, where=dear)
                other = lower.copy(), upper.copy()
                other[1][i], lower[i] = math.floor(x[i]), math.ceil(x[i])
                waiting.append(other)
                yield None
                continue
            yield np.where(model.whole, np.round(x), np.clip(x, 0, model.most)) if room >= 0 else None
            if not waiting:
                return
            lower[:], upper[:] = waiting.pop()
            np.copyto(x, np.where(d < 0, upper, lower), where=~self.simplex.basic()[:n])

    def _room(self) -> float:
        """Solve the node. Returns by how much its value is below the target, or −inf if it is infeasible."""
        if not isinstance(self.simplex.dual(_SHIFT, self._most_steps), int):
            return -math.inf
        value = inner(self.vectors[2], self.vectors[3]) * self._unit
        value += self.model.constant * (self.model.per_lambda is None)
        return self.target - 0.499 * self.model.step - value
