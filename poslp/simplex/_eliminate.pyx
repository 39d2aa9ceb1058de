"""Gaussian elimination on sparse columns, by Markowitz's rule, until what is left is dense.

There may be more or fewer columns than rows, and they need not be independent: the pivots pick out those that are.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from poslp._core cimport Csc, entry
from poslp._store cimport Entries, append, records, release, reserve

cdef enum:
    REPORT_EVERY = 5_000_000  # units of work, which is some milliseconds
    SEARCHED = 4  # rows and columns that are looked at for one pivot; more seldom finds a sparser one
    LEAST_DENSE = 4  # rows, below which dense elimination saves nothing
    PIVOT_WORK = 100  # what a pivot costs by itself, in entries read
    ENTRY_WORK = 3  # and an entry that is updated

cdef double THRESHOLD = 0.1  # the least pivot, as a part of its column's largest entry
cdef double CANCELLED = 1e-14  # what is left of a difference, relative to its terms, that is only rounding
cdef double DENSE = 0.2  # the share of entries from which a dense matrix is faster, and not much larger


cdef class Meter:
    """Counts work in entries read, and reports it now and then. `report` may raise, which ends the kernel."""

    def __init__(self, report, int64_t every=REPORT_EVERY):
        self.report, self.every = report, min(every, REPORT_EVERY)

    cdef int add(self, int64_t work) except -1 nogil:
        self.total += work
        if self.total - self.reported > self.every:
            with gil:
                self.report(self.take())
        return 0

    def spend(self, int64_t work):
        self.add(work)

    def overhead(self, int64_t work):
        """Count time that reads no entries, such as calls into NumPy. It is in `total`, but is not reported."""
        self.total += work
        self.reported += work

    def take(self):
        """The work that has not been reported, which now counts as if it had."""
        work, self.reported = self.total - self.reported, self.total
        return work


cdef inline void unlink(Lines* lines, int32_t i) noexcept nogil:
    cdef Line* line = lines.line + i
    if line.key < 0:
        return
    if line.before >= 0:
        lines.line[line.before].after = line.after
    else:
        lines.first[line.key] = line.after
    if line.after >= 0:
        lines.line[line.after].before = line.before
    line.key = -1
    lines.left -= 1


cdef inline void relink(Lines* lines, int32_t i, int32_t key) noexcept nogil:
    cdef Line* line = lines.line + i
    unlink(lines, i)
    if key > 0:
        line.key, line.before, line.after = key, -1, lines.first[key]
        if line.after >= 0:
            lines.line[line.after].before = i
        lines.first[key] = i
        lines.left += 1


cdef inline int widen(Lines* lines, int32_t i, int32_t more, bint valued) except -1 nogil:
    """Make room for more entries in a line, by moving it to the end of the pool."""
    cdef Line* line = lines.line + i
    cdef Entries* pool = &lines.pool
    if line.length + more > line.room:
        line.room = 2 * (line.length + more)
        reserve(pool, line.room)
        memcpy(pool.index + pool.size, pool.index + line.start, line.length * sizeof(int32_t))
        if valued:
            memcpy(pool.value + pool.size, pool.value + line.start, line.length * sizeof(double))
        line.start = pool.size
        pool.size += line.room
    return 0


@cython.final
cdef class Elimination:
    """Of A[:, chosen], without the rows that are `taken`. Here a column's number is its place in `chosen`.

    A column whose entries have all shrunk to `tolerance` of its largest depends on the others, and is dropped.
    Among equals, earlier columns are preferred.
    """

    def __init__(self, Py_ssize_t height, Py_ssize_t most_width, Meter meter):
        self.height, self.most_width, self.meter, self.owned = height, most_width, meter, []
        self.rows.line = <Line*>records(self.owned, height, sizeof(Line))
        self.columns.line = <Line*>records(self.owned, most_width, sizeof(Line))
        self.rows.first = <int32_t*>records(self.owned, max(height, most_width) + 2, 4)
        self.columns.first = <int32_t*>records(self.owned, max(height, most_width) + 2, 4)
        self.multiplier, self.seen = <double*>records(self.owned, height, 8), <int64_t*>records(self.owned, height, 8)
        self.negligible = <double*>records(self.owned, most_width, 8)
        self.record = <Pivot*>records(self.owned, height, sizeof(Pivot))

    def __dealloc__(self):
        self.release_pools()
        release(&self.lower)
        release(&self.upper)

    cdef void release_pools(self) noexcept nogil:
        release(&self.rows.pool)
        release(&self.columns.pool)

    cdef int run(
        self, const Csc* A, const Py_ssize_t* chosen, Py_ssize_t width, const uint8_t* taken, double tolerance
    ) except -1 nogil:
        """Afterwards `record` has the pivots, `lower` L by columns and `upper` U by rows, and the lines the rest."""
        self.width, self.longest = width, max(self.height, width)
        self.pivots = self.rows.left = self.columns.left = 0
        self.rows.pool.size = self.columns.pool.size = self.lower.size = self.upper.size = 0
        memset(self.rows.line, 0, self.height * sizeof(Line))
        memset(self.rows.first, -1, 4 * (self.longest + 2))
        memset(self.columns.first, -1, 4 * (self.longest + 2))
        self.load(A, chosen, taken, tolerance)
        while self.rows.left and self.columns.left and not self.is_dense():
            self.choose_and_pivot()
        return 0

    cdef int load(self, const Csc* A, const Py_ssize_t* chosen, const uint8_t* taken, double tolerance) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef int64_t k
        cdef double largest
        cdef Line* line
        cdef Entries* pool = &self.columns.pool
        for i in range(self.width - 1, -1, -1):
            reserve(pool, A.start[chosen[i] + 1] - A.start[chosen[i]])
            line, largest = self.columns.line + i, 0
            line.start, line.key = pool.size, -1
            for k in range(A.start[chosen[i]], A.start[chosen[i] + 1]):
                largest = max(largest, fabs(entry(A, k)))
                if not taken[A.index[k]]:
                    append(pool, A.index[k], entry(A, k))
                    self.rows.line[A.index[k]].count += 1
            line.count = line.length = line.room = pool.size - line.start
            self.negligible[i] = tolerance * largest
            relink(&self.columns, i, line.count)
        self.entries = pool.size
        reserve(&self.rows.pool, pool.size)
        for j in range(self.height):
            line = self.rows.line + j
            line.start, line.room, line.key = self.rows.pool.size, line.count, -1
            self.rows.pool.size += line.count
            relink(&self.rows, j, line.count)
        for i in range(self.width):
            for k in range(self.columns.line[i].start, self.columns.line[i].start + self.columns.line[i].length):
                line = self.rows.line + pool.index[k]
                self.rows.pool.index[line.start + line.length] = i
                line.length += 1
        return self.meter.add(ENTRY_WORK * (2 * self.entries + self.height + self.width))

    cdef bint is_dense(self) noexcept nogil:
        cdef bint has_singleton = self.columns.first[1] >= 0 or self.rows.first[1] >= 0
        if has_singleton or min(self.rows.left, self.columns.left) < LEAST_DENSE:
            return False
        return self.entries > DENSE * self.rows.left * self.columns.left

    cdef int choose_and_pivot(self) except -1 nogil:
        """On the entry that can cause the least fill, among those of the shortest lines that are large enough."""
        cdef Choice best = Choice(-1, -1, 1e300, 0)
        cdef int32_t key, i, j, following, searched = 0
        cdef int64_t k
        cdef bint found
        for key in range(1, self.longest + 1):
            i = self.columns.first[key]
            while i >= 0:
                if not self.consider(i, -1, &best):
                    return self.drop(i)
                searched += 1
                if searched >= SEARCHED or best.fill <= (key - 1.0) * (key - 1):
                    return self.pivot(best.row, best.column, best.work)
                i = self.columns.line[i].after
            j = self.rows.first[key]
            while j >= 0:
                following, found = self.rows.line[j].after, False
                for k in range(self.rows.line[j].start, self.rows.line[j].start + self.rows.line[j].length):
                    i = self.rows.pool.index[k]
                    if self.columns.line[i].key >= 0:
                        found |= self.consider(i, j, &best)
                searched += found
                if found and (searched >= SEARCHED or best.fill <= (key - 1.0) * key):
                    return self.pivot(best.row, best.column, best.work)
                if not found:  # so that it is not searched in vain for every pivot
                    relink(&self.rows, j, min(2 * key, self.longest + 1))
                j = following
            if searched and searched + 1 >= self.columns.left:
                break
        return self.pivot(best.row, best.column, best.work)

    cdef bint consider(self, int32_t i, int32_t row, Choice* best) noexcept nogil:
        """Whether column i has a pivot that is large enough: in this row, or in any if that is -1."""
        cdef Line* line = self.columns.line + i
        cdef const int32_t* index = self.columns.pool.index + line.start
        cdef const double* value = self.columns.pool.value + line.start
        cdef double least = 0, fill
        cdef bint found = False
        cdef int32_t k
        for k in range(line.length):
            least = max(least, THRESHOLD * fabs(value[k]))
        for k in range(line.length):
            if (row < 0 or index[k] == row) and fabs(value[k]) >= least and fabs(value[k]) > self.negligible[i]:
                found, fill = True, (line.length - 1.0) * (self.rows.line[index[k]].count - 1)
                if fill < best.fill:
                    best.row, best.column, best.fill = index[k], i, fill
        best.work += 2 * line.length
        return found

    cdef int drop(self, int32_t i) except -1 nogil:
        cdef Line* line = self.columns.line + i
        cdef int64_t k
        cdef int32_t j
        for k in range(line.start, line.start + line.length):
            j = self.columns.pool.index[k]
            self.rows.line[j].count -= 1
            relink(&self.rows, j, self.rows.line[j].count)
        self.entries -= line.length
        unlink(&self.columns, i)
        return 0

    cdef int pivot(self, int32_t row, int32_t column, int64_t work) except -1 nogil:
        cdef Line* line = self.columns.line + column
        cdef int64_t k, first = self.lower.size
        cdef int32_t i, j
        cdef double pivot = self.take_entry(column, row), taken
        reserve(&self.lower, line.length)
        for k in range(line.start, line.start + line.length):
            j = self.columns.pool.index[k]
            self.multiplier[j] = self.columns.pool.value[k] / pivot
            append(&self.lower, j, self.multiplier[j])
            self.rows.line[j].count -= 1
        self.entries -= line.length
        unlink(&self.columns, column)
        unlink(&self.rows, row)
        reserve(&self.upper, self.rows.line[row].length)
        for k in range(self.rows.line[row].start, self.rows.line[row].start + self.rows.line[row].length):
            i = self.rows.pool.index[k]
            taken = self.take_entry(i, row) if self.columns.line[i].key >= 0 else 0
            if taken != 0:
                append(&self.upper, i, taken)
                if self.lower.size > first:
                    self.subtract(i, taken, first)
                work += ENTRY_WORK * (self.columns.line[i].length + self.lower.size - first + 4)
                relink(&self.columns, i, self.columns.line[i].length)
        for k in range(first, self.lower.size):
            j = self.lower.index[k]
            self.multiplier[j] = 0
            relink(&self.rows, j, self.rows.line[j].count)
        self.record[self.pivots] = Pivot(row, column, self.lower.size, self.upper.size, pivot)
        self.pivots += 1
        return self.meter.add(work + PIVOT_WORK)

    cdef double take_entry(self, int32_t i, int32_t row) noexcept nogil:
        """Remove column i's entry in this row, and return it; 0 if it has none."""
        cdef Line* line = self.columns.line + i
        cdef int32_t* index = self.columns.pool.index + line.start
        cdef double* value = self.columns.pool.value + line.start
        cdef double taken
        cdef int32_t k
        for k in range(line.length):
            if index[k] == row:
                line.length -= 1
                taken, index[k], value[k] = value[k], index[line.length], value[line.length]
                self.entries -= 1
                return taken
        return 0

    cdef int subtract(self, int32_t i, double factor, int64_t first) except -1 nogil:
        """Take `factor` times the multipliers, which begin at `first` in `lower`, from column i."""
        cdef Line* line = self.columns.line + i
        cdef int32_t* index = self.columns.pool.index + line.start
        cdef double* value = self.columns.pool.value + line.start
        cdef const double* multiplier = self.multiplier
        cdef int64_t* seen = self.seen
        cdef int32_t j, k = 0, length = line.length, fill = self.lower.size - first
        cdef int64_t at, stamp = self.stamp + 1
        cdef double change
        while k < length:
            j = index[k]
            change, seen[j] = multiplier[j] * factor, stamp
            fill -= multiplier[j] != 0
            value[k] -= change
            if fabs(value[k]) < CANCELLED * fabs(change):
                length -= 1
                index[k], value[k] = index[length], value[length]
                self.rows.line[j].count -= 1
            else:
                k += 1
        self.entries += length - line.length
        self.stamp, line.length = stamp, length
        if not fill:
            return 0
        widen(&self.columns, i, fill, True)
        index, value = self.columns.pool.index + line.start, self.columns.pool.value + line.start
        for at in range(first, self.lower.size):
            j = self.lower.index[at]
            if seen[j] != stamp and multiplier[j] * factor != 0:
                index[line.length], value[line.length] = j, -multiplier[j] * factor
                line.length += 1
                widen(&self.rows, j, 1, False)
                self.rows.pool.index[self.rows.line[j].start + self.rows.line[j].length] = i
                self.rows.line[j].length += 1
                self.rows.line[j].count += 1
        self.entries += line.length - length
        return 0
