"""Names for the array types, and for their limits."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MOST_LINES = 2**31 - 2  # rows or columns, whose numbers have 32 bits
TINY = 1e-300  # stands in for 0 in a divisor
_GOLDEN = 40_503  # of 2^16: the multiples of the golden ratio fill [0, 1) most evenly


def spread_sample(length: int, wanted: int) -> Indices:
    """About so many rising positions, one from each equal stretch. Even steps could keep time with a model's grid."""
    stride = 1 + length // wanted
    first = np.arange(0, length - stride + 1, stride)
    return first + ((np.arange(len(first)) * _GOLDEN & 0xFFFF) * stride >> 16)


def placed(values: Vector, positions: Indices, length: int) -> Vector:
    """Zeros, but for these values at these positions."""
    full = np.zeros(length)
    full[positions] = values
    return full


def count(flags: Mask) -> int:
    return int(np.count_nonzero(flags))
