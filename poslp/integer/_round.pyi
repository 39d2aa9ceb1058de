import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Indices, Vector

def push(
    matrix: Columns, order: Indices, way: float, z: Vector, most: Vector, integer: NDArray[np.uint8], room: Vector
) -> int: ...
