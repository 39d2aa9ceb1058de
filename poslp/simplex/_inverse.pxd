from libc.stdint cimport int32_t, int64_t, uint64_t

from poslp._core cimport Csc
from poslp.simplex._store cimport Entries, Sparse


cdef struct Marks:
    uint64_t* entries  # a bit for each entry of a vector that may not be zero
    uint64_t* words  # a bit for each word of those that is not zero
    Py_ssize_t groups  # the number of these


cdef class Inverse:
    cdef Py_ssize_t size, block_size
    cdef Csc by_columns[3]
    cdef Csc by_rows[3]
    cdef const double[::1] diagonal
    cdef const double[::1, :] block
    cdef const Py_ssize_t[::1] rows
    cdef Py_ssize_t[::1] place_of_row
    cdef double[::1] scratch
    cdef uint64_t[::1] bits
    cdef Marks marks
    cdef Entries etas, pivots
    cdef int64_t[::1] eta_ends
    cdef object factors
    cdef double density[2]
    cdef int64_t work, update_work

    cdef void solve(self, const int32_t* index, const double* value, int64_t count, Sparse* out) noexcept nogil
    cdef void solve_transposed(self, const int32_t* index, const double* value, int64_t n, Sparse* out) noexcept nogil
    cdef int replace(self, Py_ssize_t place, const Sparse* column) except -1 nogil
    cdef bint is_full(self) noexcept nogil
    cdef void gather(self, Sparse* out, const Py_ssize_t* names, int side) noexcept nogil
