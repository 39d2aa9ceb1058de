"""Whole-number answers beside HiGHS, CP-SAT and pycft: python -m bench.integer --data DIR

A figure is the excess over the best known value, in per cent, after 0.1, 1 and 10 s; "-" is no feasible point.
poslp's come from the history of one verified solve. A peer has a run for each limit, and may be late by _LATE.
"""

from __future__ import annotations

import argparse
import math
import statistics
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

import poslp
from bench import instances, integer_instances, measure, peers
from bench.instances import Instance
from bench.integer_instances import Known
from bench.report import figure, markdown
from bench.solvers import Model, Request, Worker

_LIMITS = (0.1, 1, 10)
_LATE = 0.3, 0.2  # this part of the limit, plus so many seconds: the peers look at the clock only now and then
_PEERS = {"mip": "HiGHS", "cp-sat": "CP-SAT", "pycft": "pycft"}
_TOLERANCE = 1e-6  # to which a peer's point must be feasible
_CFT_ROWS = 2**16 - 1  # pycft numbers the rows in 16 bits
_GAP = 1e-4  # at which HiGHS stops too


def own_excess(known: Known, threads: int) -> list[float]:
    result = poslp.solve(known.problem, _GAP, integer=known.integer, threads=threads, time_limit=_LIMITS[-1])
    poslp.verify(known.problem, result)
    found = [(each.seconds, known.excess(each.objective)) for each in result.history if not each.violation]
    return [min((excess for at, excess in found if at <= limit), default=math.inf) for limit in _LIMITS]


def peer_excess(peer: str, known: Known, model: Model, threads: int) -> list[float]:
    problem, excesses = known.problem, []
    with closing(Worker(model)) as worker:
        answers = [worker.ask(Request(peer, True, 0.0, t, threads), overtime=_LATE[0] * t + _LATE[1]) for t in _LIMITS]
    for answer in answers:
        value = math.inf
        if answer is not None and answer.x is not None and len(answer.x) == len(model.cost):
            x = np.where(known.integer, np.round(answer.x), answer.x)
            activity = model.A @ x
            if (np.abs(activity - activity.clip(model.low, model.high)) <= _TOLERANCE * (1 + np.abs(activity))).all():
                value = problem.sign * float(problem.c @ x) + problem.offset
        excesses.append(min([known.excess(value), *excesses]))
    return excesses


def _suits_pycft(model: Model) -> bool:
    ones = (model.A.data == 1).all() and (model.low == 1).all() and model.integer.all()
    return bool(
        ones
        and len(model.low) < _CFT_ROWS
        and np.isinf(model.high).all()
        and not model.lower.any()
        and model.upper.min() >= 1
    )


def quality(options: argparse.Namespace) -> None:
    rows, table, labels = [], [], ["poslp", *([] if options.no_peers else _PEERS.values())]
    for name in options.only or integer_instances.listed(options.data):
        known = integer_instances.load(name, options.data)
        model = peers.Translation(Instance.of(known.problem)).model._replace(integer=known.integer)
        found = {"poslp": own_excess(known, options.threads)}
        for peer, label in _PEERS.items():
            if not options.no_peers and (peer != "pycft" or _suits_pycft(model)):
                found[label] = peer_excess(peer, known, model, options.threads)
        cells = (found.get(label, []) for label in labels)
        rows.append([name, *(" / ".join("-" if e == math.inf else f"{100 * e:.2f}" for e in each) for each in cells)])
        table.append(found)
        if options.progress:
            print(*rows[-1], sep=" | ", flush=True)
    print(markdown(["instance", *labels], rows))
    print(f"\nposlp's mean excess after 10 s: {100 * statistics.mean(each['poslp'][2] for each in table):.2f}%.\n")
    if not options.no_peers:
        ahead = sum(each["poslp"][1] <= min(each["HiGHS"][2], each["CP-SAT"][2]) + 1e-9 for each in table)
        covers = [each["poslp"][2] <= each["pycft"][2] for each in table if "pycft" in each]
        print(f"After 1 s it is as good as HiGHS and CP-SAT after 10 s on {ahead} of {len(table)}.")
        print(f"After 10 s it is as good as pycft on {sum(covers)} of {len(covers)}.\n")


def first_answer(nnz: int, threads: int) -> None:
    """Beside the LP to 1%, each with its constructor."""
    rows = []
    for name, generate in instances.GENERATORS.items():
        instance = generate(nnz)
        relaxed = measure.time_solve(instance, 1e-2, threads, 3, None)

        def once(instance: Instance = instance) -> tuple[float, float]:
            began = time.perf_counter()
            result = poslp.solve(instance.problem(), integer=True, threads=threads, callback=lambda r: not r.violation)
            return time.perf_counter() - began, result.gap

        (_, gap), peak = measure.with_peak_bytes(once)
        seconds = statistics.median(once()[0] for _ in range(3))
        ratios = seconds / relaxed.seconds, peak / relaxed.peak_bytes
        rows.append([name, figure(seconds), *map(figure, ratios), f"{gap:.0%}"])
    print(markdown([f"{nnz:.0e} non-zeros", "first answer, s", "× the LP's time", "× its memory", "proved gap"], rows))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.integer", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="the public instances; without it, only the first answers are timed")
    add("--only", nargs="+", metavar="NAME", help="these instances alone")
    add("--no-peers", action="store_true")
    add("--nnz", type=float, default=1e7, help="for the first answers (1e7); 0 leaves them out")
    add("--threads", type=int, default=2)
    add("--progress", action="store_true", help="print each row as it is measured")
    options = parser.parse_args(arguments)
    if options.data:
        quality(options)
    if options.nnz:
        first_answer(int(options.nnz), options.threads)


if __name__ == "__main__":
    main()
