"""Measures poslp: seconds from the SciPy matrix to a certified answer, peak memory, and the SciPy product as a unit."""

from __future__ import annotations

import ctypes
import gc
import math
import os
import platform
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import numpy as np

import poslp
from bench.instances import Instance
from poslp.problem import Problem
from poslp.result import Result

Value = TypeVar("Value")

_ENOUGH = 3.0  # seconds of solving, after which a timing is not repeated


@dataclass
class Timing:
    status: str
    seconds: float  # the median, constructor included
    passes: float
    peak_bytes: float  # above the input
    trace: list[tuple[float, float]]  # seconds, and the larger of gap and violation, at each check


def time_solve(
    instance: Instance, eps: float, threads: int, repeats: int, time_limit: float | None, **options: Any
) -> Timing:
    """The median of up to `repeats` solves. The first also gives the peak memory, and is verified off the clock."""

    @mock.patch.dict(os.environ, OMP_NUM_THREADS=str(threads))  # which the constructor goes by
    def once() -> tuple[Problem, Result, float]:
        began = time.perf_counter()
        problem = instance.problem()
        result = poslp.solve(problem, eps, threads=threads, time_limit=time_limit, **options)
        return problem, result, time.perf_counter() - began

    (problem, result, seconds), peak = with_peak_bytes(once)
    poslp.verify(problem, result)
    del problem
    runs = [(result, seconds)]
    while len(runs) < repeats and sum(seconds for _, seconds in runs) < _ENOUGH:
        runs.append(once()[1:])
    result, seconds = sorted(runs, key=lambda run: run[1])[len(runs) // 2]
    before = seconds - result.seconds
    trace = [(before + record.seconds, max(record.gap, record.violation)) for record in result.history]
    return Timing(str(result.status), seconds, result.passes, peak, trace)


def product_seconds(instance: Instance) -> float:
    """One SciPy `A @ x` over all of the instance's rows."""
    x = np.random.default_rng(0).random(instance.shape[1])
    matrices = [A for A in (instance.P, instance.C) if A.nnz]
    return median_seconds(lambda: [A @ x for A in matrices], 15 if instance.nnz < 10**7 else 3)


def memory_budget(instance: Instance) -> int:
    """32 bytes a non-zero, or 16 for a 0/1 matrix, and 200 bytes a row and column."""
    unit = all(A.data.min(initial=1) == A.data.max(initial=1) for A in (instance.P, instance.C))
    return (16 if unit else 32) * instance.nnz + 200 * sum(instance.shape)


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def with_peak_bytes(call: Callable[[], Value]) -> tuple[Value, float]:
    """The call's value, and how far it raised the resident memory. That needs Linux and glibc, or is NaN."""
    gc.collect()
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or the call would reuse freed pages unseen
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    except OSError:
        return call(), math.nan
    before = int(_proc_field("self/status", "VmRSS").split()[0])
    value = call()
    return value, 1024 * (int(_proc_field("self/status", "VmHWM").split()[0]) - before)


def hardware() -> str:
    return f"{_proc_field('cpuinfo', 'model name') or platform.machine()}, {os.cpu_count()} cores"


def _proc_field(file: str, name: str) -> str:
    path = Path("/proc") / file
    lines = path.read_text().splitlines() if path.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), "")
