"""The master for a caller's oracle: an ordinary packing or covering problem, which any method solves."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from poslp._core import inner
from poslp.arrays import Indices, Vector
from poslp.columns.master import Master, Terms
from poslp.matrix import Matrix
from poslp.matrix.answers import ask
from poslp.problem import Problem
from poslp.proof.all_columns import ColumnJudge, Offer
from poslp.result import Result, Status

_IDLE_ROUNDS = 10  # after which an unused column may go; sooner, and many have to be found again
_SPARE = 2  # generated columns for each row that are kept however idle, as they cost little
_PATIENCE = 5  # rounds for each row, since an oracle may bring one column at a time and a basis needs one a row
_LOOSEST = 0.1  # of a round's gap: beyond this the multipliers say too little about the columns that are missing

Solver = Callable[[Problem, float, Result | None], Result]  # of a problem, a gap and a start


class OracleMaster(Master):
    """`kept` has the caller's columns, which all stay, and then the oracle's."""

    def __init__(self, problem: Problem, terms: Terms, oracle: Callable[[Vector], Any], solver: Solver) -> None:
        self.judge = ColumnJudge(problem, terms.work)
        super().__init__(self.judge, terms)
        self.problem, self.oracle, self.solver = problem, oracle, solver
        self.packs, self.first = problem.kind == "packing", problem.shape[1]
        self.limit = problem.p if self.packs else problem.q
        self.kept, self.last = problem, _starting_point(problem, terms.start)
        self.idle = np.zeros(0, np.intp)  # for each generated column, the rounds since it was last used
        self.prices = np.zeros(problem.shape[0])
        self.patience = _PATIENCE * len(self.limit)
        earlier = terms.start and terms.start.problem
        if earlier and earlier.begins_with(problem, with_costs=False):
            generated = np.arange(self.first, earlier.shape[1])
            self._append(self._matrix(earlier).take(None, generated), earlier.c[generated])
        if self.last is not None:
            self.last = dataclasses.replace(self.last, x=self.last.x[: self.kept.shape[1]])

    @property
    def nnz(self) -> int:
        return self.kept.nnz

    def _matrix(self, problem: Problem) -> Matrix:
        return (problem.P if self.packs else problem.C).charged_to(self.work)

    def open(self) -> None:
        """While the columns cover too little, the oracle is asked for those that meet the rows in want."""
        while self.ledger.point is None and self.ledger.farkas is None:
            bare = self._matrix(self.kept).global_empty_rows() & (self.limit > 0) & (not self.packs)
            if bare.any() and self._append(*self._ask(bare.astype(float)), wanted=bare):
                continue
            found = self._solve(_LOOSEST)
            if found.status is Status.infeasible:
                self._answer_farkas(found)

    def _answer_farkas(self, found: Result) -> None:
        """The oracle may have columns for the rows that a cover lacks."""
        reply = None if self.packs else self._ask(found.dual)
        if reply is not None and self._append(*reply, wanted=found.dual > 0):
            return
        if not self.ledger.offer_farkas(Offer(found.dual, self.kept, reply)):
            raise ValueError("the oracle's columns are beyond the range of float64: scale them nearer to 1")

    def improve(self, tolerance: float) -> None:
        self._solve(min(tolerance, _LOOSEST))

    def _solve(self, tolerance: float) -> Result:
        kept = self.kept
        found = self.solver(kept, tolerance, self.last)
        if found.status is Status.unbounded:
            self.ledger.offer_point(Offer(kept.lower, kept))
            self.ledger.offer_ray(Offer(found.x, kept))
        elif found.status is not Status.infeasible:
            self.ledger.offer_point(Offer(found.x, kept))
            self.last, self.prices = found, found.dual
            self.idle = np.where(found.x[self.first :] > 0, 0, self.idle + 1)
        return found

    def latest_prices(self) -> Vector:
        return self.prices

    def even_prices(self) -> Vector:
        """Only a packing needs them: there a column in free rows alone would leave no bound at all."""
        if not self.packs:
            return np.zeros(len(self.limit))
        worth = inner(np.where(self.prices > 0, self.limit, 0), self.prices) or 1.0
        least = self.limit.min(where=self.limit > 0, initial=np.inf)
        return worth / len(self.limit) / np.maximum(self.limit, least if least < np.inf else 1)

    def _ask(self, prices: Vector) -> tuple[Matrix, Vector]:
        columns, costs = ask(self.oracle, prices, len(self.limit))
        self.work.count(columns.nnz + len(prices))
        return columns.charged_to(self.work), costs

    def extend(self, prices: Vector, least_gain: float) -> bool:
        columns, costs = self._ask(prices)
        self._mend_bound(columns, costs)
        self.ledger.offer_bound(Offer(prices, self.kept, (columns, costs)))
        if self.ledger.status():
            return False
        self._drop_idle()
        return self._append(columns, costs)

    def _mend_bound(self, columns: Matrix, costs: Vector) -> None:
        """An oracle with a tolerance may now show a column that it passed over. The bound then gives way."""
        bound = self.ledger.bound
        if np.isfinite(bound.value) and not self.judge.holds_for(bound, columns, costs):
            self.ledger.retract_bound()
            self.ledger.offer_bound(Offer(bound.dual, self.kept, (columns, costs)))

    def _drop_idle(self) -> None:
        """The best point keeps its own copy of the columns, so this cannot harm it."""
        spare = len(self.idle) - _SPARE * len(self.limit)
        gone = np.argsort(-self.idle, kind="stable")[: max(0, min(spare, np.count_nonzero(self.idle > _IDLE_ROUNDS)))]
        if len(gone) and self.last is not None:
            stay: Indices = np.delete(np.arange(self.kept.shape[1]), self.first + gone)
            self.kept = self._posed(self._matrix(self.kept).take(None, stay), self.kept.c[stay])
            self.last = dataclasses.replace(self.last, x=self.last.x[stay[stay < len(self.last.x)]])
            self.idle = np.delete(self.idle, gone)

    def _append(self, columns: Matrix, costs: Vector, wanted: np.ndarray | None = None) -> bool:
        """Those that are new, and that meet one of the `wanted` rows if any are named. Returns whether there is one."""
        old = self._matrix(self.kept)
        both = sparse.hstack([sparse.csc_array(each.to_scipy()) for each in (old, columns)], format="csc")
        both = Matrix.from_scipy(sparse.csc_array(both).sorted_indices(), self.work)
        cost, count = np.append(self.kept.c, costs), old.shape[1]
        # Equal columns have equal sums under any weights, and others all but never under random ones.
        marks = both.T.times(np.random.default_rng(0).uniform(1, 2, len(self.limit))) + 1j * cost
        marks[:count][np.isfinite(self.kept.upper)] = -1  # a column with a bound does not stand in for one without
        fresh = np.sort(np.unique(marks, return_index=True)[1])
        fresh = fresh[fresh >= count]
        if wanted is not None:
            fresh = fresh[columns.meets(wanted)[fresh - count]]
        if len(fresh):
            stay = np.append(np.arange(count), fresh)
            self.kept = self._posed(both.take(None, stay), cost[stay])
            self.idle = np.append(self.idle, np.zeros(len(fresh), np.intp))
        return len(fresh) > 0

    def _posed(self, matrix: Matrix, costs: Vector) -> Problem:
        problem, more = self.problem, len(costs) - self.first
        matrix, none = Matrix(matrix.columns), Matrix.empty(0, len(costs))
        names = problem.column_names and [*problem.column_names, *(f"generated {i + 1}" for i in range(more))]
        return dataclasses.replace(
            problem,
            P=matrix if self.packs else none,
            C=none if self.packs else matrix,
            c=costs,
            lower=np.append(problem.lower, np.zeros(more)),
            upper=np.append(problem.upper, np.full(more, np.inf)),
            column_names=names or None,
        )


def _starting_point(problem: Problem, start: Result | None) -> Result | None:
    """Of a start whose columns began with others, only the multipliers are any use."""
    if start is None or start.problem is None or start.problem.begins_with(problem, with_costs=False):
        return start
    fits = problem.begins_with(start.problem, with_costs=False)
    return start if fits else dataclasses.replace(start, x=np.zeros(0))
