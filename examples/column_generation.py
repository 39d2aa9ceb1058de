"""Cutting stock by column generation. Each round appends a pattern, and starts from the last result."""

import numpy as np

import poslp

roll, widths, demand = 100, np.array([45, 36, 31, 14, 9]), np.array([97, 610, 395, 211, 150])


def best_pattern(prices):
    """The pieces to cut from one roll that are worth most at these prices: a knapsack."""
    best = [np.zeros(len(widths))]
    for room in range(1, roll + 1):
        options = [best[room - w] + np.eye(len(widths))[i] for i, w in enumerate(widths) if w <= room]
        best.append(max([best[-1], *options], key=lambda pattern: pattern @ prices))
    return best[-1]


patterns, result = np.diag(roll // widths), None
while True:
    problem = poslp.covering(patterns, demand, 1)
    result = poslp.solve(problem, eps=1e-4, start=result)
    pattern = best_pattern(result.dual)
    worth = pattern @ result.dual
    if worth <= 1.001:
        break
    patterns = np.column_stack([patterns, pattern])

poslp.verify(problem, result)
# Divided by the best pattern's worth, the prices are feasible for every pattern, generated or not.
least = result.bound / max(worth, 1)
print(f"{result.objective:.1f} rolls with {patterns.shape[1]} patterns; no patterns can do with under {least:.1f}")
assert widths @ demand / roll <= result.objective <= 1.002 * least
