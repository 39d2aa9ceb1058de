"""Finds units, all powers of two, in which an LP's entries are near 1, and lays its matrix out in them."""

from libc.math cimport fabs, frexp, isfinite, ldexp, lround
from libc.stdint cimport int32_t, int64_t

from poslp._core cimport Columns, Csc, entry
from poslp._store cimport records

import numpy as np

cdef enum:
    ROUNDS = 4  # of rows and columns in turn. The sum of the squared exponents has all but settled by then
    MOST_EXPONENT = 450  # of a unit, so that the quotient of two is finite


cdef inline int exponent(double value) noexcept nogil:
    """Of the largest power of two that is not above it."""
    cdef int power
    frexp(value, &power)
    return power - 1


cdef inline double least_side(double low, double high) noexcept nogil:
    """Among those that are finite and not 0; or else 0."""
    low, high = fabs(low) if isfinite(low) else 0, fabs(high) if isfinite(high) else 0
    return min(low, high) if low and high else low + high


def scaled(
    Columns by_rows, const double[::1] low, const double[::1] high, const double[::1] cost, bint widely,
    Py_ssize_t cuts=0,
):
    """The matrix by columns with I beside it, and the unit of each column and then of each row's activity.

    The units make the exponents of the entries least in the sense of least squares (Curtis and Reid), and the sides'
    typically 0. To scale `widely` counts the sides as one more column, and the costs as one more row. The last rows
    may be `cuts`, which have no say, and are scaled by their largest entries.
    """
    cdef Csc A = by_rows.csc
    cdef Py_ssize_t i, j, m = A.columns, n = A.rows, sided = 0
    cdef int64_t k, at, nnz = A.start[m]
    cdef list owned = []
    cdef double* power = <double*>records(owned, n + m, 8)  # of the units
    cdef double* total = <double*>records(owned, n, 8)
    cdef int32_t* powers = <int32_t*>records(owned, nnz, 4)  # of the entries
    cdef int64_t[::1] start = np.zeros(n + m + 2, np.int64)
    cdef int32_t[::1] index = np.empty(nnz + m, np.int32)
    cdef double[::1] value, unit = np.empty(n + m)
    cdef bint is_even = True, is_unit = True
    cdef double common = 0, of_costs = 0, side, count, own
    for k in range(nnz):
        powers[k], is_unit = exponent(entry(&A, k)), is_unit and entry(&A, k) == 1
    for k in range(A.start[m - cuts]):
        is_even &= powers[k] == 0
        start[A.index[k] + 2] += 1
    for _ in range(2 * ROUNDS if widely else 0 if is_even else ROUNDS):
        for i in range(n):
            total[i] = 0
        for j in range(m - cuts):
            side = least_side(low[j], high[j]) * widely
            own, count = exponent(side) if side else 0, A.start[j + 1] - A.start[j] + (side != 0)
            for k in range(A.start[j], A.start[j + 1]):
                own += powers[k] + power[A.index[k]]
            power[n + j] = own / max(count, 1)
            for k in range(A.start[j], A.start[j + 1]):
                total[A.index[k]] += power[n + j] - powers[k]
        own = count = 0
        for i in range(n if widely else 0):
            if cost[i] != 0:
                own, count = own + exponent(cost[i]) + power[i], count + 1
        of_costs = own / max(count, 1)
        for i in range(n):
            if widely and cost[i] != 0:
                power[i] = (total[i] + of_costs - exponent(cost[i])) / (start[i + 2] + 1)
            else:
                power[i] = total[i] / max(start[i + 2], 1)
    for j in range(m - cuts, m):
        for k in range(A.start[j], A.start[j + 1]):
            own = powers[k] + power[A.index[k]]
            power[n + j] = own if k == A.start[j] else max(power[n + j], own)
            start[A.index[k] + 2] += 1
    # One more factor on every unit leaves the entries as they are. A row of one entry is a bound, which may be far.
    for j in range(m - cuts):
        side = least_side(low[j], high[j])
        if side and A.start[j + 1] - A.start[j] > 1:
            common, sided = common + exponent(side) - power[n + j], sided + 1
    common = lround(common / max(sided, 1))
    for i in range(n + m):
        unit[i] = ldexp(1, <int>min(max(lround(power[i] + common), -MOST_EXPONENT), MOST_EXPONENT))

    is_unit &= not widely
    value = None if is_unit else np.ones(nnz + m)
    for i in range(n):
        start[i + 2] += start[i + 1]
    for j in range(m):
        for k in range(A.start[j], A.start[j + 1]):
            i = A.index[k]
            at = start[i + 1]
            index[at], start[i + 1] = j, at + 1
            if not is_unit:
                value[at] = entry(&A, k) * (unit[i] / unit[n + j])
    for j in range(m):
        index[nnz + j], start[n + j + 1] = j, nnz + j + 1
    return Columns(m, start.base[:n + m + 1], index.base, None if is_unit else value.base), unit.base
