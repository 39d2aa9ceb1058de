"""Loads the kernels and the OpenMP runtime, which reads its settings and the usable CPUs once, as it loads.

Idle threads should sleep soon. GNU's runtime spins for milliseconds by default. If another program wants a CPU
meanwhile, every parallel region waits out a time slice, and a solve takes twenty times as long.

With OMP_PROC_BIND, OMP_PLACES or GOMP_CPU_AFFINITY, a runtime binds the thread that loads it to the first of its
*places*, which are sets of CPUs. That thread's affinity then no longer tells which CPUs the process may use.
"""

import contextlib
import ctypes
import importlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

_SPINS = "5000"  # some microseconds: enough to bridge the Python between two kernel calls
_UNBOUND, _BESIDE_PRIMARY = 0, 2  # of omp_proc_bind_t


def _load() -> str:
    """Returns the kernels' file."""
    try:
        return str(importlib.import_module("poslp._core").__file__)
    except ModuleNotFoundError as error:
        if error.name != "poslp._core":
            raise
        raise ImportError(
            f"{Path(__file__).parents[1]} is poslp's source, and has no kernels built for this Python. To use an "
            "installed poslp, start Python in another folder. To use this one, run 'pip install -e .' beside it."
        ) from None


def _bound_cpus(library: str) -> set[int]:
    """The CPUs to which a loaded library's runtime binds a team of threads; none if it does not bind them."""
    cpus: set[int] = set()
    with contextlib.suppress(OSError, AttributeError):  # no runtime, or one that knows no places
        runtime = ctypes.CDLL(library, os.RTLD_NOLOAD)
        policy = runtime.omp_get_proc_bind()
        places = 0 if policy == _UNBOUND else 1 if policy == _BESIDE_PRIMARY else runtime.omp_get_num_places()
        for place in range(places):
            numbers = (ctypes.c_int * runtime.omp_get_place_num_procs(place))()
            runtime.omp_get_place_proc_ids(place, numbers)
            cpus.update(numbers)
    return cpus


@contextlib.contextmanager
def _unbound() -> Iterator[None]:
    """Lift the binding by any GNU runtime that is loaded already. Wheels each bring their own copy, and ours would
    take the first place of an earlier one for the whole machine.
    """
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # only Linux has this file
            mapped = os.fsdecode(Path("/proc/self/maps").read_bytes()).splitlines()
            runtimes = {line[line.index("/") :] for line in mapped if re.search(r"/libgomp[^/]*$", line)}
            if cpus := {cpu for runtime in runtimes for cpu in _bound_cpus(runtime)}:
                undo.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
                os.sched_setaffinity(0, cpus)
        yield


@contextlib.contextmanager
def _short_spins() -> Iterator[None]:
    with contextlib.ExitStack() as undo:
        if {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}.isdisjoint(os.environ):
            os.environ["GOMP_SPINCOUNT"] = _SPINS
            undo.callback(os.environ.pop, "GOMP_SPINCOUNT")
        yield


with _short_spins(), _unbound():
    BOUND_CPUS = _bound_cpus(_load())  # empty unless the kernels' threads are bound
