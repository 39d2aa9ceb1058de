from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from poslp._core cimport Csc
from poslp._store cimport Entries
from poslp.branch._node cimport NodeLp
from poslp.proof._nodes cimport Vector


cdef struct Sum:
    # A vector in full, with a list of the places that have been touched.
    double* value
    double* terms
    int32_t* index
    Py_ssize_t count


cdef struct Variable:
    # A column, or a row's activity.
    double value, lower, upper
    double length  # of its row, squared; or 1
    int32_t link  # for a continuous column, a row of two entries that bounds it more closely than its bounds do; or -1
    bint is_integer


cdef struct Term:
    double a, z, range
    double way  # 1 from its lower bound, and −1 from its upper one
    double length
    int32_t variable
    bint is_integer


cdef struct Cut:
    double merit, norm, value
    double[2] weights  # of the form, on each side
    int64_t[5] start  # in the pool: of the cut, the form, the two sides' multipliers, and the end


cdef inline void add(Sum* total, Py_ssize_t i, double term) noexcept nogil:
    if not total.terms[i]:
        total.index[total.count] = i
        total.count += term != 0
    total.value[i] += term
    total.terms[i] += fabs(term)


cdef inline void clear(Sum* total) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(total.count):
        total.value[total.index[k]] = total.terms[total.index[k]] = 0
    total.count = 0


cdef class Rounder:
    cdef NodeLp lp
    cdef Csc A  # the LP's rows, in the judge's units
    cdef Py_ssize_t n, m, terms, cuts, room, longest
    cdef Variable* variable
    cdef Term* term
    cdef Cut* cut
    cdef Entries pool
    cdef Sum equation, row, form
    cdef double b
    cdef double* sides  # for each row, its two multipliers
    cdef double* dense
    cdef int64_t work
    cdef list owned

    cdef Sum new_sum(self, Py_ssize_t size)
    cdef double inside(self, Py_ssize_t i) noexcept nogil
    cdef void add_row(self, Py_ssize_t j, double weight) noexcept nogil
    cdef bint is_left(self, Py_ssize_t i) noexcept nogil
    cdef bint list_terms(self) noexcept nogil
    cdef double depth(self, double scale) noexcept nogil
    cdef void flip(self, Term* term) noexcept nogil
    cdef bint round_equation(self, bint searches) except -1 nogil
    cdef double try_divisors(self, double* scale) noexcept nogil
    cdef void spread(self, Sum* total, Py_ssize_t i, double weight) noexcept nogil
    cdef bint keep(self, double scale) except -1 nogil
    cdef double make_whole(self, double largest) noexcept nogil
    cdef int64_t write(self, Sum* total) noexcept nogil
    cdef int64_t write_side(self, int side) noexcept nogil
    cdef Py_ssize_t choose(self, Py_ssize_t most) except -1 nogil
    cdef Vector in_order(self, int64_t start, int64_t end) noexcept nogil
