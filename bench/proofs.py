"""Integer proofs beside HiGHS, CP-SAT and SCIP: python -m bench.proofs --models FILE --data DIR

Every solver is asked for a gap of 1e-4. poslp's time is all of `milp`, and its proof is verified afterwards. A peer's
is its solve alone, in a warm process.
"""

from __future__ import annotations

import argparse
import math
import runpy
import statistics
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

import poslp
from bench import peers
from bench.instances import Instance
from bench.report import figure, markdown
from bench.solvers import Model, Request, Worker

_PEERS = {"mip": "HiGHS", "cp-sat": "CP-SAT", "scip": "SCIP"}
_ADDED = 0.01  # seconds, to each time in a mean, so that the toys do not decide it
_AS_GOOD = 1e-6  # relative: by how much a point may be worse and still count as equal
_PUBLIC = (
    "models/p0033.mps.gz", "models/lseu.mps.gz", "models/gt2.mps.gz", "models/stein45.mps.gz", "models/mod010.mps.gz",
    "models/10teams.mps.gz", "models/air04.mps.gz", "models/nw04.mps.gz", "cover/scp41.txt", "cover/rail516.txt.gz",
    "cover/rail507.txt.gz", "models/core2536-691.mps.gz",
)  # fmt: skip


class Outcome(NamedTuple):
    seconds: float  # the limit, if there is no proof
    is_proved: bool
    value: float
    checking: float = 0.0  # seconds in `verify`


def own_outcome(model: Model, limit: float) -> Outcome:
    arguments = {"bounds": (model.lower, model.upper), "constraints": (model.A, model.low, model.high)}
    began = time.perf_counter()
    answer = poslp.milp(model.cost, integrality=model.integer, **arguments, options={"time_limit": limit})
    solved = time.perf_counter()
    poslp.verify(answer.result.problem, answer.result)
    value = math.inf if answer.x is None else answer.fun
    return Outcome(solved - began if answer.success else limit, answer.success, value, time.perf_counter() - solved)


def peer_outcome(peer: str, worker: Worker, model: Model, limit: float, threads: int) -> Outcome:
    worker.change(model)
    answer = worker.ask(Request(peer, True, 0.0, limit, threads), overtime=limit)
    if answer is None or answer.x is None or len(answer.x) != len(model.cost):
        return Outcome(limit, False, math.inf)
    return Outcome(answer.seconds if answer.is_proved else limit, answer.is_proved, float(model.cost @ answer.x))


def everyday(path: Path, seed: int) -> Iterator[tuple[str, Model]]:
    """The file's `MODELS[name](size, seed)` gives the keywords of SciPy's `milp`, for sizes 1 to 3."""
    sys.path.insert(0, str(path.parent))
    for name, build in runpy.run_path(str(path))["MODELS"].items():
        for size in (1, 2, 3):
            given = build(size, seed)
            rows, box, whole = given["constraints"], given["bounds"], given["integrality"] > 0
            yield f"{name} {size}", Model(given["c"], sparse.csc_array(rows.A), rows.lb, rows.ub, box.lb, box.ub, whole)


def public(data: Path) -> Iterator[tuple[str, Model]]:
    for name in _PUBLIC:
        problem = poslp.read(data / name)
        integer = np.ones(problem.shape[1], bool) if problem.integer is None else problem.integer
        yield Path(name).name.split(".")[0], peers.Translation(Instance.of(problem)).model._replace(integer=integer)


def race(models: Iterator[tuple[str, Model]], limit: float, options: argparse.Namespace) -> None:
    labels, table = ["poslp", *(_PEERS[peer] for peer in options.peers)], {}
    with ExitStack() as stack:
        workers: dict[str, Worker] = {}
        for name, model in models:
            if options.only and name.split()[0] not in options.only:
                continue
            table[name] = [own_outcome(model, limit)]
            for peer in options.peers:
                if peer not in workers:
                    workers[peer] = stack.enter_context(closing(Worker(model)))
                    peer_outcome(peer, workers[peer], model, 0.1, options.threads)  # to warm it
                table[name].append(peer_outcome(peer, workers[peer], model, limit, options.threads))
    rows = [
        [name, *(figure(each.seconds) if each.is_proved else "-" for each in row), figure(row[0].checking)]
        for name, row in table.items()
    ]
    print(markdown([f"seconds to a proof, within {limit:g}", *labels, "verify"], rows), end="\n\n")
    summary, own = [], [row[0] for row in table.values()]
    for label, column in zip(labels, zip(*table.values(), strict=True), strict=False):
        mean, ours = (statistics.geometric_mean(each.seconds + _ADDED for each in times) for times in (column, own))
        pairs = list(zip(own, column, strict=True))
        as_good = sum(a.value <= b.value + _AS_GOOD * abs(b.value) for a, b in pairs)
        counts = sum(each.is_proved for each in column), sum(a.is_proved and b.is_proved for a, b in pairs), as_good
        summary.append([label, *map(str, counts), figure(mean), figure(mean / ours)])
    heading = [f"of {len(table)}", "proved", "by poslp too", "poslp's point as good", "mean s", "× poslp's"]
    print(markdown(heading, summary), end="\n\n")


def toy(seed: int) -> dict[str, Any]:
    """Up to 8 variables and 6 rows, with numbers of all signs. Most have a point, and some have no bound."""
    rng = np.random.default_rng(seed)
    n, m, unit = int(rng.integers(2, 9)), int(rng.integers(1, 7)), rng.choice([1, 1, 10])
    A = rng.integers(-9 * unit, 10 * unit, (m, n)) / unit * (rng.random((m, n)) < 0.7)
    lower, whole = rng.choice([0, 0, 0, -3, 1], n), rng.random(n) < rng.choice([0.6, 1])
    upper, whole[0] = lower + rng.choice([1, 1, 4, 10, 30, np.inf], n), True
    activity = (A @ (lower + rng.integers(0, 2, n))).round(1) + rng.integers(-2, 3, m) * (rng.random() < 0.3)
    kind, slack = rng.choice(4, m, p=[0.45, 0.3, 0.15, 0.1]), rng.integers(0, 8, (2, m))
    low = np.choose(kind, [-np.inf, activity - slack[0], activity, activity - slack[0]])
    high = np.choose(kind, [activity + slack[1], np.inf, activity, activity + slack[1]])
    cost = rng.integers(-9 * unit, 10 * unit, n) / unit
    return {"c": cost, "integrality": whole.astype(int), "bounds": (lower, upper), "constraints": (A, low, high)}


def toys(count: int, relaxed: bool) -> None:
    seconds, settled, differ = np.zeros((2, count)), 0, 0
    for seed in range(count):
        given, answers = toy(seed) | ({"integrality": 0} if relaxed else {}), []
        for k, milp in enumerate((poslp.milp, optimize.milp)):
            began = time.perf_counter()
            answers.append(milp(**given, options={"time_limit": 1}))
            seconds[k, seed] = time.perf_counter() - began
        own, peer = answers
        poslp.verify(own.result.problem, own.result)
        settled += own.status in (2, 3) or (own.success and own.exact == relaxed)
        differ += own.success and peer.success and abs(own.fun - peer.fun) > 2e-4 * abs(peer.fun) + 1e-6
    kind = "relaxed toys" if relaxed else "toys"
    print(f"Of {count:,} {kind}, poslp proves {settled:,} optimal, infeasible or unbounded. SciPy differs on {differ}.")
    for name, average in (("median", np.median), ("mean", np.mean)):
        own_ms, peer_ms = (figure(1e3 * float(each)) for each in average(seconds, axis=1))
        print(f"Its {name} time is {own_ms} ms, and SciPy's {peer_ms} ms.")
    print()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.proofs", description=__doc__)
    add = parser.add_argument
    add("--models", type=Path, metavar="FILE", help="a Python file that makes everyday models, which get 10 s each")
    add("--data", type=Path, metavar="DIR", help="the public instances, which get 60 s each")
    add("--toys", type=int, default=10_000, help="how many seeded toys to solve beside SciPy's milp (10,000)")
    add("--peers", nargs="*", choices=list(_PEERS), default=list(_PEERS))
    add("--only", nargs="+", metavar="NAME", help="these models alone")
    add("--seed", type=int, default=0, help="of the everyday models")
    add("--threads", type=int, default=2, help="for the peers; poslp takes OMP_NUM_THREADS")
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    poslp.milp(**toy(0))  # which loads the modules
    if options.models:
        race(everyday(options.models, options.seed), 10, options)
    if options.data:
        race(public(options.data), 60, options)
    if options.toys:
        toys(options.toys, relaxed=False)
        toys(options.toys, relaxed=True)


if __name__ == "__main__":
    main()
