"""Min congestion to a proved gap, beside HiGHS and OR-Tools PDLP on the arc LP. docs/flows.md describes the method.

python -m bench.flows --data DIR
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import poslp
from bench.arc_lp import ArcLP
from bench.measure import hardware, with_peak_bytes
from bench.peers import PEERS
from bench.solvers import Request, Worker

_ROADS = ("SiouxFalls", "Anaheim", "ChicagoSketch")
_REGULAR = (200, 500, 1000, 2000)  # nodes
_DEGREE, _DEMANDS_A_NODE = 8, 10
_FINE = 1e-4  # the gap that poslp alone also goes on to, on the roads
_FIRST_TOLERANCE, _LAST_TOLERANCE = 0.1, 1e-9
_ENOUGH, _REPEATS = 1.0, 5  # seconds of solving after which poslp's timing is not repeated, and the most runs
_TOO_LARGE = 2e7  # columns of an arc LP, beyond which a peer needs over 10 GB


class Race(NamedTuple):
    seconds: float  # the fastest peer's, or else the cap
    peer: str | None  # None if all were cut off


def regular(nodes: int, demands: int, seed: int = 0) -> tuple[Any, Any]:
    """A regular network of unit capacities, and demands between random pairs.

    Each of `_DEGREE` / 2 random cycles through all nodes gives each node two links. Few coincide, and those add up.
    """
    rng = np.random.default_rng(seed)
    cycles = np.array([rng.permutation(nodes) for _ in range(_DEGREE // 2)])
    u, v = cycles.ravel(), np.roll(cycles, 1, axis=1).ravel()
    network = sparse.csr_array((np.ones(2 * len(u)), (np.append(u, v), np.append(v, u))), shape=(nodes, nodes))
    sources, steps = np.divmod(rng.choice(nodes * (nodes - 1), demands, replace=False), nodes - 1)
    pairs = sources, (sources + 1 + steps) % nodes
    return network, sparse.csr_array((rng.uniform(0.5, 1.5, demands), pairs), shape=(nodes, nodes))


def networks(data: Path | None) -> Iterator[tuple[str, Callable[[], tuple[Any, Any]]]]:
    """Files are read here, off the clock."""

    def road(name: str) -> tuple[Any, Any]:
        assert data is not None
        files = (data / "flows" / f"{name}_{kind}.tntp.gz" for kind in ("net", "trips"))
        network = poslp.flows.min_congestion(*files).network
        shape = (len(network.labels),) * 2
        parts = (network.capacity, network.ends), (network.amount, network.pairs)
        return tuple(sparse.csr_array((sizes, tuple(ends.T)), shape=shape) for sizes, ends in parts)

    for name in _ROADS if data else ():
        yield name, lambda name=name: road(name)
    for nodes in _REGULAR:
        yield f"regular-{nodes}", lambda nodes=nodes: regular(nodes, _DEMANDS_A_NODE * nodes)


def time_poslp(inputs: tuple[Any, Any], eps: float, threads: int) -> tuple[Any, Any, float]:
    """The problem, its verified result, and the median seconds from the two matrices to that."""
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _ENOUGH:
        began = time.perf_counter()
        problem = poslp.flows.min_congestion(*inputs)
        result = poslp.solve(problem, eps, threads=threads)
        times.append(time.perf_counter() - began)
    poslp.verify(problem, result)
    if result.status != "solved":
        raise RuntimeError(f"poslp did not reach {eps}: {result}")
    return problem, result, statistics.median(times)


def race(lp: ArcLP, eps: float, cap: float, threads: int) -> Race:
    """Each peer tightens its tolerance until its answer passes. A run is cut off at the best time so far."""
    best = Race(cap, None)
    for again in (False, True):
        # Presolve is the other way round the second time, which is left out where no peer came within the cap.
        for peer in PEERS if best.peer or not again else ():
            presolve = (peer in ("ipm", "simplex")) != again
            with closing(Worker(lp.model)) as worker:
                tolerance = _FIRST_TOLERANCE
                while tolerance >= _LAST_TOLERANCE:
                    answer = worker.ask(Request(peer, presolve, tolerance, best.seconds, threads))
                    if answer is None:
                        break
                    gap = lp.gap(answer)
                    if gap <= eps:
                        best = Race(answer.seconds, PEERS[peer] + " with presolve" * presolve)
                        break
                    tolerance *= min(max(0.8 * eps / gap, 0.1), 0.5)
    return best


def million(threads: int) -> None:
    inputs = regular(2000, 1_000_000)
    (_, result, seconds), peak = with_peak_bytes(lambda: time_poslp(inputs, 0.01, threads))
    print(
        f"A million demands on 2,000 nodes: gap {result.gap:.2g} in {seconds:.3g} s; {peak / 1e9:.2f} GB with verify."
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, help="the folder that has flows/; without it the roads are left out")
    add("--only", nargs="+", metavar="NAME", help="just these networks")
    add("--eps", type=float, default=0.01)
    add("--threads", type=int, default=2)
    add("--cap", type=float, default=12.0, help="the most seconds for one run of a peer; 0 leaves the peers out")
    add("--million", action="store_true", help="instead, measure the memory for a million demands")
    options = parser.parse_args(arguments)
    if options.million:
        return million(options.threads)
    print(f"{hardware()}; eps {options.eps:g}, threads {options.threads}, cap {options.cap:g} s\n")
    print(f"| network | arcs | demands | rounds | poslp, s | to {_FINE:g}, s | fastest peer | its time, s | ratio |")
    print("|---|---:|---:|---:|---:|---:|---|---:|---:|")
    ratios, exact = [], True
    for name, make in networks(options.data):
        if options.only and name not in options.only:
            continue
        inputs = make()
        problem, result, seconds = time_poslp(inputs, options.eps, options.threads)
        fine = f"{time_poslp(inputs, _FINE, options.threads)[2]:.3g}" if name in _ROADS else ""
        arcs, pairs = len(problem.network.ends), problem.network.pairs
        peers = "not run | |"
        if options.cap and arcs * len(np.unique(pairs[:, 0])) > _TOO_LARGE:
            peers = "arc LP too large to try | |"
        elif options.cap:
            best = race(ArcLP(problem), options.eps, options.cap, options.threads)
            ratios.append(best.seconds / seconds)
            over, exact = "" if best.peer else "> ", exact and best.peer is not None
            peers = f"{best.peer or 'all cut off'} | {over}{best.seconds:.3g} | {over}{ratios[-1]:.3g}"
        print(
            f"| {name} | {arcs:,} | {len(pairs):,} | {result.iterations} | {seconds:.3g} | {fine} | {peers} |",
            flush=True,
        )
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nGeometric mean over {len(ratios)} networks: {'' if exact else 'more than '}{mean:.3g} times.")


if __name__ == "__main__":
    main()
