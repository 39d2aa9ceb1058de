import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Vector

_Int32 = NDArray[np.int32]
_Int64 = NDArray[np.int64]
_Lists = tuple[_Int64, _Int32, _Int32]

TOGETHER: int

def trees(
    exits: _Lists, entrances: _Lists, price: Vector, sources: _Int32, group: _Int64, targets: _Int32, shards: int
) -> tuple[Vector, _Int32, int] | None: ...
