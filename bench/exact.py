"""poslp's exact answer beside HiGHS's fastest way to a vertex: python -m bench.exact --data DIR

poslp's time includes its constructor, and is a median. HiGHS runs its simplex method and its interior point method
with crossover, each with and without presolve, and is timed on the solve alone. A run is cut off when it can no longer
be the fastest, or at the cap, which gives a lower bound on the ratio. "memory" is poslp's peak over its peak at 1e-3.
"""

from __future__ import annotations

import argparse
import itertools
import math
import statistics
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy import optimize

import poslp
from bench import instances, measure, peers
from bench.instances import Instance
from bench.report import figure, markdown
from bench.solvers import Request, Worker

_WAYS = [("crossover", True), ("simplex", True), ("simplex", False), ("crossover", False)]
_FAMILY_EPS = (1e-2, 1e-4)  # to which the families are also solved, with no vertex asked for
_TOLERANCE, _OPTIMAL = 1e-7, 1e-5  # HiGHS's default, and how near poslp's judge must find its answer
_SMALL = (3, 5), (20, 40), (100, 200)  # rows and columns


def highs_seconds(instance: Instance, cap: float, threads: int) -> tuple[float, str]:
    """The least time and how it was reached; or the cap and "", if nothing was."""
    translation, best = peers.Translation(instance), (cap, "")
    with closing(Worker(translation.model)) as worker:
        for solver, presolve in _WAYS:
            if (solver, presolve) == _WAYS[-1] and not best[1]:
                break  # the least likely way is not tried if all others were beyond the cap
            answer = worker.ask(Request(solver, presolve, _TOLERANCE, best[0], threads))
            if answer is not None and translation.distance(answer, _OPTIMAL) <= _OPTIMAL:
                best = answer.seconds, "simplex" if solver == "simplex" else "ipm"
    return best


def large(options: argparse.Namespace) -> None:
    rows, ratios, leads = [], [], {}
    for name in options.only or [name for suite in options.suite for name in instances.names(suite, options.data)]:
        if name in options.but:
            continue
        instance = instances.load(name, options.data)
        rough = measure.time_solve(instance, 1e-3, options.threads, 1, options.cap)
        own = measure.time_solve(instance, 1e-2, options.threads, 3, options.cap, exact=True)
        cap = options.cap if options.least is None else min(options.cap, max(options.least, 10 * own.seconds))
        seconds, way = highs_seconds(instance, cap, options.threads)
        solved = own.status == "solved"
        if solved or way:
            ratios.append(seconds / own.seconds)
        ratio = figure(seconds / own.seconds, bool(way)) if solved else "lost" if way else "unknown"
        memory = figure(own.peak_bytes / max(rough.peak_bytes, 1))
        rows.append([name, figure(own.seconds, solved), figure(seconds, bool(way)), way, ratio, memory])
        if name in instances.SUITES["families"]:
            timings = (measure.time_solve(instance, eps, options.threads, 3, options.cap) for eps in _FAMILY_EPS)
            leads[name] = [seconds / each.seconds if each.status == "solved" else math.nan for each in timings], way
        if options.progress:
            print(*rows[-1], flush=True)
    print(markdown(["instance", "poslp, s", "HiGHS, s", "by", "ratio", "memory"], rows))
    if ratios:
        mean = figure(statistics.geometric_mean(ratios), not any(row[4].startswith(">") for row in rows))
        print(f"\nOver {len(ratios)} instances: geometric mean {mean}, least {figure(min(ratios))}.\n")
    if leads:
        rows = [[name, *(figure(each, bool(way)) for each in lead)] for name, (lead, way) in leads.items()]
        means = np.exp(np.log([lead for lead, _ in leads.values()]).mean(axis=0))
        heading = ["HiGHS's exact solve / poslp", *(f"to {eps:g}" for eps in _FAMILY_EPS)]
        print(markdown(heading, [*rows, ["geometric mean", *map(figure, means)]]), end="\n\n")


def small(count: int) -> None:
    rng, rows = np.random.default_rng(0), []
    for (m, n), kind in itertools.product(_SMALL, ("covering", "packing", "equalities")):
        models = []
        for _ in range(count):
            A, c = rng.uniform(0.1, 1, (m, n)) * (rng.random((m, n)) < 0.3), rng.uniform(1, 10, n)
            A[np.arange(n) % m, np.arange(n)] = 1
            b, sign = A @ rng.random(n), 1 if kind == "packing" else -1
            rest = {"A_eq": A, "b_eq": b} if kind == "equalities" else {"A_ub": sign * A, "b_ub": sign * b}
            models.append({"c": -sign * c, **rest})
        if not all(poslp.linprog(**model).exact for model in models):
            raise RuntimeError("poslp did not find a vertex of a small problem")
        own, theirs = (
            measure.median_seconds(lambda solve=solve, models=models: [solve(**model) for model in models], 5) / count
            for solve in (poslp.linprog, optimize.linprog)
        )
        rows.append([f"{m} × {n}, {kind}", figure(1e3 * own), figure(1e3 * theirs), figure(own / theirs)])
    print(markdown(["in a loop", "poslp.linprog, ms", "SciPy's, ms", "poslp / SciPy"], rows))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.exact", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="the public instances; without it, only the small models run")
    add("--suite", nargs="+", choices=list(instances.SUITES), default=["families", "mixed", "pure"])
    add("--only", nargs="+", metavar="NAME", choices=list(instances.SOURCES), help="these instances alone")
    add("--but", nargs="+", metavar="NAME", default=[], help="leave these out")
    add("--cap", type=float, default=60, help="the most seconds for any run (60)")
    add("--least", type=float, help="cut HiGHS off after so many seconds, or 10 times poslp's if more")
    add("--threads", type=int, default=2)
    add("--loop", type=int, default=30, help="small models of each kind (30)")
    add("--progress", action="store_true", help="print each row as it is measured")
    options = parser.parse_args(arguments)
    if options.data or options.only:
        large(options)
    if options.loop:
        small(options.loop)


if __name__ == "__main__":
    main()
