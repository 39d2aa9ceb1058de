"""The rows and columns that the pivots see. Other columns stay on their bounds, and other rows' slacks are basic."""

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Indices, Vector
from poslp.simplex._eliminate import Meter
from poslp.simplex.form import SimplexForm, power_of_two
from poslp.simplex.relaxation import Relaxation

_FEWEST = 100  # that are let in at a time, since each change of the set costs a new factorisation
_NEARLY_ALL = 0.7  # of the rows or columns: leaving out the rest would save less than looking at them costs
_VECTOR_WORK = 30  # what NumPy's passes cost for each variable of the full LP, in entries read


class WorkingSet:
    """`x`, `d` and `basic` are over all variables of the form. `relaxation` has the members."""

    relaxation: Relaxation

    def __init__(self, form: SimplexForm, x: Vector, d: Vector, meter: Meter) -> None:
        self.form, self.x, self.d, self.meter = form, x, d, meter
        self.columns, self.rows = slice(0, form.width), slice(form.width, None)
        self.basic = np.arange(len(x)) >= form.width
        self.is_member = np.ones(len(x), bool)
        self.members = self.slacks = np.zeros(0, np.intp)
        self.cost_unit = 1.0
        self._rescale_own_costs()

    def widen(self, side: slice, distance: Vector, count: float) -> None:
        """Let in so many more of the rows or of the columns: those of least `distance`."""
        is_member = self.is_member[side]
        outside, count = np.flatnonzero(~is_member), int(count) + _FEWEST
        if len(is_member) - len(outside) + count >= _NEARLY_ALL * len(is_member):
            is_member[:] = True
        else:
            is_member[outside[np.argpartition(distance[outside], count)[:count]]] = True

    def load(self, wanted: Indices | None = None, *tolerance: float) -> None:
        """Make `relaxation` for the present members, with a basis from these variables; by default the last one."""
        form = self.form
        self.__dict__.pop("relaxation", None)  # the old one's memory goes first
        self.members = members = np.flatnonzero(self.is_member)
        columns, self.slacks = np.split(members, [np.searchsorted(members, form.width)])
        rows = self.slacks - form.width
        # The relaxation's rows have only the members. This is what the columns outside add to them.
        outside = np.where(self.is_member[self.columns], 0, self.x[self.columns])
        self._offset = form.activity(outside)[rows] if outside.any() else np.zeros(len(rows))
        lower, upper, x = (each[members] for each in (form.lower, form.upper, self.x))
        for each in (lower, upper, x):
            each[len(columns) :] -= self._offset
        self.meter.overhead(_VECTOR_WORK * len(self.x))
        self.relaxation = Relaxation(form.part(rows, columns), lower, upper, form.cost[members], self.meter)
        wanted = np.flatnonzero(self.basic & self.is_member) if wanted is None else wanted
        self.relaxation.start_from(x, self.d[members], (np.cumsum(self.is_member) - 1)[wanted], *tolerance)

    def store(self) -> None:
        """Bring `x`, `d` and `basic` up to date. A row that is on its bound stays exactly there."""
        x, (lower, upper) = self.relaxation.values(), (each[self.slacks] for each in (self.form.lower, self.form.upper))
        activity = x[self.relaxation.columns :]
        inside = np.where(activity == lower - self._offset, lower, activity + self._offset)
        activity[:] = np.where(activity == upper - self._offset, upper, inside)
        self.x[self.members], self.d[self.members] = x, self.relaxation.reduced_costs()
        self.basic[self.members] = self.relaxation.basic()

    def rescale_costs(self) -> None:
        """Make the mean cost of what is in use about 1, which is what the tolerances go by."""
        if (unit := self._rescale_own_costs()) != 1:
            self.relaxation.scale_costs(unit)

    def _rescale_own_costs(self) -> float:
        used = np.flatnonzero(self.x[self.columns])
        cost, x = np.abs(self.form.cost[used]), np.abs(self.x[used])
        if not (mean := inner(cost, x) / (x[cost > 0].sum() + TINY)):
            mean = np.abs(self.form.cost).min(initial=np.inf, where=self.form.cost != 0)
        if (unit := float(power_of_two(np.array(mean)))) != 1:
            self.cost_unit *= unit
            self.form.cost /= unit
            self.d /= unit
        return unit

    def gains(self, d: Vector) -> Vector:
        """For each column outside, how fast the objective would fall if it left its bound; 0 for the members."""
        x, upper = self.x[self.columns], self.form.upper[self.columns]
        return np.where(self.is_member[self.columns] | (upper == 0), 0, np.where(x > 0, d, -d))
