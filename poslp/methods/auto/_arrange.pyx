"""Kernels that arrange columns for the sweeps."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from poslp._core cimport Columns, Csc, column_length, entry, prefetch, random_below, shard_start, team

import numpy as np

cdef extern from *:
    """
    #if (defined(__x86_64__) || defined(__i386__)) && defined(__GNUC__)
    static int poslp_has_avx2(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
    #elif defined(_M_X64)
    #include <intrin.h>
    static int poslp_has_avx2(void) {
        int basic[4], extended[4];
        const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
        __cpuid(basic, 1);
        __cpuidex(extended, 7, 0);
        return (basic[2] & fma_osxsave_avx) == fma_osxsave_avx && (_xgetbv(0) & 6) == 6 && extended[1] & 1 << 5;
    }
    #else
    static int poslp_has_avx2(void) { return 0; }
    #endif
    """
    bint poslp_has_avx2()

cdef enum:
    WINDOW = 2048  # columns that are shuffled together: enough to find quads, few enough for the stack
    LENGTHS = 32  # columns this long or longer are sorted together, and form no quads
    STAMPS = 8192  # rows are told apart by their last bits; a false clash only costs a quad
    MOST_CLASHES = 8  # in a row, before an open quad is given up: it probably holds a hub
    EXPONENTS = 2048  # of a double


def has_avx2():
    """Whether this processor runs AVX2 and FMA."""
    return poslp_has_avx2()


def price(double[::1] earned, const double[::1] cost, const double[::1] reach, int shards):
    """Turn Aᵀy into each column's nearness to entering, (Aᵀy − cost) / reach. Returns how many are above 0."""
    cdef Py_ssize_t i, entering = 0
    for i in prange(earned.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        earned[i] = (earned[i] - cost[i]) / reach[i]
        entering += earned[i] > 0
    return entering


def critical_yields(
    Columns by_rows, const double[::1] inverse_cost, const double[::1] upper, const double[::1] b, int direction
):
    """For each row, the entry / cost at which its columns, each at its bound, add up to b; within a factor of 2.

    They are taken from the largest yield down if direction is -1, and from the least up if it is 1.
    """
    cdef Csc A = by_rows.csc
    result = np.empty(A.columns)
    cdef double[::1] out = result
    cdef double[EXPONENTS] mass
    cdef Py_ssize_t j
    cdef int64_t k
    cdef int exponent, low, high, at
    cdef double total, best, each
    memset(mass, 0, sizeof(mass))
    with nogil:
        for j in range(A.columns):
            low, high, total, best = EXPONENTS, -1, 0, INFINITY if direction > 0 else 0
            for k in range(A.start[j], A.start[j + 1]):
                each = entry(&A, k) * inverse_cost[A.index[k]]
                best, exponent = min(best, each) if direction > 0 else max(best, each), exponent_of(each)
                low, high = min(low, exponent), max(high, exponent)
                mass[exponent] += entry(&A, k) * upper[A.index[k]]
            for at in range(high - low):
                total += mass[low + at if direction > 0 else high - at]
                if total >= b[j] * (1 - 1e-9):  # a row that bounds meet exactly must not go by its dust
                    break
                best *= 2 if direction > 0 else 0.5
            out[j] = best
            for at in range(low, high + 1):
                mass[at] = 0
    return result


cdef inline int exponent_of(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return (bits >> 52) & (EXPONENTS - 1)


def pin(double[::1] nearness, const Py_ssize_t[::1] columns, const double[::1] weight, int shards):
    """Make the columns of non-zero weight infinitely near. Returns their number, and how many were above 0."""
    cdef Py_ssize_t i, pinned = 0, entering = 0
    cdef double[2] least = [-INFINITY, INFINITY]
    for i in prange(columns.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        entering += nearness[columns[i]] > 0
        pinned += weight[i] != 0
        nearness[columns[i]] = max(nearness[columns[i]], least[weight[i] != 0])
    return pinned, entering


def choose(const double[::1] nearness, double limit):
    """In rising order, the columns whose nearness is not below the limit."""
    result = np.empty(nearness.shape[0], np.intp)  # of which only the pages that are written take memory
    cdef Py_ssize_t[::1] chosen = result
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(nearness.shape[0]):
            chosen[count] = i
            count += not nearness[i] < limit
    return result[:count]


def gather(const double[::1] values, const Py_ssize_t[::1] columns, int shards):
    """values[columns], with 0 just past their end."""
    result = np.empty(columns.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in prange(columns.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        out[i] = values[columns[i]] if columns[i] < values.shape[0] else 0
    return result


def former_places(const Py_ssize_t[::1] old, const Py_ssize_t[::1] new, double[::1] scratch, int shards):
    """Where each of the new columns is among the old; for a newcomer, just past them. `scratch` spans all columns."""
    result = np.empty(new.shape[0], np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef int32_t* place = <int32_t*>&scratch[0] if scratch.shape[0] else NULL
    cdef Py_ssize_t i
    for i in prange(new.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        place[new[i]] = <int32_t>old.shape[0]
    for i in prange(old.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        place[old[i]] = <int32_t>i
    for i in prange(new.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        out[i] = place[new[i]]
    return result


def scatter(const double[::1] values, const Py_ssize_t[::1] columns, Py_ssize_t n, int shards):
    """`arrays.placed` on threads, for a core whose columns are in no order and so miss the cache."""
    result = np.zeros(n)
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in prange(columns.shape[0], nogil=True, num_threads=team(shards), schedule="static"):
        out[columns[i]] = values[i]
    return result


def count_shards(Columns matrix, int shards, float floor):
    """Cuts that split the columns into shards between quads, and floor + each shard's entries in each row."""
    cdef Csc A = matrix.csc
    cuts = np.array([shard_start(&A, s, shards) & ~3 for s in range(shards)] + [A.columns], np.int64)
    counts = np.empty((shards, A.rows), np.float32)
    cdef const int64_t[::1] cut = cuts
    cdef float[:, ::1] count = counts
    cdef int64_t k
    cdef int shard
    for shard in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        for k in range(A.rows):
            count[shard, k] = floor
        for k in range(A.start[cut[shard]], A.start[cut[shard + 1]]):
            count[shard, A.index[k]] += 1
    return cuts, counts


def mingle(Columns matrix, Py_ssize_t[::1] chosen, uint64_t seed, int shards, const int64_t[::1] cuts=None):
    """Within each window of `chosen`, shuffle the columns and group them into quads. Returns the quads' flags.

    A quad is four columns of one length that share no row, which a sweep can take at once. Windows keep the
    locality of the caller's order, and sorting by length makes the loops predictable. No window spans a cut.
    """
    cdef Py_ssize_t w, first, count = chosen.shape[0]
    if cuts is None:
        cuts = np.append(np.arange(0, count, WINDOW, np.int64), count)
    flags = np.zeros(count // 4 + 1, np.uint8)
    cdef uint8_t[::1] quad = flags
    for w in prange(cuts.shape[0] - 1, nogil=True, num_threads=team(shards), schedule="static"):
        first = cuts[w]
        while first < cuts[w + 1]:
            mingle_window(matrix.csc, &chosen[first], min(WINDOW, cuts[w + 1] - first), &quad[first // 4], seed + w)
            first = first + WINDOW
    return flags


cdef void mingle_window(Csc A, Py_ssize_t* chosen, Py_ssize_t count, uint8_t* quad, uint64_t state) noexcept nogil:
    cdef Py_ssize_t[WINDOW] shuffled
    cdef Py_ssize_t[WINDOW] by_length
    cdef int[LENGTHS + 1] place
    cdef Py_ssize_t i, other, length
    memset(place, 0, sizeof(place))
    for i in range(count):
        other = random_below(&state, i + 1)
        shuffled[i] = chosen[i]
        shuffled[i], shuffled[other] = shuffled[other], shuffled[i]
        place[min(column_length(&A, chosen[i]), <int64_t>LENGTHS - 1) + 1] += 1
        prefetch(A.index + A.start[chosen[i]])
    for length in range(LENGTHS):
        place[length + 1] += place[length]
    for i in range(count):
        length = min(column_length(&A, shuffled[i]), <int64_t>LENGTHS - 1)
        by_length[place[length]] = shuffled[i]
        place[length] += 1
    memset(quad, 1, form_quads(&A, by_length, count, chosen))


cdef Py_ssize_t form_quads(const Csc* A, Py_ssize_t* columns, Py_ssize_t count, Py_ssize_t* out) noexcept nogil:
    """Write the quads to `out`, and after them the columns that found none. Returns the number of quads."""
    cdef uint16_t[STAMPS] stamps  # by a hash of the row, the last quad to use it
    cdef uint16_t stamp = 1
    cdef Py_ssize_t i, column, placed = 0, members = 0, left = 0, refused = 0
    cdef int64_t k, length, open_length = 0
    cdef bint clash
    memset(stamps, 0, sizeof(stamps))
    for i in range(count):
        column, length = columns[i], column_length(A, columns[i])
        if members and (length != open_length or refused > MOST_CLASHES):
            memcpy(columns + left, out + placed, members * sizeof(Py_ssize_t))
            left, members, stamp = left + members, 0, stamp + 1
        clash = length >= LENGTHS - 1
        if members:
            for k in range(A.start[column], A.start[column + 1]):
                clash |= stamps[A.index[k] & (STAMPS - 1)] == stamp
        if clash:
            columns[left] = column
            left, refused = left + 1, refused + 1
            continue
        out[placed + members] = column
        members, open_length, refused = members + 1, length, 0
        if members == 4:
            placed, members, stamp = placed + 4, 0, stamp + 1
        else:
            for k in range(A.start[column], A.start[column + 1]):
                stamps[A.index[k] & (STAMPS - 1)] = stamp
    memcpy(out + placed + members, columns, left * sizeof(Py_ssize_t))
    return placed // 4
