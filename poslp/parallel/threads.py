"""How many threads to use, and staying off OpenMP's pool in a forked child."""

import functools
import math
import os
from pathlib import Path

from poslp import _core
from poslp.parallel import openmp

_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among the flags of /proc/self/stat


def default_threads() -> int:
    """OMP_NUM_THREADS if it is set; else the CPUs that affinity and the container's quota allow."""
    if not _core.OPENMP:
        return 1
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cpus = len(openmp.BOUND_CPUS) or cpus  # binding narrows this thread's affinity, but not its team's
    return math.ceil(min(cpus, cpu_quota()))


@functools.cache
def cpu_quota(mount: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """The tightest CPU quota, in CPUs, on this process's control group or one above it."""
    groups = {Path("/")} | {Path(line.split(":", 2)[-1]) for line in _words(membership)}
    quota = math.inf
    for level in groups.union(*(group.parents for group in groups)):
        below = str(level).lstrip("/")
        version_1 = [mount / "cpu" / below / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        words = _words(mount / below / "cpu.max") or [word for path in version_1 for word in _words(path)]
        if len(words) == 2 and all(word.isdecimal() and int(word) > 0 for word in words):
            quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


def _imported_after_fork() -> bool:
    """The parent may have used OpenMP through another library, before poslp could watch for the fork."""
    fields = " ".join(_words(Path("/proc/self/stat"))).rpartition(")")[2].split()
    return len(fields) > 6 and bool(int(fields[6]) & _FORKED_WITHOUT_EXEC)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_core.note_fork)
if _imported_after_fork():
    _core.note_fork()
