"""Which two columns of a table hold an edge's nodes, going by their names. For files and DataFrames alike."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import pairwise, permutations

import numpy as np

from poslp.arrays import Vector

Pair = tuple[int, int]

_NOUN = r"(?:node|vertex|id|user)"
_TAIL = r"(?:node|vertex)?(?:id|name)?"
# The usual names for the two ends, in the pairs in which they come.
_PARTNERS = [
    (re.compile(source), re.compile(target))
    for source, target in (
        (rf"(?:source|src|origin){_TAIL}", rf"(?:target|dst|dest|destination){_TAIL}"),
        (rf"from{_TAIL}|{_NOUN}from", rf"to{_TAIL}|{_NOUN}to"),
        (rf"tail{_TAIL}", rf"head{_TAIL}"),
        (rf"sets?{_TAIL}", rf"elements?{_TAIL}"),
        (rf"start{_TAIL}", rf"end{_TAIL}"),
        (rf"(?:{_NOUN}|v)[1a]|u", rf"(?:{_NOUN}|v)[2b]|v"),
    )
]
_ATTRIBUTE = re.compile(
    r"(?:edge)?(?:w|wt|weights?|costs?|capacity|length|dist|distance|km|miles|value|score|rating|count|amount|price"
    r"|time|timestamp|date|year|duration|type|kind|label|colou?r|sign|notes?|comments?)"
)
_SERIAL = re.compile(r"(?:edge|row)?(?:id|index|idx|no|nr|number|key)|edge|row")
# What stands before one word in two names such as o_zone_id and d_zone_id.
_PREFIXES = (
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("orig", "dest"),
    ("o", "d"),
    ("init", "term"),
)
# Few lists of edges need this many columns, so a square of like numbers that is as wide is a matrix.
_SURELY_A_MATRIX = 6


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def is_attribute(name: str) -> bool:
    """Whether the name is a usual one for something that an edge has, other than its nodes."""
    return bool(_ATTRIBUTE.fullmatch(key(name)) or _SERIAL.fullmatch(key(name)))


def is_serial(name: str) -> bool:
    return bool(_SERIAL.fullmatch(key(name)))


def is_end(name: str) -> bool:
    return any(end.fullmatch(key(name)) for ends in _PARTNERS for end in ends)


def prefixed_ends(names: Sequence[str]) -> Pair | None:
    """The first two columns that are no attributes, source first, if they are called O and D or the like."""
    free = [at for at, name in enumerate(names) if name and not is_attribute(name)][:2]
    for u, v in permutations(free, 2):
        first, second = key(names[u]), key(names[v])
        if any(first.startswith(source) and second == target + first[len(source) :] for source, target in _PREFIXES):
            return u, v
    return None


def named_ends(names: Sequence[str]) -> list[Pair]:
    """Every pair of columns that the names call source and target, in any of the usual words."""
    keys = [key(name) for name in names]
    found = [[[at for at, word in enumerate(keys) if end.fullmatch(word)][:2] for end in ends] for ends in _PARTNERS]
    pairs = [(u, v) for sources, targets in found for u in sources for v in targets]
    return pairs or [(u, v) for sources, _ in found for u in sources for _, targets in found for v in targets]


def are_partners(source: str, target: str) -> bool:
    """Whether the two names usually come together, as "from" and "to" do but "from" and "end" do not."""
    return any(first.fullmatch(key(source)) and second.fullmatch(key(target)) for first, second in _PARTNERS)


def twins(first: str, second: str) -> str | None:
    """What two names such as gene1 and gene2, or "team A" and "team B", have in common."""
    first, second = key(first), key(second)
    return first[:-1] if first[:-1] == second[:-1] and first[-1:] + second[-1:] in ("12", "ab") else None


def end_columns(
    names: Sequence[str], numeric: Collection[int], fractional: Collection[int], weights: str | None
) -> Pair | None:
    """The columns of nodes, or None if the names leave a doubt.

    `numeric` has the columns of numbers, and `fractional` those of them that are not all whole.
    """
    named = [at for at, name in enumerate(names) if name]
    pairs = named_ends(names)
    # Behind two other columns, a bare "start" and "end" may well be times.
    sure = [pair for pair in pairs if key(names[pair[0]]) != "start" or min(pair) in named[:2]]
    if len(sure) > 1:
        sure = [pair for pair in sure if key(names[pair[0]]) != "start"]
    if sure:
        return sure[0] if len(sure) == 1 else None
    if not pairs and (prefixed := prefixed_ends(names)):
        return prefixed
    free = [at for at in named if not _ATTRIBUTE.fullmatch(key(names[at])) and key(names[at]) != key(weights or "")]
    if len(named) == 2 and not any(key(names[at]) in ("weight", key(weights or "weight")) for at in named):
        free = named
    if len(free) > 2:
        free = [at for at in free if at not in fractional]
    if len(free) > 2:
        alike = [(u, v) for u, v in pairwise(free) if twins(names[u], names[v])]
        if len(alike) == 1 and not pairs:
            return alike[0]
        # Names in the first two columns and only numbers after them: the numbers are no nodes of that kind.
        first, rest = free[:2], free[2:]
        words_first = not any(at in numeric or _SERIAL.fullmatch(key(names[at])) for at in first)
        if words_first and all(at in numeric for at in rest):
            free = first
    return (free[0], free[1]) if len(free) == 2 else None


def looks_like_matrix(square: Vector) -> bool:
    """Whether as many rows of numbers as there are columns are likelier an adjacency matrix than edges."""
    if len(square) < 3:
        return False
    if len(square) == 3:  # also the shape of three weighted edges, so it takes more
        return bool(np.isin(square, (0, 1)).all() or not square.diagonal().any())
    nodes, rest = square[:, :2], square[:, 2:]
    apart = (rest.min(axis=0) > nodes.max()) | (rest.max(axis=0) < nodes.min())  # as years are from small ids
    unlike = (nodes == nodes.round()).all() and (apart.any() or (rest != rest.round()).any())
    return bool(
        (len(square) >= _SURELY_A_MATRIX and not unlike)
        or np.isin(square, (0, 1)).all()
        or not square.diagonal().any()
        or (square == square.T).all()
    )
