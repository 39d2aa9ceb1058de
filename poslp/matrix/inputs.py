"""Checks the caller's matrices and vectors, and copies them into the forms that the kernels trust."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from poslp._core import Columns
from poslp.arrays import MOST_LINES, Vector
from poslp.errors import not_positive
from poslp.matrix import Matrix, _layout
from poslp.parallel.threads import default_threads
from poslp.parallel.work import Work

_COPY_SPEED = 4  # entries that are copied in the time that a product takes for one


def as_matrix(name: str, A: Any) -> Matrix:
    """A checked copy, with duplicates summed in float64 and stored zeros dropped. A `Matrix` is one already."""
    if isinstance(A, Matrix):
        return A
    A = _two_dimensional(name, A)
    if max(A.shape) > MOST_LINES:
        raise ValueError(f"{name} has shape {A.shape}; the most rows or columns is {MOST_LINES}")
    if not sparse.issparse(A):
        return _with_values(name, *_entries_of(A), by_rows=True, summed=True)
    if A.format not in ("csr", "csc"):
        A = _compressed(name, A)
    return _from_compressed(name, A)


def signed_matrix(name: str, A: Any) -> Any:
    """A model's matrix, dense or sparse, whose form is checked. It is not copied."""
    A = _two_dimensional(name, A)
    if getattr(A, "format", None) in ("csr", "csc"):
        lines, width = A.shape if A.format == "csr" else A.shape[::-1]
        _checked_pattern(name, A.indptr, A.indices, len(A.data), lines, width, A.format == "csr")
    elif sparse.issparse(A):
        A = _compressed(name, A)
    return A


def stacked(parts: list[Any], columns: int) -> sparse.csr_array:
    """A copy of these signed matrices, one below the other. SciPy's own way takes long beside the solve of a toy."""
    parts = [each for each in parts if each.shape[0]]
    if any(map(sparse.issparse, parts)):
        parts = [
            sparse.csr_array(each if sparse.issparse(each) else _as_float64(each), dtype=np.float64) for each in parts
        ]
        return parts[0].copy() if len(parts) == 1 else sparse.csr_array(sparse.vstack(parts, format="csr"))
    dense = np.concatenate(parts) if len(parts) > 1 else parts[0] if parts else np.zeros((0, columns))
    pattern, values = _entries_of(dense)
    start = pattern.start.astype(np.int32) if len(values) < 2**31 else pattern.start
    A = sparse.csr_array((_as_float64(values), pattern.index, start), shape=dense.shape)
    A.has_canonical_format = True
    return A


def as_vector(name: str, values: Any, length: int, each: str, *, may_be_infinite: bool = False) -> Vector:
    """A checked copy with one entry for `each` row or column. A scalar is repeated."""
    array = real_array(name, values.toarray() if sparse.issparse(values) else values)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim and array.shape != (length,):
        raise ValueError(f"{name} has shape {array.shape}, but must be a scalar or have {length} entries, one a {each}")
    array = _as_float64(array)
    array += 0.0  # turns -0.0, which would flip the sign of a quotient, into 0.0
    if array.size and not (array.min() >= 0 and (may_be_infinite or array.max() < np.inf)):
        flat = array.reshape(-1)
        at = int(np.argmin((flat >= 0) & (may_be_infinite | np.isfinite(flat))))
        raise _bad_number(f"{name}[{at}]" if array.ndim else name, flat[at])
    if array.ndim:
        return array
    return np.full(length, float(array)) if array else np.zeros(length)  # whose pages take no memory until written


def warn_if_reordered(name: str, A: Any, by_row: dict[str, Any], by_column: dict[str, Any]) -> None:
    """A vector is taken by position, which surprises if it is a Series with a DataFrame's labels in another order."""
    if not (hasattr(A, "iloc") and A.ndim == 2):
        return
    for side, labels, vectors in (("rows", A.index, by_row), ("columns", A.columns, by_column)):
        for argument, vector in vectors.items():
            if hasattr(vector, "iloc") and not vector.index.equals(labels) and set(vector.index) == set(labels):
                cause = f"{argument} is taken by position, but its labels are in another order than {name}'s {side}"
                remedy = f"{argument}.loc[{name}.{'index' if side == 'rows' else 'columns'}]"
                warnings.warn(f"{cause}. To go by the labels, pass {remedy}", stacklevel=4)


def _two_dimensional(name: str, A: Any) -> Any:
    if not sparse.issparse(A):
        A = real_array(name, A)
    _require_real(name, A.dtype)
    if len(A.shape) != 2:
        raise ValueError(f"{name} must have two dimensions, but has shape {A.shape}")
    return A


def _bad_number(place: str, value: float) -> ValueError:
    if value < 0 and np.isfinite(value):
        return not_positive(f"{place} is negative: {value}")
    if np.isnan(value):
        return ValueError(f"{place} is NaN")
    if value < 0:
        return not_positive(f"{place} is negative and infinite: {value}")
    return ValueError(f"{place} is {value}, but must be finite")


def real_array(name: str, values: Any) -> np.ndarray:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular: {error}") from None
    if array.dtype == object:
        items, array = array, np.empty(array.shape)
        for position, item in np.ndenumerate(items):
            array[position] = _real_number(name, position, item)
    _require_real(name, array.dtype)
    return array


def _real_number(name: str, position: tuple[int, ...], item: Any) -> float:
    if not isinstance(item, str | bytes | complex | np.complexfloating | np.ndarray):
        try:
            return float(item)
        except OverflowError:
            return np.inf if item > 0 else -np.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{name}{list(position) or ''} is {item!r}, but must be a real number")


def _as_float64(values: np.ndarray) -> np.ndarray:
    """A copy. A long double that is too large becomes infinite, and is reported as that."""
    if values.itemsize <= 8:
        return values.astype(np.float64)
    with np.errstate(over="ignore"):
        return values.astype(np.float64)


def _require_real(name: str, dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} has dtype {dtype}, but must hold real numbers")


def _entries_of(A: np.ndarray) -> tuple[Columns, np.ndarray]:
    """A dense matrix's pattern by rows, and its values there."""
    present = A != 0
    start = np.zeros(A.shape[0] + 1, np.int64)
    present.sum(axis=1).cumsum(out=start[1:])
    index = np.broadcast_to(np.arange(A.shape[1], dtype=np.int32), A.shape)[present]
    return Columns(A.shape[1], start, index, None), A[present]


def _compressed(name: str, A: Any) -> sparse.csr_array:
    """Any other sparse format as CSR. SciPy's conversions trust the indices, so they are checked first."""
    if A.format == "bsr":
        blocks = [size // block for size, block in zip(A.shape, A.blocksize, strict=True)]
        _checked_pattern(name, A.indptr, A.indices, len(A.data), blocks[0], blocks[1], by_rows=True)
    try:
        A = A.tocoo()
    except ValueError as error:
        raise ValueError(f"{name} is a corrupt sparse matrix: {error}") from None
    if not len(A.row) == len(A.col) == len(A.data):
        raise ValueError(f"{name} is a corrupt sparse matrix: its rows, columns and data differ in length")
    for kind, index, size in (("row", A.row, A.shape[0]), ("column", A.col, A.shape[1])):
        if len(index) and not 0 <= index.min() <= index.max() < size:
            raise _out_of_range(name, kind, index, size)
    return sparse.csr_array((_as_float64(A.data), (A.row, A.col)), shape=A.shape)


def _out_of_range(name: str, kind: str, index: np.ndarray, size: int) -> ValueError:
    at = int(np.argmax((index < 0) | (index >= size)))
    return ValueError(
        f"{name} is a corrupt sparse matrix: entry {at} has {kind} index {index[at]}, out of range for {size} {kind}s"
    )


def _shards(entries: int) -> int:
    return Work(default_threads()).shards(entries // _COPY_SPEED)


def _checked_pattern(
    name: str, indptr: np.ndarray, indices: np.ndarray, values: int, lines: int, width: int, by_rows: bool
) -> tuple[Columns, bool]:
    """A copy of where the entries are, and whether each line's indices rise strictly."""
    start = np.array(indptr, np.int64)
    if start.shape != (lines + 1,) or start[0] != 0 or (start[1:] < start[:-1]).any():
        raise ValueError(f"{name} is a corrupt sparse matrix: indptr must be {lines + 1} offsets that rise from 0")
    if start[-1] > min(len(indices), values):
        raise ValueError(
            f"{name} is a corrupt sparse matrix: indptr ends at {start[-1]}, "
            f"but there are {len(indices)} indices and {values} values"
        )
    given: np.ndarray = np.ascontiguousarray(indices[: start[-1]], np.int32 if indices.dtype == np.int32 else np.int64)
    index, in_range, ordered = _layout.copy_indices(start, given, width, _shards(len(given)))
    if not in_range:
        raise _out_of_range(name, "column" if by_rows else "row", given, width)
    return Columns(width, start, index, None), ordered


def _from_compressed(name: str, A: Any) -> Matrix:
    by_rows = A.format == "csr"
    lines, width = A.shape if by_rows else A.shape[::-1]
    pattern, ordered = _checked_pattern(name, A.indptr, A.indices, len(A.data), lines, width, by_rows)
    summed = ordered or not _layout.has_duplicates(pattern)
    return _with_values(name, pattern, A.data[: pattern.nnz], by_rows, summed)


def _with_values(name: str, pattern: Columns, data: np.ndarray, by_rows: bool, summed: bool) -> Matrix:
    shards = _shards(len(data))
    native = data.dtype == np.float64 and data.flags.c_contiguous and data.flags.aligned
    if summed and (_layout.all_ones(data, shards) if native else bool((data == 1).all())):
        return Matrix(pattern, by_rows)
    value, positive = _layout.copy_values(data if native else _as_float64(data), shards)
    matrix = Matrix(Columns(pattern.shape[0], pattern.start, pattern.index, value), by_rows)
    if positive and summed:
        return matrix
    tidy = matrix.to_scipy()  # shares only our own copies
    tidy.sum_duplicates()
    tidy.eliminate_zeros()
    good = (tidy.data > 0) & (tidy.data < np.inf)
    if not good.all():
        at = int(np.argmin(good))
        line, other = int(np.searchsorted(tidy.indptr, at, side="right")) - 1, int(tidy.indices[at])
        row, column = (line, other) if by_rows else (other, line)
        raise _bad_number(f"{name}[{row}, {column}] (row {row}, column {column})", tidy.data[at])
    return Matrix.from_scipy(tidy)
