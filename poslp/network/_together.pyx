"""Shortest paths from several sources together, by passes of Bellman and Ford in vector instructions.

Where a few passes settle a network, that is several times quicker than a heap. The distances are the same to the bit.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport team

import numpy as np


cdef extern from "network/_shorten.h" nogil:
    enum: WIDTH "POSLP_WIDTH"
    bint shorten "poslp_shorten"(double* distance, int64_t v, const int32_t* tails, const double* price, int64_t count)

TOGETHER = WIDTH
cdef int64_t MOST_READS = 3 * WIDTH  # of each node and arc. By then a heap for each source would have been quicker


cdef struct Lists:
    # Node v has the entries from first[v] to first[v + 1]: each an arc and its other end.
    const int64_t* first
    const int32_t* arc
    const int32_t* node


cdef struct Job:
    Lists exits
    Lists entrances
    const double* price  # of each entrance
    Py_ssize_t nodes


cdef void order_from(const Job* job, int32_t source, int32_t* order, uint8_t* seen) noexcept nogil:
    """Breadth first, and then the rest. Passes in this order and in its reverse follow most paths a long way."""
    cdef Py_ssize_t done = 0, count = 1, v
    cdef int64_t k
    for v in range(job.nodes):
        seen[v] = v == source
    order[0] = source
    while done < count:
        for k in range(job.exits.first[order[done]], job.exits.first[order[done] + 1]):
            v = job.exits.node[k]
            order[count] = <int32_t>v
            count += not seen[v]
            seen[v] = 1
        done += 1
    for v in range(job.nodes):
        order[count] = <int32_t>v
        count += not seen[v]


cdef inline void wake_beyond(const Job* job, Py_ssize_t v, uint8_t* stale) noexcept nogil:
    cdef int64_t k
    cdef const int32_t* heads = job.exits.node
    for k in range(job.exits.first[v], job.exits.first[v + 1]):
        stale[heads[k]] = 1


cdef int64_t settle(
    const Job* job, const int32_t* sources, Py_ssize_t count, double* distance, int32_t* order, uint8_t* stale
) noexcept nogil:
    """Pass over the nodes until no distance falls. Returns the entrances read, or -1 if that takes too long."""
    cdef Py_ssize_t n = job.nodes, i, v
    cdef int64_t first, end, read = 0, most = MOST_READS * (n + job.entrances.first[n])
    cdef bint moving = True, forwards = True
    order_from(job, sources[0], order, stale)
    for i in range(WIDTH * n):
        distance[i] = INFINITY
    for v in range(n):
        stale[v] = 0
    for i in range(count):
        distance[WIDTH * <Py_ssize_t>sources[i] + i] = 0
        wake_beyond(job, sources[i], stale)
    while moving:
        moving, read = False, read + n
        for i in range(n):
            v = order[i if forwards else n - 1 - i]
            if stale[v]:
                stale[v], first, end = 0, job.entrances.first[v], job.entrances.first[v + 1]
                read += end - first
                if shorten(distance, v, job.entrances.node + first, job.price + first, end - first):
                    wake_beyond(job, v, stale)
                    moving = True
        if read > most:
            return -1
        forwards = not forwards
    return read


cdef void find_arcs(const Job* job, const double* distance, int32_t node, int32_t* tree) noexcept nogil:
    """Go back from the node, over entrances that account for its distance, until the tree is met."""
    cdef int64_t k, chosen = 0
    cdef double here = distance[WIDTH * <Py_ssize_t>node]
    while 0 < here < INFINITY and tree[node] < 0:
        for k in range(job.entrances.first[node], job.entrances.first[node + 1]):
            chosen = k if distance[WIDTH * <Py_ssize_t>job.entrances.node[k]] + job.price[k] <= here else chosen
        tree[node], node = job.entrances.arc[chosen], job.entrances.node[chosen]
        here = distance[WIDTH * <Py_ssize_t>node]


cdef Lists lists_of(const int64_t[::1] first, const int32_t[::1] arc, const int32_t[::1] node):
    return Lists(&first[0], &arc[0], &node[0])


def trees(
    exits, entrances, const double[::1] price, const int32_t[::1] sources, const int64_t[::1] group,
    const int32_t[::1] targets, int shards,
):
    """As `_shortest.trees`, but None if the passes do not settle soon. There is a price for each entrance.

    There must be an arc, and each price must be large enough to change any distance that it is added to.
    """
    cdef Py_ssize_t n = len(exits[0]) - 1, count = sources.shape[0], blocks = (count + WIDTH - 1) // WIDTH
    cdef Job job = Job(
        lists_of(exits[0], exits[1], exits[2]), lists_of(entrances[0], entrances[1], entrances[2]), &price[0], n
    )
    distances, last_arcs = np.empty(targets.shape[0]), np.full((count, n), -1, np.int32)
    reads = np.zeros(blocks, np.int64)
    cdef double[::1] found = distances
    cdef int64_t[::1] read = reads
    cdef int32_t[:, ::1] tree = last_arcs, order = np.empty((shards, n + 1), np.int32)
    space = np.empty(shards * WIDTH * n + 8)  # from which a node's distances get whole cache lines
    cdef double[:, ::1] distance = space[-space.ctypes.data % 64 // 8:][:shards * WIDTH * n].reshape(shards, WIDTH * n)
    cdef uint8_t[:, ::1] stale = np.empty((shards, n), np.uint8)
    cdef Py_ssize_t shard, block, begin, lane, width
    cdef int64_t k
    for shard in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        for block in range(blocks * shard // shards, blocks * (shard + 1) // shards):
            begin = WIDTH * block
            width = min(<Py_ssize_t>WIDTH, count - begin)
            read[block] = settle(&job, &sources[begin], width, &distance[shard, 0], &order[shard, 0], &stale[shard, 0])
            if read[block] < 0:
                break
            for lane in range(width):
                for k in range(group[begin + lane], group[begin + lane + 1]):
                    found[k] = distance[shard, WIDTH * <Py_ssize_t>targets[k] + lane]
                    find_arcs(&job, &distance[shard, lane], targets[k], &tree[begin + lane, 0])
    return None if reads.min() < 0 else (distances, last_arcs, int(reads.sum()))
