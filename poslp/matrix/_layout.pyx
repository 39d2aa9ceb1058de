"""Kernels that lay a matrix out: the checked copy of the caller's, its transpose, a part of it, and a stack of two."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from poslp._core cimport COLUMNS_AHEAD, OWN_CACHE, Columns, Csc, column_length, entry, prefetch, shard_start, team

import numpy as np

cdef enum:
    CACHED_ROWS = OWN_CACHE // (4 * 64)  # a row that is being written keeps up to four cache lines in use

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


def take(Columns matrix, const Py_ssize_t[::1] chosen, const int32_t[::1] new_row, Py_ssize_t rows, int shards):
    """The chosen columns, in their order. Unless it is None, new_row renumbers the rows; -1 drops one."""
    cdef Csc A = matrix.csc
    cdef const int32_t* renumber = &new_row[0] if new_row is not None and A.rows else NULL
    cdef Py_ssize_t i, count = chosen.shape[0]
    start = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] offsets = start
    for i in prange(count, nogil=True, num_threads=team(shards), schedule="static"):
        offsets[i + 1] = kept_length(&A, chosen[i], renumber)
    np.cumsum(start, out=start)
    cdef Target target
    cdef Columns result = allocate(rows, start, A.value != NULL, &target)
    cdef int s
    if count:
        for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
            copy_columns(A, &chosen[0], renumber, &result.csc, s, shards, target)
    return result


cdef inline int64_t kept_length(const Csc* A, Py_ssize_t i, const int32_t* renumber) noexcept nogil:
    cdef int64_t k, length = 0
    if renumber == NULL:
        return column_length(A, i)
    for k in range(A.start[i], A.start[i + 1]):
        length += renumber[A.index[k]] >= 0
    return length


cdef void copy_columns(
    Csc A, const Py_ssize_t* chosen, const int32_t* renumber, const Csc* part, int shard, int shards,
    Target target,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t k, place, end
    cdef int32_t j
    for i in range(shard_start(part, shard, shards), shard_start(part, shard + 1, shards)):
        k, place, end = A.start[chosen[i]], part.start[i], part.start[i + 1]
        if i + COLUMNS_AHEAD < part.columns:
            prefetch(A.start + chosen[i + COLUMNS_AHEAD])
            prefetch(A.index + A.start[chosen[i + COLUMNS_AHEAD // 2]])
            if A.value != NULL:
                prefetch(A.value + A.start[chosen[i + COLUMNS_AHEAD // 2]])
        if renumber == NULL:
            memcpy(target.index + place, A.index + k, (end - place) * sizeof(int32_t))
            if A.value != NULL:
                memcpy(target.value + place, A.value + k, (end - place) * sizeof(double))
            continue
        # A dropped entry is written too, and then overwritten: that is cheaper than a branch.
        while place < end:
            j = renumber[A.index[k]]
            target.index[place] = j
            if A.value != NULL:
                target.value[place] = A.value[k]
            place += j >= 0
            k += 1


def stack(Columns upper, Columns lower, const double[::1] extra):
    """One matrix on top of another. Unless it is None, `extra` is one more column, over the upper rows."""
    cdef Csc A = upper.csc, B = lower.csc
    start = upper.start + lower.start
    if extra is not None:
        start = np.append(start, start[A.columns] + A.rows)
    cdef bint valued = A.value != NULL or B.value != NULL or (extra is not None and np.any(np.asarray(extra) != 1))
    total = start[len(start) - 1]
    indices, values = np.empty(total, np.int32), np.empty(total) if valued else None
    cdef int32_t[::1] index = indices
    cdef double[::1] value = values
    cdef Py_ssize_t i
    cdef int64_t k, place = 0
    with nogil:
        for i in range(A.columns):
            for k in range(A.start[i], A.start[i + 1]):
                index[place] = A.index[k]
                if valued:
                    value[place] = entry(&A, k)
                place += 1
            for k in range(B.start[i], B.start[i + 1]):
                index[place] = <int32_t>(B.index[k] + A.rows)
                if valued:
                    value[place] = entry(&B, k)
                place += 1
    if extra is not None:
        indices[place:] = np.arange(A.rows)
        if valued:
            values[place:] = extra
    return Columns(A.rows + B.rows, start, indices, values)
