"""Load a lorry with the most valuable crates that fit by weight and by volume, as one would with SciPy's `milp`."""

import numpy as np

import poslp

rng = np.random.default_rng(0)
kilos, litres = rng.integers(50, 400, 40), rng.integers(100, 900, 40)
value = kilos + litres // 2 + rng.integers(100, size=40)

answer = poslp.milp(-value, integrality=1, bounds=(0, 1), constraints=([kilos, litres], 0, [3500, 8000]))
print(
    f"Take crates {np.flatnonzero(answer.x)}, worth {-answer.fun:.0f}. No load is worth more than {-answer.bound:.0f}."
)

result = answer.result
poslp.verify(result.problem, result, verbose=True)
