"""The greedy move of a rounding: each variable in turn goes as far as the rows allow."""

from libc.math cimport floor
from libc.stdint cimport int64_t, uint8_t

from poslp._core cimport Columns, Csc, column_add, column_length, entry


def push(
    Columns matrix, const Py_ssize_t[::1] order, double way, double[::1] z, const double[::1] most,
    const uint8_t[::1] integer, double[::1] room,
):
    """Move the variables up (`way` 1) or down (−1), within the `room` of each row. Returns the entries read."""
    cdef Csc A = matrix.csc
    cdef Py_ssize_t at, i
    cdef int64_t k, read = 0
    cdef double step, least
    with nogil:
        for at in range(order.shape[0]):
            i = order[at]
            step, least, k = most[i] - z[i] if way > 0 else z[i], 1 if integer[i] else 1e-300, A.start[i]
            while k < A.start[i + 1] and step >= least:
                if room[A.index[k]] < step * entry(&A, k):
                    step = room[A.index[k]] / entry(&A, k)
                k += 1
            read += k - A.start[i]
            if step >= least:
                step = floor(step) if integer[i] else step
                z[i] += way * step
                if column_length(&A, i):
                    column_add(&A, i, -step, &room[0])
    return read
