"""The judge of a branch-and-cut search. It owns the `Nodes`, and a search can only ask it for a certificate's steps.

Each step is measured on the model with a bound on its rounding, and does what that proves and no more. So `level` is
true at every moment, whatever the search does. docs/certificates.md has the rules.

All steps rest on one formula. For multipliers y and r = cost − Aᵀy, every x within the rows and the box costs at least

    y · sides + Σ min(r·lower, r·upper)
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor, isfinite
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from poslp._core cimport Columns, entry
from poslp._store cimport Entries, append, grown, records, release, reserve
from poslp.proof._nodes cimport BOUND, CUT, FORM, LARGEST, REFUTE, SIDE, Node, Nodes, Record, Vector

# A sum of k products is off by at most k · 2⁻⁵³ of their magnitudes. Eight times that leaves room for the few
# roundings around the sum, for whoever rechecks it in another order, and for reading the data as decimals.
cdef double ROUNDING = 2.0**-50
cdef double UNDERFLOW = 1e-290  # more than products that underflow can lose, beside bounds of up to 1e20
cdef double MOST_TERMS = 1e280  # of a reduced cost, which the verifier may multiply by a bound of up to 2⁵²
# As in `signed.py`: a reduced cost that is rounding may be waived where a bound is far or missing.
cdef double CANCELLED = 9e-13, NEGLIGIBLE = 9e-10
cdef double MAY_CANCEL = 1.1e-12  # up to here the verifier may waive one, so it must be negligible in any case
cdef double LOOSER = 1e-9  # relative: a continuous variable gets a bound this far beyond the one that a row implies


cdef inline double least_term(Sum r, double doubt, double lower, double upper) noexcept nogil:
    """Below r·x for every x in the range and every r within its rounding, but for one rounding of the product."""
    cdef double error = doubt * r.terms
    if r.value > error:
        return (r.value - error if lower > 0 else r.value + error) * lower
    if r.value < -error:
        return (r.value - error if upper > 0 else r.value + error) * upper
    return -(fabs(r.value) + error) * max(fabs(lower), fabs(upper)) if r.terms else 0


cdef Vector view(const int32_t[::1] index, const double[::1] value) noexcept:
    cdef Py_ssize_t count = min(index.shape[0], value.shape[0])
    return Vector(&index[0], &value[0], count) if count else Vector(NULL, NULL, 0)


@cython.final
cdef class Tree(Nodes):
    def __init__(self, Columns by_rows, low, high, cost, lower, upper, is_integer, size, objective_size, charge=0):
        """For the minimum of cost·x. The last three are a `certificate.Waiver`."""
        cdef const double[::1] lows = low, highs = high, costs = cost, sizes = size
        cdef Py_ssize_t i, j, n = by_rows.csc.rows, m = by_rows.csc.columns
        cdef int64_t k
        Nodes.__init__(self, n, lower, upper, is_integer)
        self.rows, self.model_rows, self.objective_size, self.charge = m, m, objective_size, charge
        self.cost, self.size = <double*>records(self.owned, n, 8), <double*>records(self.owned, n, 8)
        self.active, self.touched = <int32_t*>records(self.owned, n, 4), <int32_t*>records(self.owned, n, 4)
        self.sums, self.is_touched = <Sum*>records(self.owned, n, sizeof(Sum)), <uint8_t*>records(self.owned, n, 1)

        # A copy of the rows, which cuts will join. Meanwhile `touched` counts each column's entries.
        self.row = <Row*>grown(NULL, &self.row_room, m + 1, sizeof(Row))
        reserve(&self.entries, by_rows.csc.start[m] + 1)
        for j in range(m):
            self.row[j] = Row(by_rows.csc.start[j], by_rows.csc.start[j + 1], lows[j], highs[j])
        for k in range(by_rows.csc.start[m]):
            append(&self.entries, by_rows.csc.index[k], entry(&by_rows.csc, k))
            self.touched[by_rows.csc.index[k]] += 1

        for i in range(n):
            self.cost[i], self.size[i], self.active[i] = costs[i], sizes[i], i
            self.longest_column = max(self.longest_column, self.touched[i])
        self.active_count = n

    def __dealloc__(self):
        free(self.row)
        release(&self.entries)

    def offer(self, const int32_t[::1] rows, const double[::1] multipliers, bint with_costs, double level):
        """`apply`, for Python."""
        return self.apply(view(rows, multipliers), with_costs, level)

    def offer_cut(self, cut, form, double value, first, second, weights):
        """`add_cut`, for Python. Each vector is a pair of arrays."""
        cdef Vector[2] sides = [view(first[0], first[1]), view(second[0], second[1])]
        cdef double[2] both = weights
        return bool(self.add_cut(view(cut[0], cut[1]), view(form[0], form[1]), value, sides, both))

    cdef double apply(self, Vector multipliers, bint with_costs, double level) except? -1 nogil:
        """Bound the leaf at hand by these multipliers, and cut off each end of an integer variable's range that they
        take to `level`. Without the costs, cut off what they prove empty. Returns their bound, which is then infinite
        or says nothing.
        """
        cdef Node* node = self.node + self.at
        cdef const int32_t* columns = self.active if with_costs else self.touched
        cdef double value, price = self.charge if with_costs else 1 / NEGLIGIBLE
        cdef bint has_tightened = False
        if not self.is_open(self.at):
            return -INFINITY
        self.begin_sum(with_costs)
        if not self.add_rows(multipliers, not with_costs):
            return -INFINITY
        cdef Py_ssize_t count = self.active_count if with_costs else self.touched_count
        cdef double by_sides = self.total
        # A waiver is dear in a refutation, so that goes without if the box lets it.
        value = -INFINITY
        if not with_costs and multipliers.count > 1:
            value = self.least(columns, count, multipliers.count, False)
        if not value > 0:
            self.total = by_sides
            value = self.least(columns, count, multipliers.count, True)
        value, self.error = value - price * self.waived, self.error + price * self.waived
        if not with_costs:
            value, level = INFINITY if value > 0 else -INFINITY, UNDERFLOW
        elif not self.is_negligible(value):
            return -INFINITY
        if value < level < INFINITY and self.endless_count <= 1:
            has_tightened = self.tighten(columns, count, level, with_costs)
        if has_tightened or value > node.bound:
            self.keep(BOUND if with_costs else REFUTE, value, multipliers, has_tightened)
            node.bound = max(node.bound, value)
        return value

    cdef bint is_negligible(self, double bound) noexcept nogil:
        return self.waived <= NEGLIGIBLE * (fabs(bound) + self.objective_size)

    cdef void begin_sum(self, bint with_costs) noexcept nogil:
        cdef Py_ssize_t k, i
        for k in range(self.touched_count):
            self.is_touched[self.touched[k]] = False
        self.touched_count, self.total, self.magnitude = 0, 0, 0
        for k in range(self.active_count if with_costs else 0):
            i = self.active[k]
            self.sums[i] = Sum(self.cost[i], fabs(self.cost[i]))

    cdef void add(self, Vector vector, double factor, bint tracks) noexcept nogil:
        """If it `tracks` the columns that it touches, each one's sum begins at its first term."""
        cdef Py_ssize_t k, i
        cdef double term
        cdef Sum* sums = self.sums
        for k in range(vector.count if tracks else 0):
            i = vector.index[k]
            if not self.is_touched[i]:
                self.is_touched[i], self.touched[self.touched_count], sums[i] = True, i, Sum(0, 0)
                self.touched_count += 1
        for k in range(vector.count):
            i, term = vector.index[k], factor * vector.value[k]
            sums[i].value += term
            sums[i].terms += fabs(term) + 1e-305  # which is more than an underflow loses, over `doubt`
        self.work += 2 * vector.count + 4

    cdef bint add_rows(self, Vector multipliers, bint tracks) noexcept nogil:
        """Returns False unless the rows rise, and each has the side that its multiplier's sign asks for."""
        cdef Py_ssize_t k, j
        cdef double y, term
        cdef const Row* row
        cdef const Entries* entries = &self.entries
        for k in range(multipliers.count):
            j, y = multipliers.index[k], multipliers.value[k]
            if not (multipliers.index[k - 1] if k else -1) < j < self.rows:
                return False
            row = self.row + j
            term = y * (row.low if y > 0 else row.high)
            self.total, self.magnitude = self.total + term, self.magnitude + fabs(term)
            self.add(Vector(entries.index + row.start, entries.value + row.start, row.end - row.start), -y, tracks)
        return isfinite(self.magnitude)

    cdef double least(self, const int32_t* columns, Py_ssize_t count, Py_ssize_t terms, bint may_waive) noexcept nogil:
        """Finish the formula, for sums of so many `terms`. `total` is left without the endless terms, and `error`
        is the most that it is off by.
        """
        cdef Py_ssize_t k, i
        cdef double term, most, total = self.total, magnitude = self.magnitude
        cdef double doubt = (min(terms, self.longest_column + self.rows - self.model_rows) + 3) * ROUNDING
        cdef Sum r
        self.waived, self.endless_count, self.doubt = 0, 0, doubt
        for k in range(count):
            i = columns[k]
            r = self.sums[i]
            term = least_term(r, doubt, self.lower[i], self.upper[i])
            if self.size[i] and may_waive and fabs(r.value) <= MAY_CANCEL * r.terms:
                most, self.sums[i] = fabs(r.value) + doubt * r.terms, Sum(0, 0)
                self.waived += most * self.size[i]
                term = 0 if most <= CANCELLED * r.terms else min(term, 0)
            if isfinite(term) and r.terms < MOST_TERMS:
                total, magnitude, terms = total + term, magnitude + fabs(term), terms + (term != 0)
            else:
                self.endless, self.endless_count = i, self.endless_count + (1 if r.terms < MOST_TERMS else 2)
        self.work += 6 * count
        self.total, self.error = total, (terms + 3) * ROUNDING * magnitude + UNDERFLOW
        if not isfinite(magnitude):
            self.endless_count = 2
        return -INFINITY if self.endless_count else total - self.error

    cdef bint tighten(self, const int32_t* columns, Py_ssize_t count, double level, bint with_costs) except -1 nogil:
        """Beside one endless term, only that variable can be bounded. Mirrored by `way`, its cost rises with it."""
        cdef Py_ssize_t k, i, before = self.trail_size
        cdef double way, near, far, rest, first, value, room = level - self.total
        cdef int _
        cdef Sum r
        for k in range(1 if self.endless_count else count):
            i = self.endless if self.endless_count else columns[k]
            r = self.sums[i]
            if fabs(r.value) * (self.upper[i] - self.lower[i]) < room or not fabs(r.value) > 2 * self.doubt * r.terms:
                continue
            way, near, far = 1, self.lower[i], self.upper[i]
            if r.value < 0:
                way, near, far = -1, -far, -near
            r.value = fabs(r.value)
            rest = self.total - self.error - (0 if self.endless_count else least_term(r, self.doubt, near, far))
            first = (level - rest) / r.value
            if not (fabs(first) < LARGEST and near < far):
                continue
            if not self.is_integer[i]:
                if far == INFINITY and not with_costs and r.terms < 2 * r.value:
                    self.change(i, way > 0, way * max(first + LOOSER * fabs(first) + UNDERFLOW, near))
                continue
            first = max(ceil(first), near + 1)  # of the values that go
            for _ in range(2):
                value = least_term(r, self.doubt, first, first)
                value += rest - ROUNDING * (fabs(value) + fabs(rest))
                if value >= level and first <= far and (not with_costs or self.is_negligible(value)):
                    self.change(i, way > 0, way * (first - 1) + 0.0)
                    self.closed = min(self.closed, value) if with_costs else self.closed
                    break
                first += 1
        self.work += 2 * count
        return self.trail_size > before

    cdef int add_cut(self, Vector cut, Vector form, double value, Vector* sides, double* weights) except -1 nogil:
        """At the root: the row cut·x ≥ what holds both where form·x ≤ value and where form·x ≥ value + 1.

        Each side has multipliers for the rows, and a weight for the form. Returns whether the row was added.
        """
        cdef Py_ssize_t k, side
        cdef double term, low = INFINITY
        cdef bint is_whole = True
        if self.nodes > 1 or not self.open_count or not (value == floor(value) and fabs(value) < LARGEST):
            return False
        for k in range(form.count):
            if not ((form.index[k - 1] if k else -1) < form.index[k] < self.columns and self.is_whole(form, k)):
                return False
        for k in range(cut.count):
            if not (cut.index[k - 1] if k else -1) < cut.index[k] < self.columns:
                return False
            is_whole &= self.is_whole(cut, k)
        if not weights[0] <= 0 <= weights[1]:
            return False
        for side in range(2):
            self.begin_sum(False)
            self.add(cut, 1, True)
            self.add(form, -weights[side], True)
            term = weights[side] * (value + side)
            self.total, self.magnitude = term, fabs(term)
            if not self.add_rows(sides[side], True):
                return False
            low = min(low, self.least(self.touched, self.touched_count, sides[side].count + 1, False))
        if not isfinite(low):
            return False
        low = ceil(low) if is_whole else low
        self.row = <Row*>grown(self.row, &self.row_room, self.rows + 1, sizeof(Row))
        reserve(&self.entries, cut.count)
        self.record = <Record*>grown(self.record, &self.record_room, self.records + 4, sizeof(Record))
        reserve(&self.kept, cut.count + form.count + sides[0].count + sides[1].count + 1)
        self.row[self.rows] = Row(self.entries.size, self.entries.size + cut.count, low, INFINITY)
        for k in range(cut.count):
            append(&self.entries, cut.index[k], cut.value[k])
        self.rows += 1
        self.keep(CUT, low, cut, True)
        self.keep(FORM, value, form, True)
        for side in range(2):
            self.keep(SIDE, weights[side], sides[side], True)
        return True

    cdef bint is_whole(self, Vector vector, Py_ssize_t k) noexcept nogil:
        return self.is_integer[vector.index[k]] and vector.value[k] == floor(vector.value[k])

    # These three open the steps of `Nodes` to Python, which only a final class can do for a method without the GIL.
    cpdef int split(self, Py_ssize_t variable, double value) except -1 nogil:
        return Nodes.split(self, variable, value)

    cpdef void close(self, Py_ssize_t leaf) noexcept nogil:
        Nodes.close(self, leaf)

    cpdef int go_to(self, Py_ssize_t leaf) except -1 nogil:
        return Nodes.go_to(self, leaf)

    def cut_back(self):
        """To the root, as it was when it was split. Columns that it fixes at 0 leave the rows."""
        cdef Py_ssize_t i, j, count = 0
        cdef int64_t at, start
        self.back_to_root()
        for i in range(self.columns):
            self.active[count] = i
            count += self.lower[i] != 0 or self.upper[i] != 0
        if count < self.active_count:
            self.entries.size = 0
            for j in range(self.rows):
                start = self.entries.size
                for at in range(self.row[j].start, self.row[j].end):
                    i = self.entries.index[at]
                    if self.lower[i] != 0 or self.upper[i] != 0:
                        append(&self.entries, i, self.entries.value[at])
                self.row[j].start, self.row[j].end = start, self.entries.size
        self.active_count = count
