"""Choose the quickest tests that still reach every line of a program, and prove how near that is to the best."""

import numpy as np

import poslp

# A made-up coverage report. Each test enters a few modules, and runs some stretch of the lines in each.
rng = np.random.default_rng(0)
tests, modules, length = 3000, 60, 200
lines_of = [
    np.unique(
        [module * length + line for module in rng.choice(modules, 3) for line in range(*sorted(rng.choice(length, 2)))]
    )
    for _ in range(tests)
]
seconds = np.round(rng.lognormal(0, 1, tests) + 0.01 * np.array([len(lines) for lines in lines_of]), 2)

problem = poslp.sets.cover(lines_of, costs=seconds)
result = poslp.solve(problem, eps=0.05, integer=True)
poslp.verify(problem, result)
chosen = poslp.sets.chosen(problem, result)
print(f"{len(chosen)} of {tests:,} tests reach all {len(problem.row_names):,} lines in {result.objective:.0f} s.")
print(f"No choice takes less than {result.bound:.0f} s.")
