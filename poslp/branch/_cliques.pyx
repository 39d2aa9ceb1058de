"""Finds clique cuts at the root: of some literals that exclude each other in pairs, at most one is true.

A literal is a 0/1 variable x, numbered 2i, or 1 − x, numbered 2i + 1. A clique is derived a literal at a time, by a
split on the new one. If that is false, the smaller clique holds. If it is true, its rows rule the others out.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Columns, Csc, column_length, entry
from poslp._store cimport records
from poslp.branch._node cimport NodeLp
from poslp.proof._nodes cimport Vector

import numpy as np

cdef enum:
    LARGEST = 40  # literals in a clique, each of which costs the certificate a cut

cdef double LEAST_SUM = 1.02  # of a clique's values, to be worth a row
cdef double ZERO = 1e-6


cdef struct Listed:
    # A short vector whose indices rise.
    int32_t[LARGEST] index
    double[LARGEST] value
    Py_ssize_t count


cdef void insert(Listed* listed, int32_t index, double value) noexcept nogil:
    cdef Py_ssize_t k = listed.count
    while k and listed.index[k - 1] > index:
        listed.index[k], listed.value[k], k = listed.index[k - 1], listed.value[k - 1], k - 1
    listed.index[k], listed.value[k] = index, value
    listed.count += 1


cdef inline Vector view(Listed* listed) noexcept nogil:
    return Vector(&listed.index[0], &listed.value[0], listed.count)


@cython.final
cdef class Cliques:
    cdef NodeLp lp
    cdef Csc A, by_columns
    cdef double* multiplier  # for each row and side, the one that makes it a clique; or 0
    cdef double* value  # of each literal
    cdef int32_t* excluded  # by how many of the clique's members in a row, counted from `base`
    cdef int32_t* candidate
    cdef uint8_t* is_cut
    cdef int32_t[LARGEST] member
    cdef int32_t base
    cdef bint has_any
    cdef list owned

    def __init__(self, NodeLp lp, Columns by_rows):
        cdef Py_ssize_t i, j, side, n = lp.n
        self.lp, self.A, self.by_columns, self.owned = lp, by_rows.csc, lp.lp.A, [by_rows]
        self.multiplier, self.value = <double*>records(self.owned, 2 * lp.m, 8), <double*>records(self.owned, 2 * n, 8)
        self.excluded, self.candidate = <int32_t*>records(self.owned, 2 * n, 4), <int32_t*>records(self.owned, 2 * n, 4)
        self.is_cut = <uint8_t*>records(self.owned, 2 * n, 1)
        for i in range(n):
            self.value[2 * i] = lp.lp.x[i] * lp.unit[i]
            self.value[2 * i + 1] = 1 - self.value[2 * i]
        for j in range(lp.m):
            for side in range(2):
                self.multiplier[2 * j + side] = self.as_clique(j, 1 if side else -1)
                self.has_any |= self.multiplier[2 * j + side] != 0

    cdef double as_clique(self, Py_ssize_t j, double way) noexcept:
        """For way × the row ≤ its limit."""
        cdef Py_ssize_t slack = self.lp.n + j, variable
        cdef double limit = (-self.lp.lp.lower[slack] if way > 0 else self.lp.lp.upper[slack]) * self.lp.unit[slack]
        cdef int64_t k
        if column_length(&self.A, j) < 2:
            return 0
        cdef double size = fabs(entry(&self.A, self.A.start[j]))
        for k in range(self.A.start[j], self.A.start[j + 1]):
            variable = self.lp.variable[self.A.index[k]]
            if not (self.lp.tree.is_integer[variable] and fabs(entry(&self.A, k)) == size):
                return 0
            if self.lp.tree.lower[variable] < 0 or self.lp.tree.upper[variable] > 1:
                return 0
            limit -= min(way * entry(&self.A, k), 0)
        return -way / size if limit <= size * (1 + ZERO) else 0

    def run(self, Py_ssize_t most, int64_t work):
        """Hand the judge up to so many cliques. Returns its rows for those, without the steps on the way."""
        cdef Py_ssize_t k, size
        cdef list rows = []
        if not self.has_any:
            return rows
        values = np.asarray(<double[:2 * self.lp.n]>self.value)
        inside = np.flatnonzero((values > ZERO) & (values < 1 - ZERO))
        cdef Py_ssize_t[::1] seeds = inside[np.argsort(-values[inside], kind="stable")]
        work += self.lp.work
        for k in range(seeds.shape[0]):
            if len(rows) < most and self.lp.work < work and not self.is_cut[seeds[k]]:
                with nogil:
                    size = self.grow(seeds[k])
                if size and self.derive(size):
                    rows.append(self.lp.tree.rows - 1)
        self.lp.count_work()
        return rows

    cdef Py_ssize_t grow(self, int32_t literal) noexcept nogil:
        """Greedily, by value. Returns the clique's size if the LP's point violates it, and else 0."""
        cdef Py_ssize_t k, count = 0, kept, size = 0
        cdef int64_t at, e
        cdef int32_t other, j, side
        cdef double total = 0, rest
        self.base += LARGEST + 1
        while literal >= 0 and size < LARGEST:
            self.member[size], total = literal, total + self.value[literal]
            for at in range(self.by_columns.start[literal // 2], self.by_columns.start[literal // 2 + 1]):
                j, side = self.by_columns.index[at], (entry(&self.by_columns, at) > 0) != literal % 2
                for e in range(self.A.start[j], self.A.start[j + 1] if self.multiplier[2 * j + side] else 0):
                    other = 2 * self.A.index[e] + ((entry(&self.A, e) > 0) != side)
                    if other != literal and max(self.excluded[other], self.base) == self.base + size:
                        self.excluded[other] = self.base + size + 1
                        if not size:
                            self.candidate[count], count = other, count + 1
                self.lp.work += 2 * column_length(&self.A, j) + 2
            size, literal, kept, rest = size + 1, -1, 0, 0
            for k in range(count):
                other = self.candidate[k]
                if self.excluded[other] == self.base + size:
                    self.candidate[kept], kept, rest = other, kept + 1, rest + self.value[other]
                    literal = other if literal < 0 or self.value[other] > self.value[literal] else literal
            count = kept
            if total + rest < LEAST_SUM:
                return 0
        return size if total >= LEAST_SUM else 0

    cdef bint derive(self, Py_ssize_t size) except -1:
        cdef Listed cut, earlier, shared
        cdef Vector[2] sides
        cdef double[2] weights
        cdef Py_ssize_t k, literal
        cdef int32_t variable
        cdef double sign
        cut.count = earlier.count = 0
        for k in range(size):
            literal = self.member[k]
            variable, sign, self.is_cut[literal] = self.lp.variable[literal // 2], 1 - 2 * (literal % 2), True
            insert(&cut, variable, -sign)
            self.list_shared_rows(k, &shared)
            if shared.count <= 1:  # one row has them all
                earlier = shared
                continue
            sides[0], sides[1], weights[0], weights[1] = view(&earlier), view(&shared), -1, shared.count - 1
            if not self.lp.tree.add_cut(view(&cut), Vector(&variable, &sign, 1), -(literal % 2), sides, weights):
                return False
            earlier.count, earlier.index[0], earlier.value[0] = 1, self.lp.tree.rows - 1, 1
        return earlier.count and earlier.index[0] > self.lp.row[self.lp.m - 1]

    cdef void list_shared_rows(self, Py_ssize_t newest, Listed* shared) noexcept:
        """Rows that have this member, and between them all the earlier ones."""
        cdef Py_ssize_t k, literal = self.member[newest]
        cdef int64_t at, e
        cdef int32_t j, side, other
        cdef bint is_needed
        self.base += LARGEST + 1
        shared.count = 0
        for k in range(newest):
            self.excluded[self.member[k]] = self.base
        for at in range(self.by_columns.start[literal // 2 + 1] - 1, self.by_columns.start[literal // 2] - 1, -1):
            j, side, is_needed = self.by_columns.index[at], (entry(&self.by_columns, at) > 0) != literal % 2, False
            for e in range(self.A.start[j], self.A.start[j + 1] if self.multiplier[2 * j + side] else 0):
                other = 2 * self.A.index[e] + ((entry(&self.A, e) > 0) != side)
                if self.excluded[other] == self.base:
                    self.excluded[other], is_needed = 0, True
            if is_needed:
                insert(shared, self.lp.row[j], self.multiplier[2 * j + side])
            self.lp.work += 2 * column_length(&self.A, j)
