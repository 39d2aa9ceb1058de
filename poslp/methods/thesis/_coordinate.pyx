"""The iteration of Algorithm 1, on the invariants of Lemma 2.4.5: a step costs one column."""

from libc.stdint cimport int64_t, uint64_t

from poslp._core cimport (
    Columns, Coupling, Invariants, column_length, couple, coupled_activity, coupled_move, entry, random_below,
)
from poslp.methods.thesis._smooth cimport Smooth, mirror_step, penalty, smooth, truncated


cdef class CoordinateSteps:
    cdef Smooth f
    cdef double alpha, tau, L
    cdef uint64_t random
    cdef object form
    cdef readonly Invariants invariants

    def __init__(self, form, uint64_t seed):
        cdef Columns A = form.A.columns
        self.form, self.f, self.random = form, smooth(form, A.csc, 1), seed
        self.invariants = Invariants(self.f.variables, A.csc.rows)

    def begin(self, x, activity, double mu, double L, double tau):
        """Lines 1 and 3."""
        self.invariants.restart(x, activity)
        self.f.mu, self.L, self.tau, self.alpha = mu, L, tau, 1 / (self.f.variables * L)

    def run(self, int64_t most_steps, int64_t most_entries):
        """Lines 5 to 10, until a limit is reached. Returns the steps taken and the entries read."""
        cdef int64_t steps = 0, read = 0
        cdef Smooth f = self.f
        cdef Coupling* state = &self.invariants.state
        cdef Py_ssize_t k
        cdef double dz, n = f.variables
        if state.B2 < 1e-3:
            self.invariants.fold()
        with nogil:
            while steps < most_steps and read < most_entries and state.B2 >= 1e-3:
                self.alpha /= 1 - self.tau
                couple(state, self.tau)
                k = random_below(&self.random, f.variables)
                dz = mirror_step(&f, k, state.z[k], n * self.alpha * truncated(gradient(&f, state, k)))
                if dz != 0:
                    coupled_move(state, &f.A, f.column[k], k, f.norm[k], dz, dz / (n * self.alpha * self.L))
                steps += 1
                read += column_length(&f.A, f.column[k])
        return steps, read


cdef inline double gradient(const Smooth* f, const Coupling* state, Py_ssize_t k) noexcept nogil:
    cdef double pull = 0
    cdef int64_t at
    for at in range(f.A.start[f.column[k]], f.A.start[f.column[k] + 1]):
        pull += min(entry(&f.A, at), f.norm[k]) * penalty(f, coupled_activity(state, f.A.index[at]))
    return f.sign * (1 - pull)
