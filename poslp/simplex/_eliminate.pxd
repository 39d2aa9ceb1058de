from libc.stdint cimport int64_t


cdef class Meter:
    cdef readonly int64_t total
    cdef int64_t reported
    cdef object report
    cdef int add(self, int64_t work) except -1 nogil
