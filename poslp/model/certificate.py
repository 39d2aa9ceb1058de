"""What proves a bound on an integer model: a tree of splits, with multipliers at its nodes. Pickles name this module.

It is for the minimum of the widened model, without its constant. docs/certificates.md has the rules.
"""

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Vector
from poslp.model import Model
from poslp.model.give import objective_step, widened
from poslp.model.scales import sizes_where_far

_FAR = 2e3  # times a variable's size: a bound beyond this is no better than none


class Kind(enum.IntEnum):
    """Of a record, which has a number and a sparse vector. The kernels repeat these codes."""

    REFUTE = 0  # multipliers, which leave the costs out
    BOUND = 1  # multipliers
    SPLIT = 2  # on the variable in the vector: first the part where it is at most the number, and then the rest
    LEAF = 3  # ends a part, which must be closed by now
    CUT = 4  # one more row: the vector · x is at least the number. The next three records derive it
    FORM = 5  # a whole vector, whose product with x is at most the number or at least one more
    SIDE = 6  # multipliers for the rows, with the number as that for one side of the form


class Certificate(NamedTuple):
    """Every integer point has a cost of at least `level`. If that is infinite, there is no such point."""

    level: float
    kinds: NDArray[np.uint8]  # of the records, which walk the tree depth first
    numbers: Vector
    start: NDArray[np.int64]  # record k has the entries from start[k] to start[k + 1]
    places: NDArray[np.int32]
    values: Vector

    @property
    def leaves(self) -> int:
        return int(np.count_nonzero(self.kinds == Kind.LEAF))


class Waiver(NamedTuple):
    """The terms on which a reduced cost that is rounding may be left out. The judge and the verifier must have the
    same: what is waived has to be negligible, so a verifier that waived more would refuse more.
    """

    size: Vector  # of each variable whose bound is far or missing, and else 0
    objective_size: float
    charge: float  # a bound falls by this many times what is waived, where a hair too much would gain it a whole step

    @staticmethod
    def of(model: Model) -> "Waiver":
        size, objective = sizes_where_far(model, widened(model), _FAR)
        return Waiver(size, objective, _FAR if size.any() and objective_step(model) else 0.0)
