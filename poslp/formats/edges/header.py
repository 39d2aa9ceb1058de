"""Tells the title and the header of an edge list from its edges, and warns of a line that could be either."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from poslp.formats.edges.columns import Pair, are_partners, is_attribute, is_end, key, named_ends, prefixed_ends, twins
from poslp.formats.edges.counts import stated_counts
from poslp.formats.edges.layout import ASK_HEADER
from poslp.formats.edges.sample import MANY_ROWS, Sample
from poslp.formats.edges.table import MISSING, PREAMBLE, Table, is_numeric
from poslp.formats.edges.words import ROLES, is_prose, names_nodes, names_property, spelling

_YEAR = re.compile(r"(?:19|20)\d\d")
# What a row of units has under the names of the nodes' columns.
_NO_UNIT = re.compile(r"|-+|–|\(.*\)|\[.*\]|units?:?|id|node|zone|name|text|string", re.I)


class Preamble(NamedTuple):
    body: int  # the first record that is an edge
    names: list[str]  # of the columns, from the record above it; empty if there is no header


def find_preamble(table: Table, header: bool | None) -> Preamble:
    """`header` is what the caller says: whether there is one."""
    if header is False:
        return Preamble(0, [])
    worded = next((record for record, row in enumerate(table.top) if named_ends(row)), None)
    if header:  # the first line that has the usual words, or is as wide as the table and not set apart as a title
        full = (at for at, row in enumerate(table.top) if len(row) >= table.width and not _is_apart(table, at))
        record = min(next(full, 0), PREAMBLE if worded is None else worded)
        return Preamble(record + 1, table.top[record])
    if worded is not None and _is_worded_header(table, worded):
        preamble = Preamble(worded + 1, table.top[worded])
    else:
        preamble = _above_numbers(table)
    for record in range(preamble.body - bool(preamble.names)):
        _check_title(table, record, bool(preamble.names))
    if not preamble.names and worded != preamble.body and _is_faint_header(table, preamble.body):
        return Preamble(preamble.body + 1, table.top[preamble.body])
    return preamble


def find_units(table: Table) -> int | None:
    """The record of a row such as `,,km`, between a header and the numbers."""
    for record in range(1, len(table.top) - 1):
        names, row, below = table.top[record - 1 : record + 2]
        if any(is_numeric(word, at) for at, word in enumerate(row)):
            return None
        if len(names) < 3 or any(map(is_numeric, names)):
            continue
        pair = next(iter(named_ends(names)), (0, 1))
        ends = [row[at] for at in pair if at < len(row)]
        numbers = {at for at, word in enumerate(below) if is_numeric(word, at)} - set(pair)
        worded = _words_over(row, numbers) or (len(row) == len(names) and all(map(_NO_UNIT.fullmatch, row)))
        if table.fields.separator is None and len(row) < len(names):  # spaces keep no empty cells
            ends, worded = row[:1], bool(numbers)
        if worded and all(map(_NO_UNIT.fullmatch, ends)) and not table.has_node(ends, record, pair):
            return record
    return None


def _taken(table: Table, record: int, as_header: bool) -> bool:
    reading = "a header" if as_header else "an edge"
    table.warn(record, f"this line could be an edge or a header, and is taken as {reading}. To settle it, {ASK_HEADER}")
    return as_header


def _words_over(row: list[str], columns: set[int]) -> bool:
    """Whether the row has words, and no number, in these columns."""
    cells = [(row[at], at) for at in columns if at < len(row) and row[at].lower() not in MISSING]
    return bool(cells) and not any(is_numeric(*cell) for cell in cells)


def _is_apart(table: Table, record: int) -> bool:
    """Whether an empty line follows it."""
    lines = np.flatnonzero(table.fields.line_widths)[record : record + 2]
    return len(lines) == 2 and lines[1] > lines[0] + 1


def _as_wide_above(table: Table, record: int) -> list[int]:
    """The lines further up that have the same shape, and so may be edges and no title."""
    width = len(table.top[record])
    return [at for at in range(record) if len(table.top[at]) == width and not _is_apart(table, at)]


def _warn_of_title(table: Table, record: int) -> None:
    cause = "this line could be an edge, and is taken as a title above a header. Put # before a title"
    table.warn(record, f"{cause}; otherwise {ASK_HEADER}")


def _is_worded_header(table: Table, record: int) -> bool:
    """The record has words such as "source" and "target", but nodes can be called so too."""
    row = table.top[record]
    pair = named_ends(row)[0]
    ends, over_numbers = [row[at] for at in pair], [word for at, word in enumerate(row) if at in table.numeric]
    if _words_over(row, table.numeric) or (record == 0 and any(map(is_attribute, over_numbers))):
        return True
    stem, weighted = twins(*ends), any(map(is_numeric, over_numbers))
    above = [at for at in _as_wide_above(table, record) if table.spelt_as_nodes(table.top[at][:2])]
    joined = any(table.has_node(table.top[at][:2], at) for at in _as_wide_above(table, record))
    fits_in = bool(above) or joined or weighted
    recurs, nodes = table.has_node(ends, record, pair), [key(word) for at in pair for word in table.column(at)]
    if stem:  # v1 and v2 among v3, v4, …
        like_nodes = any(re.fullmatch(rf"{stem}(\d+|.)", node) for node in nodes)
    else:  # u and v among other letters
        like_nodes = all(len(word) == 1 for word in (*ends, *nodes))
    if (recurs and (stem or fits_in)) or (like_nodes and fits_in):
        return False
    if (joined and above) or len(above) > 1:
        return _taken(table, record, False)
    if above and not weighted:
        _warn_of_title(table, above[0])
        return True
    if recurs or like_nodes or weighted or not are_partners(*ends):
        return _taken(table, record, _likelier_header(table, record, pair, like_nodes, weighted))
    return True


def _likelier_header(table: Table, record: int, pair: Pair, like_nodes: bool, weighted: bool) -> bool:
    """The record has the usual words, but they are spelt `like_nodes`, are nodes too, or stand beside a weight."""
    ends = [table.top[record][at] for at in pair]
    recurs = table.has_node(ends, record, pair)
    if like_nodes and twins(*ends):  # where there is a v3, there are a v1 and a v2
        return not table.has_node([ends[1][:-1] + chr(ord(ends[1][-1]) + 1)], record, pair)
    if like_nodes:
        return not recurs or bool(table.repeats(record))
    others = table.sample(record + 1).values(*pair) - set(ends)
    among_its_like = any(is_end(word) or is_attribute(word) for word in others)
    if weighted:  # or a column is called 2020, or 0
        usual = are_partners(*ends) and key(ends[0]).startswith(("source", "src", "from", "origin"))
        return not among_its_like and (usual or not table.spelt_as_nodes(ends))
    return not recurs or (are_partners(*ends) and not among_its_like)


def _is_title(table: Table, record: int) -> bool:
    """Whether the line shows in two ways that it is no edge. One is usually its width."""
    row = table.top[record]
    if is_numeric(row[0]):
        return False
    if len(row) == table.width:
        dated = is_prose(row) and _YEAR.fullmatch(row[-1]) and _is_apart(table, record)
        return row[0].lower() == "*vertices" or bool(dated and not table.has_node(row[:2], record))
    if table.numeric >= {0, 1} or _is_apart(table, record):
        return True
    if not table.numeric or (table.fields.separator and len(row) > table.width and is_numeric(row[table.width - 1])):
        return False
    return (is_prose(table.words(record)) or not table.spelt_as_nodes(row[:2])) and not table.has_node(row[:2], record)


def _above_numbers(table: Table) -> Preamble:
    """Without the usual words, a title or header shows only in that it cannot be an edge."""
    body = 0
    for row in table.top[: len(table.fields.first) - 1]:
        if not (len(row) < 2 or _words_over(row, table.numeric) or _is_title(table, body)):
            break
        body += 1
    if not body:
        return Preamble(0, [])
    row = table.top[body - 1]
    prose = len(row) > table.width and table.fields.separator is None
    apart = len(row) != table.width and _is_apart(table, body - 1)
    numbered = _is_title(table, body - 1) and is_numeric(row[-1]) and not _words_over(row, table.numeric)  # "Figure 1"
    if len(row) < 2 or prose or apart or numbered or stated_counts(table.words(body - 1)):
        return Preamble(body, [])
    if above := _as_wide_above(table, body - 1):
        if any(table.has_node(table.top[at][:2], at) and not is_prose(table.words(at)) for at in above):
            return Preamble(above[0] + _taken(table, above[0], False), [])
        _warn_of_title(table, above[0])
    if table.has_node(row[:2], body - 1) and not table.repeats(body - 1):
        beyond = _words_over(row, table.numeric - {0, 1})
        if not _taken(table, body - 1, beyond and (_reads_as_names(row) or all(len(word) == 1 for word in row[:2]))):
            return Preamble(body - 1, [])
    return Preamble(body, row)


def _reads_as_names(row: list[str]) -> bool:
    return all(map(names_nodes, row[:2])) or any(map(names_property, row[2:]))


def _check_title(table: Table, record: int, above_header: bool) -> None:
    """A line that is to be skipped must not be a part of the graph. One that has counts is checked with the nodes."""
    row, words = table.top[record], table.words(record)
    if stated_counts(words):
        return
    if _is_apart(table, record) or above_header:
        doubtful = len(row) > 1 and len(row) == table.width and table.has_node(row[:2], record)
        damaged = table.spelt_as_nodes(row[:2])
    elif len(row) > 1:  # among named nodes, it may be an edge with a space in a name
        named = not table.numeric >= {0, 1}
        doubtful = is_numeric(row[-1], len(row)) and (named or table.has_node(row[:2], record))
        damaged = not (is_prose(words) or _YEAR.fullmatch(row[-1]) or (not named and row[0].istitle()))
    else:  # it may be an edge with another separator
        doubtful = len(words) <= table.width and table.has_node(words[:2], record)
        damaged = len(words) > 1 and (" " not in row[0] or (table.spelt_as_nodes(words[:2]) and not is_prose(words)))
    if doubtful and damaged:
        raise table.damaged(record)
    if doubtful:
        table.warn(record, "this line could be a damaged edge, and is taken as a title. Put # before a title")


def _stands_out(row: list[str], sample: Sample) -> bool:
    """Whether a row of words is unlike those below it, as "ego,alter,seen" is above "Al,Bo,2020-01-05"."""

    def form(word: str) -> tuple[bool, ...]:
        return *spelling(word), any(map(str.isdigit, word))

    forms = [set(map(form, sample.column(at))) for at in range(len(row))]
    if any(row[at] in sample.values(at) or row[at].lower() in MISSING for at in range(2, len(row))):
        return False
    odd = {at for at, usual in enumerate(forms) if len(usual) == 1 and form(row[at]) not in usual}
    return _reads_as_names(row) or (len(sample.rows) > 1 and (odd >= {0, 1} or bool(odd - {0, 1})))


def _is_faint_header(table: Table, record: int) -> bool:
    """Go by the signs of a header that are too weak to be sure of."""
    if record + 1 >= len(table.fields.first) or record >= len(table.top) or len(row := table.top[record]) < 2:
        return False
    stem, nodes = twins(*row[:2]) or "", table.column(0) + table.column(1)
    worded = _words_over(row, table.mostly_numeric)
    roles = all(ROLES.fullmatch(key(word)) or is_attribute(word) for word in row)
    twinned = len(stem) > 2 and not any(key(word).startswith(stem) for word in nodes)
    numbered = row == [str(at) for at in range(len(row))] and not table.mostly_numeric & {0, 1}  # as by pandas
    prefixed = prefixed_ends(row) is not None and all(re.search(r"\w[_ ]\w", word) for word in row[:2])
    signs = worded or roles or twinned or numbered or prefixed
    only_words = len(row) == table.width > 2 and not any(word[:1].isdigit() or is_numeric(word, 2) for word in row)
    if not (signs or only_words) or table.has_node(row[:2] if signs else row, record):
        return False
    if only_words and _stands_out(row, sample := table.sample(record + 1)):
        return _taken(table, record, True)
    if not signs:  # an edge apart from the others, of a kind of its own
        lonely = sample.overlap(0, 1) > 0 and not any(row[at] in sample.values(at) for at in range(2, len(row)))
        return lonely and _taken(table, record, len(sample.rows) >= MANY_ROWS and not sample.is_distinct(2))
    if numbered or prefixed or (worded and (table.mostly_numeric & {0, 1} or _reads_as_names(row))):
        return _taken(table, record, True)
    if roles:
        return _taken(table, record, not any(map(names_nodes, nodes)))
    # Where the other edges meet, two nodes that meet none of them are rather no nodes.
    return _taken(table, record, twinned and (names_nodes(stem) or table.sample(record + 1).overlap(0, 1) > 0))
