"""Models beyond the sizes that go straight to the simplex method, and beyond those that it takes at all."""

import numpy as np
import pytest
from scipy import optimize, sparse

import poslp


@pytest.mark.parametrize("columns", [20, 800], ids=["small", "large"])
@pytest.mark.parametrize("far", [1e6, 1e9, 1e15])
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_far_bound_that_never_binds_changes_nothing(rng, columns, far, side):
    """The least load t, with A x ≤ t + 1 and Σ x = 9. The large model has over 30,000 non-zeros."""
    lp = {"c": np.append(np.zeros(columns), 1), "A_eq": [np.append(np.ones(columns), 0)], "b_eq": [9]}
    lp |= {"A_ub": np.column_stack([rng.uniform(0.1, 1, (40, columns)), -np.ones(40)]), "b_ub": np.ones(40)}
    plain = optimize.linprog(**lp, bounds=[(0, None)] * columns + [(None, None)])
    ours = poslp.linprog(**lp, bounds=[(0, None)] * columns + [(-far, None) if side == "lower" else (None, far)])
    poslp.verify(ours.result.problem, ours.result)
    assert (ours.status, ours.exact, ours.fun) == (0, True, pytest.approx(plain.fun, rel=1e-9))
    assert ours.x == pytest.approx(plain.x, abs=1e-6)


def test_a_refusal_names_the_row_that_is_to_blame(rng):
    """Row 0 has both signs too, but measuring its last variable down from its bound would mend that."""
    A = np.pad(rng.uniform(0.1, 1, (110, 1000)), ((0, 0), (0, 1)))
    A[0, :-1], A[0, -1] = -1, 1
    A[1:, :-1] *= -1
    A[70, :500] *= -1
    A[1:5] *= -1
    with pytest.raises(poslp.NotPositiveError, match=r"row A_ub\[70\].*up to 100,000 non-zeros") as refusal:
        poslp.linprog(np.append(np.ones(1000), 0), A, np.where(A.min(axis=1) < 0, -1, 900), bounds=(0, 1))
    assert "A_ub[0]" not in str(refusal.value)
    assert "poslp.flows" not in str(refusal.value)


def test_a_refusal_of_rows_that_conserve_flow_points_to_flows(rng):
    nodes, arcs = 500, 51_000
    tail = rng.integers(nodes, size=arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    balance = sparse.csr_array((np.repeat([1.0, -1], arcs), (np.append(tail, head), np.tile(np.arange(arcs), 2))))
    supply = np.append([5, -5], np.zeros(nodes - 2))
    with pytest.raises(poslp.NotPositiveError, match=r"row A_eq\[\d+\].*conserves flow.*poslp\.flows"):
        poslp.linprog(rng.uniform(1, 2, arcs), A_eq=balance, b_eq=supply, bounds=(0, 1))
