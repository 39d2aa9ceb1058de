import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Mask, Vector

class Nodes:
    columns: int
    nodes: int
    open_count: int
    def __init__(self, n: int, lower: Vector, upper: Vector, is_integer: Mask) -> None: ...
    def level(self) -> float: ...
    def box(self) -> tuple[Vector, Vector]: ...
    def records_for(
        self, level: float
    ) -> tuple[NDArray[np.uint8], Vector, NDArray[np.int64], NDArray[np.int32], Vector]: ...
