import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Indices, Vector

def copy_indices(
    start: NDArray[np.int64], index: NDArray[np.signedinteger], rows: int, shards: int
) -> tuple[NDArray[np.int32], bool, bool]: ...
def all_ones(value: Vector, shards: int) -> bool: ...
def copy_values(value: Vector, shards: int) -> tuple[Vector, bool]: ...
def has_duplicates(matrix: Columns) -> bool: ...
def transpose(matrix: Columns, shards: int) -> Columns: ...
def take(
    matrix: Columns,
    chosen: Indices,
    new_row: NDArray[np.int32] | None,
    rows: int,
    shards: int,
    below: Columns | None = None,
    last: Columns | None = None,
) -> Columns: ...
