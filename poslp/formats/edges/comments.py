"""The lines of an edge list that begin with # or %. Some say how to read it, and some are edges after all."""

from __future__ import annotations

import re

from poslp.formats.edges.columns import end_columns, is_attribute, key, named_ends
from poslp.formats.edges.separators import SPACE
from poslp.formats.edges.table import Table
from poslp.formats.edges.words import are_two_ends, is_prose
from poslp.formats.fields import Fields
from poslp.formats.text import Text

_HEAD = 8000  # bytes in which the opening comments are looked at
_OPENING = re.compile(rb"(?:\s*[#%][^\n]*\n)*")
_CLAIMED_EDGES = re.compile(rb"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})")  # as SNAP's files say
_BIPARTITE = re.compile(rb"\s*%[ \t]*bip\s")  # as KONECT's do
# How KONECT, SNAP, Pajek and PACE say that edges have no direction.
_UNDIRECTED = re.compile(
    rb"\A\s*%[ \t]*(?:sym|bip)\s|^#[ \t]*undirected graph\b|^\*edges\s|^p (?:ds|tw|td) \d+ \d", re.I | re.M
)
_TAGGED = re.compile(rb"\n[ \t]*([#%][^\s#%][^\n]*)")  # with no space after the mark, as in a hashtag


def claimed_edges(text: Text) -> int | None:
    claim = _CLAIMED_EDGES.search(text.data, 0, _HEAD)
    return int(claim[1]) if claim else None


def is_bipartite(text: Text) -> bool:
    """Whether each column numbers its own nodes."""
    return bool(_BIPARTITE.match(text.data))


def is_undirected(text: Text) -> bool:
    return bool(_UNDIRECTED.search(text.data, 0, _HEAD))


def commented_header(text: Text, separator: bytes, table: Table, weights: str | None) -> list[str]:
    """The columns' names from an opening comment, as numpy.savetxt and SNAP write them, or none."""
    opening = _OPENING.match(text.data, 0, _HEAD)
    lines = [line for line in opening[0].split(b"\n") if line.strip(b"#%-= \t")] if opening else []
    for distance, line in enumerate(reversed(lines)):
        line = re.sub(rb"^[\s#%]*(?:\w+:\s)?", b"", line)
        for cells in (line.split(separator), line.split(b"\t"), line.split(b","), line.split()):
            names = [cell.strip(b' \t"').decode(errors="replace") for cell in cells]
            if len(names) != table.width or not all(names):
                continue
            # Any comment may have as many words as there are columns, so it takes a telling one too.
            telling = any(is_attribute(name) or key(name) == key(weights or "weight") for name in names)
            if named_ends(names):
                if not table.fractional & set(named_ends(names)[0]) or named_ends(names)[0] == (0, 1):
                    return names
            elif telling and table.width > 2 and not distance and not _is_sentence(names, table, weights):
                return names
    return []


def _is_sentence(words: list[str], table: Table, weights: str | None) -> bool:
    """Such as "cost of roads", or "weights chosen randomly" where the first two columns look more like nodes."""
    if is_prose(words[1:2]) or (is_prose(words) and not all(map(is_attribute, words[2:]))):
        return True
    pair, sample = end_columns(words, table.numeric, table.fractional, weights), table.sample(0)
    return pair is not None and not are_two_ends(words, pair) and sample.overlap(0, 1) > sample.overlap(*pair)


def tagged_edges(text: Text, separator: bytes, width: int) -> list[re.Match[bytes]]:
    """The comments that have the shape of an edge whose first node begins with # or %. Offsets are one too large."""
    if b"#" not in text.data and b"%" not in text.data:
        return []
    end = text.data.index(b"\n", max(text.data.rfind(b"#"), text.data.rfind(b"%")))
    lines = _TAGGED.finditer(b"\n" + text.data[:end])
    return [line for line in lines if len(line[1].split(None if separator == SPACE else separator)) == width]


def tags_are_nodes(tagged: list[re.Match[bytes]], fields: Fields, separator: bytes) -> bool:
    """Whether the first word of such a comment is also a field of a line that is none."""
    if not tagged or not (b"#" in fields.text.data or b"%" in fields.text.data):
        return False
    initials = fields.bytes[fields.start]
    marked = set(fields.strings(((initials == ord("#")) | (initials == ord("%"))).nonzero()[0]))
    return any(line[1].split(None if separator == SPACE else separator)[0].strip() in marked for line in tagged)


def without_remarks(text: Text, tagged: list[re.Match[bytes]]) -> Text:
    """The text without its comments, but for the tagged lines."""
    kept = {line[0][1:] for line in tagged}
    data = re.sub(rb"\n([ \t]*[#%][^\n]*)", lambda line: line[0] if line[1] in kept else b"\n", b"\n" + text.data)
    return Text(text.name, data[1:])
