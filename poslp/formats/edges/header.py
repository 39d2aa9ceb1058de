"""Tells the title and the header of an edge list from its edges, and refuses a line that could be either."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from poslp.formats.edges.columns import Pair, are_partners, is_attribute, key, named_ends, twins
from poslp.formats.edges.layout import ASK_HEADER
from poslp.formats.fields import Fields, is_number

_PREAMBLE = 10  # the most lines of title and header
_SAMPLE = 20  # so many of the last lines show what each column holds
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"}  # what tables have for a number that they lack
# Words that head a column of nodes as readily as they name a node.
_ROLES = re.compile(
    r"(?:name|node|vertex|person|friend|user|item|parent|child|left|right|sender|receiver|recipient|caller|callee"
    r"|follower|followee|worker|job|task|author|paper|actor|movie|employee|manager|neighbou?r|first|second)(?:id|name)?"
)


class Preamble(NamedTuple):
    body: int  # the first record that is an edge
    names: list[str]  # of the columns, from the record above it; empty if there is no header


class Table:
    """The first and last rows of the fields, and what those show about the columns."""

    def __init__(self, fields: Fields) -> None:
        self.fields, records = fields, len(fields.first)
        self.top = [fields.row(record) for record in range(min(records, _PREAMBLE))]
        last = [fields.row(record) for record in range(max(records // 2, records - _SAMPLE), records)]
        self.sample = [row for row in last if row != self.top[0]] or last
        self.width = max(map(len, self.sample))
        self.numeric: set[int] = set()
        self.mostly_numeric: set[int] = set()
        self.fractional: set[int] = set()
        for at in range(self.width):
            words = [word for word in self.column(at) if word.lower() not in _MISSING]
            numbers = [float(word.replace(",", ".")) for word in words if is_numeric(word)]
            if 2 * len(numbers) >= len(words) > 0:
                self.mostly_numeric.add(at)
            if len(numbers) == len(words) > 0:
                self.numeric.add(at)
                if any(number % 1 for number in numbers):
                    self.fractional.add(at)

    def column(self, at: int) -> list[str]:
        return [row[at] for row in self.sample if at < len(row)]

    def has_node(self, words: Iterable[str], below: int, pair: Pair = (0, 1)) -> bool:
        """Whether one of the words stands in a column of nodes, further down than this record."""
        fields = self.fields
        after = fields.first[below] + fields.width[below]
        found = (fields.find(word.encode(), after) for word in words if word)
        return any(len(places) and np.isin(fields.column[places], pair).any() for places in found)

    def error(self, record: int, cause: str) -> ValueError:
        return self.fields.error(self.fields.first[record], cause)


def is_numeric(word: str) -> bool:
    return is_number(word.replace(",", "."))


def find_preamble(table: Table, header: bool | None) -> Preamble:
    """`header` is what the caller says: whether there is one."""
    if header is False:
        return Preamble(0, [])
    worded = next((record for record, row in enumerate(table.top) if named_ends(row)), None)
    if header:  # the first line that has the usual words, or is as wide as the table and not set apart as a title
        full = (at for at, row in enumerate(table.top) if len(row) >= table.width and not _is_apart(table, at))
        record = min(next(full, 0), _PREAMBLE if worded is None else worded)
        return Preamble(record + 1, table.top[record])
    if worded is not None and _is_worded_header(table, worded):
        preamble = Preamble(worded + 1, table.top[worded])
    else:
        preamble = _above_numbers(table)
    for record in range(preamble.body - bool(preamble.names)):
        _check_title(table, record, bool(preamble.names))
    if not preamble.names:
        _check_first_edge(table, preamble.body)
    return preamble


def _either(table: Table, record: int) -> ValueError:
    return table.error(record, f"this line could be an edge or a header: {ASK_HEADER}")


def _words_over(row: list[str], columns: set[int]) -> bool:
    """Whether the row has words, and no number, in these columns."""
    cells = [row[at] for at in columns if at < len(row) and row[at].lower() not in _MISSING]
    return bool(cells) and not any(map(is_numeric, cells))


def _is_apart(table: Table, record: int) -> bool:
    """Whether an empty line follows it."""
    lines = np.flatnonzero(table.fields.line_widths)[record : record + 2]
    return len(lines) == 2 and lines[1] > lines[0] + 1


def _edge_above(table: Table, record: int) -> int | None:
    """A line further up that has the same shape, and so may be an edge and no title."""
    width = len(table.top[record])
    return next((at for at in range(record) if len(table.top[at]) == width and not _is_apart(table, at)), None)


def _title_or_edge(table: Table, record: int) -> ValueError:
    return table.error(
        record, f"this line could be an edge, or a title above a header. Put # before a title; otherwise {ASK_HEADER}"
    )


def _is_worded_header(table: Table, record: int) -> bool:
    """The record has words such as "source" and "target", but nodes can be called so too."""
    row = table.top[record]
    pair = named_ends(row)[0]
    ends, over_numbers = [row[at] for at in pair], [word for at, word in enumerate(row) if at in table.numeric]
    if _words_over(row, table.numeric) or (record == 0 and any(map(is_attribute, over_numbers))):
        return True
    above, stem = _edge_above(table, record), twins(*ends)
    fits_in = above is not None or any(map(is_numeric, over_numbers))
    recurs, nodes = table.has_node(ends, record, pair), [key(word) for at in pair for word in table.column(at)]
    if stem:  # v1 and v2 among v3, v4, …
        like_nodes = any(re.fullmatch(rf"{stem}(\d+|.)", node) for node in nodes)
    else:  # u and v among other letters
        like_nodes = all(len(word) == 1 for word in (*ends, *nodes))
    if (recurs and (stem or fits_in)) or (like_nodes and fits_in):
        return False
    if above is not None:
        raise _title_or_edge(table, above)
    if recurs or like_nodes or fits_in or not are_partners(*ends):
        raise _either(table, record)
    return True


def _above_numbers(table: Table) -> Preamble:
    """Without the usual words, a title or header shows only in that it cannot be an edge."""
    body, numbered_nodes = 0, table.numeric >= {0, 1}
    for row in table.top[: len(table.fields.first) - 1]:
        misfit = len(row) != table.width and not is_numeric(row[0]) and (numbered_nodes or _is_apart(table, body))
        if not (len(row) < 2 or misfit or _words_over(row, table.numeric)):
            break
        body += 1
    if not body:
        return Preamble(0, [])
    row = table.top[body - 1]
    prose = len(row) > table.width and table.fields.separator is None
    if len(row) < 2 or prose or (len(row) != table.width and _is_apart(table, body - 1)):
        return Preamble(body, [])
    if (above := _edge_above(table, body - 1)) is not None:
        raise _title_or_edge(table, above)
    if table.has_node(row[:2], body - 1):
        raise _either(table, body - 1)
    return Preamble(body, row)


def _check_title(table: Table, record: int, above_header: bool) -> None:
    """A line that is to be skipped must not be a part of the graph."""
    row = table.top[record]
    words = [word for word in re.split(r"[\s,;:|]+|-+>", " ".join(row)) if word]
    if len(words) == 4 and words[0] == "p" and words[2].isdigit() and words[3].isdigit():
        raise table.error(record, "this is the header of a DIMACS or PACE file, but what stands above it is no comment")
    names = [word for word in words if not is_numeric(word)]
    if words and not names:  # a count, perhaps of nodes that no edge mentions
        doubtful = True
    elif _is_apart(table, record) or above_header:
        doubtful = len(row) > 1 and len(row) == table.width and table.has_node(row[:2], record)
    elif len(row) > 1:  # among named nodes, it may be an edge with a space in a name
        doubtful = not table.numeric >= {0, 1}
    else:  # it may be an edge with another separator
        doubtful = len(words) <= table.width and table.has_node(words[:2], record)
    if doubtful:
        raise table.error(
            record, "this line could be a title, a count or a damaged edge. If it is no edge, put # before it"
        )


def _check_first_edge(table: Table, record: int) -> None:
    """Refuse the signs of a header that are too weak to go by."""
    if record + 1 >= len(table.fields.first) or record >= len(table.top) or len(row := table.top[record]) < 2:
        return
    stem = twins(*row[:2]) or ""
    numbered_like = any(key(word).startswith(stem) for word in table.column(0) + table.column(1))
    suspect = (
        _words_over(row, table.mostly_numeric)
        or all(_ROLES.fullmatch(key(word)) or is_attribute(word) for word in row)
        or (len(stem) > 2 and not numbered_like)
        or (row == [str(at) for at in range(len(row))] and not table.mostly_numeric & {0, 1})  # as pandas names them
    )
    if suspect and not table.has_node(row[:2], record):
        raise _either(table, record)
