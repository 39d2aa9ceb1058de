"""The books of a branch-and-cut tree: its nodes, the box of the leaf at hand, and the records of what is proved.

They are trusted, but nothing here rounds. `_tree` adds the arithmetic that decides what may be written in them.
"""

from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from poslp._store cimport Entries, append, grown, records, release, reserve, resized

import numpy as np


cdef class Nodes:
    def __init__(self, Py_ssize_t n, const double[::1] lower, const double[::1] upper, is_integer):
        """One open leaf, with this box for its n variables."""
        cdef const uint8_t[::1] marks = is_integer.view(np.uint8)
        cdef Py_ssize_t i
        self.columns, self.closed, self.owned = n, INFINITY, []
        self.lower, self.upper = <double*>records(self.owned, n, 8), <double*>records(self.owned, n, 8)
        self.is_integer = <uint8_t*>records(self.owned, n, 1)
        self.changed, self.is_changed = <int32_t*>records(self.owned, n, 4), <uint8_t*>records(self.owned, n, 1)
        for i in range(n):
            self.lower[i], self.upper[i], self.is_integer[i] = lower[i], upper[i], marks[i]
        self.add_leaf(-1)

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.nodes):
            free(self.node[k].changes)
        free(self.node)
        free(self.record)
        free(self.trail)
        free(self.open)
        release(&self.kept)

    def level(self):
        """What every integer point is proved to cost at least."""
        cdef double least = self.closed
        cdef Py_ssize_t k
        for k in range(self.open_count):
            least = min(least, self.node[self.open[k]].bound)
        return least

    def box(self):
        cdef double[::1] lower = <double[:self.columns + 1]>self.lower, upper = <double[:self.columns + 1]>self.upper
        return np.array(lower[:self.columns]), np.array(upper[:self.columns])

    cdef bint is_open(self, Py_ssize_t leaf) noexcept nogil:
        return 0 <= leaf < self.nodes and self.node[leaf].open_place >= 0

    cdef int change(self, Py_ssize_t variable, bint is_upper, double value) except -1 nogil:
        self.trail = <Change*>grown(self.trail, &self.trail_room, self.trail_size + 1, sizeof(Change))
        cdef double old = self.upper[variable] if is_upper else self.lower[variable]
        self.trail[self.trail_size] = Change(variable, is_upper, old, value)
        self.trail_size += 1
        self.put(variable, is_upper, value)
        return 0

    cdef void put(self, Py_ssize_t variable, bint is_upper, double value) noexcept nogil:
        (self.upper if is_upper else self.lower)[variable] = value
        if not self.is_changed[variable]:
            self.is_changed[variable], self.changed[self.changed_count] = True, variable
            self.changed_count += 1
        self.work += 8

    cdef void undo_to(self, Py_ssize_t size) noexcept nogil:
        cdef Change last
        while self.trail_size > size:
            self.trail_size -= 1
            last = self.trail[self.trail_size]
            self.put(last.variable, last.is_upper, last.old)

    cdef int keep(self, int kind, double number, Vector vector, bint has_tightened) except -1 nogil:
        """One more record for the leaf at hand."""
        cdef Node* node = self.node + self.at
        self.record = <Record*>grown(self.record, &self.record_room, self.records + 1, sizeof(Record))
        reserve(&self.kept, vector.count + 1)
        self.record[self.records] = Record(self.kept.size, number, vector.count, -1, kind, has_tightened)
        if vector.count:
            memcpy(self.kept.index + self.kept.size, vector.index, 4 * vector.count)
            memcpy(self.kept.value + self.kept.size, vector.value, 8 * vector.count)
        self.kept.size += vector.count
        if node.first_record < 0:
            node.first_record = self.records
        else:
            self.record[node.last_record].following = self.records
        node.last_record = self.records
        self.records += 1
        self.work += vector.count
        return 0

    cdef int split(self, Py_ssize_t variable, double value) except -1 nogil:
        """The leaf at hand, into the part where the variable is at most `value` and the rest. Returns the first."""
        cdef Py_ssize_t at = self.at, count = self.trail_size - self.node[at].trail_start
        if not (
            self.is_open(at) and 0 <= variable < self.columns and self.is_integer[variable]
            and value == floor(value) and self.lower[variable] <= value < self.upper[variable] and fabs(value) < LARGEST
        ):
            with gil:
                raise ValueError("a split must divide an open leaf between two whole values of an integer variable")
        if at == 0:
            self.root_closed, self.root_records, self.root_kept = self.closed, self.records, self.kept.size
        # All the memory is found first, so that a lack of it leaves the tree as it was.
        self.node = <Node*>grown(self.node, &self.node_room, self.nodes + 2, sizeof(Node))
        self.open = <int32_t*>grown(self.open, &self.open_room, self.open_count + 2, 4)
        cdef Node* node = self.node + at
        node.changes = <Change*>resized(NULL, (count + 1) * sizeof(Change))
        if count:
            memcpy(node.changes, self.trail + node.trail_start, count * sizeof(Change))
        node.change_count, node.child, node.open_children = count, self.nodes, 2
        node.variable, node.value = variable, value
        self.held_changes += count
        self.add_leaf(at)
        self.add_leaf(at)
        self.unlist(at)
        return node.child

    cdef int add_leaf(self, Py_ssize_t parent) except -1 nogil:
        self.node = <Node*>grown(self.node, &self.node_room, self.nodes + 1, sizeof(Node))
        self.open = <int32_t*>grown(self.open, &self.open_room, self.open_count + 1, 4)
        cdef Node* node = self.node + self.nodes
        node[0] = Node(-INFINITY, 0, NULL, 0, 0, parent, -1, 0, -1, -1, -1, self.open_count, 0)
        if parent >= 0:
            node.bound, node.depth = self.node[parent].bound, self.node[parent].depth + 1
            node.trail_start = self.trail_size
        self.open[self.open_count] = self.nodes
        self.open_count += 1
        self.nodes += 1
        return 0

    cdef void unlist(self, Py_ssize_t leaf) noexcept nogil:
        cdef int32_t place = self.node[leaf].open_place
        self.open_count -= 1
        self.open[place] = self.open[self.open_count]
        self.node[self.open[place]].open_place = place
        self.node[leaf].open_place = -1

    cdef void close(self, Py_ssize_t leaf) noexcept nogil:
        """Leave a leaf for good, with the bound that it has."""
        if not self.is_open(leaf):
            return
        cdef Node* node = self.node + leaf
        if leaf == 0:
            self.root_closed, self.root_records, self.root_kept = self.closed, self.records, self.kept.size
        self.closed = min(self.closed, node.bound)
        self.unlist(leaf)
        while node.parent >= 0:
            node = self.node + node.parent
            node.open_children -= 1
            if node.open_children:
                break
            free(node.changes)
            node.changes = NULL
            self.held_changes -= node.change_count

    cdef int go_to(self, Py_ssize_t leaf) except -1 nogil:
        """Take an open leaf in hand, with the box that its ancestors give it."""
        if not self.is_open(leaf) or leaf == self.at:
            return 0
        cdef Node* node = self.node
        cdef Py_ssize_t k, here = self.at, there = node[leaf].parent, end = node[leaf].trail_start
        self.trail = <Change*>grown(self.trail, &self.trail_room, end + 1, sizeof(Change))
        while here != there:  # up to the nearest ancestor that the two share
            if node[here].depth > node[there].depth:
                here = node[here].parent
            else:
                there = node[there].parent
        self.undo_to(node[here].trail_start + node[here].change_count)
        there = node[leaf].parent
        while there != here:
            memcpy(self.trail + node[there].trail_start, node[there].changes, node[there].change_count * sizeof(Change))
            there = node[there].parent
        for k in range(self.trail_size, end):
            self.put(self.trail[k].variable, self.trail[k].is_upper, self.trail[k].new)
        self.trail_size, self.at, node = end, leaf, node + node[leaf].parent
        return self.change(node.variable, leaf == node.child, node.value + (leaf != node.child))

    cdef void back_to_root(self) noexcept nogil:
        """Make it the one open leaf again, as it was when it was split or closed."""
        cdef Py_ssize_t k
        if self.nodes == 1 and self.open_count:
            return
        self.undo_to(self.node[0].change_count if self.nodes > 1 else self.trail_size)
        for k in range(self.nodes):
            free(self.node[k].changes)
        self.node[0].changes, self.node[0].child, self.node[0].open_place, self.open[0] = NULL, -1, 0, 0
        self.nodes, self.open_count, self.at, self.held_changes = 1, 1, 0, 0
        self.closed, self.records, self.kept.size = self.root_closed, self.root_records, self.root_kept

    cdef int64_t bytes_in_use(self) noexcept nogil:
        cdef int64_t shape = self.nodes * sizeof(Node) + self.held_changes * sizeof(Change)
        return shape + self.records * sizeof(Record) + 12 * self.kept.size

    def records_for(self, double level):
        """The arrays of a certificate, without what a proof of this level does not need."""
        cdef Py_ssize_t most = self.records + self.nodes, k, at = 0, count = 0
        cdef uint8_t[::1] kinds = np.empty(most, np.uint8)
        cdef double[::1] numbers = np.empty(most), value = np.empty(self.kept.size + self.nodes)
        cdef int64_t[::1] start = np.zeros(most + 1, np.int64)
        cdef int32_t[::1] index = np.empty(self.kept.size + self.nodes, np.int32)
        cdef Entries out = Entries(&index[0], &value[0], 0, 0)
        cdef int64_t e
        cdef bint is_closed
        cdef const Record* record
        cdef const Node* node
        while at >= 0:
            node, k, is_closed = self.node + at, self.node[at].first_record, level == -INFINITY
            while k >= 0 and not is_closed:
                record = self.record + k
                is_closed, k = record.kind <= BOUND and record.number >= level, record.following
                if is_closed or record.has_tightened:
                    for e in range(record.start, record.start + record.count):
                        append(&out, self.kept.index[e], self.kept.value[e])
                    kinds[count], numbers[count] = record.kind, record.number if record.kind > BOUND else 0
                    start[count + 1], count = out.size, count + 1
            is_closed |= node.child < 0
            if not is_closed:
                append(&out, node.variable, 1)
            kinds[count], numbers[count] = LEAF if is_closed else SPLIT, 0 if is_closed else node.value
            start[count + 1], count = out.size, count + 1
            if not is_closed:
                at = node.child
                continue
            while at > 0 and at != self.node[self.node[at].parent].child:
                at = self.node[at].parent
            at = at + 1 if at > 0 else -1
        parts = kinds[:count], numbers[:count], start[:count + 1], index[:out.size], value[:out.size]
        return tuple(map(np.array, parts))
