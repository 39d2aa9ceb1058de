"""Kernels that lay a matrix out: the checked copy of the caller's, its transpose, and a part of it or of two."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from poslp._core cimport COLUMNS_AHEAD, OWN_CACHE, Columns, Csc, column_length, entry, prefetch, shard_start, team

import numpy as np

cdef enum:
    CACHED_ROWS = OWN_CACHE // (4 * 64)  # a row that is being written keeps up to four cache lines in use
    # A band of a transposition has about so many entries, which stay in the cache; or so many for each column, since
    # it visits them all. It has no more rows than the last.
    BAND_ENTRIES = 1 << 15
    BAND_DEPTH = 8
    BAND_ROWS = 1 << 15
    BAND_LENGTH = 100  # entries in a mean column, below which bands are slower

ctypedef fused index_t:
    int32_t
    int64_t


def copy_indices(const int64_t[::1] start, const index_t[::1] index, int64_t rows, int shards):
    """The indices in 32 bits, whether all lie in [0, rows), and whether each column's rise strictly."""
    cdef int64_t total = start[start.shape[0] - 1], falls = 0, outside = 0, first, last
    result = np.empty(total, np.int32)
    if not total:
        return result, True, True
    cdef int32_t[::1] out = result
    cdef Py_ssize_t i
    cdef int s
    for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        first, last = total * s // shards, total * (s + 1) // shards
        outside += copy_range(&index[0], &out[0], first, last, rows)
        falls += count_falls(&index[0], max(first, 1), last)
    # The indices are sorted if they fall only where a column begins.
    with nogil:
        for i in range(1, start.shape[0] - 1):
            if 0 < start[i] < start[i + 1]:
                falls -= index[start[i]] <= index[start[i] - 1]
    return result, outside == 0, falls == 0


cdef int copy_range(
    const index_t* index, int32_t* out, int64_t first, int64_t last, int64_t rows
) noexcept nogil:
    cdef index_t signs = 0, top = <index_t>(rows - 1)
    cdef int64_t k
    for k in range(first, last):
        signs |= index[k] | (top - index[k])
        out[k] = <int32_t>index[k]
    return signs < 0


cdef int64_t count_falls(const index_t* index, int64_t first, int64_t last) noexcept nogil:
    cdef int64_t k, falls = 0
    for k in range(first, last):
        falls += index[k] <= index[k - 1]
    return falls


def all_ones(const double[::1] value, int shards):
    """Whether every value is 1."""
    cdef int64_t total = value.shape[0], others = 0
    cdef int s
    if total:
        for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
            others += differs_from_one(<const uint64_t*>&value[0], total * s // shards, total * (s + 1) // shards)
    return others == 0


cdef int differs_from_one(const uint64_t* bits, int64_t first, int64_t last) noexcept nogil:
    cdef uint64_t seen = 0
    cdef int64_t k
    while first < last and not seen:
        for k in range(first, min(first + 1024, last)):
            seen |= bits[k] ^ 0x3FF0000000000000ULL
        first += 1024
    return seen != 0


def copy_values(const double[::1] value, int shards):
    """A copy of the values, and whether all are positive and finite."""
    cdef int64_t total = value.shape[0], bad = 0
    result = np.empty(total)
    cdef double[::1] out = result
    cdef int s
    if total:
        for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
            bad += copy_positive(&value[0], &out[0], total * s // shards, total * (s + 1) // shards)
    return result, bad == 0


cdef int copy_positive(const double* value, double* out, int64_t first, int64_t last) noexcept nogil:
    cdef int good = 1
    cdef int64_t k
    for k in range(first, last):
        good &= (value[k] > 0) & (value[k] < INFINITY)
        out[k] = value[k]
    return not good


def has_duplicates(Columns matrix):
    """Whether a column names a row twice."""
    cdef Csc A = matrix.csc
    cdef int32_t[::1] last_column = np.full(A.rows, -1, np.int32)
    cdef Py_ssize_t i
    cdef int64_t k
    cdef bint found = False
    with nogil:
        for i in range(A.columns):
            for k in range(A.start[i], A.start[i + 1]):
                found |= last_column[A.index[k]] == i
                last_column[A.index[k]] = <int32_t>i
    return found


cdef struct Target:
    int32_t* index
    double* value


cdef Columns allocate(Py_ssize_t rows, start, bint valued, Target* target):
    total = start[len(start) - 1]
    cdef Columns result = Columns(rows, start, np.empty(total, np.int32), np.empty(total) if valued else None)
    target.index, target.value = <int32_t*>result.csc.index, <double*>result.csc.value
    return result


def transpose(Columns matrix, int shards):
    """A.T, with sorted indices, by a counting sort."""
    cdef Csc A = matrix.csc
    cdef int64_t nnz = A.start[A.columns] - A.start[0], depth = max(BAND_ENTRIES, BAND_DEPTH * A.columns)
    cdef Py_ssize_t band = min(<int64_t>BAND_ROWS, 1 + A.rows * depth // (nnz + 1))
    if A.rows > max(CACHED_ROWS, 2 * shards * band) and 2 * band * nnz > depth * A.rows:
        if nnz > BAND_LENGTH * A.columns and is_sorted(matrix, shards):
            return transpose_in_bands(matrix, band, shards)
    shards = matrix.private_shards(shards)
    cdef int64_t[:, ::1] cursor = np.zeros((shards, A.rows + 1), np.int64)
    start = np.empty(A.rows + 1, np.int64)
    cdef int64_t[::1] offsets = start
    cdef int64_t total = 0, count
    cdef Py_ssize_t j
    cdef int s
    for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        count_rows(A, s, shards, &cursor[s, 0])
    with nogil:
        for j in range(A.rows + 1):
            offsets[j] = total
            for s in range(shards):
                count = cursor[s, j]
                cursor[s, j] = total
                total += count
    cdef Target target
    result = allocate(A.columns, start, A.value != NULL, &target)
    for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        deal_rows(A, s, shards, &cursor[s, 0], target)
    return result


cdef void count_rows(Csc A, int shard, int shards, int64_t* count) noexcept nogil:
    cdef int64_t k
    for k in range(A.start[shard_start(&A, shard, shards)], A.start[shard_start(&A, shard + 1, shards)]):
        count[A.index[k]] += 1


cdef void deal_rows(Csc A, int shard, int shards, int64_t* cursor, Target target) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t k, place, last = A.start[A.columns] - 1
    for i in range(shard_start(&A, shard, shards), shard_start(&A, shard + 1, shards)):
        for k in range(A.start[i], A.start[i + 1]):
            # Each entry is two dependent cache misses: its row's cursor, then the place that this points to.
            if A.rows > CACHED_ROWS:
                prefetch(cursor + A.index[min(k + 32, last)])
                place = cursor[A.index[min(k + 16, last)]]
                prefetch(target.index + place)
                if A.value != NULL:
                    prefetch(target.value + place)
            place = cursor[A.index[k]]
            cursor[A.index[k]] = place + 1
            target.index[place] = <int32_t>i
            if A.value != NULL:
                target.value[place] = A.value[k]


cdef bint is_sorted(Columns matrix, int shards):
    cdef Csc A = matrix.csc
    cdef Py_ssize_t i
    cdef int64_t falls = 0
    for i in prange(A.columns, nogil=True, num_threads=team(shards), schedule="static"):
        falls += count_falls(A.index, A.start[i] + 1, A.start[i + 1])
    return falls == 0


cdef Columns transpose_in_bands(Columns matrix, Py_ssize_t band, int shards):
    """The same for long sorted columns: so many rows at a time, which are written while they are in the cache."""
    cdef Csc A = matrix.csc
    start = np.empty(A.rows + 1, np.int64)
    start[A.rows] = A.start[A.columns] - A.start[0]
    cdef int64_t[::1] offsets = start
    cdef int64_t[:, ::1] next_entry = np.empty((shards, A.columns), np.int64)
    cdef int64_t[:, ::1] cursor = np.empty((shards, band), np.int64)
    cdef Target target
    cdef Columns result = allocate(A.columns, start, A.value != NULL, &target)
    cdef int s
    for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        deal_bands(
            A, A.rows * s // shards, A.rows * (s + 1) // shards, band, &next_entry[s, 0], &cursor[s, 0], &offsets[0],
            target,
        )
    return result


cdef void deal_bands(
    Csc A, Py_ssize_t first, Py_ssize_t last, Py_ssize_t band, int64_t* next_entry, int64_t* cursor, int64_t* start,
    Target target,
) noexcept nogil:
    cdef Py_ssize_t i, j, end
    cdef int64_t k, stop, place, total = 0
    for i in range(A.columns):
        next_entry[i] = first_from(&A, i, first)
        total += next_entry[i] - A.start[i]
    while first < last:
        end = min(first + band, last)
        memset(cursor, 0, (end - first) * sizeof(int64_t))
        for i in range(A.columns):
            k, stop = next_entry[i], A.start[i + 1]
            prefetch(A.index + next_entry[min(i + COLUMNS_AHEAD, A.columns - 1)])
            while k < stop and A.index[k] < end:
                cursor[A.index[k] - first] += 1
                k += 1
        for j in range(end - first):
            start[first + j], cursor[j], total = total, total, total + cursor[j]
        for i in range(A.columns):
            k, stop = next_entry[i], A.start[i + 1]
            if A.value != NULL:
                prefetch(A.value + next_entry[min(i + COLUMNS_AHEAD, A.columns - 1)])
            while k < stop and A.index[k] < end:
                place = cursor[A.index[k] - first]
                cursor[A.index[k] - first] = place + 1
                target.index[place] = <int32_t>i
                if A.value != NULL:
                    target.value[place] = A.value[k]
                k += 1
            next_entry[i] = k
        first = end


cdef inline int64_t first_from(const Csc* A, Py_ssize_t i, Py_ssize_t row) noexcept nogil:
    """The first entry of a sorted column that is in this row or a later one."""
    cdef int64_t middle, low = A.start[i], high = A.start[i + 1]
    while low < high:
        middle = (low + high) // 2
        if A.index[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low


cdef struct Source:
    Csc A
    const int32_t* renumber  # of its rows; if NULL, `shift` is added to each
    int32_t shift


def take(
    Columns matrix, const Py_ssize_t[::1] chosen, const int32_t[::1] new_row, Py_ssize_t rows, int shards,
    Columns below=None, Columns last=None,
):
    """The chosen columns, in their order. Unless it is None, new_row renumbers the rows; -1 drops one.

    The rows of `below` come after the matrix's. `last` is one more column to end with, in the new rows.
    """
    cdef const int32_t* renumber = &new_row[0] if new_row is not None and new_row.shape[0] else NULL
    cdef Source[2] sources
    cdef int parts = 1 + (below is not None), s
    sources[0] = Source(matrix.csc, renumber, 0)
    if below is not None:
        sources[1] = Source(below.csc, renumber, matrix.csc.rows)
        if renumber != NULL:
            sources[1].renumber += matrix.csc.rows
    cdef Py_ssize_t i, count = chosen.shape[0]
    start = np.zeros(count + 1 + (last is not None), np.int64)
    cdef int64_t[::1] offsets = start
    for i in prange(count, nogil=True, num_threads=team(shards), schedule="static"):
        offsets[i + 1] = kept_length(&sources[0], chosen[i]) + (kept_length(&sources[1], chosen[i]) if parts > 1 else 0)
    for i in range(count):
        offsets[i + 1] += offsets[i]
    if last is not None:
        offsets[count + 1] = offsets[count] + last.nnz
    cdef bint valued = any([each is not None and each.value is not None for each in (matrix, below, last)])
    cdef Target target
    cdef Columns result = allocate(rows, start, valued, &target)
    cdef Csc part = result.csc
    part.columns = count
    if count:
        for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
            copy_columns(sources, parts, &chosen[0], &part, s, shards, target)
    if last is not None:
        result.index[offsets[count]:] = last.index
        if valued:
            result.value[offsets[count]:] = 1 if last.value is None else last.value
    return result


cdef inline int64_t kept_length(const Source* source, Py_ssize_t i) noexcept nogil:
    cdef int64_t k, length = 0
    if source.renumber == NULL:
        return column_length(&source.A, i)
    for k in range(source.A.start[i], source.A.start[i + 1]):
        length += source.renumber[source.A.index[k]] >= 0
    return length


cdef void copy_columns(
    const Source* sources, int parts, const Py_ssize_t* chosen, const Csc* part, int shard, int shards, Target target
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t place
    cdef const Csc* A
    cdef int p
    for i in range(shard_start(part, shard, shards), shard_start(part, shard + 1, shards)):
        place = part.start[i]
        for p in range(parts):
            A = &sources[p].A
            if i + COLUMNS_AHEAD < part.columns:
                prefetch(A.start + chosen[i + COLUMNS_AHEAD])
                prefetch(A.index + A.start[chosen[i + COLUMNS_AHEAD // 2]])
                if A.value != NULL:
                    prefetch(A.value + A.start[chosen[i + COLUMNS_AHEAD // 2]])
            place = copy_column(sources[p], chosen[i], target, place, part.start[i + 1])


cdef inline int64_t copy_column(Source source, Py_ssize_t i, Target target, int64_t place, int64_t end) noexcept nogil:
    """To `place`, and not beyond `end`. Returns where the next entry goes."""
    cdef const Csc* A = &source.A
    cdef int64_t k, first = A.start[i], length = column_length(A, i)
    cdef int32_t j
    if source.renumber == NULL and not source.shift and (A.value == NULL) == (target.value == NULL):
        memcpy(target.index + place, A.index + first, length * sizeof(int32_t))
        if A.value != NULL:
            memcpy(target.value + place, A.value + first, length * sizeof(double))
        return place + length
    # A dropped entry is written too, and then overwritten: that is cheaper than a branch.
    for k in range(first, first + length):
        if place == end:
            break
        j = A.index[k] + source.shift if source.renumber == NULL else source.renumber[A.index[k]]
        target.index[place] = j
        if target.value != NULL:
            target.value[place] = entry(A, k)
        place += j >= 0
    return place
