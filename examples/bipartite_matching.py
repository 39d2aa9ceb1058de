"""Assign workers to jobs for the most value. A bipartite graph's LP optimum is that of a true matching."""

import numpy as np
from scipy import optimize

import poslp

rng = np.random.default_rng(0)
value = rng.uniform(1, 100, (300, 300)) * (rng.random((300, 300)) < 0.05)
edges = [(f"worker {w}", f"job {j}", value[w, j]) for w, j in np.argwhere(value)]

problem = poslp.graphs.matching(edges, weights="weight")
result = poslp.solve(problem, eps=1e-6, integer=True)
poslp.verify(problem, result)
print(result)

pairs = [edge for edge, taken in zip(problem.column_names, result.x, strict=True) if taken]
print(f"{len(pairs)} workers get a job, such as {pairs[0]}")
assert np.isclose(result.objective, value[optimize.linear_sum_assignment(value, maximize=True)].sum())
