"""Edge lists: two nodes a line."""

import numpy as np

from poslp.formats.fields import Fields
from poslp.formats.graph import Graph, number_nodes
from poslp.formats.text import Text


def read_edge_list(text: Text) -> Graph:
    fields = Fields(text.without_comments())
    if (fields.width < 2).any():
        raise fields.error(fields.first[np.argmax(fields.width < 2)], "an edge needs two nodes")
    ids = fields.integers((fields.first[:, None] + np.arange(2)).ravel(), "a node")
    return Graph(*number_nodes(ids.reshape(-1, 2)))


def end_columns(names: list[str]) -> tuple[int, int] | None:
    """The columns that a header calls source and target."""
    return (names.index("source"), names.index("target")) if {"source", "target"} <= set(names) else None
