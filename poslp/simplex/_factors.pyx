"""Picks a basis from given columns, and factors it: A[rows][:, basis] = L U.

A's last columns are the slacks, I. The first pivots are the slacks', then come those of the sparse elimination, and the
last are those of a dense block.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from poslp._core cimport Columns, Csc, column_length, entry
from poslp._store cimport records, release, reserve_parts
from poslp.simplex._eliminate cimport Elimination, Line, Meter, Pivot

import numpy as np

from poslp.simplex import dense

cdef enum:
    ASSEMBLY_WORK = 6  # for an entry of the factors, in entries read
    LARGE_BLOCK = 250  # rows and columns, from which NumPy's matrix products repay the calls into it
    LARGE_POOL = 1_000_000  # entries, from which the elimination's memory is given back after each use

cdef double SINGULAR = 1e-11  # a pivot this small beside its column is rounding


@cython.final
cdef class Factors:
    def __init__(self, Py_ssize_t size, Meter meter):
        self.size, self.meter, self.owned = size, meter, []
        self.rows, self.basis = <Py_ssize_t*>records(self.owned, size, 8), <Py_ssize_t*>records(self.owned, size, 8)
        self.place_of_row, self.taken = <int32_t*>records(self.owned, size, 4), <uint8_t*>records(self.owned, size, 1)
        self.diagonal = <double*>records(self.owned, size, 8)
        for part in range(3):
            self.by_columns[part].start = <int64_t*>records(self.owned, size + 2, 8)
            self.by_rows[part].start = <int64_t*>records(self.owned, size + 2, 8)
        self.make_room(size)

    def __dealloc__(self):
        for part in range(3):
            release(&self.by_columns[part].entries)
            release(&self.by_rows[part].entries)
        release(&self.block)

    cdef void make_room(self, Py_ssize_t count):
        """For so many wanted columns."""
        if self.elimination is None or count > self.elimination.most_width:
            self.elimination = Elimination(self.size, count, self.meter)
            self.chosen = <Py_ssize_t*>records(self.owned, count, 8)
            self.places = <int32_t*>records(self.owned, count, 4)
            self.left = <int32_t*>records(self.owned, self.size + count, 4)

    def of(self, Columns A, const Py_ssize_t[::1] wanted, double tolerance):
        """For tests: the pivots' rows and columns, and L and U in full."""
        cdef Py_ssize_t i, part, n = self.size, first
        cdef int64_t k
        self.make_room(wanted.shape[0])
        self.compute(&A.csc, &wanted[0], wanted.shape[0], tolerance)
        L, U, first = np.eye(n), np.diag(<double[:n]>self.diagonal), n - self.block_size
        for part in range(3):
            for i in range(n):
                for k in range(self.by_columns[part].start[i], self.by_columns[part].start[i + 1]):
                    (U if part else L)[self.by_columns[part].view.index[k], i] = entry(&self.by_columns[part].view, k)
        if self.block_size:
            block = np.array(<double[:self.block_size, :self.block_size]>self.block.value).T
            L[first:, first:] += np.tril(block, -1)
            U[first:, first:] = np.triu(block)
        return np.array(<Py_ssize_t[:n]>self.rows), np.array(<Py_ssize_t[:n]>self.basis), L, U

    cdef int compute(self, const Csc* A, const Py_ssize_t* wanted, Py_ssize_t count, double tolerance) except -1 nogil:
        """A basis of as many of the `wanted` columns as are independent, filled up with slacks. Earlier ones go first.

        A `tolerance` of 0 takes every pivot that is more than rounding.
        """
        cdef Py_ssize_t j, k, found, slacks, width = 0, columns = A.columns - A.rows
        memset(self.taken, 0, self.size)
        for k in range(count):
            if wanted[k] < columns:
                self.chosen[width] = wanted[k]
                width += 1
            else:
                self.taken[wanted[k] - columns] = True
        while True:
            slacks = 0
            for j in range(self.size):
                if self.taken[j]:
                    self.rows[slacks], self.basis[slacks] = j, columns + j
                    slacks += 1
            self.elimination.run(A, self.chosen, width, self.taken, max(tolerance, SINGULAR))
            for k in range(self.elimination.pivots):
                self.rows[slacks + k] = self.elimination.record[k].row
                self.basis[slacks + k] = self.elimination.record[k].column
            found = self.elimination.pivots + self.finish_densely(slacks + self.elimination.pivots)
            for k in range(slacks, slacks + found):
                self.places[self.basis[k]], self.basis[k] = k, self.chosen[self.basis[k]]
            if found == width == self.size - slacks:
                return self.assemble(A, slacks)
            # Again, with just the columns that have found a pivot, and with slacks for the rows that have not.
            memset(self.taken, 1, self.size)
            for k in range(found):
                self.taken[self.rows[slacks + k]], self.chosen[k] = False, self.basis[slacks + k]
            width, tolerance = found, 0

    cdef Py_ssize_t finish_densely(self, Py_ssize_t first) except -1 nogil:
        """Eliminate what the sparse pivots have left, and list its pivots from `first` on. Returns their number."""
        cdef Py_ssize_t i, j, height = 0, width = 0
        cdef int64_t k
        cdef Line* line
        cdef int32_t* rows = self.left
        cdef int32_t* columns = self.left + self.size
        self.block_size = 0
        if not (self.elimination.rows.left and self.elimination.columns.left):
            return 0
        for j in range(self.size):
            if self.elimination.rows.line[j].key >= 0:
                rows[height], self.place_of_row[j] = j, height
                height += 1
        reserve_parts(&self.block, height * self.elimination.columns.left, False, True)
        memset(self.block.value, 0, 8 * height * self.elimination.columns.left)
        for i in range(self.elimination.width):
            line = self.elimination.columns.line + i
            if line.key >= 0:
                for k in range(line.start, line.start + line.length):
                    j = self.place_of_row[self.elimination.columns.pool.index[k]]
                    self.block.value[width * height + j] = self.elimination.columns.pool.value[k]
                columns[width], self.elimination.negligible[width] = i, self.elimination.negligible[i]
                width += 1
        self.meter.add(height * width)
        if self.elimination.columns.pool.room > LARGE_POOL:
            self.elimination.release_pools()
        if min(height, width) < LARGE_BLOCK:
            self.block_size = eliminate(self.block.value, height, width, self.elimination.negligible, rows, columns)
            self.meter.add(height * width * self.block_size // 8)
        else:
            with gil:
                self.block_size = eliminate_by_products(self, height, width, rows, columns)
        for j in range(self.block_size):
            self.rows[first + j], self.basis[first + j] = rows[j], columns[j]
        return self.block_size

    cdef int assemble(self, const Csc* A, Py_ssize_t slacks) except -1 nogil:
        """Lay out the triangles, with rows and columns numbered as their pivots are."""
        cdef Py_ssize_t j, i, size = self.size, sparse_end = size - self.block_size
        cdef int64_t k, most = 0
        cdef Triangle* L = &self.by_columns[LOWER]
        cdef Triangle* U = &self.by_rows[UPPER]
        cdef Triangle* top = &self.by_columns[TOP]
        cdef const Pivot* pivot
        for j in range(size):
            self.place_of_row[self.rows[j]], self.diagonal[j] = j, 1
            L.start[j + 1], U.start[j + 1] = L.start[j], U.start[j]
            if slacks <= j < sparse_end:
                pivot = self.elimination.record + (j - slacks)
                L.start[j + 1], U.start[j + 1], self.diagonal[j] = pivot.lower_end, pivot.upper_end, pivot.value
        L.entries, self.elimination.lower = self.elimination.lower, L.entries
        U.entries, self.elimination.upper = self.elimination.upper, U.entries
        for k in range(L.entries.size):
            L.entries.index[k] = self.place_of_row[L.entries.index[k]]
        for k in range(U.entries.size):
            U.entries.index[k] = self.places[U.entries.index[k]]
        if self.elimination.columns.pool.room > LARGE_POOL:
            self.elimination.release_pools()
            release(&self.elimination.lower)
            release(&self.elimination.upper)

        # No elimination has touched the slacks' rows, so a 0/1 matrix still needs no values there.
        for j in range(slacks, size):
            most += column_length(A, self.basis[j]) if slacks else 0
        top.entries.size = 0
        reserve_parts(&top.entries, most + 1, True, A.value != NULL)
        for j in range(size):
            if j >= slacks > 0:
                i = self.basis[j]
                for k in range(A.start[i], A.start[i + 1]):
                    top.entries.index[top.entries.size] = self.place_of_row[A.index[k]]
                    if A.value != NULL:
                        top.entries.value[top.entries.size] = A.value[k]
                    top.entries.size += self.taken[A.index[k]]
            top.start[j + 1] = top.entries.size
        transpose(L, &self.by_rows[LOWER], size, True)
        transpose(U, &self.by_columns[UPPER], size, True)
        transpose(top, &self.by_rows[TOP], size, A.value != NULL)
        return self.meter.add(ASSEMBLY_WORK * (L.entries.size + U.entries.size + most + 4 * size))

    cdef int64_t stored(self) noexcept nogil:
        cdef int64_t total = self.size + self.block_size * self.block_size
        cdef int part
        for part in range(3):
            total += self.by_columns[part].entries.size
        return total


cdef int transpose(Triangle* given, Triangle* made, Py_ssize_t size, bint valued) except -1 nogil:
    """Also sets the views of both."""
    cdef Py_ssize_t j
    cdef int64_t k, at
    made.entries.size = 0
    reserve_parts(&made.entries, given.entries.size, True, valued)
    made.entries.size = given.entries.size
    memset(made.start, 0, 8 * (size + 2))
    if given.entries.size:
        for k in range(given.entries.size):
            made.start[given.entries.index[k] + 2] += 1
        for j in range(size):
            made.start[j + 2] += made.start[j + 1]
        for j in range(size):
            for k in range(given.start[j], given.start[j + 1]):
                at = made.start[given.entries.index[k] + 1]
                made.start[given.entries.index[k] + 1], made.entries.index[at] = at + 1, j
                if valued:
                    made.entries.value[at] = given.entries.value[k]
    given.view = Csc(given.start, given.entries.index, given.entries.value, size, size)  # NULL values are ones
    made.view = Csc(made.start, made.entries.index, made.entries.value, size, size)
    return 0


cdef Py_ssize_t eliminate(
    double* M, Py_ssize_t height, Py_ssize_t width, const double* negligible, int32_t* rows, int32_t* columns
) noexcept nogil:
    """As `dense.eliminate` does, one column at a time. The pivots' names move to the front of `rows` and `columns`."""
    cdef Py_ssize_t i, j, k, best, found = 0
    cdef double* v
    cdef const double* earlier
    cdef double factor
    for i in range(width):
        if found == height:
            break
        v, best = M + i * height, found
        for k in range(found):
            earlier, factor = M + k * height, v[k]
            if factor != 0:
                for j in range(k + 1, height):
                    v[j] -= factor * earlier[j]
        for j in range(found, height):
            if fabs(v[j]) > fabs(v[best]):
                best = j
        if fabs(v[best]) > negligible[i]:
            rows[found], rows[best], columns[found] = rows[best], rows[found], columns[i]
            for k in range(width if best != found else 0):
                M[k * height + found], M[k * height + best] = M[k * height + best], M[k * height + found]
            for j in range(found + 1, height):
                v[j] /= v[found]
            if i != found:
                memcpy(M + found * height, v, 8 * height)
            found += 1
    return found


cdef Py_ssize_t eliminate_by_products(
    Factors factors, Py_ssize_t height, Py_ssize_t width, int32_t* rows, int32_t* columns
) except -1:
    M = np.asarray(<double[:width, :height]>factors.block.value).T
    order, chosen = dense.eliminate(M, np.asarray(<double[:width]>factors.elimination.negligible), factors.meter)
    for names, picked in ((np.asarray(<int32_t[:height]>rows), order), (np.asarray(<int32_t[:width]>columns), chosen)):
        names[:len(picked)] = names[picked]
    return len(chosen)
