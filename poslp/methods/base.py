"""What the driver gives a method, and what it asks of it."""

import abc
import enum
from typing import ClassVar, NamedTuple

from poslp.arrays import Vector
from poslp.presolve.lp import LP, Candidate
from poslp.problem import Problem


class Task(NamedTuple):
    lp: LP  # presolved, with at least one row and one column; lp.work has the threads and counts the reads
    eps: float
    schedule: str
    seed: int
    start: Candidate | None = None  # the caller's warm start
    rough: Vector | None = None  # a point within twice the optimum, if the method needs one
    settled: float = 0.0  # the part of the objective that presolve has taken out, which counts in the gap too


class Standing(NamedTuple):
    """What has been proved so far. Objective and bound are in the presolved LP's terms."""

    objective: float
    bound: float
    gap: float
    violation: float


class Advice(enum.Enum):
    CONTINUE = enum.auto()
    CHECK = enum.auto()  # the candidate is worth the few passes that a check costs
    READY = enum.auto()  # the same, and the check is expected to prove eps
    FINISHED = enum.auto()  # check it and end: the count is run, or nothing moves any more


class Forecast(NamedTuple):
    """A method's own guess, which costs no check."""

    distance: float  # the larger of the gap and the violation that a check would prove
    spent: float  # on iterations so far, in entries read
    left: float  # the same, until the distance is eps


class Method(abc.ABC):
    """A method only advances and offers candidates. Limits, repair and the proof belong to the driver."""

    distributed: ClassVar[bool] = False  # whether it can run under MPI
    checks_start: ClassVar[bool] = True  # whether a warm start is checked before the method begins
    wants_reductions: ClassVar[bool] = False  # the thesis's methods are shown on the whole LP

    def __init__(self, task: Task) -> None:
        self.task = task
        self.iterations = 0

    @classmethod  # noqa: B027
    def admit(cls, problem: Problem, lp: LP, eps: float, schedule: str) -> None:
        """Raise a ValueError that says what to use instead, if this method will not do. `lp` is presolved."""

    @classmethod
    def needs_rough_point(cls, task: Task) -> bool:
        return False

    @abc.abstractmethod
    def advance(self, standing: Standing | None, entries: int) -> Advice:
        """Work on, reading no more than about `entries`. `standing` is None before the first check."""

    @abc.abstractmethod
    def candidate(self) -> Candidate:
        """The best guess now. It is also asked for when a limit or Ctrl-C cuts `advance` short."""

    def sparse_candidate(self) -> Candidate:
        """A guess that shows which variables and multipliers are 0, as a mean of iterates does not."""
        return self.candidate()

    def forget_check(self) -> None:  # noqa: B027
        """The check that it has asked for will not be made."""

    def forecast(self) -> Forecast | None:
        return None
