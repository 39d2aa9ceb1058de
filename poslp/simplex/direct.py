"""The simplex method on a model as it is written. Its numbers may have any sign."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.model import Model
from poslp.simplex._eliminate import Meter
from poslp.simplex._scaling import scaled
from poslp.simplex._tableau import Stuck
from poslp.simplex.relaxation import MOST_ROUNDS, ROUNDING, TOLERANCES, Relaxation, shift_for

_INDEPENDENT = 1e-6  # the least pivot of a first basis that is read from a guess
_NO_COST = 1e-8  # a scaled reduced cost below this says nothing of where its variable belongs


class Guess(NamedTuple):
    """A point and multipliers for a model's minimum, which may be nearly optimal."""

    x: Vector
    y: Vector


class Basic(NamedTuple):
    """A basic solution of the model's minimum. With multipliers that are `farkas`, or a `ray`, there is no optimum."""

    x: Vector
    dual: Vector
    farkas: bool = False
    ray: Vector | None = None
    steps: int = 0


class Scaled:
    """A model's minimum as a `relaxation`, in which a variable counts in its `unit`, and a cost in `cost_unit`."""

    def __init__(self, model: Model, meter: Meter, widely: bool = False, cuts: int = 0) -> None:
        self.model, self.columns = model, len(model.cost)
        matrix, self.unit = scaled(Matrix.signed(model.A).stored, model.low, model.high, model.cost, widely, cuts)
        cost = model.cost * self.unit[: self.columns]
        powers = np.frexp(cost[cost != 0])[1]
        self.cost_unit = math.ldexp(0.5, int(powers.sum()) // len(powers)) if len(powers) else 1.0
        lower = np.concatenate([model.lower, model.low]) / self.unit
        upper = np.maximum(np.concatenate([model.upper, model.high]) / self.unit, lower)
        self.relaxation = Relaxation(
            matrix, lower, upper, cost * (model.goal / self.cost_unit), meter, is_steepest=True
        )

    def with_activities(self, x: Vector) -> Vector:
        """As the relaxation's variables."""
        return np.append(x, self.model.A @ x) / self.unit

    def start_near(self, guess: Guess) -> None:
        """A variable is held on a bound if that is nearer than its reduced cost is to 0. The others make a basis.

        The relaxation's two pushes then lead to a vertex.
        """
        model, lp, y = self.model, self.relaxation, guess.y
        lower, upper = np.append(model.lower, model.low) / self.unit, np.append(model.upper, model.high) / self.unit
        x = np.clip(self.with_activities(guess.x), lower, upper)
        d = np.append(model.goal * model.cost - y @ model.A, y) * self.unit / self.cost_unit
        bound = np.where(d > 0, lower, upper)
        held = (np.abs(x - bound) < np.abs(d)) & (np.abs(d) > _NO_COST)
        x[held], d[~held] = bound[held], 0
        wanted = ~held & ((lower < x) & (x < upper) | (np.arange(len(x)) >= lp.columns))
        lp.set_tolerances(_NO_COST, _NO_COST)
        lp.start_from(x, d, np.flatnonzero(wanted), _INDEPENDENT)

    def point(self) -> Vector:
        n = self.columns
        return np.minimum(np.maximum(self.relaxation.values()[:n] * self.unit[:n], self.model.lower), self.model.upper)

    def multipliers(self, y: Vector, dust: float) -> Vector:
        """In the model's units, without those below this part of the largest, or on a side that is not there."""
        size, model = np.abs(y), self.model
        kept = (size > dust * size.max(initial=0)) & np.isfinite(np.where(y > 0, model.low, model.high))
        return np.where(kept, y * self.cost_unit / self.unit[self.columns :], 0.0)

    def ray(self, ray: Vector, dust: float = ROUNDING) -> Vector:
        """In the model's units, without the entries below this part of the largest."""
        size = np.abs(ray := ray[: self.columns])
        return np.where(size > dust * size.max(), ray * self.unit[: self.columns], 0.0)

    def optimise(self, tolerance: float, dust: float = ROUNDING) -> Basic:
        """Raises `Stuck` if rounding keeps the rounds from their end."""
        lp, n, primal, dual = self.relaxation, self.columns, tolerance, tolerance
        for rounds in range(MOST_ROUNDS):
            lp.set_tolerances(primal, dual)
            before, shift = lp.steps, shift_for(tolerance, rounds)
            if (farkas := lp.restore_feasibility(shift)) is not None:
                return Basic(self.point(), self.multipliers(farkas, dust), farkas=True)
            if lp.steps > before:  # so that the values are worked out afresh
                lp.restore_feasibility(0)
            x, feasible = self.point(), lp.steps
            if (ray := lp.restore_optimality(shift)) is not None:
                return Basic(x, np.zeros(lp.rows), ray=self.ray(ray, dust))
            y = lp.reduced_costs()[n:]
            if lp.steps == feasible:
                return Basic(x, self.multipliers(y, dust))
            if rounds:
                primal = tolerance + ROUNDING * np.abs(lp.values()).max(initial=0)
                dual = tolerance + ROUNDING * np.abs(y).max(initial=0)
        raise Stuck


def vertices(model: Model, meter: Meter, start: Guess | None = None) -> Iterator[Basic]:
    """An optimal vertex, or a proof that there is none; and again, with more care, while more are wanted."""
    for guess, widely in [(start, False)] * (start is not None) + [(None, False), (None, True)]:
        lp = Scaled(model, meter, widely)
        try:
            if guess is None:
                lp.relaxation.start_from_rows()
            else:
                lp.start_near(guess)
                lp.relaxation.push_duals()
                lp.relaxation.push_primals()
            for tolerance in TOLERANCES:
                yield lp.optimise(tolerance)._replace(steps=lp.relaxation.steps)
                # Where a multiplier should be 0, an ill-conditioned basis leaves more than the usual dust.
                yield lp.optimise(tolerance, dust=TOLERANCES[1])._replace(steps=lp.relaxation.steps)
        except Stuck:
            continue
