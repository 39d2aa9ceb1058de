"""Runs searches side by side in short epochs of counted work, and gives more epochs to those that find points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from poslp._core import side_by_side
from poslp.arrays import Vector
from poslp.parallel.work import Work

# The work of an epoch. It grows, so that a toy takes a millisecond and a long search spends little on Python. The judge
# reads the whole matrix after an epoch, so on a large one an epoch is longer still.
_FIRST_EPOCH, _EPOCH_GROWTH, _LONG_EPOCH = 1_000_000, 1.3, 15_000_000
_EPOCH_AN_ENTRY, _LONGEST_EPOCH = 15, 100_000_000
# A team that finds a point gains this factor on the others, up to a limit. It fades by this power in each epoch.
_ON_A_FIND, _MOST_FAVOUR, _FADING = 1.7, 4.0, 0.97


class Searcher(Protocol):
    exhausted: bool  # whether it has nowhere left to look

    def run(self, work: int) -> tuple[Vector | None, int]:
        """Search for about so much work. Returns a point that may be better than the incumbent, and the work done."""


@dataclass(eq=False)
class Team:
    """Searchers of one kind. Each needs a thread, and only reads what they share while it runs."""

    searchers: Sequence[Searcher]
    take: Callable[[Vector], bool]  # has a point judged, and returns whether it is the best
    share: float = 1.0  # of the epochs, beside the other teams' shares
    favour: float = 1.0
    owed: float = 0.0  # epochs


class Portfolio:
    def __init__(self, counter: Work, nnz: int) -> None:
        self.teams: list[Team] = []
        self._counter, self._epoch = counter, float(max(_FIRST_EPOCH, min(_EPOCH_AN_ENTRY * nnz, _LONGEST_EPOCH)))
        self.work = 0  # as on one thread

    def epoch(self) -> bool:
        """Returns False if all are exhausted."""
        work, running = int(self._epoch), self._choose()
        if not running:
            return False
        jobs = [np.errstate(all="ignore")(partial(searcher.run, work)) for _, searcher in running]
        results = side_by_side(jobs) if len(jobs) > 1 else [jobs[0]()]
        self._epoch = max(self._epoch, min(self._epoch * _EPOCH_GROWTH, _LONG_EPOCH))
        self.work += max(max(done for _, done in results), work)
        self._counter.count(sum(done for _, done in results))
        for team in self.teams:
            team.favour **= _FADING
        for (team, _), (point, done) in zip(running, results, strict=True):
            team.owed -= max(done / work - 1, 0)
            if point is not None and team.take(point):
                for other in self.teams:
                    favour = other.favour * _ON_A_FIND ** (0.5 if other is team else -0.5)
                    other.favour = min(max(favour, _MOST_FAVOUR**-0.5), _MOST_FAVOUR**0.5)
        return True

    def _choose(self) -> list[tuple[Team, Searcher]]:
        """Each thread goes to the team that is owed most."""
        threads, running = self._counter.threads, list[tuple[Team, Searcher]]()
        idle = {team: list(team.searchers) for team in self.teams if team.share and not team.searchers[0].exhausted}
        total = sum(team.share * team.favour for team in idle)
        for team in idle:
            team.owed = min(team.owed + threads * team.share * team.favour / total, threads + 1)
        while len(running) < threads and any(idle.values()):
            team = max((team for team in idle if idle[team]), key=lambda team: team.owed)
            team.owed = max(team.owed - 1, -threads - 1) if team.owed > -threads else team.owed
            running.append((team, idle[team].pop(0)))
        return running
