from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._store cimport Entries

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


cdef struct Row:
    int64_t start, end
    double low, high


cdef struct Sum:  # a reduced cost, and the magnitudes of its terms added up
    double value, terms


cdef struct Vector:
    const int32_t* index
    const double* value
    Py_ssize_t count


cdef class Tree:
    cdef readonly Py_ssize_t columns, rows, model_rows
    cdef Py_ssize_t longest_column, row_room
    cdef Row* row
    cdef Entries entries  # of the rows and the cuts, without the columns that the root has fixed at 0
    cdef double* cost
    cdef double* lower  # the box of the node at hand
    cdef double* upper
    cdef double* size  # of each variable whose bound is far or missing, going by the model's data; or else 0
    cdef uint8_t* is_integer
    cdef double objective_size, charge  # as in `certificate.Waiver`

    cdef Node* node
    cdef Record* record
    cdef Change* trail  # from the root down to the node at hand
    cdef int32_t* open
    cdef Entries kept  # the records' vectors
    cdef readonly Py_ssize_t nodes, open_count
    cdef Py_ssize_t records, trail_size, node_room, record_room, trail_room, open_room, at, root_records, root_kept
    cdef int64_t held_changes
    cdef double closed, root_closed  # the least bound on what has been cut off

    cdef Sum* sums
    cdef int32_t* active  # the columns that the rows have
    cdef int32_t* touched
    cdef uint8_t* is_touched
    cdef Py_ssize_t active_count, touched_count, endless_count, endless
    cdef double total, magnitude, doubt, error, waived
    cdef int32_t* changed  # the variables whose bounds have moved, for whoever keeps a copy of the box
    cdef uint8_t* is_changed
    cdef Py_ssize_t changed_count
    cdef int64_t work
    cdef list owned

    cdef double apply(self, Vector multipliers, bint with_costs, double level) except? -1 nogil
    cpdef int split(self, Py_ssize_t variable, double value) except -1 nogil
    cpdef void close(self, Py_ssize_t leaf) noexcept nogil
    cpdef int go_to(self, Py_ssize_t leaf) except -1 nogil
    cdef int add_cut(self, Vector cut, Vector form, double value, Vector* sides, double* weights) except -1 nogil
    cdef int64_t bytes_in_use(self) noexcept nogil

    cdef void begin_sum(self, bint with_costs) noexcept nogil
    cdef void add(self, Vector vector, double factor, bint tracks) noexcept nogil
    cdef bint add_rows(self, Vector multipliers, bint tracks) noexcept nogil
    cdef double least(self, const int32_t* columns, Py_ssize_t count, Py_ssize_t terms, bint may_waive) noexcept nogil
    cdef bint tighten(self, const int32_t* columns, Py_ssize_t count, double level, bint with_costs) except -1 nogil
    cdef bint is_negligible(self, double bound) noexcept nogil
    cdef bint is_open(self, Py_ssize_t leaf) noexcept nogil
    cdef bint is_whole(self, Vector vector, Py_ssize_t k) noexcept nogil
    cdef int change(self, Py_ssize_t variable, bint is_upper, double value) except -1 nogil
    cdef void put(self, Py_ssize_t variable, bint is_upper, double value) noexcept nogil
    cdef void undo_to(self, Py_ssize_t size) noexcept nogil
    cdef int keep(self, int kind, double number, Vector vector, bint has_tightened) except -1 nogil
    cdef int add_leaf(self, Py_ssize_t parent) except -1 nogil
    cdef void unlist(self, Py_ssize_t leaf) noexcept nogil
