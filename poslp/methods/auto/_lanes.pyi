import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Indices

DISTINCT_ROWS: int
MOST_LANES: int

def weave(matrix: Columns, chosen: Indices, lanes: int, width: int, shards: int) -> NDArray[np.int64]: ...
