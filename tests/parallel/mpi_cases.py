"""Run by test_mpi.py under mpiexec. Every rank builds the whole small problem, and solves with its own columns."""

import dataclasses
import itertools
import os
import pickle
import signal
import sys

import numpy as np
import pytest
from mpi4py import MPI
from reference import degenerate_parts, random_matrix

import poslp

comm = MPI.COMM_WORLD
LAST = comm.rank == comm.size - 1


def block_of(whole, seed=0):
    """This rank's columns. With an odd seed the first rank has none."""
    columns = whole.shape[1]
    cuts = np.linspace(0, columns, comm.size + 1 - seed % 2).astype(int)
    own = slice(*np.concatenate([[0] * (seed % 2), cuts]).astype(int)[comm.rank : comm.rank + 2])
    P, C = whole.P.to_scipy().tocsc()[:, own], whole.C.to_scipy().tocsc()[:, own]
    bounds = {"lower": whole.lower[own], "upper": whole.upper[own]}
    if whole.kind == "mixed":
        goal = {} if whole.sense == "lambda" else {whole.sense + "imize": whole.c[own]}
        return poslp.mixed(P, whole.p, C, whole.q, **goal, **bounds)
    if whole.kind == "packing":
        return poslp.packing(P, whole.p, whole.c[own], **bounds)
    return poslp.covering(C, whole.q, whole.c[own], **bounds)


def joined(whole, result):
    """The ranks' results as one, after checking that they agree and that it is proved."""
    shared = comm.allgather((result.status, result.objective, result.bound, result.passes, result.dual.tobytes()))
    assert len(set(shared)) == 1
    result = dataclasses.replace(result, x=np.concatenate(comm.allgather(result.x)))
    poslp.verify(whole, result)
    return result


def assert_like_serial(whole, seed, eps=1e-3):
    serial = poslp.solve(whole, eps)
    block = block_of(whole, seed)
    own = poslp.solve(block, eps, comm=comm)
    poslp.verify(block, own, comm=comm)
    result = joined(whole, own)
    assert result.status == serial.status
    if serial.status == "solved":
        sign = -1 if whole.sense == "max" else 1
        for point, proof in ((serial, result), (result, serial)):
            assert point.violation > 0 or sign * point.objective >= sign * proof.bound - 1e-12 * abs(proof.bound)


def sample(seed=0, rows=60, columns=200):
    rng = np.random.default_rng(seed)
    return poslp.covering(random_matrix(rng, rows, columns, 0.1), 1, rng.uniform(1, 10, columns))


def answers():
    for seed, decades in itertools.product(range(2), (0, 3)):
        rng = np.random.default_rng(seed)
        P, C = (random_matrix(rng, rows, 50, 0.2, decades) for rows in (15, 20))
        c, x = rng.uniform(1, 10, 50), rng.random(50)
        for whole in (
            poslp.packing(P, 1, c),
            poslp.covering(C, 1, c),
            poslp.packing(P, P @ x, c, lower=x / 2, upper=2 * x),
            poslp.covering(C, C @ x, c, lower=x / 2, upper=1.2 * x),
            poslp.mixed(P, 1, C, 1, lower=x / 100),
            poslp.mixed(P, 1.2 * P @ x, C, C @ x, minimize=c),
            poslp.mixed(C, C @ x, C, C @ x, maximize=c),
            poslp.mixed(C, 0.9 * C @ x, C, C @ x, minimize=c),
        ):
            assert_like_serial(whole, seed)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        P, p, c, bounds = degenerate_parts(rng, rng.integers(0, 4), 6)
        C, q, _, _ = degenerate_parts(rng, rng.integers(0, 4), 6)
        goal = ({}, {"minimize": c}, {"maximize": c})[seed % 3]
        assert_like_serial(poslp.packing(P, p, c, **bounds), seed)
        assert_like_serial(poslp.covering(C, q, c, **bounds), seed)
        assert_like_serial(poslp.mixed(P, 2 * p, C, q, **goal, **bounds), seed)


def uneven():
    """Sorted by cost, all the columns worth using are on the first rank."""
    rng = np.random.default_rng(0)
    whole = poslp.covering(random_matrix(rng, 300, 3000, 0.05), 1, np.sort(rng.integers(1, 101, 3000)))
    result = joined(whole, poslp.solve(block_of(whole), comm=comm, max_passes=5 * poslp.solve(whole).passes))
    assert result.status == "solved"


def stops():
    whole = sample()
    block = block_of(whole)

    def solve(**options):
        return poslp.solve(block, 1e-9, comm=comm, **options)

    assert joined(whole, solve(time_limit=0 if LAST else None)).status == "time_limit"
    assert joined(whole, solve(max_passes=20)).status == "pass_limit"
    assert joined(whole, solve(callback=(lambda _: True) if LAST else None)).status == "stopped"
    with pytest.raises(poslp.Interrupted) as caught:
        solve(callback=lambda _: LAST and os.kill(os.getpid(), signal.SIGINT))
    assert joined(whole, caught.value.result).status == "stopped"
    with pytest.raises(ZeroDivisionError):
        solve(callback=lambda _: LAST and 1 / 0)
    saved = pickle.dumps(poslp.solve(block, 1e-5, comm=comm))
    cold, warm = (poslp.solve(block, 1e-4, comm=comm, start=start) for start in (None, pickle.loads(saved)))
    assert joined(whole, warm).status == "solved"
    assert warm.passes < cold.passes / 2
    again = poslp.solve(block, 1e-4, comm=comm)
    assert again.x.tobytes() == cold.x.tobytes()


def refusals():
    block = block_of(sample())
    A = block.C.to_scipy()
    for problem, options, message in (
        (block, {"eps": 7 if LAST else 0.01}, "eps must be in"),
        (block, {"eps": 0.1 if LAST else 0.01}, "disagrees with rank 0 on eps"),
        (poslp.covering(A, 2 if LAST else 1), {}, "disagrees with rank 0 on the covering rows' right-hand sides"),
        (poslp.covering(A.tocsr()[:-1] if LAST else A), {}, "the number of rows: 59 against 60"),
        (poslp.packing(A) if LAST else block, {}, "the kind of problem"),
        (block, {"start": poslp.solve(block) if LAST else None}, "start"),
        (block, {"exact": "auto"}, "exact is not supported with comm"),
        (block, {"method": "mwu"}, "cannot run across MPI ranks"),
        (ValueError("A[3, 4] is NaN") if LAST else block, {}, "is NaN"),
    ):
        with pytest.raises(ValueError, match=message):
            poslp.solve(problem, comm=comm, **options)
    result = poslp.solve(block, comm=comm)
    if LAST:
        result.x[:] = 0
    with pytest.raises(poslp.VerificationError):
        poslp.verify(block, result, comm=comm)


def uncaught():
    poslp.solve(poslp.covering([[np.nan if LAST else 1]]), comm=comm)


if __name__ == "__main__":
    for case in sys.argv[1:]:
        globals()[case]()
    print("done", flush=True)
