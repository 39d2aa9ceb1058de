"""Opens a file however it was saved: compressed or not, in any Unicode encoding, with any line ends."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import PurePath

from poslp.formats.unpack import unpacked

FilePath = str | os.PathLike[str]

_WRAPPER_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz")
_MARKS = {  # UTF-32's marks begin as UTF-16's do, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = {"\ufeff": b"", "\u200b": b"", "\u00a0": b" ", "\u202f": b" "}
# A header may claim this many rows or nodes, and so many more for each entry that the file really holds.
_FREE_SIZE, _SIZE_AN_ENTRY, _LARGEST_SIZE = 1_000_000, 100, 2**31 - 2


@dataclass(frozen=True)
class Text:
    """A file's content, with every line ended by a line feed, and its name for messages."""

    name: str
    data: bytes
    cut: bool = False  # whether the file itself ended within a line

    def line(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    def error(self, offset: int, cause: str) -> ValueError:
        return ValueError(f"{self.name}, line {self.line(offset)}: {cause}")

    def warn(self, offset: int, cause: str) -> None:
        warnings.warn(str(self.error(offset, cause)), stacklevel=2)

    def note(self, reading: str) -> str:
        """The log's line on how the file was read."""
        return f"read {self.name} as {reading}"

    def without_comments(self, marks: bytes = b"#%") -> Text:
        """The text with the lines emptied that begin with one of the marks. Lines keep their numbers."""
        last = max(self.data.rfind(mark) for mark in marks)
        if last < 0:
            return self
        end = self.data.index(b"\n", last)
        head = re.sub(rb"\n[ \t]*[" + marks + rb"][^\n]*", b"\n", b"\n" + self.data[:end])
        return Text(self.name, head[1:] + self.data[end:])

    def check_size(self, offset: int, size: int, what: str, entries: int) -> None:
        """Refuse a header that would have us allocate far more than the file can describe."""
        if size > min(_LARGEST_SIZE, _FREE_SIZE + _SIZE_AN_ENTRY * entries):
            raise self.error(offset, f"the header claims {size:,} {what}, which is absurd for {entries:,} entries")


def suffix(path: FilePath) -> str:
    """The file's extension in lower case, looking through those of compression: ".mps" for "a.MPS.gz"."""
    endings = [ending.lower() for ending in PurePath(path).suffixes]
    return next((ending for ending in reversed(endings) if ending not in _WRAPPER_SUFFIXES), "")


def read_text(path: FilePath) -> Text:
    """The file, decompressed and turned into UTF-8. Bytes of a legacy code page are left as they are."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a Path, but is a {type(path).__name__}")
    name = os.fspath(path)
    with open(path, "rb") as file:
        data = _as_utf8(name, unpacked(name, file.read()))
    if b"\0" in data:
        cause = "there is a zero byte, so this is not a text file, or it is damaged"
        raise Text(name, data).error(data.index(b"\0"), cause)
    if not data.isascii():
        for character, replacement in _INVISIBLE.items():
            data = data.replace(character.encode(), replacement)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    text = Text(name, data if data.endswith(b"\n") else data + b"\n", cut=not data.endswith(b"\n"))
    if text.data.isspace():
        raise ValueError(f"{name} is empty")
    return text


def _as_utf8(name: str, data: bytes) -> bytes:
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None:  # UTF-16 with no mark shows in the zero halves of its ASCII characters
        even, odd = data[0:400:2], data[1:400:2]
        if 2 * odd.count(0) > len(odd) and 8 * even.count(0) < len(even):
            encoding = "utf-16-le"
        elif 2 * even.count(0) > len(even) and 8 * odd.count(0) < len(odd):
            encoding = "utf-16-be"
        else:
            return data
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"{name}, line {line}: the {encoding.upper()} text is truncated or damaged") from None
