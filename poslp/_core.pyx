"""Column storage, threaded products, and the maintained invariants of Lemma 2.4.5."""

from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN
from libc.string cimport memset

import numpy as np

cdef extern from *:
    """
    #ifdef _OPENMP
    #define POSLP_OPENMP 1
    #else
    #define POSLP_OPENMP 0
    #endif
    """
    const int POSLP_OPENMP

OPENMP = bool(POSLP_OPENMP)

cdef enum:
    DEEP_ROW = 100  # entries, among which a new peak is so rare that a branch is better than a store
    COLUMN_COST = 4  # a column costs about as much as so many entries, on top of its own

cdef bint forked = False


def note_fork():
    """Run every shard on the calling thread from now on: OpenMP's pool does not survive a fork."""
    global forked
    forked = True


cdef int team(int shards) noexcept nogil:
    return 1 if forked else shards


cdef Py_ssize_t shard_start(const Csc* A, int shard, int shards) noexcept nogil:
    cdef int64_t target = (A.start[A.columns] + COLUMN_COST * A.columns) * shard // shards
    cdef Py_ssize_t low = 0, high = A.columns, middle
    while low < high:
        middle = (low + high) // 2
        if A.start[middle] + COLUMN_COST * middle < target:
            low = middle + 1
        else:
            high = middle
    return low


cdef class Columns:
    """A matrix in compressed sparse columns. It trusts its arrays: `poslp.matrix.inputs` checks the caller's."""

    def __init__(self, Py_ssize_t rows, start, index, value):
        cdef const int64_t[::1] start_view = start
        cdef const int32_t[::1] index_view = index
        cdef const double[::1] value_view = value
        self.start, self.index, self.value = start, index, value
        self.csc.rows = rows
        self.csc.columns = start_view.shape[0] - 1
        self.csc.start = &start_view[0]
        self.csc.index = &index_view[0] if index_view.shape[0] else NULL
        self.csc.value = &value_view[0] if value is not None and value_view.shape[0] else NULL

    def __reduce__(self):
        return Columns, (self.csc.rows, self.start, self.index, self.value)

    @property
    def shape(self):
        return self.csc.rows, self.csc.columns

    @property
    def nnz(self):
        return self.csc.start[self.csc.columns]

    def length_range(self):
        """The fewest and the most entries in a column; (1, 0) if there is no column."""
        cdef int64_t fewest = 1 if self.csc.columns == 0 else column_length(&self.csc, 0), most = 0
        cdef Py_ssize_t i
        if self.known_lengths is None:
            with nogil:
                for i in range(self.csc.columns):
                    fewest, most = min(fewest, column_length(&self.csc, i)), max(most, column_length(&self.csc, i))
            self.known_lengths = fewest, most
        return self.known_lengths

    cdef bint is_in_pairs(self):
        """Whether each column is two ones, as an edge of a graph is."""
        return self.value is None and self.nnz == 2 * self.csc.columns and self.length_range() == (2, 2)

    def dots(self, const double[::1] y, int shards):
        """A.T @ y."""
        assert y.shape[0] == self.csc.rows
        result = np.empty(self.csc.columns) if self.nnz else np.zeros(self.csc.columns)
        cdef double[::1] out = result
        cdef bint in_pairs = self.is_in_pairs()
        cdef int s
        if self.nnz:
            for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
                shard_dots(self.csc, in_pairs, s, shards, &y[0], &out[0])
        return result

    def combine(self, const double[::1] x, int shards):
        """A @ x, and the number of entries read: columns with x = 0 are passed over."""
        assert x.shape[0] == self.csc.columns
        if not self.nnz:
            return np.zeros(self.csc.rows), 0
        shards = self.private_shards(shards)
        result = np.empty(self.csc.rows)
        cdef double[::1] out = result
        cdef double[:, ::1] others = np.empty((shards - 1, self.csc.rows))
        cdef int64_t read = 0
        cdef Py_ssize_t j
        cdef int s
        for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
            read += shard_combine(self.csc, s, shards, &x[0], &others[s - 1, 0] if s else &out[0])
        for s in range(shards - 1):
            for j in prange(self.csc.rows, nogil=True, num_threads=team(shards), schedule="static"):
                out[j] += others[s, j]
        return result, read

    def peaks(self, const double[::1] weight, int shards, double over=0):
        """For each row, the largest of A[j, i] * weight[i]; -inf if it is empty.

        Unless `over` is 0, a column counts with over / weight[i] instead, or with 0 if its weight is 0.
        """
        assert weight.shape[0] == self.csc.columns
        shards = self.private_shards(shards)
        result = np.full((shards, self.csc.rows), -np.inf)
        cdef double[:, ::1] out = result
        cdef int s
        if self.nnz:
            for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
                shard_peaks(self.csc, s, shards, &weight[0], over, &out[s, 0])
        return result.max(axis=0)

    def private_shards(self, int shards):
        """How many of `shards` can each have a vector over the rows, at a fraction of the matrix's size."""
        return max(1, min(shards, max(2, self.nnz // (4 * self.csc.rows + 1))))

    def extremes(self, const double[::1] weight, int shards):
        """For each column, the least and the largest of A[j, i] * weight[j]; inf and 0 if it is empty."""
        assert weight.shape[0] == self.csc.rows
        if not self.nnz:
            return np.full(self.csc.columns, np.inf), np.zeros(self.csc.columns)
        least, largest = np.empty(self.csc.columns), np.empty(self.csc.columns)
        cdef double[::1] low = least, high = largest
        cdef int s
        for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
            shard_extremes(self.csc, s, shards, &weight[0], &low[0], &high[0])
        return least, largest


cdef void shard_dots(Csc A, bint in_pairs, int shard, int shards, const double* y, double* out) noexcept nogil:
    cdef Py_ssize_t count, first = shard_start(&A, shard, shards), end = shard_start(&A, shard + 1, shards)
    while first < end:
        count = min(<Py_ssize_t>COLUMN_BLOCK, end - first)
        memset(out + first, 0, count * sizeof(double))
        add_dots(&A, in_pairs, first, count, y, out + first)
        first += count


cdef int64_t shard_combine(Csc A, int shard, int shards, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t read = 0
    memset(out, 0, A.rows * sizeof(double))
    for i in range(shard_start(&A, shard, shards), shard_start(&A, shard + 1, shards)):
        if x[i] != 0:
            column_add(&A, i, x[i], out)
            read += column_length(&A, i)
    return read


cdef void shard_peaks(Csc A, int shard, int shards, const double* weight, double over, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t k
    cdef double scale, term
    for i in range(shard_start(&A, shard, shards), shard_start(&A, shard + 1, shards)):
        scale = over / weight[i] if over and weight[i] else weight[i]
        for k in range(A.start[i], A.start[i + 1]):
            term = entry(&A, k) * scale
            if A.start[A.columns] < DEEP_ROW * A.rows:
                out[A.index[k]] = max(out[A.index[k]], term)
            elif term > out[A.index[k]]:
                out[A.index[k]] = term


cdef void shard_extremes(
    Csc A, int shard, int shards, const double* weight, double* least, double* largest
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t k
    cdef double low, high, term
    for i in range(shard_start(&A, shard, shards), shard_start(&A, shard + 1, shards)):
        low, high = INFINITY, 0
        for k in range(A.start[i], A.start[i + 1]):
            term = entry(&A, k) * weight[A.index[k]]
            low, high = min(low, term), max(high, term)
        least[i], largest[i] = low, high


def side_by_side(list jobs):
    """Call each job on a thread of its own, and return their results. Kernels that they call run on that thread.

    The threads are OpenMP's, which would otherwise spin beside any that Python started.
    """
    results = [None] * len(jobs)
    cdef int s, count = len(jobs)
    for s in prange(count, nogil=True, num_threads=team(count), schedule="static"):
        with gil:
            results[s] = jobs[s]()
    return results


def inner(const double[::1] a, const double[::1] b):
    """a . b where 0 * inf is 0, in a fixed order. BLAS would bring a thread pool that competes with ours."""
    assert a.shape[0] == b.shape[0]
    cdef double total = 0, block, term
    cdef Py_ssize_t i, first = 0, end
    with nogil:
        while first < a.shape[0]:
            end = min(first + 256, a.shape[0])
            block = block_inner(&a[first], &b[first]) if end - first == 256 else NAN
            if block != block:
                block = 0
                for i in range(first, end):
                    term = a[i] * b[i]
                    block += term if term == term else 0
            total += block
            first = end
    return total


cdef inline double block_inner(const double* a, const double* b) noexcept nogil:
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef int i, k
    for i in range(32):
        for k in range(8):
            sums[k] += a[8 * i + k] * b[8 * i + k]
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7]


cdef class Invariants:
    """The two sequences z and y of an accelerated method, with A z and A y (Lemma 2.4.5).

    Mixing z into y takes constant time, and moving one coordinate of both takes one column.
    """

    def __init__(self, Py_ssize_t variables, Py_ssize_t rows):
        self.z, self.residual = np.zeros(variables), np.zeros(variables)
        self.products = np.zeros((rows, 2))
        cdef double[::1] z = self.z, y = self.residual
        cdef double[:, ::1] products = self.products
        self.state = Coupling(&z[0], &y[0], &products[0, 0], 0, 1)

    def restart(self, x, activity):
        """Set z = y = x, given activity = A x."""
        self.z[:] = self.residual[:] = x
        self.products[:, 0] = self.products[:, 1] = activity
        self.state.B1, self.state.B2 = 0, 1

    def fold(self):
        """Fold B1 and B2 into y' and Cy, before B2 gets small enough to cost precision."""
        self.residual[:], self.products[:, 1] = self.point(), self.activity()
        self.state.B1, self.state.B2 = 0, 1

    def point(self):
        """y."""
        return self.state.B1 * self.z + self.state.B2 * self.residual

    def activity(self):
        """A y."""
        return self.state.B1 * self.products[:, 0] + self.state.B2 * self.products[:, 1]

    def step(self, Columns A, Py_ssize_t i, double tau, double dz, double dy):
        """y <- tau z + (1 - tau) y + dy e_i, and z <- z + dz e_i."""
        couple(&self.state, tau)
        coupled_move(&self.state, &A.csc, i, i, INFINITY, dz, dy)
