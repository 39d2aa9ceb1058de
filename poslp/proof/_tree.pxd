from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._store cimport Entries
from poslp.proof._nodes cimport Nodes, Vector


cdef struct Row:
    int64_t start, end
    double low, high


cdef struct Sum:  # a reduced cost, and the magnitudes of its terms added up
    double value, terms


cdef class Tree(Nodes):
    cdef readonly Py_ssize_t rows, model_rows
    cdef Py_ssize_t longest_column, row_room
    cdef Row* row
    cdef Entries entries  # of the rows and the cuts, without the columns that the root has fixed at 0
    cdef double* cost
    cdef double* size  # of each variable whose bound is far or missing, going by the model's data; or else 0
    cdef double objective_size, charge  # as in `certificate.Waiver`

    cdef Sum* sums
    cdef int32_t* active  # the columns that the rows have
    cdef int32_t* touched
    cdef uint8_t* is_touched
    cdef Py_ssize_t active_count, touched_count, endless_count, endless
    cdef double total, magnitude, doubt, error, waived

    cdef double apply(self, Vector multipliers, bint with_costs, double level) except? -1 nogil
    cpdef int split(self, Py_ssize_t variable, double value) except -1 nogil
    cpdef void close(self, Py_ssize_t leaf) noexcept nogil
    cpdef int go_to(self, Py_ssize_t leaf) except -1 nogil
    cdef int add_cut(self, Vector cut, Vector form, double value, Vector* sides, double* weights) except -1 nogil

    cdef void begin_sum(self, bint with_costs) noexcept nogil
    cdef void add(self, Vector vector, double factor, bint tracks) noexcept nogil
    cdef bint add_rows(self, Vector multipliers, bint tracks) noexcept nogil
    cdef double least(self, const int32_t* columns, Py_ssize_t count, Py_ssize_t terms, bint may_waive) noexcept nogil
    cdef bint tighten(self, const int32_t* columns, Py_ssize_t count, double level, bint with_costs) except -1 nogil
    cdef bint is_negligible(self, double bound) noexcept nogil
    cdef bint is_whole(self, Vector vector, Py_ssize_t k) noexcept nogil
