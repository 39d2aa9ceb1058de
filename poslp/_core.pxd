# Storage and primitives shared by every kernel.

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "_compiler.h" nogil:
    void prefetch "poslp_prefetch"(const void* address)
    # The place of a set bit, in a word that is not 0.
    int lowest_bit "poslp_lowest_bit"(uint64_t bits)
    int highest_bit "poslp_highest_bit"(uint64_t bits)


cpdef enum:
    # Bytes. Data beyond the first are not at hand for one CPU, and beyond the second not for any.
    OWN_CACHE = 960_000
    SHARED_CACHE = 8_000_000

cdef enum:
    # How far ahead to fetch, so that the memory has answered by then.
    ENTRIES_AHEAD = 96
    COLUMNS_AHEAD = 16
    FAR_ROWS = SHARED_CACHE // 8  # a vector this long is worth fetching ahead
    COLUMN_BLOCK = 512  # columns whose products are worked on while they are in the cache
    SHORT_COLUMN = 5  # entries on average, below which the plainest loop is the fastest
    LONG_COLUMN = 24  # entries, from which a sum waits for its additions rather than for the end of its loop


cdef struct Csc:
    # Column i holds the entries start[i] to start[i + 1]. Offsets have 64 bits, row numbers 32.
    const int64_t* start
    const int32_t* index
    const double* value  # NULL when every entry is 1
    Py_ssize_t rows
    Py_ssize_t columns


cdef class Columns:
    cdef Csc csc
    cdef readonly object start, index, value
    cdef tuple known_lengths

    cdef bint is_in_pairs(self)


cdef struct Coupling:
    # Lemma 2.4.5: y = B1 z + B2 y', and A y = B1 Cz + B2 Cy.
    double* z
    double* y  # y'
    double* products  # for row j, Cz at 2j and Cy at 2j + 1, so that one cache line serves both
    double B1
    double B2


cdef class Invariants:
    cdef Coupling state
    cdef readonly object z, residual, products


# How many threads may run `shards` pieces of work. Results depend on the shards, never on the team.
cdef int team(int shards) noexcept nogil
# The first column of a shard, when columns are split into shards of equal non-zeros.
cdef Py_ssize_t shard_start(const Csc* A, int shard, int shards) noexcept nogil


cdef inline double entry(const Csc* A, int64_t k) noexcept nogil:
    return 1.0 if A.value == NULL else A.value[k]


cdef inline int64_t column_length(const Csc* A, Py_ssize_t i) noexcept nogil:
    return A.start[i + 1] - A.start[i]


cdef inline double column_dot(const Csc* A, Py_ssize_t i, const double* y) noexcept nogil:
    """A[:, i] . y, in several chains so that the additions overlap."""
    cdef int64_t k = A.start[i], end = A.start[i + 1]
    cdef double even = 0, odd = 0, third = 0, fourth = 0
    if end - k >= LONG_COLUMN:
        while k + 3 < end:
            even += entry(A, k) * y[A.index[k]]
            odd += entry(A, k + 1) * y[A.index[k + 1]]
            third += entry(A, k + 2) * y[A.index[k + 2]]
            fourth += entry(A, k + 3) * y[A.index[k + 3]]
            k += 4
        even, odd = even + third, odd + fourth
    if A.value == NULL:
        while k + 1 < end:
            even += y[A.index[k]]
            odd += y[A.index[k + 1]]
            k += 2
    else:
        while k + 1 < end:
            even += A.value[k] * y[A.index[k]]
            odd += A.value[k + 1] * y[A.index[k + 1]]
            k += 2
    if k < end:
        even += entry(A, k) * y[A.index[k]]
    return even + odd


cdef inline void add_dots(
    const Csc* A, bint in_pairs, Py_ssize_t first, Py_ssize_t count, const double* y, double* out
) noexcept nogil:
    """out[i] += A[:, first + i] . y, by the loop that suits the columns. `in_pairs` is what `is_in_pairs` says."""
    cdef const int64_t* start = A.start + first
    cdef const int32_t* index = A.index
    cdef int64_t k, last = start[count] - 1
    cdef Py_ssize_t i
    cdef double total
    if A.rows >= FAR_ROWS:
        for i in range(count):
            total = 0
            for k in range(start[i], start[i + 1]):
                prefetch(y + index[min(k + ENTRIES_AHEAD, last)])
                total += entry(A, k) * y[index[k]]
            out[i] += total
    elif in_pairs:
        index += start[0]
        for i in range(count):
            out[i] += y[index[2 * i]] + y[index[2 * i + 1]]
    elif start[count] - start[0] >= SHORT_COLUMN * count:
        for i in range(count):
            out[i] += column_dot(A, first + i, y)
    else:
        for i in range(count):
            total = 0
            for k in range(start[i], start[i + 1]):
                total += y[index[k]] if A.value == NULL else A.value[k] * y[index[k]]
            out[i] += total


cdef inline void column_add(const Csc* A, Py_ssize_t i, double scale, double* out) noexcept nogil:
    """out += scale * A[:, i]."""
    cdef int64_t k
    if A.value == NULL:
        for k in range(A.start[i], A.start[i + 1]):
            out[A.index[k]] += scale
    else:
        for k in range(A.start[i], A.start[i + 1]):
            out[A.index[k]] += scale * A.value[k]


cdef inline void couple(Coupling* s, double tau) noexcept nogil:
    """y <- tau z + (1 - tau) y in constant time. Afterwards y stands for the thesis's x_k."""
    s.B1 = tau + (1 - tau) * s.B1
    s.B2 = (1 - tau) * s.B2


cdef inline double coupled_activity(const Coupling* s, Py_ssize_t j) noexcept nogil:
    """(A y)[j]."""
    return s.B1 * s.products[2 * j] + s.B2 * s.products[2 * j + 1]


cdef inline void coupled_move(
    Coupling* s, const Csc* A, Py_ssize_t i, Py_ssize_t slot, double cap, double dz, double dy
) noexcept nogil:
    """z[slot] += dz and y[slot] += dy, for a variable whose column is min(A[:, i], cap)."""
    cdef double rest = (dy - s.B1 * dz) / s.B2, a
    cdef double* pair
    cdef int64_t k
    s.z[slot] += dz
    s.y[slot] += rest
    for k in range(A.start[i], A.start[i + 1]):
        a = min(entry(A, k), cap)
        pair = s.products + 2 * <Py_ssize_t>A.index[k]
        pair[0] += dz * a
        pair[1] += rest * a


cdef inline uint64_t next_random(uint64_t* state) noexcept nogil:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline Py_ssize_t random_below(uint64_t* state, Py_ssize_t count) noexcept nogil:
    """A number in [0, count), for a count below 2^32."""
    return <Py_ssize_t>(((next_random(state) >> 32) * <uint64_t>count) >> 32)
