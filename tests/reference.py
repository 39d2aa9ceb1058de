"""Small random problems, and what SciPy's HiGHS makes of them."""

import numpy as np
import pytest
from scipy import optimize, sparse

import poslp
from poslp._core import Columns


def random_matrix(rng, rows, columns, density=0.3, decades=0):
    """Entries are 1 if decades is 0, else log-uniform over that many decades. No row or column is empty."""
    present = rng.random((rows, columns)) < density
    present[np.arange(rows), rng.integers(columns, size=rows)] = True
    present[rng.integers(rows, size=columns), np.arange(columns)] = True
    return sparse.csr_array(present * 10 ** (decades * rng.uniform(-0.5, 0.5, (rows, columns))))


def degenerate_parts(rng, rows, columns):
    """Small integers, so that ties, empty lines, zero costs and rows met exactly by bounds are common."""
    A = rng.integers(0, 3, (rows, columns)) * (rng.random((rows, columns)) < 0.6)
    lower = rng.integers(0, 2, columns) * (rng.random(columns) < 0.2)
    upper = np.where(rng.random(columns) < 0.5, np.inf, lower + rng.integers(0, 3, columns))
    return A, rng.integers(0, 5, rows), rng.integers(0, 4, columns), {"lower": lower, "upper": upper}


def _as_general(problem):
    """Minimise cost·x with A x ≤ b and the bounds. The last variable is λ."""
    finite = np.isfinite(problem.p)
    P, C, p = problem.P.to_scipy().toarray()[finite], problem.C.to_scipy().toarray(), problem.p[finite]
    sign, is_lambda = -1 if problem.sense == "max" else 1, float(problem.sense == "lambda")
    A = np.block([[P, -is_lambda * p[:, None]], [-C, np.zeros((len(C), 1))]])
    b = np.concatenate([(1 - is_lambda) * p, -problem.q])
    bounds = np.column_stack([np.append(problem.lower, 0), np.append(problem.upper, np.inf)])
    return sign, np.append(sign * problem.c, is_lambda), A, b, bounds


def highs_optimum(problem):
    """The optimum, or "infeasible" or "unbounded"."""
    sign, cost, A, b, bounds = _as_general(problem)
    if optimize.linprog(0 * cost, A, b, bounds=bounds).status == 2:
        return "infeasible"
    answer = optimize.linprog(cost, A, b, bounds=bounds)
    assert answer.status in (0, 2, 3), answer.message
    return sign * answer.fun if answer.status == 0 else "unbounded"


def milp_optimum(problem, mask):
    """With these variables whole; None if infeasible, and inf if unbounded."""
    sign, cost, A, b, bounds = _as_general(problem)
    whole = np.append(mask, 0).astype(bool)
    bounds[whole] = np.column_stack([np.ceil(bounds[whole, 0]), np.floor(bounds[whole, 1])])
    rest = {"integrality": whole, "bounds": tuple(bounds.T), "constraints": optimize.LinearConstraint(A, ub=b)}
    if optimize.milp(0 * cost, **rest).status == 2:
        return None
    answer = optimize.milp(cost, **rest, options={"mip_rel_gap": 0})
    return sign * answer.fun if answer.status == 0 else np.inf


def assert_solves(problem, eps=0.01, optimum=None, **options):
    """Solve, verify, and compare with the known optimum or with HiGHS."""
    result = poslp.solve(problem, eps, **options)
    poslp.verify(problem, result)
    optimum = highs_optimum(problem) if optimum is None else optimum
    if isinstance(optimum, str):
        assert result.status == optimum or (optimum == "infeasible" and 0 < result.violation <= eps)
        return result
    assert result.status == "solved"
    sign = problem.sign * (-1 if problem.sense == "max" else 1)
    slack = 1e-6 * abs(optimum) + 1e-9 * (optimum == 0)
    assert sign * result.bound <= sign * optimum + slack
    if result.violation == 0:
        assert sign * result.objective >= sign * optimum - slack
        assert result.objective == pytest.approx(optimum, rel=1.01 * eps + 1e-6, abs=slack)
    return result


def columns_of(dense):
    A = sparse.csc_array(dense)
    return Columns(A.shape[0], A.indptr.astype(np.int64), A.indices, None if (A.data == 1).all() else A.data)


def dense_of(columns):
    value = np.ones(columns.nnz) if columns.value is None else columns.value
    return sparse.csc_array((value, columns.index, columns.start), shape=columns.shape).toarray()
