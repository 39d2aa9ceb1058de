"""What a step of presolve is."""

import abc

from poslp.arrays import Vector
from poslp.presolve.lp import LP


class Step(abc.ABC):
    """Turns an LP into `lp`, whose optimum times `unit` plus `constant` is the first one's.

    `undo` takes a vector of `lp` back, and `redo` brings one in. Neither need be exact, since whatever comes back
    is repaired and then judged on the caller's data.
    """

    lp: LP
    constant = 0.0
    unit = 1.0

    @abc.abstractmethod
    def __init__(self, lp: LP) -> None:
        """If there is nothing to do, `self.lp` is `lp` itself, and the step is left out."""

    @abc.abstractmethod
    def undo_point(self, x: Vector) -> Vector: ...

    @abc.abstractmethod
    def undo_dual(self, dual: Vector) -> Vector: ...

    @abc.abstractmethod
    def redo_point(self, x: Vector) -> Vector: ...

    @abc.abstractmethod
    def redo_dual(self, dual: Vector) -> Vector: ...
