"""Refuses a table that would read as some graph, but perhaps not as the one that was meant."""

from __future__ import annotations

import re

import numpy as np

from poslp.arrays import Indices
from poslp.formats.edges.columns import Pair, looks_like_matrix, named_ends
from poslp.formats.edges.header import Preamble, Table, is_numeric
from poslp.formats.edges.layout import ASK_COLUMNS, ASK_HEADER, ASK_SEPARATOR
from poslp.formats.fields import Fields, is_number

_MATRIX = (
    f"this looks like an adjacency matrix: save it as Matrix Market or an edge list. If it is edges, {ASK_COLUMNS}"
)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}


def check_split(table: Table, separator: str) -> None:
    if table.width < 2 and not any(len(row) > 1 for row in table.top):
        raise table.error(
            0,
            f"splitting at {separator} leaves one field a line, but an edge needs two nodes: {ASK_SEPARATOR}. "
            "Quotes belong around a name, not around a line",
        )


def check_no_labelled_matrix(table: Table) -> None:
    """Such a matrix has the same names along its top and down its side."""
    fields = table.fields
    for record, row in enumerate(table.top):
        size = len(fields.first) - record - 1
        square = size > 1 and table.width == size + 1 and len(row) in (size, size + 1)
        telling = size > 2 or not row[0]  # three edges can fall so by chance
        if square and telling and row[-size:] == [fields.word(field) for field in fields.first[record + 1 :]]:
            raise table.error(record, _MATRIX)


def check_no_matrix(table: Table, preamble: Preamble) -> None:
    fields, first = table.fields, table.fields.first[preamble.body :]
    if named_ends(preamble.names) or len(table.numeric) < table.width or min(table.width, len(first)) < 3:
        return
    if len(first) == table.width and (fields.width[preamble.body :] == table.width).all():
        words = fields.strings(np.arange(first[0], len(fields)))
        if all(map(is_number, words)) and looks_like_matrix(np.array(list(map(float, words))).reshape(len(first), -1)):
            raise table.error(preamble.body, _MATRIX)
    # One that is not square still shows, in that it would make all its rows edges among the nodes 0 and 1.
    if all(word in ("0", "1") for row in table.sample for word in row):
        ids, plain = fields.digits(np.arange(first[0], len(fields)))
        if plain.all() and ids.max() <= 1:
            raise table.error(preamble.body, _MATRIX)


def check_unnamed_columns(table: Table, body: int) -> None:
    """With no header, the nodes come first. More columns must look like an edge's weight or time, not like nodes."""
    if table.width < 3 or not all(len(row) > 2 for row in table.sample):
        return
    first, second, third = (table.column(at) for at in range(3))
    words_follow = not table.numeric >= {0, 1} and 2 not in table.mostly_numeric
    words_follow = words_follow and not all(word[:1].isdigit() for word in third)
    tagged = set(first) <= {"e", "a", "E"} and table.numeric >= {1, 2}  # DIMACS without its p line
    linked = table.numeric >= {0, 2} and len(set(second)) == 1 and not any(map(str.isdigit, second[0]))  # "1 to 2"
    if words_follow or tagged or linked or table.fractional & {0, 1}:
        raise table.error(
            body,
            f"no header says which of the {table.width} columns are the nodes: "
            f"quote names with spaces, or {ASK_COLUMNS}",
        )


def check_widths(fields: Fields, preamble: Preamble, pair: Pair, columns_given: bool) -> None:
    """A row that is longer or shorter than the others may have its cells in the wrong columns."""
    body, named = preamble.body, len(preamble.names)
    first, cells = fields.first[body:], fields.cells[body:]
    if not len(first):
        return
    last = first + fields.width[body:] - 1
    filled = fields.column[last] + 1  # the cells up to the last that is not empty
    if named and filled.max() > named:
        record = int(np.argmax(filled > named))
        raise fields.error(
            first[record],
            f"there are {filled[record]} fields here, but the header has {named}. "
            "Name every column, and put quotes around a name that holds the separator",
        )
    short = cells < filled.max()
    if columns_given or not short.any():
        return
    if named and fields.separator is not None and max(pair) < 2:
        # Cells that are empty at the end of a row are often left out. It is not so if the file just stops, or if a
        # number has moved up to where the other rows have a name.
        cut = short[-1] and not short[:-1].any()
        numbered = is_numeric(fields.word(first[np.argmin(short)] + 1))
        if not cut and (numbered or not any(map(is_number, fields.strings(last[short & (filled == 2)])))):
            return
    record = int(np.argmax(short != short[0]))
    raise fields.error(
        first[record],
        f"there are {cells[record]} fields here and {cells[0]} above. Either the file is truncated, or a name that "
        f"holds the separator needs quotes. If the rows are meant to differ, {ASK_COLUMNS}",
    )


def check_no_counts(fields: Fields, ends: Indices) -> None:
    """Many files begin with "NODES EDGES", or with "NODES NODES EDGES", and no mark."""
    if len(ends) < 2:
        return
    row, others = fields.words(0)[:4], str(len(ends) - 1)
    counted = len(row) == 2 and (row[1] == others or fields.width[1] != 2)
    if counted or row == [row[0], row[0], others]:
        ids, plain = fields.digits(ends.ravel())
        if plain.all() and ids[2:].max() <= ids[0]:
            raise fields.error(0, f"this line could be an edge or the numbers of nodes and edges: {ASK_HEADER}")


def check_not_repeated(fields: Fields, preamble: Preamble) -> None:
    """Files that were joined end to end have their header more than once."""
    head = fields.first[preamble.body - 1]
    again = fields.find(fields.raw(head), head + fields.width[preamble.body - 1])
    for record in np.searchsorted(fields.first, again, side="right") - 1:
        if fields.row(record) == preamble.names:
            raise fields.error(fields.first[record], "the header is repeated here: delete this line")


def check_whole_names(table: Table, pair: Pair, ends: Indices) -> None:
    """A split in the wrong place leaves its marks on the names."""
    fields, sources = table.fields, table.column(pair[0])
    if not len(ends) or not sources:
        return
    torn = all(word[:1] in _BRACKETS and _BRACKETS[word[0]] not in word and word[-3:] != "..." for word in sources)
    if torn or all(re.search(r"[:,;|]$", word) for word in sources):
        raise fields.error(
            ends[-1, 0], f"{fields.word(ends[-1, 0])!r} seems to be no whole node: quote the names, or {ASK_SEPARATOR}"
        )
    if fields.separator is not None and b"#" in fields.text.data:
        bare = ends[:, 1][fields.bytes[fields.end[ends[:, 1]]] != ord('"')]
        for field, name in zip(bare, fields.strings(bare), strict=True):
            if b" # " in name:
                raise fields.error(
                    field, f"{fields.word(field)!r} could end in a comment: remove that, or quote the name"
                )
