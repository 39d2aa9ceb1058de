import numpy as np
from numpy.typing import NDArray

from poslp._core import Columns
from poslp.arrays import Mask

def augment(
    by_edges: Columns, by_nodes: Columns, is_left: NDArray[np.uint8], matched: NDArray[np.int32]
) -> tuple[int, Mask]: ...
