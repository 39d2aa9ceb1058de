"""Edge lists and CSV: two nodes a line, perhaps under a title and a header, perhaps with further columns.

Each step takes the caller's word, or else what the file shows, and warns where that is only the likelier reading.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.formats.edges import comments, counts, guess, separators, shape, widths
from poslp.formats.edges.amounts import read_amounts
from poslp.formats.edges.attributes import Attributes
from poslp.formats.edges.columns import Pair, named_ends
from poslp.formats.edges.header import Preamble, find_preamble, find_units
from poslp.formats.edges.layout import ASK_COLUMNS, ASK_SEPARATOR, Layout
from poslp.formats.edges.nodes import read_nodes, two_sides
from poslp.formats.edges.table import Table, is_numeric
from poslp.formats.fields import Fields
from poslp.formats.graph import Graph, Weights
from poslp.formats.text import Text


def read_edge_list(text: Text, layout: Layout) -> Graph:
    table, separator, attributes = _split(text, layout)
    all_edges = attributes and attributes.on_every_line and not layout.header
    if (units := None if attributes or layout.header is False else find_units(table)) is not None:
        table = _without(table, units)
    fields = table.fields
    preamble = Preamble(0, []) if all_edges else _preamble(table, layout)
    body, names = preamble
    titles = body - bool(names)
    if names and all(map(is_numeric, names)):  # counts, or the numbers that pandas gives to columns
        preamble = Preamble(body, names := [])
    if not preamble.names and layout.header is None:
        names = comments.commented_header(text, separator, table, layout.weights)
    if layout.columns is None:
        shape.check_no_matrix(table, Preamble(body, names))
    pair = _pair(table, preamble, names, layout)
    ends = np.column_stack([_cells(fields, body, column, "an edge needs two nodes") for column in pair])
    if layout.header is None and not (body or names or attributes) and counts.opens_with_counts(table, ends):
        preamble, body, titles, ends = Preamble(1, []), 1, 1, ends[1:]
    _check(table, preamble, pair, ends, layout, text.cut)
    _check_comments(text, table, preamble, separator, names, len(ends))
    if attributes and layout.columns is None:
        _check_before_attributes(table, body)

    weights = attributes.weights(len(ends)) if attributes else _columns(table, preamble, names, pair)
    labels, places = read_nodes(fields, ends)
    if layout.header is None:
        labels, places = counts.with_counted_nodes(table, titles, labels, places)
    reading = _reading(table, preamble, separator, names, pair) + ", under a row of units" * (units is not None)
    if comments.is_bipartite(text):
        labels, places = two_sides(labels, places)
        reading += ", each numbered on its own"
    if layout.weights and not names and not attributes and weights:
        reading += f", weights in column {min({0, 1, 2} - set(pair)) + 1}"
    lacks = attributes.lacks(len(ends)) if attributes else None
    both_ways, is_given = comments.is_undirected(text), layout.header is not None
    return Graph(labels, places, weights, reading=reading, undirected=both_ways, is_header_given=is_given, lacks=lacks)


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


def _without(table: Table, record: int) -> Table:
    """The table with a line emptied. Lines keep their numbers."""
    fields, data = table.fields, table.fields.text.data
    start = data.rfind(b"\n", 0, table.offset(record)) + 1
    end = data.index(b"\n", fields.end[fields.first[record] + fields.width[record] - 1])
    emptied = data[:start] + b"\n" * data.count(b"\n", start, end) + data[end:]
    return Table(Fields(Text(fields.text.name, emptied), fields.separator, quoted=True))


def _preamble(table: Table, layout: Layout) -> Preamble:
    if layout.columns is None:
        shape.check_no_labelled_matrix(table)
    # To name the columns is to say that there is a header. Digits could be a column's number instead.
    named = layout.columns is not None and all(str(column) in table.top[0] for column in layout.columns)
    if named and layout.header is None and not any(str(column).isdigit() for column in layout.columns or ()):
        return Preamble(1, table.top[0])
    return find_preamble(table, layout.header)


def _pair(table: Table, preamble: Preamble, names: list[str], layout: Layout) -> Pair:
    """The columns of the nodes."""
    if layout.columns is not None:
        u, v = (_place(table, names, column) for column in layout.columns)
        if u == v:
            raise ValueError(f"columns must be two different ones, not {layout.columns!r}")
        return u, v
    body, record = preamble.body, max(preamble.body - 1, 0)
    if not names:
        shape.check_unnamed_columns(table, body)
        return 0, 1
    cause = f"the header does not say which of {_listed(names)} are the nodes"
    if not (found := guess.under_header(names, table.numeric, table.fractional, layout.weights, table.sample(body))):
        raise table.error(record, f"{cause}: {ASK_COLUMNS}")
    # A comment that may be no header at all casts no doubt on the first two columns.
    if not found.sure and table.width > 2 and (preamble.names or found.pair != (0, 1)):
        taken = " and ".join(repr(names[at] or at + 1) for at in found.pair)
        table.warn(record, f"{cause}. {taken} are taken; to settle it, {ASK_COLUMNS}")
    return found.pair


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


def _check(table: Table, preamble: Preamble, pair: Pair, ends: Indices, layout: Layout, cut: bool) -> None:
    if preamble.names and layout.header is None and len(ends):
        shape.check_not_repeated(table, preamble, pair)
    if layout.separator is None:
        shape.check_names_intact(table, preamble.body, pair, ends)
    widths.check_widths(table, preamble, pair, layout.columns is not None, cut)


def _check_before_attributes(table: Table, body: int) -> None:
    """A number may follow the nodes, as a multigraph's key does. A word is rather the rest of a name."""
    width = table.fields.width[body:]
    if (crowded := width > 2).any() and not (crowded.all() and table.numeric >= set(range(2, table.width))):
        cause = f"more than two names stand before the attributes: write the file with tabs, or {ASK_SEPARATOR}"
        raise table.error(body + int(np.argmax(crowded)), cause)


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


def _columns(table: Table, preamble: Preamble, names: list[str], pair: Pair) -> Weights:
    """The columns that hold no nodes. The first is also `weight`, unless a header is sure to name it."""
    fields, width = table.fields, int(table.fields.column.max()) + 1
    read = partial(_weights, fields, preamble, names)
    weights: Weights = {name: partial(read, at) for at, name in enumerate(names) if name and at not in pair}
    others = [at for at in range(max(len(names), width)) if at not in pair]
    if preamble.names:
        title = len(names) > table.width > 2 and not named_ends(names)
        nameless = len(names) == 2 or title
    else:
        nameless = not names or len(others) == 1
    if others and nameless:
        weights.setdefault("weight", partial(read, others[0]))
    return weights


def _weights(fields: Fields, preamble: Preamble, names: list[str], column: int) -> Vector:
    body = preamble.body
    same = [at for at, name in enumerate(names) if name == names[column]] if column < len(names) else [column]
    cells = [_cells(fields, body, at, "the weight is missing") for at in same]
    if fields.separator == b"," and len(cells[0]):
        _check_no_split_number(fields, preamble, cells[0])
    values, *others = (read_amounts(fields, each, "a weight") for each in cells)
    if not all(np.array_equal(values, other) for other in others):
        raise ValueError(f"{fields.text.name} has several columns called {names[column]!r}: rename all but one")
    return values


def _check_no_split_number(fields: Fields, preamble: Preamble, cells: Indices) -> None:
    """Without quotes, 1,250 is two cells, and makes its row wider than the others."""
    filled = widths.filled_cells(fields, preamble.body)
    wide = filled > max(len(preamble.names), fields.cells[preamble.body :].min())
    for field in cells[wide & (fields.column[cells] + 1 < filled)].tolist():
        if fields.raw(field + 1)[:1].isdigit() and fields.start[field + 1] == fields.end[field] + 1:
            both = f"{fields.word(field)},{fields.word(field + 1)}"
            raise fields.error(field, f"the weight {both!r} could be one number or two: write numbers as 1234.5")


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
