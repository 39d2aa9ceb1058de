"""Cuts off a slow tail: where the method would crawl to a small eps, poslp's own crossover gets a try."""

from poslp.result import Status
from poslp.run import handover, pivots
from poslp.run.lp import LpSolve
from poslp.simplex.partition import tight_rows

# A tail is slow if it is forecast to take so many times the work so far, and more than a crossover usually does:
# so many entries, passes, and iterations for each tight row.
_SLOW, _ENTRIES, _PASSES, _ITERATIONS_A_ROW = 1.5, 1e7, 10, 0.3
_MOST = 20  # the crossover may spend what is forecast, but no more than so many times the work so far
_BRIEF, _BRIEF_PASSES = 2e7, 100  # a small LP first gets so many entries, less so many passes, which are soon read
_MOST_TIGHT = 5000  # rows, beyond which the factors are too dear
_LOOK_AGAIN, _TRY_AGAIN = 1.3, 4  # the growth of the work until the next look at the multipliers, and the next try


class Shortcut:
    def __init__(self, solve: LpSolve) -> None:
        self.solve, self._next = solve, _BRIEF - _BRIEF_PASSES * solve.monitor.nnz

    def take_if_due(self) -> Status | None:
        """Returns what the crossover has proved, if it had a try."""
        solve, method = self.solve, self.solve.search.method
        if method is None or not solve.monitor.work.vectors.is_serial or (forecast := method.forecast()) is None:
            return None
        distance, spent, left = forecast
        usual = _ENTRIES + _PASSES * solve.monitor.nnz
        if left < max(_SLOW * spent, usual) or distance > handover.near_enough(0) or spent < self._next:
            return None
        start = solve.search.candidate(sparse=True)
        tight, self._next = tight_rows(start.dual), _LOOK_AGAIN * spent
        usual += _ITERATIONS_A_ROW * tight * spent / method.iterations
        if tight <= _MOST_TIGHT and left > usual and distance <= handover.near_enough(tight):
            self._next = _TRY_AGAIN * spent
            pivots.hand_over(solve, min(left, _MOST * spent) + usual, aside=start)
            return solve.ledger.status_at_eps()
        return None
