"""What the loop of column generation asks of a master: the LP over the columns found so far."""

import abc
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.problem import Problem
from poslp.proof.best import Answer
from poslp.proof.judge import Bound, Figures, Judge, Point
from poslp.result import Result, Status


class Terms(NamedTuple):
    """What a master gets from the solve."""

    eps: float
    seed: int
    start: Result | None
    work: Work
    pause: Callable[[], None]  # to be called between pieces of work. It raises `CutShort` if a limit is reached


class CutShort(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Master(abc.ABC):
    """It keeps the best point and bound that a judge has passed. Ctrl-C may land anywhere, and those stay true."""

    patience = 0  # further rounds that may pass without progress

    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.problem, self.terms, self.work = problem, terms, terms.work
        self.judge = Judge(problem, problem.P.charged_to(terms.work), problem.C.charged_to(terms.work))
        self.best: tuple[Problem, Point] | None = None  # the point, with the columns that it is over
        self.bound = Bound(np.zeros(problem.shape[0]), math.inf if problem.sense == "max" else self.judge.base)
        self.no_optimum: tuple[Status, Problem, Answer] | None = None

    @abc.abstractmethod
    def open(self) -> None:
        """Find a first point, or prove that there is none. No limit cuts this short."""

    @abc.abstractmethod
    def improve(self, tolerance: float) -> None:
        """Solve on from where the last round ended, to about this gap over the columns at hand."""

    @abc.abstractmethod
    def extend(self, prices: Vector, least_gain: float) -> bool:
        """Get a bound and the best columns at these prices, and drop idle columns. Returns whether any is new.

        Columns that could together gain no more than this part of the objective may be left out.
        """

    @property
    @abc.abstractmethod
    def nnz(self) -> int:
        """Of the columns at hand."""

    @abc.abstractmethod
    def latest_prices(self) -> Vector:
        """The multipliers of the last round. For a flow these are just the arcs'."""

    @abc.abstractmethod
    def even_prices(self) -> Vector:
        """Prices on the same scale that leave nothing free. A trace of them breaks ties."""

    def offer_point(self, kept: Problem, point: Point | None) -> None:
        way = self.judge.way
        if point is not None and (self.best is None or way * point.value < way * self.best[1].value):
            self.best = kept, point

    def offer_bound(self, bound: Bound | None) -> None:
        if bound is not None and self.judge.way * bound.value > self.judge.way * self.bound.value:
            self.bound = bound

    def status(self) -> Status | None:
        """What has been proved, if anything has."""
        if self.no_optimum is not None:
            return self.no_optimum[0]
        return self.judge.status(self.best and self.best[1], self.bound, None, self.terms.eps)

    def figures(self) -> Figures:
        return self.answer()[1].figures

    def answer(self) -> tuple[Problem, Answer]:
        if self.no_optimum is not None:
            return self.no_optimum[1:]
        assert self.best is not None
        kept, point = self.best
        return kept, Answer(point.x, self.bound.dual, self.judge.figures(point, self.bound))
