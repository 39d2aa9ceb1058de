"""What is true of a small problem, in exact rational arithmetic. It uses nothing of poslp but the problem's data."""

import math
from fractions import Fraction

import numpy as np

EXCUSED = Fraction(1, 10**12)  # what the guarantee allows a hard row in its two exceptions


def maximum(rows, limits, gain):
    """Of gain·x with rows·x ≤ limits and x ≥ 0, by the simplex method with Bland's rule. −inf if infeasible."""
    n, m = len(gain), len(rows)
    # Variable n relaxes every row, for the first phase. The last two lines are the two phases' objectives.
    table = [[*row, Fraction(-1), limit] for row, limit in zip(rows, limits, strict=True)]
    table += [[-g for g in gain] + [Fraction(0)] * 2, [Fraction(0)] * n + [Fraction(1), Fraction(0)]]
    outside, basis = [*range(n), -1], list(range(n, n + m))

    def pivot(j, i):
        inverse = 1 / table[j][i]
        table[j] = line = [inverse if k == i else a * inverse for k, a in enumerate(table[j])]
        for other, row in enumerate(table):
            if other != j and (factor := row[i]):
                row[i] = 0
                table[other] = [a - factor * b if b else a for a, b in zip(row, line, strict=True)]
        outside[i], basis[j] = basis[j], outside[i]

    def climb(goal):
        while entering := [i for i, name in enumerate(outside) if table[goal][i] < 0 and (name >= 0 or goal > m)]:
            i = min(entering, key=outside.__getitem__)
            blocking = [(table[j][-1] / table[j][i], basis[j], j) for j in range(m) if table[j][i] > 0]
            if not blocking:
                return math.inf
            pivot(min(blocking)[2], i)
        return table[goal][-1]

    if min(limits, default=0) < 0:
        pivot(limits.index(min(limits)), n)
        if climb(m + 1) < 0:
            return -math.inf
        if -1 in basis:
            j = basis.index(-1)
            pivot(j, next(i for i in range(n + 1) if table[j][i]))
    return climb(m)


def exact(values):
    return [Fraction(value) if math.isfinite(value) else value for value in np.asarray(values, float).tolist()]


class Truth:
    """A column may stand for `copies` of itself, side by side in the problem: that makes long rows."""

    def __init__(self, problem, copies):
        self.problem, self.copies, first = problem, copies.tolist(), np.cumsum(copies) - copies
        self.P, self.C = ([exact(row) for row in A.to_scipy().toarray()[:, first]] for A in (problem.P, problem.C))
        self.p, self.q, self.c = exact(problem.p), exact(problem.q), exact(problem.c[first])
        self.lower, self.upper = (
            [count * bound for count, bound in zip(self.copies, exact(bounds[first]), strict=True)]
            for bounds in (problem.lower, problem.upper)
        )
        self.way = -1 if problem.sense == "max" else 1

    def optimum(self, give=0):
        """The least way × c·x, or λ; inf if infeasible. The rows may be off by the part `give`."""
        n, level = len(self.c), int(self.problem.sense == "lambda")
        packs = [(row, p * (1 + give)) for row, p in zip(self.P, self.p, strict=True) if p != math.inf]
        lines = [([*row, -p * level], p * (1 - level) - dot(row, self.lower)) for row, p in packs]
        for row, q in zip(self.C, self.q, strict=True):
            lines.append(([-a for a in row] + [0], dot(row, self.lower) - q * (1 - give)))
        for i in range(n):
            if self.upper[i] != math.inf:
                lines.append(([Fraction(k == i) for k in range(n + 1)], self.upper[i] - self.lower[i]))
        gain = [-self.way * c for c in self.c] + [Fraction(-level)]
        best = maximum([row for row, _ in lines], [limit for _, limit in lines], gain)
        return -best if isinstance(best, float) else self.way * dot(self.c, self.lower) - best

    def measure(self, x):
        """way × c·x or λ, and the largest relative violations of the hard and of the soft rows."""
        totals = []
        for part in np.split(x, np.cumsum(self.copies)[:-1]) if len(x) > len(self.c) else ():
            values, counts = np.unique(part, return_counts=True)
            totals.append(dot(exact(values), counts.tolist()))
        totals = totals or exact(x)
        loads = [(dot(row, totals), p) for row, p in zip(self.P, self.p, strict=True) if p != math.inf]
        usage = max((load / p if p else math.inf for load, p in loads if load), default=0)
        short = max((1 - dot(row, totals) / q for row, q in zip(self.C, self.q, strict=True) if q), default=0)
        if self.problem.sense == "lambda":
            return usage, short, 0
        hard, soft = (usage - 1, short) if self.way < 0 else (short, usage - 1)
        return self.way * dot(self.c, totals), hard, max(soft, 0)

    def false_claim(self, result, slack=0):
        """What the result says that is not so, if anything. Its figures may be off by the part `slack`."""
        problem, eps = self.problem, Fraction(result._eps) + slack
        if result.status == "infeasible":
            return "it is feasible" if self.optimum() != math.inf else None
        if result.status == "unbounded":
            return "it is bounded" if self.optimum(eps + EXCUSED) != -math.inf else None
        if not ((problem.lower <= result.x) & (result.x <= problem.upper)).all():
            return "x is outside its bounds"
        value, hard, soft = self.measure(result.x)
        goal = self.way * int(problem.sign)
        objective, bound, violation = exact([goal * result.objective, goal * result.bound, result.violation])
        value, optimum = (plus(each, goal * Fraction(problem.offset)) for each in (value, self.optimum()))

        floor = abs(Fraction(problem.offset)) * result.exact / 10**4

        def beyond(larger, smaller, size):
            if larger <= smaller or isinstance(larger, float) or isinstance(smaller, float):
                return not larger <= smaller and (not slack or abs(larger) == abs(smaller) or abs(size) < 1e300)
            return larger - smaller > slack * (abs(size) + abs(Fraction(problem.offset)) + Fraction(1e-280))

        for wrong, claim in (
            (hard > EXCUSED, "a hard row is violated"),
            (beyond(soft, violation, plus(soft, 1)), "the violation is understated"),
            (beyond(value, objective, value), "the objective is overstated"),
            (beyond(bound, optimum, bound), "the bound passes the optimum"),
            (result.status == "solved" and not violation <= eps, "solved with too large a violation"),
            (result.status == "solved" and not within(objective, bound, eps, floor), "solved with too large a gap"),
        ):
            if wrong:
                return claim
        return None


def plus(value, constant):
    return value if isinstance(value, float) else value + constant


def within(objective, bound, eps, floor):
    return objective <= bound or objective - bound <= eps * max(floor, min(abs(objective), abs(bound)))


def dot(a, b):
    return sum((u * v for u, v in zip(a, b, strict=True) if u and v), Fraction(0))
