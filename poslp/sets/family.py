"""Takes a family of sets from whatever the caller has, and finds the numbers that go with its names."""

import numbers
import os
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector
from poslp.errors import NotPositiveError
from poslp.formats.edges.columns import is_attribute, named_ends
from poslp.formats.edges.layout import ASK_HEADER, Layout
from poslp.formats.graph import Graph, Weights, name_nodes
from poslp.formats.graph_files import read_graph

_FORMS = "a mapping from names to collections, a list of collections, or a table or file of pairs of set and element"
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_MOST_NAMED = 3  # in a message


@dataclass(frozen=True, eq=False)
class Family:
    sets: Sequence[Any]
    owners: Indices  # for each pair, the place of its set
    elements: Sequence[Any]
    members: Indices  # and that of its element
    columns: Weights = field(default_factory=dict)  # a table's others, with a value for each pair
    notes: tuple[str, ...] = ()

    def matrix(self) -> sparse.csc_array:
        """Elements by sets. A pair counts once, however often it is listed."""
        shape = len(self.elements), len(self.sets)
        return sparse.csc_array((np.ones(len(self.owners), bool), (self.members, self.owners)), shape)

    def of_sets(self, argument: str, given: Any) -> Vector:
        return self._numbers(argument, given, "set", self.sets, self.owners)

    def of_elements(self, argument: str, given: Any) -> Vector:
        return self._numbers(argument, given, "element", self.elements, self.members)

    def _numbers(self, argument: str, given: Any, noun: str, names: Sequence[Any], places: Indices) -> Vector:
        if isinstance(given, str):
            if given not in self.columns:
                choice = f"choose from {', '.join(map(repr, self.columns))}" if self.columns else "it has no other"
                raise ValueError(f"{argument} names the column {given!r}, which sets does not have: {choice}")
            listed = self.columns[given]()
        elif hasattr(given, "items"):
            place, labels = {name: at for at, name in enumerate(names)}, list(given.keys())
            places = np.array([place.get(label, -1) for label in labels], np.intp)
            listed = given.to_numpy() if hasattr(given, "iloc") else list(given.values())
            if len(unknown := np.flatnonzero(places < 0)):
                raise ValueError(f"{argument} has {_some(labels, unknown)}, but there is no such {noun}")
        else:
            places, listed = np.arange(len(names)), np.full(len(names), given) if np.ndim(given) == 0 else given
        if np.ndim(listed[:1]) != 1 or len(listed) != len(places):
            raise ValueError(f"{argument} must be one number, or have one for each of the {len(names):,} {noun}s")
        return _one_each(argument, _floats(argument, listed, noun, names, places), noun, names, places)


def _floats(argument: str, listed: Any, noun: str, names: Sequence[Any], places: Indices) -> Vector:
    """NaN where a value is missing."""
    if getattr(listed, "dtype", np.dtype(object)).kind in "biuf":
        return np.asarray(listed, np.float64)
    values = np.full(len(listed), np.nan)
    for k, value in enumerate(listed):
        if isinstance(value, numbers.Number) and not isinstance(value, complex):
            values[k] = value
        elif value is not None and type(value).__name__ != "NAType":
            raise ValueError(f"{argument} has {value!r} for the {noun} {names[places[k]]!r}, which is not a number")
    return values


def _one_each(argument: str, values: Vector, noun: str, names: Sequence[Any], places: Indices) -> Vector:
    """A name may be listed many times, with the same value or none."""
    each, known = np.full(len(names), np.nan), ~np.isnan(values)
    each[places[known]] = values[known]
    if len(missing := np.flatnonzero(np.isnan(each))):
        raise ValueError(f"{argument} has no number for the {noun}{'s' * (len(missing) > 1)} {_some(names, missing)}")
    if (differs := known & (values != each[places])).any():
        at = places[k := int(differs.argmax())]
        raise ValueError(f"{argument} has both {values[k]:g} and {each[at]:g} for the {noun} {names[at]!r}")
    for is_bad, error, rule in ((np.isinf(each), ValueError, "finite"), (each < 0, NotPositiveError, "at least 0")):
        if is_bad.any():
            at = int(is_bad.argmax())
            raise error(f"{argument} has {each[at]:g} for the {noun} {names[at]!r}, but must be {rule}")
    return each


def _some(names: Sequence[Any], places: Indices) -> str:
    more = f" and {len(places) - _MOST_NAMED:,} more" * (len(places) > _MOST_NAMED)
    return ", ".join(repr(names[at]) for at in places[:_MOST_NAMED].tolist()) + more


def as_family(sets: Any, *numbers_given: Any) -> Family:
    """A column that any of the numbers names has neither sets nor elements."""
    columns = [each for each in numbers_given if isinstance(each, str)]
    if isinstance(sets, str | os.PathLike):
        sets = read_graph(sets, None, Layout(weights=next(iter(columns), None)))
    if isinstance(sets, Graph):
        return _from_file(sets)
    if hasattr(sets, "iloc") and sets.ndim == 2:
        return _from_table(sets, columns)
    if sparse.issparse(sets) or (isinstance(sets, np.ndarray) and sets.ndim == 2 and sets.shape[1] != 2):
        raise TypeError(f"sets must be {_FORMS}. For a matrix, use poslp.covering or poslp.packing")
    if isinstance(sets, np.ndarray) and sets.ndim == 2:
        return Family(*_named("set", sets[:, 0].tolist()), *_named("element", sets[:, 1].tolist()))
    if isinstance(sets, Mapping) or hasattr(sets, "iloc"):
        return _from_collections(list(sets.keys()), [collection for _, collection in sets.items()])
    if isinstance(sets, bytes | set | frozenset) or not isinstance(sets, Iterable):
        raise TypeError(f"sets must be {_FORMS}, but is a {type(sets).__name__}")
    collections = list(sets)
    return _from_collections(range(len(collections)), collections)


def _from_collections(names: Sequence[Any], collections: list[Any]) -> Family:
    if len(set(names)) < len(names):
        twice = np.flatnonzero(np.bincount((distinct := name_nodes(names))[1]) > 1)
        raise ValueError(f"sets has several that are called {_some(distinct[0], twice)}")
    listed = [_in_order(name, collection) for name, collection in zip(names, collections, strict=True)]
    owners = np.repeat(np.arange(len(names)), np.fromiter(map(len, listed), np.intp, len(listed)))
    return Family(names, owners, *_named("element", list(chain.from_iterable(listed))))


def _in_order(name: Any, collection: Any) -> Collection[Any]:
    """A Python set's own order changes from run to run, and the answer's bits would with it."""
    if isinstance(collection, str | bytes) or not isinstance(collection, Iterable):
        raise TypeError(f"the set {name!r} must be a collection of elements, but is {collection!r:.60}")
    if not isinstance(collection, set | frozenset):
        return collection.tolist() if hasattr(collection, "tolist") else list(collection)
    try:
        return sorted(collection)
    except TypeError:
        return sorted(collection, key=repr)


def _named(noun: str, listed: list[Any]) -> tuple[list[Any], Indices]:
    try:
        names, places = name_nodes(listed)
    except TypeError as error:
        raise TypeError(f"each {noun} must be something that a dict takes as a key: {error}") from None
    if any(name is None or name != name for name in names):
        raise ValueError(f"sets has None or NaN for the name of one of its {noun}s")
    return names, places


def _from_table(table: Any, taken: list[str]) -> Family:
    """A pandas DataFrame."""
    names = [str(name) for name in table.columns]
    free = [at for at, name in enumerate(names) if name not in taken and not name.startswith("Unnamed: ")]
    plain = [at for at in free if not is_attribute(names[at]) and table.dtypes.iloc[at].kind != "f"]
    pair = next(iter(named_ends(names)), plain if len(free) > 2 and len(plain) >= 2 else free)
    if len(pair) < 2:
        raise ValueError(f"a table of sets needs a column of sets and one of elements, but has only {names}")
    if len(pair) > 2:
        cause = f"it is not clear which of the columns {names} have the sets and the elements"
        chosen = f"{names[pair[0]]!r} and {names[pair[1]]!r} are taken; to settle it, call two columns set and element"
        warnings.warn(f"{cause}. {chosen}", stacklevel=4)
    parts: list[Any] = []
    for at in pair[:2]:
        places, labels = table.iloc[:, at].factorize()
        if places.min(initial=0) < 0:
            raise ValueError(f"row {table.index[places.argmin()]} of sets has nothing in the column {names[at]!r}")
        parts += [labels.tolist(), places]
    others = {name: table.iloc[:, at].to_numpy for at, name in enumerate(names) if at not in pair[:2]}
    return Family(parts[0], parts[1], parts[2], parts[3], others)


def _from_file(graph: Graph) -> Family:
    """The reader of edge lists has the two columns' names in one list."""
    parts: list[Any] = []
    for column in graph.ends.T:
        used, first, places = np.unique(column, return_index=True, return_inverse=True)
        order = np.argsort(first)
        names = [graph.labels[at] for at in used[order].tolist()]
        are_numbers = all(isinstance(name, str) and _WHOLE.fullmatch(name) for name in names)
        parts += [list(map(int, names)) if are_numbers else names, np.argsort(order)[places]]
    sets, owners, elements, members = parts
    is_alone = len(owners) > 1 and owners[1:].all() and members[1:].all()
    if is_alone and isinstance(sets[0], str) and "with no header" in graph.reading and not graph.is_header_given:
        pair = f"{sets[0]!r} and {elements[0]!r}"
        warnings.warn(f"{pair} are taken as a set and its element, but may be a header: {ASK_HEADER}", stacklevel=4)
    return Family(sets, owners, elements, members, graph.edge_weights, (graph.reading,) * bool(graph.reading))
