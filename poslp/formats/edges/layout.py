"""What the caller says about an edge list, so that it need not be guessed, and how messages ask for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

ASK_SEPARATOR = "give --separator (in Python, separator= of poslp.graphs.read)"
ASK_HEADER = "give --header yes or --header no (in Python, header= of poslp.graphs.read)"
ASK_COLUMNS = "give the two columns of nodes as --columns A,B (in Python, columns= of poslp.graphs.read)"
SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}  # for what is hard to type in a shell


@dataclass(frozen=True)
class Layout:
    """None leaves a thing to be told from the file."""

    separator: str | None = None
    header: bool | None = None
    columns: Sequence[str | int] | None = None  # names, or numbers from 1
    weights: str | None = None  # the column that is wanted for weights, and so holds no nodes

    def __post_init__(self) -> None:
        separator, columns = self.separator, self.columns
        if separator is not None and (not isinstance(separator, str) or not separator or set(separator) & set('"\r\n')):
            raise ValueError(f"separator must be 'tab', 'space' or text with no quote or line end, not {separator!r}")
        if self.header is not None and not isinstance(self.header, bool):
            raise ValueError(f"header must be True, False or None, not {self.header!r}")
        if columns is not None and not (
            isinstance(columns, list | tuple)
            and len(columns) == 2
            and all(isinstance(column, str | int | np.integer) for column in columns)
        ):
            raise ValueError(f"columns must be two names, or two numbers from 1, not {columns!r}")

    @property
    def given(self) -> bool:
        """Whether anything is said that only an edge list can have."""
        return (self.separator, self.header, self.columns) != (None, None, None)
