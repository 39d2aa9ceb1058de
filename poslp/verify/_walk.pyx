"""Walks a certificate's tree, and finds the first record that does not hold. docs/certificates.md has the rules.

It works in floats, and takes from every sum a bound on its rounding. That bound is a quarter of the judge's, so the
boxes here lie within the judge's, and what the judge has passed holds here too.
"""

from libc.math cimport INFINITY, ceil, fabs, floor, isfinite
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef enum:  # as in `certificate.Kind`
    REFUTE, BOUND, SPLIT, LEAF, CUT, FORM, SIDE

cdef double UNIT = 2.0**-52  # twice the most that one operation is off by, relative to its result
cdef double UNDERFLOW = 1e-291
cdef double EXACT_BELOW = 2.0**52
cdef double SLIGHT = 1e-12, NEGLIGIBLE = 1e-9  # as in `signed.py`
cdef double LOOSER = 1e-10  # relative: a continuous variable gets a bound this far beyond the one that a row implies


def walk(certificate, lp, cost, integer, waiver):
    """The first record that fails and why, or None. The certificate's arrays are well formed."""
    cdef Walk state = Walk(certificate, lp, cost, integer, waiver)
    fault = state.run()
    return None if fault is None else (state.at, fault)


cdef class Walk:
    cdef const uint8_t[::1] kinds, integer
    cdef const double[::1] numbers, value, cost, size
    cdef const int64_t[::1] start
    cdef const int32_t[::1] index
    cdef int64_t[::1] row_start
    cdef int32_t[::1] row_index, live, moved, seen
    cdef double[::1] row_value, low, high, before, reduced, terms
    cdef double[::1] box  # each lower bound beside its upper one
    cdef Py_ssize_t at, rows, width, live_count, moved_count, seen_count, longest, largest_at
    cdef uint8_t[::1] is_seen
    cdef double level, objective_size, charge, sum, scale, share, rest, waived
    cdef bint is_dense

    def __init__(self, certificate, lp, cost, integer, waiver):
        self.level, self.kinds, self.numbers, self.start, self.index, self.value = certificate
        self.size, self.objective_size, self.charge = waiver
        self.cost, self.integer = cost, integer.view(np.uint8)
        self.rows, self.width = lp.A.shape
        cuts = np.flatnonzero(certificate.kinds == CUT)
        more = int((certificate.start[cuts + 1] - certificate.start[cuts]).sum())
        self.row_start = np.append(lp.A.indptr.astype(np.int64), np.zeros(len(cuts), np.int64))
        self.row_index = np.append(lp.A.indices.astype(np.int32), np.zeros(more, np.int32))
        self.row_value = np.append(lp.A.data, np.zeros(more))
        self.low, self.high = np.append(lp.low, np.zeros(len(cuts))), np.append(lp.high, np.full(len(cuts), np.inf))
        self.box, self.live = np.column_stack([lp.lower, lp.upper]).ravel(), np.arange(self.width, dtype=np.int32)
        self.moved, self.before = np.empty(64, np.int32), np.empty(64)
        self.reduced, self.terms = np.zeros((2, self.width))
        self.seen, self.is_seen = np.empty(self.width, np.int32), np.zeros(self.width, np.uint8)
        self.live_count, self.longest = self.width, np.bincount(lp.A.indices, minlength=1).max()

    cdef object run(self):
        cdef list waiting = []  # for each split whose second part is to come: its record, and the moves before it
        cdef bint is_closed = self.level == -INFINITY, has_split = False
        cdef Py_ssize_t k, i, skipped = 0  # splits within a part that is closed already
        cdef int kind
        cdef double value
        while self.at < self.kinds.shape[0]:
            k, kind = self.at, self.kinds[self.at]
            if kind == LEAF and skipped:
                skipped -= 1
            elif kind == LEAF:
                if not is_closed:
                    return "a leaf does not reach the bound"
                if not waiting:
                    return None if k + 1 == self.kinds.shape[0] else "the tree ends before its records do"
                k, i = waiting.pop()
                while self.moved_count > i:
                    self.moved_count -= 1
                    self.box[self.moved[self.moved_count]] = self.before[self.moved_count]
                i, value = self.index[self.start[k]], self.numbers[k] + 1
                is_closed = value > self.box[2 * i + 1]
                self.move(2 * i, max(value, self.box[2 * i]))
            elif is_closed:
                skipped += kind == SPLIT
            elif kind == SPLIT:
                if self.start[k + 1] - self.start[k] != 1 or not self.is_whole(k) or not self.is_whole_number(k):
                    return "a split is not at a whole value of one integer variable"
                if not has_split:
                    self.drop_zero_columns()
                has_split, i = True, self.index[self.start[k]]
                waiting.append((k, self.moved_count))
                is_closed = self.numbers[k] < self.box[2 * i]
                self.move(2 * i + 1, min(self.numbers[k], self.box[2 * i + 1]))
            elif kind == CUT:
                if has_split:
                    return "a cut is not at the root"
                if (fault := self.take_cut(k)) is not None:
                    return fault
                self.at += 3
            elif kind in (REFUTE, BOUND):
                self.begin(kind == BOUND)
                if not self.take_rows(k):
                    return "a multiplier is for a row or a side that is not there"
                is_closed = self.conclude(self.start[k + 1] - self.start[k], kind == BOUND)
            else:
                return "it is out of place"
            self.at += 1
        return "a part of a split is missing"

    cdef int move(self, Py_ssize_t end, double value) except -1:
        if self.moved_count == self.moved.shape[0]:
            self.moved, self.before = np.tile(self.moved, 2), np.tile(self.before, 2)
        self.moved[self.moved_count], self.before[self.moved_count], self.box[end] = end, self.box[end], value
        self.moved_count += 1
        return 0

    cdef inline bint is_zero(self, Py_ssize_t i) noexcept:
        return self.box[2 * i + 1] == 0 and self.box[2 * i] == 0

    cdef void drop_zero_columns(self) noexcept:
        """Those that the root has fixed at 0 add nothing to any sum."""
        cdef Py_ssize_t i, j
        cdef int64_t k, first = 0, kept = 0
        self.live_count = 0
        for i in range(self.width):
            self.live[self.live_count] = i
            self.live_count += not self.is_zero(i)
        for j in range(self.rows):
            for k in range(first, self.row_start[j + 1]):
                i = self.row_index[k]
                self.row_index[kept], self.row_value[kept] = i, self.row_value[k]
                kept += not self.is_zero(i)
            first, self.row_start[j + 1] = self.row_start[j + 1], kept

    cdef bint is_whole_number(self, Py_ssize_t record) noexcept:
        return self.numbers[record] == floor(self.numbers[record]) and fabs(self.numbers[record]) < EXACT_BELOW

    cdef bint is_whole(self, Py_ssize_t record) noexcept:
        """Whether the record's vector has a whole product with every integer point."""
        cdef int64_t k
        for k in range(self.start[record], self.start[record + 1]):
            if self.index[k] >= self.width or not self.integer[self.index[k]] or self.value[k] != floor(self.value[k]):
                return False
        return True

    cdef void begin(self, bint with_costs) noexcept:
        cdef Py_ssize_t k, i
        for k in range(0 if self.is_dense else self.seen_count):
            self.is_seen[self.seen[k]] = False
        self.is_dense, self.seen_count, self.sum, self.scale = with_costs, 0, 0, 0
        if with_costs:
            for k in range(self.live_count):
                i = self.seen[k] = self.live[k]
                self.reduced[i], self.terms[i] = self.cost[i], fabs(self.cost[i])
            self.seen_count = self.live_count

    cdef inline void add(self, Py_ssize_t i, double term) noexcept:
        if not (self.is_dense or self.is_seen[i]):
            self.is_seen[i], self.seen[self.seen_count], self.reduced[i], self.terms[i] = True, i, 0, 0
            self.seen_count += 1
        self.reduced[i] += term
        self.terms[i] += fabs(term) + 1e-305  # for underflow

    cdef bint take_rows(self, Py_ssize_t record) noexcept:
        """Subtract the rows from the reduced costs, and add their sides to the sum."""
        cdef int64_t k, e
        cdef Py_ssize_t j
        cdef double y, side
        for k in range(self.start[record], self.start[record + 1]):
            j, y = self.index[k], self.value[k]
            if j >= self.rows:
                return False
            side = self.low[j] if y > 0 else self.high[j]
            if not isfinite(side):
                return False
            self.sum += y * side
            self.scale += fabs(y * side)
            for e in range(self.row_start[j], self.row_start[j + 1]):
                self.add(self.row_index[e], -y * self.row_value[e])
        return True

    cdef inline double corner(self, Py_ssize_t i, double a, double b) noexcept:
        """The least of r·x for x from a to b, with r anywhere within its rounding."""
        cdef double off = self.share * self.terms[i], least = self.reduced[i] - off, most = self.reduced[i] + off
        if least >= 0:
            return (least if a > 0 else most) * a if most else 0
        if most <= 0:
            return (least if b > 0 else most) * b
        return min(most * a, least * b)

    cdef double add_up(self, Py_ssize_t count, bint may_waive) noexcept:
        """The bound from so many multipliers. `rest` is that without the largest term, which may be infinite.

        So a far bound does not blur what is proved of its own variable, for which the judge may have no bound at all.
        """
        cdef Py_ssize_t k, i
        cdef double term, error, largest = 0
        self.share, self.waived, self.largest_at = (min(count, self.longest) + 3) * UNIT, 0, -1
        for k in range(self.seen_count):
            i = self.seen[k]
            if self.is_zero(i):  # the judge may have dropped its column, and so waives nothing for it
                continue
            error = fabs(self.reduced[i]) + self.share * self.terms[i]
            if not isfinite(self.terms[i]):
                self.scale = INFINITY
            elif may_waive and self.size[i] > 0 and error <= SLIGHT * self.terms[i]:
                self.waived += error * self.size[i]
                self.reduced[i] = self.terms[i] = 0
            else:
                term = self.corner(i, self.box[2 * i], self.box[2 * i + 1])
                count += term != 0
                if fabs(term) > fabs(largest):
                    term, largest, self.largest_at = largest, term, i
                self.sum += term
                self.scale += fabs(term)
        self.rest = self.sum - ((count + 3) * UNIT * self.scale + UNDERFLOW) if isfinite(self.scale) else -INFINITY
        return self.rest + largest - 3 * UNIT * (fabs(self.rest) + fabs(largest)) if isfinite(largest) else -INFINITY

    cdef bint conclude(self, Py_ssize_t count, bint with_costs) except -1:
        """Returns whether the multipliers close the part. If not, they cut off what they can of it."""
        cdef double by_sides = self.sum, scale = self.scale
        if not with_costs and count > 1 and self.add_up(count, False) > 0:  # with no need of a waiver
            return True
        self.sum, self.scale = by_sides, scale
        cdef double value = self.add_up(count, True), goal = self.waived / NEGLIGIBLE + UNDERFLOW
        cdef Py_ssize_t i, k
        if with_costs:  # the level, or else a higher one beside which the waiver is negligible
            goal -= self.objective_size
            goal = (self.level if not self.waived or goal <= fabs(self.level) else goal) + self.charge * self.waived
        if value >= goal:
            return True
        for k in range(self.seen_count):
            i = self.seen[k]
            if i == self.largest_at:
                self.narrow(i, self.rest, goal, with_costs)
            elif 2 * fabs(self.reduced[i]) * (self.box[2 * i + 1] - self.box[2 * i]) >= goal - value:
                self.narrow(i, value - self.corner(i, self.box[2 * i], self.box[2 * i + 1]), goal, with_costs)
        return False

    cdef inline bint lifts(self, Py_ssize_t i, double x, double others, double goal) noexcept:
        cdef double own = self.corner(i, x, x)
        return own + others - UNIT * (fabs(own) + fabs(others)) >= goal

    cdef int narrow(self, Py_ssize_t i, double others, double goal, bint with_costs) except -1:
        """Take from variable i the values at which it lifts the `others` to the goal. Mirrored by `way`, they rise."""
        cdef bint rises = self.reduced[i] > 0
        cdef double way = 1 if rises else -1, first, edge = max((goal - others) / fabs(self.reduced[i]), -EXACT_BELOW)
        cdef double near = way * self.box[2 * i + (not rises)], far = way * self.box[2 * i + rises]
        if not (fabs(self.reduced[i]) > self.share * self.terms[i] and edge < EXACT_BELOW):
            return 0
        if self.integer[i]:
            first = edge = max(ceil(edge) - 1, near + 1)
            while not self.lifts(i, way * edge, others, goal):
                edge += max(edge - first, 1)  # far from 0, rounding is worth many values
                if edge > min(far, EXACT_BELOW):
                    return 0
            edge -= 1
        else:
            edge += LOOSER * fabs(edge) + UNDERFLOW
            if with_costs or not self.lifts(i, way * edge, others, goal):
                return 0
        if edge < far:
            self.move(2 * i + rises, way * max(edge, near))
        return 0

    cdef object take_cut(self, Py_ssize_t record):
        cdef Py_ssize_t side, form = record + 1
        cdef int64_t k, end = self.row_start[self.rows]
        cdef double weight, proved
        if list(self.kinds[form:form + 3]) != [FORM, SIDE, SIDE]:
            return "a cut lacks its derivation"
        if not (self.is_whole(form) and self.is_whole_number(form)):
            return "a cut's split is not on a form that is whole"
        if self.start[form] > self.start[record] and self.index[self.start[form] - 1] >= self.width:
            return "a cut has a variable that is not there"
        for side in range(2):
            weight = self.numbers[form + 1 + side]
            if weight < 0 if side else weight > 0:
                return "a cut's split has a multiplier of the wrong sign"
            self.begin(False)
            self.sum = weight * (self.numbers[form] + side)
            self.scale = fabs(self.sum)
            for k in range(self.start[record], self.start[form + 1]):
                self.add(self.index[k], self.value[k] * (1 if k < self.start[form] else -weight))
            if not self.take_rows(form + 1 + side):
                return "a multiplier is for a row or a side that is not there"
            proved = self.add_up(self.start[form + 2 + side] - self.start[form + 1 + side] + 1, False)
            if not (ceil(proved) if self.is_whole(record) else proved) >= self.numbers[record]:
                return "a cut does not hold on both sides of its split"
        for k in range(self.start[record], self.start[form]):
            self.row_index[end], self.row_value[end] = self.index[k], self.value[k]
            end += 1
        self.low[self.rows], self.row_start[self.rows + 1] = self.numbers[record], end
        self.rows += 1
        self.longest += 1
        return None
