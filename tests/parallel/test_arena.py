"""Arrays from a solve's arena are like any others, while it is open and after."""

import contextlib
import gc
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from poslp.parallel._arena import Arena

pytestmark = [pytest.mark.kernel, pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it is never open")]
is_sanitised = "asan" in os.getenv("LD_PRELOAD", "")


@pytest.mark.parametrize("size", [0, 2**20, 2**24, 2**60], ids=["none", "small", "ample", "refused"])
def test_arrays_never_overlap_and_zeros_are_zeros(size, rng):
    alive = {}
    for context in (Arena(size), contextlib.nullcontext()):
        with context:
            for mark in rng.integers(1, 400, 1500).tolist():
                if (array := alive.pop(mark, None)) is None:
                    array = np.zeros(rng.integers(1, 30_000))
                    assert not array.any()
                else:
                    assert (array == mark).all()
                    kept = min(len(array), length := rng.integers(1, 30_000))
                    array.resize(length, refcheck=False)
                    assert (array[:kept] == mark).all()
                if rng.random() < 0.7:
                    array[:], alive[mark] = mark, array
        del context
        gc.collect()
    assert all((array == mark).all() for mark, array in alive.items())


@pytest.mark.skipif(is_sanitised, reason="the sanitiser must see every array")
def test_memory_is_used_again_and_an_inner_arena_shares_it():
    with Arena(2**24) as outer, Arena(2**24) as inner:
        first = np.ones(100_000).ctypes.data
        second = np.ones(100_000)
        assert abs(second.ctypes.data - first) < 4096
        assert (outer.count, inner.count) == (1, 0)
    after = np.ones(100_000)
    del second
    assert (outer.count, after.sum()) == (0, 100_000)


@pytest.mark.skipif(is_sanitised, reason="the sanitiser holds freed memory back")
def test_all_is_given_back():
    def pages():
        return int(Path("/proc/self/statm").read_text().split()[0])

    before = pages()
    for _ in range(200):
        with Arena(2**26):
            survivor = np.ones(500_000)
    assert survivor.all()
    assert (pages() - before) * os.sysconf("SC_PAGESIZE") < 2**28  # the arrays alone come to three times that
