"""TNTP files of road networks: tags in angle brackets, and then a table of links or the trips from each origin."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.formats.fields import Fields
from poslp.formats.graph import Graph, Weights, number_nodes
from poslp.formats.text import Text

_MARK = re.compile(rb'(?:\s*[~#%][^\n]*\n)*\s*"?<(?:NUMBER OF|FIRST THRU|TOTAL OD|END OF META)', re.I)
_TAG = re.compile(rb"^[ \t]*<([^>\n]*)>[ \t]*([^\s]*)", re.M)
_PUNCTUATION = bytes.maketrans(b":;", b"  ")
_LINK_COLUMNS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")  # after the ends
_TOTALS_AGREE = 1e-3  # relative; a total may have been taken before the trips were rounded for printing


def is_marked(text: Text) -> bool:
    return bool(_MARK.match(text.data))


def read_tntp(text: Text) -> Graph:
    """The links, or the trips as edges whose weight is `amount`."""
    tags = {name.strip().upper().decode(errors="replace"): value for name, value in _TAG.findall(text.data)}
    bare = text.without_comments(b"~<#%")
    fields = Fields(Text(text.name, bare.data.translate(_PUNCTUATION)))
    if not len(fields):
        raise ValueError(f"{text.name} has only tags and comments")
    return _trips(fields, tags) if fields.word(0).lower() == "origin" else _links(fields, tags)


def _tag(fields: Fields, tags: dict[str, bytes], name: str) -> float | None:
    if name not in tags:
        return None
    if not re.fullmatch(rb"\d{1,18}(\.\d*)?([eE][-+]?0*\d\d?)?", tags[name]):
        raise ValueError(
            f"{fields.text.name}: <{name}> must be a number, but is {tags[name].decode(errors='replace')!r}"
        )
    return float(tags[name])


def _numbered(fields: Fields, ends: Indices, claimed: float | None, what: str) -> tuple[Sequence[int], Indices]:
    """The nodes are 1 to the number claimed. If the file has other ids, they are those that it mentions."""
    ids = fields.integers(ends.ravel(), f"a {what}").reshape(-1, 2)
    count = int(ids.max(initial=0) if claimed is None else claimed)
    if ids.min(initial=1) >= 1 and ids.max(initial=0) <= count:
        fields.text.check_size(0, count, f"{what}s", len(ends))
        return range(1, count + 1), ids - 1
    labels, places = number_nodes(ids)
    if claimed is not None and len(labels) > count:
        stray = ends.ravel()[np.argmax((ids < 1) | (ids > count))]
        cause = f"<NUMBER OF {what.upper()}S> is {count:,}, but the file has {len(labels):,}"
        fields.text.warn(fields.start[stray], f"{cause}, such as {fields.word(stray)}")
    return labels, places


def _links(fields: Fields, tags: dict[str, bytes]) -> Graph:
    if (fields.width != fields.width[0]).any():  # a cell may be empty, which only tabs can show
        tabbed = Fields(fields.text, b"\t")
        fields = tabbed if len(tabbed) == len(fields) and len(set(tabbed.cells.tolist())) == 1 else fields
    first, cells = fields.first, fields.cells
    columns = fields.column - fields.column[0]
    if (uneven := (fields.width < 2) | (cells < 3) | (cells != cells[0])).any() or (
        uneven := (columns[first] != 0) | (columns[first + 1] != 1)
    ).any():
        at = int(np.argmax(uneven))
        cause = ": the file seems truncated" if 0 < at == len(first) - 1 else ""
        raise fields.error(first[at], f"expected a link: two nodes, a capacity, and as many fields as the first{cause}")
    if (claimed := _tag(fields, tags, "NUMBER OF LINKS")) not in (None, len(first)):
        raise fields.error(-1, f"<NUMBER OF LINKS> is {claimed:,.0f}, but the file has {len(first):,}")
    labels, ends = _numbered(fields, first[:, None] + np.arange(2), _tag(fields, tags, "NUMBER OF NODES"), "node")

    def values(column: int, name: str) -> Vector:
        given = columns == column
        if not (present := np.add.reduceat(given, first) > 0).all():
            raise fields.error(first[np.argmin(present)], f"this link has no {name}")
        return fields.numbers(np.flatnonzero(given), f"a {name}", infinite=True)

    names = _LINK_COLUMNS[: max(1, columns.max() - 1)]
    weights: Weights = {name: partial(values, at, name) for at, name in enumerate(names, 2)}
    through = _tag(fields, tags, "FIRST THRU NODE") or 1
    zones = bisect_left(labels, through) if through > 1 else 0
    reading = "TNTP links" + ", whose zones may be passed through" * (zones > 0)
    return Graph(labels, ends, weights, reading=reading, zones=zones)


def _trips(fields: Fields, tags: dict[str, bytes]) -> Graph:
    """`Origin 1`, and then pairs such as `2 : 100.0;`. So all fields come in twos."""
    if (odd := fields.width % 2 == 1).any():
        raise fields.error(fields.first[np.argmax(odd)], "expected 'Origin ZONE', or trips such as '2 : 100.0;'")
    left = np.arange(0, len(fields), 2)
    opens = fields.bytes[fields.start[left]] | 0x20 == ord("o")
    origins, targets = left[opens][np.cumsum(opens) - 1][~opens] + 1, left[~opens]
    labels, ends = _numbered(fields, np.column_stack([origins, targets]), _tag(fields, tags, "NUMBER OF ZONES"), "zone")
    amounts, total = fields.numbers(targets + 1, "a number of trips"), _tag(fields, tags, "TOTAL OD FLOW")
    if total is not None and abs(amounts.sum() - total) > _TOTALS_AGREE * total:
        cause = f"the trips add up to {amounts.sum():,.10g}, but <TOTAL OD FLOW> is {total:,.10g}"
        fields.text.warn(fields.start[-1], f"{cause}. Is the file complete?")
    return Graph(labels, ends, {"amount": lambda: amounts}, reading="TNTP trips")
