"""Refuses or warns of a table that would read as some graph, but perhaps not as the one that was meant."""

from __future__ import annotations

import re

import numpy as np

from poslp.arrays import Indices
from poslp.formats.edges import guess
from poslp.formats.edges.columns import Pair, looks_like_matrix, named_ends
from poslp.formats.edges.header import Preamble
from poslp.formats.edges.layout import ASK_COLUMNS, ASK_HEADER, ASK_SEPARATOR
from poslp.formats.edges.table import Table
from poslp.formats.fields import is_number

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
    if all(word in ("0", "1") for row in table.last for word in row):
        ids, plain = fields.digits(np.arange(first[0], len(fields)))
        if plain.all() and ids.max() <= 1:
            raise table.error(preamble.body, _MATRIX)


def check_unnamed_columns(table: Table, body: int) -> None:
    """With no header, the nodes come first. More columns must look like an edge's weight or time, not like nodes."""
    if table.width < 3 or not all(len(row) > 2 for row in table.last):
        return
    first, second, third = (table.column(at) for at in range(3))
    words_follow = not table.numeric >= {0, 1} and 2 not in table.mostly_numeric
    words_follow = words_follow and not all(word[:1].isdigit() for word in third)
    tagged = set(first) <= {"e", "a", "E"} and table.numeric >= {1, 2}  # DIMACS without its p line
    linked = table.numeric >= {0, 2} and len(set(second)) == 1 and not any(map(str.isdigit, second[0]))  # "1 to 2"
    if not (words_follow or tagged or linked or table.fractional & {0, 1}):
        return
    cause = f"no header says which of the {table.width} columns are the nodes"
    if not (found := guess.without_header(table.numeric, table.fractional, table.sample(body))):
        raise table.error(body, f"{cause}: quote names with spaces, or {ASK_COLUMNS}")
    if not found.sure:
        table.warn(body, f"{cause}. The first two are taken; to settle it, {ASK_COLUMNS}")


def check_not_repeated(table: Table, preamble: Preamble, pair: Pair) -> None:
    """Files that were joined end to end have their header more than once. But nodes may have the columns' names."""
    if not (repeats := table.repeats(preamble.body - 1)):
        return
    fields = table.fields
    places = np.concatenate([fields.find(preamble.names[at].encode(), fields.first[preamble.body]) for at in pair])
    if np.isin(fields.column[places], pair).sum() <= 2 * len(repeats):
        raise table.error(repeats[0], "the header is repeated here: delete this line")
    table.warn(repeats[0], f"this line repeats the header, and is taken as an edge. To settle it, {ASK_HEADER}")


def check_names_intact(table: Table, body: int, pair: Pair, ends: Indices) -> None:
    """A split in the wrong place leaves its marks on the names."""
    fields, sources = table.fields, table.column(pair[0])
    if not len(ends) or not sources:
        return
    torn = all(word[:1] in _BRACKETS and _BRACKETS[word[0]] not in word and word[-3:] != "..." for word in sources)
    if (torn or all(re.search(r"[:,;|]$", word) for word in sources)) and not table.sample(body).overlap(*pair):
        raise fields.error(
            ends[-1, 0], f"{fields.word(ends[-1, 0])!r} seems to be part of a name: quote the names, or {ASK_SEPARATOR}"
        )
    if fields.separator is not None and b" # " in fields.text.data:
        bare = ends[:, 1][fields.bytes[fields.end[ends[:, 1]]] != ord('"')]
        known = set(fields.strings(ends[:, 0]))
        names = zip(bare, fields.strings(bare), strict=True)
        doubtful = {name: field for field, name in names if b" # " in name and name not in known}
        remarks = [name for name in doubtful if not re.search(rb" # \d+\w?$", name)]  # unlike "Gate # 1"
        if doubtful:
            field = doubtful[next(iter(remarks or doubtful))]
            cause = f"{fields.word(field)!r} could end in a comment: remove that, or quote the name"
            if remarks:
                raise fields.error(field, cause)
            fields.text.warn(fields.start[field], f"{cause}. It is taken as a name")
