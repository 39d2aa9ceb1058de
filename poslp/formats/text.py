"""Opens a file however it was saved: compressed or not, in any Unicode encoding, with any line ends."""

from __future__ import annotations

import codecs
import importlib
import io
import os
import re
import warnings
import zlib
from dataclasses import dataclass
from pathlib import PurePath

FilePath = str | os.PathLike[str]

_COMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\x00": "lzma"}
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

    def line(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    def error(self, offset: int, cause: str) -> ValueError:
        return ValueError(f"{self.name}, line {self.line(offset)}: {cause}")

    def warn(self, offset: int, cause: str) -> None:
        warnings.warn(str(self.error(offset, cause)), stacklevel=2)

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
        data = _as_utf8(name, _unpacked(name, file.read()))
    if not data.isascii():
        for character, replacement in _INVISIBLE.items():
            data = data.replace(character.encode(), replacement)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    text = Text(name, data if data.endswith(b"\n") else data + b"\n")
    if b"\0" in data:
        raise text.error(data.index(b"\0"), "there is a zero byte, so this is not a text file, or it is damaged")
    if text.data.isspace():
        raise ValueError(f"{name} is empty")
    return text


def _unpacked(name: str, data: bytes) -> bytes:
    import lzma
    import tarfile
    import zipfile

    if data.startswith(b"\x28\xb5\x2f\xfd"):
        raise ValueError(f"{name} is compressed with Zstandard: unpack it first, or use gzip, bzip2, xz or zip")
    damage = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
    try:
        for magic, module in _COMPRESSORS.items():
            if re.match(magic, data):
                with importlib.import_module(module).open(io.BytesIO(data)) as stream:
                    data = stream.read()
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return archive.read(_only_member(name, [path for path in archive.namelist() if path[-1:] != "/"]))
        if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            with tarfile.open(fileobj=io.BytesIO(data)) as tar:
                member = tar.extractfile(_only_member(name, [item.name for item in tar if item.isfile()]))
                return member.read() if member else b""
    except damage as error:
        raise ValueError(f"{name} is truncated or damaged, and cannot be unpacked: {error}") from None
    return data


def _only_member(name: str, members: list[str]) -> str:
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise ValueError(f"{name} is a spreadsheet or a document: save it as CSV")
    members = [member for member in members if not PurePath(member).name.startswith(".")]
    if len(members) != 1:
        raise ValueError(f"{name} is an archive of {len(members)} files: unpack the one to be read")
    return members[0]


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
