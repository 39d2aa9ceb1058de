from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._store cimport Entries

cdef extern from *:  # 2⁵¹, the largest of the whole numbers at which a variable is split or bounded
    const double LARGEST "2251799813685248.0"

cdef enum:  # as in `certificate.Kind`
    REFUTE, BOUND, SPLIT, LEAF, CUT, FORM, SIDE


cdef struct Change:
    int32_t variable
    bint is_upper
    double old, new


cdef struct Node:
    double bound  # on the cost of its points
    double value  # of its split
    Change* changes  # of the box, while its subtree is open
    int32_t change_count, trail_start
    int32_t parent, child, depth, variable  # its second child follows the first
    int32_t first_record, last_record
    int32_t open_place  # among the open leaves, or -1
    int32_t open_children


cdef struct Record:
    int64_t start
    double number  # for a BOUND, the value that it proves
    int32_t count, following
    uint8_t kind, has_tightened


cdef struct Vector:
    const int32_t* index
    const double* value
    Py_ssize_t count


cdef class Nodes:
    cdef readonly Py_ssize_t columns
    cdef double* lower  # the box of the node at hand
    cdef double* upper
    cdef uint8_t* is_integer
    cdef int32_t* changed  # the variables whose bounds have moved, for whoever keeps a copy of the box
    cdef uint8_t* is_changed
    cdef Py_ssize_t changed_count
    cdef int64_t work
    cdef list owned

    cdef Node* node
    cdef Record* record
    cdef Change* trail  # from the root down to the node at hand
    cdef int32_t* open
    cdef Entries kept  # the records' vectors
    cdef readonly Py_ssize_t nodes, open_count
    cdef Py_ssize_t records, trail_size, node_room, record_room, trail_room, open_room, at, root_records, root_kept
    cdef int64_t held_changes
    cdef double closed, root_closed  # the least bound on what has been cut off

    cdef int split(self, Py_ssize_t variable, double value) except -1 nogil
    cdef void close(self, Py_ssize_t leaf) noexcept nogil
    cdef int go_to(self, Py_ssize_t leaf) except -1 nogil
    cdef int64_t bytes_in_use(self) noexcept nogil
    cdef void back_to_root(self) noexcept nogil

    cdef bint is_open(self, Py_ssize_t leaf) noexcept nogil
    cdef int change(self, Py_ssize_t variable, bint is_upper, double value) except -1 nogil
    cdef void put(self, Py_ssize_t variable, bint is_upper, double value) noexcept nogil
    cdef void undo_to(self, Py_ssize_t size) noexcept nogil
    cdef int keep(self, int kind, double number, Vector vector, bint has_tightened) except -1 nogil
    cdef int add_leaf(self, Py_ssize_t parent) except -1 nogil
    cdef void unlist(self, Py_ssize_t leaf) noexcept nogil
