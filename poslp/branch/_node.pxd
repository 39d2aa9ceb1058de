from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp.proof._tree cimport Tree
from poslp.simplex._simplex cimport Simplex

cpdef enum Event:
    SOLVED  # the leaf's LP has its optimum, below the level
    CLOSED  # the judge has the leaf at the level; or for a search, all leaves
    PAUSED  # the work is used up
    LOST  # rounding has kept the LP from an answer that the judge takes
    ENDLESS  # the LP is unbounded
    POINT  # the LP's point is whole
    FULL  # the tree has used up its memory


cdef struct Activity:
    # Of a row, over the box. Side 0 is how far it can be above its low side, and side 1 below its high one.
    double[2] most  # of the activity and of its negative, without the infinite terms
    int32_t[2] endless  # the number of those
    double reach  # the most that one integer variable can change it by


cdef class NodeLp:
    cdef Tree tree
    cdef Simplex lp
    cdef Py_ssize_t n, m
    cdef Py_ssize_t objective_column  # the only one with a cost, such as a makespan; or -1
    cdef const int32_t* variable  # the judge's, for each column
    cdef const int32_t* row  # the judge's, for each row
    cdef int32_t* column  # for each of the judge's variables, or -1
    cdef const double* unit
    cdef double* true_cost
    cdef double* shifted_cost
    cdef double cost_unit, constant
    cdef readonly double objective  # in the judge's terms
    cdef public bint propagates
    cdef bint has_costs, is_shifted, is_stale, has_moved_cost
    cdef int64_t work, last_step

    cdef Activity* activity
    cdef int32_t* queue  # twice a row, plus its side
    cdef uint8_t* is_queued
    cdef Py_ssize_t queued

    cdef int32_t* y_index
    cdef double* y_value
    cdef Py_ssize_t y_count

    cdef double* saved  # x, d and the weights
    cdef Py_ssize_t* saved_basis
    cdef int64_t saved_etas, saved_update_work, saved_factorings
    cdef list owned

    cdef int solve(self, double level, int64_t until) except -1 nogil
    cdef int conclude(self, double level) except -1 nogil
    cdef int pivot(self, double cutoff, int64_t until, bint must_be_sure) except -1 nogil
    cdef int clean_up(self, int64_t until) except -1 nogil
    cdef int polish(self, double level) except -1 nogil
    cdef double submit(self, bint is_farkas, double level) except? -1 nogil
    cdef void follow_box(self, bint queues) noexcept nogil
    cdef void count_end(self, Py_ssize_t i, bint is_upper, double old, double new, bint queues) noexcept nogil
    cdef void queue_rows_of(self, Py_ssize_t i) noexcept nogil
    cdef void enqueue(self, Py_ssize_t j, bint side) noexcept nogil
    cdef int propagate(self, double level) except -1 nogil
    cdef int deduce(self, double level) except -1 nogil
    cdef bint settle(self, bint moves_basics) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef int load(self, const int32_t* basis) except -1 nogil
    cdef int save(self) except -1 nogil
    cdef bint restore(self) noexcept nogil
    cdef double probe(self, Py_ssize_t i, bint is_upper, double bound, double level, int64_t steps) except? -1 nogil
    cdef int count_work(self) except -1 nogil
