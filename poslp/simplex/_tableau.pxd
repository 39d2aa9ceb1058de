from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Csc
from poslp.simplex._eliminate cimport Meter
from poslp.simplex._inverse cimport Inverse
from poslp._store cimport Sparse


cdef class Tableau:
    cdef Csc A, by_rows
    cdef double* lower
    cdef double* upper
    cdef double* cost
    cdef double* x
    cdef double* d
    cdef Py_ssize_t* basis  # the variable in each place
    cdef int32_t* place  # each variable's place, or -1
    cdef Sparse column, inverse_row, row  # B⁻¹ of the entering column; a row of B⁻¹; that times A
    cdef Sparse spare
    cdef double* terms
    cdef int32_t* every_row
    cdef int32_t* ties  # what a ratio test is choosing from
    cdef Py_ssize_t flips  # how many of the ties go to their other bound
    cdef uint8_t* in_row
    cdef Inverse inverse
    cdef Meter meter
    cdef list owned
    cdef int64_t work, factor_work, step_work, factorings
    cdef public double primal_tolerance, dual_tolerance

    cdef int factor(self, const Py_ssize_t* wanted, Py_ssize_t count, double tolerance) except -1 nogil
    cdef void compute_inverse_row(self, Py_ssize_t leaving) noexcept nogil
    cdef void compute_column(self, Py_ssize_t entering) noexcept nogil
    cdef void compute_row(self, Py_ssize_t leaving) noexcept nogil
    cdef void solve_terms(self, bint transposed) noexcept nogil
    cdef void recompute_primals(self) noexcept nogil
    cdef void recompute_duals(self) noexcept nogil
    cdef Py_ssize_t primal_ratio(self, Py_ssize_t entering, double sign) noexcept nogil
    cdef Py_ssize_t dual_ratio(self, double sign, double most, double slope) noexcept nogil
    cdef double flip_nearest(self, double sign, double slope, Py_ssize_t end) noexcept nogil
    cdef void move_primals(self, Py_ssize_t entering, double step) noexcept nogil
    cdef void move_to_bound(self, Py_ssize_t entering, double sign, Py_ssize_t leaving) noexcept nogil
    cdef void move_duals(self, Py_ssize_t leaving, double step) noexcept nogil
    cdef double dual_step(self, double sign, Py_ssize_t entering) noexcept nogil
    cdef bint agree(self, Py_ssize_t leaving, Py_ssize_t entering) noexcept nogil
    cdef int exchange(self, Py_ssize_t leaving, Py_ssize_t entering) except -1 nogil
    cdef int count_step(self) except -1 nogil
    cdef int end_step(self, bint refactor) except -1 nogil
