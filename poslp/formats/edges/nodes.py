"""Turns the fields at the ends of edges into nodes."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import numpy as np

from poslp.arrays import Indices
from poslp.formats.fields import Fields
from poslp.formats.graph import name_nodes, number_nodes


def read_nodes(fields: Fields, ends: Indices) -> tuple[list[Any], Indices]:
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


def two_sides(labels: list[Any], ends: Indices) -> tuple[list[str], Indices]:
    """The nodes of a bipartite graph in which the same label in the two columns means two nodes."""
    places, ends = number_nodes(ends + np.array([0, len(labels)]))
    return [f"{'left' if place < len(labels) else 'right'} {labels[place % len(labels)]}" for place in places], ends
