from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from poslp.simplex._tableau cimport Tableau

cdef enum Outcome:
    OPTIMAL, INFEASIBLE, UNBOUNDED, CUT_OFF, UNFINISHED, STUCK


cdef class Simplex(Tableau):
    cdef double* weight
    cdef int32_t* waiting  # every variable that is infeasible, and some that were
    cdef uint8_t* is_waiting
    cdef Py_ssize_t waiting_count, scanned
    cdef bint is_primal
    cdef bint is_steepest  # whether the dual phase's weights are the true lengths of its edges, and not Devex's
    cdef bint is_probing  # whether the factors must stay as they are, so that the steps can be taken back
    cdef uint64_t random
    cdef double objective  # cost · x, which the dual phase keeps up to date for `run_dual`'s cut-off
    cdef double way  # in which the last variable that a phase worked on had to move
    cdef Py_ssize_t last
    cdef readonly int64_t steps  # in all

    cdef int run_dual(self, double cutoff, int64_t most, bint must_be_sure) except -1 nogil
    cdef int run_primal(self, int64_t most) except -1 nogil
    cdef void begin(self, bint is_primal, double shift) noexcept nogil
    cdef int carry_on(self, bint sound) except -1 nogil
    cdef void recompute(self) noexcept nogil
    cdef void watch_all(self) noexcept nogil
    cdef double infeasibility(self, Py_ssize_t i) noexcept nogil
    cdef void watch(self, Py_ssize_t i) noexcept nogil
    cdef Py_ssize_t most_infeasible(self) noexcept nogil
    cdef void absorb_terms(self) noexcept nogil
    cdef int dual_pivot(self, Py_ssize_t leaving, Py_ssize_t entering, double sign, double target) except -1 nogil
    cdef void weigh_edges(self, Py_ssize_t leaving, Py_ssize_t entering, double pivot) noexcept nogil
    cdef int primal_pivot(self, Py_ssize_t leaving, Py_ssize_t entering, double sign) except -1 nogil
    cdef void reweigh(self, Py_ssize_t i, double entry, double share) noexcept nogil
    cdef void weigh_newcomer(self, Py_ssize_t newcomer, double share) noexcept nogil
