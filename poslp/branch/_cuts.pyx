"""Finds sums of rows that round to cuts, at the root.

Single rows give covers, and tighten big-M rows. Chains of rows that cancel continuous variables give flow covers and
their like. The tableau gives Gomory's cuts. Halves of whole rows give odd cycles and other zero-half cuts.
"""

cimport cython
from libc.math cimport fabs, floor, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from poslp._core cimport Columns, Csc, column_length, entry, lowest_bit
from poslp._store cimport records
from poslp.branch._mir cimport Rounder, Variable, clear
from poslp.branch._node cimport NodeLp

import numpy as np

cdef enum:
    LONGEST_CHAIN = 5  # rows that are added to the first
    MOST_HALVED = 3000  # rows, and columns, among which halves are sought: the work is their cube over 64

cdef double INSIDE = 1e-6  # a variable is so far from its bounds, or counts as on one
cdef double DUST = 1e-11  # of a tableau row's largest multiplier
cdef double LEAST_OFF = 0.005  # from a whole number, for a variable whose tableau row is read
cdef double MOST_LEFT = 0.9  # of the slacks and odd terms in a sum of rows. From 1 on, its half cuts nothing off


cdef inline bint is_odd(double whole) noexcept nogil:
    return fabs(whole) < 1e15 and <int64_t>whole & 1


cdef inline bint has_bit(const uint64_t* bits, Py_ssize_t k) noexcept nogil:
    return bits[k >> 6] >> (k & 63) & 1


cdef inline void flip_bit(uint64_t* bits, Py_ssize_t k) noexcept nogil:
    bits[k >> 6] ^= (<uint64_t>1) << (k & 63)


@cython.final
cdef class Separator(Rounder):
    cdef Py_ssize_t model_rows

    def __init__(self, NodeLp lp, Columns by_rows, Py_ssize_t model_rows, Py_ssize_t longest):
        """The LP's first rows are the model's."""
        cdef Py_ssize_t j
        Rounder.__init__(self, lp, by_rows, longest)
        self.model_rows = model_rows
        for j in range(self.m):
            if column_length(&self.A, j) == 2:
                self.consider_link(j, self.A.start[j], self.A.start[j] + 1)
                self.consider_link(j, self.A.start[j] + 1, self.A.start[j])

    cdef void consider_link(self, Py_ssize_t j, int64_t own, int64_t other) noexcept:
        cdef Py_ssize_t i = self.A.index[own], switch = self.A.index[other], link = self.variable[i].link
        cdef double slack = self.inside(self.n + j)
        if self.variable[i].is_integer or not self.variable[switch].is_integer:
            return
        if slack <= fabs(entry(&self.A, own)) * self.inside(i) and self.inside(switch) + self.inside(i) > INSIDE:
            if link < 0 or slack < self.inside(self.n + link):
                self.variable[i].link = j

    def run(self, Py_ssize_t most, int64_t work):
        """Hand the judge up to so many cuts, after about so much work on each source. Returns how many it took."""
        cdef Py_ssize_t j, taken
        with nogil:
            for j in range(self.model_rows):
                if self.work < work:
                    self.chain_from(j)
            self.read_tableau(self.work + work)
        self.halve(self.work + work)
        with nogil:
            taken = self.choose(most)
            self.lp.work += self.work
            self.lp.count_work()
        return taken

    cdef void cancel(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Add the multiple of row j that takes column i out of the equation."""
        cdef int64_t k = self.A.start[j]
        while self.A.index[k] != i:
            k += 1
        self.add_row(j, -self.equation.value[i] / entry(&self.A, k))

    cdef int chain_from(self, Py_ssize_t first) except -1 nogil:
        cdef const Variable* own = self.variable + self.n + first
        cdef Py_ssize_t i, j, k, column, row, _
        cdef int64_t at
        cdef double merit, best
        cdef const Csc* by_columns = &self.lp.lp.A
        clear(&self.equation)
        self.add_row(first, 1 if own.upper - own.value <= own.value - own.lower else -1)
        for _ in range(LONGEST_CHAIN + 1):
            for k in range(self.equation.count):
                i = self.equation.index[k]
                j = self.variable[i].link
                if j >= 0 and self.is_left(i) and not self.equation.terms[self.n + j]:
                    self.cancel(i, j)
            if self.round_equation(True):
                break
            column, best = -1, 0
            for k in range(self.equation.count):
                i = self.equation.index[k]
                if i >= self.n or self.variable[i].is_integer or not (self.is_left(i) and self.inside(i) > INSIDE):
                    continue
                for at in range(by_columns.start[i], by_columns.start[i + 1]):
                    j = by_columns.index[at]
                    if j < self.model_rows and not self.equation.terms[self.n + j]:
                        merit = min(self.inside(i), 1e9) * fabs(self.equation.value[i])
                        merit /= 1 + self.inside(self.n + j) / sqrt(self.variable[self.n + j].length)
                        if merit > best:
                            column, row, best = i, j, merit
                self.work += column_length(by_columns, i)
            if column < 0:
                break
            self.cancel(column, row)
        return 0

    cdef int read_tableau(self, int64_t work) except -1 nogil:
        """The rows of the fractional variables: first those that are nearer to a half."""
        cdef Py_ssize_t i, j, k, place
        cdef double off, dust, band = 0.5
        while band > LEAST_OFF:
            for place in range(self.m):
                i = self.lp.lp.basis[place]
                off = fabs(self.variable[i].value - floor(self.variable[i].value + 0.5))
                if self.work > work or i == self.lp.objective_column:
                    continue
                if not (self.variable[i].is_integer and band / 2 < off <= band):
                    continue
                self.lp.lp.compute_inverse_row(i)
                clear(&self.equation)
                dust = 0
                for k in range(self.lp.lp.inverse_row.count):
                    dust = max(dust, DUST * fabs(self.lp.lp.inverse_row.value[self.lp.lp.inverse_row.index[k]]))
                for k in range(self.lp.lp.inverse_row.count):
                    j = self.lp.lp.inverse_row.index[k]
                    if fabs(self.lp.lp.inverse_row.value[j]) > dust:
                        self.add_row(j, self.lp.lp.inverse_row.value[j] * self.lp.unit[i] / self.lp.unit[self.n + j])
                self.round_equation(False)
            band /= 2
        return 0

    cdef int halve(self, int64_t until) except -1:
        """Gaussian elimination modulo 2 finds sums of whole rows that are odd, though their large terms are even.

        A line has a bit for each column that is off its bounds, one for the side, and one for each row in its sum.
        """
        cdef Py_ssize_t i, j, k, line, pivot, width, height, words
        cdef double[::1] off = np.empty(self.n + self.m)
        cdef uint8_t[::1] is_whole = np.empty(self.n + self.m, np.uint8)
        for i in range(self.n + self.m):
            off[i], is_whole[i] = self.inside(i), self.variable[i].is_integer
        distance = np.where(is_whole, off, np.inf)
        order = np.argsort(-distance[:self.n], kind="stable")
        cdef Py_ssize_t[::1] columns = order[(distance[order] > INSIDE) & (distance[order] < np.inf)][:MOST_HALVED]
        order = self.n + np.argsort(distance[self.n:], kind="stable")
        cdef Py_ssize_t[::1] rows = order[distance[order] < MOST_LEFT][:MOST_HALVED]
        cdef int32_t[::1] bit = np.full(self.n, -1, np.int32), count = np.ones(rows.shape[0], np.int32)
        cdef list owned = []
        width, height = columns.shape[0], rows.shape[0]
        words = (width + 1 + height) // 64 + 1
        cdef uint64_t* lines = <uint64_t*>records(owned, words * height, 8)
        with nogil:
            for k in range(width):
                bit[columns[k]] = k
            for line in range(height):
                self.write_parities(rows[line] - self.n, &bit[0], width, lines + line * words)
                flip_bit(lines + line * words, width + 1 + line)
            for k in range(width):
                pivot = -1
                for line in range(height):
                    if count[line] and off[rows[line]] <= INSIDE and has_bit(lines + line * words, k):
                        pivot = line if pivot < 0 or count[line] < count[pivot] else pivot
                for line in range(height if pivot >= 0 else 0):
                    if line != pivot and count[line] and has_bit(lines + line * words, k):
                        for j in range(words):
                            lines[line * words + j] ^= lines[pivot * words + j]
                        count[line] += count[pivot]
                        self.work += words // 2
                if pivot >= 0:
                    count[pivot] = 0
                self.work += 2 * height
        cdef Py_ssize_t[::1] shortest = np.argsort(count, kind="stable")
        cdef double left
        cdef uint64_t bits
        with nogil:
            for j in range(height):
                line = shortest[j]
                if not (count[line] and has_bit(lines + line * words, width) and self.work < until):
                    continue
                left = off[rows[line]]
                for k in range(width):
                    left += off[columns[k]] * has_bit(lines + line * words, k)
                clear(&self.equation)
                for i in range(words if left < MOST_LEFT else 0):
                    bits = lines[line * words + i]
                    while bits:
                        k, bits = 64 * i + lowest_bit(bits) - width - 1, bits & (bits - 1)
                        if k >= 0:
                            self.add_row(rows[k] - self.n, 0.5)
                self.work += width
                self.round_equation(False)
        return 0

    cdef void write_parities(self, Py_ssize_t j, const int32_t* bit, Py_ssize_t width, uint64_t* line) noexcept nogil:
        cdef double side = self.nearer_bound(self.n + j)
        cdef int64_t k
        for k in range(self.A.start[j], self.A.start[j + 1]):
            if is_odd(entry(&self.A, k)):
                side += self.nearer_bound(self.A.index[k])
                if bit[self.A.index[k]] >= 0:
                    flip_bit(line, bit[self.A.index[k]])
        if is_odd(side):
            flip_bit(line, width)
        self.work += 4 * column_length(&self.A, j)

    cdef inline double nearer_bound(self, Py_ssize_t i) noexcept nogil:
        cdef const Variable* own = self.variable + i
        return own.lower if own.value - own.lower <= own.upper - own.value else own.upper
