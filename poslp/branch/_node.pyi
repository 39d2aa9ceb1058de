import enum

import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Vector
from poslp.proof._tree import Tree
from poslp.simplex._simplex import Simplex

Places = NDArray[np.int32]

class Event(enum.IntEnum):
    SOLVED = 0
    CLOSED = 1
    PAUSED = 2
    LOST = 3
    ENDLESS = 4
    POINT = 5
    FULL = 6

class NodeLp:
    objective: float
    propagates: bool
    def __init__(
        self,
        tree: Tree,
        lp: Simplex,
        variables: Places,
        rows: Places,
        unit: Vector,
        cost_unit: float,
        constant: float,
        has_costs: bool,
        seed: int,
    ) -> None: ...
    def run(self, level: float, work: int) -> int: ...
    def run_exactly(self, level: float) -> int: ...
    def multipliers(self) -> tuple[Places, Vector]: ...
    def point(self) -> Vector: ...

def open_part(
    tree: Tree, low: Vector, high: Vector, is_wanted: NDArray[np.uint8]
) -> tuple[Places, Places, tuple[Vector, Places, NDArray[np.int64]], Vector, Vector]: ...
