"""The course of a branch and cut: the root's LP, a dive, rounds of cuts, and the tree, which may start again."""

import math
import os
from collections.abc import Callable, Generator

import numpy as np

from poslp.arrays import Mask, Vector, count
from poslp.branch._node import Event
from poslp.branch._search import Search, Style
from poslp.branch.root import NO_CUTS, Basis, Goal, Guess, RootLp
from poslp.proof._tree import Tree
from poslp.simplex._eliminate import Meter


def P(name, default):
    return float(os.environ.get(name, default))


TRACE = P("TRACE", 0)
MOST_BYTES = 2**29  # of a tree with its multipliers and its open leaves' bases
_SLICE = 300_000  # work between two chances to pause
_FIRST_NODES = int(P("FIRST_NODES", 30))  # of the first dive, beside one descent
_FIRST_WORK = P("FIRST_WORK", 1e6)
_MOST_ROUNDS = int(P("MOST_ROUNDS", 50))
_STALLED, _STALL_ROUNDS = P("STALLED", 0.02), int(P("STALL_ROUNDS", 3))
_AGE, _FLAT_AGE, _FLAT_ROUNDS = P("AGE", 0.5), P("FLAT_AGE", 0.1), P("FLAT_ROUNDS", 15)
_FEW_ROUNDS, _SECOND, _SECOND_SHARE, _NO_POINT = int(P("FEW_ROUNDS", 5)), P("SECOND", 1), P("SECOND_SHARE", 0.2), P("NO_POINT", 3)
_WORTH = P("WORTH", 0.25)
_RESTART = P("RESTART", 0.7)
_LONGEST = P("LONGEST", 500)
_CUTS_A_ROUND = P("CUTS_A_ROUND", 100)

# Yields points of a model, and None whenever it can be paused. Returns whether it has looked everywhere.
Points = Generator[Vector | None, None, bool]


class BranchAndCut:
    """`level` gives the cost from which a point is of no use. It is asked again after every point and pause."""

    def __init__(
        self, tree: Tree, goal: Goal, integer: Mask, meter: Meter, level: Callable[[], float], seed: int,
        cut_back: Callable[[], None] | None = None,
    ) -> None:  # fmt: skip
        self.tree, self.goal, self.integer, self.meter, self.level, self.seed = tree, goal, integer, meter, level, seed
        self.cut_back = cut_back or tree.cut_back
        self.lessons = np.zeros(8 * tree.columns + 8)
        self.basis: Basis | None = None  # the root's optimum
        self.search: Search | None = None
        self._earlier_nodes, self.is_full = 0, False
        self.pause = 0  # the work at which its caller wants to pause, if it has said so
        self._cuts, self._has_cuts = NO_CUTS, True

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + (self.search.nodes if self.search else 0)

    def _slice(self) -> int:
        return max(_SLICE, self.pause - self.meter.total)

    def begin(self, guess: Guess | None = None, propagates: bool = True) -> Generator[None, None, int]:
        """Solve the root's LP. Returns an `Event`."""
        self.root = RootLp(self.tree, self.goal, self.meter, guess, self.seed)
        self.root.node.propagates = propagates
        if guess is not None:
            yield from self.root.push(self.meter, _SLICE)
        event = yield from self._solve_root(self.level if propagates else lambda: math.inf)
        self.root.node.propagates = True
        return event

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
        self.cut_back()
        self.tree.offer(*self._multipliers, True, self.level())
        self.cut_back()
        while (is_open := (yield from self._lay_out_again())) and self.root.open_share() < _RESTART:
            self.cut_back()
        return is_open

    def _new_search(self, style: int, noise: float = 0.0) -> Search:
        self._earlier_nodes = self.nodes
        self.search = Search(self.root.node, self.lessons, MOST_BYTES, style, noise, self.seed)
        return self.search

    def _explore(self, search: Search, nodes: float, ends: Callable[[], bool] = lambda: False) -> Points:
        while True:
            event = search.run(self.level(), _SLICE if search.style == Style.DIVING else self._slice(), int(min(nodes, 2**62)))
            if event in (Event.CLOSED, Event.FULL):
                self.is_full = event == Event.FULL
                return event == Event.CLOSED
            if event == Event.POINT:
                x = self.root.node.point()
                yield np.where(self.integer, np.round(x), x) + 0.0
            else:
                yield None
            if search.nodes >= nodes or ends():
                return False

    def dive(self, nodes: int, noise: float = 0.0) -> Points:
        """Depth first, for one descent and so many more nodes."""
        return (yield from self._explore(self._new_search(Style.DIVING, noise), nodes + len(self.root.rows) // 2))

    def prove(self, nodes: float = math.inf) -> Points:
        if self.basis is None:
            return (yield from self._explore(self._new_search(Style.PROBING), nodes))
        if (yield from self._dive_briefly(_FIRST_WORK, self.meter.total)):
            return True
        self.trace("dived")
        rounds = _MOST_ROUNDS if nodes == math.inf else _FEW_ROUNDS
        while True:
            if (yield from self._restart()):
                self.trace("restarted")
                yield from self._cut(rounds if self._has_cuts else 0)
                self.trace("cut")
                if rounds == _MOST_ROUNDS and len(self._cuts) and _SECOND and self.root.node.objective < self.level():
                    if (yield from self._dive_briefly(_FIRST_WORK * _SECOND, _SECOND_SHARE * self.meter.total)):
                        return True
                    yield from self._restart()
            search, rounds = self._new_search(Style.PROBING), min(rounds, _FEW_ROUNDS)
            is_closed = yield from self._explore(search, nodes - self._earlier_nodes, self._restart_test(search))
            self.trace("searched")
            if is_closed or self.is_full or self.nodes >= nodes:
                return is_closed

    def _dive_briefly(self, least: float, work: float) -> Points:
        began, first, work = self.meter.total, self.level(), max(least, work)

        def ends() -> bool:
            return self.meter.total - began > work * (_NO_POINT if self.level() == first else 1)

        return (yield from self._explore(self._new_search(Style.DIVING), math.inf, ends))

    def deduce(self) -> Points:
        """By propagation, with the LP only where that has nothing left to go by. Each better point starts it afresh."""
        while True:
            self.root, level = RootLp(self.tree, self.goal, self.meter, None, self.seed), self.level()
            is_closed = yield from self._explore(self._new_search(Style.DEDUCING), math.inf, lambda at=level: self.level() < at)
            self.trace("deduced")
            if is_closed or self.is_full:
                return is_closed
            self.cut_back()

    def latest_point(self) -> Vector | None:
        """Of the LP at some node, once the root's is solved."""
        return None if self.basis is None else self.root.node.point()

    def trace(self, what):
        if TRACE and self.pause:
            r = self.root
            print(f"  {what:10} work {self.meter.total / 1e6:8.1f} nodes {self.nodes} lp {r.model.shape} nnz {r.model.nnz} cuts {len(r.cuts)} obj {r.node.objective:.6f} bound {self.tree.level():.6f} level {self.level():.6f} steps {r.scaled.relaxation.steps}")

    def _restart_test(self, search: Search) -> Callable[[], bool]:
        """Whether a better point lets the root's reduced costs fix so many variables that a new tree is quicker."""
        model, root = self.root.model, self.root
        reduced = np.abs(root.scaled.relaxation.reduced_costs() / root.scaled.unit)[: len(model.cost)]
        reached = root.node.objective + np.where(self.integer[root.variables], reduced * root.scaled.cost_unit, -np.inf)
        if not len(reached):
            return lambda: False
        enough = min(np.partition(reached, k := int(_RESTART * len(reached)))[k], np.nextafter(self.level(), -np.inf))
        return lambda: self.level() <= enough and search.progress < 0.3

    def _cut(self, rounds: int) -> Generator[None, None, None]:
        values, size = [self.root.node.objective], _size(self.root)
        before, idle, patience = (self.basis, self._cuts), np.zeros(len(self._cuts), int), 0
        for _ in range(rounds):
            (m, n), nnz = self.root.model.shape, self.root.model.nnz
            new, cliques = self.root.separate(int(max(_CUTS_A_ROUND, m // 4)), int(_LONGEST + n // 10), 200_000 + 100 * nnz)
            if not len(new):
                break
            self._cuts, idle = np.append(self._cuts, new), np.append(idle, 0 * new)
            if not (yield from self._lay_out_again()):
                return
            yield None
            values.append(self.root.node.objective)
            if TRACE > 1:
                self.trace("round")
            gap = min(self.level(), values[-1] + 0.1 * abs(values[-1])) - values[-1]
            is_slack = self.basis.is_basic[self.tree.columns + self._cuts]
            has_moved = values[-1] - values[-2] > 1e-3 * gap
            idle = (idle + (_AGE if has_moved else _FLAT_AGE)) * is_slack
            self._cuts, idle = self._cuts[idle < 1], idle[idle < 1]
            patience += 0 < cliques and not has_moved and patience < _FLAT_ROUNDS
            last = _STALL_ROUNDS + patience
            if len(values) > last and values[-1] - values[-1 - last] <= _STALLED * _STALL_ROUNDS * gap:
                break
        if len(values) > 1:
            self._cuts = self._cuts[idle == 0]
            yield from self._lay_out_again()
            gap = min(self.level(), values[-1] + 0.1 * abs(values[-1])) - values[0]
            if values[-1] - values[0] < _WORTH * gap * math.log(max(_size(self.root) / size, 1)):
                self.trace("dropping")
                self._has_cuts, (self.basis, self._cuts) = rounds < _MOST_ROUNDS, before
                yield from self._lay_out_again()


def _size(root: RootLp) -> float:
    return root.model.nnz + 10 * sum(root.model.shape) + 500
