"""Arranges columns so that threads can step on one copy of the rows, and get what one thread would."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from poslp._core cimport COLUMNS_AHEAD, Columns, Csc, column_length, prefetch, team

import numpy as np

cdef enum:
    SLOTS = 1 << 18  # rows are told apart by their last bits, so that the table stays in the cache
    MOST = 64  # lanes, so that a byte can tell them apart for several rounds
    IMBALANCE = 64  # entries by which a lane may lead the mean before a column is sent elsewhere

DISTINCT_ROWS, MOST_LANES = SLOTS, MOST


def weave(Columns matrix, Py_ssize_t[::1] chosen, int lanes, Py_ssize_t width, int shards):
    """Reorder each round of `width` columns into lanes that share no row, and then the columns that fit in none.

    Returns where each of these lanes + 1 parts begins, round after round, and the end. A lane has a multiple of 4.
    """
    assert lanes <= MOST and width % 4 == 0
    cdef Py_ssize_t r, count = chosen.shape[0], rounds = (count + width - 1) // width
    result = np.full(rounds * (lanes + 1) + 1, count, np.int64)
    cdef int64_t[::1] cuts = result
    cdef uint8_t[:, ::1] owners = np.empty((shards, SLOTS), np.uint8), parts = np.empty((shards, width), np.uint8)
    cdef Py_ssize_t[:, ::1] spare = np.empty((shards, width), np.intp)
    cdef int s, stale
    for s in prange(shards, nogil=True, num_threads=team(shards), schedule="static"):
        for r in range(rounds * s // shards, rounds * (s + 1) // shards):
            stale = (r - rounds * s // shards) % (255 // lanes) * lanes
            if not stale:
                memset(&owners[s, 0], 0, SLOTS)
            assign(
                matrix.csc, &chosen[r * width], min(width, count - r * width), lanes, &owners[s, 0], stale, &parts[s, 0]
            )
            group(
                &chosen[0], r * width, min(width, count - r * width), lanes, &parts[s, 0], &spare[s, 0],
                &cuts[r * (lanes + 1)],
            )
    return result


cdef void assign(
    Csc A, const Py_ssize_t* columns, Py_ssize_t count, int lanes, uint8_t* owner, int stale, uint8_t* part
) noexcept nogil:
    """A column joins the one lane that has any of its rows. With a free choice it stays beside its neighbours.

    A row's owner is stale + 1 + its lane. Smaller marks are left from earlier rounds.
    """
    cdef int64_t[MOST] load
    cdef Py_ssize_t step, i, stretch = (count + lanes - 1) // lanes
    cdef int64_t k, length, total = 0
    cdef int home, lane
    cdef uint8_t seen, least, most
    cdef const int32_t* index
    for lane in range(lanes):
        load[lane] = 0
    for step in range(stretch):
        for home in range(lanes):
            i = home * stretch + step
            if i >= count:
                break
            if i + COLUMNS_AHEAD < count:
                prefetch(A.start + columns[i + COLUMNS_AHEAD])
                prefetch(A.index + A.start[columns[i + COLUMNS_AHEAD // 2]])
            least, most = 255, 0
            index, length = A.index + A.start[columns[i]], column_length(&A, columns[i])
            for k in range(length):
                seen = owner[index[k] & (SLOTS - 1)]
                least, most = min(least, <uint8_t>(seen - stale - 1)), max(most, seen)
            if least < lanes and least != most - stale - 1:
                part[i] = lanes
                continue
            lane = least if least < lanes else home
            if least >= lanes and load[home] > total // lanes + IMBALANCE:
                lane = lightest(load, lanes)
            part[i] = lane
            load[lane] += length + 2
            total += length + 2
            for k in range(length):
                owner[index[k] & (SLOTS - 1)] = stale + 1 + lane


cdef inline int lightest(const int64_t* load, int lanes) noexcept nogil:
    cdef int lane, best = 0
    for lane in range(1, lanes):
        if load[lane] < load[best]:
            best = lane
    return best


cdef void group(
    Py_ssize_t* chosen, Py_ssize_t first, Py_ssize_t count, int lanes, const uint8_t* part, Py_ssize_t* spare,
    int64_t* cuts,
) noexcept nogil:
    cdef int64_t[MOST + 1] place
    cdef Py_ssize_t i
    cdef int lane
    for lane in range(lanes + 1):
        place[lane] = 0
    for i in range(count):
        spare[i] = chosen[first + i]
        place[part[i]] += 1
    for lane in range(lanes + 1):
        cuts[lane] = first
        first += place[lane] & ~3
        place[lane] = cuts[lane]
    for i in range(count):
        lane = part[i] if part[i] < lanes and place[part[i]] < cuts[part[i] + 1] else lanes
        chosen[place[lane]] = spare[i]
        place[lane] += 1
