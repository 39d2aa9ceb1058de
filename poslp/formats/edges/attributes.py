"""The attributes that NetworkX's write_edgelist puts after each edge: `a b {'weight': 2.5}`."""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from poslp.arrays import Vector
from poslp.formats.edges.separators import SPACE
from poslp.formats.graph import Weights
from poslp.formats.text import Text

_OPENING = re.compile(rb"""\{(?:\}|['"][^'"\n]*['"]:|\w+: )""")
_BARE_KEY = re.compile(rb"(?<=[{ ])(\w+):")
_REMARK = re.compile(rb"(?<=\})\s+#[^}]*$")
_KEY = re.compile(rb"""[{ ]['"]([^'"\n]*)['"]:""")
_NUMPY_SCALAR = re.compile(rb"\bnp\.\w+\(([^()]*)\)")  # as NumPy 2 prints its numbers
_HEAD = 8000  # bytes; NetworkX gives every edge its braces, so the first lines tell


class Attributes:
    """Cuts them off the lines. `text` is what remains, and `separator` what stood before them."""

    def __init__(self, text: Text) -> None:
        lines = text.data.split(b"\n")
        self._name, self._of_line, self.separator = text.name, {}, SPACE
        for number, line in enumerate(lines):
            if opening := _OPENING.search(line):
                lines[number], braces = line[: opening.start()], line[opening.start() :].rstrip()
                if not braces.endswith(b"}"):
                    braces = _REMARK.sub(b"", braces)
                if b"'" not in braces and b'"' not in braces:
                    braces = _BARE_KEY.sub(rb"'\1':", braces)
                if not braces.endswith(b"}"):
                    raise self._error(number, "the attributes are not closed: the file seems truncated")
                self._of_line[number] = _NUMPY_SCALAR.sub(rb"\1", braces) if b"np." in braces else braces
            elif b"{" in line:
                raise self._error(number, "the attributes are truncated or damaged")
        mark = lines[next(iter(self._of_line))].rstrip(b" ")[-1:]
        if mark and mark in b"\t,;|":
            self.separator = mark
        self._edge_lines = [number for number, line in enumerate(lines) if line.strip(b" \t" + self.separator)]
        self.on_every_line = len(self._of_line) == len(self._edge_lines)  # and so there is no header
        self.text = Text(text.name, b"\n".join(lines))

    @staticmethod
    def are_in(text: Text) -> bool:
        head = text.data[:_HEAD].split(b"\n")
        return any(line.rstrip().endswith(b"}") and _OPENING.search(line) for line in head)

    def weights(self, edges: int) -> Weights:
        """For the last so many edges: a title or a header may stand above them."""
        names = dict.fromkeys(_KEY.findall(b"\n".join(self._of_line.values()))) or [b"weight"]
        lines = self._edge_lines[len(self._edge_lines) - edges :]
        return {name.decode(errors="replace"): partial(self._values, name, lines) for name in names}

    def lacks(self, edges: int) -> Callable[[str], list[bool]]:
        """For an attribute's name, whether each of the last so many edges is without it."""
        lines = self._edge_lines[len(self._edge_lines) - edges :]
        return lambda name: [value is None for value in self._given(name.encode(), lines)]

    def _values(self, name: bytes, lines: list[int]) -> Vector:
        """As in NetworkX, an edge that lacks the attribute weighs 1."""
        return np.array([1.0 if value is None else value for value in self._given(name, lines)])

    def _given(self, name: bytes, lines: list[int]) -> Iterator[float | None]:
        entry = re.compile(rb"[{ ]'" + re.escape(name) + rb"':\s*(.*?)(?:, ?'|\}$)")
        for number in lines:
            braces = self._of_line.get(number, b"{}")
            try:
                if braces.count(b"{") > 1 or b'"' in braces:  # the name may recur within a value, so parse it all
                    parsed = _literal(braces)
                    value = float(parsed[name.decode()]) if name.decode() in parsed else None
                else:
                    value = float(found[1].strip(b"'")) if (found := entry.search(braces)) else None
            except (ValueError, TypeError, SyntaxError, AttributeError, OverflowError, RecursionError, MemoryError):
                value = math.nan
            if value is not None and math.isnan(value):
                raise self._error(number, f"the attribute {name.decode(errors='replace')!r} must be a number")
            yield value

    def _error(self, number: int, cause: str) -> ValueError:
        return ValueError(f"{self._name}, line {number + 1}: {cause}")


def _literal(braces: bytes) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of escapes that Python does not know
        return ast.literal_eval(re.sub(r"(?<=: )(?:inf|Infinity)(?=[,}])", "1e999", braces.decode()))
