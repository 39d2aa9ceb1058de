"""Edge lists and CSV: two nodes a line, perhaps under a title and a header, perhaps with further columns."""

from __future__ import annotations

import re
import unicodedata
from functools import partial
from typing import Any

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.formats.fields import Fields, is_number
from poslp.formats.graph import Graph, Weights, name_nodes, number_nodes
from poslp.formats.text import Text

_PREAMBLE = 10  # the most lines of title and header
_SOURCES = re.compile(
    r"(source|src|from|start|tail|origin)(node|vertex)?(id|name)?|(node|vertex|id|user|v)(1|a|from)|u"
)
_TARGETS = re.compile(
    r"(target|dst|to|end|head|dest|destination)(node|vertex)?(id|name)?|(node|vertex|id|user|v)(2|b|to)|v"
)
_CLAIMED_EDGES = re.compile(rb"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)")  # as SNAP's files say


def read_edge_list(text: Text) -> Graph:
    fields = _split(text.without_comments())
    if not len(fields):
        raise ValueError(f"{text.name} has only comments")
    body, header = _preamble(fields)
    pair = end_columns(header) or (*[at for at, name in enumerate(header) if name], 0, 1)[:2]
    ends = np.column_stack([_cells(fields, body, column, "an edge needs two nodes") for column in pair])
    _check_shape(fields, body, ends)
    if (claim := _CLAIMED_EDGES.search(text.data, 0, 2000)) and int(claim[1]) > len(ends) != int(claim[1]) / 2:
        cause = (
            f"the file is truncated: it ends after {len(ends):,} of the {int(claim[1]):,} edges that its header claims"
        )
        raise fields.error(-1, cause)
    weights: Weights = {
        name: partial(_weights, fields, body, at) for at, name in enumerate(header) if name and at not in pair
    }
    if not header and fields.width[body:].max(initial=0) > 2:
        weights = {"weight": partial(_weights, fields, body, 2)}
    return Graph(*_nodes(fields, ends), weights)


def end_columns(names: list[str]) -> tuple[int, int] | None:
    """The columns that a header calls source and target, in any of the usual words."""
    keys = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    source, target = ([at for at, key in enumerate(keys) if words.fullmatch(key)] for words in (_SOURCES, _TARGETS))
    return (source[0], target[0]) if source and target else None


def _split(text: Text) -> Fields:
    """Split at the separator that the last lines use, since the first may be a title."""
    data = text.data
    if declared := re.match(rb'\s*"?sep=(.)"?[ \t]*(?=\n)', data):
        return Fields(Text(text.name, re.sub(rb"[^\n]", b"", declared[0]) + data[declared.end() :]), declared[1], True)
    tail = data[-8000:].split(b"\n")[len(data) > 8000 :]
    lines = [re.sub(rb'"[^"]*"', b"q", line) for line in tail if line.strip(b" \t,;|")][-30:]
    if any(line.rstrip().endswith(b"}") for line in lines):  # NetworkX's attributes
        data = re.sub(rb"\{[^\n]*'weight': ([^,}\n]+)[^\n]*", rb"\1", data)
        return Fields(Text(text.name, re.sub(rb"\{[^\n]*\}", b"1", data)))
    for separator in (b"\t", b";", b",", b"|"):
        cells = [line.split(separator) for line in lines if separator in line.rstrip(b" \t" + separator)]
        numbers_apart = any(re.match(rb"\s*[\d.]+\s+[\d.]+(\s|$)", row[0]) for row in cells)
        aligned = separator == b"\t" and not any(b" " in cell.strip() for row in cells for cell in row)
        if 2 * len(cells) > len(lines) and not numbers_apart:
            if aligned and not data.lstrip(b"\n").startswith(b"\t") and any(b"" in row[:2] for row in cells):
                break
            return Fields(text, separator, quoted=True)
    if b"#" in data or b" -" in data:
        data = re.sub(rb"[ \t]#[^\n]*| -[->]? ", b" ", data)  # comments after an edge, and arrows within it
    return Fields(Text(text.name, data), quoted=True)


def _row(fields: Fields, record: int) -> list[str]:
    """A record's words, with "" in its empty cells."""
    places = fields.column[fields.first[record] :][: fields.width[record]].tolist()
    words = dict(zip(places, fields.words(record), strict=True))
    return [words.get(place, "") for place in range(places[-1] + 1)]


def _preamble(fields: Fields) -> tuple[int, list[str]]:
    """The first record that is an edge, and the columns' names if there are any."""
    records = len(fields.first)
    rows = [_row(fields, record) for record in range(min(records, _PREAMBLE))]
    for record, row in enumerate(rows):
        if end_columns(row):
            return record + 1, row
    last = [_row(fields, record) for record in range(max(records // 2, records - 20), records)]
    width = max(map(len, last))
    numeric = [at for at in range(width) if all(at < len(row) and _numeric(row[at]) for row in last)]
    body = 0
    for row in rows[: records - 1]:
        words = [row[at] for at in numeric if at < len(row)]
        title = len(row) < 2 or (len(row) != width and bool(numeric) and not _numeric(row[0]))
        if not title and not (words and not any(map(_numeric, words))):
            break
        body += 1
    return body, rows[body - 1] if body and len(rows[body - 1]) == width else []


def _numeric(word: str) -> bool:
    return is_number(word.replace(",", "."))


def _cells(fields: Fields, body: int, column: int, lack: str) -> Indices:
    """Each edge's field in this column."""
    first, width = fields.first[body:], fields.width[body:]
    cells = np.flatnonzero(fields.column == column)
    cells = cells[np.searchsorted(cells, first[0]) :] if len(first) else cells[:0]
    if len(cells) < len(first):
        record = int(np.argmin(np.searchsorted(cells, first + width) - np.searchsorted(cells, first)))
        raise fields.error(first[record], lack + ": the file seems truncated" * (record == len(first) - 1 > 0))
    return cells


def _check_shape(fields: Fields, body: int, ends: Indices) -> None:
    """Refuse what would read as some graph, but perhaps not the one that was meant."""
    first, width = fields.first[body:], fields.width[body:]
    if len(first) < 2:
        return
    ids, plain = fields.digits(ends.ravel()) if width[0] != 2 or _may_count(fields, ends) else (None, None)
    if ids is not None and plain is not None and plain.all():
        if width[0] == 2 and ids[2:].max() <= ids[0]:
            raise fields.error(
                first[0],
                "this line could be an edge or the numbers of nodes and edges. "
                "Put # before it if it is the counts, or the line 'source target' above it if it is an edge",
            )
        if width[0] == len(first) > 3 and ids.max() <= 1:
            raise fields.error(
                first[0], "this looks like an adjacency matrix: save it as Matrix Market or an edge list"
            )
    if fields.separator is None and (width != width[0]).any():
        record = int(np.argmax(width != width[0]))
        raise fields.error(
            first[record],
            f"there are {width[record]} fields here and {width[0]} above. Either the file is truncated, "
            "or names with spaces need quotes",
        )


def _may_count(fields: Fields, ends: Indices) -> bool:
    return fields.word(ends[0, 1]) == str(len(ends) - 1)


def _weights(fields: Fields, body: int, column: int) -> Vector:
    return fields.numbers(_cells(fields, body, column, "the weight is missing"), "a weight")


def _nodes(fields: Fields, ends: Indices) -> tuple[list[Any], Indices]:
    """Whole numbers if all the nodes are, and otherwise names. A leading zero makes a name."""
    chosen = ends.ravel()
    ids, plain = fields.digits(chosen)
    start = fields.start[chosen]
    if plain.all() and not ((fields.bytes[start] == ord("0")) & (fields.end[chosen] - start > 1)).any():
        return number_nodes(ids.reshape(-1, 2))
    firsts, places = fields.distinct(chosen)
    words = fields.strings(firsts)
    if all(
        re.fullmatch(rb"-?(0|[1-9]\d{0,14})(\.0*)?|-?\d\.\d+e\+0\d", word) and float(word) % 1 == 0 for word in words
    ):
        return number_nodes(np.array([float(word) for word in words]).astype(np.int64)[places].reshape(-1, 2))
    if b"" in words:
        raise fields.error(chosen[np.argmax(places == words.index(b""))], "a node has no name")

    def field_of(place: int) -> int:
        return int(chosen[np.argmax(places == place)])

    names = [word.replace(b'""', b'"').decode(errors="surrogateescape") for word in words]
    if not all(map(str.isascii, names)):
        legacy = [place for place, name in enumerate(names) if re.search("[\udc80-\udcff]", name)]
        for place in legacy:
            names[place] = names[place].encode(errors="surrogateescape").decode("cp1252", "backslashreplace")
        if legacy:
            fields.text.warn(fields.start[field_of(legacy[0])], "this name is not UTF-8, and is read as Windows-1252")
        names, merged = name_nodes([unicodedata.normalize("NFC", name) for name in names])
        places = merged[places]
    first_like: dict[str, str] = {}
    for place, name in enumerate(names):
        other = first_like.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            fields.text.warn(fields.start[field_of(place)], f"{name!r} and {other!r} are taken as different nodes")
            break
    return names, places.reshape(-1, 2)
