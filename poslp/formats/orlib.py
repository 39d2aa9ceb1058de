"""OR-Library set cover files. After the numbers of rows and columns comes one of two layouts:

scp:  every column's cost; then for each row a count and the columns that cover it
rail: for each column its cost, a count and the rows that it covers
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector
from poslp.errors import not_positive
from poslp.formats.fields import Fields
from poslp.formats.text import Text
from poslp.problem import Problem, covering

LAYOUTS = ("scp", "rail")


class _Cover(NamedTuple):
    layout: str
    matrix: sparse.csr_array | sparse.csc_array
    cost: Vector
    list_starts: Indices  # the field at which each row's or column's list begins


def read_orlib(text: Text, layout: str | None = None) -> Problem:
    """The file's covering LP. With no layout given, it is the one that accounts for every number."""
    file = _File(text)
    cover = file.parse(layout) if layout else file.parse_either()
    note = text.note(f"OR-Library set cover in the {cover.layout} layout, minimising")
    rows, columns = cover.matrix.shape
    problem = covering(cover.matrix, 1, cover.cost)
    return dataclasses.replace(problem, row_names=range(1, rows + 1), column_names=range(1, columns + 1), notes=(note,))


class _File:
    def __init__(self, text: Text) -> None:
        self.fields = fields = Fields(text.without_comments())
        if len(fields) < 2:
            raise fields.text.error(0, "a set cover file begins with its numbers of rows and columns")
        self.rows, self.columns = fields.integers(np.arange(2), "the number of rows or columns").tolist()
        if self.columns > len(fields):
            raise fields.error(
                0,
                f"the header claims {self.columns:,} columns, but only {len(fields) - 2:,} numbers follow: "
                "the header is wrong or the file is truncated",
            )
        fields.text.check_size(fields.start[0], self.rows, "rows", len(fields))
        self.values = fields.numbers(np.arange(len(fields)), "each entry")

    def parse_either(self) -> _Cover:
        covers, errors = {}, {}
        for layout in LAYOUTS:
            try:
                covers[layout] = self.parse(layout)
            except ValueError as error:
                errors[layout] = error
        if not covers:
            raise errors[self.likely_layout()]
        if len(covers) == 1:
            [(layout, cover)] = covers.items()
            # A damaged file can fit the other layout by chance, and then its lines give it away.
            if layout == "scp" and self.likely_layout() == "rail" and not self.follows_lines(cover):
                raise errors["rail"]
            return cover
        scp, rail = covers.values()
        if np.array_equal(scp.cost, rail.cost) and (scp.matrix != rail.matrix).nnz == 0:
            return scp
        if self.follows_lines(scp) != self.follows_lines(rail):
            return scp if self.follows_lines(scp) else rail
        raise self.fields.error(
            0, "the numbers fit both set cover layouts: give the format, 'scp' or 'rail' (--format, or format=)"
        )

    def follows_lines(self, cover: _Cover) -> bool:
        return bool(np.isin(cover.list_starts, self.fields.first).all())

    def likely_layout(self) -> str:
        """Whether most of the first lines are a cost, a count and that many rows."""
        first, width = self.fields.first[1:20], self.fields.width[1:20]
        counts = self.values[np.minimum(first + 1, len(self.values) - 1)]
        return "rail" if 2 * np.count_nonzero(counts == width - 2) > len(first) else "scp"

    def parse(self, layout: str) -> _Cover:
        if layout == "scp":
            counts = self.find_counts(2 + self.columns, self.rows, 0, "row")
            costs, starts = np.arange(2, 2 + self.columns), counts
            kind, member, members = sparse.csr_array, "column", self.columns
        else:
            counts = self.find_counts(2, self.columns, 1, "column")
            costs = starts = counts - 1
            kind, member, members = sparse.csc_array, "row", self.rows
        is_member = np.ones(len(self.values), bool)
        is_member[:2] = is_member[counts] = is_member[costs] = False
        index = self.values[is_member]
        if len(index) and not (index.min() >= 1 and index.max() <= members and (index == np.floor(index)).all()):
            self.fields.integers(np.flatnonzero(is_member), f"a {member}", 1, members)  # raises, with the line
        cost = self.values[costs]
        if (cost < 0).any():
            at = int(np.argmax(cost < 0))
            raise not_positive(str(self.fields.error(costs[at], f"column {at + 1} has the negative cost {cost[at]:g}")))
        offsets = np.concatenate([[0], np.cumsum(self.values[counts].astype(np.int64))])
        matrix = kind((np.ones(len(index), bool), index.astype(np.int32) - 1, offsets), (self.rows, self.columns))
        matrix.sum_duplicates()  # a member named twice is still one member
        return _Cover(layout, matrix, cost, starts)

    def find_counts(self, at: int, lists: int, lead: int, owner: str) -> Indices:
        """Hop from count to count, through `lists` lists that each have `lead` numbers before their count."""
        fields, values, end = self.fields, self.values.data, len(self.values)
        if at > end:
            raise fields.error(-1, f"the file is truncated: it ends after {end - 2:,} of {self.columns:,} costs")
        counts = []
        for number in range(1, lists + 1):
            at += lead
            count = values[at] if at < end else 0
            if count < 0 or count % 1:
                raise fields.error(at, f"{owner} {number} needs a count here, not {fields.word(at)}")
            counts.append(at)
            at += int(count) + 1
            if at > end:
                raise fields.error(-1, f"the file is truncated: it ends in {owner} {number:,} of {lists:,}")
        if at < end:
            raise fields.error(at, f"the header claims {lists:,} {owner}s, but there are more numbers after them")
        return np.array(counts, np.intp)
