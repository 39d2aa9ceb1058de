"""Kernels for the rows of a covering LP that force a column. `forced.py` has the rule."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Columns, Csc, column_dot, column_length, entry

import numpy as np

cdef enum:
    # Longer rows and columns are so seldom forcing or dominated that looking at them costs more than it saves.
    LONGEST_ROW = 4
    LONGEST_DOMINATED = 6
    MOST_PASSES = 3  # a long column that is forced a little further by row after row must not take quadratic time


cdef struct Cover:
    Csc columns
    Csc rows
    const double* cost
    double* lack  # 0 in a row that is met
    uint8_t* dominated
    int64_t read


def count_forcing(Columns columns, Columns rows, const double[::1] demand, const double[::1] cost, Py_ssize_t stride):
    """How many rows force a column, of every stride-th. Nothing is changed."""
    cdef uint8_t[::1] dominated = np.zeros(cost.shape[0], np.uint8)
    cdef Cover s = Cover(columns.csc, rows.csc, &cost[0], <double*>&demand[0], &dominated[0], 0)
    cdef Py_ssize_t j, count = 0
    for j in range(0, s.rows.columns, stride):
        count += column_length(&s.rows, j) <= LONGEST_ROW and last_standing(&s, j) >= 0
    return count


def force(Columns columns, Columns rows, const double[::1] demand, const double[::1] cost, double tie):
    """Returns x, what each row still lacks, which columns can still help, the forcing entries, and the entries read.

    A forcing entry is its row and its place in `rows`. A row that lacks `tie` of its demand or less is met.
    """
    point, lacking, flags = np.zeros(cost.shape[0]), np.array(demand), np.zeros(cost.shape[0], np.uint8)
    forcing = np.empty((demand.shape[0], 2), np.int64)
    cdef double[::1] x = point, lack = lacking
    cdef uint8_t[::1] needed = flags, dominated = np.zeros(cost.shape[0], np.uint8)
    cdef int64_t[:, ::1] found = forcing
    cdef Cover s = Cover(columns.csc, rows.csc, &cost[0], &lack[0], &dominated[0], 0)
    cdef Py_ssize_t j, i, row, count = 0
    cdef int64_t k, place
    cdef double step
    with nogil:
        for j in range(s.rows.columns):
            if column_length(&s.rows, j) > LONGEST_ROW or lack[j] == 0:
                continue
            if s.read > MOST_PASSES * s.rows.start[s.rows.columns]:
                break
            place = last_standing(&s, j)
            if place < 0:
                continue
            i, step = s.rows.index[place], lack[j] / entry(&s.rows, place)
            x[i] += step
            for k in range(s.columns.start[i], s.columns.start[i + 1]):
                row = s.columns.index[k]
                lack[row] -= step * entry(&s.columns, k)
                lack[row] = lack[row] if lack[row] > tie * demand[row] else 0
            s.read += column_length(&s.columns, i)
            lack[j], found[count, 0], found[count, 1] = 0, j, place
            count += 1
        for j in range(s.rows.columns):
            if lack[j] > 0:
                for k in range(s.rows.start[j], s.rows.start[j + 1]):
                    needed[s.rows.index[k]] = not dominated[s.rows.index[k]]
                s.read += column_length(&s.rows, j)
    return point, lacking, flags.view(bool), forcing[:count].copy(), s.read


cdef inline int64_t last_standing(Cover* s, Py_ssize_t j) noexcept nogil:
    """Mark the columns of row j that its longest dominates. If that is all, returns the place of that one; else -1."""
    cdef int64_t k, best = -1, length, longest = 0
    cdef int32_t i
    s.read += column_length(&s.rows, j)
    for k in range(s.rows.start[j], s.rows.start[j + 1]):
        i = s.rows.index[k]
        length = 0 if s.dominated[i] else column_length(&s.columns, i)
        if min(length, longest) > LONGEST_DOMINATED:
            return -1
        if length > longest or (length == longest > 0 and s.cost[i] < s.cost[s.rows.index[best]]):
            best, longest = k, length
    for k in range(s.rows.start[j], s.rows.start[j + 1]):
        i = s.rows.index[k]
        if k != best and not s.dominated[i]:
            if not dominates(s, s.rows.index[best], i):
                return -1
            s.dominated[i] = True
    return best


cdef inline bint dominates(Cover* s, Py_ssize_t strong, Py_ssize_t weak) noexcept nogil:
    """Whether, for the same cost, one column gives at least as much as the other to every row that lacks anything."""
    cdef const Csc* A = &s.columns
    cdef int64_t k, place
    for k in range(A.start[weak], A.start[weak + 1]):
        if s.lack[A.index[k]] > 0:
            place = search(A, strong, A.index[k])
            if place < 0 or entry(A, place) * s.cost[weak] < entry(A, k) * s.cost[strong]:
                return False
    return True


cdef inline int64_t search(const Csc* A, Py_ssize_t i, int32_t row) noexcept nogil:
    """The place of a row in column i, or -1. In a column that is not sorted it may be missed, which does no harm."""
    cdef int64_t low = A.start[i], left = column_length(A, i), half
    while left > 1:
        half = left >> 1
        low += half if A.index[low + half] <= row else 0
        left -= half
    return low if A.index[low] == row else -1


def price_forcing(Columns columns, Columns rows, const int64_t[:, ::1] forcing, const double[::1] cost, double[::1] y):
    """From the last to the first, give each forcing row what its column has left. Returns the entries read."""
    cdef Py_ssize_t at, i
    cdef int64_t read = 0
    cdef double left
    with nogil:
        for at in range(forcing.shape[0] - 1, -1, -1):
            i = rows.csc.index[forcing[at, 1]]
            left = cost[i] - column_dot(&columns.csc, i, &y[0])
            y[forcing[at, 0]] = left / entry(&rows.csc, forcing[at, 1]) if left > 0 else 0
            read += column_length(&columns.csc, i)
    return read
