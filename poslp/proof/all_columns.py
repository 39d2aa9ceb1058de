"""The judge of a bound that must hold for every column that an oracle could return."""

from typing import NamedTuple

import numpy as np

from poslp.arrays import TINY, Mask, Vector
from poslp.matrix import Matrix
from poslp.parallel.work import Work
from poslp.problem import Problem
from poslp.proof.judge import Answer, Bound, Derived, Point
from poslp.proof.positive import PositiveJudge

# An oracle picks its best column in floating point, so one that it passes over may be better by its rounding.
_ORACLES_ROUNDING = 1e-11


class Offer(NamedTuple):
    """A point, a ray or multipliers, for the `kept` columns. Multipliers come with the oracle's reply to them."""

    vector: Vector
    kept: Problem
    reply: tuple[Matrix, Vector] | None = None  # columns and their costs


class ColumnJudge(Derived):
    """`problem` has the caller's first columns, which alone may have bounds."""

    base: PositiveJudge

    def __init__(self, problem: Problem, work: Work) -> None:
        super().__init__(PositiveJudge.of(problem, work))
        self.problem, self.work = problem, work
        self.packs = self.problem.kind == "packing"
        self._doubt = (self.problem.shape[0] + 8) * 2.0**-52  # twice the rounding of a column's size, and a little
        self._margin = _ORACLES_ROUNDING + 2 * self._doubt

    def point(self, offer: Offer) -> Point | None:
        point = PositiveJudge.of(offer.kept, self.work).point(offer.vector)
        return point and point._replace(columns=offer.kept)

    def bound(self, offer: Offer) -> Bound | None:
        """Scale the dual until the best column just pays its way, and then no column does more. None if no scale will.

        The best of all columns is in the oracle's reply, or among those that are kept.
        """
        dual, kept, reply = offer
        assert reply is not None
        matrix = (kept.P if self.packs else kept.C).charged_to(self.work)
        worst = max(self._ratio(dual, matrix, kept.c, np.isinf(kept.upper)), self._ratio(dual, *reply, True))
        if worst == 0:  # no column limits the scale
            return self.base.bound(dual)
        scaled = dual * worst if self.packs else dual / worst
        in_range = worst < np.inf and ((dual == 0) | ((scaled > TINY) & (scaled < np.inf))).all()
        bounds = [self.base.bound(scaled)] if in_range else []
        if np.isfinite(self.problem.upper).any() or self.problem.lower.any():
            # The multipliers pay for a column's bounds, so any scale on the safe side may do better, and 1 often does.
            bounds += [self.base.bound(dual)] if worst <= 1 else []
        return max(bounds, key=lambda each: self.way * each.value) if bounds else None

    def holds_for(self, bound: Bound, columns: Matrix, costs: Vector) -> bool:
        """Whether a bound is also one for these columns. It is, unless the oracle passed over one that was best."""
        return self._ratio(bound.dual, columns, costs, True) <= 1 + self._margin - self._doubt

    def _ratio(self, dual: Vector, columns: Matrix, costs: Vector, counted: Mask | bool) -> float:
        """Above the largest cost / size of a packing's columns, or size / cost of a cover's, by the margin."""
        sizes = columns.T.times(dual)  # TINY is more than these can lose to underflow
        if self.packs:
            ratios = (costs / np.maximum(sizes - TINY, 0))[counted & (costs > 0)]
        else:
            ratios = ((sizes + TINY) / costs)[counted & columns.meets(dual > 0)]
        return max(float(ratios.max()) * (1 + self._margin), TINY) if len(ratios) else 0.0

    def refutes(self, offer: Offer) -> bool:
        """More columns cannot mend a packing. For a cover, the oracle must have none that meets the rows in want."""
        dual, kept, reply = offer
        is_hopeless = self.packs or (reply is not None and not reply[0].meets(dual > 0).any())
        return is_hopeless and PositiveJudge.of(kept, self.work).refutes(dual)

    def is_ray(self, offer: Offer) -> bool:
        return PositiveJudge.of(offer.kept, self.work).is_ray(offer.vector)

    def infeasible(self, offer: Offer, point: Point | None) -> Answer:
        return PositiveJudge.of(offer.kept, self.work).infeasible(offer.vector, None)._replace(columns=offer.kept)

    def unbounded(self, offer: Offer, point: Point) -> Answer:
        """A packing that has any point has the one at its lower bounds."""
        origin = point._replace(x=offer.kept.lower.copy())
        return PositiveJudge.of(offer.kept, self.work).unbounded(offer.vector, origin)._replace(columns=offer.kept)
