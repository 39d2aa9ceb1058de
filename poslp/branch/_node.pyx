"""The LP of the leaf at hand. It follows the judge's box, and hands the judge the multipliers that it finds.

Its costs are shifted a little against degeneracy. The judge measures on the true ones, so a bound lags by about that
much, and where that matters the leaf is solved once more with the true costs.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from poslp._core cimport column_add, entry, random_below
from poslp._store cimport records
from poslp.proof._nodes cimport Vector
from poslp.proof._tree cimport Tree
from poslp.simplex._simplex cimport CUT_OFF, INFEASIBLE, OPTIMAL, STUCK, UNBOUNDED, UNFINISHED, Simplex

import numpy as np

cdef enum:
    STEPS_AT_A_TIME = 20  # between two looks at the work
    MOST_STEPS = 50  # for each variable, in one solve; far fewer than one is usual
    ROOM_FOR_PROBES = 60  # etas that must be free before a basis is saved

# The LP is scaled to entries and costs of about 1.
cdef double TOLERANCE = 1e-9
cdef double LOOSER = 100, LOOSEST = 1e-6  # at each try, where the judge refuses what the pivots have ended in
cdef double SHIFT = 2e-7  # of a cost: well above the tolerance, and well below the usual eps
cdef double WIDE = 1e3  # a range beyond which a shift must not point at the far end, since it would count that often
cdef double FAR = 1e6  # a variable that rested on a bound beyond this would drown the others in its rounding
cdef double DUST = 1e-13  # of the largest multiplier


@cython.final
cdef class NodeLp:
    def __init__(
        self, Tree tree, Simplex lp, const int32_t[::1] variables, const int32_t[::1] rows, const double[::1] unit,
        double cost_unit, double constant, bint has_costs, uint64_t seed,
    ):
        """`lp` has these variables and rows of the judge's, at its root, and a basis."""
        cdef Py_ssize_t i, j, n = variables.shape[0], m = rows.shape[0]
        cdef int64_t k
        cdef double size, width, middle
        self.tree, self.lp, self.n, self.m, self.owned = tree, lp, n, m, [variables, rows, unit]
        self.cost_unit, self.constant, self.has_costs, self.propagates = cost_unit, constant, has_costs, True
        if n:
            self.variable = &variables[0]
        if m:
            self.row = &rows[0]
        if n + m:
            self.unit = &unit[0]
        self.column = <int32_t*>records(self.owned, tree.columns, 4)
        self.true_cost, self.shifted_cost = <double*>records(self.owned, n, 8), <double*>records(self.owned, n, 8)
        self.activity = <Activity*>records(self.owned, m, sizeof(Activity))
        self.queue, self.is_queued = <int32_t*>records(self.owned, 2 * m, 4), <uint8_t*>records(self.owned, 2 * m, 1)
        self.y_index, self.y_value = <int32_t*>records(self.owned, m, 4), <double*>records(self.owned, m, 8)
        self.saved = <double*>records(self.owned, 3 * (n + m), 8)
        self.saved_basis, self.saved_factorings = <Py_ssize_t*>records(self.owned, m, 8), -1
        lp.primal_tolerance = lp.dual_tolerance = TOLERANCE
        for i in range(tree.columns):
            self.column[i] = -1
        for i in range(n):
            self.column[variables[i]], self.true_cost[i] = i, lp.cost[i]
            size, width, middle = fabs(lp.cost[i]) + 1, lp.upper[i] - lp.lower[i], lp.upper[i] + lp.lower[i]
            if not width < WIDE:
                size = fabs(lp.cost[i]) * ((middle < 0) - (middle > 0))
            lp.cost[i] += SHIFT * size * (1 + random_below(&seed, 1 << 30) / <double>(1 << 30))
            self.shifted_cost[i] = lp.cost[i]
            self.count_end(i, False, 0, lp.lower[i], False)
            self.count_end(i, True, 0, lp.upper[i], False)
            for k in range(lp.A.start[i], lp.A.start[i + 1] if tree.is_integer[variables[i]] else 0):
                j = lp.A.index[k]
                self.activity[j].reach = max(self.activity[j].reach, fabs(entry(&lp.A, k)) * width)
        costed = [i for i in range(n) if self.true_cost[i]]
        self.objective_column = costed[0] if len(costed) == 1 else -1
        self.is_stale, self.has_moved_cost, self.last_step = True, True, lp.steps + MOST_STEPS * (n + m + 1)
        for j in range(2 * m):
            self.enqueue(j // 2, j % 2)

    def run(self, double level, int64_t work):
        """`solve`, for Python."""
        cdef int event
        with nogil:
            event = self.solve(level, self.lp.meter.total + work)
        return event

    def run_exactly(self, double level):
        """`polish`, for Python."""
        cdef int event
        with nogil:
            event = self.polish(level)
        return event

    def multipliers(self):
        """Those that the judge was last given: its rows, and their values."""
        cdef int32_t[::1] index = <int32_t[:self.m + 1]>self.y_index
        cdef double[::1] value = <double[:self.m + 1]>self.y_value
        return np.array(index[:self.y_count]), np.array(value[:self.y_count])

    def point(self):
        """For all of the judge's variables. The integer ones are not rounded."""
        cdef double[::1] x = np.empty(self.tree.columns)
        cdef Py_ssize_t i, k
        for k in range(self.tree.columns):
            i, x[k] = self.column[k], self.tree.lower[k]
            if i >= 0:
                x[k] = min(max(self.lp.x[i] * self.unit[i], self.tree.lower[k]), self.tree.upper[k])
        return x.base

    cdef int solve(self, double level, int64_t until) except -1 nogil:
        """Until the judge's box and the LP's point agree, or the meter is at `until`. Returns an `Event`."""
        cdef int outcome, event
        cdef double cutoff = (level - self.constant) / self.cost_unit if self.has_costs else INFINITY
        cdef bint must_be_sure = False, is_solved = False
        self.lp.primal_tolerance = TOLERANCE
        while self.lp.is_primal or self.propagate(level):
            outcome = OPTIMAL
            if not self.lp.is_primal:
                if self.is_stale:
                    self.refresh()
                elif not self.settle(True) and is_solved:
                    return SOLVED
                self.measure()
                outcome = self.pivot(INFINITY if self.is_shifted else cutoff, until, must_be_sure)
            if outcome == OPTIMAL and self.is_shifted:
                outcome = self.clean_up(until)
            is_solved = outcome == OPTIMAL
            if outcome == UNFINISHED:
                return PAUSED
            if outcome == UNBOUNDED:  # which the shift may have caused
                return self.polish(level)
            if outcome == CUT_OFF:
                self.submit(False, level)
                self.objective, cutoff = level, INFINITY
            elif is_solved:
                event = self.conclude(level)
                if event != SOLVED or not (self.propagates and (self.tree.changed_count or self.queued)):
                    return event
            elif outcome == INFEASIBLE and self.submit(True, level) == INFINITY:
                self.objective = INFINITY
            elif self.lp.primal_tolerance > LOOSEST:
                self.submit(False, level)
                return CLOSED if self.tree.node[self.tree.at].bound >= level else LOST
            else:  # a sliver may look empty, or dust may pull on a variable that has no bound
                self.lp.primal_tolerance *= LOOSER if must_be_sure else 1
                self.lp.factor(self.lp.basis, self.m, 0)
                must_be_sure = self.is_stale = True
        return CLOSED

    cdef int conclude(self, double level) except -1 nogil:
        """At an optimum."""
        self.measure()
        if self.has_costs and (self.submit(False, level) == -INFINITY or self.objective >= level):
            if self.tree.node[self.tree.at].bound < level:
                return self.polish(level)
        return CLOSED if self.tree.node[self.tree.at].bound >= level else SOLVED

    cdef int pivot(self, double cutoff, int64_t until, bint must_be_sure) except -1 nogil:
        """The phase that the LP is in. Returns an `Outcome`, which is UNFINISHED only for lack of work."""
        cdef int outcome = UNFINISHED
        cdef int64_t before = self.lp.steps
        while outcome == UNFINISHED and (self.lp.meter.total < until or self.lp.steps == before):
            if self.lp.steps > self.last_step:
                outcome = STUCK
            elif self.lp.is_primal:
                outcome = self.lp.run_primal(STEPS_AT_A_TIME)
            else:
                outcome = self.lp.run_dual(cutoff, STEPS_AT_A_TIME, must_be_sure)
        if outcome != UNFINISHED:
            self.last_step = self.lp.steps + MOST_STEPS * (self.n + self.m + 1)
        return outcome

    cdef int clean_up(self, int64_t until) except -1 nogil:
        """From a feasible basis to one that is optimal for the costs as they are. Returns an `Outcome`."""
        cdef Py_ssize_t i
        cdef int outcome
        if not self.lp.is_primal:
            self.lp.begin(True, SHIFT)
        cdef bint has_pivots = self.lp.waiting_count > 0
        outcome = self.pivot(INFINITY, until, True)
        if outcome == UNFINISHED:
            return outcome
        self.lp.is_primal = self.is_shifted = False
        if has_pivots and outcome == OPTIMAL:
            self.lp.recompute_duals()
        for i in range(self.n + self.m if has_pivots else 0):
            self.lp.weight[i] = 1
        self.lp.recompute()
        return self.pivot(INFINITY, until, True) if outcome == OPTIMAL else outcome

    cdef int polish(self, double level) except -1 nogil:
        """Solve on from a feasible basis with the true costs. Returns an `Event`."""
        cdef int outcome
        memcpy(self.lp.cost, self.true_cost, 8 * self.n)
        outcome = self.clean_up(INT64_MAX)
        memcpy(self.lp.cost, self.shifted_cost, 8 * self.n)
        self.is_stale = True
        if outcome != OPTIMAL:
            return ENDLESS if outcome == UNBOUNDED else LOST
        self.measure()
        self.submit(False, level)
        return CLOSED if self.tree.node[self.tree.at].bound >= level else SOLVED

    cdef double submit(self, bint is_farkas, double level) except? -1 nogil:
        """Give the judge the rows' multipliers, or those that show the LP infeasible. Returns what they prove."""
        cdef const double* given = self.lp.inverse_row.value if is_farkas else self.lp.d + self.n
        cdef double y, dust = 0, way = self.lp.way if is_farkas else -self.cost_unit
        cdef Py_ssize_t j
        for j in range(self.m):
            dust = max(dust, fabs(given[j]))
        self.y_count, dust = 0, dust * DUST * (self.lp.primal_tolerance / TOLERANCE if is_farkas else 1)
        for j in range(self.m):
            y = way * given[j]
            if fabs(given[j]) > dust and isfinite((self.lp.upper if y > 0 else self.lp.lower)[self.n + j]):
                self.y_index[self.y_count], self.y_value[self.y_count] = self.row[j], y / self.unit[self.n + j]
                self.y_count += 1
        self.work += 3 * self.m
        return self.tree.apply(Vector(self.y_index, self.y_value, self.y_count), not is_farkas, level)

    cdef void follow_box(self, bint queues) noexcept nogil:
        """Take over the bounds that have changed. If it `queues`, their rows are looked at for more."""
        cdef Py_ssize_t i, k, variable
        cdef double lower, upper
        for k in range(self.tree.changed_count):
            variable = self.tree.changed[k]
            i, self.tree.is_changed[variable] = self.column[variable], False
            if i >= 0:
                lower, upper = self.tree.lower[variable] / self.unit[i], self.tree.upper[variable] / self.unit[i]
                if lower != self.lp.lower[i]:
                    self.count_end(i, False, self.lp.lower[i], lower, queues)
                if upper != self.lp.upper[i]:
                    self.count_end(i, True, self.lp.upper[i], upper, queues)
                self.lp.lower[i], self.lp.upper[i] = lower, upper
                self.has_moved_cost |= self.true_cost[i] != 0
        self.tree.changed_count = 0

    cdef void count_end(self, Py_ssize_t i, bint is_upper, double old, double new, bint queues) noexcept nogil:
        cdef int64_t k
        cdef int side, endless = isfinite(old) - isfinite(new)
        cdef double a, step = ((new if isfinite(new) else 0) - (old if isfinite(old) else 0)) * (1 if is_upper else -1)
        cdef Activity* activity
        for k in range(self.lp.A.start[i], self.lp.A.start[i + 1]):
            a, activity = entry(&self.lp.A, k), self.activity + self.lp.A.index[k]
            side = (a > 0) != is_upper
            activity.most[side] += fabs(a) * step
            activity.endless[side] += endless
            if queues:
                self.enqueue(self.lp.A.index[k], side)
        self.work += 4 * (self.lp.A.start[i + 1] - self.lp.A.start[i]) + 10

    cdef void queue_rows_of(self, Py_ssize_t i) noexcept nogil:
        cdef int64_t k
        for k in range(self.lp.A.start[i], self.lp.A.start[i + 1]):
            self.enqueue(self.lp.A.index[k], False)
            self.enqueue(self.lp.A.index[k], True)

    cdef void enqueue(self, Py_ssize_t j, bint side) noexcept nogil:
        """If this side of the row may leave some variable less than its range."""
        cdef const Activity* activity = self.activity + j
        cdef double room = activity.most[side] + (-self.lp.lower[self.n + j] if side else self.lp.upper[self.n + j])
        if self.is_queued[2 * j + side] or room == INFINITY or activity.endless[side] > 1:
            return
        # A fresh root looks at every row that could give an unbounded variable a bound.
        if activity.endless[side] or room < activity.reach - TOLERANCE or (
            activity.endless[not side] and self.tree.nodes == 1 and self.is_stale
        ):
            self.is_queued[2 * j + side], self.queue[self.queued] = True, 2 * j + side
            self.queued += 1

    cdef int propagate(self, double level) except -1 nogil:
        """Have the judge cut off what single rows rule out. Returns whether the leaf is still below the level."""
        cdef Py_ssize_t code, left = 10 * self.m + 100  # unbounded variables could push each other on for ever
        cdef double y
        self.follow_box(True)
        while self.queued and self.propagates:
            self.queued, left = self.queued - 1, left - 1
            code = self.queue[self.queued]
            self.is_queued[code], y = False, -1 if code % 2 else 1
            if left > 0 and self.tree.node[self.tree.at].bound < level:
                if self.tree.apply(Vector(self.row + code // 2, &y, 1), False, level) == INFINITY:
                    self.objective = INFINITY
                self.follow_box(True)
        self.count_work()
        return self.tree.node[self.tree.at].bound < level

    cdef int deduce(self, double level) except -1 nogil:
        """The same, with the objective as one more row."""
        while self.propagate(level) and self.has_moved_cost:
            self.has_moved_cost = False
            self.tree.apply(Vector(NULL, NULL, 0), True, level)
        return self.tree.node[self.tree.at].bound < level

    cdef bint settle(self, bint moves_basics) noexcept nogil:
        """Put each variable outside the basis on the bound that keeps it optimal. Returns whether x must move."""
        cdef Py_ssize_t i
        cdef double target, x, lower, upper
        cdef bint has_moved = False
        cdef const int32_t* place = self.lp.place
        cdef double* d = self.lp.d
        for i in range(self.n if moves_basics else self.n + self.m):
            x, lower, upper = self.lp.x[i], self.lp.lower[i], self.lp.upper[i]
            if place[i] >= 0:
                if moves_basics and not lower <= x <= upper:
                    self.lp.watch(i)
                continue
            if (x == lower and (d[i] >= -TOLERANCE or x == upper)) or (x == upper and d[i] <= TOLERANCE):
                continue
            target = upper if d[i] < 0 else lower
            if not fabs(target) < FAR and lower < upper:
                target = lower if fabs(lower) < FAR else upper if fabs(upper) < FAR else min(max(0, lower), upper)
                self.is_shifted |= fabs(d[i]) > TOLERANCE
                d[i] = 0
            if moves_basics and target != x:
                column_add(&self.lp.A, i, target - x, self.lp.terms)
                has_moved = True
            self.lp.x[i] = target
        if has_moved:
            self.lp.absorb_terms()
        self.work += 3 * self.n
        return has_moved or self.lp.waiting_count

    cdef void measure(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.n):
            total += self.true_cost[i] * self.lp.x[i]
        self.lp.objective, self.objective = total, self.constant + total * self.cost_unit
        self.work += self.n

    cdef void refresh(self) noexcept nogil:
        """Work out d and x from the basis."""
        self.is_shifted = self.is_stale = False
        self.lp.recompute_duals()
        self.settle(False)
        self.lp.recompute()

    cdef int load(self, const int32_t* basis) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.m):
            self.saved_basis[j] = basis[j]
        self.is_stale = True
        return self.lp.factor(self.saved_basis, self.m, 0)

    cdef int save(self) except -1 nogil:
        cdef Py_ssize_t size = self.n + self.m
        if self.lp.inverse.pivots.size + ROOM_FOR_PROBES > self.lp.inverse.most_etas:
            self.lp.factor(self.lp.basis, self.m, 0)
            self.lp.recompute()
        memcpy(self.saved, self.lp.x, 8 * size)
        memcpy(self.saved + size, self.lp.d, 8 * size)
        memcpy(self.saved + 2 * size, self.lp.weight, 8 * size)
        memcpy(self.saved_basis, self.lp.basis, sizeof(Py_ssize_t) * self.m)
        self.saved_etas, self.saved_update_work = self.lp.inverse.pivots.size, self.lp.inverse.update_work
        self.saved_factorings = self.lp.factorings
        self.work += size
        return 0

    cdef bint restore(self) noexcept nogil:
        """To what was saved, unless the basis has been factored since. Returns whether it could."""
        cdef Py_ssize_t j, size = self.n + self.m
        if self.saved_factorings != self.lp.factorings:
            return False
        memcpy(self.lp.x, self.saved, 8 * size)
        memcpy(self.lp.d, self.saved + size, 8 * size)
        memcpy(self.lp.weight, self.saved + 2 * size, 8 * size)
        for j in range(self.m):
            self.lp.place[self.lp.basis[j]] = -1
        for j in range(self.m):
            self.lp.basis[j] = self.saved_basis[j]
            self.lp.place[self.saved_basis[j]] = j
        self.lp.inverse.take_back(self.saved_etas)
        self.lp.inverse.update_work = self.saved_update_work
        self.work += size + 2 * self.m
        return True

    cdef double probe(self, Py_ssize_t i, bint is_upper, double bound, double level, int64_t steps) except? -1 nogil:
        """The objective after so many steps from the saved optimum, with one more bound on a basic variable.

        If that reaches the level, the same multipliers let the judge cut that end off the leaf.
        """
        cdef double* end = (self.lp.upper if is_upper else self.lp.lower) + i
        cdef double old = end[0], reached, cutoff = (level - self.constant) / self.cost_unit
        cdef int outcome
        end[0], self.lp.is_probing = bound / self.unit[i], True
        self.lp.objective = (self.objective - self.constant) / self.cost_unit
        self.lp.watch(i)
        outcome = self.lp.run_dual(cutoff if self.has_costs else INFINITY, steps, False)
        end[0], self.lp.is_probing = old, False
        reached = INFINITY if outcome == INFEASIBLE else self.constant + self.lp.objective * self.cost_unit
        if reached >= level and (self.has_costs or outcome == INFEASIBLE):
            self.submit(outcome == INFEASIBLE, level)
        self.restore()
        return reached

    cdef int count_work(self) except -1 nogil:
        cdef int64_t work = self.work + self.tree.work + self.lp.work + self.lp.inverse.work
        self.work = self.tree.work = self.lp.work = self.lp.inverse.work = 0
        return self.lp.meter.add(work)


def open_part(Tree tree, const double[::1] low, const double[::1] high, const uint8_t[::1] is_wanted):
    """The judge's wanted rows over its variables that are not fixed, without those that hold all over its box.

    The model's rows have these sides. Returns the variables, the rows, their CSR arrays and their sides.
    """
    cdef Py_ssize_t i, j, n = 0, m = 0
    cdef int64_t k, size = 0
    cdef double a, fixed, least, most, bottom, top
    cdef int32_t[::1] column = np.empty(tree.columns, np.int32), variables = np.empty(tree.columns, np.int32)
    cdef int32_t[::1] rows = np.empty(tree.rows, np.int32), index = np.empty(tree.entries.size, np.int32)
    cdef int64_t[::1] start = np.zeros(tree.rows + 1, np.int64)
    cdef double[::1] value = np.empty(tree.entries.size), lows = np.empty(tree.rows), highs = np.empty(tree.rows)
    for i in range(tree.columns):
        column[i], variables[n] = n if tree.lower[i] < tree.upper[i] else -1, i
        n += column[i] >= 0
    for j in range(tree.rows):
        fixed = least = most = 0
        for k in range(tree.row[j].start, tree.row[j].end if is_wanted[j] else 0):
            i, a = tree.entries.index[k], tree.entries.value[k]
            if column[i] < 0:
                fixed += a * tree.lower[i]
            else:
                index[size], value[size], size = column[i], a, size + 1
                least += a * (tree.lower[i] if a > 0 else tree.upper[i])
                most += a * (tree.upper[i] if a > 0 else tree.lower[i])
        bottom, top = tree.row[j].low, INFINITY
        if j < tree.model_rows:
            bottom, top = low[j], high[j]
        least, most = least + DUST * fabs(fixed), most - DUST * fabs(fixed)
        if not is_wanted[j] or (bottom - fixed <= least and most <= top - fixed):
            size = start[m]
        else:
            rows[m], lows[m], highs[m], start[m + 1] = j, bottom - fixed, top - fixed, size
            m += 1
    matrix = value.base[:size], index.base[:size], start.base[:m + 1]
    return variables.base[:n], rows.base[:m], matrix, lows.base[:m], highs.base[:m]
