"""Tomography as a non-negative system: find an image x ≥ 0 whose sums along rays are the measured ones."""

import numpy as np
from scipy import sparse

import poslp

size = 32
row, column = np.indices((size, size)).reshape(2, -1)
image = 0.1 + (np.hypot(row - 14, column - 18) < 8) + (np.hypot(row - 24, column - 7) < 4)

directions = [(1, 0), (0, 1), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)]
lines = [np.unique(a * row + b * column, return_inverse=True)[1] for a, b in directions]
rays = sparse.vstack([sparse.csr_array((np.ones(size**2), (line, np.arange(size**2)))) for line in lines])
measured = rays @ image

# An equality is a packing row and a covering row. With no objective, λ near 1 means that the system is solved.
problem = poslp.mixed(rays, measured, rays, measured, lower=0.1, upper=1.1)
result = poslp.solve(problem, eps=1e-3)
poslp.verify(problem, result)
print(f"every ray is matched to {result.objective - 1:.2%}; mean pixel error {np.abs(result.x - image).mean():.3f}")
assert np.allclose(rays @ result.x, measured, rtol=1.1e-3)
