"""The running mean of the iterates: how fast it forgets, and when it is nearer to the optimum than they are.

The sweeps keep the mean itself, beside x and y.
"""

import bisect

_FROM = 8  # sweeps, before which the iterates only travel
_RECENCY = 3  # a sweep counts as its number to this power. The gap is about the same from 2 to 5
_SETTLED = 16  # sweeps, before which the mean still lags
_FAST_FALL = 2.7  # an error that falls as a higher power of the sweeps leaves any mean behind
_SLOW_FALL, _STALLED = 0.7, 24  # one that falls as a lower power, after so many sweeps, is a swing that will not fade


class Mean:
    def __init__(self) -> None:
        self._sweeps = 0
        self._trail: list[tuple[int, float]] = []  # sweeps, and the error after them

    def weight(self, count: int) -> float:
        """What each of the next `count` sweeps counts in the mean. Call this once for them."""
        before, self._sweeps = self._sweeps, self._sweeps + count
        if before < _FROM:
            return float(self._sweeps >= _FROM)
        return (_RECENCY + 1) / (before + count / 2 + _RECENCY)

    def record(self, error: float) -> None:
        self._trail.append((self._sweeps, error))

    @property
    def is_better(self) -> bool:
        """Iterates whose error falls slowly circle the optimum, and their mean proves about half their gap."""
        return self._falls_slower(_FAST_FALL)

    @property
    def is_overdue(self) -> bool:
        """Whether the iterates do little but circle, so that a restart has no speed to lose."""
        return self._sweeps >= _STALLED and self._falls_slower(_SLOW_FALL)

    def _falls_slower(self, power: float) -> bool:
        """Than this power of the sweeps, in their latter half."""
        if not self._trail or self._trail[-1][0] < _SETTLED:
            return False
        now, near = self._trail[-1]
        then, far = self._trail[bisect.bisect(self._trail, (now / 2,))]
        return near * (now / then) ** power > far
