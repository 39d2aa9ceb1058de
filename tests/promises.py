"""Checks of the guarantees that go by the caller's own arrays, and a way to try every method."""

import numpy as np
import pytest
from scipy import sparse

import poslp
from poslp.methods import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
both_ways = pytest.mark.parametrize("build", [poslp.packing, poslp.covering])


def skip_if_refused(method, problem, eps=0.01):
    """A method may turn a kind of problem down, if it names one that will do. "auto" takes everything."""
    try:
        poslp.solve(problem, eps, method=method, max_passes=0)
    except ValueError as error:
        assert any(other in str(error) for other in METHODS if other != method)
        assert method != "auto"
        pytest.skip(f"{method} does not take this kind of problem")


def assert_exactly_feasible(build, A, b, c, result):
    """Both sides hold with no tolerance, in each order of summation that a caller is likely to use."""
    dense = sparse.csr_array(A).toarray()
    holds = np.less_equal if build is poslp.packing else np.greater_equal
    for M in (dense, np.asfortranarray(dense), sparse.csr_array(A), sparse.csc_array(A), sparse.coo_array(A)):
        assert holds(M @ result.x, b).all()
        assert holds(c, M.T @ result.dual).all()
    assert holds((dense * result.x)[:, ::-1].sum(axis=1), b).all()
    assert result.violation == 0
    assert min(result.x.min(initial=0), result.dual.min(initial=0)) == 0


def bits(result):
    return result.x.tobytes(), result.dual.tobytes(), result.objective, result.bound, result.passes, result.iterations
