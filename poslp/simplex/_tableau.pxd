from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Csc
from poslp.simplex._eliminate cimport Meter
from poslp.simplex._inverse cimport Inverse
from poslp.simplex._store cimport Sparse


cdef class Tableau:
    cdef Csc A, by_rows
    cdef const double* lower
    cdef const double* upper
    cdef const double* cost
    cdef double* x
    cdef double* d
    cdef Py_ssize_t[::1] basis, place  # the variable in each place; each variable's place, or -1
    cdef Sparse column, inverse_row, row  # B⁻¹ of the entering column; a row of B⁻¹; that times A
    cdef Sparse spare
    cdef double[::1] terms
    cdef int32_t[::1] every_row, ties  # ties are what a ratio test is choosing from
    cdef Py_ssize_t flips  # how many of the ties go to their other bound
    cdef uint8_t[::1] in_row
    cdef Inverse inverse
    cdef Meter meter
    cdef object matrix, owned
    cdef int64_t work, factor_work, step_work
    cdef public double primal_tolerance, dual_tolerance

    cdef void compute_column(self, Py_ssize_t entering) noexcept nogil
    cdef void compute_row(self, Py_ssize_t leaving) noexcept nogil
    cdef void solve_terms(self, bint transposed) noexcept nogil
    cdef void recompute_primals(self) noexcept nogil
    cdef void recompute_duals(self) noexcept nogil
    cdef Py_ssize_t primal_ratio(self, Py_ssize_t entering, double sign) except -1 nogil
    cdef Py_ssize_t dual_ratio(self, double sign, double most, double slope) noexcept nogil
    cdef void move_primals(self, Py_ssize_t entering, double step) noexcept nogil
    cdef void move_to_bound(self, Py_ssize_t entering, double sign, Py_ssize_t leaving) noexcept nogil
    cdef void move_duals(self, Py_ssize_t leaving, double step) noexcept nogil
    cdef double dual_step(self, double sign, Py_ssize_t entering) noexcept nogil
    cdef int agree(self, Py_ssize_t leaving, Py_ssize_t entering) except -1 nogil
    cdef int exchange(self, Py_ssize_t leaving, Py_ssize_t entering) except -1 nogil
    cdef int end_step(self, bint refactor) except -1 nogil
