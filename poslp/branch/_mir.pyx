"""Makes a cut of a sum of rows, by mixed-integer rounding (Marchand and Wolsey, 2001), and keeps the best cuts.

With each row's activity as one more variable, such a sum is an equation. Measured from one of its bounds, each variable
is some z ≥ 0, and the equation is Σ a·z = b. If f is the fraction of b, then Σ γ·z ≥ f on both sides of the split
Σ π·z ≤ ⌊b⌋, where `weigh` has γ and π.
"""

from libc.math cimport INFINITY, fabs, floor, isfinite, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, qsort

from poslp._core cimport Columns, column_length, entry
from poslp._store cimport append, grown, records, release, reserve
from poslp.branch._node cimport NodeLp
from poslp.proof._nodes cimport Vector

cdef enum:
    MOST_DIVISORS = 8  # that are tried for one sum
    MOST_FLIPS = 10  # variables that are tried from their other bound
    MOST_MULTIPLE = 12  # of a cut's least entry, in search of whole entries

cdef double LEAST_FRACTION = 0.005  # of b, from either whole number. Nearer, the cut's entries grow too uneven
cdef double LEAST_DEPTH = 1e-4  # the distance by which a cut must pass the point
cdef double PARALLEL = 0.6  # the cosine from which only the deeper of two cuts is taken
cdef double SPARSE = 0.25  # a cut's merit is its depth over this power of its length, as long ones slow every pivot
cdef double UNEVEN = 1e-6  # of a cut's largest entry: smaller ones are left out
cdef double MARGIN = 1e-9  # of that too: well above the rounding of an entry
cdef double INSIDE = 1e-6  # a variable is so far from its bounds, or counts as on one
cdef double DUST = 1e-11  # of the terms that have cancelled in a sum


cdef inline double weigh(double a, bint is_integer, double f, double* whole) noexcept nogil:
    """γ for a term a·z, and π in `whole`."""
    whole[0] = floor(a + 1 - f - 1e-12) if is_integer else 0
    a -= whole[0]
    return a if a >= 0 else -a * f / (1 - f)


cdef int by_index(const void* a, const void* b) noexcept nogil:
    return (<const int32_t*>a)[0] - (<const int32_t*>b)[0]


cdef int by_merit(const void* a, const void* b) noexcept nogil:
    cdef const Cut* one = <const Cut*>a
    cdef const Cut* other = <const Cut*>b
    if one.merit == other.merit:
        return 1 if one.start[0] > other.start[0] else -1
    return 1 if one.merit < other.merit else -1


cdef class Rounder:
    def __init__(self, NodeLp lp, Columns by_rows, Py_ssize_t longest):
        """For the LP's optimum. No cut will have more entries than `longest`."""
        cdef Py_ssize_t i, j, n = lp.n, size = lp.n + lp.m
        cdef int64_t k
        cdef Variable* own
        self.lp, self.A, self.n, self.m, self.owned = lp, by_rows.csc, n, lp.m, [by_rows]
        self.longest = longest
        self.variable = <Variable*>records(self.owned, size, sizeof(Variable))
        self.term = <Term*>records(self.owned, size, sizeof(Term))
        self.sides = <double*>records(self.owned, 2 * size, 8)
        self.equation, self.row, self.form = self.new_sum(size), self.new_sum(n), self.new_sum(n)
        self.dense = <double*>records(self.owned, max(lp.tree.columns, lp.tree.rows), 8)
        for i in range(n):
            self.variable[i] = Variable(
                lp.lp.x[i] * lp.unit[i], lp.lp.lower[i] * lp.unit[i], lp.lp.upper[i] * lp.unit[i], 1, -1,
                lp.tree.is_integer[lp.variable[i]],
            )
        for j in range(self.m):
            i, own = n + j, self.variable + n + j
            own[0] = Variable(
                -lp.lp.x[i] * lp.unit[i], -lp.lp.upper[i] * lp.unit[i], -lp.lp.lower[i] * lp.unit[i], 0, -1, True
            )
            own.is_integer = own.lower == floor(own.lower) and own.upper == floor(own.upper)
            for k in range(self.A.start[j], self.A.start[j + 1]):
                own.length += entry(&self.A, k) ** 2
                if not (self.variable[self.A.index[k]].is_integer and entry(&self.A, k) == floor(entry(&self.A, k))):
                    own.is_integer = False

    def __dealloc__(self):
        free(self.cut)
        release(&self.pool)

    cdef Sum new_sum(self, Py_ssize_t size):
        cdef double* values = <double*>records(self.owned, 2 * size, 8)
        return Sum(values, values + size, <int32_t*>records(self.owned, size, 4), 0)

    cdef double inside(self, Py_ssize_t i) noexcept nogil:
        """How far a variable is from its nearer bound."""
        return min(self.variable[i].value - self.variable[i].lower, self.variable[i].upper - self.variable[i].value)

    cdef void add_row(self, Py_ssize_t j, double weight) noexcept nogil:
        cdef int64_t k
        for k in range(self.A.start[j], self.A.start[j + 1]):
            add(&self.equation, self.A.index[k], weight * entry(&self.A, k))
        add(&self.equation, self.n + j, -weight)
        self.work += 3 * column_length(&self.A, j)

    cdef bint is_left(self, Py_ssize_t i) noexcept nogil:
        return fabs(self.equation.value[i]) > DUST * self.equation.terms[i]

    cdef bint list_terms(self) noexcept nogil:
        """Each from its nearer bound. Returns whether all have one, and some integer variable is on neither."""
        cdef Py_ssize_t i, k
        cdef const Variable* own
        cdef double way, bound
        cdef bint is_promising = False
        self.terms, self.b = 0, 0
        for k in range(self.equation.count):
            i = self.equation.index[k]
            if not self.is_left(i):
                continue
            own = self.variable + i
            way = 1 if own.value - own.lower <= own.upper - own.value else -1
            bound = own.lower if way > 0 else own.upper
            if not isfinite(bound):
                return False
            self.b -= self.equation.value[i] * bound
            self.term[self.terms] = Term(
                way * self.equation.value[i], way * (own.value - bound), own.upper - own.lower, way, own.length, i,
                own.is_integer,
            )
            is_promising |= own.is_integer and self.term[self.terms].z > INSIDE
            self.terms += 1
        self.work += 6 * self.equation.count
        return is_promising

    cdef double depth(self, double scale) noexcept nogil:
        """About how far the cut from this multiple of the equation passes the point."""
        cdef double f = scale * self.b - floor(scale * self.b), lack = f, norm = 1e-30, weight, whole
        cdef Py_ssize_t k
        cdef const Term* term
        if not LEAST_FRACTION < f < 1 - LEAST_FRACTION or fabs(scale * self.b) > 1e9:
            return -INFINITY
        self.work += 6 * self.terms
        for k in range(self.terms):
            term = self.term + k
            if term.range:
                weight = weigh(scale * term.a, term.is_integer, f, &whole)
                lack -= weight * term.z
                norm += (scale * term.a - weight) ** 2 * term.length
        return lack / sqrt(norm)

    cdef void flip(self, Term* term) noexcept nogil:
        self.b -= term.a * term.range
        term.a, term.z, term.way = -term.a, term.range - term.z, -term.way

    cdef bint round_equation(self, bint searches) except -1 nogil:
        """Returns whether it has given a cut. If it `searches`, it tries other multiples and bounds too."""
        cdef Py_ssize_t k, flips = 0
        cdef double scale, other, best, depth
        if not self.list_terms():
            return False
        if not searches:
            return self.depth(1) > 0 and self.keep(1)
        best = self.try_divisors(&scale)
        for k in range(self.terms):
            if flips < MOST_FLIPS and self.term[k].is_integer and INSIDE < self.term[k].z and self.term[k].range < 1e9:
                self.flip(self.term + k)
                flips, depth = flips + 1, self.try_divisors(&other)
                if depth > best:
                    best, scale = depth, other
                else:
                    self.flip(self.term + k)
        if not best > 0:
            return False
        other = scale
        for k in range(1, 4):
            depth = self.depth(other * (1 << k))
            if depth > best:
                scale, best = other * (1 << k), depth
        return self.keep(scale)

    cdef double try_divisors(self, double* scale) noexcept nogil:
        """Those of the integer variables that are off their bounds, and the largest of a cover. Returns the depth."""
        cdef Py_ssize_t k, before, tried = 0
        cdef double[MOST_DIVISORS + 1] sizes
        cdef double depth, best = -INFINITY, largest = 0
        for k in range(self.terms):
            if self.term[k].is_integer and self.term[k].z > INSIDE and tried < MOST_DIVISORS:
                sizes[tried], before = fabs(self.term[k].a), 0
                while sizes[before] != sizes[tried]:
                    before += 1
                tried += before == tried
            if self.term[k].is_integer and self.term[k].range:
                largest = max(largest, -self.term[k].a)
        sizes[tried], scale[0] = largest, 1
        for k in range(tried + (largest > 0)):
            depth = self.depth(1 / sizes[k])
            if depth > best:
                scale[0], best = 1 / sizes[k], depth
        return best

    cdef void spread(self, Sum* total, Py_ssize_t i, double weight) noexcept nogil:
        """Add this multiple of a variable, in terms of the columns."""
        cdef int64_t k
        if weight and i < self.n:
            add(total, i, weight)
        elif weight:
            for k in range(self.A.start[i - self.n], self.A.start[i - self.n + 1]):
                add(total, self.A.index[k], weight * entry(&self.A, k))
            self.work += 3 * column_length(&self.A, i - self.n)

    cdef bint keep(self, double scale) except -1 nogil:
        """Work the cut out for the columns, and put it in the pool if it is deep enough. Returns whether it is."""
        cdef double value = floor(scale * self.b), f = scale * self.b - value, lack = f, up = f / (1 - f)
        cdef double weight, whole, rest, factor, largest = 0, norm = 0
        cdef Py_ssize_t i, k, length = 0
        cdef const Term* term
        cdef const Variable* own
        clear(&self.row)
        for k in range(self.terms):
            term = self.term + k
            if term.range:
                weight = weigh(scale * term.a, term.is_integer, f, &whole)
                lack -= weight * term.z
                self.spread(&self.row, term.variable, term.way * weight)
        for k in range(self.row.count):
            largest = max(largest, fabs(self.row.value[self.row.index[k]]))
        for k in range(self.equation.count):  # the judge will see rounding in these columns too
            i = self.equation.index[k]
            if i < self.n and not isfinite(self.variable[i].upper - self.variable[i].lower):
                add(&self.row, i, 1e-300)
        for k in range(self.row.count):
            i = self.row.index[k]
            own, weight = self.variable + i, self.row.value[i]
            if not isfinite(own.upper - own.lower):  # its rounding must be on the side that has a bound
                rest = 1 if isfinite(own.lower) else -1
                self.row.value[i] += rest * MARGIN * largest
                if fabs(weight) <= UNEVEN * largest:
                    self.row.value[i] = rest * UNEVEN * largest
                lack -= fabs(self.row.value[i] - weight) * self.inside(i)
            elif fabs(weight) < UNEVEN * largest:
                self.row.value[i] = 0
                lack -= fabs(weight) * (own.upper - own.value if weight > 0 else own.value - own.lower)
            norm, length = norm + self.row.value[i] ** 2, length + (self.row.value[i] != 0)
        norm = sqrt(norm)
        self.work += 6 * (self.terms + self.row.count)
        if not lack > LEAST_DEPTH * norm or length > self.longest:
            return False

        factor = self.make_whole(largest)
        clear(&self.form)
        for k in range(self.terms):
            term = self.term + k
            weight = whole = 0
            if term.range:
                weight = weigh(scale * term.a, term.is_integer, f, &whole)
            i, rest = term.variable, scale * term.a - whole
            self.spread(&self.form, i, term.way * whole)
            value += term.way * whole * (self.variable[i].lower if term.way > 0 else self.variable[i].upper)
            self.sides[2 * i] = factor * term.way * (weight - rest)
            self.sides[2 * i + 1] = factor * term.way * (weight + up * rest)
            if term.range and rest < 0:
                self.sides[2 * i + 1] = 0  # which it is but for rounding
        self.cut = <Cut*>grown(self.cut, &self.room, self.cuts + 1, sizeof(Cut))
        cdef Cut* cut = self.cut + self.cuts
        cut.merit, cut.norm, cut.value = lack / (norm + 1e-30) / (length + 5.0) ** SPARSE, factor * norm, value
        cut.weights[0], cut.weights[1] = -factor, factor * up
        self.cuts += 1
        reserve(&self.pool, self.row.count + self.form.count + 2 * self.terms + 1)
        cut.start[0] = self.pool.size
        cut.start[1] = self.write(&self.row)
        cut.start[2] = self.write(&self.form)
        cut.start[3] = self.write_side(0)
        cut.start[4] = self.write_side(1)
        return True

    cdef double make_whole(self, double largest) noexcept nogil:
        """Scale the cut to whole entries if a small multiple has them, so that later rounds can use its slack.

        Returns the factor.
        """
        cdef Py_ssize_t k, multiple
        cdef double least = largest, factor, value
        for k in range(self.row.count):
            if self.row.value[self.row.index[k]]:
                if not self.variable[self.row.index[k]].is_integer:
                    return 1
                least = min(least, fabs(self.row.value[self.row.index[k]]))
        for multiple in range(1, MOST_MULTIPLE + 1 if least else 0):
            factor = multiple / least
            for k in range(self.row.count):
                value = factor * self.row.value[self.row.index[k]]
                if fabs(value - floor(value + 0.5)) > 1e-9:
                    break
            else:
                for k in range(self.row.count):
                    self.row.value[self.row.index[k]] = floor(factor * self.row.value[self.row.index[k]] + 0.5)
                return factor
        return 1

    cdef int64_t write(self, Sum* total) noexcept nogil:
        """Into the pool, for the judge's variables, in no order. Returns the end."""
        cdef Py_ssize_t k
        for k in range(total.count):
            if total.value[total.index[k]]:
                append(&self.pool, self.lp.variable[total.index[k]], total.value[total.index[k]])
        return self.pool.size

    cdef int64_t write_side(self, int side) noexcept nogil:
        cdef Py_ssize_t i, k
        for k in range(self.terms):
            i = self.term[k].variable
            if i >= self.n and self.sides[2 * i + side]:
                append(&self.pool, self.lp.row[i - self.n], self.sides[2 * i + side])
        return self.pool.size

    cdef Py_ssize_t choose(self, Py_ssize_t most) except -1 nogil:
        """Offer the judge the best cuts, but for those that are nearly parallel to a better one."""
        cdef Py_ssize_t k, other, part, taken = 0
        cdef int64_t at
        cdef double product
        cdef Cut cut
        cdef Vector[4] parts
        if self.cuts:
            qsort(self.cut, self.cuts, sizeof(Cut), by_merit)
        for k in range(self.cuts):
            cut, product = self.cut[k], 0
            if taken == most:
                break
            for at in range(cut.start[0], cut.start[1]):
                self.dense[self.pool.index[at]] = self.pool.value[at] / cut.norm
            for other in range(taken):
                product = 0
                for at in range(self.cut[other].start[0], self.cut[other].start[1]):
                    product += self.dense[self.pool.index[at]] * self.pool.value[at]
                self.work += self.cut[other].start[1] - self.cut[other].start[0]
                product /= self.cut[other].norm
                if product > PARALLEL:
                    break
            for at in range(cut.start[0], cut.start[1]):
                self.dense[self.pool.index[at]] = 0
            if product > PARALLEL:
                continue
            for part in range(4):
                parts[part] = self.in_order(cut.start[part], cut.start[part + 1])
            if self.lp.tree.add_cut(parts[0], parts[1], cut.value, parts + 2, cut.weights):
                self.cut[taken], taken = cut, taken + 1
        return taken

    cdef Vector in_order(self, int64_t start, int64_t end) noexcept nogil:
        cdef int64_t k
        for k in range(start, end):
            self.dense[self.pool.index[k]] = self.pool.value[k]
        qsort(self.pool.index + start, end - start, 4, by_index)
        for k in range(start, end):
            self.pool.value[k], self.dense[self.pool.index[k]] = self.dense[self.pool.index[k]], 0
        self.work += 20 * (end - start)
        return Vector(self.pool.index + start, self.pool.value + start, end - start)
