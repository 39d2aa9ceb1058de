"""Local moves that make a point feasible, or improve one that is. Each returns the entries it read.

They serve both sides of an LP, so they speak of variables and constraints. `by_variable` has a column for
each variable, and `by_constraint` is its transpose. `upper` and `price` may be None, for infinity. A
constraint's price is what a unit of its violation costs: the dual's view of an upper bound.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from poslp._core cimport (
    COLUMNS_AHEAD, SHARED_CACHE, Columns, Csc, column_add, column_dot, column_length, entry, prefetch,
)

import numpy as np

cdef enum:
    GREEDY_TRIES = 4  # variables that are raised one by one for a constraint, each at the cost of reading it
    FAR = SHARED_CACHE // 16  # a move reads two numbers for each entry, and beyond so many fetches them ahead
    SCATTER_COST = 4  # entries that a product reads in the time that a top-up adds one to its constraint's sum

cdef double LEAST_MOVE = 1e-12  # of a variable: a smaller move is rounding, and not worth its column's update
cdef double BOUNDLESS = 1e18  # a variable that can give so many times a constraint's need counts as having no bound


cdef inline const double* optional(const double[::1] values):
    return &values[0] if values is not None and values.shape[0] else NULL


cdef inline double at(const double* values, Py_ssize_t i) noexcept nogil:
    return INFINITY if values == NULL else values[i]


cdef inline void fetch_ahead(const Csc* A, Py_ssize_t i, int most, const double* values) noexcept nogil:
    """Ask for a vector at the first entries of column i. The moves branch on them, so nothing else would."""
    cdef int64_t k
    for k in range(A.start[i], min(A.start[i + 1], A.start[i] + most)):
        prefetch(values + A.index[k])


def tidy(const double[::1] values, const double[::1] upper):
    """A copy within [0, upper], with 0 for whatever is not finite."""
    result = np.empty(values.shape[0])
    cdef double[::1] out = result
    cdef const double* uppers = optional(upper)
    cdef Py_ssize_t i
    cdef double value
    with nogil:
        for i in range(values.shape[0]):
            value = values[i] if values[i] > 0 else 0
            out[i] = value if value < INFINITY else 0
        if uppers != NULL:
            for i in range(values.shape[0]):
                out[i] = min(out[i], uppers[i])
    return result


def scores(const double[::1] cost, const double[::1] earned, double part):
    """max(cost − earned, 0) + part × cost."""
    result = np.empty(cost.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    cdef double reduced
    with nogil:
        for i in range(cost.shape[0]):
            reduced = cost[i] - earned[i]
            out[i] = (reduced if reduced > 0 else 0) + part * cost[i]
    return result


def shrink(
    Columns by_constraint, double[::1] x, const double[::1] load, const double[::1] capacity,
    const double[::1] gain, const double[::1] price,
):
    """Scale down the variables of each overloaded constraint in turn. `load` is not kept up to date."""
    cdef Csc A = by_constraint.csc
    cdef const double* prices = optional(price)
    cdef Py_ssize_t j
    cdef int64_t k, read = 0
    cdef double now, worth, factor
    with nogil:
        for j in range(A.columns):
            if A.rows > FAR and j + COLUMNS_AHEAD < A.columns and load[j + COLUMNS_AHEAD] > capacity[j + COLUMNS_AHEAD]:
                fetch_ahead(&A, j + COLUMNS_AHEAD, 16, &x[0])
            if load[j] <= capacity[j]:
                continue
            read += column_length(&A, j)
            now = column_dot(&A, j, &x[0])
            if now <= capacity[j]:
                continue
            if at(prices, j) < INFINITY:
                worth = 0
                for k in range(A.start[j], A.start[j + 1]):
                    worth += gain[A.index[k]] * x[A.index[k]]
                if worth > prices[j] * now:
                    continue
            factor = capacity[j] / now
            for k in range(A.start[j], A.start[j + 1]):
                x[A.index[k]] *= factor
    return read


def grow(
    Columns by_constraint, double[::1] x, const double[::1] cover, const double[::1] need,
    const double[::1] upper,
):
    """Scale up the variables of each constraint that is at least half met. `cover` is not kept up to date."""
    cdef Csc A = by_constraint.csc
    cdef const double* uppers = optional(upper)
    cdef Py_ssize_t j
    cdef int64_t k, read = 0
    cdef double now, factor
    with nogil:
        for j in range(A.columns):
            if cover[j] >= need[j]:
                continue
            read += column_length(&A, j)
            now = column_dot(&A, j, &x[0])
            if 0.5 * need[j] <= now < need[j]:
                factor = need[j] / now
                for k in range(A.start[j], A.start[j + 1]):
                    x[A.index[k]] = min(x[A.index[k]] * factor, at(uppers, A.index[k]))
    return read


def use_slack(Columns by_variable, double[::1] x, double[::1] slack, const double[::1] gain, const double[::1] upper):
    """Move each variable in turn until it reaches its bound, or a constraint has no `slack` left.

    Those with a `gain` move up; or if that is None, all move down.
    """
    cdef Csc A = by_variable.csc
    cdef const double* gains = optional(gain)
    cdef const double* uppers = optional(upper)
    cdef Py_ssize_t i
    cdef int64_t k, read = 0
    cdef double step, least
    with nogil:
        for i in range(A.columns):
            if A.rows > FAR and i + COLUMNS_AHEAD < A.columns and (gains != NULL or x[i + COLUMNS_AHEAD] > 0):
                fetch_ahead(&A, i + COLUMNS_AHEAD, 8, &slack[0])
            step = x[i] if gains == NULL else at(uppers, i) - x[i] if gains[i] > 0 else 0
            least, k = LEAST_MOVE * x[i], A.start[i]
            while k < A.start[i + 1] and step > least:
                if A.value == NULL:
                    step = min(step, slack[A.index[k]])
                elif slack[A.index[k]] < step * A.value[k]:
                    step = slack[A.index[k]] / A.value[k]
                k += 1
            read += k - A.start[i]
            if least < step < INFINITY:
                column_add(&A, i, -step, &slack[0])
                read += column_length(&A, i)
                x[i] = x[i] - step if gains == NULL else min(x[i] + step, at(uppers, i))
    return read


cdef struct Cover:
    Csc by_variable
    Csc by_constraint
    double* x
    double* cover
    const double* upper
    const double* cost
    const double* score
    int64_t read, added
    bint lazy  # whether `cover` lags behind x


def top_up(
    Columns by_variable, Columns by_constraint, double[::1] x, double[::1] cover, const double[::1] need,
    double tolerance, const double[::1] cost, const double[::1] score, const double[::1] upper,
    const double[::1] price,
):
    """Meet each constraint below need × tolerance with its variables of least score / coefficient.

    This is the idea of the thesis's Algorithm 3. Raising one long column for row after row would take quadratic
    time, so once that has cost as much as a product, `cover` is left stale. Also returns whether it is.
    """
    cdef Cover s = Cover(
        by_variable.csc, by_constraint.csc, &x[0], &cover[0], optional(upper), &cost[0], &score[0], 0, 0, False
    )
    cdef const double* prices = optional(price)
    cdef Py_ssize_t j
    cdef int tries
    cdef const Csc* A = &s.by_constraint
    with nogil:
        for j in range(A.columns):
            if A.rows > FAR and j + COLUMNS_AHEAD < A.columns and cover[j + COLUMNS_AHEAD] < need[j + COLUMNS_AHEAD]:
                fetch_ahead(A, j + COLUMNS_AHEAD, 16, s.score)
                fetch_ahead(A, j + COLUMNS_AHEAD, 4, <const double*>s.by_variable.start)
            tries = 0
            while is_short(&s, j, need[j] * tolerance):
                tries += 1
                if tries > GREEDY_TRIES and at(prices, j) == INFINITY and spread(&s, j, need[j]):
                    break
                if tries > 2 * GREEDY_TRIES or not raise_best(&s, j, need[j], at(prices, j), tries):
                    break
    return s.read + s.added, s.lazy


cdef inline bint is_short(Cover* s, Py_ssize_t j, double least) noexcept nogil:
    if s.lazy and s.cover[j] < least:
        s.cover[j] = column_dot(&s.by_constraint, j, s.x)
        s.read += column_length(&s.by_constraint, j)
    return s.cover[j] < least


cdef inline void raise_to(Cover* s, Py_ssize_t i, double value) noexcept nogil:
    value = min(value, at(s.upper, i))
    s.lazy = SCATTER_COST * s.added > s.by_variable.start[s.by_variable.columns]
    if not s.lazy:
        column_add(&s.by_variable, i, value - s.x[i], s.cover)
        s.added += column_length(&s.by_variable, i)
    s.x[i] = value


cdef inline bint has_room(const Cover* s, Py_ssize_t i) noexcept nogil:
    return s.upper == NULL or s.x[i] < s.upper[i]


cdef inline bint raise_best(Cover* s, Py_ssize_t j, double need, double price, int tries) noexcept nogil:
    """Raise the best variable that has room; after the greedy tries, the best that has no bound."""
    cdef const Csc* A = &s.by_constraint
    cdef int64_t k, best = -1
    cdef Py_ssize_t i
    cdef double least = INFINITY, a
    for k in range(A.start[j], A.start[j + 1]):
        i, a = A.index[k], entry(A, k)
        if s.score[i] < least * a and (price == INFINITY or s.cost[i] <= price * a) and has_room(s, i):
            if tries <= GREEDY_TRIES or a * (at(s.upper, i) - s.x[i]) > BOUNDLESS * need:
                least, best = s.score[i] / a, k
    s.read += column_length(A, j)
    if best >= 0:
        i = A.index[best]
        raise_to(s, i, s.x[i] + (need - s.cover[j]) / entry(A, best))
    return best >= 0


cdef bint spread(Cover* s, Py_ssize_t j, double need) noexcept nogil:
    """Raise all of a constraint's variables by one fraction of their room, unless one has no bound.

    Picking them one by one would take time quadratic in the constraint's length.
    """
    cdef const Csc* A = &s.by_constraint
    cdef int64_t k
    cdef Py_ssize_t i
    cdef double room = 0, fraction, own
    for k in range(A.start[j], A.start[j + 1]):
        own = entry(A, k) * (at(s.upper, A.index[k]) - s.x[A.index[k]])
        if own > BOUNDLESS * need:
            return False
        room += own
    s.read += column_length(A, j)
    if room > 0:
        fraction = (need - s.cover[j]) / room
        for k in range(A.start[j], A.start[j + 1]):
            i = A.index[k]
            raise_to(s, i, s.upper[i] if fraction >= 1 else s.x[i] + fraction * (s.upper[i] - s.x[i]))
    return True
