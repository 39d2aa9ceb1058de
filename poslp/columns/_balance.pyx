"""Moves flow between the paths of each demand, on an augmented Lagrangian of the arcs' rows. See docs/flows.md."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint64_t

from poslp._core cimport prefetch, random_below

import numpy as np

cdef enum:
    DEMANDS_AHEAD = 4  # how far ahead each of the three look-ups of a demand is fetched
    UNROUTED = -1  # stands for a path that has no arcs and costs 1, which is how max throughput leaves flow out

cdef double CRUMB = 1e-12  # of a demand: room that only rounding has left, and that is not worth a path


cdef struct Arc:
    double pressure  # y + ρ (load − λ capacity). The arc's price is this, or 0 if that is more
    double penalty  # ρ


cdef inline double positive(double value) noexcept nogil:
    return 0.5 * (value + fabs(value))  # with no branch, which would often be mispredicted


cdef class Balancer:
    """Demand k has the paths from first[k] to first[k + 1]. `x` and `unrouted` are changed in place."""

    cdef const int64_t[::1] first, start
    cdef const int32_t[::1] arcs
    cdef double[::1] x, unrouted
    cdef int32_t[::1] order
    cdef int64_t[::1] mark
    cdef int64_t stamp
    cdef uint64_t random
    cdef Arc* state
    cdef bint in_full

    def __init__(self, first, start, arcs, x, unrouted, order, Py_ssize_t rows, uint64_t seed):
        """`unrouted` is None where demands are routed in full. `order` lists the demands that have a choice."""
        self.first, self.start, self.arcs, self.x, self.unrouted, self.order = first, start, arcs, x, unrouted, order
        self.in_full, self.mark, self.random = unrouted is None, np.zeros(rows, np.int64), seed

    def sweep(self, double[:, ::1] state):
        """One step for each demand, in a random order. `state` has a row of pressure and penalty for each arc.

        Returns what the flow paid above its demands' cheapest paths, as the sweep came upon it.
        """
        cdef Py_ssize_t count = self.order.shape[0], i, j
        cdef double excess = 0
        if not count:
            return excess
        self.state = <Arc*>&state[0, 0]
        with nogil:
            for i in range(count - 1, 0, -1):
                j = random_below(&self.random, i + 1)
                self.order[i], self.order[j] = self.order[j], self.order[i]
            for i in range(count):
                if i + 3 * DEMANDS_AHEAD < count:
                    prefetch(&self.first[self.order[i + 3 * DEMANDS_AHEAD]])
                    j = self.first[self.order[i + 2 * DEMANDS_AHEAD]]
                    prefetch(&self.start[j])
                    prefetch(&self.x[j])
                    prefetch(&self.arcs[self.start[self.first[self.order[i + DEMANDS_AHEAD]]]])
                excess += self.balance(self.order[i])
        return excess

    cdef inline double balance(self, Py_ssize_t demand) noexcept nogil:
        """Move flow to the cheapest path from each of the others."""
        cdef int64_t path, other, k, best = UNROUTED
        cdef int64_t options = self.first[demand + 1] - self.first[demand] + (not self.in_full)
        cdef double cost, least = INFINITY, paid = 0, flow = 0, dearest = 0
        if not self.in_full:
            least, paid, flow = 1, self.unrouted[demand], self.unrouted[demand]
            dearest = flow > 0
        for path in range(self.first[demand], self.first[demand + 1]):
            cost = 0
            for k in range(self.start[path], self.start[path + 1]):
                cost += positive(self.state[self.arcs[k]].pressure)
            paid += cost * self.x[path]
            flow += self.x[path]
            if self.x[path] > 0:
                dearest = max(dearest, cost)
            if cost < least:
                least, best = cost, path
        if not dearest > least or (best == UNROUTED and self.in_full):
            return 0
        for k in range(options):
            path = self.option(demand, k)
            if path != best and self.flow(demand, path)[0] > 0:
                self.move(demand, path, best)
                # A narrow arc may let the cheapest path take next to nothing, so a second one gets a try.
                if options > 2 and self.flow(demand, path)[0] > 0:
                    other = self.option(demand, random_below(&self.random, options))
                    if other != path and other != best:
                        self.move(demand, path, other)
        return paid - least * flow

    cdef inline int64_t option(self, Py_ssize_t demand, int64_t k) noexcept nogil:
        """The demand's paths, and after them UNROUTED."""
        return self.first[demand] + k if self.first[demand] + k < self.first[demand + 1] else UNROUTED

    cdef inline double* flow(self, Py_ssize_t demand, int64_t path) noexcept nogil:
        return &self.unrouted[demand] if path == UNROUTED else &self.x[path]

    cdef inline void move(self, Py_ssize_t demand, int64_t old, int64_t new) noexcept nogil:
        """A Newton step along the arcs that the two paths do not share."""
        cdef double* giver = self.flow(demand, old)
        cdef double* taker = self.flow(demand, new)
        cdef int64_t old_begin = 0, old_end = 0, new_begin = 0, new_end = 0, k
        cdef double saving = (old == UNROUTED) - (new == UNROUTED), curvature = 0, step
        cdef Arc* arc
        if old != UNROUTED:
            old_begin, old_end = self.start[old], self.start[old + 1]
        if new != UNROUTED:
            new_begin, new_end = self.start[new], self.start[new + 1]
        self.stamp += 2
        cdef int64_t only_new = self.stamp, shared = self.stamp + 1
        for k in range(new_begin, new_end):
            self.mark[self.arcs[k]] = only_new
        for k in range(old_begin, old_end):
            arc = self.state + self.arcs[k]
            if self.mark[self.arcs[k]] == only_new:
                self.mark[self.arcs[k]] = shared
            elif arc.pressure > 0:
                saving += arc.pressure
                curvature += arc.penalty
        for k in range(new_begin, new_end):
            arc = self.state + self.arcs[k]
            if arc.pressure > 0 and self.mark[self.arcs[k]] == only_new:
                saving -= arc.pressure
                curvature += arc.penalty
        if not saving > 0:
            return
        step = giver[0] if saving >= curvature * giver[0] else saving / curvature
        # Arcs that this step would give a price count too, from where they get one.
        for k in range(new_begin, new_end):
            arc = self.state + self.arcs[k]
            if -step * arc.penalty < arc.pressure <= 0 and self.mark[self.arcs[k]] == only_new:
                saving -= arc.pressure
                curvature += arc.penalty
        if saving < curvature * step:
            step = saving / curvature
        giver[0] -= step
        taker[0] += step
        for k in range(old_begin, old_end):
            if self.mark[self.arcs[k]] != shared:
                self.state[self.arcs[k]].pressure -= step * self.state[self.arcs[k]].penalty
        for k in range(new_begin, new_end):
            if self.mark[self.arcs[k]] != shared:
                self.state[self.arcs[k]].pressure += step * self.state[self.arcs[k]].penalty


def settle(
    double[:, ::1] state, double[::1] y, double[::1] prices, const double[::1] capacity, double factor, bint in_full,
    double dual_step,
):
    """After a sweep: choose the best λ if demands are routed `in_full`, write the prices, and move y towards them.

    `factor` is the λ of the pressures. An arc with no limit has 0 for its capacity and its penalty. Returns the new λ,
    the largest load / capacity, the total overload, and prices · load and prices · capacity.
    """
    cdef Py_ssize_t a, count, before = -1
    cdef double rise = 0, worth, weight, over, peak = 0, overload = 0, paid = 0
    cdef Arc* arcs = <Arc*>&state[0, 0]
    with nogil:
        # Newton's method on a convex, piecewise linear function: λ rises until prices · capacity is 1.
        while in_full:
            worth = weight = count = 0
            for a in range(y.shape[0]):
                if before < 0 or arcs[a].pressure > rise * arcs[a].penalty * capacity[a]:
                    worth += arcs[a].pressure * capacity[a]
                    weight += arcs[a].penalty * capacity[a] * capacity[a]
                    count += 1
            if not weight > 0 or 0 <= before <= count:
                break
            rise, before = (worth - 1) / weight, count
        factor, worth = factor + rise, 0
        for a in range(y.shape[0]):
            if arcs[a].penalty > 0:
                arcs[a].pressure -= rise * arcs[a].penalty * capacity[a]
                prices[a], over = positive(arcs[a].pressure), (arcs[a].pressure - y[a]) / arcs[a].penalty
                peak = max(peak, factor + over / capacity[a])
                overload += positive(over)
                paid += prices[a] * (over + factor * capacity[a])
                worth += prices[a] * capacity[a]
                arcs[a].pressure += dual_step * (prices[a] - y[a])
                y[a] += dual_step * (prices[a] - y[a])
    return factor, peak, overload, paid, worth


def fit(
    const int32_t[::1] demand, const int64_t[::1] start, const int32_t[::1] arcs, double[::1] x,
    const double[::1] load, const double[::1] capacity, const double[::1] amount,
):
    """Shrink each path by its most overloaded arc, and then give each all the room that is left along it.

    `load` is that of `x`, which is within the amounts.
    """
    cdef double[::1] room = np.array(capacity), wanted = np.array(amount), share = np.ones(load.shape[0])
    cdef Py_ssize_t path, a
    cdef int64_t k
    cdef double least
    with nogil:
        for a in range(load.shape[0]):
            if load[a] > capacity[a]:
                share[a] = capacity[a] / load[a]
        for path in range(x.shape[0]):
            if x[path] > 0:
                least = 1
                for k in range(start[path], start[path + 1]):
                    least = min(least, share[arcs[k]])
                x[path] *= least
                wanted[demand[path]] -= x[path]
                for k in range(start[path], start[path + 1]):
                    room[arcs[k]] -= x[path]
        for path in range(x.shape[0]):
            least = wanted[demand[path]]
            for k in range(start[path], start[path + 1]):
                least = min(least, room[arcs[k]])
            if least > CRUMB * amount[demand[path]]:
                x[path] += least
                wanted[demand[path]] -= least
                for k in range(start[path], start[path + 1]):
                    room[arcs[k]] -= least
