"""The pool: the columns among which the core is chosen. On a very wide LP it is a small part of them, and else all."""

import numpy as np

from poslp.arrays import Indices, Vector, count, spread_sample
from poslp.matrix.stack import Stack
from poslp.methods.auto import _arrange
from poslp.methods.auto.form import SweepForm

# Drawing a pool costs as much as pricing all columns twice. That pays with so many for each row, and so many in all.
_WIDE, _FEWEST = 200, 40_000
_A_ROW, _A_MEMBER = 16, 3  # columns that it has for each row, or for each of the core's if that is more
_SMALL, _LEAST_SHARE = 10_000, 0.08  # and at the least so many, or that part of all, which cost next to nothing
_MOST_SHARE = 0.25  # of the columns: a larger pool is not worth its copy
# The rim is this part of the pool, which was furthest from entering when it was drawn. If more than so many of its
# columns, for each row, have come to enter since, then columns outside would enter too.
_RIM, _STRAYS = 0.3, 0.05
_SAMPLE = 1000  # places that tell where the rim begins


class Pool:
    """A *place* is a column's position in `A` and `cost`. `members` are the places of the core's columns."""

    def __init__(self, form: SweepForm, members: Indices) -> None:
        self.form, self.members, self.work = form, members, form.A.work
        self.columns: Indices | None = None  # by place, or None if it has them all
        self.A, self.cost = form.A, form.cost
        self._reach: Vector | None = None  # Aᵀ guess, the scale of each column's reduced cost
        self._rim: Indices | None = None
        self._sample: tuple[Vector, int, Indices, Indices] | None = None  # with the pool and the size that it is for

    def columns_at(self, places: Indices) -> Indices:
        return places if self.columns is None else self.columns[places]

    def nearness(self, y: Vector) -> tuple[Vector, int]:
        """Each place's nearness to entering, (Aᵀy − cost) / reach, and how many are above 0. Places may change."""
        rows, width = self.form.A.shape
        if self._rim is not None and len(self.members) < len(self.cost) / 2:
            nearness, entering = self._priced(y)
            if count(nearness[self._rim] > 0) <= _STRAYS * rows:
                return nearness, entering
        wanted = max(_A_ROW * rows, _A_MEMBER * len(self.members), min(_SMALL, _LEAST_SHARE * width))
        if width < max(_WIDE * rows, _FEWEST, wanted / _MOST_SHARE) or not self.work.vectors.is_serial:
            self.open()
            return self._priced(y)
        self._draw(y, wanted / width)
        nearness, entering = self._priced(y)
        sample = np.sort(nearness[:: 1 + len(nearness) // _SAMPLE])
        self._rim = np.flatnonzero(nearness <= sample[int(_RIM * len(sample))])
        return nearness, entering

    def sample(self, wanted: int) -> tuple[Indices, Indices]:
        """About so many places or more, and the lengths of their columns."""
        if self._sample is None or self._sample[0] is not self.cost or self._sample[1] < wanted:
            some = spread_sample(len(self.cost), wanted)
            self._sample = self.cost, wanted, some, self.A.lengths(some)
        return self._sample[2:]

    def distrust(self) -> None:
        """Look at all columns at the next pricing."""
        self._rim = None

    def open(self) -> None:
        """Take in all columns."""
        if self.columns is not None:
            self.members, self.columns = self.columns[self.members], None
            self.A, self.cost, self._reach, self._rim = self.form.A, self.form.cost, None, None

    def _draw(self, y: Vector, share: float) -> None:
        form, order = self.form, np.argsort(self.members)
        kept = self.columns_at(self.members[order])
        self.columns = form.A.nearest(y, form.cost, form.guess, share, kept)
        self.members = np.empty_like(order)
        self.members[order] = np.searchsorted(self.columns, kept)
        self.A, self.cost, self._reach = Stack(None, form.A.take(None, self.columns)), form.cost[self.columns], None

    def _priced(self, y: Vector) -> tuple[Vector, int]:
        if self._reach is None:
            self._reach = self.A.earned(self.form.guess)
        nearness = self.A.earned(y)
        return nearness, _arrange.price(nearness, self.cost, self._reach, self.work.shards(len(nearness)))
