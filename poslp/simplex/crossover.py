"""Takes a start to an optimal vertex: a crash, the pushes, and then rounds of the simplex method."""

from collections.abc import Iterator

import numpy as np

from poslp.arrays import Vector, count
from poslp.presolve.lp import LP, Candidate
from poslp.simplex._eliminate import Meter
from poslp.simplex._tableau import Stuck
from poslp.simplex.form import SimplexForm
from poslp.simplex.partition import make_complementary
from poslp.simplex.relaxation import MOST_ROUNDS, ROUNDING, TOLERANCES, shift_for
from poslp.simplex.working_set import WorkingSet

# The first working set. For each tight row it has so many more columns, and so many more rows.
_SPARE_COLUMNS, _SPARE_ROWS = 2, 0.5
_NEAR = 0.02  # of its right-hand side: a row with less slack is in it anyway
_FAR_PUSHES = 2  # with more columns than this off their bounds for each tight row, the pushes can fill any row

# The form is scaled to numbers of about 1.
_INDEPENDENT = 1e-6  # the least pivot of the crash, which has other columns to choose from
_PUSH_TOLERANCE = 1e-7  # a start is further off than this anyway, so the pushes may as well take large pivots
_NARROW, _BOXED = 0.5, 0.5  # a column with less range moves no row far. It counts if that share of them is like that
_PIVOTS_A_ROW = 1.0  # solves with the factors, from a usual start


class Crossover:
    def __init__(self, lp: LP, start: Candidate, meter: Meter) -> None:
        self.form = form = SimplexForm(lp, start)
        x, y = form.from_candidate(start)
        x, y = np.clip(np.nan_to_num(x, posinf=0), 0, form.upper[: form.width]), np.nan_to_num(y, posinf=0, neginf=0)
        v = np.clip(np.concatenate([x, form.activity(x)]), form.lower, form.upper)
        self.set = WorkingSet(form, v, np.concatenate([form.cost[: form.width] - form.earned(y), y]), meter)
        self.is_boxed = count(form.upper[: form.width] < _NARROW) > _BOXED * form.width
        self._crash()

    def _crash(self) -> None:
        """Choose the working set, and a basis from the variables that are furthest from their bounds."""
        form, working = self.form, self.set
        columns, rows = working.columns, working.rows
        free = make_complementary(form, working.x, working.d)
        room = np.minimum(working.x - form.lower, form.upper - working.x)
        tight = count(~free[rows])
        working.is_member[columns] = free[columns]
        working.is_member[form.width - form.has_lambda : form.width] = True
        working.widen(columns, np.abs(working.d[columns]), _SPARE_COLUMNS * tight)
        if count(free[columns]) <= _FAR_PUSHES * tight:
            working.is_member[rows] = room[rows] < _NEAR
            working.widen(rows, room[rows], _SPARE_ROWS * tight)
        wanted = np.flatnonzero(free & working.is_member)
        working.load(wanted[np.argsort(-room[wanted], kind="stable")], _INDEPENDENT)

    def work_ahead(self) -> float:
        """A guess, from the fill in the first basis's factors. Without fill, pivots are cheap however many."""
        tight = count(self.set.relaxation.basic()[: -len(self.set.slacks) or None])
        return _PIVOTS_A_ROW * tight * self.set.relaxation.fill()

    def vertices(self) -> Iterator[Candidate]:
        """An optimal vertex, or a proof that there is none; and again, to finer tolerances, while more are wanted."""
        try:
            self.set.relaxation.set_tolerances(_PUSH_TOLERANCE, _PUSH_TOLERANCE)
            self.set.relaxation.push_duals()
            self.set.relaxation.push_primals()
            for tolerance in TOLERANCES:
                yield self._optimise(tolerance)
        except Stuck:
            return

    def _optimise(self, tolerance: float) -> Candidate:
        """Each phase undoes the other's shift, so the basis is optimal when neither has a step to take."""
        form, working, rounds = self.form, self.set, 0
        while rounds < MOST_ROUNDS:
            working.store()
            working.rescale_costs()
            dual_tolerance = tolerance + ROUNDING * np.abs(working.d[working.rows]).max(initial=0)
            working.relaxation.set_tolerances(tolerance, dual_tolerance)
            shift = shift_for(tolerance, rounds)
            if not rounds and self.is_boxed:
                working.relaxation.flip(_NARROW)
            before, multipliers = working.relaxation.steps, working.relaxation.restore_feasibility(shift)
            working.store()
            if multipliers is not None:
                farkas = np.zeros(form.height)
                farkas[working.slacks - form.width] = multipliers
                if self._admit_rescuers(farkas):
                    continue
                return Candidate(form.to_point(working.x), np.zeros(form.lp.rows), form.to_dual(farkas))
            if self._admit_violated_rows(tolerance):
                continue
            pushes = working.relaxation.push_primals()
            if working.relaxation.restore_optimality(shift) is not None:  # a ray, which the form has ruled out
                raise Stuck
            working.store()
            if self._admit_gaining_columns(dual_tolerance):
                continue
            if not pushes and working.relaxation.steps == before:
                return Candidate(form.to_point(working.x), form.to_dual(working.d[working.rows] * working.cost_unit))
            rounds += 1
        raise Stuck

    def _admit_violated_rows(self, tolerance: float) -> bool:
        form, working, rows = self.form, self.set, self.set.rows
        if (outside := ~working.is_member[rows]).any():
            np.copyto(working.x[rows], form.activity(working.x), where=outside)
        room = np.minimum(working.x[rows] - form.lower[rows], form.upper[rows] - working.x[rows])
        return self._admit(rows, room, count(outside & (room < -tolerance)))

    def _admit_gaining_columns(self, tolerance: float) -> bool:
        form, working, columns = self.form, self.set, self.set.columns
        if working.is_member[columns].all():
            return False
        working.d[columns] = form.cost[columns] - form.earned(working.d[working.rows])
        gains = working.gains(working.d[columns])
        return self._admit(columns, -gains, min(count(gains > tolerance), len(working.slacks)))

    def _admit_rescuers(self, farkas: Vector) -> bool:
        """The working set is infeasible. If columns outside can change that, it was too small in other rows too."""
        working, columns = self.set, self.set.columns
        gains, cost = working.gains(-self.form.earned(farkas)), np.abs(working.d[columns])
        if not (gains > ROUNDING).any():
            return False
        working.widen(columns, np.where(gains > ROUNDING, cost / gains, np.inf), 0)
        return self._admit(columns, cost, count(working.is_member[columns]))

    def _admit(self, side: slice, distance: Vector, wanted: int) -> bool:
        """Let in those that are wanted, and as many again of the nearest, which their coming may call for."""
        if wanted:
            self.set.widen(side, distance, 2 * wanted)
            self.set.load()
        return wanted > 0
