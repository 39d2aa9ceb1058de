"""Assign workers to jobs for the most value. A bipartite graph's LP optimum is that of a true matching."""

import numpy as np
from scipy import optimize

import poslp

rng = np.random.default_rng(0)
value = rng.uniform(1, 100, (300, 300)) * (rng.random((300, 300)) < 0.05)
edges = [(f"worker {w}", f"job {j}", value[w, j]) for w, j in np.argwhere(value)]

problem = poslp.graphs.matching(edges, weights="weight")
result = poslp.solve(problem, eps=1e-3)
poslp.verify(problem, result)
print(result)

chosen = [edge for edge, share in zip(problem.column_names, result.x, strict=True) if share > 0.5]
print(f"{len(chosen)} pairs take more than half of each other, such as {chosen[0]}")
exact = value[optimize.linear_sum_assignment(value, maximize=True)].sum()
assert result.objective <= exact <= result.bound
