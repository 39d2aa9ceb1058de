"""Names for the array types, and for their limits."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MOST_LINES = 2**31 - 2  # rows or columns, whose numbers have 32 bits
TINY = 1e-300  # stands in for 0 in a divisor


def count(flags: Mask) -> int:
    return int(np.count_nonzero(flags))
