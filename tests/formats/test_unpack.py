"""Compressed files and archives, and the limit on what they unpack to."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile
from functools import partial

import pytest

from poslp.formats import unpack


def zipped(method, data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        archive.writestr("g.txt", data)
    return packed.getvalue()


def tarred(data):
    packed, member = io.BytesIO(), tarfile.TarInfo("g.txt")
    member.size = len(data)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


ZIPS = [partial(zipped, method) for method in (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, tarred, *ZIPS])
def test_the_limit(monkeypatch, pack):
    monkeypatch.setattr(unpack, "MOST_UNPACKED", 50_000)
    assert unpack.unpacked("g", pack(b"1 2\n" * 5000)) == b"1 2\n" * 5000
    with pytest.raises(ValueError, match=r"^g unpacks to more than the limit"):
        unpack.unpacked("g", pack(b"1 2\n" * 15_000))


def test_a_refusal_takes_no_more_memory_than_the_limit(monkeypatch):
    monkeypatch.setattr(unpack, "MOST_UNPACKED", 2**22)
    gigabyte = gzip.compress(bytes(2**20)) * 2**10
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit"):
            unpack.unpacked("g", gigabyte)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()
