from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Csc
from poslp._store cimport Entries
from poslp.simplex._eliminate cimport Elimination, Meter

cdef enum:  # the triangles, each without its diagonal and the block: L; U in the rows that are not slacks'; U in those
    LOWER, UPPER, TOP


cdef struct Triangle:
    int64_t* start
    Entries entries
    Csc view


cdef class Factors:
    cdef Py_ssize_t size, block_size, block_height
    cdef Py_ssize_t* rows  # of the pivots, in their order
    cdef Py_ssize_t* basis  # their columns
    cdef int32_t* place_of_row
    cdef Triangle by_columns[3]
    cdef Triangle by_rows[3]
    cdef double* diagonal  # of U, and 1 in the block
    cdef Entries block  # its own L and U, in one square by columns. No index is used
    cdef Py_ssize_t* chosen
    cdef int32_t* places
    cdef int32_t* left
    cdef uint8_t* taken
    cdef Elimination elimination
    cdef Meter meter
    cdef list owned

    cdef void make_room(self, Py_ssize_t count)
    cdef int compute(self, const Csc* A, const Py_ssize_t* wanted, Py_ssize_t count, double tolerance) except -1 nogil
    cdef Py_ssize_t finish_densely(self, Py_ssize_t first) except -1 nogil
    cdef int assemble(self, const Csc* A, Py_ssize_t slacks) except -1 nogil
    cdef int64_t stored(self) noexcept nogil
