"""The iterations of Algorithms 2 and 4: take the whole gradient, and move one bucket of like-sized coordinates.

The buckets are what makes the printed step safe. With a search for the step's length, all of them move at once.
"""

from cython.parallel cimport prange
from libc.math cimport ceil, fabs, log2
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from poslp._core cimport Columns, add_dots, column_add, column_length, entry, random_below, team
from poslp.methods.thesis._smooth cimport RUN, Smooth, exponentials, mirror_step, smooth, truncated

import numpy as np

# The search. A step's yield is the part of what its slope promises that it gains; at the best length, that is a half.
cdef double LEAST_YIELD = 0.02
cdef double SHORT = 0.75  # of the best length: what Algorithm 2 aims at. Steps of the best length zigzag
cdef double MOST_GROWTH = 10, MOST_CUT = 0.25, LONGEST_STEP = 4  # of its α
cdef double LEAST_PACE = 1e-6  # of Algorithm 4's step


cdef struct Shard:
    Py_ssize_t first, end  # its variables
    int64_t read
    double slope  # gradient . move
    double shift  # 1 . move
    double penalties  # the change in their sum over its rows
    double padding[16]  # so that no two threads write to one cache line


cdef struct State:
    Smooth f
    Shard* shards
    int count  # of shards
    bint multiplicative  # Algorithm 2, not 4
    bint lifted
    bint quick  # whether the exponentials may be in single precision
    double low, high  # a variable moves if its gradient's size is in (low, high]: (3.2) and (3.10)
    double step  # α in Algorithm 2, w α in Algorithm 4
    double reach  # the part of `move` that x takes
    double pace  # and that z takes
    double tau
    double* x  # in Algorithm 4, y between iterations
    double* z
    double* stride  # a factor on each variable's step in Algorithm 4
    double* move
    double* activity
    double* z_activity
    double* penalty
    double* history  # the sum of the penalties over the iterations
    double* moved  # A move, a vector for each shard; `gather_moved` adds them up in the first


ctypedef void (*Job)(State*, int) noexcept nogil


cdef inline void on_each_shard(Job job, State* s) noexcept nogil:
    cdef int shard
    if s.count == 1:
        job(s, 0)
    else:
        for shard in prange(s.count, num_threads=team(s.count), schedule="static"):
            job(s, shard)


cdef inline Py_ssize_t first_row(const State* s, int shard) noexcept nogil:
    return s.f.A.rows * shard // s.count


cdef void weigh_rows(State* s, int shard) noexcept nogil:
    """Mix z into the activities (Algorithm 4, line 7; tau is 0 in Algorithm 2), and take the penalties."""
    cdef double[RUN] run
    cdef Py_ssize_t i, count, j = first_row(s, shard), end = first_row(s, shard + 1)
    cdef double tau = s.tau, scale = s.f.sign / s.f.mu
    while j < end:
        count = min(<Py_ssize_t>RUN, end - j)
        for i in range(count):
            s.activity[j + i] += tau * (s.z_activity[j + i] - s.activity[j + i])
            run[i] = scale * (1 - s.activity[j + i])
        exponentials(run, count, s.quick, -300)
        for i in range(count):
            s.penalty[j + i] = run[i]
            s.history[j + i] += run[i]
        j += count


cdef inline int64_t pull(const State* s, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
    """These variables' columns times the penalties. Returns the entries read."""
    cdef const Smooth* f = &s.f
    cdef Py_ssize_t k, i
    cdef int64_t at, read = 0
    memset(out, 0, count * sizeof(double))
    if not s.lifted:
        add_dots(&f.A, False, first, count, s.penalty, out)
        return f.A.start[first + count] - f.A.start[first]
    for k in range(count):
        i = f.column[first + k]
        for at in range(f.A.start[i], f.A.start[i + 1]):
            out[k] += min(entry(&f.A, at), f.norm[first + k]) * s.penalty[f.A.index[at]]
        read += column_length(&f.A, i)
    return read


cdef void propose(State* shared, int shard) noexcept nogil:
    """The gradient, the bucket's move (Algorithm 2, line 8; Algorithm 4, line 10), and its product with A."""
    cdef State s = shared[0]
    cdef Shard* part = &s.shards[shard]
    cdef double* moved = s.moved + shard * s.f.A.rows
    cdef double[RUN] gradient, push
    cdef Py_ssize_t n, k, i, count, first = part.first
    cdef int64_t at, read = 0
    cdef double xi, move, slope = 0, shift = 0
    memset(moved, 0, s.f.A.rows * sizeof(double))
    while first < part.end:
        count = min(<Py_ssize_t>RUN, part.end - first)
        read += pull(&s, first, count, gradient)
        for n in range(count):
            gradient[n] = s.f.sign * (1 - gradient[n])
            xi = truncated(gradient[n])
            push[n] = -s.step * xi * ((s.low < fabs(xi)) & (fabs(xi) <= s.high))
        if s.multiplicative:
            exponentials(push, count, s.quick, -300)
        for n in range(count):
            k = first + n
            if not s.multiplicative:
                s.x[k] += s.tau * (s.z[k] - s.x[k])
                s.move[k] = mirror_step(&s.f, k, s.z[k], -push[n] * s.stride[k])
            elif s.x[k] > 1e-200 or push[n] > 1:  # or it would end among the slow subnormal numbers, and then at 0
                s.move[k] = s.x[k] * (push[n] - 1)
            else:
                s.move[k] = 0
        for n in range(count):
            move, i = s.move[first + n], s.f.column[first + n]
            if move == 0:
                continue
            if s.lifted:
                for at in range(s.f.A.start[i], s.f.A.start[i + 1]):
                    moved[s.f.A.index[at]] += move * min(entry(&s.f.A, at), s.f.norm[first + n])
            else:
                column_add(&s.f.A, i, move, moved)
            read, slope, shift = read + column_length(&s.f.A, i), slope + gradient[n] * move, shift + move
        first += count
    part.read, part.slope, part.shift = read, slope, shift


cdef void gather_moved(State* s, int shard) noexcept nogil:
    cdef Py_ssize_t j
    cdef int other
    for other in range(1, s.count):
        for j in range(first_row(s, shard), first_row(s, shard + 1)):
            s.moved[j] += s.moved[other * s.f.A.rows + j]


cdef void try_move(State* s, int shard) noexcept nogil:
    cdef double[RUN] run, changes
    cdef Py_ssize_t i, count, j = first_row(s, shard), end = first_row(s, shard + 1)
    cdef double total = 0, reach = s.reach, scale = s.f.sign / s.f.mu
    memset(changes, 0, sizeof(changes))
    while j < end:
        count = min(<Py_ssize_t>RUN, end - j)
        for i in range(count):
            run[i] = scale * (1 - (s.activity[j + i] + reach * s.moved[j + i]))
        exponentials(run, count, s.quick, -300)
        for i in range(count):
            changes[i] += run[i] - s.penalty[j + i]
        j += count
    for i in range(RUN):
        total += changes[i]
    s.shards[shard].penalties = total


cdef void take_move(State* s, int shard) noexcept nogil:
    cdef Py_ssize_t j = first_row(s, shard), rows = first_row(s, shard + 1) - j
    cdef Py_ssize_t k = s.shards[shard].first, variables = s.shards[shard].end - k
    add_multiple(s.activity + j, s.reach, s.moved + j, rows)
    add_multiple(s.x + k, s.reach, s.move + k, variables)
    if not s.multiplicative:
        add_multiple(s.z_activity + j, s.pace, s.moved + j, rows)
        add_multiple(s.z + k, s.pace, s.move + k, variables)


cdef inline void add_multiple(double* out, double factor, const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] += factor * values[i]


cdef double yield_of(State* s, double slope) noexcept nogil:
    """Of the step to `reach`. Lemmas 3.2.4 and 3.4.4 promise the printed step a fair one."""
    cdef double change = 0
    cdef int shard
    on_each_shard(try_move, s)
    for shard in range(s.count):
        change += s.f.sign * s.reach * s.shards[shard].shift + s.f.mu * s.shards[shard].penalties
    return change / (s.reach * slope)


cdef class BucketSteps:
    """With `search`, all buckets move, and a step is cut back until it descends."""

    cdef State state
    cdef object owned
    cdef uint64_t random
    cdef bint search
    cdef int width  # w
    cdef double threshold, alpha, coupling
    cdef readonly object x, z, stride, activity, z_activity, history
    cdef readonly int64_t samples, cuts  # since `begin`: the iterations in `history`, and the steps cut back
    cdef readonly bint settled  # a search has found nothing to move

    def __init__(self, form, bint multiplicative, bint search, int shards, uint64_t seed):
        cdef Columns A = form.A.columns
        cdef State* s = &self.state
        s.f, s.count, s.multiplicative = smooth(form, A.csc, 1), shards, multiplicative
        s.lifted = s.f.variables != A.csc.columns
        by_variable, by_row = np.ones((4, s.f.variables)), np.zeros((4 + shards, A.csc.rows))
        self.x, self.z, self.stride = by_variable[:3]
        self.activity, self.z_activity, self.history = by_row[:3]
        cdef double[:, ::1] variables = by_variable, rows = by_row
        cdef double[::1] parts = np.zeros(shards * (sizeof(Shard) // sizeof(double) + 1))
        self.owned, self.search, self.random = (form, parts), search, seed
        s.x, s.z, s.stride, s.move = &variables[0, 0], &variables[1, 0], &variables[2, 0], &variables[3, 0]
        s.activity, s.z_activity, s.history = &rows[0, 0], &rows[1, 0], &rows[2, 0]
        s.penalty, s.moved, s.shards = &rows[3, 0], &rows[4, 0], <Shard*>&parts[0]
        work = np.concatenate([[0], np.cumsum(np.diff(A.start)[form.column] + 4)])
        cuts = np.searchsorted(work, np.linspace(0, work[len(work) - 1], shards + 1))
        for shard in range(shards):
            s.shards[shard].first, s.shards[shard].end = cuts[shard], cuts[shard + 1]

    def begin(
        self, x, activity, double mu, double threshold, double alpha, double tau=0, double coupling=0, bint quick=False
    ):
        """Start from x. Gradients up to `threshold` are in no bucket.

        In Algorithm 4, y moves by 1 / (coupling × α) of what z does.
        """
        cdef State* s = &self.state
        self.x[:] = self.z[:] = x
        self.activity[:] = self.z_activity[:] = activity
        self.history[:] = 0
        s.f.mu, s.tau, s.quick, s.step, s.low, s.high = mu, tau, quick, alpha, threshold, 1
        self.threshold, self.alpha, self.coupling = threshold, alpha, coupling
        self.width = 1 if self.search else max(1, <int>ceil(log2(1 / threshold)))
        self.samples = self.cuts = self.settled = 0

    def run(self, int64_t most_iterations, int64_t most_entries):
        """Iterate until a limit is reached. Returns the iterations made and the entries read."""
        cdef int64_t iterations = 0, read = 0
        with nogil:
            while iterations < most_iterations and read < most_entries and not self.settled:
                read += self.iterate()
                iterations += 1
        self.samples += iterations
        return iterations, read

    cdef int64_t iterate(self) noexcept nogil:
        cdef State* s = &self.state
        cdef int64_t read = 0
        cdef double slope = 0
        cdef int shard
        if not self.search:
            s.low = self.threshold * 2.0 ** random_below(&self.random, self.width)
            s.high = 2 * s.low
        s.reach = s.pace = 1
        if not s.multiplicative:
            self.alpha /= 1 - s.tau
            s.step, s.reach = self.width * self.alpha, 1 / (self.coupling * self.alpha)
        on_each_shard(weigh_rows, s)
        on_each_shard(propose, s)
        if s.count > 1:
            on_each_shard(gather_moved, s)
        for shard in range(s.count):
            read, slope = read + s.shards[shard].read, slope + s.shards[shard].slope
        self.settled = self.search and not slope < 0
        if self.search and not self.settled and s.multiplicative:
            self.search_product(slope)
        elif self.search and not self.settled:
            self.search_sum(slope)
        on_each_shard(take_move, s)
        return read

    cdef void search_product(self, double slope) noexcept nogil:
        """No step is shorter than the printed α. The next one aims by the curvature that this one has met."""
        cdef State* s = &self.state
        cdef double gained = yield_of(s, slope)
        while not gained >= LEAST_YIELD and s.reach * s.step > self.alpha:
            s.reach *= max(MOST_CUT, SHORT / (2 - 2 * gained)) if gained == gained else MOST_CUT
            gained = yield_of(s, slope)
        s.step *= s.reach * (MOST_GROWTH if not gained < 1 else min(MOST_GROWTH, SHORT / (2 - 2 * gained)))
        s.step = min(max(s.step, self.alpha), LONGEST_STEP)

    cdef void search_sum(self, double slope) noexcept nogil:
        cdef State* s = &self.state
        while s.pace > LEAST_PACE and not yield_of(s, slope) >= LEAST_YIELD:
            s.reach, s.pace, self.cuts = 0.5 * s.reach, 0.5 * s.pace, self.cuts + 1
