"""The fuzzer of models of all signs, integer ones, flows and oracles: python tests/proof/fuzz_models.py COUNT [FIRST]

Each seed's result is compared with the truth, from rational arithmetic and enumeration. Then it is forged, and whatever
`verify` accepts must be true as well.
"""

import contextlib
import itertools
import math
import sys
import warnings
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
from fuzz import interrupt
from oracle import Truth, dot, exact, maximum
from scipy import sparse

import poslp
from poslp.model import Model
from poslp.model.certificate import Kind
from poslp.result import Status, relative_gap

INF = np.inf
DATA = 1000  # no drawn number is larger, but for the far bounds, so a larger x counts only if the optimum is as large
SLACK = Fraction(1, 10**7)  # of the data: more than the guarantee's tolerances come to
STOPS = [{"max_passes": 0}, {"max_passes": 300}, {"time_limit": 0}, {"callback": bool}, {"callback": interrupt}]


def draw_model(rng, with_integers):
    n, m, unit = rng.integers(1, 7), rng.integers(1, 5), rng.choice([1, 1, 10, 100, 3])

    def numbers(*shape):
        return rng.integers(1, 7 * unit, shape) / unit

    A, cost = numbers(m, n) * (rng.random((m, n)) < 0.75), numbers(n) * (rng.random(n) < 0.85)
    if rng.random() < 0.5:  # then the rewrites may make it positive
        A *= rng.choice([-1, 1], (m, 1)) * (flips := rng.choice([1, 1, -1], n))
        cost *= flips * rng.choice([-1, 1])
    else:
        A, cost = A * rng.choice([-1, 1], (m, n)), cost * rng.choice([-1, 1], n)
    integer = (np.arange(n) < 5) & (rng.random(n) < rng.choice([0.6, 1])) & with_integers
    integer[0] = with_integers
    lower = rng.choice([0, 0, 0, 1, -2, 0.5], n)
    upper = lower + np.where(integer, rng.choice([1, 1, 2, 2.5], n), numbers(n) * (rng.random(n) < 0.9))
    x = np.where(integer, np.ceil(lower) + rng.integers(0, 2, n) * (upper >= np.ceil(lower) + 1), lower)
    if m > 1 and rng.random() < 0.2:
        A[-1] = A[0] * rng.choice([1, -2, 0.1]) + A[1] * (m > 2)
        A[-1] *= abs(A[-1]) > 1e-12
    side = np.round(A @ x + rng.choice([0, 0, 0, 0.5, -1], m) * (rng.random() < 0.4), 9)
    kind, room = rng.choice(4, m, p=[0.35, 0.35, 0.2, 0.1]), numbers(2, m) * (rng.random((2, m)) < 0.7)
    low = np.choose(kind, [-INF, side - room[0], side, side - room[0]])
    high = np.choose(kind, [side + room[1], INF, side, side + room[1]])
    lower = np.where(~integer & (rng.random(n) < 0.2), -rng.choice([INF, INF, 1e9, 1e15], n), lower)
    upper = np.where(~integer & (rng.random(n) < 0.5), rng.choice([INF, INF, 1e9, 1e15], n), upper)
    if with_integers and rng.random() < 0.2:  # a makespan, or a least share
        way = rng.choice([-1, 1])
        A, cost, integer = (
            np.column_stack([A, -way * (kind == (1 - way) // 2)]),
            np.append(0 * cost, way),
            np.append(integer, False),
        )
        lower, upper = np.append(lower, -50), np.append(upper, 50)
    more = {
        "maximise": rng.random() < 0.3,
        "offset": float(rng.choice([0, 0, 0, -3.5])),
        "integer": integer if with_integers else None,
    }
    return Model(cost + 0.0, A + 0.0, low, high, lower + 0.0, upper, range(m), range(len(cost)), **more).checked()


def read(values):
    """As the simple fractions that were meant, where there are such."""
    simple = (value if isinstance(value, float) else value.limit_denominator(3000) for value in exact(values))
    return [a if abs(a - b) < 1e-13 else b for a, b in zip(simple, exact(values), strict=True)]


class ModelTruth:
    """Values are those of the minimum, with its constant."""

    def __init__(self, model):
        self.model, self.goal, self.A = model, int(model.goal), [read(row) for row in model.A.toarray()]
        self.cost, self.offset = read(model.goal * model.cost), self.goal * Fraction(model.offset)
        self.low, self.high, self.lower, self.upper = map(read, (model.low, model.high, model.lower, model.upper))
        self._known = {}

    def optimum(self, integer, give=0):
        """With each row wider by `give`."""
        if (key := (integer.tobytes(), give)) not in self._known:
            whole = np.flatnonzero(integer).tolist()
            ranges = [range(math.ceil(self.lower[i]), math.floor(self.upper[i]) + 1) for i in whole]
            values = (self._completed(dict(zip(whole, each, strict=True)), give) for each in itertools.product(*ranges))
            self._known[key] = min(values, default=math.inf)
        return self._known[key]

    def _completed(self, fixed, give):
        """Each other variable is its lower bound plus a part that is not negative, or else the difference of two."""
        base = [fixed.get(i, 0 if end == -INF else end) for i, end in enumerate(self.lower)]
        parts = [(i, way) for i in range(len(base)) if i not in fixed for way in (1, -1)[: 1 + (self.lower[i] == -INF)]]
        lines = [
            ([Fraction(way * (k == i)) for k, way in parts], self.upper[i] - base[i]) for i, each in parts if each > 0
        ]
        for row, low, high in zip(self.A, self.low, self.high, strict=True):
            entries, at = [way * row[i] for i, way in parts], dot(row, base)
            lines += [(entries, high + give - at), ([-a for a in entries], at - low + give)]
        lines = [line for line in lines if line[1] != INF]
        if any(limit < 0 and not any(row) for row, limit in lines):
            return math.inf
        best = (
            maximum(*([line[k] for line in lines] for k in (0, 1)), [-way * self.cost[i] for i, way in parts])
            if parts
            else 0
        )
        return -best if isinstance(best, float) else self.offset + dot(self.cost, base) - best

    def false_claim(self, result):
        integer = np.zeros(len(self.cost), bool) if result._integer is None else result._integer
        if result.status == "infeasible":
            return "it is feasible" if self.optimum(integer) < math.inf else None
        if result.status == "unbounded":
            return (
                "it is bounded" if self.optimum(integer, DATA * (SLACK + Fraction(result._eps))) > -math.inf else None
            )
        x, (objective, bound) = exact(result.x), exact([self.goal * result.objective, self.goal * result.bound])
        value, optimum, size = self.offset + dot(self.cost, x), self.optimum(integer), abs(result.x)
        size = np.minimum(size, DATA * max(1, float(abs(optimum)) if abs(optimum) < INF else 1))
        rows = map(exact, self.model.A.toarray())
        for row, low, high in zip(rows, exact(self.model.low), exact(self.model.high), strict=True):
            at, terms = dot(row, x), 1 + dot(map(abs, row), exact(size))
            for excess, side in ((at - high, high), (low - at, low)):
                if excess > (Fraction(result.violation) + SLACK / 100) * (abs(side) + terms) and result.violation < 1:
                    return "the violation is understated"
        is_solved, floor = result.status == "solved", SLACK * (1 + abs(value))
        for wrong, claim in (
            (
                not ((self.model.lower - 1e-9 <= result.x) & (result.x <= self.model.upper + 1e-9)).all(),
                "x is out of bounds",
            ),
            (not result.violation and (result.x[integer] % 1).any(), "x is not whole"),
            (objective < value - floor, "the objective is overstated"),
            (
                optimum < math.inf and bound > optimum + SLACK * (1 + abs(bound if optimum == -INF else optimum)),
                "the bound passes the optimum",
            ),
            (integer.any() and not result.violation and bound > objective + floor, "a point is better than its bound"),
            (is_solved and result.violation > result._eps * (not integer.any()), "solved with too large a violation"),
            (
                is_solved and objective - bound > result._eps * (min(abs(objective), abs(bound)) + 1) + floor,
                "solved with too large a gap",
            ),
            (result.exact and optimum < math.inf and value > optimum + floor, "not exact"),
        ):
            if wrong:
                return claim
        return None


def forged_tree(rng, certificate, level):
    """One that claims this level: with a branch dropped, a cut made deeper, or a record changed or gone."""
    kinds, numbers, start, index, value = (each.copy() for each in certificate[1:])
    k, how, lengths = rng.integers(len(kinds)), rng.integers(6), np.diff(start)
    kept = np.ones(len(kinds), bool)
    if how == 0 and (kinds == Kind.SPLIT).any():  # the split and one part go, so the other stands for both
        k = end = rng.choice(np.flatnonzero(kinds == Kind.SPLIT))
        while np.count_nonzero(kinds[k : end + 1] == Kind.LEAF) < np.count_nonzero(kinds[k : end + 1] == Kind.SPLIT):
            end += 1
        kept[k : end + 1] = False
    elif how == 1:
        numbers += np.isin(kinds, rng.choice([Kind.CUT, Kind.SPLIT, Kind.FORM, Kind.SIDE])) * rng.choice(
            [1, -1, 0.5, 1e3]
        )
    elif how == 2:
        value[start[k] : start[k + 1]] *= rng.choice([-1, 0.5, 1e15, 0])
    elif how == 3:
        kinds[k] = rng.integers(7)
    elif how == 4:
        kept[k] = False
    entries = np.repeat(kept, lengths)
    return type(certificate)(
        level, kinds[kept], numbers[kept], np.append(0, lengths[kept].cumsum()), index[entries], value[entries]
    )


def forged(rng, model, result):
    """A result that claims more, with figures that agree among themselves."""
    how, goal, step = rng.integers(7), model.goal, 10 ** rng.uniform(-5, 1)
    x, dual, bound, tree = result.x, result.dual, result.bound, result._certificate
    huge = 10 ** rng.uniform(3, 18)
    if how == 0:
        dual = rng.choice([dual, dual + huge * rng.choice([0, 1], len(dual)), rng.choice([-huge, 0, huge], len(dual))])
        return replace(result, status=Status.infeasible, dual=dual, _certificate=tree and forged_tree(rng, tree, INF))
    if how == 1:
        ray = rng.choice([-1, 0, 1, huge, -huge], len(x)) * np.isinf(model.upper - model.lower)
        return replace(result, status=Status.unbounded, x=ray, _point=x if result._point is None else result._point)
    if how in (2, 3):
        x = x + (
            rng.choice([-huge, 0, huge], len(x))
            if how == 2
            else -goal * np.sign(model.cost) * np.where(model.marked, 1, step)
        )
        x = np.clip(x, model.lower, model.upper)
    objective = float(model.cost @ x + model.offset)
    if how >= 4:
        bound = objective if rng.random() < 0.5 or np.isinf(bound) else bound + goal * step
        dual = dual + (how == 5) * huge * rng.choice([0, 1], len(dual))
        tree = tree and forged_tree(rng, tree, goal * (bound - model.offset) - rng.choice([0, 0.5]))
    gap = relative_gap(goal * bound, goal * objective)
    figures = {
        "objective": objective,
        "bound": bound,
        "gap": gap,
        "violation": 0.0,
        "_eps": min(max(gap * 1.1, 1e-8), 1),
    }
    exactness = result._integer is None and rng.random() < 0.3
    return replace(result, status=Status.solved, x=x, dual=dual, exact=exactness, _certificate=tree, **figures)


def solved(problem, **options):
    try:
        return poslp.solve(problem, threads=1, **options)
    except poslp.Interrupted as interruption:
        return interruption.result


def draw_options(rng):
    return {"eps": rng.choice([1e-2, 1e-4, 1e-7]), "max_passes": 1e7} | (
        STOPS[rng.integers(5)] if rng.random() < 0.15 else {}
    )


def try_model(rng, with_integers):
    model, options = draw_model(rng, with_integers), draw_options(rng)
    truth, exactness = ModelTruth(model), not with_integers and bool(rng.integers(2))
    result = solved(model, integer=model.integer, exact=exactness, **options)
    assert (lie := truth.false_claim(result)) is None, lie
    poslp.verify(model, result)
    for _ in range(2):
        with np.errstate(all="ignore"):
            forgery = forged(rng, model, result)
        with contextlib.suppress(poslp.VerificationError):
            poslp.verify(model, forgery)
            assert (lie := truth.false_claim(forgery)) is None, ("verify accepts", lie)
    return result


def try_columns(rng, problem, written_out, **options):
    """For a problem whose columns come on demand, and the same with all of them."""
    result = solved(problem, **draw_options(rng) | {"eps": rng.choice([1e-2, 1e-3]), "max_passes": 1e5} | options)
    truth = Truth(written_out, np.ones(written_out.shape[1], int))
    optimum, way = truth.optimum(), truth.way

    def is_true(claim):
        if claim.status in ("infeasible", "unbounded"):
            return optimum == (INF if claim.status == "infeasible" else -INF)
        passes = way * claim.bound > optimum + 1e-9 * abs(optimum)
        return not passes and (
            claim.violation > 0 or way * claim.objective >= optimum - 1e-9 * abs(optimum) or optimum == INF
        )

    assert is_true(result)
    poslp.verify(problem, result, **options)
    moved = [1 + way * 10 ** rng.uniform(-6, 0), 1][:: rng.choice([-1, 1])]
    figures = {"bound": result.bound * moved[0], "objective": result.objective / moved[1]}
    gap, status = relative_gap(way * figures["bound"], way * figures["objective"]), rng.choice(3)
    for forgery in (
        replace(result, gap=gap, x=result.x / moved[1], **figures),
        replace(
            result,
            status=[Status.infeasible, Status.unbounded, Status.solved][status],
            dual=result.dual * rng.integers(2, size=len(result.dual)),
        ),
    ):
        with contextlib.suppress(poslp.VerificationError):
            poslp.verify(problem, forgery, **options)
            assert is_true(forgery), "verify accepts"
    return result


def try_oracle(rng):
    m, n, build = rng.integers(1, 4), rng.integers(2, 8), rng.choice([poslp.packing, poslp.covering])
    A, b, c = rng.integers(0, 12, (m, n)) / 10, rng.integers(1, 30, m) / 10, rng.integers(1, 30, n) / 10
    A[rng.integers(m, size=n), np.arange(n)] += 0.1

    def oracle(dual):
        best = np.argmin((1 if build is poslp.packing else -1) * (dual @ A) / c)
        return A[:, [best]], c[best]

    return try_columns(rng, build(A[:, :1], b, c[:1]), build(A, b, c), oracle=oracle)


def try_flow(rng):
    n = rng.integers(3, 6)
    capacity = rng.integers(1, 30, (n, n)) / 10 * (rng.random((n, n)) < 0.55) * (1 - np.eye(n))
    capacity[0, 1] += 0.1
    arcs = list(zip(*np.nonzero(capacity), strict=True))
    demands = {tuple(rng.choice(n, 2, replace=False).tolist()): rng.integers(1, 30) / 10 for _ in range(2)}
    columns = [np.zeros(len(arcs) + len(demands))]
    for k, (source, target) in enumerate(demands):
        others = sorted(set(range(n)) - {source, target})
        for between in itertools.chain(*(itertools.permutations(others, r) for r in range(n - 1))):
            if (steps := set(itertools.pairwise([source, *between, target]))) <= set(arcs):
                columns.append(np.append([arc in steps for arc in arcs], np.arange(len(demands)) == k))
    A, room, amounts = np.array(columns, float).T, capacity[capacity > 0], list(demands.values())
    if rng.integers(2):
        return try_columns(
            rng,
            poslp.flows.min_congestion(sparse.csr_array(capacity), demands),
            poslp.mixed(A[: len(arcs)], room, A[len(arcs) :], amounts),
        )
    return try_columns(
        rng,
        poslp.flows.max_throughput(sparse.csr_array(capacity), demands),
        poslp.packing(A, [*room, *amounts], 1.0 * A.any(axis=0)),
    )


TRIALS = {
    "signed": lambda rng: try_model(rng, False),
    "integer": lambda rng: try_model(rng, True),
    "oracle": try_oracle,
    "flow": try_flow,
}
TURNS = ["signed", "integer"] * 4 + ["oracle", "flow"]


def trial(seed):
    """The kind of this seed's problem, and what came of it. A false claim raises an AssertionError."""
    kind = TURNS[seed % len(TURNS)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        status = TRIALS[kind](np.random.default_rng(seed)).status
    return kind, "stopped as asked" if status in ("time_limit", "pass_limit", "stopped") else str(status)


if __name__ == "__main__":
    count, first, *_ = *map(int, sys.argv[1:]), 0
    outcomes = Counter()
    for seed in range(first, first + count):
        try:
            outcomes[trial(seed)] += 1
        except Exception as error:
            outcomes["any", "FAULT"] += 1
            print(seed, repr(error), flush=True)
    for (kind, outcome), times in sorted(outcomes.items()):
        print(f"{kind:8} {outcome:17} {times:,}")
    sys.exit(outcomes["any", "FAULT"] > 0)
