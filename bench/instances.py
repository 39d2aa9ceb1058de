"""The benchmark's instances, as plain SciPy data. Everything generated is seeded.

instance = load("rail507", data)      # or "rail507-dual"; `data` is the folder of public instances
problem = instance.problem()
large = GENERATORS["set-cover"](10**7)
"""

from __future__ import annotations

import runpy
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse

import poslp
from poslp.arrays import Vector
from poslp.problem import Problem, Sense

Sparse: TypeAlias = sparse.csr_array | sparse.csc_array

_CHUNK = 1 << 18  # draws at a time, so that a generator needs little memory beyond its result


@dataclass(frozen=True, eq=False)
class Instance:
    """Optimise c·x (or λ) such that P x ≤ p (or λ p), C x ≥ q and lower ≤ x ≤ upper."""

    sense: Sense
    P: Sparse
    p: Vector
    C: Sparse
    q: Vector
    c: Vector
    lower: Vector | float = 0.0
    upper: Vector | float = np.inf

    @classmethod
    def packing(cls, A: Sparse, b: Vector, c: Vector) -> Instance:
        return cls("max", A, b, sparse.csr_array((0, len(c))), np.zeros(0), c)

    @classmethod
    def covering(cls, A: Sparse, b: Vector, c: Vector) -> Instance:
        return cls("min", sparse.csr_array((0, len(c))), np.zeros(0), A, b, c)

    @classmethod
    def of(cls, problem: Problem) -> Instance:
        """A problem's data in CSR, without a model file's sign and constant."""
        P, C = (sparse.csr_array(A.to_scipy(), copy=True) for A in (problem.P, problem.C))
        lower = problem.lower if problem.lower.any() else 0.0
        upper = problem.upper if np.isfinite(problem.upper).any() else np.inf
        return cls(problem.sense, P, problem.p, C, problem.q, problem.c, lower, upper)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.p) + len(self.q), len(self.c)

    @property
    def nnz(self) -> int:
        return self.P.nnz + self.C.nnz

    def problem(self) -> Problem:
        """The call that a user who holds this data would make."""
        bounds = {"lower": self.lower, "upper": self.upper}
        if self.sense == "max" and not len(self.q):
            return poslp.packing(self.P, self.p, self.c, **bounds)
        if self.sense == "min" and not len(self.p):
            return poslp.covering(self.C, self.q, self.c, **bounds)
        goal = {"min": {"minimize": self.c}, "max": {"maximize": self.c}, "lambda": {}}[self.sense]
        return poslp.mixed(self.P, self.p, self.C, self.q, **goal, **bounds)

    def dual(self) -> Instance:
        """The dual of a packing or covering LP without bounds."""
        if self.sense == "lambda" or (len(self.p) and len(self.q)) or np.any(self.lower) or np.min(self.upper) < np.inf:
            raise ValueError("only a packing or covering LP without bounds has a positive dual")
        if self.sense == "max":
            return Instance.covering(self.P.T.tocsr(), self.c, self.p)
        return Instance.packing(self.C.T.tocsr(), self.c, self.q)


def _chunks(count: int) -> Iterator[slice]:
    return (slice(first, min(first + _CHUNK, count)) for first in range(0, count, _CHUNK))


def _columns_of_one_length(index: np.ndarray, rows: int, values: Vector) -> sparse.csc_array:
    """The matrix whose column i has the rows index[i]."""
    columns, length = index.shape
    start = np.arange(0, index.size + 1, length, dtype=np.int32 if index.size < 2**31 else np.int64)
    return sparse.csc_array((values, index.reshape(-1), start), shape=(rows, columns))


def _power_law_edges(rng: np.random.Generator, nodes: int, edges: int) -> np.ndarray:
    """Pairs of different nodes, the smaller first. Degrees have a tail of exponent 2.5, and labels are shuffled."""
    label = rng.permutation(nodes).astype(np.int32)
    ends = np.empty((edges, 2), np.int32)
    for part in _chunks(edges):
        drawn = (nodes * rng.random(ends[part].shape) ** 3).astype(np.int32)
        drawn[:, 1] = (drawn[:, 1] + (drawn[:, 0] == drawn[:, 1])) % nodes
        ends[part] = np.sort(label[drawn], axis=1)
    return ends


def set_cover(nnz: int, seed: int = 0, valued: bool = False) -> Instance:
    """Sets of 20 elements with costs from 1 to 100, each element in about 100 sets. Entries are 1 unless `valued`."""
    rng, length = np.random.default_rng(seed), 20
    rows, columns = max(nnz // 100, 2 * length), max(nnz // length, 10 * length)
    index = np.empty((columns, length), np.int32)
    for part in _chunks(columns):
        drawn = rng.integers(rows - length + 1, size=index[part].shape, dtype=np.int32)
        index[part] = np.sort(drawn, axis=1) + np.arange(length, dtype=np.int32)  # which makes them distinct
    cost = rng.integers(1, 101, columns).astype(float)
    values = rng.uniform(0.1, 1, index.size) if valued else np.ones(index.size)
    return Instance.covering(_columns_of_one_length(index, rows, values), np.ones(rows), cost)


def dominating_set(nnz: int, seed: int = 0) -> Instance:
    """On a power-law graph of mean degree 10. Repeated edges merge, which leaves slightly fewer non-zeros."""
    nodes = max(nnz // 11, 2)
    ends = _power_law_edges(np.random.default_rng(seed), nodes, 5 * nodes)
    half = sparse.csr_array((np.ones(len(ends), bool), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    del ends
    near = half + half.T + sparse.csr_array(sparse.identity(nodes, bool, "csr"))
    del half
    A = sparse.csr_array((np.ones(near.nnz), near.indices, near.indptr), shape=near.shape)
    return Instance.covering(A, np.ones(nodes), np.ones(nodes))


def matching(nnz: int, seed: int = 0) -> Instance:
    """On a power-law graph of mean degree 10, with weights uniform in [1, 100]."""
    rng, nodes, edges = np.random.default_rng(seed), max(nnz // 10, 2), nnz // 2
    A = _columns_of_one_length(_power_law_edges(rng, nodes, edges), nodes, np.ones(2 * edges))
    return Instance.packing(A, np.ones(nodes), rng.uniform(1, 100, edges))


def random_covering(rows: int, columns: int, density: float, seed: int, wide: bool = False) -> Instance:
    """Entries uniform in [0.1, 1] and b = c = 1; if `wide`, log-uniform in [1e-3, 1e3], with b and c in [0.1, 10]."""
    rng = np.random.default_rng(seed)
    places = np.unique(rng.integers(rows * columns, size=round(density * rows * columns)))
    row, column = (part.astype(np.int32) for part in np.divmod(places, columns))
    values = 10 ** rng.uniform(-3, 3, len(places)) if wide else rng.uniform(0.1, 1, len(places))
    b, c = (10 ** rng.uniform(-1, 1, size) if wide else np.ones(size) for size in (rows, columns))
    return Instance.covering(sparse.csr_array((values, (row, column)), shape=(rows, columns)), b, c)


def lamps() -> Instance:
    """The most even light on a floor of 40 × 40 tiles, from 400 lamps. The matrix is dense and smooth."""
    tiles = np.stack(np.meshgrid(*[np.linspace(0, 1, 40)] * 2), axis=-1).reshape(-1, 1, 2)
    places, height = np.random.default_rng(0).random((400, 2)), 0.15
    A = sparse.csr_array(height / (((tiles - places) ** 2).sum(axis=2) + height**2) ** 1.5)
    return Instance("lambda", A, np.ones(len(tiles)), A, np.ones(len(tiles)), np.zeros(len(places)))


def _model(path: Path) -> Instance:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that integer variables are relaxed
        return Instance.of(poslp.read(path))


def _on_graph(problem: str, path: Path) -> Instance:
    from poslp import graphs

    return Instance.of(getattr(graphs, problem)(path))


def _weighted(problem: str, seed: int, path: Path) -> Instance:
    plain = _on_graph(problem, path)
    return replace(plain, c=np.random.default_rng(seed).uniform(1, 100, len(plain.c)))


def _family(name: str, path: Path) -> Instance:
    """From the script of generators that lies beside the data folder."""
    sense, c, P, p, C, q, upper = runpy.run_path(str(path))["FAMILIES"][name]()
    return Instance(sense, P, p, C, q, c, 0.0, upper if np.isfinite(upper).any() else np.inf)


@dataclass(frozen=True)
class Source:
    """How to make an instance: from this file below the data folder, or from nothing."""

    make: Callable[..., Instance]
    file: str | None = None


def _models(*names: str) -> dict[str, Source]:
    return {name: Source(_model, f"models/{name}.mps.gz") for name in names}


_dominating, _densest = partial(_on_graph, "dominating_set"), partial(_on_graph, "densest_subgraph")

_PURE = {
    **{name: Source(_model, f"cover/{name}.txt.gz") for name in ("scpnrg1", "scpnrh1", "rail507", "rail516")},
    "dominating-Epinions": Source(_dominating, "graphs/soc-Epinions1.txt.gz"),
    "dominating-NY": Source(_dominating, "graphs/road-NY.gr.xz"),
    "dominating-NotreDame": Source(_dominating, "graphs/web-NotreDame.txt.gz"),
    "matching-Enron": Source(partial(_weighted, "matching", 0), "graphs/email-Enron.txt.gz"),
    "uniform": Source(partial(random_covering, 20_000, 50_000, 1e-3, seed=0)),
    "log-uniform": Source(partial(random_covering, 20_000, 50_000, 1e-3, seed=1, wide=True)),
}

_FAMILIES = (
    "transport", "assignment", "agents_and_jobs", "ad_budgets", "fares", "game", "shifts", "siting", "doses", "routes",
    "diet",
)  # fmt: skip

SUITES: dict[str, dict[str, Source]] = {
    "pure": _PURE,
    "dual": {
        f"{name}-dual": Source(lambda *path, make=source.make: make(*path).dual(), source.file)
        for name, source in _PURE.items()
    },
    "mixed": {
        **_models("air04", "nw04", "core2536-691", "core4872-1529", "sp98ic", "d801600"),
        "densest-Enron": Source(_densest, "graphs/email-Enron.txt.gz"),
        "densest-astro-ph": Source(_densest, "graphs/astro-ph.graph.gz"),
    },
    "families": {name: Source(partial(_family, name), "../families.py") for name in _FAMILIES},
    "dense": {"lamps": Source(lamps)},
    # Not for tuning: these show whether what was tuned on the others is general.
    "held-out": {
        **_models("cdc7-4-3-2", "ex1010-pi", "glass-sc", "queens-30", "seymour"),
        "cats-arbitrary": Source(_model, "models/cats-arbitrary-1000-4000.lp"),
        "dominating-Enron": Source(_dominating, "graphs/email-Enron.txt.gz"),
        "matching-astro-ph": Source(partial(_weighted, "matching", 1), "graphs/astro-ph.graph.gz"),
        "vertex-cover-Epinions": Source(partial(_weighted, "vertex_cover", 2), "graphs/soc-Epinions1.txt.gz"),
        "uniform-2": Source(partial(random_covering, 10_000, 25_000, 2e-3, seed=2)),
        "log-uniform-2": Source(partial(random_covering, 10_000, 25_000, 2e-3, seed=3, wide=True)),
    },
}

SOURCES = {name: source for suite in SUITES.values() for name, source in suite.items()}

GENERATORS: dict[str, Callable[[int], Instance]] = {
    "set-cover": set_cover,
    "dominating-set": dominating_set,
    "matching": matching,
    "valued-cover": partial(set_cover, valued=True),
}


def names(suite: str, data: Path | str | None) -> list[str]:
    """A suite's instances; without a data folder, the generated ones alone."""
    return [name for name, source in SUITES[suite].items() if data is not None or source.file is None]


def load(name: str, data: Path | str | None = None) -> Instance:
    if name not in SOURCES:
        raise ValueError(f"unknown instance {name!r}: choose from {', '.join(SOURCES)}")
    source = SOURCES[name]
    if source.file is None:
        return source.make()
    if data is None:
        raise ValueError(f"{name} is read from {source.file}, so it needs the folder of public instances")
    return source.make(Path(data) / source.file)
