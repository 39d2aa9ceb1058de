"""Puts the variables on two sides, so that each row has its positive entries on one and its negative on the other."""

from libc.stdint cimport int64_t, uint8_t

from poslp._core cimport Columns, Csc, entry

import numpy as np


cdef inline Py_ssize_t root_of(Py_ssize_t* parent, uint8_t* differs, Py_ssize_t i, bint* side) noexcept nogil:
    """Also adds up whether i is on the other side than its root, and halves the path."""
    while parent[i] != i:
        differs[i] ^= differs[parent[i]]
        parent[i] = parent[parent[i]]
        side[0] ^= differs[i]
        i = parent[i]
    return i


def two_sides(Columns by_rows, const Py_ssize_t[::1] order):
    """Each variable's group, named by its first member; whether it is opposite to that one; and the rows that clash
    with those before them in this order.
    """
    cdef Csc A = by_rows.csc
    cdef Py_ssize_t[::1] parent = np.arange(A.rows + 1), group = np.empty(A.rows, np.intp)
    cdef uint8_t[::1] differs = np.zeros(A.rows + 1, np.uint8), opposite = np.empty(A.rows, np.uint8)
    cdef uint8_t[::1] clashes = np.zeros(order.shape[0], np.uint8)
    cdef Py_ssize_t at, j, first, other
    cdef int64_t k
    cdef bint side
    with nogil:
        for at in range(order.shape[0]):
            j = order[at]
            for k in range(A.start[j] + 1, A.start[j + 1]):
                side = (entry(&A, k) < 0) != (entry(&A, k - 1) < 0)
                first = root_of(&parent[0], &differs[0], A.index[k - 1], &side)
                other = root_of(&parent[0], &differs[0], A.index[k], &side)
                if first != other:
                    parent[max(first, other)], differs[max(first, other)] = min(first, other), side
                else:
                    clashes[at] |= side
        for at in range(A.rows):
            side = False
            group[at] = root_of(&parent[0], &differs[0], at, &side)
            opposite[at] = side
    return group.base, opposite.base.view(bool), np.asarray(order)[clashes.base.view(bool)]
