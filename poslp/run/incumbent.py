"""The best point of an integer solve, in terms of the one model that the tree and the signed searches work on."""

import contextlib
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from poslp._core import inner
from poslp.arrays import Mask, Vector
from poslp.integer.around import Standing
from poslp.integer.completion import Completion
from poslp.model import Model
from poslp.model.give import Step, objective_step, widened
from poslp.model.of_problem import as_model
from poslp.model.scales import Scales
from poslp.problem import Problem
from poslp.proof.judge import Point
from poslp.proof.ledger import Ledger
from poslp.result import Layout
from poslp.run.pivots import OverBudget
from poslp.simplex._eliminate import Meter

_USED = 0.99  # of eps: the rest is for rounding
_EXACTLY = 1e-7  # the gap that counts as none
_CANCELLED_SHARE = 1e-4  # as in `relative_gap`
_PAST_A_STEP = 1e-6  # of a step, so that the judge rounds a bound up to the next one
_COMPLETING = 1e8  # work that the continuous variables may take, beside as much as all else has taken


class Incumbent:
    """A positive problem's `model` is made when it is first wanted. `improve` makes a point of that problem minimal."""

    def __init__(
        self, problem: Problem | Model, integer: Mask, ledger: Ledger, effort: Callable[[], float],
        improve: Callable[[Vector], Vector] = np.asarray,
    ) -> None:  # fmt: skip
        self.problem, self.integer, self.ledger, self._effort, self._improve = problem, integer, ledger, effort, improve
        self._known: tuple[Point | None, list[float]] = None, [math.inf] * 2  # a point, and its two levels
        self.standing = Standing(None, math.inf, None)
        self._meter = Meter(self._keep_budget)

    @cached_property
    def _posed(self) -> tuple[Model, Layout | None]:
        return as_model(self.problem, self.integer) if isinstance(self.problem, Problem) else (self.problem, None)

    @property
    def model(self) -> Model:
        return self._posed[0]

    @cached_property
    def _completion(self) -> Completion:
        return Completion(widened(self.model, give=False), self._meter)

    def _keep_budget(self, _: int) -> None:
        if self._meter.total > _COMPLETING + self._effort():
            raise OverBudget

    @property
    def point(self) -> Point | None:
        """If it is feasible."""
        return None if (point := self.ledger.point) is None or point.violation else point

    def x(self, point: Point) -> Vector:
        return np.append(point.x, point.value) if len(point.x) < len(self.model.cost) else point.x

    def publish(self, relaxed: Vector | None) -> None:
        """Between two epochs."""
        self.standing = Standing(None if self.point is None else self.x(self.point), self.level(), relaxed)

    def level(self, exactly: bool = False) -> float:
        """The model's minimum needs no better bound than this, without its constant: to meet eps, or the point."""
        if (point := self.point) is not self._known[0] and point is not None:
            self._known = point, self._levels_for(point)
        return self._known[1][exactly]

    @cached_property
    def _step(self) -> Step | None:
        return objective_step(self.model)

    def _levels_for(self, point: Point) -> list[float]:
        model, eps, step = self.model, self.ledger.eps, self._step
        value = model.goal * inner(model.cost, self.x(point))
        size = abs(value + model.goal * model.offset if model is self.problem else self.ledger.figures().objective)
        if model is self.problem and step is None:
            size = max(size, _CANCELLED_SHARE * (abs(model.offset) + Scales.of(model).cancelled(point.x)))
        rooms = [_USED * size * each / (1 + each) for each in (eps, min(eps, _EXACTLY))]
        if step is None:
            return [value - room for room in rooms]
        unit = float(step.size)
        past = _PAST_A_STEP * unit + 4 * step.error(value) + 4 * math.ulp(value)
        return [min(value - (room // unit + 1) * unit + past, value - room) for room in rooms]

    def offer(self, x: Vector) -> bool:
        """Returns whether the point is now the best, and feasible."""
        before, columns = self.point, self.problem.shape[1]
        if not self.integer.all():
            with contextlib.suppress(OverBudget):
                if (
                    completed := self._completion.of(np.append(x[:columns], [0] * (len(self.model.cost) - columns)))
                ) is not None:
                    self.ledger.offer_point(self._improve(completed[:columns]))
        if self.point is before:
            self.ledger.offer_point(self._improve(x[:columns]))
        return self.point is not before

    def offer_multipliers(self, y: Vector, are_farkas: bool) -> None:
        dual = y if (layout := self._posed[1]) is None else layout.laid_out(y)
        if are_farkas:
            self.ledger.offer_farkas(dual)
        else:
            self.ledger.offer_bound(dual)

    def offer_ray(self, ray: Vector) -> None:
        self.ledger.offer_ray(ray[: self.problem.shape[1]])

    def multipliers(self) -> Vector:
        """Those of the ledger's bound, for the model's rows."""
        dual, layout = self.ledger.bound.dual, self._posed[1]
        return dual if layout is None else layout.by_row(dual, len(self.model.low))
