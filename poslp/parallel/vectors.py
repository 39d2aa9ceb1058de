"""Operations on vectors over the columns, whether one process holds all columns or each MPI rank holds a block.

A name that begins with `global_`, here and throughout poslp, is collective: it answers for all the columns, so
under MPI every rank must make the call, in the same order. No property makes such a call.
"""

from collections.abc import Callable

import numpy as np

from poslp._core import inner
from poslp.arrays import Mask, Vector
from poslp.parallel.ranks import Part, Ranks, Value


class Vectors:
    """A vector over the columns is divided as they are. A vector over the rows is complete on every rank."""

    def __init__(self, ranks: Ranks | None = None) -> None:
        self.ranks = ranks = ranks or Ranks()
        self.is_serial = ranks.size == 1  # whether this process holds every column
        self.holds_extras = ranks.rank == 0  # whether a column that poslp adds, such as λ's, goes here
        self.stream = ranks.rank  # tells this block's random numbers from the other blocks'

    def global_inner(self, a: Vector, b: Vector) -> float:
        return self.ranks.sum(inner(a, b))

    def global_sum(self, values: Vector) -> float:
        return self.ranks.sum(float(values.sum()))

    def global_max(self, values: Vector) -> float:
        """The largest entry, or 0 if that is more."""
        return self.ranks.max(float(values.max(initial=0)))

    def global_any(self, flags: Mask | bool | np.bool_) -> bool:
        return self.ranks.any(flags.any() if isinstance(flags, np.ndarray) else flags)

    def global_first(self, flags: Mask) -> Vector | None:
        """The unit vector of the first column that is flagged, if one is."""
        owner = self.ranks.min(float(self.ranks.rank if flags.any() else self.ranks.size))
        if owner == self.ranks.size:
            return None
        unit = np.zeros(len(flags))
        if self.ranks.rank == owner:
            unit[np.argmax(flags)] = 1
        return unit

    def global_sorted(self, sample: Vector) -> Vector:
        """A sample of the columns' values, in rising order."""
        return np.sort(self.ranks.join(sample))

    def global_counts(self, *counts: float) -> list[float]:
        """Totals of things that were counted or added up over the columns at hand."""
        return list(map(float, counts)) if self.is_serial else self.ranks.sum(np.array(counts, float)).tolist()

    def global_row_sums(self, parts: Vector) -> Vector:
        """For each row, a sum over all columns, given the part from the columns at hand."""
        return self.ranks.sum(parts)

    def global_row_peaks(self, parts: Vector) -> Vector:
        """The same for a maximum."""
        return self.ranks.max(parts)

    def global_fold(self, part: Part, combine: Callable[[Part, Part], Part]) -> Part:
        """The same for any other way to combine two parts, such as a sum that is rounded down."""
        return self.ranks.fold(part, combine)

    def global_agreed(self, value: Value) -> Value:
        """A value that was computed from the rows alone, with the very same bits everywhere."""
        return self.ranks.max(value)
