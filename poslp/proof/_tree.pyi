import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Mask, Vector
from poslp.proof._nodes import Nodes

_Sparse = tuple[NDArray[np.int32], Vector]

class Tree(Nodes):
    rows: int
    model_rows: int
    def __init__(
        self,
        by_rows: Columns,
        low: Vector,
        high: Vector,
        cost: Vector,
        lower: Vector,
        upper: Vector,
        is_integer: Mask,
        size: Vector,
        objective_size: float,
        charge: float = 0,
    ) -> None: ...
    def offer(self, rows: NDArray[np.int32], multipliers: Vector, with_costs: bool, level: float) -> float: ...
    def offer_cut(
        self, cut: _Sparse, form: _Sparse, value: float, first: _Sparse, second: _Sparse, weights: tuple[float, float]
    ) -> bool: ...
    def split(self, variable: int, value: float) -> int: ...
    def close(self, leaf: int) -> None: ...
    def go_to(self, leaf: int) -> int: ...
    def cut_back(self) -> None: ...
