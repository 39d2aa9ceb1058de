"""Solves with a basis B, from its factors and one eta vector for each column that has been replaced since.

A vector has a bit for each entry that may not be zero, so a solve that reaches few entries reads only those.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from poslp._core cimport Csc, column_add, entry, highest_bit, lowest_bit
from poslp._store cimport Entries, Sparse, append, grown, records, release, reserve
from poslp.simplex._factors cimport LOWER, TOP, UPPER, Factors

cdef enum:
    MOST_ETAS = 20_000  # far more than ever repay the time that they add to each solve
    SPARE_ETAS = 100  # beyond one for each row, which is as many as a small basis can use
    # A solve looks up the etas that it needs if there are so many, and so many for each entry that solves reach.
    # Smaller bases than the last are factored afresh before that.
    MANY_ETAS = 50
    ETAS_AN_ENTRY = 8
    LARGE_BASIS = 5000
    LINK_WORK = 4  # in entries read

cdef double ZERO = 1e-14  # the LP is scaled to entries of about 1, so this is rounding
cdef double DENSE = 0.1  # when solves reach this share of the entries, keeping the bits costs more than it saves


cdef inline void mark(Marks marks, Py_ssize_t i) noexcept nogil:
    marks.entries[i >> 6] |= (<uint64_t>1) << (i & 63)
    marks.words[i >> 12] |= (<uint64_t>1) << (i >> 6 & 63)


cdef inline bint is_marked(Marks marks, Py_ssize_t i) noexcept nogil:
    return marks.entries[i >> 6] >> (i & 63) & 1


cdef inline void unmark_all(Marks marks) noexcept nogil:
    cdef Py_ssize_t group
    for group in range(marks.groups):
        while marks.words[group]:
            marks.entries[64 * group + lowest_bit(marks.words[group])] = 0
            marks.words[group] &= marks.words[group] - 1


cdef Marks new_marks(list owner, Py_ssize_t size) except *:
    cdef Py_ssize_t groups = size // 4096 + 1
    return Marks(<uint64_t*>records(owner, 64 * groups, 8), <uint64_t*>records(owner, groups, 8), groups)


cdef inline Py_ssize_t first_from(Marks marks, Py_ssize_t i) noexcept nogil:
    """The first marked entry that is not before i, or -1."""
    cdef Py_ssize_t word = i >> 6, group
    cdef uint64_t bits = marks.entries[word] >> (i & 63)
    if bits:
        return i + lowest_bit(bits)
    group, bits = word >> 6, marks.words[word >> 6] & (~(<uint64_t>1) << (word & 63))
    while not bits:
        group += 1
        if group == marks.groups:
            return -1
        bits = marks.words[group]
    word = 64 * group + lowest_bit(bits)
    return 64 * word + lowest_bit(marks.entries[word])


cdef inline Py_ssize_t last_before(Marks marks, Py_ssize_t i) noexcept nogil:
    """The last marked entry that is before i, or -1."""
    cdef Py_ssize_t word = i >> 6, group
    cdef uint64_t bits = marks.entries[word] & (((<uint64_t>1) << (i & 63)) - 1)
    if not bits:
        group, bits = word >> 6, marks.words[word >> 6] & (((<uint64_t>1) << (word & 63)) - 1)
        while not bits:
            group -= 1
            if group < 0:
                return -1
            bits = marks.words[group]
        word = 64 * group + highest_bit(bits)
        bits = marks.entries[word]
    return 64 * word + highest_bit(bits)


cdef inline int64_t eliminate(
    const Csc* T, Py_ssize_t i, const double* diagonal, double* x, Marks marks, bint dense
) noexcept nogil:
    if diagonal == NULL and T.start[i] == T.start[i + 1]:
        return 1
    if fabs(x[i]) < ZERO:
        x[i] = 0
        return 1
    if diagonal != NULL:
        x[i] /= diagonal[i]
    cdef double own = x[i]
    cdef int64_t k
    if dense:
        column_add(T, i, -own, x)
    else:
        for k in range(T.start[i], T.start[i + 1]):
            x[T.index[k]] -= own * entry(T, k)
            mark(marks, T.index[k])
    return 6 + T.start[i + 1] - T.start[i]


cdef int64_t forwards(Csc T, const double* diagonal, double* x, Marks marks, bint dense) noexcept nogil:
    """Solve with a lower triangle, in place. Returns the work."""
    cdef Py_ssize_t i
    cdef int64_t work = 0
    if dense:
        for i in range(T.rows):
            work += eliminate(&T, i, diagonal, x, marks, True)
        return work
    i = first_from(marks, 0)
    while i >= 0:
        work += 2 * eliminate(&T, i, diagonal, x, marks, False)
        i = first_from(marks, i + 1)
    return work


cdef int64_t backwards(Csc T, const double* diagonal, double* x, Marks marks, bint dense) noexcept nogil:
    """The same with an upper triangle."""
    cdef Py_ssize_t i
    cdef int64_t work = 0
    if dense:
        for i in range(T.rows - 1, -1, -1):
            work += eliminate(&T, i, diagonal, x, marks, True)
        return work
    i = last_before(marks, T.rows)
    while i >= 0:
        work += 2 * eliminate(&T, i, diagonal, x, marks, False)
        i = last_before(marks, i)
    return work


cdef inline void take_multiple(double* x, const double* column, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    if factor != 0:
        for i in range(count):
            x[i] -= factor * column[i]


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t i, k
    for i in range(count // 8):
        for k in range(8):
            sums[k] += a[8 * i + k] * b[8 * i + k]
    for i in range(count // 8 * 8, count):
        sums[0] += a[i] * b[i]
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7]


cdef int64_t solve_block(
    const double* LU, Py_ssize_t n, double* x, Py_ssize_t first, Marks marks, bint transposed
) noexcept nogil:
    """Solve with the dense block, whose part of x begins at `first`."""
    cdef Py_ssize_t i, lead = 0
    x += first
    while lead < n and x[lead] == 0:
        lead += 1
    if lead == n:
        return n
    if transposed:
        for i in range(lead, n):
            x[i] = (x[i] - dot(LU + i * n + lead, x + lead, i - lead)) / LU[i * n + i]
        for i in range(n - 1, -1, -1):
            x[i] -= dot(LU + i * n + i + 1, x + i + 1, n - i - 1)
    else:
        for i in range(lead, n):
            take_multiple(x + i + 1, LU + i * n + i + 1, x[i], n - i - 1)
        for i in range(n - 1, -1, -1):
            x[i] /= LU[i * n + i]
            take_multiple(x, LU + i * n, x[i], i)
    for i in range(n):
        mark(marks, first + i)
    return n * n // 3  # with no index to read


cdef inline void enlist(EtaIndex* index, Py_ssize_t which, Py_ssize_t eta) noexcept nogil:
    index.count += 1
    index.links[index.count], index.newest[which] = Link(eta, index.newest[which]), index.count


cdef inline int64_t call_up(const EtaIndex* index, Py_ssize_t which) noexcept nogil:
    """Make the etas of one list due. Returns the work."""
    cdef int64_t work = LINK_WORK
    cdef int32_t link = index.newest[which]
    while link:
        mark(index.due, index.links[link].eta)
        link, work = index.links[link].older, work + LINK_WORK
    return work


@cython.final
cdef class Inverse:
    """A column's place in the basis is that of its pivot, or of the column that it replaced."""

    def __init__(self, Factors factors):
        cdef Py_ssize_t size = factors.size
        self.factors, self.size, self.owned, self.most_etas = factors, size, [], min(MOST_ETAS, size + SPARE_ETAS)
        self.scratch = <double*>records(self.owned, size, 8)
        self.eta_ends = <int64_t*>records(self.owned, self.most_etas, 8)
        self.marks, self.index.due = new_marks(self.owned, size), new_marks(self.owned, self.most_etas)
        self.index.newest = <int32_t*>records(self.owned, 2 * size, 4) if size >= LARGE_BASIS else NULL
        self.diagonal, self.rows, self.place_of_row = factors.diagonal, factors.rows, factors.place_of_row

    def __dealloc__(self):
        release(&self.etas)
        release(&self.pivots)
        free(self.index.links)

    cdef void load(self) noexcept nogil:
        """After the factors have been computed afresh."""
        cdef int part
        self.etas.size = self.pivots.size = self.update_work = 0
        self.drop_index()
        self.block_size, self.block = self.factors.block_size, self.factors.block.value
        for part in range(3):
            self.by_columns[part] = self.factors.by_columns[part].view
            self.by_rows[part] = self.factors.by_rows[part].view

    cdef void take_back(self, int64_t count) noexcept nogil:
        """Keep only the first so many replacements."""
        self.pivots.size, self.etas.size = count, self.eta_ends[count]
        if self.index.etas > count:
            self.drop_index()

    cdef void drop_index(self) noexcept nogil:
        if self.index.etas:
            memset(self.index.newest, 0, 2 * self.size * sizeof(int32_t))
            self.index.etas = self.index.count = 0

    cdef bint has_index(self, int side) noexcept nogil:
        """Whether this side's solves should look up their etas. If so, the index is brought up to date."""
        cdef Py_ssize_t eta, count = self.pivots.size
        cdef int64_t k
        cdef double reached = self.density[side] * self.size
        if count < MANY_ETAS + ETAS_AN_ENTRY * reached or self.index.room <= count + self.etas.size:
            return False
        for eta in range(self.index.etas, count):
            enlist(&self.index, 2 * self.pivots.index[eta], eta)
            for k in range(self.eta_ends[eta], self.eta_ends[eta + 1]):
                enlist(&self.index, 2 * self.etas.index[k] + 1, eta)
        self.index.etas = count
        return True

    cdef int64_t apply_etas(self, bint dense) noexcept nogil:
        """To the scratch vector, from the first to the last. Returns the work."""
        cdef double* x = self.scratch
        cdef Marks marks = self.marks
        cdef Entries etas = self.etas
        cdef bint indexed = not dense and self.has_index(0)
        cdef int64_t k, work = 0
        cdef Py_ssize_t eta = 0, i = first_from(marks, 0) if indexed else -1
        cdef double own
        while i >= 0:
            work += call_up(&self.index, 2 * i)
            i = first_from(marks, i + 1)
        while True:
            eta = first_from(self.index.due, eta) if indexed else eta
            if not 0 <= eta < self.pivots.size:
                break
            own, work = x[self.pivots.index[eta]], work + 1
            if fabs(own) > ZERO:
                own /= self.pivots.value[eta]
                for k in range(self.eta_ends[eta], self.eta_ends[eta + 1]):
                    x[etas.index[k]] -= own * etas.value[k]
                if not dense:
                    for k in range(self.eta_ends[eta], self.eta_ends[eta + 1]):
                        if indexed and not is_marked(marks, etas.index[k]):
                            work += call_up(&self.index, 2 * etas.index[k])
                        mark(marks, etas.index[k])
                x[self.pivots.index[eta]] = own
                work += self.eta_ends[eta + 1] - self.eta_ends[eta]
            eta += 1
        unmark_all(self.index.due)
        return work

    cdef int64_t apply_etas_transposed(self) noexcept nogil:
        """The same from the last to the first."""
        cdef double* x = self.scratch
        cdef Marks marks = self.marks
        cdef Entries etas = self.etas
        cdef bint indexed = self.has_index(1)
        cdef int64_t k, end, work = 0
        cdef Py_ssize_t eta = self.pivots.size, i = first_from(marks, 0) if indexed else -1
        cdef double even, odd
        while i >= 0:
            work += call_up(&self.index, 2 * i) + call_up(&self.index, 2 * i + 1)
            i = first_from(marks, i + 1)
        while True:
            eta = last_before(self.index.due, eta) if indexed else eta - 1
            if eta < 0:
                break
            i, k, end = self.pivots.index[eta], self.eta_ends[eta], self.eta_ends[eta + 1]
            even, odd, work = x[i], 0, work + 4 + end - k
            while k + 1 < end:
                even -= etas.value[k] * x[etas.index[k]]
                odd -= etas.value[k + 1] * x[etas.index[k + 1]]
                k += 2
            if k < end:
                even -= etas.value[k] * x[etas.index[k]]
            x[i] = (even + odd) / self.pivots.value[eta]
            if even + odd != 0:
                if indexed and not is_marked(marks, i):
                    work += call_up(&self.index, 2 * i) + call_up(&self.index, 2 * i + 1)
                mark(marks, i)
        unmark_all(self.index.due)
        return work

    cdef void solve(self, const int32_t* index, const double* value, int64_t count, Sparse* out) noexcept nogil:
        """out = B⁻¹ a, for the a with these entries. NULL values are ones. `out` must be clear."""
        cdef double* x = self.scratch
        cdef Marks marks = self.marks
        cdef bint dense = self.density[0] > DENSE
        cdef int64_t k, work
        for k in range(count):
            x[self.place_of_row[index[k]]] += 1 if value == NULL else value[k]
            mark(marks, self.place_of_row[index[k]])
        self.work += forwards(self.by_columns[LOWER], NULL, x, marks, dense)
        self.work += solve_block(self.block, self.block_size, x, self.size - self.block_size, marks, False)
        self.work += backwards(self.by_columns[UPPER], self.diagonal, x, marks, dense)
        self.work += backwards(self.by_columns[TOP], NULL, x, marks, dense)
        work = self.apply_etas(dense)
        self.work += work
        self.update_work += work
        self.gather(out, NULL, 0)

    cdef void solve_transposed(self, const int32_t* index, const double* value, int64_t n, Sparse* out) noexcept nogil:
        """out = B⁻ᵀ a, for the a with these n entries."""
        cdef double* x = self.scratch
        cdef Marks marks = self.marks
        cdef bint dense = self.density[1] > DENSE
        cdef int64_t k, work
        for k in range(n):
            x[index[k]] += value[k]
            mark(marks, index[k])
        work = self.apply_etas_transposed()
        self.work += work
        self.update_work += work
        self.work += forwards(self.by_rows[TOP], NULL, x, marks, dense)
        self.work += forwards(self.by_rows[UPPER], self.diagonal, x, marks, dense)
        self.work += solve_block(self.block, self.block_size, x, self.size - self.block_size, marks, True)
        self.work += backwards(self.by_rows[LOWER], NULL, x, marks, dense)
        self.gather(out, self.rows, 1)

    cdef void gather(self, Sparse* out, const Py_ssize_t* names, int side) noexcept nogil:
        """Move the scratch vector to `out`, under other names for its entries unless those are NULL."""
        cdef double* x = self.scratch
        cdef Marks marks = self.marks
        cdef Py_ssize_t i, name, count = 0
        cdef bint dense = self.density[side] > DENSE
        i = 0 if dense else first_from(marks, 0)
        while 0 <= i < self.size:
            if fabs(x[i]) > ZERO:
                name = i if names == NULL else names[i]
                out.value[name], out.index[count] = x[i], name
                count += 1
            x[i] = 0
            i = i + 1 if dense else first_from(marks, i + 1)
        unmark_all(marks)
        out.count = count
        self.work += 4 * count + 4 * marks.groups
        self.density[side] += (count / (self.size + 1.0) - self.density[side]) / 8  # a mean of the latest few

    cdef int replace(self, Py_ssize_t place, const Sparse* column) except -1 nogil:
        """Put the column a in this place, given B⁻¹ a. There must be room, by `is_full`."""
        cdef Py_ssize_t k, links
        reserve(&self.etas, column.count)
        reserve(&self.pivots, 1)
        # Long etas are of no use to an index, so it gets no room for them.
        links = self.pivots.size + self.etas.size + column.count + 2
        if self.index.newest != NULL and links < self.size + MANY_ETAS * self.pivots.size:
            self.index.links = <Link*>grown(self.index.links, &self.index.room, links, sizeof(Link))
        for k in range(column.count):
            if column.index[k] != place:
                append(&self.etas, column.index[k], column.value[column.index[k]])
        append(&self.pivots, place, column.value[place])
        self.eta_ends[self.pivots.size] = self.etas.size
        self.work += column.count
        return 0

    cdef bint is_full(self) noexcept nogil:
        return self.pivots.size == self.most_etas
