"""Problems and results written by hand, so that no solve stands between a test and the check that it is about."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy import sparse

import poslp
from poslp.model import Model
from poslp.model.certificate import Certificate, Kind
from poslp.result import Result, Status


def claim(status, x, dual, objective=0.0, bound=0.0, gap=0.0, violation=0.0, **fields):
    """A result for eps = 0.01."""
    x, dual = np.array(x, float), np.array(dual, float)
    result = Result(Status(status), x, objective, dual, bound, gap, violation, 0, 0, 0, "auto", [], 0.01)
    return replace(result, **fields)


def accepts(problem, result, /, oracle=None, **changes):
    poslp.verify(problem, replace(result, **changes), oracle=oracle)


def rejects(problem, result, message, /, oracle=None, **changes):
    with pytest.raises(poslp.VerificationError, match=message):
        accepts(problem, result, oracle, **changes)


def model(cost, A, low=-inf, high=inf, lower=0, upper=inf, **fields):
    A = sparse.csr_array(np.array(A, float))
    rows, columns = A.shape
    sides = (np.full(rows, each, float) for each in (low, high))
    bounds = (np.full(columns, each, float) for each in (lower, upper))
    return Model(np.array(cost, float), A, *sides, *bounds, range(rows), range(columns), **fields)


def one_leaf(level, multipliers):
    """A tree that is closed at its root."""
    kinds, rows = np.array([Kind.REFUTE if level == inf else Kind.BOUND, Kind.LEAF]), len(multipliers)
    return Certificate(level, kinds, np.zeros(2), np.array([0, rows, rows]), np.arange(rows), np.array(multipliers))
