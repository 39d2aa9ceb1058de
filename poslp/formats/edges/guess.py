"""The columns of nodes where their names leave a doubt: the first two, unless the table speaks against that."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

from poslp.formats.edges.columns import Pair, end_columns, is_serial, key, named_ends
from poslp.formats.edges.sample import Sample
from poslp.formats.edges.words import are_two_ends, is_relation, names_nodes, names_property


class Guess(NamedTuple):
    pair: Pair
    sure: bool


def under_header(
    names: Sequence[str], numeric: Collection[int], fractional: Collection[int], weights: str | None, sample: Sample
) -> Guess | None:
    """None if other columns are as likely. The arguments are those of `end_columns`, and the table's first rows."""
    usable = [at for at, name in enumerate(names) if key(name) not in ("weight", key(weights or "weight"))]
    named = [at for at in usable if names[at]]
    first = (named[0], named[1]) if len(named) > 1 else (0, 1)
    if pair := end_columns(names, numeric, fractional, weights):
        return _reconsidered(names, pair, first, sample)
    if not set(first) <= set(usable) or (len(named) > 2 and usable[:2] != [0, 1]):
        return None
    if called := sorted(named_ends(names), key=min):
        return _among_called(names, called, first, sample)
    others = [at for at in named if at not in first and at not in fractional and not names_property(names[at])]
    if not are_two_ends(names, first) and (
        _holds_no_nodes(names, first, others, fractional, sample) or _has_rival(names, first, others, sample)
    ):
        return None
    return Guess(first, _stands_alone(first, len(names), sample))


def without_header(numeric: Collection[int], fractional: Collection[int], sample: Sample) -> Guess | None:
    """For three columns or more, which do not look like two of nodes and then an edge's weight or time."""
    first, second, third = (sample.values(at) for at in range(3))
    overlap = sample.overlap(0, 1)
    if len(first) == 1 and first <= {"e", "a", "E"} and 1 in numeric and 2 in numeric:  # DIMACS without its p line
        return None if first != {"a"} or sample.overlap(1, 2) or 3 in numeric else Guess((0, 1), False)
    if not overlap and (0 in fractional or 1 in fractional or all(map(is_relation, second))):
        return None
    if 2 in numeric:
        return None if len(second) == 1 and sample.overlap(0, 2) else Guess((0, 1), False)
    rival = max(sample.overlap(0, 2), sample.overlap(1, 2))
    if not overlap and len(sample.values(2, 3)) > 2:
        rival = max(rival, sample.overlap(2, 3))
    if rival and rival >= overlap:
        return None
    # The third column may be nodes behind a row's number or date, or behind a name with a space.
    behind_number = all(word[:1].isdigit() for word in first) and not _are_labels(2, sample)
    behind_space = sample.is_distinct(2) and all(word.istitle() for word in second | third)
    if not overlap and (sample.has_dates(0) or behind_number or behind_space):
        return None
    return Guess((0, 1), _stands_alone((0, 1), max(map(len, sample.rows)), sample))


def _are_labels(at: int, sample: Sample) -> bool:
    """Whether the column repeats as kinds of edges do: more than the nodes before it, or twice on average."""
    count = len(sample.values(at))
    return count < len(sample.values(at - 1)) or 2 * count <= len(sample.rows)


def _stands_alone(pair: Pair, width: int, sample: Sample) -> bool:
    """Whether the two columns have names in common with each other, and with no other."""
    rest = sample.values(*(at for at in range(width) if at not in pair))
    return sample.is_text(*pair) and sample.overlap(*pair) > 0 and not rest & sample.values(*pair)


def _describe_edges(names: Sequence[str], pair: Pair) -> bool:
    return any(names_property(names[at]) or key(names[at]) == "name" for at in pair)


def _reconsidered(names: Sequence[str], pair: Pair, first: Pair, sample: Sample) -> Guess:
    """Columns that were merely left over yield to two that have nodes in common, if they have none themselves."""
    called = named_ends(names)
    if pair in called or are_two_ends(names, pair) or (not called and set(pair) == set(first)):
        return Guess(pair, True)
    if not sample.overlap(*pair):
        if called and sample.overlap(*called[0]) and _describe_edges(names, pair):
            return Guess(called[0], False)
        if sample.is_text(*first) and sample.overlap(*first):
            return Guess(first, False)
    return Guess(pair, True)


def _among_called(names: Sequence[str], called: list[Pair], first: Pair, sample: Sample) -> Guess | None:
    """Several pairs are called source and target, or one is called start and end and may be times."""
    pair, *rivals = called
    if not rivals and not (_describe_edges(names, first) and not are_two_ends(names, first)):
        pair, rivals = first, called
    if not sample.overlap(*pair) and (likelier := [rival for rival in rivals if sample.overlap(*rival)]):
        if pair == first and first not in called:
            return Guess(first if are_two_ends(names, first) else likelier[0], False)
        if sample.is_text(*likelier[0]) or len(sample.values(*pair)) == 2:
            return None
    return Guess(pair, False)


def _holds_no_nodes(
    names: Sequence[str], pair: Pair, others: list[int], fractional: Collection[int], sample: Sample
) -> bool:
    """Whether one of the two looks like a row's number or an edge's property, while others could take its place."""
    odd = [
        at
        for at in pair
        if at in fractional
        or sample.has_dates(at)
        or (sample.is_distinct(at) if is_serial(names[at]) else names_property(names[at]))
    ]
    if not odd or len(others) < len(odd):
        return False
    overlap = sample.overlap(*pair)
    if overlap and (sample.is_text(*pair) or set(pair) <= set(fractional)):
        return False
    if odd == [pair[0]] and is_serial(names[pair[0]]) and not names_nodes(names[others[0]]):  # as in id,boss,…
        if names_nodes(names[pair[1]]) or (overlap and not sample.counts_rows(pair[0])):
            return False
        # Two columns of nodes are of one kind, and the third is here text beside numbers, or far larger numbers.
        return sample.are_of_a_kind(pair[1], others[0]) or not sample.are_of_a_kind(*pair)
    return True


def _has_rival(names: Sequence[str], pair: Pair, others: list[int], sample: Sample) -> bool:
    """Whether two other columns look more like the ends of edges. Numbers coincide by chance, and names do not."""
    overlap = sample.overlap(*pair)
    if others and others[0] == pair[1] + 1:
        behind_number = not sample.is_text(pair[0]) and sample.is_text(pair[1], others[0])
        if are_two_ends(names, (pair[1], others[0])) or (behind_number and not _are_labels(others[0], sample)):
            return True
    for u, v in combinations(sorted([*pair, *others]), 2):
        if sample.overlap(u, v) <= overlap or len(sample.values(u, v)) < 3:
            continue
        numbered_rows = sample.counts_rows(pair[0]) and sample.has_loop(*pair)
        if sample.is_text(u, v) or (v == u + 1 and (not overlap or numbered_rows)):
            return True
    return False
