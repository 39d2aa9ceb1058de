"""How ranks repair one side of an LP together. Each runs the serial moves, against limits that are set here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.matrix import Matrix

Move = Callable[[Vector, Vector, Vector, Vector | None], None]  # of x and A x, given a limit and a bound on x


class Side(NamedTuple):
    """A x against `limit`, for 0 ≤ x ≤ upper with objective weight·x. None stands for infinity."""

    A: Matrix
    limit: Vector  # with the rounding margin already in it
    weight: Vector
    upper: Vector | None = None
    price: Vector | None = None  # a constraint may be violated at this cost a unit
    dual: bool = False  # whether the ranks divide the constraints among them, rather than the variables


class Alone:
    """One process, which has every limit to itself."""

    def __init__(self, side: Side) -> None:
        self.side, self.A, self.ranks = side, side.A, side.A.work.vectors.ranks

    def capacity(self, load: Vector) -> Vector:
        """What this rank must shrink its load to."""
        return self.side.limit

    def need(self, x: Vector, activity: Vector, score: Vector | None) -> Vector:
        """What this rank must raise its activity to."""
        return self.side.limit

    def use_slack(self, move: Move, x: Vector, activity: Vector, sign: int) -> None:
        """Move x up (sign 1) or down (-1) as far as the constraints allow."""
        move(x, activity, self.side.limit, self.side.upper)

    def agree(self, x: Vector, sign: int) -> bool:
        """Give all ranks the least (sign 1) or the largest (-1) of their x. Returns whether that can change it."""
        return False


class Blocks(Alone):
    """A point: each rank has its own variables, and gets a part of every constraint."""

    def capacity(self, load: Vector) -> Vector:
        limit = self.side.limit
        return np.where(np.isinf(limit), np.inf, limit * self._fractions(load))

    def need(self, x: Vector, activity: Vector, score: Vector | None) -> Vector:
        """A deficit goes to the rank with the best variable for it, or without a `score` to all that are active.

        But it goes only to ranks whose bounds let them make it up.
        """
        A, ranks, upper = self.A, self.ranks, self.side.upper
        deficit = np.maximum(self.side.limit - ranks.sum(activity), 0)
        if not ranks.any(deficit.any()):
            return np.zeros(len(deficit))
        room = np.where(A.T.column_lengths() > 0, np.inf, 0) if upper is None else A.times(upper - x)
        able: Mask = room >= deficit
        claims = [activity * able, able.astype(float), np.minimum(room, deficit)]
        if score is not None:
            with np.errstate(divide="ignore"):
                best = np.where(able, A.row_peaks(np.where(x < self._top(), 1 / score, 0)), 0)
            claims.insert(0, ((best > 0) & (best == ranks.max(best))).astype(float))
        need, unclaimed = activity.copy(), deficit > 0
        for claim in claims:
            total = ranks.sum(claim)
            settled = np.flatnonzero(unclaimed & (total > 0))
            need[settled] += deficit[settled] * (claim[settled] / total[settled])
            unclaimed[settled] = False
            if not ranks.any(unclaimed.any()):
                break
        return need

    def use_slack(self, move: Move, x: Vector, activity: Vector, sign: int) -> None:
        """Each rank first tries as if all the slack were its own. It is then divided by what they took."""
        slack = sign * np.maximum(sign * (self.side.limit - self.ranks.sum(activity)), 0)
        tried = activity.copy()
        move(x.copy(), tried, activity + slack, self.side.upper)
        part = self._fractions(np.abs(tried - activity))
        move(x, activity, activity + np.where(np.isinf(slack), slack, slack * part), self.side.upper)

    def _top(self) -> Vector | float:
        return np.inf if self.side.upper is None else self.side.upper

    def _fractions(self, weight: Vector) -> Vector:
        total = self.ranks.sum(weight)
        return np.divide(weight, total, out=np.zeros(len(total)), where=total > 0)


class Copies(Alone):
    """A dual: each rank has every variable and its own constraints, and the safest value of each is kept."""

    def use_slack(self, move: Move, x: Vector, activity: Vector, sign: int) -> None:
        """No slack is spent on a rise that another rank would refuse."""
        A, limit, upper = self.A, self.side.limit, self.side.upper
        if sign > 0:
            with np.errstate(divide="ignore"):
                upper = x + 1 / self.ranks.max(A.column_extremes(1 / np.maximum(limit - activity, 0))[1])
        move(x, activity, limit, upper)

    def agree(self, x: Vector, sign: int) -> bool:
        safest = sign * self.ranks.min(np.where(self.A.column_lengths() > 0, sign * x, np.inf))
        np.copyto(x, safest, where=np.isfinite(safest))
        return True


def sharing(side: Side) -> Alone:
    return Alone(side) if side.A.work.vectors.is_serial else Copies(side) if side.dual else Blocks(side)
