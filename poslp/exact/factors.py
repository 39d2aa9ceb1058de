"""Picks a basis from given columns, and factors it."""

from typing import NamedTuple

import numpy as np

from poslp._core import Columns
from poslp.arrays import Indices, Vector
from poslp.exact import dense
from poslp.exact._eliminate import Elimination, Meter
from poslp.matrix import _layout

_SINGULAR = 1e-11  # a pivot this small beside its column is rounding
_ASSEMBLY_WORK, _CALL_WORK = 12, 100_000  # for an entry of the factors, and for the calls into NumPy, in entries read


class Factors(NamedTuple):
    """A[rows][:, basis] = L U. The first pivots are the slacks', and the last are those of a dense block."""

    rows: Indices
    basis: Indices
    lower: Columns  # L, without its diagonal of ones and the block
    upper: Columns  # U, without its diagonal and the block
    lower_rows: Columns  # their transposes
    upper_rows: Columns
    diagonal: Vector  # of U, and 1 in the block
    block: Vector  # the block's own L and U, in one square by columns


def factor(A: Columns, wanted: Indices, meter: Meter, tolerance: float = _SINGULAR) -> Factors:
    """A basis of as many of the `wanted` columns as are independent, filled up with slacks.

    A's last columns are the slacks, −I. Among the others, earlier ones are preferred.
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
    # A slack's row of U is its row of A, which no elimination has touched.
    top = _layout.transpose(_layout.take(A, basis[slacks:], np.where(taken, of_row, -1), slacks, 1), 1)
    start = np.append(top.start[:-1], top.nnz + padded(upper[0])[slacks:])
    index, value = np.append(top.index + slacks, of_column[upper[1]]), np.append(_values(top), upper[2])
    U_rows = Columns(height, start, index, value)
    diagonal = np.concatenate([np.full(slacks, -1.0), diagonal, np.ones(len(block))])
    meter.spend(_ASSEMBLY_WORK * (L.nnz + U_rows.nnz + 4 * height) + _CALL_WORK)
    return Factors(rows, basis, L, _layout.transpose(U_rows, 1), _layout.transpose(L, 1), U_rows, diagonal, block)


def _values(A: Columns) -> Vector:
    return np.zeros(0) if A.value is None else A.value
