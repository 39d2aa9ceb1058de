"""poslp beside HiGHS and OR-Tools PDLP, in seconds from a SciPy matrix to a certified answer.

poslp's time includes its constructor, and is a median. bench/peers.py has the terms on which the peers run. ">t"
marks a peer that had no certified answer after t seconds, when it was cut off; only the fastest peer's tolerance is
tuned to the end. "ratio" is the fastest peer's time over poslp's, and "products" is poslp's in units of one `A @ x`.
"""

from __future__ import annotations

import argparse
import dataclasses
import importlib.metadata
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from bench import instances, measure, peers, report
from bench.report import THESIS_EPS, Entry

_EPS = {"pure": [1e-2, 1e-3, 1e-4], "dual": [1e-2, 1e-3, 1e-4], "mixed": [1e-2], "held-out": [1e-2]}
_EPS["families"] = _EPS["dense"] = [1e-2, 1e-4]
_THESIS = "coordinate", "bucketed", "bucketed-accelerated", "mwu"
_LEAST_LEAD = 2.5  # whatever the cap, a peer gets this many times poslp's seconds, so that no loss is hidden


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.suite", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="the public instances; without it, only generated ones run")
    add("--suite", nargs="+", choices=list(instances.SUITES), help="default: pure")
    add("--eps", nargs="+", type=float, help="default: 1e-2, and for pure and dual also 1e-3 and 1e-4")
    add("--only", nargs="+", metavar="NAME", choices=list(instances.SOURCES), help="these instances alone")
    add("--no-peers", action="store_true", help="time poslp alone")
    add("--cap", type=float, default=6, help=f"seconds for a peer's run, or {_LEAST_LEAD} times poslp's if more (6)")
    add("--time-limit", type=float, default=30, help="seconds for a run of poslp (30)")
    add("--thesis", type=float, metavar="SECONDS", help="on the pure suite, also the thesis's methods, for so long")
    add("--threads", type=int, default=2, help="for poslp and for the peers (2)")
    add("--repeats", type=int, default=5, help="the most runs for poslp's median (5)")
    add("--json", type=Path, metavar="FILE", help="write every run here, after each instance")
    add("--plot", type=Path, metavar="FILE", help="draw gap against time for the first suite")
    options = parser.parse_args(arguments)
    if options.data is not None and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    options.chosen = {}
    for suite in options.suite or (instances.SUITES if options.only else ["pure"]):
        if names := [name for name in instances.names(suite, options.data) if name in (options.only or [name])]:
            options.chosen[suite] = names
    if not options.chosen:
        parser.error("nothing to run: all but the generated instances need --data")
    packages = ["numpy", "scipy"] + ["highspy", "ortools"] * (not options.no_peers)
    try:
        options.versions = {package: importlib.metadata.version(package) for package in packages}
    except importlib.metadata.PackageNotFoundError as error:
        parser.error(f"{error.name} is missing: pip install --group bench, or pass --no-peers")
    return options


def measure_instance(suite: str, name: str, options: argparse.Namespace) -> Entry:
    instance = instances.load(name, options.data)
    levels, threads, limit = sorted(options.eps or _EPS[suite], reverse=True), options.threads, options.time_limit
    timings = {eps: measure.time_solve(instance, eps, threads, options.repeats, limit) for eps in levels}
    product = measure.product_seconds(instance)
    caps = {
        eps: max(options.cap, _LEAST_LEAD * timing.seconds * (timing.status == "solved"))
        for eps, timing in timings.items()
    }
    runs = [] if options.no_peers else peers.race(instance, caps, threads)
    thesis = {
        method: measure.time_solve(instance, THESIS_EPS, threads, 1, options.thesis, method=method)
        for method in (_THESIS if options.thesis and suite == "pure" else ())
    }
    return Entry(
        suite, name, instance.shape, instance.nnz, product, timings, runs, thesis, measure.memory_budget(instance)
    )


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse(arguments)
    versions = ", ".join(f"{package} {version}" for package, version in options.versions.items())
    setting = f"{measure.hardware()}, {options.threads} threads; {versions}"
    print(setting, end="\n\n", flush=True)
    done: list[Entry] = []
    for suite, names in options.chosen.items():
        for name in names:
            print(f"{suite}: {name}", file=sys.stderr, flush=True)
            done.append(measure_instance(suite, name, options))
            if options.json:
                record = {"setting": setting, "instances": [dataclasses.asdict(entry) for entry in done]}
                options.json.write_text(json.dumps(record))
        entries = done[-len(names) :]
        tables = [report.table(entries, eps) for eps in entries[0].timings]
        tables += [report.thesis_table(entries)] if entries[0].thesis else []
        print(*tables, report.sizes(entries), sep="\n\n", end="\n\n", flush=True)
        if options.plot and len(entries) == len(done):
            report.plot(entries, options.plot)


if __name__ == "__main__":
    main()
