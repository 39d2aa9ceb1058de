from libc.stdint cimport int32_t, int64_t, uint64_t

from poslp._core cimport Csc
from poslp._store cimport Entries, Sparse
from poslp.simplex._factors cimport Factors


cdef struct Marks:
    uint64_t* entries  # a bit for each entry of a vector that may not be zero
    uint64_t* words  # a bit for each word of those that is not zero
    Py_ssize_t groups  # the number of these


cdef struct Link:
    int32_t eta
    int32_t older  # the link before it in its place's list, or 0


cdef struct EtaIndex:
    # For each place, the etas that have their pivot there, and those that have another entry there.
    int32_t* newest  # the two lists' first links, side by side
    Link* links
    Py_ssize_t count, room  # of links. The first is not used
    Py_ssize_t etas  # how many are listed
    Marks due  # the etas that a solve has yet to apply


cdef class Inverse:
    cdef Py_ssize_t size, block_size
    cdef Csc by_columns[3]
    cdef Csc by_rows[3]
    cdef const double* diagonal
    cdef const double* block
    cdef const Py_ssize_t* rows
    cdef const int32_t* place_of_row
    cdef double* scratch
    cdef Marks marks
    cdef Entries etas, pivots
    cdef int64_t* eta_ends
    cdef EtaIndex index
    cdef Py_ssize_t most_etas
    cdef Factors factors
    cdef list owned
    cdef double density[2]
    cdef int64_t work, update_work

    cdef void load(self) noexcept nogil
    cdef void take_back(self, int64_t count) noexcept nogil
    cdef void solve(self, const int32_t* index, const double* value, int64_t count, Sparse* out) noexcept nogil
    cdef void solve_transposed(self, const int32_t* index, const double* value, int64_t n, Sparse* out) noexcept nogil
    cdef int replace(self, Py_ssize_t place, const Sparse* column) except -1 nogil
    cdef bint has_index(self, int side) noexcept nogil
    cdef void drop_index(self) noexcept nogil
    cdef int64_t apply_etas(self, bint dense) noexcept nogil
    cdef int64_t apply_etas_transposed(self) noexcept nogil
    cdef bint is_full(self) noexcept nogil
    cdef void gather(self, Sparse* out, const Py_ssize_t* names, int side) noexcept nogil
