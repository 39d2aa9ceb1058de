"""The first and last rows of an edge list's fields, and what those show about the columns."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from poslp.formats.edges.amounts import is_amount
from poslp.formats.edges.columns import Pair
from poslp.formats.edges.sample import SAMPLE_ROWS, Sample
from poslp.formats.edges.words import spelling
from poslp.formats.fields import Fields, is_number

PREAMBLE = 10  # the most lines of title and header
_LAST_ROWS = 20  # so many show what each column holds
# What tables have for a number that they lack.
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "unknown", "tbd", "free"}


class Table:
    def __init__(self, fields: Fields) -> None:
        self.fields, records = fields, len(fields.first)
        self.top = [fields.row(record) for record in range(min(records, PREAMBLE))]
        last = [fields.row(record) for record in range(max(records // 2, records - _LAST_ROWS), records)]
        self.last = [row for row in last if row != self.top[0]] or last
        self.width = max(map(len, self.last))
        self.numeric: set[int] = set()
        self.mostly_numeric: set[int] = set()
        self.fractional: set[int] = set()
        for at in range(self.width):
            words = [word for word in self.column(at) if word.lower() not in MISSING]
            numbers = [word for word in words if is_numeric(word, at)]
            if 2 * len(numbers) >= len(words) > 0:
                self.mostly_numeric.add(at)
            if len(numbers) == len(words) > 0:
                self.numeric.add(at)
                if any(not is_numeric(word) or float(word.replace(",", ".")) % 1 for word in numbers):
                    self.fractional.add(at)

    def column(self, at: int) -> list[str]:
        """Its cells in the last rows."""
        return [row[at] for row in self.last if at < len(row)]

    def sample(self, body: int) -> Sample:
        return Sample(map(self.fields.row, range(body, min(body + SAMPLE_ROWS, len(self.fields.first)))))

    def words(self, record: int) -> list[str]:
        """One of the first lines, split at any separator."""
        return [word for word in re.split(r"[\s,;:|]+|-+>", " ".join(self.top[record])) if word]

    def has_node(self, words: Iterable[str], below: int, pair: Pair = (0, 1)) -> bool:
        """Whether one of the words stands in a column of nodes, further down than this record."""
        fields = self.fields
        after = fields.first[below] + fields.width[below]
        found = (fields.find(word.encode(), after) for word in words if word)
        return any(len(places) and np.isin(fields.column[places], pair).any() for places in found)

    def spelt_as_nodes(self, words: Iterable[str]) -> bool:
        return set(map(spelling, words)) <= set(map(spelling, self.column(0) + self.column(1)))

    def repeats(self, record: int) -> list[int]:
        """The records further down that are the same as this one of the first."""
        fields, head = self.fields, self.fields.first[record]
        again = fields.find(fields.raw(head), head + fields.width[record])
        records = np.searchsorted(fields.first, again, side="right") - 1
        return [at for at in records.tolist() if fields.row(at) == self.top[record]]

    def offset(self, record: int) -> int:
        return int(self.fields.start[self.fields.first[record]])

    def error(self, record: int, cause: str) -> ValueError:
        return self.fields.text.error(self.offset(record), cause)

    def warn(self, record: int, cause: str) -> None:
        self.fields.text.warn(self.offset(record), cause)

    def damaged(self, record: int) -> ValueError:
        cause = "this line could be a title, a count or a damaged edge. If it is no edge, put # before it"
        return self.error(record, cause)


def is_numeric(word: str, column: int = 0) -> bool:
    """In the first two columns, a word such as $5 is rather a node's name."""
    return is_number(word.replace(",", ".")) or (column > 1 and is_amount(word))
