import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Indices, Vector

_Int32 = NDArray[np.int32]
_Int64 = NDArray[np.int64]

def trees(
    first: _Int64,
    arc: _Int32,
    head: _Int32,
    price: Vector,
    sources: _Int32,
    group: _Int64,
    targets: _Int32,
    shards: int,
) -> tuple[Vector, _Int32, int]: ...
def trace(
    tree: _Int32, across: _Int32, sources: _Int32, owner: Indices, targets: _Int32, shards: int
) -> tuple[_Int64, _Int32]: ...
def first_broken(ends: Indices, directed: bool, pairs: Indices, demand: _Int32, start: _Int64, arcs: _Int32) -> int: ...
