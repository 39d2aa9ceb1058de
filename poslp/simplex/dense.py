"""Gaussian elimination on a dense matrix, which passes over the columns that depend on earlier ones.

LAPACK's would not pass over them, and could not be stopped on the way. The time goes to NumPy's matrix products.
"""

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.simplex._eliminate import Meter

_PANEL = 64  # columns that are updated by one product
_PRODUCT_SPEED = 16  # multiplications that a matrix product makes in the time of one entry read
_COLUMN_WORK = 20_000  # the calls into NumPy for one column, in entries read


def eliminate(M: Vector, negligible: Vector, meter: Meter) -> tuple[Indices, Indices]:
    """Returns the pivots' rows and columns. If that is all of both, M[rows] = L U, and M now holds L and U."""
    height, order = len(M), np.arange(len(M))
    chosen: list[int] = []
    panels: list[tuple[int, int, Vector]] = []  # each one's pivots, and the inverse of its square part of L
    for first in range(0, M.shape[1], _PANEL):
        if len(chosen) == height:
            break
        panel = np.asfortranarray(M[:, first : first + _PANEL][order])
        for a, b, inverse in panels:
            panel[a:b] = inverse @ panel[a:b]
            panel[b:] -= M[b:, a:b] @ panel[a:b]
            meter.spend((height - a) * (b - a) * _PANEL // _PRODUCT_SPEED)
        a, inverse = len(chosen), np.eye(_PANEL)
        for column, v in enumerate(panel.T, first):
            if (k := len(chosen)) == height:
                break
            done = inverse[: k - a, : k - a]
            v[a:k] = done @ v[a:k]
            v[k:] -= M[k:, a:k] @ v[a:k]
            row = k + int(np.abs(v[k:]).argmax())
            if abs(v[row]) > negligible[column]:
                for swapped in (panel, M[:, :k]):
                    swapped[k], swapped[row] = swapped[row], swapped[k].copy()
                order[k], order[row] = order[row], order[k]
                v[k + 1 :] /= v[k]
                M[:, k], inverse[k - a, : k - a] = v, -M[k, a:k] @ done
                chosen.append(column)
        panels.append((a, len(chosen), inverse[: len(chosen) - a, : len(chosen) - a]))
        meter.overhead(panel.shape[1] * _COLUMN_WORK)
        meter.spend(panel.size * _PANEL // 4)
    return order[: len(chosen)], np.array(chosen, np.intp)
