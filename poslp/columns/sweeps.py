"""Solves a flow problem over the paths at hand, by sweeps on an augmented Lagrangian. See docs/flows.md."""

import math
from functools import partial

import numpy as np

from poslp._core import inner, side_by_side
from poslp.arrays import TINY, Vector
from poslp.columns import _balance
from poslp.columns.master import Terms
from poslp.columns.pool import Pool

# The penalties.
_FIRST_LEVEL, _LEAST_LEVEL, _MOST_LEVEL = 4.0, 0.1, 1e3  # beyond the last two, one side of the gap hardly moves
_MEMORY = 0.3  # the part of an arc's penalty that follows its own price; the rest keeps a free arc's from vanishing
_ROW_BIAS = 2.0  # the arcs' part of the gap may be this many times the paths', which a sweep sees before it mends it
_MOST_LAG, _GAIN = 4.0, 0.1  # one odd sweep must not throw the level
_REWEIGH = 3  # sweeps between new penalties, which cost as much as a sweep over few paths

# The multipliers' step. A full one rings, since a sweep does not minimise exactly.
_DUAL_STEP, _LEAST_DUAL_STEP = 0.8, 0.05
_CALMING, _RECOVERY = 0.6, 1.1  # its factor after a round in which the gap did not fall, and after any other

# A round's sweeps read about as much as its shortest paths do, within these limits.
_LEAST_SWEEPS, _MOST_SWEEPS = 10, 300


class Sweeps:
    """Keeps the multipliers `y` and the level from round to round. The flows are the pool's."""

    def __init__(self, pool: Pool, in_full: bool, terms: Terms) -> None:
        self.pool, self.in_full, self.terms = pool, in_full, terms
        capacity = pool.network.capacity
        self.limited = (capacity > 0) & (capacity < np.inf)  # other arcs have no price, and 0 in the next two
        self.capacity, self.inverse = np.where(self.limited, capacity, 0), np.where(self.limited, 1 / capacity, 0)
        self.y, self.prices = np.zeros(pool.arcs), np.zeros(pool.arcs)
        self.factor = 1.0  # λ, which for throughput stays 1
        self.level, self.dual_step = _FIRST_LEVEL, _DUAL_STEP
        self.random = np.random.default_rng(terms.seed)

    def begin(self, prices: Vector, value: float) -> None:
        """`value` is a guess at the optimum."""
        self.y, self.prices, self.factor = prices.copy(), prices.copy(), value if self.in_full else 1.0

    def run(self, tolerance: float, value: float, entries: int) -> None:
        """Until the gap is within the tolerance, or about so many entries are read. `value` is the best objective."""
        pool = self.pool
        unrouted = None if self.in_full else np.maximum(pool.network.amount - pool.routed(pool.x), 0)
        balancers, read = pool.balancers(unrouted, int(self.random.integers(2**63)))
        count = min(_MOST_SWEEPS, max(_LEAST_SWEEPS, entries // (read + pool.arcs))) if read else 1
        state, self.prices = np.zeros((pool.arcs, 2)), self.prices.copy()  # each arc's pressure and penalty
        self._reweigh(state, pool.load() - self.factor * self.capacity, value)
        self._settle(state, 0.0)
        gaps: list[float] = []
        for sweep in range(1, count + 1):
            paths_part = max(_sweep(balancers, state), 0)
            arcs_part, objective = self._settle(state, self.dual_step)
            self.terms.work.count(read + pool.arcs)
            gaps.append(arcs_part + paths_part)
            if not gaps[-1] > tolerance * objective:
                break
            if paths_part > 0:  # a higher level brings the arcs to their limits, and a lower one frees the paths
                lag = min(_MOST_LAG, max(1 / _MOST_LAG, arcs_part / (_ROW_BIAS * paths_part)))
                self.level = min(_MOST_LEVEL, max(_LEAST_LEVEL, self.level * lag**_GAIN))
            if sweep % _REWEIGH == 0:
                self._reweigh(state, np.where(self.limited, (state[:, 0] - self.y) / state[:, 1], 0), value)
            self.terms.pause()
        third = len(gaps) // 3
        ringing = len(gaps) == count > 1 and not sum(gaps[-third:]) < sum(gaps[:third])
        self.dual_step = min(_DUAL_STEP, max(_LEAST_DUAL_STEP, self.dual_step * (_CALMING if ringing else _RECOVERY)))

    def _settle(self, state: Vector, dual_step: float) -> tuple[float, float]:
        """Returns the arcs' part of the gap, and the objective."""
        self.factor, peak, overload, paid, worth = _balance.settle(
            state, self.y, self.prices, self.capacity, self.factor, self.in_full, dual_step
        )
        return (peak - paid, peak) if self.in_full else (abs(overload + worth - paid), float(self.pool.x.sum()))

    def _reweigh(self, state: Vector, over: Vector, value: float) -> None:
        """An arc that is `over` by its whole limit gets `level` times a blend of the usual price and its own."""
        weight = self.y * self.capacity
        priced = weight > 0
        usual = math.exp(inner(weight[priced], np.log(self.y[priced])) / weight.sum()) if priced.any() else 1.0
        blend = (1 - _MEMORY) * usual + _MEMORY * self.y
        # No price need be above 1 for throughput, and a penalty that followed one there could run away with it.
        scaled = blend / (value + TINY) if self.in_full else np.minimum(blend, 1)
        state[:, 1] = self.level * scaled * self.inverse
        state[:, 0] = self.y + state[:, 1] * over


def _sweep(balancers: list[_balance.Balancer], state: Vector) -> float:
    """Each shard sweeps its own copy of the arcs, at penalties so much higher that together they cannot overshoot."""
    if (shards := len(balancers)) == 1:
        return balancers[0].sweep(state)
    copies = [state * [1, shards] for _ in balancers]
    parts = side_by_side([partial(balancer.sweep, copy) for balancer, copy in zip(balancers, copies, strict=True)])
    state[:, 0] = sum(copy[:, 0] for copy in copies) / shards
    return sum(parts)
