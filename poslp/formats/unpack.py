"""Takes a file out of gzip, bzip2, xz, zip or tar, up to a limit on its size."""

from __future__ import annotations

import importlib
import io
import re
import zlib
from pathlib import PurePath
from typing import IO

# A few kilobytes can unpack to more than any memory. This is 40 times the largest model in the benchmarks, and little
# enough to be reached in seconds. A file that is not compressed has no limit.
MOST_UNPACKED = 2**30
_PIECE = 2**20  # bytes unpacked between two looks at the limit
# zipfile unpacks all that it has read of a bzip2 or LZMA member at once, and 64 bytes of bzip2 can hold 90 MB.
_ZIP_PIECE = 64
_COMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\x00": "lzma"}


class _Refusal(ValueError):
    """Our own verdict, as opposed to a library's complaint about damage."""


def unpacked(name: str, data: bytes) -> bytes:
    """The content of `data`, or `data` itself if it is not packed. `name` is for messages."""
    import lzma
    import tarfile
    import zipfile

    if data.startswith(b"\x28\xb5\x2f\xfd"):
        raise ValueError(f"{name} is compressed with Zstandard: unpack it first, or use gzip, bzip2, xz or zip")
    damage = (EOFError, OSError, RuntimeError, ValueError, OverflowError)
    room = MOST_UNPACKED  # shared by all layers, since each is in memory while the next is unpacked
    try:
        for magic, module in _COMPRESSORS.items():
            if re.match(magic, data):
                with importlib.import_module(module).open(io.BytesIO(data)) as stream:
                    data = _read_within(name, stream, room, _PIECE)
                room -= len(data)
        if data.startswith(b"PK\x03\x04"):
            return _from_zip(name, data, room)
        if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            return _from_tar(name, data)
    except _Refusal as refusal:
        raise ValueError(str(refusal)) from None
    except (*damage, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        raise ValueError(f"{name} is truncated or damaged, and cannot be unpacked: {error}") from None
    return data


def _read_within(name: str, stream: IO[bytes], room: int, piece: int) -> bytes:
    content = io.BytesIO()  # unlike a list of pieces, it gives up its bytes without a copy
    while content.write(stream.read(piece)):
        _check_size(name, content.tell(), room)
    return content.getvalue()


def _check_size(name: str, size: int, room: int) -> None:
    if size > room:
        raise _Refusal(
            f"{name} unpacks to more than the limit of {MOST_UNPACKED / 2**30:g} GiB. "
            "If it really is that large, unpack it first"
        )


def _from_zip(name: str, data: bytes, room: int) -> bytes:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        member = archive.getinfo(_only_member(name, [path for path in archive.namelist() if path[-1:] != "/"]))
        _check_size(name, member.file_size, room)
        piece = _PIECE if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) else _ZIP_PIECE
        with archive.open(member) as stream:
            stream.MIN_READ_SIZE = piece  # type: ignore[attr-defined]
            return _read_within(name, stream, room, piece)


def _from_tar(name: str, data: bytes) -> bytes:
    import tarfile

    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        member = archive.getmember(_only_member(name, [item.name for item in archive if item.isfile()]))
        if member.issparse():  # the one way in which tar itself makes much of little
            raise _Refusal(f"{name} holds a sparse file, which is not text")
        stream = archive.extractfile(member)
        return stream.read() if stream else b""


def _only_member(name: str, members: list[str]) -> str:
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise _Refusal(f"{name} is a spreadsheet or a document: save it as CSV")
    members = [member for member in members if not PurePath(member).name.startswith(".")]
    if len(members) != 1:
        raise _Refusal(f"{name} is an archive of {len(members)} files: unpack the one to be read")
    return members[0]
