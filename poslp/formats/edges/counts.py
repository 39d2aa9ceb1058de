"""Lines above the edges that may count the nodes or the edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from poslp.arrays import Indices
from poslp.formats.edges.layout import ASK_HEADER
from poslp.formats.edges.table import Table, is_numeric

# A bare number is taken for a count of nodes only if at least this share of them are in some edge. Else it is a year
# or the like.
_LEAST_MENTIONED = 0.5


def stated_counts(words: list[str]) -> list[str]:
    """The numbers of a line that has nothing else, of `p WORD NODES EDGES`, or of Pajek's `*Vertices NODES`."""
    if len(words) == 4 and words[0] == "p":
        words = words[2:]
    elif words and words[0].lower() == "*vertices":
        words = words[1:]
    return words if all(map(is_numeric, words)) else []


def opens_with_counts(table: Table, ends: Indices) -> bool:
    """Many files begin with "NODES EDGES", or with "NODES NODES EDGES", and no mark."""
    fields = table.fields
    row, others = fields.words(0)[:4], str(len(ends) - 1)
    pair = len(row) == 2 and (row[1] == others or (len(ends) > 1 and fields.width[1] != 2 and not fields.separator))
    if len(ends) < 2 or not (pair or row == [row[0], row[0], others]):
        return False
    ids, plain = fields.digits(ends.ravel())
    if not plain.all() or ids[2:].max() > ids[0]:
        return False
    cause = "this line could be an edge or the numbers of nodes and edges"
    if pair:
        raise table.error(0, f"{cause}: {ASK_HEADER}")
    table.warn(0, f"{cause}. It is taken as those numbers; to settle it, {ASK_HEADER}")
    return True


def with_counted_nodes(table: Table, titles: int, labels: list[Any], places: Indices) -> tuple[list[Any], Indices]:
    """The nodes, with those that the first so many lines count and that no edge mentions."""
    lines = {record: numbers for record in range(titles) if (numbers := stated_counts(table.words(record)))}
    if not lines:
        return labels, places
    edges = str(len(places))
    for record, numbers in lines.items():
        if table.top[record][0] == "p" and (numbers[-1] != edges or table.width != 2):
            cause = "this is the header of a DIMACS or PACE file, but what stands above it is no comment"
            raise table.error(record, cause)
        if len(numbers) > 1 and numbers[-1] != edges and table.has_node(numbers[:2], record):
            raise table.damaged(record)
    record, stated = min(lines), [number for numbers in lines.values() for number in numbers]
    count = int(stated[0]) if stated[0].isdecimal() else 0
    if count == len(labels):
        return labels, places
    low = 0 if 0 in labels else 1
    fits = all(isinstance(label, int) and low <= label < low + count for label in labels)
    declared = (len(stated) > 1 and stated[-1] == edges) or not is_numeric(table.words(record)[0])
    if fits and (declared or (stated != [edges] and len(labels) >= _LEAST_MENTIONED * count)):
        table.fields.text.check_size(table.offset(record), count, "nodes", len(places))
        cause = f"this is taken as the number of nodes, of which {count - len(labels):,} are in no edge"
        table.warn(record, f"{cause}. If it is not, put # before it")
        return list(range(low, low + count)), np.array(labels, np.intp)[places] - low
    if fits or stated != [edges]:
        table.warn(record, "this line could be a title, a count or a damaged edge. It is skipped: put # before it")
    return labels, places
