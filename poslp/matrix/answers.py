"""Asks an oracle for columns, and checks and copies what it returns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.matrix.inputs import as_matrix, as_vector, real_array

_COLUMNS = "the oracle's columns"


def ask(oracle: Callable[[Vector], Any], dual: Vector, rows: int) -> tuple[Matrix, Vector]:
    """The oracle gets its own copy of `dual`. A vector is one column, and a scalar is the cost of each."""
    answer = oracle(dual.copy())
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise TypeError(f"the oracle must return a pair (columns, costs), but returned {answer!r:.80}")
    given = answer[0] if sparse.issparse(answer[0]) else real_array(_COLUMNS, answer[0])
    shape = given.shape
    if shape == (rows,):
        given = given.reshape((rows, 1))
    elif len(shape) != 2 or shape[0] != rows:
        advice = ". If each row is a column, transpose it" if np.shape(given)[1:] == (rows,) else ""
        raise ValueError(f"{_COLUMNS} have shape {shape}, but must have {rows} rows, as the problem has{advice}")
    elif not shape[1]:
        raise ValueError("the oracle returned no column. It must return its best, also when that improves nothing")
    columns = as_matrix(_COLUMNS, given)
    return columns, as_vector("the oracle's costs", answer[1], columns.shape[1], "column")
