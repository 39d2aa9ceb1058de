# What the kernels of the simplex method and the trees keep their numbers in.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, realloc


cdef struct Entries:
    # A list of (index, value) that grows. Its owner calls `release`.
    int32_t* index
    double* value
    int64_t size
    int64_t room


cdef inline void* records(list owner, Py_ssize_t count, Py_ssize_t size) except NULL:
    """Zeros for so many records and one more, which last as long as `owner` does."""
    cdef bytearray memory = bytearray((count + 1) * size)
    owner.append(memory)
    return <char*>memory


cdef inline void* resized(void* memory, int64_t size) except NULL nogil:
    cdef void* moved = realloc(memory, size)
    if moved == NULL:
        with gil:
            raise MemoryError("the factors of the basis, or the tree, do not fit in memory")
    return moved


cdef inline void* grown(void* memory, Py_ssize_t* room, Py_ssize_t count, Py_ssize_t size) except NULL nogil:
    """An array with room for at least so many records, which is above 0. Its owner frees it."""
    if count > room[0]:
        memory = resized(memory, (count * 3 // 2 + 16) * size)
        room[0] = count * 3 // 2 + 16
    return memory


cdef inline int reserve_parts(Entries* entries, int64_t more, bint indexed, bint valued) except -1 nogil:
    """Room for more entries. A list must always ask for the same parts."""
    cdef int64_t room = (entries.size + more) * 3 // 2 + 64 if entries.size else more + 64
    if entries.size + more > entries.room:
        if indexed:
            entries.index = <int32_t*>resized(entries.index, room * sizeof(int32_t))
        if valued:
            entries.value = <double*>resized(entries.value, room * sizeof(double))
        entries.room = room
    return 0


cdef inline int reserve(Entries* entries, int64_t more) except -1 nogil:
    return 0 if entries.size + more <= entries.room else reserve_parts(entries, more, True, True)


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
