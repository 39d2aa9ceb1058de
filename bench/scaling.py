"""How poslp scales on generated problems: with threads, with size, in memory, and down to a tiny LP in a loop.

Every solve is timed from the SciPy matrix to the certified answer. The default sizes need about 8 GB.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import poslp
from bench import measure
from bench.instances import GENERATORS, Instance
from bench.measure import Timing
from bench.report import figure, markdown

_PARTS = ("threads", "growth", "memory", "small")


class Case(NamedTuple):
    family: str
    nnz: int
    product: float
    threaded: Timing
    serial: Timing | None
    budget: int
    control: float  # the speed-up of one product, which shows what the machine gave its threads just then


def measure_case(family: str, nnz: int, options: argparse.Namespace) -> Case:
    print(f"{family}: {nnz:,} non-zeros", file=sys.stderr, flush=True)
    instance = GENERATORS[family](nnz)
    # The thread counts take turns, since the machine's speed drifts by more than a second thread gives.
    counts = [options.threads, 1] if "threads" in options.parts else [options.threads]
    turns: dict[int, list[Timing]] = {threads: [] for threads in counts}
    for threads in counts * options.repeats:
        turns[threads].append(measure.time_solve(instance, options.eps, threads, 1, options.time_limit))
    median = {threads: sorted(runs, key=lambda run: run.seconds)[len(runs) // 2] for threads, runs in turns.items()}
    threaded, serial = median[options.threads], median.get(1)
    product = measure.product_seconds(instance)
    return Case(
        family,
        instance.nnz,
        product,
        threaded,
        serial,
        measure.memory_budget(instance),
        _control(instance, options.threads),
    )


def _control(instance: Instance, threads: int) -> float:
    problem = instance.problem()
    A = (problem.P if problem.P.nnz else problem.C).stored
    alone, together = (measure.median_seconds(partial(A.dots, np.ones(A.shape[0]), count), 9) for count in (1, threads))
    return alone / together


def _seconds(timing: Timing) -> str:
    return figure(timing.seconds) + ("" if timing.status == "solved" else f" ({timing.status})")


def threads_table(cases: list[Case], threads: int) -> str:
    rows = [
        [
            family,
            f"{nnz:,}",
            _seconds(serial),
            _seconds(threaded),
            *map(figure, (serial.seconds / threaded.seconds, control)),
        ]
        for family, nnz, _, threaded, serial, _, control in cases
        if serial is not None
    ]
    return markdown(
        ["problem", "non-zeros", "1 thread, s", f"{threads} threads, s", "speed-up", "of one product"], rows
    )


def growth_table(cases: list[Case]) -> str:
    rows = []
    before: dict[str, float] = {}
    for case in cases:
        timing, products = case.threaded, case.threaded.seconds / case.product
        growth = figure(products / before[case.family]) if case.family in before else ""
        before[case.family] = products
        figures = map(figure, (timing.passes, 1e3 * case.product, products))
        rows.append([case.family, f"{case.nnz:,}", _seconds(timing), *figures, growth])
    return markdown(["problem", "non-zeros", "seconds", "passes", "A @ x, ms", "products", "growth"], rows)


def memory_table(cases: list[Case]) -> str:
    rows = []
    for case in cases:
        peak, budget = case.threaded.peak_bytes, case.budget
        rows.append([case.family, f"{case.nnz:,}", *map(figure, (peak / 1e6, budget / 1e6, peak / budget))])
    return markdown(["problem", "non-zeros", "peak MB above the input", "budget, MB", "share of the budget"], rows)


def small_table(count: int, eps: float) -> str:
    """Both solvers get the same dense 50 × 100 arrays, and run with their defaults."""
    rng = np.random.default_rng(0)
    rows = []
    for name, density, valued in (("0/1, density 0.1", 0.1, False), ("valued, density 0.3", 0.3, True)):
        present = rng.random((count, 50, 100)) < density
        present[:, np.arange(100) % 50, np.arange(100)] = True
        matrices = present * (rng.uniform(0.1, 1, present.shape) if valued else 1.0)
        costs = rng.uniform(1, 10, (count, 100))
        for build, sign in ((poslp.covering, -1), (poslp.packing, 1)):
            ours, theirs = _loop_seconds(build, sign, matrices, costs, eps)
            rows.append([f"{build.__name__}, {name}", *map(figure, (1e3 * ours, 1e3 * theirs, theirs / ours))])
    return markdown(["50 × 100, in a loop", "poslp, ms a call", "linprog, ms a call", "ratio"], rows)


def _loop_seconds(build: Any, sign: int, matrices: np.ndarray, costs: np.ndarray, eps: float) -> tuple[float, float]:
    b, pairs = np.ones(matrices.shape[1]), list(zip(matrices, costs, strict=True))

    def ours() -> None:
        if any(poslp.solve(build(A, b, c), eps).status != "solved" for A, c in pairs):
            raise RuntimeError("poslp did not solve a small problem")

    def theirs() -> None:
        if any(optimize.linprog(-sign * c, sign * A, sign * b).status != 0 for A, c in pairs):
            raise RuntimeError("linprog did not solve a small problem")

    return measure.median_seconds(ours, 3) / len(pairs), measure.median_seconds(theirs, 3) / len(pairs)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.scaling", description=__doc__)
    add = parser.add_argument
    add("--sizes", nargs="+", type=float, default=[1e7, 1e8], metavar="NNZ", help="non-zeros (1e7 1e8)")
    add("--only", nargs="+", choices=list(GENERATORS), default=list(GENERATORS), help="these problems alone")
    add("--parts", nargs="+", choices=_PARTS, default=_PARTS, help="these tables alone")
    add("--eps", type=float, default=1e-2, help="(1e-2)")
    add("--threads", type=int, default=2, help="(2)")
    add("--repeats", type=int, default=3, help="the runs for a median (3)")
    add("--time-limit", type=float, help="seconds for a solve")
    add("--loop", type=int, default=100, help="how many small problems (100)")
    options = parser.parse_args(arguments)
    families = options.only if set(options.parts) != {"small"} else []
    cases = [measure_case(family, int(size), options) for family in families for size in sorted(options.sizes)]
    tables = {
        "threads": lambda: threads_table(cases, options.threads),
        "growth": lambda: growth_table(cases),
        "memory": lambda: memory_table(cases),
        "small": lambda: small_table(options.loop, options.eps),
    }
    print(f"{measure.hardware()}; eps {options.eps:g}")
    for part in options.parts:
        print(f"\n{tables[part]()}", flush=True)


if __name__ == "__main__":
    main()
