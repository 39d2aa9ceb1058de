"""What column generation asks of a restricted master: the LP over the columns found so far."""

import abc
from collections.abc import Callable
from typing import NamedTuple

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.proof.judge import Judge
from poslp.proof.ledger import Ledger
from poslp.result import Result


class Terms(NamedTuple):
    """What a master gets from the solve."""

    eps: float
    seed: int
    start: Result | None
    work: Work
    pause: Callable[[], None]  # to be called between pieces of work. It raises if a limit is reached


class Master(abc.ABC):
    patience = 0  # further rounds that may pass without progress

    def __init__(self, judge: Judge, terms: Terms) -> None:
        self.terms, self.work, self.ledger = terms, terms.work, Ledger(judge, terms.eps)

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
