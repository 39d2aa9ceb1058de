"""A set cover LP that no rank holds whole. Run it with: mpiexec -n 2 python examples/mpi/set_cover.py"""

import numpy as np
from mpi4py import MPI
from scipy import sparse

import poslp

comm = MPI.COMM_WORLD
elements, own_sets, size = 2_000, 40_000 // comm.size, 10

# Each rank makes, or reads, only its own sets: a block of columns over the same rows.
rng = np.random.default_rng(comm.rank)
members = rng.integers(elements, size=own_sets * size)
block = sparse.csc_array((np.ones(len(members)), (members, np.arange(len(members)) // size)), (elements, own_sets))
problem = poslp.covering(block, 1, rng.uniform(1, 10, own_sets))

result = poslp.solve(problem, eps=0.01, comm=comm)  # result.x is this rank's block
poslp.verify(problem, result, comm=comm)
if comm.rank == 0:
    print(result)
