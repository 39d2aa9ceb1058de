"""The integer benchmark's instances, which integer.tsv in the data folder lists with their best known values."""

from __future__ import annotations

import gzip
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import poslp
from poslp.arrays import Mask
from poslp.problem import Problem


class Known(NamedTuple):
    name: str
    problem: Problem
    integer: Mask
    best: float

    def excess(self, value: float) -> float:
        """By what part of the best known value this one is worse; inf for none."""
        goal = self.problem.sign * (-1 if self.problem.sense == "max" else 1)
        return goal * (value - self.best) / abs(self.best) if np.isfinite(value) else np.inf


def _first_knapsack(path: Path) -> Problem:
    """After the number of problems: columns, rows and optimum; the gains; the matrix by rows; the limits."""
    numbers = np.array(gzip.decompress(path.read_bytes()).split(), float)
    columns, rows = int(numbers[1]), int(numbers[2])
    gain, A, limit, _ = np.split(numbers[4:], np.cumsum([columns, rows * columns, rows]))
    return poslp.packing(A.reshape(rows, columns), limit, gain, upper=1)


def listed(data: Path) -> dict[str, tuple[Path, float]]:
    lines = [line.split("\t") for line in (data / "integer.tsv").read_text().splitlines()[1:]]
    paths = [data / line[0].split()[0] for line in lines]
    return {path.name.split(".")[0]: (path, float(line[2])) for path, line in zip(paths, lines, strict=True)}


def load(name: str, data: Path) -> Known:
    path, best = listed(data)[name]
    readers = {"knapsack": _first_knapsack, "graphs": poslp.graphs.dominating_set}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the file has integer variables
        problem = readers.get(path.parent.name, poslp.read)(path)
    return Known(name, problem, np.ones(problem.shape[1], bool) if problem.integer is None else problem.integer, best)
