"""How many threads a solve takes, that they change no bits, and that a fork does not hang."""

import ctypes.util
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from promises import bits, both_ways, every_method
from reference import random_matrix

import poslp
from poslp import _core
from poslp.parallel import openmp, threads

needs_openmp = pytest.mark.skipif(not _core.OPENMP, reason="built without OpenMP")
needs_gnu_openmp = pytest.mark.skipif(
    sys.platform != "linux" or not ctypes.util.find_library("gomp"), reason="needs GNU OpenMP"
)


@needs_openmp
@pytest.mark.parametrize(
    ("variable", "cpus", "quota", "expected"),
    [
        (None, 8, math.inf, 8),
        (None, 8, 2.5, 3),
        (None, 8, 0.1, 1),
        (None, 2, 6, 2),
        ("5", 2, 1, 5),
        (" 3,2", 8, math.inf, 3),
        *((junk, 4, math.inf, 4) for junk in ("", "0", "-2", "many", "1.5")),
    ],
)
def test_the_default(variable, cpus, quota, expected, monkeypatch, capsys):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    if variable is not None:
        monkeypatch.setenv("OMP_NUM_THREADS", variable)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(cpus)), raising=False)
    monkeypatch.setattr(openmp, "BOUND_CPUS", set())
    monkeypatch.setattr(threads, "cpu_quota", lambda: quota)
    poslp.solve(poslp.packing([[1]]), verbose=True)
    assert f"threads {expected}\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        (None, {}, math.inf),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "200000 100000"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "50000 100000", "a/cpu.max": "max 100000", "c/cpu.max": "1 100000"}, 0.5),
        ("0::/hidden/by/the/container", {"cpu.max": "300000 100000"}, 3),
        ("4:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "50000"}, 4),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("0::/", {"cpu.max": "100000 0"}, math.inf),
        ("junk", {"cpu.max": "junk"}, math.inf),
    ],
)
def test_quota_files(membership, files, quota, tmp_path):
    for name, text in {**files, **({"membership": membership} if membership else {})}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.cpu_quota(tmp_path, tmp_path / "membership") == quota


@pytest.fixture(scope="module")
def large():
    return random_matrix(np.random.default_rng(0), 500, 1500, 0.1, decades=1)


@every_method
@both_ways
def test_same_seed_and_threads_same_bits(method, build, large, monkeypatch):
    """Also when two solves of one problem run at once, as they can if the kernels keep no global state."""
    monkeypatch.setattr("poslp.parallel.work._ENTRIES_A_SHARD", large.nnz // 4)
    problem = build(large)

    def solve(_=None):
        return poslp.solve(problem, method=method, threads=3, seed=5, max_passes=40)

    alone = solve()
    poslp.verify(problem, alone)
    with ThreadPoolExecutor(2) as pool:
        assert [bits(result) for result in pool.map(solve, range(2))] == [bits(alone)] * 2


FORK = """
import os, signal, numpy as np, poslp
from poslp.methods import METHODS

def solve():
    problem = poslp.covering(np.random.default_rng(0).random((250, 600)))
    return [poslp.solve(problem, method=method, max_passes=30).x.tobytes() for method in METHODS]

in_parent = solve()
if os.fork() == 0:
    signal.alarm(40)
    os._exit(solve() != in_parent)
assert os.wait()[1] == 0, "the child hung, or its bits differ"
assert solve() == in_parent
"""

LATE_IMPORT = """
import ctypes, os, signal, numpy as np, scipy.sparse

openmp = ctypes.CDLL("libgomp.so.1")
openmp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
if os.fork() == 0:
    signal.alarm(40)
    import poslp
    os._exit(poslp.solve(poslp.covering(np.ones((300, 600)))).status != "solved")
assert os.wait()[1] == 0, "the child hung"
"""


def run(script, folder, **settings):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OMP_", "GOMP_"))}
    environment |= {"OMP_NUM_THREADS": "2", "PYTHONPATH": str(Path(poslp.__file__).parents[1])} | settings
    done = subprocess.run([sys.executable, "-c", script], env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
def test_a_forked_child_gets_the_parents_bits(tmp_path):
    run(FORK, tmp_path)


@needs_gnu_openmp
def test_a_child_that_imports_poslp_after_its_parent_used_openmp(tmp_path):
    run(LATE_IMPORT, tmp_path)


BOUND = """
import ctypes, os

os.sched_setaffinity(0, {cpus})
if {earlier!r}:
    ctypes.CDLL({earlier!r})
from poslp import _core
from poslp.parallel import threads

threads.cpu_quota = lambda: 64
count = threads.default_threads()
used = set().union(*_core.side_by_side([lambda: os.sched_getaffinity(0)] * count))
print(count, len(used), threads.default_threads(), len(os.sched_getaffinity(0)))
"""


def copy_of_gnu_openmp(folder):
    """A second runtime, such as another package's wheel brings. The loader tells them apart by their inner names."""
    ctypes.CDLL("libgomp.so.1")
    original = next(word for word in Path("/proc/self/maps").read_text().split() if "/libgomp.so" in word)
    copy = folder / "libgomp-copy.so"
    copy.write_bytes(Path(original).read_bytes().replace(b"libgomp.so.1\0", b"libgomp.so.X\0"))
    return str(copy)


@needs_openmp
@needs_gnu_openmp
@pytest.mark.parametrize(
    ("variable", "value", "earlier", "expected"),
    [
        ("OMP_PROC_BIND", "true", None, 2),
        ("OMP_PROC_BIND", "spread", "libgomp.so.1", 2),
        ("OMP_PLACES", "threads", "a copy", 2),
        ("GOMP_CPU_AFFINITY", "{0} {1}", None, 2),
        ("GOMP_CPU_AFFINITY", "{1}", "a copy", 1),
    ],
)
def test_binding_costs_no_threads(variable, value, earlier, expected, tmp_path):
    """Each thread gets a CPU of its own, and the first stays bound as the user asked."""
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("needs two CPUs")
    script = BOUND.format(cpus=cpus, earlier=copy_of_gnu_openmp(tmp_path) if earlier == "a copy" else earlier)
    output = run(script, tmp_path, OMP_NUM_THREADS="", **{variable: value.format(*cpus)})
    assert list(map(int, output.split())) == [expected, expected, expected, 1]
