import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Mask, Vector

def count_forcing(columns: Columns, rows: Columns, demand: Vector, cost: Vector, stride: int) -> int: ...
def force(
    columns: Columns, rows: Columns, demand: Vector, cost: Vector, tie: float
) -> tuple[Vector, Vector, Mask, NDArray[np.int64], int]: ...
def price_forcing(columns: Columns, rows: Columns, forcing: NDArray[np.int64], cost: Vector, y: Vector) -> int: ...
