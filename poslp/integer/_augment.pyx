"""Makes a matching in a bipartite graph a maximum one. Rows are nodes, and each column is an edge of two entries."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from poslp._core cimport Columns, Csc

import numpy as np


cdef inline int32_t other_end(const Csc* edges, int32_t edge, int32_t node) noexcept nogil:
    return edges.index[edges.start[edge]] + edges.index[edges.start[edge] + 1] - node


def augment(Columns by_edges, Columns by_nodes, const uint8_t[::1] is_left, int32_t[::1] matched):
    """Grow a tree from each free left node at once, and flip one augmenting path in each that finds one.

    `matched` is each node's edge, or -1. Returns the number of paths, and which nodes the trees have reached.
    """
    cdef Csc edges = by_edges.csc, nodes = by_nodes.csc
    roots = np.flatnonzero(np.asarray(is_left) & (np.asarray(matched) < 0))
    trees = np.full(edges.rows, -1, np.int32)  # each node's root
    trees[roots] = roots
    cdef int32_t[::1] root = trees, came_by = np.empty(edges.rows, np.int32)
    cdef int32_t[::1] queue = np.append(roots, np.empty(edges.rows, np.intp)).astype(np.int32)
    cdef Py_ssize_t head = 0, tail = len(roots), paths = 0
    cdef int32_t left, right
    cdef int64_t k
    with nogil:
        while head < tail:
            left, head = queue[head], head + 1
            for k in range(nodes.start[left], nodes.start[left + 1]):
                if matched[root[left]] >= 0:  # this tree has had its path
                    break
                right = other_end(&edges, nodes.index[k], left)
                if root[right] >= 0:
                    continue
                root[right], came_by[right] = root[left], nodes.index[k]
                if matched[right] >= 0:
                    queue[tail] = other_end(&edges, matched[right], right)
                    root[queue[tail]], tail = root[left], tail + 1
                    continue
                paths += 1
                flip(&edges, right, &came_by[0], &matched[0])
    return paths, trees >= 0


cdef void flip(const Csc* edges, int32_t right, const int32_t* came_by, int32_t* matched) noexcept nogil:
    cdef int32_t left, before = 0
    while before >= 0:
        left = other_end(edges, came_by[right], right)
        before, matched[left], matched[right] = matched[left], came_by[right], came_by[right]
        if before >= 0:
            right = other_end(edges, before, left)
