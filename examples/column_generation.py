"""Cutting stock. There are too many ways to cut a roll to list them, so an oracle finds those that are needed."""

import numpy as np

import poslp

roll, widths, demand = 100, np.array([45, 36, 31, 14, 9]), np.array([97, 610, 395, 211, 150])


def best_pattern(prices):
    """The pieces to cut from one roll that are worth most at these prices, which is a knapsack; and its cost."""
    best = [np.zeros(len(widths))]
    for room in range(1, roll + 1):
        options = [best[room - w] + np.eye(len(widths))[i] for i, w in enumerate(widths) if w <= room]
        best.append(max([best[-1], *options], key=lambda pattern: pattern @ prices))
    return best[-1], 1


problem = poslp.covering(np.diag(roll // widths), demand, 1)  # to begin with, one width from each roll
result = poslp.solve(problem, eps=1e-4, oracle=best_pattern)

poslp.verify(problem, result, oracle=best_pattern)
used = np.count_nonzero(result.x)
print(f"{result.objective:.1f} rolls with {used} patterns; no patterns can do with under {result.bound:.1f}")
assert widths @ demand / roll <= result.bound
