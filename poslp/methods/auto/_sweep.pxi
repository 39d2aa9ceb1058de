# Coordinate steps on the augmented Lagrangian. Compiled twice: as _sweep_portable and as _sweep_avx2.

cimport cython
from cython.parallel cimport prange
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from poslp._core cimport ENTRIES_AHEAD, OWN_CACHE, Columns, Csc, prefetch, random_below, team
from poslp.methods.auto._arrange cimport COVERS, PACKS

import numpy as np


cdef extern from "methods/auto/_column.h" nogil:
    ctypedef struct Row:
        double r
        uint64_t penalties

    ctypedef struct Rule:
        double caution_up
        double caution_down
        double caution
        double short_caution

    ctypedef struct ColumnTally:
        double value[4]
        double error[4]
        double motion[4]

    ctypedef struct RowTally:
        double error
        double motion
        double violation

    void recentre_rows(Row*, double*, double*, const double*, int64_t, double, double, RowTally*)
    void reweigh_rows(Row*, double*, const double*, const double*, int64_t, double, double)
    void step_column(Row*, const int32_t*, const double*, int64_t, double*, double, const double*, Rule*, ColumnTally*)
    void step_quad(
        Row*, const int32_t*, const double*, int64_t, double*, const double*, const double*, Rule*, ColumnTally*
    )
    double coarse(double rho)
    uint64_t pack_penalties(double rho, int above, int below)
    double penalty(const Row* row)
    double multiplier(const Row* row, double u)

cdef extern from "methods/auto/_tickets.h" nogil:
    ctypedef struct Tickets:
        pass

    int64_t take_task(Tickets*)
    void end_task(Tickets*)
    void await_tasks(Tickets*, int64_t count)

cdef enum:
    CACHED_ROWS = OWN_CACHE // 16  # more Rows than this are fetched ahead
    LONG = 16  # entries, from which a column overlaps its neighbours enough to need a smaller block
    CHUNK = 512  # rows that are merged, recentred and dealt out while they are in the cache

# The kind of matrix is a type, so that the loop is compiled once for each.
ctypedef fused entry_t:
    int  # all ones
    double

cdef struct Core:
    Csc A
    double* x
    double* mean
    const double* cost
    const double* box  # (lower, upper) for each column, or NULL for [0, inf)
    const uint8_t* quad  # whether columns 4 i to 4 i + 3 have one length and share no row
    Rule rule

cdef struct Rows:
    Py_ssize_t count
    Row* shared
    double* u  # multiplier / rho
    double* mean  # of the multipliers
    const double* guess
    const double* inverse_size
    const uint8_t* sides
    int copies  # 0 if the one shard steps on the shared rows
    Row* copy  # copies × count, as are the next two
    double* share  # rho / the copy's rho, which is its portion but for rounding
    const float* portion

cdef struct Block:
    int32_t first, end

cdef struct Shard:
    ColumnTally columns
    RowTally rows
    uint64_t random
    Py_ssize_t blocks
    double padding[16]  # so that no two threads write to one cache line


cdef void sweep_columns(
    entry_t kind, Core core, Row* rows, Py_ssize_t i, Py_ssize_t end, ColumnTally* tally
) noexcept nogil:
    cdef int64_t k, length, fetched = core.A.start[i], last = core.A.start[end]
    cdef const double* value = NULL
    cdef const double* box = NULL
    cdef int width
    while i < end:
        k, length = core.A.start[i], core.A.start[i + 1] - core.A.start[i]
        width = 4 if i & 3 == 0 and i + 4 <= end and core.quad[i >> 2] else 1
        if core.A.rows > CACHED_ROWS:
            while fetched < min(k + width * length + ENTRIES_AHEAD, last):
                prefetch(rows + core.A.index[fetched])
                fetched += 1
        if entry_t is double:
            value = core.A.value + k
        if core.box != NULL:
            box = core.box + 2 * i
        if width == 4:
            step_quad(rows, core.A.index + k, value, length, core.x + i, core.cost + i, box, &core.rule, tally)
        else:
            step_column(rows, core.A.index + k, value, length, core.x + i, core.cost[i], box, &core.rule, tally)
        i += width


cdef inline void blend(double* mean, const double* x, Py_ssize_t count, double weight) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        mean[i] += weight * (x[i] - mean[i])


cdef inline double moved(const Rows* rows, Py_ssize_t j) noexcept nogil:
    """What this process's shards have added to r[j]."""
    cdef double total = 0
    cdef int s
    for s in range(rows.copies):
        total += rows.copy[s * rows.count + j].r - rows.share[s * rows.count + j] * rows.shared[j].r
    return total


cdef inline void deal(const Rows* rows, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t j
    cdef int s
    for s in range(rows.copies):
        for j in range(first, end):
            rows.copy[s * rows.count + j].r = rows.share[s * rows.count + j] * rows.shared[j].r


cdef void recentre(
    Rows rows, Py_ssize_t first, Py_ssize_t last, double dual_step, double weight, bint measure,
    const double* exchanged, RowTally* tally,
) noexcept nogil:
    cdef Py_ssize_t j, end
    tally[0] = RowTally(0, 0, 0)
    while first < last:
        end = min(first + CHUNK, last)
        if rows.copies:
            for j in range(first, end):
                rows.shared[j].r += moved(&rows, j) if exchanged == NULL else exchanged[j]
        recentre_rows(
            rows.shared + first, rows.u + first, rows.mean + first, rows.inverse_size + first if measure else NULL,
            end - first, dual_step, weight, tally,
        )
        deal(&rows, first, end)
        first = end


cdef void reweigh(Rows rows, Py_ssize_t first, Py_ssize_t end, double level, double memory) noexcept nogil:
    reweigh_rows(
        rows.shared + first, rows.u + first, rows.guess + first, rows.inverse_size + first, end - first, level, memory
    )
    divide(rows, first, end)


cdef void divide(Rows rows, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t j, at
    cdef double rho, own
    cdef int s
    for s in range(rows.copies):
        for j in range(first, end):
            at, rho = s * rows.count + j, penalty(rows.shared + j)
            own = coarse(rho / rows.portion[at])
            rows.share[at] = rho / own
            rows.copy[at] = Row(
                rows.share[at] * rows.shared[j].r, pack_penalties(own, rows.sides[j] & COVERS, rows.sides[j] & PACKS)
            )


@cython.final
cdef class Sweeper:
    """Minimises cost·x + Σ rho/2 · r² over a core of columns, and moves the multipliers y.

    r = b − A x + y / rho, counted only on a side where the row has a limit. docs/auto.md has the steps.

    With several shards, each steps over its own columns against its own copy of the rows: its share of r, at a
    penalty of rho / share. By Cauchy-Schwarz the shards then cannot overshoot together, so they need to meet only
    once a sweep.
    """

    cdef Core core
    cdef Rows rows
    cdef double[:, ::1] tallies
    cdef int32_t[:, :, ::1] blocks  # each shard's, as Blocks
    cdef const int64_t[::1] cuts, lane_cuts
    cdef readonly int lanes  # 0 if a shard is swept by one thread
    cdef public bint together  # whether the lanes get a thread each
    cdef object row_arrays, core_arrays, copy_arrays, portion
    cdef int parts  # of the rows, for the threads
    cdef bint measure
    cdef double dual_step
    cdef double weight  # of this sweep in the running means; 0 leaves them alone
    cdef readonly object mean_multipliers

    def __init__(self, const uint8_t[::1] sides, size, const double[::1] guess, bint measure, int parts):
        cdef const double[::1] inverse_size = 1 / size
        cdef double[:, ::1] shared = np.empty((len(size), 2))
        self.mean_multipliers = np.zeros(len(size))
        cdef double[::1] u = np.empty(len(size)), mean = self.mean_multipliers
        self.rows.mean = &mean[0]
        self.row_arrays = sides, inverse_size, guess, shared, u
        self.rows.count, self.rows.shared, self.rows.u = len(size), <Row*>&shared[0, 0], &u[0]
        self.rows.guess, self.rows.inverse_size, self.rows.sides = &guess[0], &inverse_size[0], &sides[0]
        self.measure, self.parts, self.together = measure, parts, True
        self.tallies = np.zeros((parts, sizeof(Shard) // sizeof(double)))
        present = np.bitwise_or.reduce(sides)
        self.core.rule.caution_up, self.core.rule.caution_down = bool(present & PACKS), bool(present & COVERS)

    def tune(self, double caution, double short_caution, double dual_step):
        self.core.rule.caution, self.core.rule.short_caution, self.dual_step = caution, short_caution, dual_step

    def place(self, const double[::1] y, const double[::1] residual, double level, double memory):
        """Go to these multipliers, and to the x whose b − A x is `residual`."""
        cdef Py_ssize_t j
        cdef Rows rows = self.rows
        for j in prange(rows.count, nogil=True, num_threads=self.row_team(), schedule="static"):
            # A first penalty near the final one, since adding y / rho to the residual must not swamp it.
            rows.shared[j].penalties = pack_penalties(
                level * (rows.guess[j] + fabs(y[j])) * rows.inverse_size[j], rows.sides[j] & COVERS,
                rows.sides[j] & PACKS,
            )
            rows.u[j] = y[j] / penalty(rows.shared + j)
            rows.shared[j].r = residual[j] + rows.u[j]
        self.reweigh(level, memory)

    def correct(self, const double[::1] residual):
        """Keep the multipliers and the penalties, and take this for b − A x."""
        cdef Py_ssize_t j
        for j in range(self.rows.count):
            self.rows.shared[j].r = residual[j] + self.rows.u[j]
        deal(&self.rows, 0, self.rows.count)

    def reweigh(self, double level, double memory):
        """Set rho = level · ((1 − memory) · guess + memory · |y|) / size, and keep y."""
        cdef int s
        for s in prange(self.parts, nogil=True, num_threads=self.row_team(), schedule="static"):
            reweigh(self.rows, self.row_cut(s), self.row_cut(s + 1), level, memory)

    def load(
        self, Columns A, double[::1] x, double[::1] mean, const double[::1] cost, const double[:, ::1] box,
        const uint8_t[::1] quad, cuts, const float[:, ::1] portion, Py_ssize_t block, uint64_t seed,
    ):
        """Step over these columns from now on, changing x and its mean in place. All others must be 0.

        Shard s has the columns cuts[s] to cuts[s + 1] and portion[s] of each row; None if it is the only one.
        """
        cdef int s, shards = len(cuts) - 1
        assert shards <= self.parts and (portion is not None or shards == 1)
        self.core_arrays, self.portion = (A, x, mean, cost, box, quad), portion
        self.core.A, self.cuts = A.csc, cuts
        if A.csc.columns:
            self.core.x, self.core.mean, self.core.cost, self.core.quad = &x[0], &mean[0], &cost[0], &quad[0]
            self.core.box = &box[0, 0] if box is not None else NULL
        self.tallies[:, :] = 0
        self.cut_blocks(block)
        for s in range(shards):
            self.shard(s).random = seed + s
        if portion is None:
            self.rows.copies = 0
            return
        if self.rows.copies != shards:
            self.allocate_copies(shards)
        self.rows.portion = &portion[0, 0]
        for s in prange(self.parts, nogil=True, num_threads=self.row_team(), schedule="static"):
            divide(self.rows, self.row_cut(s), self.row_cut(s + 1))

    def cut_blocks(self, Py_ssize_t size):
        """Group the columns into the blocks that a sweep shuffles: `size` short columns, or fewer long ones.

        Long columns overlap, and overlapping columns that always come in the same order can diverge.
        """
        cdef Py_ssize_t s, i, end, first, weight, step = min(size, 4), shards = self.cuts.shape[0] - 1
        cdef int64_t length
        cdef Shard* shard
        self.lanes = 0
        self.blocks = np.empty((shards, np.diff(self.cuts).max() // step + 1, 2), np.int32)
        for s in range(shards):
            shard, first, i, weight = self.shard(s), self.cuts[s], self.cuts[s], 0
            shard.blocks = 0
            while i < self.cuts[s + 1]:
                end = min(i + step, self.cuts[s + 1])
                length = (self.core.A.start[end] - self.core.A.start[i]) // (step * LONG)
                i, weight = end, weight + step * (1 + min(length, size) * length)
                if weight >= size or i == self.cuts[s + 1]:
                    self.blocks[s, shard.blocks, 0], self.blocks[s, shard.blocks, 1] = first, i
                    shard.blocks, first, weight = shard.blocks + 1, i, 0

    def use_lanes(self, const int64_t[::1] cuts, int lanes):
        """Sweep the one shard in the rounds that `weave` made. Each is a block: its first part and its end."""
        assert self.cuts.shape[0] == 2 and lanes <= self.parts
        parts = np.arange(0, cuts.shape[0], lanes + 1, np.int32)
        self.blocks = np.column_stack([parts[:len(parts) - 1], parts[1:]]).reshape(1, -1, 2)
        self.lane_cuts, self.lanes, self.shard(0).blocks = cuts, lanes, len(parts) - 1

    cdef allocate_copies(self, int shards):
        cdef double[::1] copy = np.empty(2 * shards * self.rows.count), share = np.empty(shards * self.rows.count)
        self.copy_arrays = copy, share
        self.rows.copies, self.rows.copy, self.rows.share = shards, <Row*>&copy[0], &share[0]

    def unload(self):
        """Let the core's memory go. `load` must come before the next `run`."""
        self.core_arrays = None

    def multipliers(self):
        result = np.empty(self.rows.count)
        cdef double[::1] y = result
        cdef Rows rows = self.rows
        cdef Py_ssize_t j
        for j in prange(rows.count, nogil=True, num_threads=self.row_team(), schedule="static"):
            y[j] = multiplier(rows.shared + j, rows.u[j])
        return result

    def run(self, int count, double weight=0, exchange=None):
        """Sweep and move the multipliers, `count` times. `exchange` adds a vector up across processes.

        Each time, the running means of both move `weight` of the way to them.
        """
        cdef double[::1] change
        cdef Py_ssize_t j
        cdef int _
        assert self.core_arrays is not None
        self.weight = weight
        if exchange is None:
            with nogil:
                for _ in range(count):
                    self.sweep()
                    self.recentre(NULL)
            return
        for _ in range(count):
            change = np.empty(self.rows.count)
            with nogil:
                self.sweep()
                for j in range(self.rows.count):
                    change[j] = moved(&self.rows, j)
            change = exchange(np.asarray(change))
            with nogil:
                self.recentre(&change[0])

    def tally(self):
        """Of the last sweep: cost·x and the columns' error and motion; the rows' error, motion and violation."""
        cdef double[6] sums = [0, 0, 0, 0, 0, 0]
        cdef Shard* shard
        cdef int s, k
        for s in range(self.parts):
            shard = self.shard(s)
            for k in range(4):
                sums[0] += shard.columns.value[k]
                sums[1] += shard.columns.error[k]
                sums[2] += shard.columns.motion[k]
            sums[3] += shard.rows.error
            sums[4] += shard.rows.motion
            sums[5] = max(sums[5], shard.rows.violation)
        return sums

    cdef inline Shard* shard(self, int s) noexcept nogil:
        return <Shard*>&self.tallies[s, 0]

    cdef inline Py_ssize_t row_cut(self, int s) noexcept nogil:
        return self.rows.count * s // self.row_parts() if s < self.row_parts() else self.rows.count

    cdef inline int row_parts(self) noexcept nogil:
        """Rows that fit in the cache of the one CPU that sweeps them are best left to that CPU."""
        return self.parts if self.rows.copies > 1 or self.rows.count > CACHED_ROWS else 1

    cdef inline int row_team(self) noexcept nogil:
        """For a pass over the rows between two runs, when few rows would not repay waking the threads."""
        return team(self.parts if self.rows.count > CACHED_ROWS else 1)

    cdef void sweep(self) noexcept nogil:
        cdef int s
        cdef Tickets tickets
        for s in range(self.parts):
            memset(&self.shard(s).columns, 0, sizeof(ColumnTally))
        if self.lanes:
            self.shuffle(0)
            memset(&tickets, 0, sizeof(Tickets))
            for s in prange(self.lanes if self.together else 1, num_threads=team(self.parts), schedule="static"):
                self.run_lanes(&tickets)
        elif self.rows.copies <= 1:
            self.sweep_shard(0)
        else:
            for s in prange(self.rows.copies, num_threads=team(self.parts), schedule="static"):
                self.sweep_shard(s)

    cdef void recentre(self, const double* exchanged) noexcept nogil:
        cdef int s
        if self.row_parts() == 1:
            self.recentre_part(0, exchanged)
            return
        for s in prange(self.parts, num_threads=team(self.parts), schedule="static"):
            self.recentre_part(s, exchanged)

    cdef void recentre_part(self, int s, const double* exchanged) noexcept nogil:
        recentre(
            self.rows, self.row_cut(s), self.row_cut(s + 1), self.dual_step, self.weight, self.measure, exchanged,
            &self.shard(s).rows,
        )

    cdef Block* shuffle(self, int s) noexcept nogil:
        """Put the shard's blocks in a new random order: any one fixed order can stall."""
        cdef Py_ssize_t b, other
        cdef Block* order = <Block*>&self.blocks[s, 0, 0]
        for b in range(1, self.shard(s).blocks):
            other = random_below(&self.shard(s).random, b + 1)
            order[b], order[other] = order[other], order[b]
        return order

    cdef void sweep_shard(self, int s) noexcept nogil:
        cdef Block* order = self.shuffle(s)
        cdef Py_ssize_t b
        for b in range(self.shard(s).blocks):
            self.sweep_block(s, order[b].first, order[b].end, &self.shard(s).columns)

    cdef void run_lanes(self, Tickets* tickets) noexcept nogil:
        """A round's lanes run side by side once the last round has ended, and then its other columns alone."""
        cdef int64_t task = take_task(tickets), part
        cdef int lane
        while task < self.shard(0).blocks * (self.lanes + 1):
            lane = task % (self.lanes + 1)
            part = self.blocks[0, task // (self.lanes + 1), 0] + lane
            await_tasks(tickets, task if lane == self.lanes else task - lane)
            self.sweep_block(0, self.lane_cuts[part], self.lane_cuts[part + 1], &self.shard(lane % self.lanes).columns)
            end_task(tickets)
            task = take_task(tickets)

    cdef inline void sweep_block(self, int s, Py_ssize_t first, Py_ssize_t end, ColumnTally* tally) noexcept nogil:
        cdef Row* rows = self.rows.copy + s * self.rows.count if self.rows.copies else self.rows.shared
        if self.core.A.value == NULL:
            sweep_columns[int](0, self.core, rows, first, end, tally)
        else:
            sweep_columns[double](0, self.core, rows, first, end, tally)
        if self.weight:
            blend(self.core.mean + first, self.core.x + first, end - first, self.weight)
