"""The rows and columns that the pivots see. Other columns stay on their bounds, and other rows' slacks are basic."""

import numpy as np

from poslp._core import inner
from poslp.arrays import TINY, Indices, Vector
from poslp.exact._eliminate import Meter
from poslp.exact._simplex import Simplex
from poslp.exact.form import Form, power_of_two

_FEWEST = 100  # that are let in at a time, since each change of the set costs a new factorisation
_NEARLY_ALL = 0.7  # of the rows or columns: leaving out the rest would save less than looking at them costs
_VECTOR_WORK = 30  # what NumPy's passes cost for each variable of the whole LP, in entries read


class WorkingSet:
    """`x`, `d` and `basic` are over all variables of the form. `simplex` has a copy of the members' part of them."""

    simplex: Simplex

    def __init__(self, form: Form, x: Vector, d: Vector, meter: Meter) -> None:
        self.form, self.x, self.d, self.meter = form, x, d, meter
        self.columns, self.rows = slice(0, form.width), slice(form.width, None)
        self.basic = np.arange(len(x)) >= form.width
        self.is_member = np.ones(len(x), bool)
        self.members = self.slacks = np.zeros(0, np.intp)
        self.cost_unit, self._copy = 1.0, np.zeros((5, 0))
        self.rescale_costs()

    def widen(self, side: slice, distance: Vector, count: float) -> None:
        """Let in so many more of the rows or of the columns: those of least `distance`."""
        is_member = self.is_member[side]
        outside, count = np.flatnonzero(~is_member), int(count) + _FEWEST
        if len(is_member) - len(outside) + count >= _NEARLY_ALL * len(is_member):
            is_member[:] = True
        else:
            is_member[outside[np.argpartition(distance[outside], count)[:count]]] = True

    def load(self, wanted: Indices | None = None, *tolerance: float) -> None:
        """Make `simplex` for the present members, with a basis from these variables; by default the last one."""
        form = self.form
        self.__dict__.pop("simplex", None)  # the old one's memory goes first
        self.members = members = np.flatnonzero(self.is_member)
        columns, self.slacks = np.split(members, [np.searchsorted(members, form.width)])
        rows = self.slacks - form.width
        self._copy = np.empty((5, len(members)))
        for part, whole in zip(self._copy, (form.lower, form.upper, form.cost, self.x, self.d), strict=True):
            np.take(whole, members, out=part, mode="clip")
        # The simplex's slack is what the columns outside add to a row, less the row's activity.
        outside = np.where(self.is_member[self.columns], 0, self.x[self.columns])
        self._offset = form.activity(outside)[rows] if outside.any() else np.zeros(len(rows))
        lower, upper, _, x, d = self._copy[:, len(columns) :]
        lower[:], upper[:], x[:], d[:] = self._offset - upper, self._offset - lower, self._offset - x, -d
        self.meter.overhead(_VECTOR_WORK * len(self.x))
        self.simplex = Simplex(form.part(rows, columns), self._copy, self.meter)
        wanted = np.flatnonzero(self.basic & self.is_member) if wanted is None else wanted
        self.simplex.choose_basis(np.searchsorted(members, wanted), *tolerance)

    def store(self) -> None:
        """Bring `x`, `d` and `basic` up to date."""
        form, slacks, first = self.form, self.slacks, len(self.members) - len(self.slacks)
        self.x[self.members[:first]], self.d[self.members[:first]] = self._copy[3:, :first]
        lower, upper, _, x, d = self._copy[:, first:]
        inside = np.where(x == upper, form.lower[slacks], self._offset - x)
        self.x[slacks], self.d[slacks] = np.where(x == lower, form.upper[slacks], inside), -d
        self.basic[self.members] = self.simplex.basic()

    def rescale_costs(self) -> None:
        """Make the mean cost of what is in use about 1, which is what the tolerances go by."""
        used = np.flatnonzero(self.x[self.columns])
        cost, x = np.abs(self.form.cost[used]), np.abs(self.x[used])
        if not (mean := inner(cost, x) / (x[cost > 0].sum() + TINY)):
            mean = np.abs(self.form.cost).min(initial=np.inf, where=self.form.cost != 0)
        if (unit := float(power_of_two(np.array(mean)))) != 1:
            self.cost_unit *= unit
            for costs in (self.form.cost, self.d, self._copy[2], self._copy[4]):
                costs /= unit

    def gains(self, d: Vector) -> Vector:
        """For each column outside, how fast the objective would fall if it left its bound; 0 for the members."""
        x, upper = self.x[self.columns], self.form.upper[self.columns]
        return np.where(self.is_member[self.columns] | (upper == 0), 0, np.where(x > 0, d, -d))
