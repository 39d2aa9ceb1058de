"""Sums of products, each as two floats between which the exact value lies. They are equal if it is a float.

Every rounding error is recovered exactly, by Knuth's TwoSum or by fma, and added to a correction. This module must
be compiled without contraction or reordering of floating-point operations.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, fma, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from poslp._core cimport COLUMN_BLOCK, Columns, Csc, add_dots, entry, team

import numpy as np

cdef enum:
    BLOCK = 256  # terms of an inner product that are looked at together

cdef double LEAST = 5e-324  # the least float above 0
cdef double UNDERFLOW = 1e-290  # the error of a product below this may itself be rounded, by at most LEAST


cdef struct Sum:
    double main
    double correction
    double lost  # the magnitudes of what the correction has dropped, added up


cdef inline double error_of_sum(double a, double b) noexcept nogil:
    """The exact a + b, less the rounded one."""
    cdef double total = a + b
    cdef double b_part = total - a
    return (a - (total - b_part)) + (b - b_part)


cdef inline void correct(Sum* s, double error) noexcept nogil:
    s.lost += fabs(error_of_sum(s.correction, error))
    s.correction += error


cdef inline void add_product(Sum* s, double a, double b) noexcept nogil:
    """A factor of 0 makes the product 0, even beside infinity."""
    if a == 0 or b == 0:
        return
    cdef double product = a * b
    correct(s, error_of_sum(s.main, product))
    s.main += product
    if a != 1:
        correct(s, fma(a, b, -product))
        if fabs(product) < UNDERFLOW:
            s.lost += LEAST


cdef inline double add_down(double a, double b) noexcept nogil:
    """A float that is at most a + b: the largest, unless that overflows."""
    cdef double total = a + b
    if not isfinite(total):
        return total if a == INFINITY and b != -INFINITY else -INFINITY
    return total if error_of_sum(a, b) >= 0 else float_below(total)


cdef inline double float_below(double value) noexcept nogil:
    """The next, for a finite value that is not 0. A sum that rounds to 0 is exact."""
    cdef int64_t bits
    memcpy(&bits, &value, sizeof(bits))
    bits += 1 if value < 0 else -1
    memcpy(&value, &bits, sizeof(bits))
    return value


cdef inline double end_of(Sum s, double side) noexcept nogil:
    """The lower end for side = 1, and the upper for -1. `lost` is rounded too, but by far less than half."""
    if not isfinite(s.main + s.correction + s.lost):
        return -side * INFINITY
    return side * add_down(side * s.main, add_down(side * s.correction, -2 * s.lost))


def inner(const double[::1] a, const double[::1] b):
    """The ends of a · b."""
    assert a.shape[0] == b.shape[0]
    cdef Sum s = Sum(0, 0, 0)
    cdef Py_ssize_t[BLOCK] terms
    cdef Py_ssize_t i, count, first = 0
    with nogil:
        while first < a.shape[0]:
            # Whether a term is 0 is a coin toss, so the others are first listed without a branch.
            count = 0
            for i in range(first, min(first + BLOCK, a.shape[0])):
                terms[count] = i
                count += (a[i] != 0) & (b[i] != 0)
            for i in range(count):
                add_product(&s, a[terms[i]], b[terms[i]])
            first += BLOCK
    return end_of(s, 1), end_of(s, -1)


def dots(Columns matrix, const Py_ssize_t[::1] chosen, const double[::1] y, const double[::1] start, int shards):
    """The ends of start[k] + A[:, chosen[k]] · y, as an array of two rows."""
    assert y.shape[0] == matrix.csc.rows and start.shape[0] == chosen.shape[0]
    result = np.empty((2, chosen.shape[0]))
    cdef double[:, ::1] ends = result
    cdef Py_ssize_t k
    cdef Sum s
    cdef const double* values = &y[0] if y.shape[0] else NULL
    for k in prange(chosen.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        s = column_sum(&matrix.csc, chosen[k], values, start[k])
        ends[0, k], ends[1, k] = end_of(s, 1), end_of(s, -1)
    return result


cdef inline Sum column_sum(const Csc* A, Py_ssize_t i, const double* y, double start) noexcept nogil:
    cdef Sum s = Sum(start, 0, 0)
    cdef int64_t k
    for k in range(A.start[i], A.start[i + 1]):
        add_product(&s, entry(A, k), y[A.index[k]])
    return s


def not_below(const double[::1] a, const double[::1] b, double factor, double extra):
    """Where it is false that a × factor + extra < b."""
    assert a.shape[0] == b.shape[0]
    result = np.empty(a.shape[0], np.intp)
    cdef Py_ssize_t[::1] found = result
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(a.shape[0]):
            found[count] = i
            count += not a[i] * factor + extra < b[i]
    return result[:count]


cdef struct Term:
    # constant + Aᵀy, where either part may be missing.
    const double* constant
    Csc A
    bint in_pairs
    const double* y


cdef Term term_of(const double[::1] constant, Columns matrix, const double[::1] y, Py_ssize_t columns) except *:
    assert constant is None or constant.shape[0] == columns
    assert matrix is None or matrix.shape == (y.shape[0], columns)
    cdef Term term
    term.constant, term.y = &constant[0] if constant is not None else NULL, NULL
    if matrix is not None:
        term.A, term.in_pairs, term.y = matrix.csc, matrix.is_in_pairs(), &y[0]
    return term


def columns_not_below(tuple a, tuple b, Py_ssize_t columns, double factor, double extra, int shards):
    """The same for two vectors constant + Aᵀy, which are never written. Each is (constant or None, A or None, y)."""
    result = np.empty(columns, np.intp)
    if not columns:
        return result
    cdef Term left = term_of(a[0], a[1], a[2], columns), right = term_of(b[0], b[1], b[2], columns)
    cdef Py_ssize_t[::1] found = result, ends = np.empty(shards, np.intp)
    cdef int s
    for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        ends[s] = list_not_below(
            &left, &right, columns * s // shards, columns * (s + 1) // shards, factor, extra, &found[0]
        )
    return np.concatenate([result[columns * s // shards:ends[s]] for s in range(shards)])


cdef Py_ssize_t list_not_below(
    const Term* left, const Term* right, Py_ssize_t first, Py_ssize_t end, double factor, double extra,
    Py_ssize_t* found,
) noexcept nogil:
    """Writes from found[first] on, and returns where that ends."""
    cdef double[COLUMN_BLOCK] for_a, for_b
    cdef const double* a
    cdef const double* b
    cdef Py_ssize_t i, count, place = first
    while first < end:
        count = min(<Py_ssize_t>COLUMN_BLOCK, end - first)
        a, b = evaluate(left, first, count, for_a), evaluate(right, first, count, for_b)
        for i in range(count):
            found[place] = first + i
            place += not a[i] * factor + extra < b[i]
        first += count
    return place


cdef inline const double* evaluate(const Term* term, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
    if term.constant == NULL:
        memset(out, 0, count * sizeof(double))
    elif term.y == NULL:
        return term.constant + first
    else:
        memcpy(out, term.constant + first, count * sizeof(double))
    if term.y != NULL:
        add_dots(&term.A, term.in_pairs, first, count, term.y, out)
    return out


def sum_down(double a, double b):
    """a + b, rounded down."""
    return add_down(a, b)


def sums_down(const double[:] a, const double[:] b):
    """The same for each pair of entries."""
    assert a.shape[0] == b.shape[0]
    result = np.empty(a.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(a.shape[0]):
            out[i] = add_down(a[i], b[i])
    return result
