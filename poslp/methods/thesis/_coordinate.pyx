"""The iteration of Algorithm 1, on the invariants of Lemma 2.4.5: a step costs one column."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from poslp._core cimport (
    Columns, Coupling, Invariants, column_length, couple, coupled_activity, coupled_move, entry, random_below,
)
from poslp.methods.thesis._smooth cimport Smooth, mirror_step, penalty, smooth, truncated

import numpy as np


cdef extern from "methods/thesis/_exponentials.h" nogil:
    ctypedef struct Exponents:
        const double* products
        double constant
        double of_z
        double of_y

    double quick_pull(const Exponents*, const int32_t* index, const double* value, int64_t length, double cap)

cdef enum:
    BLOCK = 16  # variables of the core that are taken in a row, so that the memory can stream their columns

cdef double LEAST_B2 = 1e-3  # below this, B2 is folded back into the vectors


cdef class CoordinateSteps:
    cdef Smooth f
    cdef double alpha, tau, L
    cdef uint64_t random
    cdef object form
    cdef Py_ssize_t[::1] core, blocks
    cdef Py_ssize_t count, block, place  # variables that are stepped on; and how far the present round has come
    cdef bint in_rounds
    cdef public bint quick  # whether the exponentials may be in single precision
    cdef readonly Invariants invariants

    def __init__(self, form, uint64_t seed):
        cdef Columns A = form.A.columns
        self.form, self.f, self.random = form, smooth(form, A.csc, 1), seed
        self.invariants = Invariants(self.f.variables, A.csc.rows)

    def begin(self, x, activity, double mu, double L, double tau, core=None):
        """Lines 1 and 3. With a `core`, only those variables move, each once in a round of random order."""
        self.invariants.restart(x, activity)
        self.in_rounds, self.count = core is not None, self.f.variables if core is None else len(core)
        self.f.mu, self.L, self.tau, self.alpha = mu, L, tau, 1 / (self.count * L)
        if self.in_rounds:
            self.core, self.blocks = core, np.arange(0, len(core), BLOCK)
            self.block, self.place = -1, 0

    def run(self, int64_t most_steps, int64_t most_entries):
        """Lines 5 to 10, until a limit is reached. Returns the steps taken and the entries read."""
        cdef int64_t steps = 0, read = 0
        cdef Smooth f = self.f
        cdef Coupling* state = &self.invariants.state
        cdef Py_ssize_t k
        cdef double dz, push, n = self.count, growth = 1 / (1 - self.tau)
        cdef bint quick = self.quick
        if state.B2 < LEAST_B2:
            self.invariants.fold()
        with nogil:
            while steps < most_steps and read < most_entries and state.B2 >= LEAST_B2:
                self.alpha *= growth
                couple(state, self.tau)
                k = self.next_in_round() if self.in_rounds else random_below(&self.random, f.variables)
                push = n * self.alpha * truncated(gradient(&f, state, k, quick))
                if push < 0 or state.z[k] > 0:
                    dz = mirror_step(&f, k, state.z[k], push)
                    coupled_move(state, &f.A, f.column[k], k, f.norm[k], dz, dz / (n * self.alpha * self.L))
                steps += 1
                read += column_length(&f.A, f.column[k])
        return steps, read

    cdef inline Py_ssize_t next_in_round(self) noexcept nogil:
        cdef Py_ssize_t other, blocks = self.blocks.shape[0]
        self.place += 1
        if self.block < 0 or self.place % BLOCK == 0 or self.place == self.count:
            self.block = (self.block + 1) % blocks
            other = self.block + random_below(&self.random, blocks - self.block)
            self.place, self.blocks[other] = self.blocks[other], self.blocks[self.block]
            self.blocks[self.block] = self.place
        return self.core[self.place]


cdef inline double gradient(const Smooth* f, const Coupling* state, Py_ssize_t k, bint quick) noexcept nogil:
    """Row j's penalty is exp(sign × (1 − (A y)[j]) / μ), where A y = B1 Cz + B2 Cy."""
    cdef double pull = 0, scale = f.sign / f.mu
    cdef int64_t at, first = f.A.start[f.column[k]], end = f.A.start[f.column[k] + 1]
    cdef Exponents exponents = Exponents(state.products, scale, scale * state.B1, scale * state.B2)
    cdef const double* value = f.A.value + first if f.A.value != NULL else NULL
    if quick:
        return f.sign * (1 - quick_pull(&exponents, f.A.index + first, value, end - first, f.norm[k]))
    for at in range(first, end):
        pull += min(entry(&f.A, at), f.norm[k]) * penalty(f, coupled_activity(state, f.A.index[at]))
    return f.sign * (1 - pull)
