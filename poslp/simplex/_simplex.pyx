"""The phases of a crossover and of the simplex method. Each holds x or d to the LP, and lets the other drift:

- `primal` keeps x within its bounds, whatever A x is, and makes the true d optimal;
- `dual` keeps d optimal, whatever costs that stands for, and brings the true x within its bounds.

So a shift against degeneracy, or to forgive a small violation, is just a change of x or d, and needs no record.
Both choose their pivots by Devex weights.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from poslp._core cimport column_add, random_below
from poslp.simplex._tableau cimport Tableau

import numpy as np

from poslp.simplex._tableau import Stuck

cdef enum:
    # So many infeasible variables are compared for a pivot, and one more for so much of the last step's work.
    LEAST_SCAN = 300
    WORK_A_SCAN = 16

cdef double STALE_WEIGHT = 1e6  # a Devex weight beyond this no longer says much, and all start afresh


@cython.final
cdef class Simplex(Tableau):
    cdef double[::1] weight
    cdef int32_t[::1] waiting  # every variable that is infeasible, and some that were
    cdef uint8_t[::1] is_waiting
    cdef Py_ssize_t waiting_count, scanned
    cdef bint is_primal
    cdef uint64_t random

    def __init__(self, A, vectors, meter):
        Tableau.__init__(self, A, vectors, meter)
        self.weight, self.waiting = np.ones(A.shape[1]), np.empty(A.shape[1], np.int32)
        self.is_waiting = np.zeros(A.shape[1], np.uint8)

    def push_duals(self):
        """Bring each basic variable's reduced cost to 0, or else take it out of the basis. x stays."""
        cdef Py_ssize_t i, entering
        cdef double sign
        cdef bint sound
        cdef int64_t steps = 0
        with nogil:
            for i in range(self.A.columns):
                while self.place[i] >= 0 and self.d[i] != 0:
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
                    self.end_step(not sound)
                    steps += 1
        return steps

    def push_primals(self):
        """Move each variable that is neither basic nor on a bound to its nearer bound, or else into the basis."""
        cdef Py_ssize_t i, leaving
        cdef double sign
        cdef int64_t steps = 0
        with nogil:
            for i in range(self.A.columns):
                if self.place[i] < 0 and self.x[i] != self.lower[i] and self.x[i] != self.upper[i]:
                    sign = 1 if self.upper[i] - self.x[i] < self.x[i] - self.lower[i] else -1
                    self.compute_column(i)
                    leaving = self.primal_ratio(i, sign)
                    self.move_to_bound(i, sign, leaving)
                    if leaving != i:
                        self.exchange(leaving, i)
                    self.end_step(False)
                    steps += 1
        return steps

    def dual(self, double shift, int64_t most):
        """Returns the number of steps; or multipliers that prove the LP infeasible."""
        cdef Py_ssize_t leaving, entering
        cdef int64_t steps = 0
        cdef double sign, target
        cdef bint sound
        with nogil:
            leaving = self.begin(False, shift)
            while leaving >= 0:
                sign = 1 if self.x[leaving] > self.upper[leaving] else -1
                target = self.upper[leaving] if sign > 0 else self.lower[leaving]
                self.compute_row(leaving)
                entering = self.dual_ratio(sign, INFINITY, fabs(self.x[leaving] - target))
                if entering < 0 and not self.inverse.pivots.size:
                    with gil:
                        return sign * self.last_inverse_row()
                if entering >= 0:
                    self.compute_column(entering)
                sound = entering >= 0 and self.agree(leaving, entering)
                if sound:
                    self.dual_pivot(leaving, entering, sign, target)
                steps += 1
                leaving = self.carry_on(sound, most - steps)
        return steps

    def primal(self, double shift, int64_t most):
        """Returns the number of steps."""
        cdef Py_ssize_t entering, leaving
        cdef int64_t steps = 0
        cdef double sign
        cdef bint sound
        with nogil:
            entering = self.begin(True, shift)
            while entering >= 0:
                sign, sound = 1 if self.d[entering] < 0 else -1, True
                self.compute_column(entering)
                leaving = self.primal_ratio(entering, sign)
                if leaving == entering:
                    self.move_to_bound(entering, sign, leaving)
                else:
                    self.compute_row(leaving)
                    sound = self.agree(leaving, entering)
                    if sound:
                        self.primal_pivot(leaving, entering, sign)
                steps += 1
                entering = self.carry_on(sound, most - steps)
        return steps

    cdef Py_ssize_t begin(self, bint is_primal, double shift) noexcept nogil:
        """The first variable to work on. If there is one, what drifts is moved about `shift` into its feasible side."""
        cdef Py_ssize_t i
        cdef double step
        self.is_primal = is_primal
        self.recompute()
        if not self.waiting_count:
            return -1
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
        return self.most_infeasible()

    cdef Py_ssize_t carry_on(self, bint sound, int64_t steps_left) except -2 nogil:
        """The next variable to work on, or -1."""
        if steps_left < 0:
            raise Stuck
        if self.end_step(not sound):
            self.recompute()
        return self.most_infeasible()

    cdef void recompute(self) noexcept nogil:
        cdef Py_ssize_t i
        if self.is_primal:
            self.recompute_duals()
        else:
            self.recompute_primals()
        self.waiting_count = 0
        for i in range(self.A.columns):
            self.is_waiting[i] = False
            self.watch(i)

    cdef inline double infeasibility(self, Py_ssize_t i) noexcept nogil:
        """Of what this phase must put right; 0 within the tolerance."""
        cdef double excess
        if not self.is_primal:
            excess = max(self.lower[i] - self.x[i], self.x[i] - self.upper[i])
            return excess if excess > self.primal_tolerance else 0
        if fabs(self.d[i]) > self.dual_tolerance and self.x[i] != (self.upper[i] if self.d[i] < 0 else self.lower[i]):
            return fabs(self.d[i]) if self.place[i] < 0 else 0
        return 0

    cdef inline void watch(self, Py_ssize_t i) noexcept nogil:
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

    cdef int dual_pivot(self, Py_ssize_t leaving, Py_ssize_t entering, double sign, double target) except -1 nogil:
        cdef Py_ssize_t k, i
        cdef double other, pivot = self.column.value[self.place[leaving]], share
        self.d[leaving] = 0
        self.move_duals(leaving, self.dual_step(sign, entering))
        if self.flips:
            for k in range(self.flips):
                i = self.ties[k]
                other = self.upper[i] if sign * self.row.value[i] > 0 else self.lower[i]
                column_add(&self.A, i, other - self.x[i], &self.terms[0])
                self.x[i] = other
            self.solve_terms(False)
            for k in range(self.spare.count):
                i = self.basis[self.spare.index[k]]
                self.x[i] -= self.spare.value[self.spare.index[k]]
                self.watch(i)
        self.move_primals(entering, (self.x[leaving] - target) / pivot)
        self.x[leaving], share = target, self.weight[leaving] / (pivot * pivot)
        for k in range(self.column.count):
            self.reweigh(self.basis[self.column.index[k]], self.column.value[self.column.index[k]], share)
        self.work += 4 * self.column.count
        self.watch(entering)
        self.weigh_newcomer(entering, share)
        return self.exchange(leaving, entering)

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

    cdef inline void reweigh(self, Py_ssize_t i, double entry, double share) noexcept nogil:
        self.weight[i] = max(self.weight[i], entry * entry * share)
        self.watch(i)

    cdef void weigh_newcomer(self, Py_ssize_t newcomer, double share) noexcept nogil:
        cdef Py_ssize_t i
        self.weight[newcomer] = max(share, 1.0)
        if share > STALE_WEIGHT:
            for i in range(self.A.columns):
                self.weight[i] = 1
