"""The course of a branch and cut: the root's LP, a dive, rounds of cuts, and the tree, which may start again.

Work is in entries read, of which about 1e9 take a second.
"""

import math
from collections.abc import Callable, Generator
from functools import partial

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.branch._node import Event
from poslp.branch._search import Search, Style
from poslp.branch.root import NO_CUTS, Basis, Goal, RootLp
from poslp.proof._tree import Tree
from poslp.simplex._eliminate import Meter
from poslp.simplex.direct import Guess

MOST_BYTES = 2**29  # of a tree with its multipliers and its open leaves' bases
_SLICE = 300_000  # work between two chances to pause, unless the caller has said when it will
_FIRST_DIVE, _WITH_NO_POINT = (
    1e6,
    3,
)  # its least work, which closes most toys; and how many times that it may look for one
_RESTART = 0.8  # the tree starts again if no more than this part of the variables would be left open,
_TOO_LATE = 0.3  # unless this part of it is closed

# Cuts are weighed against splits: a *stride* is what so many of those raise the bound by, or the whole gap if less.
_STRIDE, _WITH_NO_SPLIT = 6, 0.1  # the second, of the bound, is for when no split has gained anything
_MOST_ROUNDS, _FEW_ROUNDS = 50, 5  # the second is for a search of few nodes
_STALL_ROUNDS, _STALLED, _MOVED = 3, 0.06, 1e-3  # so many rounds must gain so many strides; and one, to count as moving
_FLAT_ROUNDS = 15  # more, while cliques are found: like colours can pass a violation on among themselves for long
_AGE, _FLAT_AGE = 0.5, 0.1  # what a slack cut ages by in a round that moves, and in one that does not. At 1 it goes
_WORTH = 0.25  # strides that the cuts must gain to stay, for each factor of e by which they enlarge the LP

# Yields points of a model, and None whenever it can be paused. Returns whether it has looked everywhere.
Points = Generator[Vector | None, None, bool]


class BranchAndCut:
    """`level` gives the cost from which a point is of no use. It is asked again after every point and pause."""

    def __init__(
        self, tree: Tree, goal: Goal, integer: Mask, meter: Meter, level: Callable[[], float], seed: int,
        cut_back: Callable[[], None] | None = None,
    ) -> None:  # fmt: skip
        self.tree, self.goal, self.integer, self.meter, self.level, self.seed = tree, goal, integer, meter, level, seed
        self.basis: Basis | None = None  # the root's optimum
        self.search: Search | None = None
        self.pause = 0  # the work at which the caller means to pause
        self.is_full = False  # whether the tree has ended for lack of memory
        self._cut_back, self._lessons = cut_back or tree.cut_back, np.zeros(8 * tree.columns + 8)
        self._earlier_nodes, self._cuts, self._cuts_gain = 0, NO_CUTS, True

    @property
    def nodes(self) -> int:
        """Below the root."""
        return self._earlier_nodes + (self.search.nodes if self.search else 0)

    def latest_point(self) -> Vector | None:
        """Of the LP at some node, once the root's is solved."""
        return None if self.basis is None else self.root.node.point()

    def begin(self, guess: Guess | None = None, as_given: bool = False) -> Generator[None, None, int]:
        """Solve the root's LP, and return an `Event`. If it is to be solved `as_given`, no bound moves meanwhile."""
        self.root = RootLp(self.tree, self.goal, self.meter, guess, self.seed)
        self.root.node.propagates = not as_given
        if guess is not None:
            yield from self.root.push(self.meter, _SLICE)
        event = yield from self._solve_root((lambda: math.inf) if as_given else self.level)
        self.root.node.propagates = True
        return event

    def dive(self, nodes: int, noise: float) -> Points:
        """After `begin`: depth first, for one descent and so many more nodes."""
        return (yield from self._explore(self._new_search(Style.DIVING, noise), nodes + len(self.root.rows) // 2))

    def prove(self, nodes: float = math.inf) -> Points:
        """After `begin`."""
        if self.basis is None:
            return (yield from self._explore(self._new_search(Style.PROBING), nodes))
        began, first, work = self.meter.total, self.level(), max(_FIRST_DIVE, self.meter.total - self.root.began)

        def has_dived() -> bool:
            return self.meter.total - began > work * (_WITH_NO_POINT if self.level() == first else 1)

        is_closed = yield from self._explore(self._new_search(Style.DIVING), nodes, has_dived)
        while not (is_closed or self.is_full or self.nodes >= nodes):
            if (yield from self._restart()) and self._cuts_gain:
                yield from self._cut(_MOST_ROUNDS if nodes == math.inf else _FEW_ROUNDS)
            search = self._new_search(Style.PROBING)
            is_closed = yield from self._explore(search, nodes - self._earlier_nodes, self._restart_test(search))
        return is_closed

    def deduce(self) -> Points:
        """By propagation, with the LP only where that has nothing left to go by. Each better point starts it afresh."""
        while True:
            self.root, level = RootLp(self.tree, self.goal, self.meter, None, self.seed), self.level()
            has_fallen = partial(lambda earlier: self.level() < earlier, level)
            is_closed = yield from self._explore(self._new_search(Style.DEDUCING), math.inf, has_fallen)
            if is_closed or self.is_full:
                return is_closed
            self._cut_back()

    def _slice(self) -> int:
        return max(_SLICE, self.pause - self.meter.total)

    def _solve_root(self, level: Callable[[], float]) -> Generator[None, None, int]:
        while (event := self.root.node.run(level(), self._slice())) == Event.PAUSED:
            yield None
        if event == Event.SOLVED:
            self.basis, self._multipliers = self.root.basis(), self.root.node.multipliers()
        return event

    def _lay_out_again(self) -> Generator[None, None, bool]:
        """Returns whether the root is solved, and still open."""
        self.root = RootLp(self.tree, self.goal, self.meter, self.basis, self.seed, self._cuts)
        return (yield from self._solve_root(self.level)) == Event.SOLVED

    def _restart(self) -> Generator[None, None, bool]:
        self._cut_back()
        self.tree.offer(*self._multipliers, True, self.level())
        self._cut_back()
        while (is_open := (yield from self._lay_out_again())) and self.root.open_share() < _RESTART:
            self._cut_back()
        return is_open

    def _restart_test(self, search: Search) -> Callable[[], bool]:
        """Whether a better point lets the root's reduced costs fix so many variables that a new tree is quicker."""
        reached = np.where(self.integer[self.root.variables], self.root.one_step_off(), -np.inf)
        place = int(_RESTART * len(reached))
        enough = min(np.partition(np.append(reached, -np.inf), place)[place], math.nextafter(self.level(), -math.inf))
        return lambda: self.level() <= enough and search.progress < _TOO_LATE

    def _new_search(self, style: int, noise: float = 0.0) -> Search:
        self._earlier_nodes = self.nodes
        self.search = Search(self.root.node, self._lessons, MOST_BYTES, style, noise, self.seed)
        return self.search

    def _explore(self, search: Search, nodes: float, ends: Callable[[], bool] = bool) -> Points:
        while True:
            work = _SLICE if search.style == Style.DIVING else self._slice()
            event = search.run(self.level(), work, int(min(nodes, 2**62)))
            if event in (Event.CLOSED, Event.FULL):
                self.is_full = event == Event.FULL
                return event == Event.CLOSED
            x = self.root.node.point() if event == Event.POINT else None
            yield None if x is None else np.where(self.integer, np.round(x), x) + 0.0
            if search.nodes >= nodes or ends():
                return False

    def _stride(self, bound: float) -> float:
        down, downs, _, _, up, ups, _, _ = self._lessons[-8:].tolist()
        by_split = (down + up) / max(downs + ups, 1) / 2  # which moves a variable by a half
        return min(self.level() - bound, _STRIDE * by_split or _WITH_NO_SPLIT * abs(bound))

    def _cut(self, rounds: int) -> Generator[None, None, None]:
        bounds, size, before = [self.root.node.objective], self.root.size(), (self.basis, self._cuts)
        age, flat = np.zeros(len(self._cuts)), 0
        for _ in range(rounds):
            new, cliques = self.root.separate()
            if not len(new):
                break
            self._cuts, age = np.append(self._cuts, new), np.append(age, 0 * new)
            if not (yield from self._lay_out_again()):
                return
            yield None
            assert self.basis is not None
            bounds.append(self.root.node.objective)
            stride, is_slack = self._stride(bounds[-1]), self.basis.is_basic[self.tree.columns + self._cuts]
            has_moved = bounds[-1] - bounds[-2] > _MOVED * stride
            age = (age + (_AGE if has_moved else _FLAT_AGE)) * is_slack
            self._cuts, age = self._cuts[age < 1], age[age < 1]
            flat += cliques > 0 and not has_moved and flat < _FLAT_ROUNDS
            if (
                len(bounds) > _STALL_ROUNDS + flat
                and bounds[-1] - bounds[-1 - _STALL_ROUNDS - flat] <= _STALLED * stride
            ):
                break
        if len(bounds) > 1:
            self._cuts, gain, stride = self._cuts[age == 0], bounds[-1] - bounds[0], self._stride(bounds[0])
            if (yield from self._lay_out_again()) and gain < _WORTH * stride * math.log(self.root.size() / size):
                self._cuts_gain, (self.basis, self._cuts) = gain > _MOVED * stride, before
                yield from self._lay_out_again()
