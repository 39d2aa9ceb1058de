"""The iterations of Algorithms 2 and 4: take the whole gradient, and move one bucket of like-sized coordinates."""

from cython.parallel cimport prange
from libc.math cimport ceil, exp, fabs, frexp, log2
from libc.stdint cimport int8_t, int64_t, uint64_t
from libc.string cimport memset

from poslp._core cimport Columns, column_dot, column_length, entry, next_random, random_below, team
from poslp.methods.thesis._smooth cimport Smooth, mirror_step, penalty, smooth, truncated

import numpy as np

cdef enum:
    MOST_BUCKETS = 72


cdef struct Shard:
    Py_ssize_t first, end  # its variables
    int64_t read
    double slope  # gradient . move
    double shift  # 1 . move
    double penalties  # their sum over its rows
    double mass[MOST_BUCKETS]  # for each bucket, the gain that a unit step promises


cdef struct State:
    Smooth f
    Shard* shards
    int count  # of shards
    bint multiplicative  # Algorithm 2, not 4
    bint lifted
    double threshold  # the gradients up to this are in no bucket
    int bucket  # t
    double step  # α in Algorithm 2, w α in Algorithm 4
    double reach  # the part of `move` that x takes
    double pace  # and that z takes
    double tau
    double* x  # in Algorithm 4, y between iterations
    double* z
    double* gradient
    double* move
    int8_t* buckets
    double* activity
    double* z_activity
    double* penalty
    double* history  # the sum of the penalties over the iterations
    double* moved  # A move, a vector for each shard; `try_move` adds them up in the first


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


cdef inline int bucket_of(double size, double threshold) noexcept nogil:
    """The t for which size is in (threshold 2^t, threshold 2^(t+1)], or -1: (3.2) and (3.10)."""
    cdef int exponent
    if size <= threshold:
        return -1
    cdef double fraction = frexp(size / threshold, &exponent)
    return max(exponent - 1 - (fraction == 0.5), 0)


cdef void weigh_rows(State* s, int shard) noexcept nogil:
    """Mix z into the activities (Algorithm 4, line 7; tau is 0 in Algorithm 2), and take the penalties."""
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(first_row(s, shard), first_row(s, shard + 1)):
        s.activity[j] += s.tau * (s.z_activity[j] - s.activity[j])
        s.penalty[j] = penalty(&s.f, s.activity[j])
        s.history[j] += s.penalty[j]
        total += s.penalty[j]
    s.shards[shard].penalties = total


cdef void sort_gradients(State* s, int shard) noexcept nogil:
    cdef Shard* part = &s.shards[shard]
    cdef Smooth f = s.f
    cdef Py_ssize_t k, i
    cdef int64_t at, read = 0
    cdef double pull, xi
    cdef int t
    memset(part.mass, 0, sizeof(part.mass))
    for k in range(part.first, part.end):
        i, pull = f.column[k], 0
        if s.lifted:
            for at in range(f.A.start[i], f.A.start[i + 1]):
                pull += min(entry(&f.A, at), f.norm[k]) * s.penalty[f.A.index[at]]
        else:
            pull = column_dot(&f.A, i, s.penalty)
        read += column_length(&f.A, i)
        s.x[k] += s.tau * (s.z[k] - s.x[k])
        s.gradient[k] = f.sign * (1 - pull)
        xi = truncated(s.gradient[k])
        t = s.buckets[k] = bucket_of(fabs(xi), s.threshold)
        if t >= 0:
            part.mass[t] += s.x[k] * xi * xi if s.multiplicative else fabs(mirror_step(&f, k, s.z[k], xi))
    part.read += read


cdef void propose(State* s, int shard) noexcept nogil:
    """The bucket's move (Algorithm 2, line 8; Algorithm 4, line 10), and its product with A."""
    cdef Shard* part = &s.shards[shard]
    cdef Smooth f = s.f
    cdef double* moved = s.moved + shard * f.A.rows
    cdef Py_ssize_t k, i
    cdef int64_t at, read = 0
    cdef double push, move, slope = 0, shift = 0
    memset(moved, 0, f.A.rows * sizeof(double))
    for k in range(part.first, part.end):
        move = 0
        if s.buckets[k] == s.bucket:
            push = s.step * truncated(s.gradient[k])
            move = s.x[k] * (exp(-push) - 1) if s.multiplicative else mirror_step(&f, k, s.z[k], push)
            if s.multiplicative and s.x[k] < 1e-200 and move < 0:
                move = 0  # or it would end among the slow subnormal numbers, and then at 0 for good
        s.move[k] = move
        if move != 0:
            i = f.column[k]
            for at in range(f.A.start[i], f.A.start[i + 1]):
                moved[f.A.index[at]] += move * min(entry(&f.A, at), f.norm[k])
            read += column_length(&f.A, i)
            slope += s.gradient[k] * move
            shift += move
    part.read, part.slope, part.shift = part.read + read, slope, shift


cdef inline double gather_moved(State* s, Py_ssize_t j) noexcept nogil:
    cdef int other
    for other in range(1, s.count):
        s.moved[j] += s.moved[other * s.f.A.rows + j]
        s.moved[other * s.f.A.rows + j] = 0
    return s.moved[j]


cdef void try_move(State* s, int shard) noexcept nogil:
    """By how much the move would change the sum of the penalties."""
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(first_row(s, shard), first_row(s, shard + 1)):
        if gather_moved(s, j) != 0:
            total += penalty(&s.f, s.activity[j] + s.reach * s.moved[j]) - s.penalty[j]
    s.shards[shard].penalties = total


cdef void take_move(State* s, int shard) noexcept nogil:
    cdef Py_ssize_t j, k
    for j in range(first_row(s, shard), first_row(s, shard + 1)):
        s.activity[j] += s.reach * gather_moved(s, j)
        s.z_activity[j] += s.pace * s.moved[j]
    for k in range(s.shards[shard].first, s.shards[shard].end):
        s.x[k] += s.reach * s.move[k]
        s.z[k] += s.pace * s.move[k]


cdef bint descends(State* s) noexcept nogil:
    """Whether the move gains a fair part of what its slope promises, as in Lemmas 3.2.4 and 3.4.4."""
    cdef double change = 0, slope = 0
    cdef int shard
    on_each_shard(try_move, s)
    for shard in range(s.count):
        change += s.f.sign * s.reach * s.shards[shard].shift + s.f.mu * s.shards[shard].penalties
        slope += s.reach * s.shards[shard].slope
    return change <= 0.3 * slope


cdef class BucketSteps:
    """With `search`, empty buckets are never drawn, and a step is cut back until it descends."""

    cdef State state
    cdef object owned
    cdef uint64_t random
    cdef bint search
    cdef int width  # w
    cdef double alpha, coupling
    cdef double steps[MOST_BUCKETS]  # Algorithm 2's α for each bucket
    cdef readonly object x, z, activity, z_activity, history
    cdef readonly int64_t samples, cuts  # since `begin`: the iterations in `history`, and the steps cut back
    cdef readonly bint settled  # every bucket is empty

    def __init__(self, form, bint multiplicative, bint search, int shards, uint64_t seed):
        cdef Columns A = form.A.columns
        cdef State* s = &self.state
        s.f, s.count, s.multiplicative = smooth(form, A.csc, 1), shards, multiplicative
        s.lifted = s.f.variables != A.csc.columns
        by_variable, by_row = np.zeros((4, s.f.variables)), np.zeros((4 + shards, A.csc.rows))
        self.x, self.z = by_variable[:2]
        self.activity, self.z_activity, self.history = by_row[:3]
        cdef double[:, ::1] variables = by_variable, rows = by_row
        cdef int8_t[::1] buckets = np.zeros(s.f.variables, np.int8)
        cdef double[::1] parts = np.zeros(shards * (sizeof(Shard) // sizeof(double) + 1))
        self.owned, self.search, self.random = (form, buckets, parts), search, seed
        s.x, s.z, s.gradient, s.move = &variables[0, 0], &variables[1, 0], &variables[2, 0], &variables[3, 0]
        s.activity, s.z_activity, s.history = &rows[0, 0], &rows[1, 0], &rows[2, 0]
        s.penalty, s.moved, s.buckets, s.shards = &rows[3, 0], &rows[4, 0], &buckets[0], <Shard*>&parts[0]
        work = np.concatenate([[0], np.cumsum(np.diff(A.start)[form.column] + 4)])
        cuts = np.searchsorted(work, np.linspace(0, work[len(work) - 1], shards + 1))
        for shard in range(shards):
            s.shards[shard].first, s.shards[shard].end = cuts[shard], cuts[shard + 1]

    def begin(self, x, activity, double mu, double threshold, double alpha, double tau=0, double coupling=0):
        """Start from x. In Algorithm 4, y moves by 1 / (coupling × α) of what z does."""
        self.x[:] = self.z[:] = x
        self.activity[:] = self.z_activity[:] = activity
        self.history[:] = 0
        self.state.f.mu, self.state.threshold, self.state.tau = mu, threshold, tau
        self.alpha, self.coupling, self.width = alpha, coupling, max(1, <int>ceil(log2(1 / threshold)))
        assert self.width <= MOST_BUCKETS
        self.samples = self.cuts = self.settled = 0
        for t in range(MOST_BUCKETS):
            self.steps[t] = alpha

    def run(self, int64_t most_iterations, int64_t most_entries):
        """Iterate until a limit is reached. Returns the iterations made and the entries read."""
        cdef State* s = &self.state
        cdef int64_t iterations = 0, read = 0
        cdef int shard
        with nogil:
            while iterations < most_iterations and read < most_entries and not self.settled:
                self.iterate()
                iterations += 1
                for shard in range(s.count):
                    read += s.shards[shard].read
                    s.shards[shard].read = 0
        self.samples += iterations
        return iterations, read

    cdef void iterate(self) noexcept nogil:
        cdef State* s = &self.state
        on_each_shard(weigh_rows, s)
        on_each_shard(sort_gradients, s)
        s.bucket = self.draw_bucket() if self.search else random_below(&self.random, self.width)
        self.settled = s.bucket < 0
        if self.settled:
            return
        if s.multiplicative:
            self.propose_product()
        else:
            self.propose_sum()
        on_each_shard(take_move, s)

    cdef void propose_product(self) noexcept nogil:
        cdef State* s = &self.state
        cdef double* alpha = &self.steps[s.bucket]
        if self.search:
            alpha[0] = min(1.2 * alpha[0], 1 / (s.threshold * (<uint64_t>1 << s.bucket)))
        s.step, s.reach, s.pace = alpha[0], 1, 0
        on_each_shard(propose, s)
        while self.search and s.step > self.alpha and not descends(s):
            s.step = alpha[0] = max(0.5 * s.step, self.alpha)
            on_each_shard(propose, s)

    cdef void propose_sum(self) noexcept nogil:
        cdef State* s = &self.state
        self.alpha /= 1 - s.tau
        s.step, s.reach, s.pace = self.width * self.alpha, 1 / (self.coupling * self.alpha), 1
        on_each_shard(propose, s)
        while self.search and s.pace > 1e-6 and not descends(s):
            s.reach, s.pace, self.cuts = 0.5 * s.reach, 0.5 * s.pace, self.cuts + 1

    cdef int draw_bucket(self) noexcept nogil:
        """A bucket that has something to move, or -1. Algorithm 2 draws in proportion to the gain at its own step."""
        cdef double weights[MOST_BUCKETS]
        cdef double total = 0
        cdef int t, shard, last = -1
        for t in range(self.width):
            weights[t] = 0
            for shard in range(self.state.count):
                weights[t] += self.state.shards[shard].mass[t]
            weights[t] = weights[t] * self.steps[t] if self.state.multiplicative else weights[t] > 0
            total += weights[t]
        total *= (next_random(&self.random) >> 11) * 2.0**-53
        for t in range(self.width):
            if weights[t] > 0:
                last, total = t, total - weights[t]
                if total < 0:
                    break
        return last
