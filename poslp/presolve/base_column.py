"""In min λ the lower bounds' load cannot move into p. It becomes a column that a new covering row holds at 1."""

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP
from poslp.presolve.step import Step


class AddBaseColumn(Step):
    def __init__(self, lp: LP) -> None:
        self.lp, self._width = lp, len(lp.c)
        if lp.sense != "lambda" or not lp.base_load.any():
            return
        self._added = added = int(lp.vectors.holds_extras)
        P = sparse.hstack([lp.P.to_scipy(), sparse.csc_array(lp.base_load[:, None][:, :added])], format="csc")
        C = sparse.block_diag([lp.C.to_scipy(), sparse.csc_array(np.ones((1, added)))], format="csc")
        c, upper = np.append(lp.c, [0.0] * added), np.append(lp.upper, [np.inf] * added)
        packs, covers = Matrix.from_scipy(P, lp.work), Matrix.from_scipy(C, lp.work)
        base = np.zeros(len(lp.p)), np.append(lp.base_cover, 0.0)
        self.lp = LP(lp.sense, packs, lp.p, covers, np.append(lp.q, 1.0), c, upper, lp.bounded, *base, lp.work)

    def undo_point(self, x: Vector) -> Vector:
        return x[: self._width]

    def undo_dual(self, dual: Vector) -> Vector:
        return dual[:-1]

    def redo_point(self, x: Vector) -> Vector:
        return np.append(x, [1.0] * self._added)

    def redo_dual(self, dual: Vector) -> Vector:
        return np.append(dual, 0.0)
