"""A basis of min c·x with A x = 0 and lower ≤ x ≤ upper, and the parts of which a pivot is made.

A's last columns are the slacks, I. The point `x` and the reduced costs `d` are changed in place. Both ratio tests
are Harris's: among the variables that block within a tolerance, they take the largest pivot.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Columns, column_add, column_dot, column_length
from poslp._store cimport clear, records
from poslp.simplex._factors cimport Factors

import numpy as np

from poslp.matrix._layout import transpose

cdef enum:
    MOST_FLIP_ROUNDS = 40  # each reads all that could enter
    PLAIN_ROUNDS = 3  # of those, after which the flips are found by selection
    ROW_WISE_COST = 3  # an entry that is added into a row costs this many that are read for a dot product
    STEP_WORK = 300  # what a step costs by itself, in entries read

cdef double LEAST_PIVOT = 1e-9  # a smaller entry is taken for 0 in a ratio test
cdef double DISAGREEMENT = 1e-7  # between a pivot from its row and from its column, at which the etas are worn out


class Stuck(Exception):
    """The pivots go nowhere, for rounding."""


cdef class Tableau:
    def __init__(self, Columns A, double[:, ::1] vectors, Meter meter):
        """`vectors` are lower, upper, cost, x and d."""
        cdef Py_ssize_t m = A.csc.rows, n = A.csc.columns
        cdef Columns by_rows = transpose(A, 1)
        self.owned, self.meter, self.inverse = [A, by_rows, vectors], meter, Inverse(Factors(m, meter))
        cdef double* values = <double*>records(self.owned, 3 * m + n, 8)
        cdef int32_t* indices = <int32_t*>records(self.owned, 3 * m + n, 4)
        self.A, self.by_rows = A.csc, by_rows.csc
        if n:
            self.lower, self.upper, self.cost = &vectors[0, 0], &vectors[1, 0], &vectors[2, 0]
            self.x, self.d = &vectors[3, 0], &vectors[4, 0]
        self.column, self.inverse_row = Sparse(values, indices, 0), Sparse(values + m, indices + m, 0)
        self.spare, self.row = Sparse(values + 2 * m, indices + 2 * m, 0), Sparse(values + 3 * m, indices + 3 * m, 0)
        self.place, self.ties = <int32_t*>records(self.owned, n, 4), <int32_t*>records(self.owned, n, 4)
        self.in_row, self.basis = <uint8_t*>records(self.owned, n, 1), <Py_ssize_t*>records(self.owned, m, 8)
        self.terms, self.every_row = <double*>records(self.owned, m, 8), <int32_t*>records(self.owned, m, 4)

    def choose_basis(self, const Py_ssize_t[::1] wanted, double tolerance=0):
        """Factor a basis from these columns: see `Factors.compute`."""
        cdef const Py_ssize_t* first = &wanted[0] if wanted.shape[0] else NULL
        self.inverse.factors.make_room(wanted.shape[0])
        with nogil:
            self.factor(first, wanted.shape[0], tolerance)

    cdef int factor(self, const Py_ssize_t* wanted, Py_ssize_t count, double tolerance) except -1 nogil:
        cdef int64_t before = self.meter.total
        cdef Py_ssize_t i
        self.inverse.factors.compute(&self.A, wanted, count, tolerance)
        self.inverse.load()
        self.factorings += 1
        for i in range(self.A.columns):
            self.place[i] = -1
        for i in range(self.A.rows):
            self.basis[i] = self.inverse.factors.basis[i]
            self.place[self.basis[i]] = i
        for i in range(self.A.columns):
            if self.place[i] < 0:  # rounding may have put it out of the basis
                self.x[i] = min(max(self.x[i], self.lower[i]), self.upper[i])
        # What follows a factorisation, such as the new x, costs about a pass.
        self.factor_work = self.meter.total - before + self.A.start[self.A.columns] + STEP_WORK
        return 0

    def basic(self):
        return np.asarray(<int32_t[:self.A.columns + 1]>self.place)[:self.A.columns] >= 0

    def fill(self):
        """How many entries the factors have beyond the basis's own."""
        cdef int64_t own = 0
        cdef Py_ssize_t k
        for k in range(self.A.rows):
            own += column_length(&self.A, self.basis[k])
        return max(0, self.inverse.factors.stored() - own)

    cdef void compute_inverse_row(self, Py_ssize_t leaving) noexcept nogil:
        cdef double one = 1
        clear(&self.inverse_row)
        self.inverse.solve_transposed(self.place + leaving, &one, 1, &self.inverse_row)

    cdef void compute_column(self, Py_ssize_t entering) noexcept nogil:
        cdef int64_t k = self.A.start[entering]
        clear(&self.column)
        cdef const double* value = NULL
        if self.A.value != NULL:
            value = self.A.value + k
        self.inverse.solve(self.A.index + k, value, column_length(&self.A, entering), &self.column)

    cdef void compute_row(self, Py_ssize_t leaving) noexcept nogil:
        """Over the variables that are not basic. It is added up row by row if few rows take part."""
        cdef int32_t i, j
        cdef double entry
        cdef int64_t k, at, entries = 0
        self.compute_inverse_row(leaving)
        clear(&self.row)
        cdef Sparse row = self.row, inverse_row = self.inverse_row
        cdef Csc A = self.A, by_rows = self.by_rows
        cdef const int32_t* places = self.place
        cdef uint8_t* in_row = self.in_row
        for k in range(inverse_row.count):
            entries += column_length(&by_rows, inverse_row.index[k])
        if ROW_WISE_COST * entries > A.start[A.columns]:
            entries = 2 * A.columns
            for i in range(A.columns):
                if places[i] < 0:
                    row.value[i], row.index[row.count] = column_dot(&A, i, inverse_row.value), i
                    row.count += row.value[i] != 0
                    entries += column_length(&A, i)
            self.row.count = row.count
            self.work += entries
            return
        for k in range(inverse_row.count):
            j = inverse_row.index[k]
            entry = inverse_row.value[j]
            for at in range(by_rows.start[j], by_rows.start[j + 1]):
                i = by_rows.index[at]
                row.value[i] += entry if by_rows.value == NULL else entry * by_rows.value[at]
                row.index[row.count] = i
                row.count += 1 - in_row[i]
                in_row[i] = 1
        for k in range(row.count):
            i = row.index[k]
            in_row[i] = 0
            if places[i] < 0:
                row.index[self.row.count] = i
                self.row.count += 1
            else:
                row.value[i] = 0
        self.work += ROW_WISE_COST * entries

    cdef void solve_terms(self, bint transposed) noexcept nogil:
        """Solve for `terms`, into `spare`, and clear them."""
        cdef Py_ssize_t j, count = 0
        for j in range(self.A.rows):
            self.every_row[count], self.terms[count] = j, self.terms[j]
            count += self.terms[count] != 0
        clear(&self.spare)
        if transposed:
            self.inverse.solve_transposed(self.every_row, self.terms, count, &self.spare)
        else:
            self.inverse.solve(self.every_row, self.terms, count, &self.spare)
        for j in range(self.A.rows):
            self.terms[j] = 0
        self.work += self.A.rows

    cdef void recompute_primals(self) noexcept nogil:
        """Set the basic variables so that A x = 0. The second round corrects the first one's rounding."""
        cdef Py_ssize_t i, k, _
        for k in range(self.A.rows):
            self.x[self.basis[k]] = 0
        for _ in range(2):
            for i in range(self.A.columns):
                if self.x[i] != 0:
                    column_add(&self.A, i, self.x[i], self.terms)
            self.solve_terms(False)
            for k in range(self.spare.count):
                self.x[self.basis[self.spare.index[k]]] -= self.spare.value[self.spare.index[k]]
        self.work += 2 * self.A.start[self.A.columns]

    cdef void recompute_duals(self) noexcept nogil:
        """The same for d, which is 0 on the basis."""
        cdef Py_ssize_t i, k, _
        for i in range(self.A.columns):
            self.d[i] = self.cost[i]
        for _ in range(2):
            for k in range(self.A.rows):
                self.terms[k] = self.d[self.basis[k]]
            self.solve_terms(True)
            for i in range(self.A.columns):
                self.d[i] -= column_dot(&self.A, i, self.spare.value)
        for k in range(self.A.rows):
            self.d[self.basis[k]] = 0
        self.work += 2 * self.A.start[self.A.columns]

    cdef Py_ssize_t primal_ratio(self, Py_ssize_t entering, double sign) noexcept nogil:
        """The variable that first meets a bound as `entering` moves this way, which may be that one; or else -1."""
        cdef Py_ssize_t k, i, leaving = entering, ties = 0
        cdef double entry, largest = 0
        cdef double own = room(self, entering, sign), reach = own
        for k in range(self.column.count):
            i, entry = self.basis[self.column.index[k]], sign * self.column.value[self.column.index[k]]
            if fabs(entry) > LEAST_PIVOT and room(self, i, -entry) <= reach * fabs(entry):
                reach = min(reach, (room(self, i, -entry) + self.primal_tolerance) / fabs(entry))
                self.ties[ties] = i
                ties += 1
        if reach == INFINITY:
            return -1
        self.work += 4 * self.column.count
        for k in range(ties if reach < own else 0):
            i = self.ties[k]
            entry = sign * self.column.value[self.place[i]]
            if fabs(entry) > largest and room(self, i, -entry) / fabs(entry) <= reach:
                leaving, largest = i, fabs(entry)
        return leaving

    cdef Py_ssize_t dual_ratio(self, double sign, double most, double slope) noexcept nogil:
        """The variable whose reduced cost first meets 0 as d moves by −sign × the row; −1 if none within `most`.

        While `slope`, the leaving variable's violation, is not used up, such variables flip to their other bound.
        """
        cdef Py_ssize_t k, i, first, entering = -1, count = 0
        cdef double entry, reach, largest, towards
        cdef int32_t* ties = self.ties
        cdef const double* row = self.row.value
        cdef int rounds
        for k in range(self.row.count):
            i = self.row.index[k]
            ties[count] = i
            towards = self.upper[i] if sign * row[i] > 0 else self.lower[i]
            count += (fabs(row[i]) > LEAST_PIVOT) & (self.x[i] != towards)
        self.work += 4 * self.row.count
        self.flips = 0
        for rounds in range(MOST_FLIP_ROUNDS):
            if rounds == PLAIN_ROUNDS:
                slope = self.flip_nearest(sign, slope, count)
            first, reach, largest = self.flips, most, 0
            for k in range(first, count):
                i = ties[k]
                if gap_to_zero(self.d[i], sign * row[i]) < reach * fabs(row[i]):
                    reach = min(reach, (gap_to_zero(self.d[i], sign * row[i]) + self.dual_tolerance) / fabs(row[i]))
            if reach == most:
                return -1
            for k in range(first, count):
                i, entry = ties[k], sign * row[ties[k]]
                if gap_to_zero(self.d[i], entry) / fabs(entry) <= reach:
                    ties[k], ties[self.flips] = ties[self.flips], i
                    self.flips += 1
                    slope -= fabs(entry) * room(self, i, entry)
                    if fabs(entry) > largest:
                        entering, largest = i, fabs(entry)
            self.work += 4 * (count - first)
            if slope <= self.primal_tolerance:
                break
        self.flips = first
        return entering

    cdef double flip_nearest(self, double sign, double slope, Py_ssize_t end) noexcept nogil:
        """Add to the flips all the ties before the one that uses up the slope, by quickselect. Returns what is left."""
        cdef Py_ssize_t k, i, middle
        cdef double limit, used, entry
        while end - self.flips > 2:
            i = self.ties[(self.flips + end) // 2]
            limit = gap_to_zero(self.d[i], sign * self.row.value[i]) / fabs(self.row.value[i]) - self.dual_tolerance
            middle, used = self.flips, 0
            for k in range(self.flips, end):
                i = self.ties[k]
                entry = sign * self.row.value[i]
                if gap_to_zero(self.d[i], entry) < limit * fabs(entry):
                    self.ties[k], self.ties[middle], middle = self.ties[middle], i, middle + 1
                    used += fabs(entry) * room(self, i, entry)
            self.work += 4 * (end - self.flips)
            if middle == self.flips or middle == end:  # the second, if rounding has swallowed the tolerance
                break
            if used < slope - self.primal_tolerance:
                self.flips, slope = middle, slope - used
            else:
                end = middle
        return slope

    cdef void move_primals(self, Py_ssize_t entering, double step) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.column.count):
            self.x[self.basis[self.column.index[k]]] -= step * self.column.value[self.column.index[k]]
        self.x[entering] += step
        self.work += 2 * self.column.count

    cdef void move_to_bound(self, Py_ssize_t entering, double sign, Py_ssize_t leaving) noexcept nogil:
        """Move `entering` this way until `leaving` is on its bound."""
        cdef double rate = sign if leaving == entering else -sign * self.column.value[self.place[leaving]]
        self.move_primals(entering, sign * room(self, leaving, rate) / fabs(rate))
        self.x[leaving] = self.upper[leaving] if rate > 0 else self.lower[leaving]

    cdef void move_duals(self, Py_ssize_t leaving, double step) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.row.count):
            self.d[self.row.index[k]] -= step * self.row.value[self.row.index[k]]
        self.d[leaving] -= step
        self.work += 2 * self.row.count

    cdef double dual_step(self, double sign, Py_ssize_t entering) noexcept nogil:
        cdef double entry = sign * self.row.value[entering]
        return sign * gap_to_zero(self.d[entering], entry) / fabs(entry)

    cdef bint agree(self, Py_ssize_t leaving, Py_ssize_t entering) noexcept nogil:
        """Whether the row and the column give the same pivot. With fresh factors, nearly the same must do."""
        cdef double pivot = self.column.value[self.place[leaving]], error = fabs(pivot - self.row.value[entering])
        return error < (DISAGREEMENT if self.inverse.pivots.size else 1) * fabs(pivot)

    cdef int exchange(self, Py_ssize_t leaving, Py_ssize_t entering) except -1 nogil:
        cdef Py_ssize_t place = self.place[leaving]
        self.basis[place], self.place[entering], self.place[leaving] = entering, place, -1
        self.d[entering] = 0
        return self.inverse.replace(place, &self.column)

    cdef int count_step(self) except -1 nogil:
        self.step_work = self.work + self.inverse.work + STEP_WORK
        self.work = self.inverse.work = 0
        return self.meter.add(self.step_work)

    cdef int end_step(self, bint refactor) except -1 nogil:
        """Count the step's work, and factor afresh if the etas have cost as much as that does. Says if it did."""
        self.count_step()
        if refactor or self.inverse.update_work > self.factor_work or self.inverse.is_full():
            self.factor(self.basis, self.A.rows, 0)
            return True
        return False


cdef inline double room(Tableau t, Py_ssize_t i, double way) noexcept nogil:
    """How far variable i can move in the direction of `way`."""
    return max(t.upper[i] - t.x[i] if way > 0 else t.x[i] - t.lower[i], 0.0)


cdef inline double gap_to_zero(double reduced, double fall) noexcept nogil:
    """How far a reduced cost is from 0, if it moves by −fall."""
    return max(reduced if fall > 0 else -reduced, 0.0)
