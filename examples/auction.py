"""A combinatorial auction: accept fractions of bids on bundles. The dual gives each item a price."""

import numpy as np
from scipy import sparse

import poslp

rng = np.random.default_rng(0)
items, bids = 200, 5_000
wants = sparse.csc_array(rng.random((items, bids)) < 0.02)
offer = (rng.uniform(1, 10, items) @ wants) * rng.uniform(0.8, 1.3, bids)

problem = poslp.packing(wants, b=1, c=offer)
result = poslp.solve(problem, eps=1e-3)
poslp.verify(problem, result)

prices = result.dual
print(f"revenue {result.objective:.1f}; no allocation can raise more than {result.bound:.1f}")
print(f"the dearest item is {prices.argmax()}, at {prices.max():.2f}")
assert (prices @ wants >= offer).all()  # at these prices nobody offers more than their bundle costs
