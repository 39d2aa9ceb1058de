"""Split jobs among the machines that can run them, so that the last machine finishes soonest: min T, load ≤ T."""

import numpy as np
from scipy import sparse

import poslp

rng = np.random.default_rng(0)
machines, jobs, choices = 50, 2_000, 4
option = np.arange(jobs * choices)  # a variable is the part of one job that runs on one machine; T comes last
work = rng.uniform(1, 10, len(option))
load = sparse.csr_array((work, (rng.integers(machines, size=len(option)), option)))
done = sparse.csr_array((np.ones(len(option)), (option // choices, option)), shape=(jobs, len(option) + 1))
speed = rng.uniform(1, 2, (machines, 1))

result = poslp.linprog(
    c=np.append(np.zeros(len(option)), 1),
    A_ub=sparse.hstack([load, -speed]),  # load ≤ speed × T
    b_ub=np.zeros(machines),
    A_eq=done,  # each job's parts add up to 1
    b_eq=np.ones(jobs),
    options={"eps": 0.01},
)
print(f"all jobs are done at time {result.fun:.2f}, and cannot be before {result.bound:.2f}")
assert result.success and np.allclose(done @ result.x, 1)
