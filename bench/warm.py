"""Passes of a warm start to 1e-3 after a change of costs, as a share of a cold solve's."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import poslp
from bench import instances
from bench.report import figure, markdown


def row(name: str, data: Path | None) -> list[str]:
    instance, rng = instances.load(name, data), np.random.default_rng(0)
    start, n, cells = poslp.solve(instance.problem(), 1e-3), len(instance.c), []
    for factor in (rng.uniform(0.99, 1.01, n), np.where(rng.random(n) < 0.01, rng.uniform(0.9, 1.1, n), 1), 1.01):
        problem = replace(instance, c=instance.c * factor).problem()
        warm, cold = (poslp.solve(problem, 1e-3, start=each) for each in (start, None))
        poslp.verify(problem, warm)
        cells.append(f"{warm.passes:.0f} / {cold.passes:.0f} = {figure(warm.passes / cold.passes)}")
    return [name, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.warm", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the public instances")
    data = parser.parse_args().data
    heading = ["warm / cold passes", "each cost by up to 1%", "1% of costs by up to 10%", "all by 1%"]
    print(markdown(heading, [row(name, data) for name in instances.names("pure", data)]))


if __name__ == "__main__":
    main()
