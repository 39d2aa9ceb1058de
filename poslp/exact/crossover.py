"""Takes a start to an optimal vertex, by pivots on the rows and columns that matter: the working set."""

import os
import time
from collections.abc import Iterator

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Indices, Vector
from poslp.exact._eliminate import Meter
from poslp.exact._simplex import Simplex
from poslp.exact._tableau import Stuck
from poslp.exact.form import Form, power_of_two
from poslp.presolve.lp import LP, Candidate

E = lambda k, v: float(os.environ.get(k, v))
_SPARE_COLUMNS, _SPARE_ROWS = E("SC", 2), E("SR", 0.5)
_FEWEST = 100
_NEARLY_ALL = 0.7
_INDEPENDENT = E("IND", 1e-6)
_PUSH_TOLERANCE = E("PT", 1e-7)
_TOLERANCES = (1e-9, 1e-11, 1e-13)
_FIRST_SHIFT = E("FS", 1e-6)
_ROUNDING = 1e-14
_MOST_ROUNDS = 30
_MOST_STEPS = 50
T0 = [0.0]


def say(meter, *words):
    if os.environ.get("V"):
        print(f"   {time.process_time() - T0[0]:.3f} work {meter.total / 1e9:.3f}", *words, flush=True)


class Crossover:
    def __init__(self, lp: LP, start: Candidate | None, meter: Meter) -> None:
        T0[0] = time.process_time()
        self.form = form = Form(lp, start)
        self.meter, self.width = meter, form.width
        self.x, self.d = np.zeros(len(form.cost)), form.cost.copy()
        self.basic = np.arange(len(self.x)) >= self.width
        self.working = np.ones(len(self.x), bool)
        self.cost_unit = 1.0
        self.steps = 0
        if start is None:
            self._load(np.flatnonzero(self.basic))
        else:
            self._push(*form.from_candidate(start))

    def _push(self, x: Vector, y: Vector) -> None:
        form, width = self.form, self.width
        x = np.clip(x, 0, form.upper[:width])
        self.x = v = np.clip(np.concatenate([x, form.activity(x)]), form.lower, form.upper)
        self.d = d = np.concatenate([form.cost[:width] - form.earned(y), y])
        self._rescale_costs(v, d)
        # A variable belongs on the bound that its reduced cost points to, if it is nearer that than d is to 0.
        bound = np.where(d > 0, form.lower, form.upper)
        room = np.minimum(v - form.lower, form.upper - v)
        scale = np.full(len(v), 1.0)
        scale[:width] = x.sum() / (np.count_nonzero(x) + TINY) + TINY
        worth = np.abs(y).sum() / (np.count_nonzero(np.abs(y) > 1e-6 * np.abs(y).max(initial=0)) + TINY) + TINY
        pull = np.abs(d)
        pull[width:] /= worth
        held = np.abs(v - bound) / scale < pull
        held[width:] &= pull[width:] > 1e-8
        v[held] = bound[held]
        d[~held & (form.lower < form.upper)] = 0
        inside = ~held & (room > 0)
        inside[width:] = ~held[width:] & (form.lower < form.upper)[width:]
        tight = np.count_nonzero(~inside[width:])
        self.working = inside.copy()
        self.working[width:] = ~inside[width:]
        self.working[width - form.has_lambda : width] = True
        self._widen(slice(width), np.abs(d), _SPARE_COLUMNS * tight)
        self._widen(slice(width, None), room, _SPARE_ROWS * tight)
        wanted = np.flatnonzero(inside & self.working)
        say(
            self.meter,
            "inside",
            inside[:width].sum(),
            "tight",
            tight,
            "working",
            self.working[:width].sum(),
            self.working[width:].sum(),
        )
        self._load(wanted[np.argsort(-room[wanted], kind="stable")], _INDEPENDENT)
        say(self.meter, "crash")
        self.simplex.primal_tolerance = self.simplex.dual_tolerance = _PUSH_TOLERANCE
        steps = self.simplex.push_duals()
        say(self.meter, "dual pushes", steps)
        steps = self.simplex.push_primals()
        say(self.meter, "primal pushes", steps)

    def _widen(self, side: slice, distance: Vector, count: float) -> None:
        working = self.working[side]
        outside, count = np.flatnonzero(~working), int(count) + _FEWEST
        if len(working) - len(outside) + count >= _NEARLY_ALL * len(working):
            working[:] = True
        else:
            working[outside[np.argpartition(distance[side][outside], count)[:count]]] = True

    def _rescale_costs(self, x: Vector, *others: Vector) -> None:
        """Make the mean cost of what is in use about 1."""
        cost = np.abs(self.form.cost)
        mean = inner(cost, np.abs(x)) / (np.abs(x)[cost > 0].sum() + TINY)
        unit = float(power_of_two(np.array(mean or cost.min(initial=np.inf, where=cost > 0))))
        self.cost_unit *= unit
        for each in (self.form.cost, *others):
            each /= unit

    def _load(self, wanted: Indices, *tolerance: float) -> None:
        form, width = self.form, self.width
        self.simplex = None
        self.members = members = np.flatnonzero(self.working)
        self.rows = members[members >= width] - width
        self.vectors = np.stack([each[members] for each in (form.lower, form.upper, form.cost, self.x, self.d)])
        outside = np.where(self.working[:width], 0, self.x[:width])
        self.offset = form.activity(outside)[self.rows] if outside.any() else np.zeros(len(self.rows))
        self.vectors[[0, 1, 3], len(members) - len(self.rows) :] -= self.offset
        self.simplex = Simplex(form.part(self.rows, members[members < width]), self.vectors, self.meter)
        self.simplex.choose_basis(np.searchsorted(members, wanted), *tolerance)

    def _store(self) -> None:
        form, members = self.form, self.members
        lower, upper, _, x, d = self.vectors
        moved = x.copy()
        moved[len(members) - len(self.rows) :] += self.offset
        self.x[members] = np.where(x == lower, form.lower[members], np.where(x == upper, form.upper[members], moved))
        self.d[members], self.basic[members] = d, self.simplex.basic()

    def _admit(self, excess: Vector, side: slice, tolerance: float) -> bool:
        working = self.working[side]
        entering = np.flatnonzero((excess > tolerance) & ~working)
        if not len(entering):
            return False
        most = len(self.rows) + _FEWEST
        if len(entering) > most:
            working[entering[np.argpartition(-excess[entering], most)[:most]]] = True
        else:
            self._widen(side, -np.concatenate([np.zeros(side.start or 0), excess]), 2 * len(entering))
        say(self.meter, "admit", len(entering), side)
        self._load(np.flatnonzero(self.basic & self.working))
        return True

    def _gain(self, d: Vector) -> Vector:
        x, form = self.x[: self.width], self.form
        return np.where(form.upper[: self.width] == 0, -np.inf, np.where(x > 0, d, -d))

    def _spread(self, y: Vector) -> Vector:
        whole = np.zeros(self.form.height)
        whole[self.rows] = y
        return whole

    def vertices(self) -> Iterator[Candidate]:
        for tolerance in _TOLERANCES:
            try:
                yield self._optimise(tolerance)
            except Stuck:
                say(self.meter, "stuck")
                return

    def _optimise(self, tolerance: float) -> Candidate:
        form, width = self.form, self.width
        columns, rows = slice(width), slice(width, None)
        rounds = 0
        while rounds < _MOST_ROUNDS:
            self._store()
            self._rescale_costs(self.x, self.d, self.vectors[2], self.vectors[4])
            simplex, most = self.simplex, _MOST_STEPS * (len(self.members) + _FEWEST)
            shift = _FIRST_SHIFT * (tolerance / _TOLERANCES[0]) / 10**rounds
            simplex.primal_tolerance = tolerance
            simplex.dual_tolerance = dual_tolerance = tolerance + _ROUNDING * np.abs(self.d[rows]).max(initial=0)
            steps = simplex.dual(shift, most)
            self._store()
            if not isinstance(steps, int):
                y = self._spread(steps)
                del simplex
                if self._admit(self._gain(-form.earned(y)), columns, _ROUNDING):
                    continue
                return Candidate(form.to_point(self.x), np.zeros(form.lp.rows), form.to_dual(y))
            say(self.meter, "dual", steps)
            del simplex
            if not self.working[rows].all():
                outside, activity = ~self.working[rows], form.activity(self.x)
                self.x[rows][outside] = activity[outside]
                if self._admit(np.maximum(form.lower[rows] - activity, activity - form.upper[rows]), rows, tolerance):
                    continue
            more = self.simplex.push_primals() + self.simplex.primal(shift, most)
            say(self.meter, "primal", more)
            self._store()
            if not self.working[columns].all():
                self.d[columns] = form.cost[columns] - form.earned(self.d[rows])
                if self._admit(self._gain(self.d[columns]), columns, dual_tolerance):
                    continue
            if not steps and not more:
                return Candidate(form.to_point(self.x), form.to_dual(self.d[rows] * self.cost_unit))
            rounds += 1
        raise Stuck
