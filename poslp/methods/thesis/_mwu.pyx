"""The iteration of Algorithm 5: raise x until max P x or min C x is large, and never let the potential rise.

The potential is f(x) = ln Σ exp(P x) + ln Σ exp(−C x), over the covering rows that are still below K.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t

from poslp._core cimport Columns, Csc, column_add, column_dot, column_length, shard_start, team
from poslp.methods.thesis._smooth cimport RUN, exponentials

import numpy as np

cdef double GROWTH = 1.1, BACK_OFF = 0.5, LONGEST_STEP = 4  # of the step search
cdef double NEGLIGIBLE = -600  # a weight below exp of this is 0, which keeps slow subnormal numbers out


cdef struct Rows:
    # The packing or the covering rows. Row j of the thesis's matrix is scale[j] times that of A.
    Csc A
    double sign  # of the exponent
    double ceiling  # rows that reach it are deleted (line 6)
    const double* scale
    double* activity
    double* scattered  # A (Δ x), a vector for each shard
    double* slope  # what the activity gains for each unit of α
    double* weight  # y or z, times scale and exp(−peak)
    double* history  # the sum over the iterations of α × weight / total
    double peak  # the largest exponent
    double total  # of y or z, times exp(−peak)


cdef struct Shard:
    Py_ssize_t first, end  # its columns
    Py_ssize_t movers  # how many of them are in B
    int64_t read
    double peak[2]
    double total[2]
    double padding[16]  # so that no two threads write to one cache line


cdef struct State:
    Rows sides[2]
    Shard* shards
    int count  # of shards
    double* x
    int32_t* movers  # B; each shard writes from its first column on
    double* increment  # Δ x, beside `movers`
    double* wake  # the clock before which a column cannot be in B
    double clock  # ln(Σ y / Σ z), which only rises
    double threshold  # 1 − ε/50
    double step  # α
    bint lazy
    bint quick  # whether the exponentials may be in single precision


ctypedef void (*Job)(State*, int) noexcept nogil


cdef void on_each_shard(Job job, State* s) noexcept nogil:
    cdef int shard
    if s.count == 1:
        job(s, 0)
    else:
        for shard in prange(s.count, num_threads=team(s.count), schedule="static"):
            job(s, shard)


cdef inline Py_ssize_t first_row(const Rows* rows, int shard, int shards) noexcept nogil:
    return rows.A.rows * shard // shards


cdef void choose_columns(State* s, int shard) noexcept nogil:
    """Lines 9 to 12: the gradients a and b, the set B, and the products with Δ x."""
    cdef Csc P = s.sides[0].A, C = s.sides[1].A
    cdef Shard* part = &s.shards[shard]
    cdef double per_y = 1 / s.sides[0].total, per_z = 1 / s.sides[1].total, clock = s.clock
    cdef double a, b, limit, increment
    cdef Py_ssize_t i, slot = part.first
    cdef int64_t length, read = 0
    for i in range(part.first, part.end):
        if s.wake[i] > clock:
            continue
        length = column_length(&P, i) + column_length(&C, i)
        read += length
        a = column_dot(&P, i, s.sides[0].weight) * per_y
        b = column_dot(&C, i, s.sides[1].weight) * per_z
        limit = s.threshold * b
        if a <= limit and b > 0:
            increment = 0.5 * (1 - a / b) * s.x[i]
            column_add(&P, i, increment, s.sides[0].scattered + shard * P.rows)
            column_add(&C, i, increment, s.sides[1].scattered + shard * C.rows)
            s.movers[slot], s.increment[slot] = <int32_t>i, increment
            slot += 1
            read += length
        elif s.lazy and a > 0:
            # Pᵀy only rises and Cᵀz only falls, so ln(a / b) falls no faster than the clock rises (proof of
            # Theorem 4.2.10). The fraction is a cheap lower bound on ln(a / limit).
            s.wake[i] = clock + 2 * (a - limit) / (a + limit)
    part.movers, part.read = slot - part.first, read


cdef void gather_slopes(State* s, int shard) noexcept nogil:
    """Add up the shards' products, and enter the weights in the history."""
    cdef Rows* rows
    cdef Py_ssize_t j
    cdef int side, other
    cdef double slope, share
    for side in range(2):
        rows = &s.sides[side]
        share = s.step / rows.total
        for j in range(first_row(rows, shard, s.count), first_row(rows, shard + 1, s.count)):
            slope = 0
            for other in range(s.count):
                slope += rows.scattered[other * rows.A.rows + j]
                rows.scattered[other * rows.A.rows + j] = 0
            rows.slope[j] = slope * rows.scale[j]
            rows.history[j] += share * rows.weight[j]


cdef void find_peaks(State* s, int shard) noexcept nogil:
    cdef Rows* rows
    cdef Py_ssize_t j
    cdef int side
    cdef double peak
    for side in range(2):
        rows, peak = &s.sides[side], -INFINITY
        for j in range(first_row(rows, shard, s.count), first_row(rows, shard + 1, s.count)):
            peak = max(peak, rows.sign * (rows.activity[j] + s.step * rows.slope[j]))
        s.shards[shard].peak[side] = peak


cdef void exponentiate(State* s, int shard) noexcept nogil:
    """Lines 6 and 7."""
    cdef double[RUN] activity, run
    cdef Rows rows
    cdef Py_ssize_t i, j, count, end
    cdef int side
    cdef double weight, total, step = s.step
    for side in range(2):
        rows, total = s.sides[side], 0
        j, end = first_row(&rows, shard, s.count), first_row(&rows, shard + 1, s.count)
        while j < end:
            count = min(<Py_ssize_t>RUN, end - j)
            for i in range(count):
                activity[i] = rows.activity[j + i] + step * rows.slope[j + i]
                run[i] = rows.sign * activity[i] - rows.peak
            exponentials(run, count, s.quick, NEGLIGIBLE)
            for i in range(count):
                weight = run[i] * (activity[i] < rows.ceiling)
                rows.weight[j + i] = weight * rows.scale[j + i]
                total += weight
            j += count
        s.shards[shard].total[side] = total


cdef void take_step(State* s, int shard) noexcept nogil:
    """Line 13."""
    cdef Shard* part = &s.shards[shard]
    cdef Rows* rows
    cdef Py_ssize_t j, slot
    cdef int side
    for slot in range(part.first, part.first + part.movers):
        s.x[s.movers[slot]] += s.step * s.increment[slot]
    for side in range(2):
        rows = &s.sides[side]
        for j in range(first_row(rows, shard, s.count), first_row(rows, shard + 1, s.count)):
            rows.activity[j] += s.step * rows.slope[j]


cdef double weigh(State* s) noexcept nogil:
    """Set the weights and the clock for the point that the step would reach, and return its potential."""
    cdef double soft[2]
    cdef int side, shard
    on_each_shard(find_peaks, s)
    for side in range(2):
        s.sides[side].peak = -INFINITY
        for shard in range(s.count):
            s.sides[side].peak = max(s.sides[side].peak, s.shards[shard].peak[side])
    on_each_shard(exponentiate, s)
    for side in range(2):
        s.sides[side].total = 0
        for shard in range(s.count):
            s.sides[side].total += s.shards[shard].total[side]
        soft[side] = s.sides[side].peak + log(s.sides[side].total)
    s.clock = soft[0] - soft[1]
    return soft[0] + soft[1]


cdef class Ascent:
    """Runs of Algorithm 5 on P and C with scaled rows. Vectors over the rows have the packing rows first.

    With `search`, α is the longest step found that does not raise the potential, and never less than 1/K.
    With `lazy`, a gradient is not computed while its column cannot be in B. That changes no iterate.
    """

    cdef State state
    cdef object owned  # what `state` points into
    cdef object weight, wake, slope
    cdef Py_ssize_t packing_rows
    cdef double goal, safe_step
    cdef bint search
    cdef readonly object x, scale, activity, history
    cdef readonly double potential
    cdef readonly bint blocked  # B is empty (line 11)

    def __init__(self, Columns P, Columns C, int shards, bint search, bint lazy):
        cdef Py_ssize_t columns = P.csc.columns, height = P.csc.rows + C.csc.rows, offset
        assert C.csc.columns == columns > 0 and P.csc.rows > 0 and C.csc.rows > 0 and shards > 0
        by_row, by_column = np.zeros((5, height)), np.zeros((3, columns))
        self.scale, self.activity, self.slope, self.weight, self.history = by_row
        self.x, self.wake = by_column[0], by_column[1]
        self.search, self.packing_rows = search, P.csc.rows
        cdef double[:, ::1] rows = by_row, variables = by_column
        cdef double[::1] scattered = np.zeros(shards * height)
        cdef int32_t[::1] movers = np.zeros(columns, np.int32)
        cdef double[::1] parts = np.zeros(shards * (sizeof(Shard) // sizeof(double) + 1))
        self.owned = P, C, scattered, movers, parts

        cdef State* s = &self.state
        s.shards, s.count, s.lazy, s.movers = <Shard*>&parts[0], shards, lazy, &movers[0]
        s.x, s.wake, s.increment = &variables[0, 0], &variables[1, 0], &variables[2, 0]
        cdef int side, shard
        cdef Columns A
        for side, A in enumerate((P, C)):
            offset = side * P.csc.rows
            s.sides[side] = Rows(
                A.csc, 1 - 2 * side, INFINITY, &rows[0, offset], &rows[1, offset],
                &scattered[shards * offset], &rows[2, offset], &rows[3, offset], &rows[4, offset], 0, 0,
            )
        cdef const int64_t[::1] start = P.start + C.start
        cdef Csc both = Csc(&start[0], NULL, NULL, height, columns)
        for shard in range(shards):
            s.shards[shard].first = shard_start(&both, shard, shards)
            s.shards[shard].end = shard_start(&both, shard + 1, shards)

    def begin(self, x, scale, product, double K, double goal, double threshold, bint quick=False):
        """Start a run from x, given its product with the unscaled rows. The run ends at `goal`, at most K.

        A row of scale 0 is left out.
        """
        cdef State* s = &self.state
        self.x[:], self.scale[:], self.activity[:] = x, scale, scale * product
        self.activity[self.packing_rows:][scale[self.packing_rows:] == 0] = INFINITY
        self.wake[:] = np.where(x > 0, -INFINITY, INFINITY)
        self.slope[:] = 0
        self.goal, self.safe_step, self.blocked = goal, 1 / K, False
        s.sides[1].ceiling, s.threshold, s.quick = K, threshold, quick
        s.step = max(s.step, self.safe_step) if self.search else self.safe_step
        with nogil:
            self.potential = weigh(s)

    @property
    def step(self):
        """α."""
        return self.state.step

    @step.setter
    def step(self, double step):
        self.state.step = step

    @property
    def arrived(self):
        """Whether the loop of line 5 has ended."""
        return self.has_arrived()

    def weights(self):
        """y / Σ y and z / Σ z, as multipliers of the unscaled rows."""
        totals = self.state.sides[0].total, self.state.sides[1].total or 1
        return self.weight / np.repeat(totals, [self.packing_rows, len(self.weight) - self.packing_rows])

    def run(self, int64_t most_iterations, int64_t most_entries):
        """Iterate until the run ends or a limit is reached. Returns the iterations made and the entries read."""
        cdef int64_t iterations = 0, read = 0
        with nogil:
            while iterations < most_iterations and read < most_entries and not (self.blocked or self.has_arrived()):
                read += self.iterate()
                iterations += not self.blocked
        return iterations, read

    cdef bint has_arrived(self) noexcept nogil:
        return max(self.state.sides[0].peak, -self.state.sides[1].peak) >= self.goal

    cdef int64_t iterate(self) noexcept nogil:
        cdef State* s = &self.state
        cdef int64_t read = 0, movers = 0
        cdef double potential
        cdef int shard
        on_each_shard(choose_columns, s)
        for shard in range(s.count):
            read += s.shards[shard].read
            movers += s.shards[shard].movers
        self.blocked = movers == 0
        if self.blocked:
            return read
        on_each_shard(gather_slopes, s)
        if self.search:
            s.step = min(s.step * GROWTH, LONGEST_STEP)
        potential = weigh(s)
        while s.step > self.safe_step and not -INFINITY < potential <= self.potential:
            s.step = max(s.step * BACK_OFF, self.safe_step)
            potential = weigh(s)
        on_each_shard(take_step, s)
        self.potential = potential
        return read
