"""Split jobs among the machines that can run them, so that the last machine finishes soonest: min λ."""

import numpy as np
from scipy import sparse

import poslp

rng = np.random.default_rng(0)
machines, jobs, choices = 50, 2_000, 4
option = np.arange(jobs * choices)  # a variable is the part of one job that runs on one machine
work = rng.uniform(1, 10, len(option))
load = sparse.csr_array((work, (rng.integers(machines, size=len(option)), option)))
done = sparse.csr_array((np.ones(len(option)), (option // choices, option)))
speed = rng.uniform(1, 2, machines)

problem = poslp.mixed(load, speed, done, 1)
result = poslp.solve(problem, eps=0.01)
poslp.verify(problem, result)
print(f"all jobs are done at time {result.objective:.2f}, and cannot be before {result.bound:.2f}")
assert (done @ result.x >= 1).all()
