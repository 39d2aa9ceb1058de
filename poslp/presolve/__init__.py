"""Takes the degenerate parts out of an LP, so that no method has to know about them."""

import math

import numpy as np
from scipy import sparse

from poslp._core import inner
from poslp.arrays import Indices, Mask, Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP, Candidate
from poslp.presolve.shift import TIE, Shifted

_ORDINARY = 40  # magnitudes within 2^±40 are left as they are


class Presolved:
    """A clean LP with the same optimum, and the maps to and from it. In `lp`:

    - p and q are positive and finite, upper is positive, and no row is empty;
    - when minimising, every column has a covering entry, and a cost or a packing entry;
    - when maximising, every column has a packing entry, and a gain or a covering entry;
    - typical magnitudes are far from overflow.

    The maps need not be exact, since whatever comes back is repaired and measured on the caller's data.
    """

    def __init__(self, shifted: Shifted) -> None:
        self._source = source = shifted.lp
        self._settled = np.zeros(len(source.c))
        self._columns: Indices | None = None
        self._rows: Indices | None = None
        self.constant = shifted.base_value
        lp = source if _is_clean(source) else self._reduce(source, shifted)
        self._width, self._height = len(lp.c), len(lp.p) + len(lp.q)
        self.lp = self._rescale(lp)
        if source.sense == "lambda" and shifted.moved:
            rows = slice(None) if self._rows is None else self._rows[: len(lp.p)]
            self.lp = _with_base_column(self.lp, shifted.base_load[rows] / lp.p * self.lp.p / self.objective_unit)

    def _reduce(self, lp: LP, shifted: Shifted) -> LP:
        ranks = lp.work.ranks
        limited = (lp.p > 0) & (lp.p < np.inf)
        packs = lp.P.meets(limited)
        # A column that fills no packing row is free to rise if that costs nothing.
        free = ~packs if lp.sense == "max" else ~packs & (lp.c == 0)
        demand = lp.q
        if ranks.any(free.any()):
            wanted = np.where(lp.c > 0, np.inf, lp.useful * (1 + 1e-9))
            self._settled[free] = np.minimum(wanted, lp.upper)[free]
            self.constant += ranks.sum(inner(lp.c, self._settled))
            demand = demand - ranks.sum(lp.C.times(self._settled))
        short = demand > TIE * shifted.problem.q
        covers = lp.C.meets(short)
        kept = ~free & (lp.upper > 0) & (covers | (lp.c > 0) if lp.sense == "max" else covers)
        short &= ranks.max(lp.C.T.meets(kept).view(np.uint8)) > 0
        loaded = ranks.max(lp.P.T.meets(kept).view(np.uint8)) > 0
        limited &= loaded | ((shifted.base_load > 0) & (lp.sense == "lambda"))
        self._columns, self._rows = _positions(kept), _positions(np.concatenate([limited, short]))
        P, C = lp.P.take(_positions(limited), self._columns), lp.C.take(_positions(short), self._columns)
        c, upper = (lp.c, lp.upper) if self._columns is None else (lp.c[kept], lp.upper[kept])
        return LP(lp.sense, P, lp.p[limited], C, demand[short], c, upper, lp.work)

    def _rescale(self, lp: LP) -> LP:
        """Divide extreme magnitudes out by powers of two, which is exact."""

        def unit(values: Vector | None) -> float:
            top = lp.work.ranks.max(0.0 if values is None else float(values.max(initial=0)))
            exponent = math.frexp(top)[1]
            return 1.0 if abs(exponent) <= _ORDINARY else math.ldexp(1.0, exponent - 1)

        def divided(A: Matrix, by: float) -> Matrix:
            return A if by == 1 else A.scaled(np.full(A.shape[0], 1 / by), np.ones(A.shape[1]))

        pack, cover, cost = unit(lp.P.stored.value), unit(lp.C.stored.value), unit(lp.c)
        self._x_unit = x = unit(lp.p) / pack if lp.sense == "max" else unit(lp.q) / cover
        level = unit(lp.p) / pack / x if lp.sense == "lambda" else 1.0
        self.objective_unit = 1 / level if lp.sense == "lambda" else cost * x
        self._dual_unit: Vector | None = None
        if pack == cover == cost == x == level == 1:
            return lp
        self._dual_unit = np.repeat([cost / pack, cost / cover], [len(lp.p), len(lp.q)])
        p, q = lp.p / pack / x / level, lp.q / cover / x
        return LP(lp.sense, divided(lp.P, pack), p, divided(lp.C, cover), q, lp.c / cost, lp.upper / x, lp.work)

    def expand(self, candidate: Candidate) -> Candidate:
        """From the clean LP to the shifted one."""
        x = candidate.x[: self._width] if self._x_unit == 1 else candidate.x[: self._width] * self._x_unit
        if self._columns is not None:
            x, part = self._settled.copy(), x
            x[self._columns] = part
        ray = None if candidate.ray is None else self._expand_dual(candidate.ray)
        return Candidate(x, self._expand_dual(candidate.dual), ray)

    def _expand_dual(self, dual: Vector) -> Vector:
        dual = dual[: self._height] if self._dual_unit is None else dual[: self._height] * self._dual_unit
        if self._rows is None:
            return dual
        whole = np.zeros(len(self._source.p) + len(self._source.q))
        whole[self._rows] = dual
        return whole

    def restrict(self, candidate: Candidate) -> Candidate:
        """From the shifted LP to the clean one."""
        x, dual = np.ones(len(self.lp.c)), np.zeros(len(self.lp.p) + len(self.lp.q))
        x[: self._width] = candidate.x if self._columns is None else candidate.x[self._columns]
        dual[: self._height] = candidate.dual if self._rows is None else candidate.dual[self._rows]
        x[: self._width] /= self._x_unit
        dual[: self._height] /= 1 if self._dual_unit is None else self._dual_unit
        return Candidate(np.clip(x, 0, self.lp.upper), dual)


def _with_base_column(lp: LP, load: Vector) -> LP:
    """In min λ the lower bounds' load cannot move into p. It becomes a column that a new row holds at 1."""
    if not load.any():
        return lp
    held = int(lp.work.ranks.rank == 0)
    column = sparse.csc_array(load[:, None][:, :held])
    P = sparse.hstack([lp.P.to_scipy(), column], format="csc")
    C = sparse.block_diag([lp.C.to_scipy(), sparse.csc_array(np.ones((1, held)))], format="csc")
    c, upper = np.append(lp.c, [0.0] * held), np.append(lp.upper, [np.inf] * held)
    packs, covers = Matrix.from_scipy(P, lp.work), Matrix.from_scipy(C, lp.work)
    return LP(lp.sense, packs, lp.p, covers, np.append(lp.q, 1.0), c, upper, lp.work)


def _is_clean(lp: LP) -> bool:
    """A quick test that most large problems pass."""
    ranks = lp.work.ranks
    needed, other = (lp.P, lp.C) if lp.sense == "max" else (lp.C, lp.P)
    empty = [lp.P.empty_rows().any(), lp.C.empty_rows().any(), needed.has_empty_column()]
    positive = [lp.p, lp.q, lp.c if other.nnz == 0 else lp.c + other.column_lengths(), *[lp.upper] * lp.bounded]
    clean = all(part.min(initial=1) > 0 for part in positive) and lp.p.max(initial=0) < np.inf
    return not ranks.any(any(empty) or not clean)


def _positions(kept: Mask) -> Indices | None:
    return None if kept.all() else np.flatnonzero(kept)
