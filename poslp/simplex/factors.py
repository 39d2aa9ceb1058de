"""Picks a basis from given columns, and factors it."""

from typing import NamedTuple

import numpy as np

from poslp._core import Columns
from poslp.arrays import Indices, Vector
from poslp.matrix import _layout
from poslp.simplex import dense
from poslp.simplex._eliminate import Elimination, Meter

_SINGULAR = 1e-11  # a pivot this small beside its column is rounding
_ASSEMBLY_WORK, _CALL_WORK = 12, 100_000  # for an entry of the factors, and for the calls into NumPy, in entries read


class Factors(NamedTuple):
    """A[rows][:, basis] = L U. The first pivots are the slacks', and the last are those of a dense block."""

    rows: Indices
    basis: Indices
    # Three triangles, each without its diagonal and the block: L; U in the rows that are not the slacks'; U in those.
    by_columns: tuple[Columns, Columns, Columns]
    by_rows: tuple[Columns, Columns, Columns]
    diagonal: Vector  # of U, and 1 in the block
    block: Vector  # the block's own L and U, in one square by columns


def factor(A: Columns, wanted: Indices, meter: Meter, tolerance: float = _SINGULAR) -> Factors:
    """A basis of as many of the `wanted` columns as are independent, filled up with slacks.

    A's last columns are the slacks, I. Among the others, earlier ones are preferred.
    """
    height, width = A.shape[0], A.shape[1] - A.shape[0]
    while True:
        taken, chosen = np.zeros(height, np.uint8), wanted[wanted < width]
        taken[wanted[wanted >= width] - width] = 1
        elimination = Elimination(A, chosen, taken, tolerance, meter)
        rows, columns, diagonal, lower, upper = elimination.pivots_made()
        rows_left, columns_left, block, negligible = elimination.remainder()
        del elimination
        block_rows, block_columns = dense.eliminate(block, negligible, meter)
        rows, columns = np.append(rows, rows_left[block_rows]), np.append(columns, columns_left[block_columns])
        if len(rows) == len(chosen) == height - np.count_nonzero(taken):
            break
        taken[:] = 1
        taken[rows] = 0
        wanted, tolerance = np.append(chosen[columns], width + np.flatnonzero(taken)), _SINGULAR

    slack_rows = np.flatnonzero(taken)
    slacks, rows, basis = len(slack_rows), np.append(slack_rows, rows), np.append(width + slack_rows, chosen[columns])
    of_row, of_column = np.empty(height, np.int32), np.empty(len(chosen), np.int32)  # their places among the pivots
    of_row[rows], of_column[columns] = np.arange(height), np.arange(slacks, height)

    def padded(start: Indices) -> Indices:
        return np.concatenate([np.zeros(slacks, np.int64), start, np.full(len(block), start[-1])])

    L = Columns(height, padded(lower[0]), of_row[lower[1]], lower[2])
    U_rows = Columns(height, padded(upper[0]), of_column[upper[1]], upper[2])
    # No elimination has touched the slacks' rows, so a 0/1 matrix still needs no values there.
    top = _layout.take(A, basis[slacks:], np.where(taken, of_row, -1), height, 1)
    top = Columns(height, np.append(np.zeros(slacks, np.int64), top.start), top.index, top.value)
    diagonal = np.concatenate([np.ones(slacks), diagonal, np.ones(len(block))])
    meter.spend(_ASSEMBLY_WORK * (L.nnz + U_rows.nnz + top.nnz + 4 * height))
    meter.overhead(_CALL_WORK)
    by_columns, by_rows = (L, _transposed(U_rows), top), (_transposed(L), U_rows, _transposed(top))
    return Factors(rows, basis, by_columns, by_rows, diagonal, block)


def _transposed(A: Columns) -> Columns:
    return _layout.transpose(A, 1)
