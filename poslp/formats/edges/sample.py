"""What a table's first rows show about its columns. Two that hold nodes tend to have values in common."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from poslp.formats.fields import is_number

SAMPLE_ROWS = 500  # enough for nodes to recur in a sparse graph, and read in milliseconds
_ID_DIGITS_DIFFER = 2  # as 1 and 101 do on two sides of a graph, but 1 and 2001 hardly
MANY_ROWS = 10  # a pattern in so many is no accident
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?/\d\d?/\d\d")


class Sample:
    def __init__(self, rows: Iterable[Sequence[str]]) -> None:
        """The rows are not gone through until a doubt calls for them."""
        self._unread = rows

    @cached_property
    def rows(self) -> list[Sequence[str]]:
        return list(self._unread)

    def column(self, at: int) -> list[str]:
        return [row[at] for row in self.rows if at < len(row) and row[at]]

    def values(self, *columns: int) -> set[str]:
        return {word for at in columns for word in self.column(at)}

    def overlap(self, u: int, v: int) -> float:
        """The share of the two columns' values that are in both."""
        return len(self.values(u) & self.values(v)) / max(1, len(self.values(u, v)))

    def is_text(self, *columns: int) -> bool:
        return not any(all(map(is_number, self.column(at))) for at in columns)

    def are_of_a_kind(self, u: int, v: int) -> bool:
        """Whether both are text, or both numbers whose lengths differ no more than those of ids do."""
        if self.is_text(u) or self.is_text(v):
            return self.is_text(u, v)
        lengths = [max(map(len, self.column(at)), default=0) for at in (u, v)]
        return abs(lengths[0] - lengths[1]) <= _ID_DIGITS_DIFFER

    def is_distinct(self, at: int) -> bool:
        return len(self.values(at)) == len(self.rows)

    def has_dates(self, at: int) -> bool:
        return all(map(_DATE.match, self.column(at)))

    def counts_rows(self, at: int) -> bool:
        """Whether the column runs 0, 1, 2, … or 1, 2, 3, …"""
        words = self.column(at)
        numbers = words[:1] in (["0"], ["1"]) and all(map(str.isdecimal, words))
        return numbers and all(int(a) + 1 == int(b) for a, b in pairwise(words))

    def has_loop(self, u: int, v: int) -> bool:
        return any(row[u] == row[v] for row in self.rows if max(u, v) < len(row))
