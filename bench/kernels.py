"""The hot kernels on one thread, in nanoseconds a non-zero, beside SciPy's product and the memory's bandwidth."""

from __future__ import annotations

import time
from unittest import mock

import numpy as np

from bench import measure
from bench.instances import GENERATORS, Instance
from bench.report import figure, markdown
from poslp.matrix import _layout
from poslp.methods.auto import _arrange, _sweep_portable, lagrangian
from poslp.methods.base import Task
from poslp.parallel.work import Work
from poslp.presolve import Presolved
from poslp.presolve.shift import Shifted

_SIZES, _COPIED = (300_000, 10_000_000), 50_000_000  # non-zeros, within the caches and beyond; and floats


def sweep(instance: Instance, kernels: object) -> float:
    """A sweep and a move of the multipliers, on the core that a solve has after twelve."""
    lp = Presolved(Shifted(instance.problem(), Work())).lp
    with mock.patch.object(lagrangian, "Sweeper", kernels):
        engine = lagrangian.Lagrangian(Task(lp, 0.01, "adaptive", 0))
    while engine.iterations < 12:
        engine.advance(None, 1)
    return measure.median_seconds(lambda: engine.sweeper.run(1), 7) / engine.core.A.nnz


def row(family: str, nnz: int) -> list[str]:
    instance = GENERATORS[family](nnz)
    problem = instance.problem()
    stored = (problem.P if problem.P.nnz else problem.C).stored
    y = np.ones(stored.shape[0])
    others = [
        measure.product_seconds(instance),
        measure.median_seconds(lambda: stored.dots(y, 1), 7),
        measure.median_seconds(lambda: _layout.transpose(stored, 1), 3),
    ]
    seconds = [each / instance.nnz for each in others] + [sweep(instance, _sweep_portable.Sweeper), np.nan]
    if _arrange.has_avx2():
        from poslp.methods.auto import _sweep_avx2

        seconds[-1] = sweep(instance, _sweep_avx2.Sweeper)
    return [family, f"{nnz:.0e}", *(figure(1e9 * each) for each in seconds)]


def main() -> None:
    source, target = np.ones(_COPIED), np.ones(_COPIED)
    began = time.perf_counter()
    np.copyto(target, source)
    rate = 2e-9 * source.nbytes / (time.perf_counter() - began)
    print(f"{measure.hardware()}\n\nOne thread copies memory at {rate:.1f} GB/s, reads and writes together\n")
    heading = ["ns a non-zero", "non-zeros", "SciPy A @ x", "product", "transpose", "sweep, portable", "sweep, AVX2"]
    print(markdown(heading, [row(family, nnz) for nnz in _SIZES for family in GENERATORS]))


if __name__ == "__main__":
    main()
