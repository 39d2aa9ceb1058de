"""Transport and assignment beside the solvers that are made for them alone: python -m bench.transport

poslp's time is from the SciPy matrix, and a peer's from the table of costs. Each is the median of interleaved runs.
"ratio" is the peer's time over poslp's.
"""

from __future__ import annotations

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, sparse

import poslp
from bench import measure
from bench.report import figure, markdown

_SIDES, _BINS, _REPEATS = (800, 1500, 2500), 100, 3


def margins(n: int) -> sparse.csr_array:
    """The sums over each row and over each column of an n by n table."""
    cell = np.arange(n * n, dtype=np.int32)
    return sparse.csr_array((np.ones(2 * n * n), (np.append(cell // n, n + cell % n), np.tile(cell, 2))))


def compare(name: str, peer: str, theirs: Callable[[], float], *ours: Callable[[], float]) -> list[str]:
    """Each function returns its optimum. Ours are to 1% and to a vertex, or only the latter."""
    if not np.isclose(ours[-1](), theirs(), rtol=1e-6):
        raise RuntimeError(f"poslp and {peer} disagree on {name}")
    runs = [[measure.median_seconds(call, 1) for call in (theirs, *ours)] for _ in range(_REPEATS)]
    other, *own = map(statistics.median, zip(*runs, strict=True))
    cells = [figure(each) for seconds in own for each in (seconds, other / seconds)]
    return [name, peer, figure(other), *[""] * (4 - len(cells)), *cells]


def with_poslp(cost: np.ndarray, mass: np.ndarray) -> list[Callable[[], float]]:
    A = margins(len(cost))

    def solve(exact: bool) -> float:
        result = poslp.solve(poslp.mixed(A, mass, A, mass, minimize=cost.ravel()), exact=exact)
        return result.objective if result.status == "solved" else np.nan

    return [partial(solve, False), partial(solve, True)]


def clouds(n: int) -> list[str]:
    """Uneven masses at random points of a square, at squared distances."""
    import ot

    rng = np.random.default_rng(0)
    cost, masses = ot.dist(*rng.random((2, n, 2))), rng.dirichlet(np.full(n, 5), 2)
    exact = partial(ot.emd2, *masses, cost, numItermax=10**9)
    return compare(f"transport, {n:,} a side", "POT emd2", exact, *with_poslp(cost, masses.ravel()))


def assignment(n: int) -> list[str]:
    cost = np.random.default_rng(0).uniform(1, 1000, (n, n))

    def theirs() -> float:
        return float(cost[optimize.linear_sum_assignment(cost)].sum())

    return compare(f"assignment, {n:,} a side", "linear_sum_assignment", theirs, *with_poslp(cost, np.ones(2 * n)))


def barycentre(bins: int) -> list[str]:
    """The histogram that three bell curves are carried to at the least cost. Its LP has entries of both signs."""
    at = np.linspace(0, 1, bins)
    curves = np.exp(-((8 * (at - np.array([[0.25], [0.5], [0.7]]))) ** 2)) + 1e-3
    shared = sparse.vstack([sparse.csr_array((bins, bins)), -sparse.identity(bins)] * 3)
    A = sparse.csr_array(sparse.hstack([sparse.block_diag([margins(bins)] * 3), shared]))
    b = np.hstack([curves / curves.sum(axis=1, keepdims=True), 0 * curves]).ravel()
    cost = np.append(np.tile((at[:, None] - at).ravel() ** 2, 3), np.zeros(bins))

    def solve(linprog: Any) -> float:
        return float(linprog(cost, A_eq=A, b_eq=b).fun)

    calls = partial(solve, optimize.linprog), partial(solve, poslp.linprog)
    return compare(f"barycentre, {bins} bins", "SciPy linprog", *calls)


def main() -> None:
    rows = [*map(clouds, _SIDES), assignment(_SIDES[0]), barycentre(_BINS)]
    print(markdown(["problem", "peer", "its time, s", "to 1%, s", "ratio", "to a vertex, s", "ratio"], rows))


if __name__ == "__main__":
    main()
