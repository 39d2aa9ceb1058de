from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Csc
from poslp._store cimport Entries


cdef class Meter:
    cdef readonly int64_t total
    cdef int64_t reported, every
    cdef object report
    cdef int add(self, int64_t work) except -1 nogil


cdef struct Line:
    # A row or a column of what is left, in a doubly linked list of those with the same key.
    int64_t start
    int32_t length, room
    int32_t count  # of its entries. A row's list may still name columns that have lost theirs
    int32_t key  # about its count, or -1 once it is gone
    int32_t before, after


cdef struct Lines:
    Line* line
    int32_t* first  # for each key
    Entries pool  # rows keep no values in theirs
    Py_ssize_t left  # lines that have entries


cdef struct Choice:
    int32_t row, column
    double fill  # the most entries that a pivot here can add
    int64_t work  # of the search


cdef struct Pivot:
    int32_t row, column
    int64_t lower_end, upper_end  # of its column of L and its row of U
    double value


cdef class Elimination:
    cdef Lines rows, columns
    cdef Entries lower, upper
    cdef int64_t entries, stamp
    cdef Py_ssize_t height, width, most_width, pivots, longest
    cdef double* multiplier
    cdef double* negligible
    cdef int64_t* seen
    cdef Pivot* record
    cdef list owned
    cdef Meter meter

    cdef int run(
        self, const Csc* A, const Py_ssize_t* chosen, Py_ssize_t width, const uint8_t* taken, double tolerance
    ) except -1 nogil
    cdef void release_pools(self) noexcept nogil
    cdef int load(self, const Csc* A, const Py_ssize_t* chosen, const uint8_t* taken, double tolerance) except -1 nogil
    cdef bint is_dense(self) noexcept nogil
    cdef int choose_and_pivot(self) except -1 nogil
    cdef bint consider(self, int32_t i, int32_t row, Choice* best) noexcept nogil
    cdef int drop(self, int32_t i) except -1 nogil
    cdef int pivot(self, int32_t row, int32_t column, int64_t work) except -1 nogil
    cdef double take_entry(self, int32_t i, int32_t row) noexcept nogil
    cdef int subtract(self, int32_t i, double factor, int64_t first) except -1 nogil
