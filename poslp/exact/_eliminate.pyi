from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Indices, Vector

Triangle = tuple[NDArray[np.int64], NDArray[np.int32], Vector]

class Meter:
    total: int
    def __init__(self, report: Callable[[int], None]) -> None: ...
    def spend(self, work: int) -> None: ...
    def take(self) -> int: ...

class Elimination:
    def __init__(
        self, A: Columns, chosen: Indices, taken: NDArray[np.uint8], tolerance: float, meter: Meter
    ) -> None: ...
    def pivots_made(self) -> tuple[Indices, Indices, Vector, Triangle, Triangle]: ...
    def remainder(self) -> tuple[Indices, Indices, Vector, Vector]: ...
