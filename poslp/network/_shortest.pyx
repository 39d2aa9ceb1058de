"""Dijkstra's algorithm from many sources at once, and the paths that its trees hold."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from poslp._core cimport team

import numpy as np

cdef enum:
    BRANCHES = 4  # of the heap: half the levels of a binary one, and the children share a cache line


cdef struct Exits:
    # The ways out of node u are those from first[u] to first[u + 1]: each an arc, its far end and its price.
    const int64_t* first
    const int32_t* arc
    const int32_t* head
    const double* price
    Py_ssize_t nodes


cdef struct Heap:
    # Keys beyond `size` are infinite, so that every entry can be taken to have all its children.
    double* key
    int32_t* node
    int32_t* place  # of each node in the heap
    Py_ssize_t size


cdef inline void rise(Heap* heap, Py_ssize_t at, int32_t node, double key) noexcept nogil:
    cdef Py_ssize_t parent
    while at > 0:
        parent = (at - 1) // BRANCHES
        if heap.key[parent] <= key:
            break
        heap.key[at], heap.node[at] = heap.key[parent], heap.node[parent]
        heap.place[heap.node[at]] = <int32_t>at
        at = parent
    heap.key[at], heap.node[at], heap.place[node] = key, node, <int32_t>at


cdef inline int32_t pop(Heap* heap) noexcept nogil:
    """The hole sinks to the bottom, with no branch that depends on a key, and the last entry rises from there."""
    cdef int32_t top = heap.node[0]
    cdef Py_ssize_t at = 0, child = 1, left, right
    heap.size -= 1
    cdef int32_t last = heap.node[heap.size]
    cdef double key = heap.key[heap.size]
    heap.key[heap.size] = INFINITY
    if heap.size:
        while child < heap.size:
            left = child + (heap.key[child + 1] < heap.key[child])
            right = child + 2 + (heap.key[child + 3] < heap.key[child + 2])
            child = left + (right - left) * (heap.key[right] < heap.key[left])
            heap.key[at], heap.node[at] = heap.key[child], heap.node[child]
            heap.place[heap.node[at]] = <int32_t>at
            at, child = child, BRANCHES * child + 1
        rise(heap, at, last, key)
    return top


cdef int64_t grow(
    const Exits* exits, int32_t source, const int32_t* targets, Py_ssize_t count, double* found, int32_t* tree,
    double* reals, int32_t* integers,
) noexcept nogil:
    """Settle nodes until all the targets are, and put their distances in `found`. Returns the exits read."""
    cdef Py_ssize_t n = exits.nodes, i, waiting = count
    cdef double* distance = reals
    cdef int32_t* wanted = integers
    cdef Heap heap = Heap(reals + n, integers + n, integers + 2 * n, 0)
    cdef int32_t u, v
    cdef int64_t k, read = n
    cdef double here, there
    for i in range(2 * n + BRANCHES):
        reals[i] = INFINITY
    for i in range(n):
        wanted[i], heap.place[i] = 0, -1
    for i in range(count):
        wanted[targets[i]] += 1
    distance[source], heap.size = 0, 1
    rise(&heap, 0, source, 0)
    while heap.size and waiting:
        u = pop(&heap)
        here = distance[u]
        waiting -= wanted[u]
        read += exits.first[u + 1] - exits.first[u]
        for k in range(exits.first[u], exits.first[u + 1]):
            v, there = exits.head[k], here + exits.price[k]
            if there < distance[v]:
                distance[v], tree[v] = there, exits.arc[k]
                if heap.place[v] < 0:
                    heap.place[v] = <int32_t>heap.size
                    heap.size += 1
                rise(&heap, heap.place[v], v, there)
    for i in range(count):
        found[i] = distance[targets[i]]
    return read


def trees(
    const int64_t[::1] first, const int32_t[::1] arc, const int32_t[::1] head, const double[::1] price,
    const int32_t[::1] sources, const int64_t[::1] group, const int32_t[::1] targets, int shards,
):
    """The distance to each target, the arc by which each source reaches each node, and the entries read.

    Source i has the targets from group[i] to group[i + 1]. There is a price, which is not negative, for each exit.
    """
    cdef Py_ssize_t n = first.shape[0] - 1, count = sources.shape[0], shard, i
    cdef Exits exits = Exits(&first[0], NULL, NULL, NULL, n)
    if arc.shape[0]:
        exits.arc, exits.head, exits.price = &arc[0], &head[0], &price[0]
    distances, last_arcs = np.empty(targets.shape[0]), np.empty((count, n), np.int32)
    cdef double[::1] found = distances
    cdef int32_t[:, ::1] tree = last_arcs, integers = np.empty((shards, 3 * n), np.int32)
    cdef double[:, ::1] reals = np.empty((shards, 2 * n + BRANCHES))
    cdef int64_t read = 0
    for shard in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        for i in range(count * shard // shards, count * (shard + 1) // shards):
            read += grow(
                &exits, sources[i], &targets[group[i]], group[i + 1] - group[i], &found[group[i]], &tree[i, 0],
                &reals[shard, 0], &integers[shard, 0],
            )
    return distances, last_arcs, read


cdef inline int64_t climb(
    const int32_t* tree, const int32_t* across, int32_t source, int32_t node, int32_t* end
) noexcept nogil:
    """The number of arcs from the source to the node. They are written to just before `end`, unless that is NULL."""
    cdef int64_t length = 0
    while node != source:
        length += 1
        if end != NULL:
            end[-length] = tree[node]
        node ^= across[tree[node]]
    return length


def trace(
    const int32_t[:, ::1] tree, const int32_t[::1] across, const int32_t[::1] sources, const Py_ssize_t[::1] owner,
    const int32_t[::1] targets, int shards,
):
    """The offsets and arcs of the path to each target in the tree of its `owner`, which must have reached it.

    `across` has the exclusive or of each arc's two ends, which turns either into the other.
    """
    cdef Py_ssize_t count = targets.shape[0], k
    offsets = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] start = offsets
    for k in prange(count, nogil=True, num_threads=team(shards), schedule="static"):
        start[k + 1] = climb(&tree[owner[k], 0], &across[0], sources[owner[k]], targets[k], NULL)
    np.cumsum(offsets, out=offsets)
    result = np.empty(start[count], np.int32)
    cdef int32_t[::1] arcs = result
    for k in prange(count, nogil=True, num_threads=team(shards), schedule="static"):
        climb(&tree[owner[k], 0], &across[0], sources[owner[k]], targets[k], &arcs[0] + start[k + 1])
    return offsets, result


def first_broken(
    const Py_ssize_t[:, ::1] ends, bint directed, const Py_ssize_t[:, ::1] pairs, const int32_t[::1] demand,
    const int64_t[::1] start, const int32_t[::1] arcs,
):
    """The first path whose arcs do not lead from its demand's source to its target, or -1."""
    cdef Py_ssize_t path, node
    cdef int64_t k
    for path in range(demand.shape[0]):
        node = pairs[demand[path], 0]
        for k in range(start[path], start[path + 1]):
            if node != ends[arcs[k], 0] and (directed or node != ends[arcs[k], 1]):
                return path
            node ^= ends[arcs[k], 0] ^ ends[arcs[k], 1]
        if node != pairs[demand[path], 1]:
            return path
    return -1
