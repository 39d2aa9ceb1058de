"""Finds the equalities of a mixed LP, which it holds as a packing row and a covering row each."""

import numpy as np

from poslp.arrays import Indices
from poslp.presolve.lp import LP

_SAME = 1e-13  # two projections of one row differ by no more than this, in any order of summation


def global_twins(lp: LP) -> tuple[Indices, Indices]:
    """Pairs of a packing row and a covering row that are the same, found by random projections."""
    if lp.sense == "lambda" or not len(np.intersect1d(lp.p, lp.q)):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    if not lp.vectors.global_any(lp.P is not lp.C) and np.array_equal(lp.p, lp.q):
        return np.arange(len(lp.p)), np.arange(len(lp.q))
    rng = np.random.default_rng(lp.vectors.stream)
    probes = [1 + rng.random(len(lp.c)) for _ in range(2)]
    packs, covers = ([A.global_times(probe) for probe in probes] for A in (lp.P, lp.C))
    order = np.argsort(covers[0])
    nearest = order[np.minimum(np.searchsorted(covers[0][order], packs[0] * (1 - _SAME)), len(order) - 1)]
    same = lp.q[nearest] == lp.p
    for pack, cover in zip(packs, covers, strict=True):
        same &= np.abs(pack - cover[nearest]) <= _SAME * pack
    covering, first = np.unique(nearest[same], return_index=True)
    return np.flatnonzero(same)[first], covering
