"""The phases of a crossover and of the simplex method. Each holds x or d to the LP, and lets the other drift:

- `primal` keeps x within its bounds, whatever A x is, and makes the true d optimal;
- `dual` keeps d optimal, whatever costs that stands for, and brings the true x within its bounds.

So a shift against degeneracy, or to forgive a small violation, is just a change of x or d, and needs no record.
Both choose their pivots by Devex weights, unless the dual phase is told to take the steepest edge.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport column_add, random_below
from poslp._store cimport clear, records
from poslp.simplex._tableau cimport Tableau

import numpy as np

from poslp.simplex._tableau import Stuck

cdef enum:
    # So many infeasible variables are compared for a pivot, and one more for so much of the last step's work.
    LEAST_SCAN = 300
    WORK_A_SCAN = 16

cdef double STALE_WEIGHT = 1e6  # a Devex weight beyond this no longer says much, and all start afresh
cdef double LEAST_EDGE = 1e-4  # for a squared length that rounding has taken to 0 or below


@cython.final
cdef class Simplex(Tableau):
    def __init__(self, A, vectors, meter, bint is_steepest=False):
        """The steepest edge costs one more solve a step, which pays where the basis is far from optimal."""
        Tableau.__init__(self, A, vectors, meter)
        cdef Py_ssize_t i, n = self.A.columns
        self.weight, self.waiting = <double*>records(self.owned, n, 8), <int32_t*>records(self.owned, n, 4)
        self.is_waiting, self.is_steepest = <uint8_t*>records(self.owned, n, 1), is_steepest
        for i in range(n):
            self.weight[i] = 1

    def push_duals(self, int64_t until):
        """Bring each basic variable's reduced cost to 0, or else take it out of the basis. x stays.

        It pauses once the meter is at `until`, and returns the number of steps.
        """
        cdef Py_ssize_t i, entering
        cdef double sign
        cdef bint sound
        cdef int64_t steps = 0
        with nogil:
            for i in range(self.A.columns):
                while self.place[i] >= 0 and self.d[i] != 0 and self.meter.total < until:
                    sign, sound = 1 if self.d[i] > 0 else -1, True
                    self.compute_row(i)
                    entering = self.dual_ratio(sign, fabs(self.d[i]), 0)
                    if entering < 0:
                        self.move_duals(i, self.d[i])
                    else:
                        self.compute_column(entering)
                        sound = self.agree(i, entering)
                        if sound:
                            self.move_duals(i, self.dual_step(sign, entering))
                            self.exchange(i, entering)
                        elif not self.inverse.pivots.size:
                            raise Stuck
                    self.end_step(not sound)
                    steps += 1
        return steps

    def push_primals(self, int64_t until):
        """Move each variable that is neither basic nor on a bound to its nearer bound, or else into the basis."""
        cdef Py_ssize_t i, leaving
        cdef double sign
        cdef int64_t steps = 0
        with nogil:
            for i in range(self.A.columns):
                if self.place[i] < 0 and self.lower[i] != self.x[i] != self.upper[i] and self.meter.total < until:
                    sign = 1 if self.upper[i] - self.x[i] < self.x[i] - self.lower[i] else -1
                    self.compute_column(i)
                    leaving = self.primal_ratio(i, sign)
                    if leaving < 0:
                        raise Stuck
                    self.move_to_bound(i, sign, leaving)
                    if leaving != i:
                        self.exchange(leaving, i)
                    self.end_step(False)
                    steps += 1
        return steps

    def flip(self, double narrow):
        """Take the true d, and put each variable whose range is below `narrow` on the bound that d prefers.

        The dual phase then passes many of those in one step, where the primal one would take a step for each.
        """
        cdef Py_ssize_t i
        with nogil:
            self.is_primal = True
            self.recompute_duals()
            for i in range(self.A.columns):
                if self.upper[i] - self.lower[i] < narrow and self.infeasibility(i):
                    self.x[i] = self.upper[i] if self.d[i] < 0 else self.lower[i]

    def dual(self, double shift, int64_t most):
        """Returns multipliers that prove the LP infeasible, if it is."""
        cdef double[::1] row
        cdef int outcome
        with nogil:
            self.begin(False, shift)
            outcome = self.run_dual(INFINITY, most, True)
        if outcome == INFEASIBLE:
            row = <double[:self.A.rows + 1]>self.inverse_row.value
            return self.way * np.asarray(row)[:self.A.rows]
        if outcome != OPTIMAL:
            raise Stuck

    def primal(self, double shift, int64_t most):
        """Returns whether the LP is bounded."""
        cdef int outcome
        with nogil:
            self.begin(True, shift)
            outcome = self.run_primal(most)
        if outcome != OPTIMAL and outcome != UNBOUNDED:
            raise Stuck
        return outcome == OPTIMAL

    def last_ray(self):
        """After the primal phase has found the LP unbounded."""
        cdef Py_ssize_t k
        ray = np.zeros(self.A.columns)
        ray[self.last] = self.way
        for k in range(self.column.count):
            ray[self.basis[self.column.index[k]]] = -self.way * self.column.value[self.column.index[k]]
        return ray

    cdef int run_dual(self, double cutoff, int64_t most, bint must_be_sure) except -1 nogil:
        """At most so many steps, and only until `objective` reaches the cut-off. Returns an `Outcome`.

        If the LP is infeasible, `way` × `inverse_row` shows it. To be sure of that takes fresh factors.
        """
        cdef Py_ssize_t leaving = self.most_infeasible(), entering
        cdef double target
        cdef bint sound
        most += self.steps
        while leaving >= 0:
            if self.objective >= cutoff:
                return CUT_OFF
            if self.steps >= most or self.inverse.is_full():
                return UNFINISHED
            self.way = 1 if self.x[leaving] > self.upper[leaving] else -1
            target = self.upper[leaving] if self.way > 0 else self.lower[leaving]
            self.compute_row(leaving)
            entering = self.dual_ratio(self.way, INFINITY, fabs(self.x[leaving] - target))
            if entering < 0 and not (must_be_sure and self.inverse.pivots.size):
                self.count_step()
                return INFEASIBLE
            if entering >= 0:
                self.compute_column(entering)
            sound = entering >= 0 and self.agree(leaving, entering)
            if sound:
                self.dual_pivot(leaving, entering, self.way, target)
            elif self.is_probing or not self.inverse.pivots.size:
                return STUCK
            self.carry_on(sound)
            leaving = self.most_infeasible()
        return OPTIMAL

    cdef int run_primal(self, int64_t most) except -1 nogil:
        """If the LP is unbounded, `last` can move for ever by `way`, and `column` is its column."""
        cdef Py_ssize_t leaving, entering = self.most_infeasible()
        cdef bint sound
        most += self.steps
        while entering >= 0:
            if self.steps >= most:
                return UNFINISHED
            self.last, self.way, sound = entering, 1 if self.d[entering] < 0 else -1, True
            self.compute_column(entering)
            leaving = self.primal_ratio(entering, self.way)
            if leaving < 0:
                if not self.inverse.pivots.size:
                    return UNBOUNDED
                sound = False
            elif leaving == entering:
                self.move_to_bound(entering, self.way, leaving)
            else:
                self.compute_row(leaving)
                sound = self.agree(leaving, entering)
                if sound:
                    self.primal_pivot(leaving, entering, self.way)
                elif not self.inverse.pivots.size:
                    return STUCK
            self.carry_on(sound)
            entering = self.most_infeasible()
        return OPTIMAL

    cdef void begin(self, bint is_primal, double shift) noexcept nogil:
        """If there is work for this phase, what drifts is moved about `shift` into its feasible side."""
        cdef Py_ssize_t i
        cdef double step
        self.is_primal = is_primal
        self.recompute()
        if not self.waiting_count:
            return
        for i in range(self.A.columns):
            step, self.weight[i] = shift * (1 + random_below(&self.random, 1 << 30) / <double>(1 << 30)), 1
            if is_primal and self.place[i] >= 0:
                step = min(step, (self.upper[i] - self.lower[i]) / 4)
                self.x[i] = min(max(self.x[i], self.lower[i] + step), self.upper[i] - step)
            elif not is_primal and self.place[i] < 0:
                if self.x[i] == self.lower[i] and self.x[i] < self.upper[i]:
                    self.d[i] = max(self.d[i], step)
                elif self.x[i] == self.upper[i] and self.x[i] > self.lower[i]:
                    self.d[i] = min(self.d[i], -step)
            if not is_primal and self.place[i] < 0 and self.lower[i] < self.x[i] < self.upper[i]:
                self.d[i] = 0

    cdef int carry_on(self, bint sound) except -1 nogil:
        self.steps += 1
        if self.is_probing:
            return self.count_step()
        if self.end_step(not sound):
            self.recompute()
        return 0

    cdef void recompute(self) noexcept nogil:
        if self.is_primal:
            self.recompute_duals()
        else:
            self.recompute_primals()
        self.watch_all()

    cdef void watch_all(self) noexcept nogil:
        cdef Py_ssize_t i
        self.waiting_count = 0
        for i in range(self.A.columns):
            self.is_waiting[i] = False
            self.watch(i)

    cdef double infeasibility(self, Py_ssize_t i) noexcept nogil:
        """Of what this phase must put right; 0 within the tolerance."""
        cdef double excess
        if not self.is_primal:
            excess = max(self.lower[i] - self.x[i], self.x[i] - self.upper[i])
            return excess if excess > self.primal_tolerance else 0
        if fabs(self.d[i]) > self.dual_tolerance and self.x[i] != (self.upper[i] if self.d[i] < 0 else self.lower[i]):
            return fabs(self.d[i]) if self.place[i] < 0 else 0
        return 0

    cdef void watch(self, Py_ssize_t i) noexcept nogil:
        if not self.is_waiting[i] and self.infeasibility(i):
            self.waiting[self.waiting_count], self.is_waiting[i] = i, True
            self.waiting_count += 1

    cdef Py_ssize_t most_infeasible(self) noexcept nogil:
        """Among the next few that are waiting. Those that have become feasible are struck off."""
        cdef Py_ssize_t i, best = -1, left = min(self.waiting_count, LEAST_SCAN + self.step_work // WORK_A_SCAN)
        cdef double excess, merit = 0
        self.work += 4 * left
        while self.waiting_count and (left > 0 or best < 0):
            if self.scanned >= self.waiting_count:
                self.scanned = 0
            i, left = self.waiting[self.scanned], left - 1
            excess = self.infeasibility(i)
            if not excess:
                self.waiting_count -= 1
                self.waiting[self.scanned], self.is_waiting[i] = self.waiting[self.waiting_count], False
                continue
            if best < 0 or excess * excess > merit * self.weight[i]:
                best, merit = i, excess * excess / self.weight[i]
            self.scanned += 1
        return best

    cdef void absorb_terms(self) noexcept nogil:
        """Move the basic variables to make up for what others have added to the rows, which is in `terms`."""
        cdef Py_ssize_t i, k
        self.solve_terms(False)
        for k in range(self.spare.count):
            i = self.basis[self.spare.index[k]]
            self.x[i] -= self.spare.value[self.spare.index[k]]
            self.watch(i)

    cdef int dual_pivot(self, Py_ssize_t leaving, Py_ssize_t entering, double sign, double target) except -1 nogil:
        cdef Py_ssize_t k, i
        cdef double other, pivot = self.column.value[self.place[leaving]], share
        self.d[leaving] = 0
        self.move_duals(leaving, self.dual_step(sign, entering))
        self.objective += self.d[leaving] * (target - self.x[leaving])
        if self.flips:
            for k in range(self.flips):
                i = self.ties[k]
                other = self.upper[i] if sign * self.row.value[i] > 0 else self.lower[i]
                column_add(&self.A, i, other - self.x[i], self.terms)
                self.objective += self.d[i] * (other - self.x[i])
                self.x[i] = other
            self.absorb_terms()
        self.move_primals(entering, (self.x[leaving] - target) / pivot)
        self.x[leaving], share = target, self.weight[leaving] / (pivot * pivot)
        if self.is_steepest:
            self.weigh_edges(leaving, entering, pivot)
        else:
            for k in range(self.column.count):
                self.reweigh(self.basis[self.column.index[k]], self.column.value[self.column.index[k]], share)
            self.weigh_newcomer(entering, share)
        self.work += 4 * self.column.count
        self.watch(entering)
        return self.exchange(leaving, entering)

    cdef void weigh_edges(self, Py_ssize_t leaving, Py_ssize_t entering, double pivot) noexcept nogil:
        """Forrest and Goldfarb's update of each basic variable's weight, the squared length of its row of B⁻¹."""
        cdef Py_ssize_t i, k
        cdef double own = 0, ratio
        for k in range(self.inverse_row.count):
            self.terms[k] = self.inverse_row.value[self.inverse_row.index[k]]
            own += self.terms[k] * self.terms[k]
        clear(&self.spare)
        self.inverse.solve(self.inverse_row.index, self.terms, self.inverse_row.count, &self.spare)
        for k in range(self.inverse_row.count):
            self.terms[k] = 0
        for k in range(self.column.count):
            i, ratio = self.basis[self.column.index[k]], self.column.value[self.column.index[k]] / pivot
            self.weight[i] += ratio * (ratio * own - 2 * self.spare.value[self.column.index[k]])
            self.weight[i] = max(self.weight[i], LEAST_EDGE)
            self.watch(i)
        self.weight[entering], self.weight[leaving] = max(own / (pivot * pivot), LEAST_EDGE), own

    cdef int primal_pivot(self, Py_ssize_t leaving, Py_ssize_t entering, double sign) except -1 nogil:
        cdef Py_ssize_t k
        cdef double pivot = self.column.value[self.place[leaving]], share = self.weight[entering] / (pivot * pivot)
        self.move_to_bound(entering, sign, leaving)
        self.move_duals(leaving, self.d[entering] / pivot)
        self.exchange(leaving, entering)
        for k in range(self.row.count):
            self.reweigh(self.row.index[k], self.row.value[self.row.index[k]], share)
        self.work += 4 * self.row.count
        self.watch(leaving)
        self.weigh_newcomer(leaving, share)
        return 0

    cdef void reweigh(self, Py_ssize_t i, double entry, double share) noexcept nogil:
        self.weight[i] = max(self.weight[i], entry * entry * share)
        self.watch(i)

    cdef void weigh_newcomer(self, Py_ssize_t newcomer, double share) noexcept nogil:
        cdef Py_ssize_t i
        self.weight[newcomer] = max(share, 1.0)
        if share > STALE_WEIGHT:
            for i in range(self.A.columns):
                self.weight[i] = 1
