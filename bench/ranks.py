"""MPI ranks of one thread each on a generated set cover LP: mpiexec -n 2 python -m bench.ranks

Rank 0 then solves all of the problem alone, twice: with the same iteration (a shard for each rank, run in turn on
one thread), and as serial "auto" does.
"""

from __future__ import annotations

import argparse
import os
import time
from typing import Any

from mpi4py import MPI
from scipy import sparse

import poslp
from bench import instances, measure
from bench.report import figure, markdown
from poslp import _core
from poslp.methods.auto import split


def block(nnz: int, rank: int, size: int) -> tuple[sparse.csc_array, Any]:
    full = instances.set_cover(nnz)
    own = slice(full.shape[1] * rank // size, full.shape[1] * (rank + 1) // size)
    return full.C[:, own], full.c[own]


def timed(A: sparse.csc_array, c: Any, eps: float, threads: int, comm: Any) -> list[float]:
    """Seconds, sweeps, and the MB of this process's matrix and of its peak above that."""

    def once() -> Any:
        return poslp.solve(poslp.covering(A, 1, c), eps, threads=threads, comm=comm)

    result, peak = measure.with_peak_bytes(once)
    assert result.status == "solved"
    return [measure.median_seconds(once, 3), result.iterations, (A.data.nbytes + A.indices.nbytes) / 1e6, peak / 1e6]


def main() -> None:
    parser = argparse.ArgumentParser(prog="mpiexec -n 2 python -m bench.ranks", description=__doc__)
    parser.add_argument("--nnz", type=float, default=2e7)
    parser.add_argument("--eps", type=float, default=0.01)
    options, comm = parser.parse_args(), MPI.COMM_WORLD
    os.environ["OMP_NUM_THREADS"] = "1"
    rows = {f"{comm.size} ranks": timed(*block(int(options.nnz), comm.rank, comm.size), options.eps, 1, comm)}
    if comm.rank == 0:
        full = block(int(options.nnz), 0, 1)
        rows["serial auto"] = timed(*full, options.eps, 1, None)
        _core.note_fork()  # from here on, shards take turns on this thread
        split._SHARD_ENTRIES, split._SHARD_DEPTH, split._LANE_ROWS = 1, 0, 2**31
        rows["1 rank, same iteration"] = timed(*full, options.eps, comm.size, None)
        first = next(iter(rows.values()))[0]
        table = [[name, figure(row[0]), figure(row[0] / first), *map(figure, row[1:])] for name, row in rows.items()]
        print(f"{measure.hardware()}\n\n{full[0].nnz:,} non-zeros, {full[0].shape[0]:,} rows, eps {options.eps:g}\n")
        print(markdown(["", "seconds", "ratio", "sweeps", "input MB a rank", "peak MB above it"], table))
    done = comm.Ibarrier()
    while not done.Test():  # a plain barrier would spin on a core
        time.sleep(0.05)


if __name__ == "__main__":
    main()
