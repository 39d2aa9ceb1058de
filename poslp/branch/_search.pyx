"""The loop over the nodes: which leaf to take next, and where to split it.

It splits by pseudo-costs, which are what splits on a variable have gained so far for each unit that they moved it.
Until a variable has a few of those, its two parts are probed with some pivots (reliability branching: Achterberg, Koch
and Martin, 2005). It plunges into the newest leaves while they are promising, and otherwise takes the least bound.
"""

cimport cython
from libc.math cimport INFINITY, fabs, floor, ldexp
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from poslp._core cimport random_below
from poslp._store cimport grown, records, resized
from poslp.branch._node cimport CLOSED, FULL, PAUSED, POINT, SOLVED, Activity, NodeLp
from poslp.proof._tree cimport Tree

cdef enum:
    NODE_WORK = 500  # what a node costs by itself, in entries read
    # These four were tuned on seeded everyday models, where half or twice as much changes the work by under 5%.
    RELIABLE = 2  # gains that each part of a variable needs, to be probed no more
    LOOKAHEAD = 5  # candidates in a row that are no better, after which the best is taken
    MOST_PROBED = 40  # at one node
    PROBE_STEPS = 15

# Probes may take this part of the other work, and to begin with so many passes over an LP of at least that size.
cdef double PROBE_SHARE = 0.5, FIRST_PROBES = 600, LEAST_PASS = 2000
cdef double PLUNGE = 0.5  # of the way from the least bound to the level: how far a plunge goes
cdef double UP = 0.3  # the fraction from which the upper part comes first, as that settles more in most models
cdef double BY_FIXING = 0.01  # the weight in a score of the bounds that a split moves
cdef double INTEGRAL = 1e-6  # a value this near a whole number is taken to be it
cdef double LARGEST = 2.0**50  # the judge splits no further out
cdef double NO_GAIN = 1e-5  # of a typical cost: what the shifts of the costs can gain by themselves


cpdef enum Style:
    PROBING  # as above
    DIVING  # depth first, rounding up what the LP has most of
    DEDUCING  # depth first and without the LP: the variables that cost, and then the rows that have least choice


cdef struct Leaf:
    double bound
    double objective, moved  # its parent's LP value, and how far the split moves the variable; or 0 if it was probed
    int32_t* basis  # its parent's
    int32_t node


cdef struct Lesson:
    # What the splits on a variable have taught about one of its parts.
    double gain, gains  # the sum of the gains for each unit moved, and their number
    double fixed, visits  # the sum of the bounds that then moved, and their number


cdef struct Candidate:
    double score, value
    double[2] gain  # down, and up
    int32_t column
    bint is_probed


@cython.final
cdef class Search:
    """`lessons` has eight zeros for each of the judge's variables and one more, and may serve several searches."""

    cdef NodeLp lp
    cdef Tree tree
    cdef Lesson* lesson  # for each variable, down and up
    cdef Lesson* overall
    cdef Candidate* candidate
    cdef double* preference
    cdef Leaf* heap  # the open leaves: first those in order of their bounds, and then those of the plunge
    cdef Leaf leaf  # in hand, unless its node is -1
    cdef Py_ssize_t heaped, listed, room, saved_for, trail_before
    cdef double* failures  # for each row, of the splits that were made for it
    cdef Py_ssize_t last_row
    cdef readonly int style
    cdef bint is_diving, has_offered
    cdef int64_t most_bytes, probe_work
    cdef readonly int64_t nodes, began
    cdef readonly double progress  # the part of the tree that is closed, if each split halves
    cdef list owned

    def __init__(self, NodeLp lp, double[::1] lessons, int64_t most_bytes, int style, double noise, uint64_t seed):
        """`noise` makes one dive differ from another."""
        cdef Py_ssize_t i
        self.lp, self.tree, self.most_bytes, self.style, self.owned = lp, lp.tree, most_bytes, style, [lessons]
        self.is_diving, self.failures = style != PROBING, <double*>records(self.owned, lp.m, 8)
        self.lesson = <Lesson*>&lessons[0]
        self.overall, self.saved_for = self.lesson + 2 * self.tree.columns, -1
        self.candidate = <Candidate*>records(self.owned, lp.n, sizeof(Candidate))
        self.preference, self.began = <double*>records(self.owned, lp.n, 8), lp.lp.meter.total
        for i in range(lp.n):
            self.preference[i] = 1 + noise * random_below(&seed, 1 << 30) / <double>(1 << 30)

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.listed):
            free(self.heap[k].basis)
        free(self.heap)

    def run(self, double level, int64_t work, int64_t most_nodes):
        """Returns an `Event`. After a POINT, a level that is still above it says that the point was no good."""
        cdef int event
        with nogil:
            event = self.explore(level, self.lp.lp.meter.total + work, most_nodes)
        return event

    cdef int explore(self, double level, int64_t until, int64_t most_nodes) except -1 nogil:
        cdef int event
        cdef Py_ssize_t count
        while self.leaf.node >= 0 or self.take_next(level):
            if self.lp.lp.meter.total >= until or self.nodes >= most_nodes:
                return PAUSED
            if self.tree.bytes_in_use() + self.listed * (4 * self.lp.m + <int64_t>sizeof(Leaf)) > self.most_bytes:
                return FULL
            if self.has_offered:
                self.has_offered = False
                if level > self.lp.objective + NO_GAIN * self.lp.cost_unit:
                    self.split_anywhere()
                    continue
                if self.tree.node[self.leaf.node].bound < level:
                    self.lp.polish(level)
                self.close()
                continue
            if self.style == DEDUCING and not self.lp.lp.is_primal and self.deduce(level):
                continue
            event = self.lp.solve(level, until)
            if event == PAUSED:
                return PAUSED
            self.learn_from_leaf(level)
            if event == CLOSED:
                self.close()
            elif event != SOLVED:
                self.split_anywhere()
            else:
                count = self.list_fractional()
                if not count:
                    self.has_offered = True
                    return POINT
                self.branch(count, level)
        return CLOSED

    cdef bint deduce(self, double level) except -1 nogil:
        """Close or split the leaf without its LP. Returns whether it could."""
        cdef Py_ssize_t i, column = -1
        if not self.lp.deduce(level):
            self.failures[self.last_row] += 1
            self.close()
            return True
        for i in range(self.lp.n):
            if self.lp.true_cost[i] and self.has_two_values(i):
                column = i
                break
        column = self.neediest_column() if column < 0 else column
        self.lp.work += self.lp.n + 3 * self.lp.m + NODE_WORK
        if column >= 0:
            self.split(column, self.tree.lower[self.lp.variable[column]] + 0.5, True, False)
        return column >= 0

    cdef inline bint has_two_values(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t k = self.lp.variable[i]
        return self.tree.is_integer[k] and -LARGEST < self.tree.lower[k] < min(self.tree.upper[k], LARGEST)

    cdef Py_ssize_t neediest_column(self) noexcept nogil:
        """The first free one in the row that still needs some, and has least to spare for each of its failures."""
        cdef Py_ssize_t i, j, n = self.lp.n
        cdef int64_t k
        cdef int side
        cdef double spare, least = INFINITY, limit
        cdef const Activity* activity
        for j in range(self.lp.m):
            activity, side = self.lp.activity + j, self.lp.lp.lower[n + j] > 0  # a row may have been negated
            limit = self.lp.lp.lower[n + j] if side else -self.lp.lp.upper[n + j]
            if limit > 0 and limit + activity.most[1 - side] > INTEGRAL * activity.reach:
                spare = (activity.most[side] - limit) / activity.reach
                spare = (spare + 0.5) / (1 + self.failures[j])
                if spare < least:
                    least, self.last_row = spare, j
        if least == INFINITY:
            return -1
        for k in range(self.lp.lp.by_rows.start[self.last_row], self.lp.lp.by_rows.start[self.last_row + 1]):
            i = self.lp.lp.by_rows.index[k]
            if i < n and self.has_two_values(i):
                return i
        return -1

    cdef void close(self) noexcept nogil:
        self.progress += ldexp(1, -self.tree.node[self.leaf.node].depth)
        self.tree.close(self.leaf.node)
        self.leaf.node = -1

    cdef void learn_from_leaf(self, double level) noexcept nogil:
        cdef Py_ssize_t parent = self.tree.node[self.leaf.node].parent, k
        if self.trail_before:
            k = 2 * self.tree.node[parent].variable + self.leaf.node - self.tree.node[parent].child
            if self.leaf.moved:
                self.learn(k, min(self.lp.objective, level) - self.leaf.objective, self.leaf.moved)
            self.note_fixed(self.lesson + k)
            self.note_fixed(self.overall + k % 2)
            self.trail_before = 0

    cdef void note_fixed(self, Lesson* lesson) noexcept nogil:
        lesson.fixed += self.tree.trail_size - self.trail_before
        lesson.visits += 1

    cdef void learn(self, Py_ssize_t k, double gain, double moved) noexcept nogil:
        if gain < INFINITY:
            gain = max(gain, 0) / moved
            self.lesson[k].gain += gain
            self.lesson[k].gains += 1
            self.overall[k % 2].gain += gain
            self.overall[k % 2].gains += 1

    cdef Py_ssize_t list_fractional(self) noexcept nogil:
        cdef Py_ssize_t i, j, variable, count = 0
        cdef double value, fraction
        for j in range(self.lp.m):
            i = self.lp.lp.basis[j]
            if i < self.lp.n and self.tree.is_integer[self.lp.variable[i]]:
                value, variable = self.lp.lp.x[i] * self.lp.unit[i], self.lp.variable[i]
                fraction = value - floor(value)
                if INTEGRAL < fraction < 1 - INTEGRAL and fabs(value) < LARGEST:
                    self.candidate[count].column, self.candidate[count].value = i, value
                    count += self.tree.lower[variable] < value < self.tree.upper[variable]
        self.lp.work += 3 * self.lp.m + 30 * count + NODE_WORK
        return count

    cdef void rate(self, Candidate* candidate) noexcept nogil:
        """By the product of the two parts' gains; and where those are alike, by that of the bounds that they move."""
        cdef double moved = candidate.value - floor(candidate.value), gains = 1, fixes = 1, mean
        cdef const Lesson* own
        cdef const Lesson* overall
        cdef int way
        if candidate.column == self.lp.objective_column:  # a bound on it would leave the LP nothing to go by
            candidate.score = 0
            return
        if self.is_diving:
            candidate.score = moved * self.preference[candidate.column]
            return
        for way in range(2):
            own, overall = self.lesson + 2 * self.lp.variable[candidate.column] + way, self.overall + way
            mean = overall.gain / overall.gains if overall.gains else self.lp.cost_unit
            if not candidate.is_probed:
                candidate.gain[way] = (own.gain / own.gains if own.gains else mean) * (1 - moved if way else moved)
            mean = max(mean, NO_GAIN * self.lp.cost_unit)
            gains *= max(candidate.gain[way], max(NO_GAIN * self.lp.cost_unit, 1e-3 * mean)) / mean
            mean = (overall.fixed + 1) / (overall.visits + 1)
            fixes *= 0.1 + ((own.fixed + mean) / (own.visits + 1)) / mean
        candidate.score = gains * (1 + BY_FIXING * fixes)

    cdef int branch(self, Py_ssize_t count, double level) except -1 nogil:
        """Split the leaf, unless a probe lets the judge narrow it."""
        cdef Py_ssize_t k, way, at, idle = 0, probed = 0
        cdef Candidate best, now
        cdef const Lesson* own
        cdef int64_t before = self.lp.lp.meter.total
        cdef double moved, allowed = PROBE_SHARE * (before - self.began - self.probe_work)
        allowed += FIRST_PROBES * (self.lp.lp.A.start[self.lp.n] + LEAST_PASS) - self.probe_work
        self.lp.save()
        self.saved_for, best.score = self.leaf.node, -1
        for k in range(count):
            self.candidate[k].is_probed = False
            self.rate(self.candidate + k)
        while count and idle < LOOKAHEAD and probed < MOST_PROBED:
            at = 0
            for k in range(count):
                at = k if self.candidate[k].score > self.candidate[at].score else at
            now, count = self.candidate[at], count - 1
            self.candidate[at], own = self.candidate[count], self.lesson + 2 * self.lp.variable[now.column]
            if self.is_diving or self.lp.is_stale or not now.score or (allowed < 0 and own[0].gains + own[1].gains):
                count = 0
            elif min(own[0].gains, own[1].gains) < RELIABLE and (count or probed):
                now.is_probed, probed, moved = True, probed + 1, now.value - floor(now.value)
                for way in range(2):
                    now.gain[way] = self.lp.probe(now.column, not way, floor(now.value) + way, level, PROBE_STEPS)
                    now.gain[way] = min(now.gain[way], level) - self.lp.objective
                    self.learn(2 * self.lp.variable[now.column] + way, now.gain[way], 1 - moved if way else moved)
                    if self.tree.changed_count or self.tree.node[self.leaf.node].bound >= level:
                        self.probe_work += self.lp.lp.meter.total - before
                        return 0
                self.rate(&now)
            idle += 1
            if now.score > best.score:
                best, idle = now, 0
        self.probe_work += self.lp.lp.meter.total - before
        moved = best.value - floor(best.value)
        return self.split(best.column, best.value, self.is_diving or moved > UP, not best.is_probed)

    cdef int split_anywhere(self) except -1 nogil:
        """For a leaf whose LP is no help: beside the value that is least whole. If all are fixed, it is given up."""
        cdef Py_ssize_t i, variable, best = -1
        cdef double value, off, at = 0, most = -1
        for i in range(self.lp.n):
            variable, value = self.lp.variable[i], self.lp.lp.x[i] * self.lp.unit[i]
            off = fabs(value - floor(value + 0.5))
            value = max(min(floor(value), self.tree.upper[variable] - 1), self.tree.lower[variable])
            if off > most and self.tree.is_integer[variable] and value < self.tree.upper[variable]:
                if fabs(value) < LARGEST:
                    best, at, most = i, value, off
        self.lp.is_stale, self.saved_for = True, -1
        if best < 0:
            self.close()
            return 0
        return self.split(best, at + 0.5, False, False)

    cdef int split(self, Py_ssize_t column, double value, bint goes_up, bint teaches) except -1 nogil:
        """The leaf in hand becomes one of its parts, and the other joins the plunge."""
        cdef Py_ssize_t j, first
        cdef double[2] moved = [teaches * (value - floor(value)), teaches * (floor(value) + 1 - value)]
        cdef double bound = self.tree.node[self.leaf.node].bound if self.lp.has_costs else 0
        self.heap = <Leaf*>grown(self.heap, &self.room, self.listed + 1, sizeof(Leaf))
        first = self.tree.split(self.lp.variable[column], floor(value))
        cdef Py_ssize_t size = self.lp.m * (self.style != DEDUCING)
        cdef int32_t* basis = <int32_t*>resized(NULL, 4 * size + 4)
        for j in range(size):
            basis[j] = self.lp.lp.basis[j]
        self.heap[self.listed] = Leaf(bound, self.lp.objective, moved[1 - goes_up], basis, first + 1 - goes_up)
        self.listed += 1
        return self.take(Leaf(bound, self.lp.objective, moved[goes_up], NULL, first + goes_up))

    cdef int take(self, Leaf leaf) except -1 nogil:
        cdef Py_ssize_t parent = self.tree.node[leaf.node].parent
        self.leaf, self.nodes = leaf, self.nodes + 1
        self.tree.go_to(leaf.node)
        self.trail_before = self.tree.trail_size
        if leaf.basis != NULL:
            self.lp.follow_box(False)
            self.lp.queue_rows_of(self.lp.column[self.tree.node[parent].variable])
            try:
                if self.style != DEDUCING and not (parent == self.saved_for and self.lp.restore()):
                    self.saved_for = -1
                    self.lp.load(leaf.basis)
            finally:
                free(leaf.basis)
        return 0

    cdef bint take_next(self, double level) except -1 nogil:
        """Returns False if no leaf is open."""
        cdef Leaf leaf
        cdef double least
        while self.listed:
            least = min(self.heap[0].bound, self.heap[min(self.heaped, self.listed - 1)].bound)
            if self.listed > self.heaped and not self.is_diving and level < INFINITY:
                if least + PLUNGE * (level - least) < self.heap[self.listed - 1].bound < level:
                    while self.heaped < self.listed:
                        self.sift_up()
            if self.listed == self.heaped:
                self.move_least_to_end()
            self.listed -= 1
            leaf = self.heap[self.listed]
            if self.tree.node[leaf.node].bound < level:
                self.take(leaf)
                return True
            free(leaf.basis)
            self.leaf = leaf
            self.close()
        return False

    cdef void sift_up(self) noexcept nogil:
        """The oldest leaf of the plunge joins the heap."""
        cdef Py_ssize_t k = self.heaped
        cdef Leaf leaf = self.heap[k]
        while k and leaf.bound <= self.heap[(k - 1) // 2].bound:
            self.heap[k], k = self.heap[(k - 1) // 2], (k - 1) // 2
        self.heap[k], self.heaped = leaf, self.heaped + 1

    cdef void move_least_to_end(self) noexcept nogil:
        """Where it begins a plunge."""
        cdef Py_ssize_t child, k = 0
        self.heaped -= 1
        cdef Leaf leaf = self.heap[self.heaped]
        self.heap[self.heaped] = self.heap[0]
        while 2 * k + 1 < self.heaped:
            child = 2 * k + 1
            child += child + 1 < self.heaped and self.heap[child + 1].bound < self.heap[child].bound
            if not self.heap[child].bound < leaf.bound:
                break
            self.heap[k], k = self.heap[child], child
        self.heap[k] = leaf
