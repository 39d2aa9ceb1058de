"""Edge lists and CSV: two nodes a line, perhaps under a title and a header, perhaps with further columns.

Each step takes the caller's word, or else what the file shows, and refuses where two readings are plausible.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.formats.edges import comments, separators, shape
from poslp.formats.edges.attributes import Attributes
from poslp.formats.edges.columns import Pair, end_columns
from poslp.formats.edges.header import Preamble, Table, find_preamble, is_numeric
from poslp.formats.edges.layout import ASK_COLUMNS, ASK_SEPARATOR, Layout
from poslp.formats.edges.nodes import read_nodes, two_sides
from poslp.formats.fields import Fields
from poslp.formats.graph import Graph, Weights
from poslp.formats.text import Text


def read_edge_list(text: Text, layout: Layout) -> Graph:
    table, separator, attributes = _split(text, layout)
    fields = table.fields
    all_edges = attributes and attributes.on_every_line and not layout.header
    preamble = Preamble(0, []) if all_edges else _preamble(table, layout)
    body, names = preamble
    if names and all(map(is_numeric, names)):  # counts, or the numbers that pandas gives to columns
        preamble = Preamble(body, names := [])
    if not preamble.names and layout.header is None:
        names = comments.commented_header(text, separator, table.width, layout.weights)
    if layout.columns is None:
        shape.check_no_matrix(table, Preamble(body, names))
    pair = _pair(table, body, names, layout)
    ends = np.column_stack([_cells(fields, body, column, "an edge needs two nodes") for column in pair])
    if layout.header is None and not body and not names and not attributes:
        shape.check_no_counts(fields, ends)
    _check(table, preamble, pair, ends, layout)
    _check_comments(text, table, preamble, separator, names, len(ends))
    if attributes and (crowded := fields.width[body:] > 2).any() and layout.columns is None:
        cause = f"more than two names stand before the attributes: write the file with tabs, or {ASK_SEPARATOR}"
        raise table.error(body + int(np.argmax(crowded)), cause)

    others = [at for at in range(len(names) or int(fields.column.max()) + 1) if at not in pair]
    weights: Weights = {names[at]: partial(_weights, fields, body, at, names) for at in others if names and names[at]}
    if others and not preamble.names and (not names or len(others) == 1):
        weights.setdefault("weight", partial(_weights, fields, body, others[0], names))
    labels, places = read_nodes(fields, ends)
    reading = _reading(table, preamble, separator, names, pair)
    if comments.is_bipartite(text):
        labels, places = two_sides(labels, places)
        reading += ", each numbered on its own"
    if layout.weights and not names and others:
        reading += f", weights in column {others[0] + 1}"
    return Graph(labels, places, attributes.weights(len(ends)) if attributes else weights, reading=reading)


def _split(text: Text, layout: Layout) -> tuple[Table, bytes, Attributes | None]:
    bare = text.without_comments()
    attributes = Attributes(bare) if Attributes.are_in(bare) else None
    if attributes and layout.separator is None:
        separator = attributes.separator
    else:
        separator = separators.find_separator(bare, layout.separator)
    fields = separators.split(attributes.text if attributes else bare, separator, quoted=not attributes)
    if not len(fields):
        raise ValueError(f"{text.name} has only comments")
    tagged = comments.tagged_edges(text, separator, int(fields.cells[-1]))
    if not attributes and comments.tags_are_nodes(tagged, fields, separator):
        fields = separators.split(comments.without_remarks(text, tagged), separator)
    table = Table(fields)
    shape.check_split(table, separators.describe(separator))
    return table, separator, attributes


def _preamble(table: Table, layout: Layout) -> Preamble:
    if layout.columns is None:
        shape.check_no_labelled_matrix(table)
    # To name the columns is to say that there is a header. Digits could be a column's number instead.
    named = layout.columns is not None and all(str(column) in table.top[0] for column in layout.columns)
    if named and layout.header is None and not any(str(column).isdigit() for column in layout.columns or ()):
        return Preamble(1, table.top[0])
    return find_preamble(table, layout.header)


def _pair(table: Table, body: int, names: list[str], layout: Layout) -> Pair:
    """The columns of the nodes."""
    if layout.columns is not None:
        u, v = (_place(table, names, column) for column in layout.columns)
        if u == v:
            raise ValueError(f"columns must be two different ones, not {layout.columns!r}")
        return u, v
    if not names:
        shape.check_unnamed_columns(table, body)
        return 0, 1
    if pair := end_columns(names, table.numeric, table.fractional, layout.weights):
        return pair
    raise table.error(
        max(body - 1, 0), f"the header does not say which of {_listed(names)} are the nodes: {ASK_COLUMNS}"
    )


def _place(table: Table, names: list[str], column: str | int) -> int:
    """Where the column is that the caller gave by its name or its number."""
    word = str(column).strip()
    for fold in (str, str.lower) if isinstance(column, str) and word else ():
        if len(places := [at for at, name in enumerate(names) if fold(name) == fold(word)]) == 1:
            return places[0]
    width = max(len(names), table.width)
    if word.isdecimal() and 1 <= int(word) <= width:
        return int(word) - 1
    choice = f"one of {_listed(names)}, or " if names else ""
    raise ValueError(
        f"{table.fields.text.name} has no single column {column!r}: give {choice}a number from 1 to {width}"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:8])) + ", ..." * (len(names) > 8)


def _check(table: Table, preamble: Preamble, pair: Pair, ends: Indices, layout: Layout) -> None:
    if preamble.names and layout.header is None:
        shape.check_not_repeated(table.fields, preamble)
    if layout.separator is None:
        shape.check_whole_names(table, pair, ends)
    shape.check_widths(table.fields, preamble, pair, layout.columns is not None)


def _check_comments(
    text: Text, table: Table, preamble: Preamble, separator: bytes, names: list[str], edges: int
) -> None:
    fields = table.fields
    if (claim := comments.claimed_edges(text)) and claim > edges != claim / 2:
        raise fields.error(
            -1, f"the file is truncated: it ends after {edges:,} of the {claim:,} edges that its header claims"
        )
    tagged = comments.tagged_edges(text, separator, int(fields.cells[-1]))
    if not tagged or comments.tags_are_nodes(tagged, fields, separator):
        return
    # Above the table, a comment is expected. It is doubted only if it holds the separator and is not the header.
    opening = 0 if separator != separators.SPACE and not names else fields.text.line(fields.start[0])
    if text.line(tagged[-1].start()) > opening:
        text.warn(tagged[-1].start(), "this is skipped as a comment. If it is an edge, put its first node in quotes")


def _cells(fields: Fields, body: int, column: int, lack: str) -> Indices:
    """Each edge's field in this column."""
    first, width = fields.first[body:], fields.width[body:]
    cells = np.flatnonzero(fields.column == column)
    cells = cells[np.searchsorted(cells, first[0]) :] if len(first) else cells[:0]
    if len(cells) < len(first):
        record = int(np.argmin(np.searchsorted(cells, first + width) - np.searchsorted(cells, first)))
        ending = ": the file seems truncated, or its last line is no edge" if record == len(first) - 1 > 0 else ""
        raise fields.error(first[record], lack + ending)
    return cells


def _weights(fields: Fields, body: int, column: int, names: list[str]) -> Vector:
    if names and names.count(names[column]) > 1:
        raise ValueError(f"{fields.text.name} has several columns called {names[column]!r}: rename all but one")
    return fields.numbers(_cells(fields, body, column, "the weight is missing"), "a weight")


def _reading(table: Table, preamble: Preamble, separator: bytes, names: list[str], pair: Pair) -> str:
    """How the file was read, for the log."""
    fields, titles = table.fields, preamble.body - bool(preamble.names)
    parts = [f"an edge list split at {separators.describe(separator)}"]
    if titles:
        parts.append(f"skipping to the end of line {fields.text.line(fields.start[fields.first[titles - 1]])}")
    if preamble.names:
        parts.append(f"with a header on line {fields.text.line(fields.start[fields.first[titles]])}")
    else:
        parts.append("with a header in a comment" if names else "with no header")
    u, v = (repr(names[at]) if at < len(names) and names[at] else at + 1 for at in pair)
    return ", ".join([*parts, f"nodes in columns {u} and {v}"])
