"""Local search with row weights, for min cost·v with low ≤ A v ≤ high and whole v in [0, most]. No cost is negative.

It stays just below the best value so far, and tries to make the rows hold. A step mends a violated row with the
variable that does most for its cost, pays for that with those that are missed least, and then makes the rows that are
still violated weigh more. For set cover this is known as row weighting local search.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from poslp._core cimport Columns, Csc, column_length, entry, random_below
from poslp._store cimport records

cdef enum:
    MOST_RAISED = 200  # violated rows that gain weight in a step: there are that many only at a poor start
    MOST_USED = 1_000_000  # a row that is covered this often is not kept as a simple one, whose sum could overflow
    STEP_WORK = 100  # what a step costs by itself, in entries read
    ROW_WORK = 8  # a row's update
    GENERAL_WORK = 5  # an entry of a row that is not simple
    HEAP_WORK = 30  # a variable's move in the heap


cdef struct Row:
    double activity, weight
    int64_t users  # Σ i · v[i], which names the one variable that covers a simple row
    int32_t place  # among the violated rows, or -1
    bint simple  # all its entries are 1, and it only needs one of them


cdef struct Limits:
    double low, high
    double largest  # entry
    double unit  # of weight: a mean entry counts as 1


cdef struct Variable:
    double gain, loss  # the weighted violation that one more would remove, and that one less would add
    double inverse_cost
    int64_t moved  # the step of its last move


cdef struct Heaped:
    double key
    int64_t moved
    Py_ssize_t variable


cdef inline double violation(const Limits* limits, double activity) noexcept nogil:
    return max(max(limits.low - activity, activity - limits.high), 0.0)


cdef inline bint precedes(const Heaped* a, const Heaped* b) noexcept nogil:
    return a.key < b.key or (a.key == b.key and a.moved < b.moved)


@cython.final
cdef class Weighting:
    cdef Csc columns, rows
    cdef Row* row
    cdef Limits* limits
    cdef Variable* variable
    cdef Heaped* heap  # the variables that can be lowered for a saving, by loss / cost
    cdef int32_t* heap_place
    cdef int32_t* violated
    cdef int32_t* stale  # variables whose place in the heap is out of date
    cdef int32_t* changed  # variables that differ from `best`, or did
    cdef uint8_t* is_stale
    cdef uint8_t* is_changed
    cdef Py_ssize_t heap_size, violations, stale_count, changed_count
    cdef const double[::1] cost, most
    cdef double[::1] v, best_v
    cdef double value, least_gain
    cdef int64_t steps, work
    cdef public int kept, banned  # steps that a variable stays raised, and at most stays out of `mend` after a move
    cdef uint64_t random
    cdef list owned
    cdef public double target  # the most that the value may be
    cdef readonly object best

    def __init__(self, Columns A, Columns by_rows, low, high, cost, most, start, weight, double least_gain, seed):
        """A point that is found lowers the target to `least_gain` below its value."""
        cdef Py_ssize_t i, j, m = A.csc.rows, n = A.csc.columns
        cdef const double[::1] lows = low, highs = high, weights = weight
        self.columns, self.rows, self.owned, self.random = A.csc, by_rows.csc, [A, by_rows], seed
        self.cost, self.most, self.least_gain, self.target = cost, most, least_gain, INFINITY
        self.best_v = self.best = start.copy()
        self.v = start.copy()
        self.row = <Row*>records(self.owned, m, sizeof(Row))
        self.limits = <Limits*>records(self.owned, m, sizeof(Limits))
        self.variable = <Variable*>records(self.owned, n, sizeof(Variable))
        self.heap = <Heaped*>records(self.owned, n, sizeof(Heaped))
        self.violated, self.stale = <int32_t*>records(self.owned, m, 4), <int32_t*>records(self.owned, n, 4)
        self.changed, self.heap_place = <int32_t*>records(self.owned, n, 4), <int32_t*>records(self.owned, n, 4)
        self.is_stale, self.is_changed = <uint8_t*>records(self.owned, n, 1), <uint8_t*>records(self.owned, n, 1)
        self.steps, self.banned = 1 << 20, 1  # the variables' first moves are dated before that, at random
        with nogil:
            for i in range(n):
                self.variable[i].inverse_cost, self.heap_place[i] = 1 / max(self.cost[i], 1e-100), -1
                self.variable[i].moved = random_below(&self.random, 1 << 19)
                self.value += self.cost[i] * self.v[i]
                self.touch(i)
            for j in range(m):
                self.set_up_row(j, lows[j], highs[j], weights[j])

    def run(self, int64_t work):
        """Search for so much work. Returns whether `best` is new, and the work done."""
        cdef bint found = False
        self.work = 0
        with nogil:
            while self.work < work:
                self.steps += 1
                self.work += STEP_WORK
                while self.value > self.target and self.give_up_one():
                    pass
                if self.violations:
                    self.raise_weights()
                    self.mend(self.violated[random_below(&self.random, self.violations)])
                elif self.value <= self.target:
                    found = True
                    self.record()
                elif not self.heap_size:
                    break
        return found, self.work

    cdef void set_up_row(self, Py_ssize_t j, double low, double high, double weight) noexcept nogil:
        cdef Row* row = self.row + j
        cdef Limits* limits = self.limits + j
        cdef int64_t k, length = column_length(&self.rows, j)
        cdef double total = 0
        limits.low, limits.high, row.place = low, high, -1
        for k in range(self.rows.start[j], self.rows.start[j + 1]):
            row.activity += entry(&self.rows, k) * self.v[self.rows.index[k]]
            row.users += self.rows.index[k] * <int64_t>min(self.v[self.rows.index[k]], MOST_USED)
            limits.largest, total = max(limits.largest, entry(&self.rows, k)), total + entry(&self.rows, k)
        row.simple = limits.largest == 1 and total == length and 0 < low <= 1 and high == INFINITY
        row.simple &= row.activity < MOST_USED
        limits.low, limits.unit = 1 if row.simple else low, length / total if length else 1
        self.add_weight(j, weight * limits.unit)
        self.note_state(j)

    cdef void record(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.changed_count):
            self.best_v[self.changed[k]], self.is_changed[self.changed[k]] = self.v[self.changed[k]], False
        self.changed_count, self.target = 0, self.value - self.least_gain

    cdef bint give_up_one(self) noexcept nogil:
        """Lower the variable that is missed least for its cost, but not one that has just been raised."""
        cdef Py_ssize_t k, best = -1
        for k in range(self.stale_count):
            self.reheap(self.stale[k])
        self.work += HEAP_WORK * self.stale_count
        self.stale_count = 0
        for k in range(min(self.heap_size, 3)):
            if self.heap[k].moved + self.kept < self.steps and (best < 0 or precedes(self.heap + k, self.heap + best)):
                best = k
                if k == 0:
                    break
        if best >= 0:
            self.move(self.heap[best].variable, -1)
        return best >= 0

    cdef void mend(self, Py_ssize_t j) noexcept nogil:
        """Move the best variable of this row. One that has moved lately is taken only if all have."""
        cdef bint short = self.row[j].activity < self.limits[j].low
        cdef int64_t k, recent = self.steps - 1 - random_below(&self.random, self.banned)
        cdef Py_ssize_t i, best = -1, oldest = -1
        cdef double merit, most = -INFINITY
        cdef const Variable* each
        for k in range(self.rows.start[j], self.rows.start[j + 1]):
            i = self.rows.index[k]
            each = self.variable + i
            if self.v[i] >= self.most[i] if short else self.v[i] == 0:
                continue
            if oldest < 0 or each.moved < self.variable[oldest].moved:
                oldest = i
            merit = each.gain if short else -each.loss
            if short == (merit > 0):  # a higher cost makes a rise less worth while, and a fall more
                merit *= each.inverse_cost
            else:
                merit /= each.inverse_cost
            if each.moved < recent and (merit > most or (merit == most and each.moved < self.variable[best].moved)):
                best, most = i, merit
        self.work += 2 * column_length(&self.rows, j)
        if oldest >= 0:
            self.move(best if best >= 0 else oldest, 1 if short else -1)

    cdef void raise_weights(self) noexcept nogil:
        cdef Py_ssize_t k, j, count = min(self.violations, <Py_ssize_t>MOST_RAISED)
        for k in range(count):
            j = self.violated[k if count == self.violations else random_below(&self.random, self.violations)]
            self.add_weight(j, self.limits[j].unit)

    cdef inline void add_weight(self, Py_ssize_t j, double more) noexcept nogil:
        cdef Row* row = self.row + j
        row.weight += more
        if not row.simple:
            self.rescore(j, row.activity, 0, row.activity, more)
        elif row.activity == 0:
            self.add_gains(j, more)
        elif row.activity == 1:
            self.add_loss(row.users, more)

    cdef void move(self, Py_ssize_t i, int way) noexcept nogil:
        cdef int64_t k
        cdef Py_ssize_t j
        cdef Row* row
        cdef double before
        self.v[i] += way
        self.value += way * self.cost[i]
        self.variable[i].moved = self.steps
        self.touch(i)
        if not self.is_changed[i]:
            self.changed[self.changed_count], self.is_changed[i] = i, True
            self.changed_count += 1
        for k in range(self.columns.start[i], self.columns.start[i + 1]):
            j = self.columns.index[k]
            row = self.row + j
            before = row.activity
            row.activity += way * entry(&self.columns, k)
            if not row.simple:
                if not self.is_deep(j, before, row.activity):
                    self.rescore(j, before, row.weight, row.activity, row.weight)
                    self.note_state(j)
                continue
            if before + row.activity == 1:  # between 0 and 1
                self.add_gains(j, -way * row.weight)
                self.variable[i].loss += way * row.weight
                self.note_state(j)
            elif before + row.activity == 3:  # between 1 and 2
                self.add_loss(row.users if way > 0 else row.users - i, -way * row.weight)
            row.users += way * i
        self.work += ROW_WORK * column_length(&self.columns, i)

    cdef inline bint is_deep(self, Py_ssize_t j, double a, double b) noexcept nogil:
        """Whether no single move can violate the row, from either activity."""
        cdef const Limits* limits = self.limits + j
        return min(a, b) - limits.largest >= limits.low and max(a, b) + limits.largest <= limits.high

    cdef inline void add_gains(self, Py_ssize_t j, double more) noexcept nogil:
        cdef int64_t k
        cdef Variable* variable = self.variable
        cdef const int32_t* index = self.rows.index
        for k in range(self.rows.start[j], self.rows.start[j + 1]):
            variable[index[k]].gain += more
        self.work += column_length(&self.rows, j)

    cdef inline void add_loss(self, Py_ssize_t i, double more) noexcept nogil:
        self.variable[i].loss += more
        self.touch(i)

    cdef void rescore(self, Py_ssize_t j, double old, double old_weight, double new, double weight) noexcept nogil:
        """Replace the row's part in its variables' scores at one activity and weight by its part at another."""
        cdef Limits limits = self.limits[j]
        cdef double a = 0, gain = 0, loss = 0, was = violation(&limits, old), now = violation(&limits, new)
        cdef int64_t k
        cdef Py_ssize_t i
        for k in range(self.rows.start[j], self.rows.start[j + 1]):
            if entry(&self.rows, k) != a:
                a = entry(&self.rows, k)
                gain = weight * (now - violation(&limits, new + a)) - old_weight * (was - violation(&limits, old + a))
                loss = weight * (violation(&limits, new - a) - now) - old_weight * (violation(&limits, old - a) - was)
            i = self.rows.index[k]
            self.variable[i].gain += gain
            self.variable[i].loss += loss
            if loss != 0 and self.heap_place[i] >= 0:
                self.touch(i)
        self.work += GENERAL_WORK * column_length(&self.rows, j)

    cdef inline void note_state(self, Py_ssize_t j) noexcept nogil:
        cdef Row* row = self.row + j
        if (violation(self.limits + j, row.activity) > 0) == (row.place >= 0):
            return
        if row.place < 0:
            self.violated[self.violations], row.place = j, self.violations
            self.violations += 1
        else:
            self.violations -= 1
            self.violated[row.place] = self.violated[self.violations]
            self.row[self.violated[row.place]].place = row.place
            row.place = -1

    cdef inline void touch(self, Py_ssize_t i) noexcept nogil:
        if not self.is_stale[i]:
            self.stale[self.stale_count], self.is_stale[i] = i, True
            self.stale_count += 1

    cdef void reheap(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t place = self.heap_place[i], child
        cdef Heaped item = Heaped(self.variable[i].loss * self.variable[i].inverse_cost, self.variable[i].moved, i)
        self.is_stale[i] = False
        if self.v[i] == 0 or self.cost[i] == 0:
            if place < 0:
                return
            self.heap_size -= 1
            item, self.heap_place[i] = self.heap[self.heap_size], -1
            if place == self.heap_size:
                return
        elif place < 0:
            place = self.heap_size
            self.heap_size += 1
        while place and precedes(&item, self.heap + (place - 1) // 2):
            self.put(place, self.heap[(place - 1) // 2])
            place = (place - 1) // 2
        while 2 * place + 1 < self.heap_size:
            child = 2 * place + 1
            child += child + 1 < self.heap_size and precedes(self.heap + child + 1, self.heap + child)
            if not precedes(self.heap + child, &item):
                break
            self.put(place, self.heap[child])
            place = child
        self.put(place, item)

    cdef inline void put(self, Py_ssize_t place, Heaped item) noexcept nogil:
        self.heap[place], self.heap_place[item.variable] = item, place
