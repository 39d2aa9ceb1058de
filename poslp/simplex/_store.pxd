# What the simplex kernels keep their numbers in.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, realloc


cdef struct Entries:
    # A list of (index, value) that grows. Its owner calls `release`.
    int32_t* index
    double* value
    int64_t size
    int64_t room


cdef inline int reserve(Entries* entries, int64_t more) except -1 nogil:
    if entries.size + more <= entries.room:
        return 0
    cdef int64_t room = (entries.size + more) * 3 // 2 + 64
    cdef void* index = realloc(entries.index, room * sizeof(int32_t))
    if index != NULL:
        entries.index = <int32_t*>index
    cdef void* value = realloc(entries.value, room * sizeof(double))
    if value != NULL:
        entries.value = <double*>value
    if index == NULL or value == NULL:
        with gil:
            raise MemoryError("the factors of the basis do not fit in memory")
    entries.room = room
    return 0


cdef inline void append(Entries* entries, int32_t index, double value) noexcept nogil:
    """There must be room."""
    entries.index[entries.size], entries.value[entries.size] = index, value
    entries.size += 1


cdef inline void release(Entries* entries) noexcept nogil:
    free(entries.index)
    free(entries.value)
    entries[0] = Entries(NULL, NULL, 0, 0)


cdef struct Sparse:
    # A vector in full, with a list of where it is not zero.
    double* value
    int32_t* index
    Py_ssize_t count


cdef inline void clear(Sparse* vector) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(vector.count):
        vector.value[vector.index[k]] = 0
    vector.count = 0
