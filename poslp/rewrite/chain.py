"""The lists of rewrites, and the way between a model and the positive problem that they make of it."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.model.give import widened
from poslp.result import Result
from poslp.rewrite import flips
from poslp.rewrite.bounds import DropIdle, EnoughAbove, EnoughBelow, ImpliedBounds, OnlyHurts, RowsAsBounds
from poslp.rewrite.endings import Plain, Ratio
from poslp.rewrite.equalities import LevelCosts, LevelRows, Substitute, SubstituteTotals, homes
from poslp.rewrite.general import Rewritten as Rewritten  # which released pickles look for here
from poslp.rewrite.refusal import Refusal, explained
from poslp.rewrite.step import Rewrite, each_entry, entries, signs
from poslp.rewrite.translation import Translation

Route = tuple[type[Rewrite], ...]
_TIDY: Route = (RowsAsBounds, DropIdle)  # all that a positive model needs
_SIMPLIFY: Route = (*_TIDY, OnlyHurts)
# Each list is repeated while it changes the LP, and the first that leads to a positive problem is taken.
ROUTES: tuple[Route, ...] = (
    (*_SIMPLIFY, Substitute),
    (*_SIMPLIFY, SubstituteTotals),
    _SIMPLIFY,
    (*_SIMPLIFY, Substitute, LevelRows),
    (*_SIMPLIFY, LevelRows),
    (*_SIMPLIFY, Substitute, ImpliedBounds),  # these may show a row of both signs to be idle, as in |load| ≤ t
)
_DERIVE: Route = (ImpliedBounds, EnoughAbove, EnoughBelow)
_MOST_ROUNDS = 30  # of a list. It keeps the work linear, and is far more than models nest their definitions


def as_it_stands(model: Model) -> Translation | None:
    """If the model is positive with no rewrite. The model is `checked`, and remembers the answer."""
    if "translation" not in model.derived:
        try:
            model.derived["translation"] = Translation(copy.copy(model))
        except Refusal:
            model.derived["translation"] = None
    return model.derived["translation"]


def rewritten(model: Model, integer: Mask | None = None, keep_limits: Callable[[], None] = lambda: None) -> Chain:
    """The rewrites, such that these variables are whole if they are in the positive problem. The model remembers them.

    `keep_limits` is called between rewrites, and may raise.
    """
    chain = model.derived.get("chain")
    if chain is None or not np.array_equal(chain.lp.integer, integer):  # type: ignore[arg-type]
        lp = replace(model, integer=integer, rows_as_bounds=False)
        routes = ROUTES if as_it_stands(model) is None else (_TIDY,)
        chain = model.derived["chain"] = Chain(lp if integer is None else widened(lp, give=False), routes, keep_limits)
    return chain


class Chain:
    """`lp` is the user's model, `minimum` the same with a maximum negated, and `problem` what comes of it.

    The variables of all three have the same places.
    """

    def __init__(self, lp: Model, routes: tuple[Route, ...], keep_limits: Callable[[], None]) -> None:
        self._keep_limits = keep_limits
        self.lp, self.goal, self.minimum = lp, lp.goal, lp.as_minimum()
        self._steps: list[Rewrite] = []
        self._tried: dict[tuple[type[Rewrite], Model], Rewrite] = {}  # the routes share their beginnings
        self._refused: dict[Model, Refusal] = {}
        for route in routes:
            try:
                with np.errstate(all="ignore"):
                    self._ending = self._follow(route)
                break
            except Refusal as refusal:
                self._refused.setdefault(self._simplified, refusal.with_traceback(None))
        else:
            raise explained(lp, list(self._refused.values()))
        del self._tried, self._refused, self._keep_limits
        assert self._ending.problem is not None
        self.problem = self._ending.problem

    def _take(self, step: Rewrite) -> Model:
        self._keep_limits()
        if step.after is not step.before:
            self._steps.append(step)
        return step.after

    def _repeat(self, kinds: Route, lp: Model, done: Callable[[Model], bool]) -> Model:
        idle = 0
        for kind in kinds * _MOST_ROUNDS:
            if idle == len(kinds) or (not idle and done(lp)):
                break
            step = self._tried[kind, lp] = self._tried.get((kind, lp)) or kind(lp)
            before, lp = lp, self._take(step)
            idle = idle + 1 if lp is before else 0
        return lp

    def _follow(self, route: Route) -> Plain | Ratio:
        self._steps, lp = [], self.minimum
        self._simplified = given = self._repeat(route, lp, lambda _: False)
        if given in self._refused:
            raise self._refused[given]
        if (ratio := Ratio(given)).problem is not None:
            return ratio
        lp, flip = given, np.zeros(len(given.cost), bool)
        if np.min(signs(lp.A), axis=0).any() or not flips.suffices(lp, flip):
            colours = flips.colour(given)
            lp = self._repeat(_DERIVE, given, lambda now: flips.suffices(now, flips.choose(now, given, *colours)))
            flip = flips.choose(lp, given, *colours)
        self._steps.append(flips.Settle(given, flip | (given.lower < 0)))
        lp = self._take(flips.Flip(lp, given, flip))
        levelled = self._take(LevelCosts(lp))
        if (levelled.cost < 0).any() and (levelled.cost > 0).any():
            raise Refusal(self._opposed_costs(lp))
        return Plain(levelled)

    def _opposed_costs(self, lp: Model) -> str:
        homeless = np.where(homes(lp)[0] < 0, lp.cost, 0)
        pair = int(homeless.argmax()), int(homeless.argmin())
        one, other = (f"{self.lp.cost[i]:g} for {lp.column_names[i]}" for i in pair)
        # A row that had one sign as it was written would give its variables a home, if it were an equality.
        A, is_plain = self.lp.A, (np.min(signs(self.lp.A), axis=0) == 0) & (np.diff(lp.A.indptr) > 1)
        rows = entries(A, np.isin(A.indices, pair) & each_entry(A, is_plain))[0]
        advice = (
            f". If {lp.describe_row(int(rows[0]))} and its like are sure to be met exactly, write them as equalities"
            if len(rows)
            else ""
        )
        return (
            f"the objective has costs of both signs once the rows are positive, which takes measuring some variables "
            f"down from their upper bounds: then {one} and {other} pull opposite ways{advice}"
        )

    @property
    def note(self) -> str:
        """For the log."""
        done = [note for note in (*(step.note for step in self._steps), self._ending.note) if note]
        return f"rewritten: {'; '.join(done) or 'idle parts dropped'}"

    def undo_point(self, x: Vector) -> Vector:
        x = self._ending.undo_point(x)
        for step in reversed(self._steps):
            x = step.undo_point(x)
        return np.clip(x, self.lp.lower, self.lp.upper) + 0.0

    def undo_ray(self, ray: Vector) -> Vector:
        for step in reversed(self._steps):
            ray = step.undo_ray(ray)
        return ray + 0.0

    def undo_dual(self, dual: Vector, weight: float = 1.0) -> Vector:
        """The multipliers for `minimum`. A weight of 0 is for a proof of infeasibility."""
        dual = self._ending.undo_dual(dual, weight)
        for step in reversed(self._steps):
            dual = step.undo_dual(dual, weight)
        return np.where(np.isinf(np.where(dual > 0, self.lp.low, self.lp.high)), 0, dual)

    def redo(self, start: Result) -> Result:
        """A start for `problem`. Variables that have been appended begin as near to 0 as they can."""
        x = np.zeros(len(self.lp.cost))
        x[: len(start.x)] = start.x
        x, dual = self._redone(x, self.goal * np.asarray(start.dual, np.float64))
        return replace(start, x=x, dual=dual)

    def redo_point(self, x: Vector) -> Vector:
        return self._redone(x, np.zeros(len(self.lp.low)))[0]

    def _redone(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        x = np.clip(x, self.lp.lower, self.lp.upper)
        steps: list[Any] = [*self._steps, self._ending]
        for step in steps:
            x, dual = step.redo(x, dual)
        return np.clip(x, self.problem.lower, self.problem.upper), dual
