import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Vector

_Int32 = NDArray[np.int32]
_Int64 = NDArray[np.int64]

class Balancer:
    def __init__(
        self,
        first: _Int64,
        start: _Int64,
        arcs: _Int32,
        x: Vector,
        unrouted: Vector | None,
        order: _Int32,
        rows: int,
        seed: int,
    ) -> None: ...
    def sweep(self, state: Vector) -> float: ...

def settle(
    state: Vector, y: Vector, prices: Vector, capacity: Vector, factor: float, in_full: bool, dual_step: float
) -> tuple[float, float, float, float, float]: ...
def fit(
    demand: _Int32, start: _Int64, arcs: _Int32, x: Vector, load: Vector, capacity: Vector, amount: Vector
) -> None: ...
