"""Where magnitudes are extreme, gives each row, each variable and the objective a unit of its own.

The methods do not depend on units, but float64 does: a penalty is a product of several of the data. The units are
powers of two and are worked out on the exponents, so nothing is rounded and nothing overflows.
"""

import dataclasses
import math

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP
from poslp.presolve.step import Step

_ORDINARY = 2.0**80  # magnitudes within this factor of 1 are left as they are: four of them multiply safely
# As in Observation 2.1.5, what is this many powers of two above the unit is too dear to matter, and is clipped.
_DEAREST = 200
_LEAST = -900  # what is this far below it is only kept from vanishing
_NONE = -1e6  # the exponent of 0


class ChangeUnits(Step):
    """Right-hand sides become about 1, and so does each column's largest entry and a lower bound on the optimum."""

    def __init__(self, lp: LP) -> None:
        self.lp = lp
        if _global_ordinary(lp):
            return
        packs, covers = _Exponents(lp.P, lp.p), _Exponents(lp.C, lp.q)
        largest = covers.of_columns() if lp.sense == "lambda" else np.maximum(packs.of_columns(), covers.of_columns())
        self._x = -np.where(largest > _NONE, largest, packs.of_columns())
        if lp.sense == "max":
            self._x = np.minimum(self._x, _exponents(np.minimum(lp.upper, np.finfo(float).max)))
        if lp.sense == "lambda":
            value = max(_global_dearest_row(covers, packs.of_columns()), _largest(lp.base_load, packs.row))
        elif lp.sense == "min":
            value = _global_dearest_row(covers, _exponents(lp.c))
        else:
            value = lp.vectors.global_fold(_largest(lp.c, -self._x), max)
        value = value if value > _NONE / 2 else 0
        self.unit = math.ldexp(1.0, int(np.clip(value, -1000, 1000)))
        above = value if lp.sense == "lambda" else 0  # the unit of a load is λ p, not p
        self._dual = value - np.concatenate([packs.row + above, covers.row])
        self.lp = dataclasses.replace(
            lp,
            P=packs.scaled(self._x - above),
            p=_shifted(lp.p, -packs.row),
            base_load=_shifted(lp.base_load, -packs.row - above),
            C=covers.scaled(self._x),
            q=_shifted(lp.q, -covers.row),
            base_cover=_shifted(lp.base_cover, -covers.row),
            c=np.where(lp.c > 0, _clipped(lp.c, self._x - value), 0),
            upper=np.maximum(_shifted(lp.upper, -self._x), 2.0**_LEAST),
        )

    def undo_point(self, x: Vector) -> Vector:
        return np.minimum(_shifted(x, self._x), np.finfo(float).max)

    def undo_dual(self, dual: Vector) -> Vector:
        return _shifted(dual, self._dual)

    def redo_point(self, x: Vector) -> Vector:
        return _shifted(x, -self._x)

    def redo_dual(self, dual: Vector) -> Vector:
        return _shifted(dual, -self._dual)


class _Exponents:
    """The exponents of a matrix whose rows are divided by their right-hand sides."""

    def __init__(self, A: Matrix, limit: Vector) -> None:
        self.work, self.A, self.row = A.work, sparse.coo_array(A.to_scipy()), _exponents(limit)
        self.entry = _exponents(self.A.data) - self.row[self.A.row]
        A.work.count(A.nnz)

    def of_columns(self) -> Vector:
        largest = np.full(self.A.shape[1], _NONE)
        np.maximum.at(largest, self.A.col, self.entry)
        return largest

    def scaled(self, column: Vector) -> Matrix:
        A = self.A
        values = _clipped(A.data, column[A.col] - self.row[A.row])
        return Matrix.from_scipy(sparse.csc_array((values, (A.row, A.col)), shape=A.shape), self.work)


def _global_ordinary(lp: LP) -> bool:
    """Small entries and costs do no harm beside larger ones, but a small right-hand side is a row's whole scale."""
    entries = [A.stored.value for A in (lp.P, lp.C)]
    tops = [lp.vectors.global_max(np.zeros(0) if values is None else values) for values in entries]
    tops += [lp.vectors.global_max(lp.c), *(float(end(b)) for b in (lp.p, lp.q) if len(b) for end in (np.min, np.max))]
    return all(top == 0 or 1 / _ORDINARY < top < _ORDINARY for top in tops)


def _global_dearest_row(covers: _Exponents, cost: Vector) -> float:
    """The exponent of the most that one covering row costs by itself. Columns that are free do not count."""
    A = covers.A
    yields = np.full(A.shape[0], _NONE)
    np.maximum.at(yields, A.row, np.where(cost[A.col] > _NONE, covers.entry - cost[A.col], _NONE))
    yields = covers.work.vectors.global_row_peaks(yields)
    return float((-yields[yields > _NONE]).max(initial=_NONE))


def _largest(values: Vector, unit: Vector) -> float:
    return float((_exponents(values) - unit).max(initial=_NONE))


def _exponents(values: Vector) -> Vector:
    return np.where(values > 0, np.frexp(values)[1] - 1, _NONE)


def _shifted(values: Vector, exponents: Vector) -> Vector:
    return np.ldexp(values, exponents.astype(np.int32))


def _clipped(values: Vector, exponents: Vector) -> Vector:
    return np.clip(_shifted(values, exponents), 2.0**_LEAST, 2.0**_DEAREST)
