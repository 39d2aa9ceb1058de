"""The thesis's methods under the adaptive schedule: how their work grows, and what they need on real instances."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import poslp
from bench import instances, measure
from bench.instances import Instance
from bench.report import figure, markdown
from poslp.methods import METHODS
from poslp.methods.base import Task
from poslp.methods.thesis._mwu import Ascent
from poslp.methods.thesis.mwu_form import Feasibility
from poslp.parallel.work import Work
from poslp.presolve.shift import Shifted

# The power of 1/eps in each method's bound on a pure LP.
_EXPONENTS = {"coordinate": 1, "bucketed": 2, "bucketed-accelerated": 1, "mwu": 2}
_LEVELS, _SPANS = (0.1, 0.05, 0.02, 0.01, 0.005), (0, 1, 3, 5, 7, 9)  # of eps, and of the entries in decades
Curves = dict[str, tuple[Sequence[float], Sequence[float]]]


def passes(problem: Any, eps: float, method: str, most: float = 500_000) -> float:
    """To a verified eps; NaN if `most` are not enough."""
    result = poslp.solve(problem, eps, method=method, max_passes=most, threads=1)
    poslp.verify(problem, result)
    return result.passes if result.status == "solved" else np.nan


def mean_passes(make: Callable[[int], Instance], eps: float, method: str) -> float:
    return float(np.exp(np.mean([np.log(passes(make(seed).problem(), eps, method)) for seed in range(3)])))


def small(seed: int) -> Instance:
    return instances.random_covering(100, 200, 0.1, seed)


def accuracy() -> Curves:
    levels = np.array(_LEVELS)
    curves: Curves = {
        method: (1 / levels, [mean_passes(small, eps, method) for eps in levels]) for method in _EXPONENTS
    }
    rows = [
        [method, *map(figure, counts), f"{np.polyfit(np.log(x), np.log(counts), 1)[0]:.2f}", str(_EXPONENTS[method])]
        for method, (x, counts) in curves.items()
    ]
    print(markdown(["passes to eps", *map(str, levels), "fitted exponent", "the thesis's"], rows))
    return curves


def width() -> Curves:
    def wide(decades: int) -> Callable[[int], Instance]:
        def make(seed: int) -> Instance:
            A = small(seed).C.copy()
            A.data = 10 ** (decades * np.random.default_rng(seed).random(A.nnz))
            return replace(small(seed), C=A)

        return make

    spans = _SPANS
    curves: Curves = {
        method: (10.0 ** np.array(spans), [mean_passes(wide(span), 0.05, method) for span in spans])
        for method in _EXPONENTS
    }
    rows = [[method, *map(figure, counts)] for method, (_, counts) in curves.items()]
    print(markdown(["passes to 5% at width", *(f"1e{span}" for span in spans)], rows))
    return curves


def _running(method: str, instance: Instance, threads: int = 1) -> Any:
    running = METHODS[method](Task(Shifted(instance.problem(), Work(threads)).lp, 0.01, "adaptive", 0))
    running.begin(running.form.start(None))
    return running


def step() -> Curves:
    sizes, times = [10**3, 10**4, 10**5, 10**6], []
    for n in sizes:
        cover = instances.set_cover(20 * n)
        running = _running("coordinate", Instance.packing(cover.C, cover.q, cover.c))
        began = time.perf_counter()
        steps = sum(running.steps.run(20_000, 10**12)[0] for _ in range(10))
        times.append(1e9 * (time.perf_counter() - began) / steps)
    print(markdown(["columns of 20 entries", *(f"{n:,}" for n in sizes)], [["ns a step", *map(figure, times)]]))
    return {"coordinate": (sizes, times)}


def threads() -> Curves:
    problem, curves = instances.set_cover(2 * 10**6).problem(), {}
    for method in list(_EXPONENTS)[1:]:
        runs = [poslp.solve(problem, method=method, threads=count, max_passes=600) for count in (1, 2) * 4]
        curves[method] = ([1, 2], [min(1e3 * run.seconds / run.passes for run in runs[at::2]) for at in range(2)])
    rows = [[method, *map(figure, (*ms, ms[0] / ms[1]))] for method, (_, ms) in curves.items()]
    print(markdown(["ms a pass, set cover of 2e6 non-zeros", "1 thread", "2 threads", "speed-up"], rows))
    return curves


def lazy() -> None:
    """One run of Algorithm 5 as printed, at eps 0.3, with and without the lazy gradients."""
    form = Feasibility(Shifted(instances.set_cover(4000).problem(), Work()).lp)
    target = 1.3 * poslp.solve(instances.set_cover(4000).problem()).objective
    scale, rows = form.scale(target, 1), []
    K = 10 * np.log(len(scale)) / 0.3
    for name in ("eager", "lazy"):
        ascent, x = Ascent(form.P.columns, form.C.columns, 1, False, name == "lazy"), form.least_point(scale, target, K)
        ascent.begin(x, scale, form.product(x), K, K, 1 - 0.3 / 50)
        iterations, read = ascent.run(10**9, 10**15)
        rows.append([name, f"{iterations:,}", figure(read / (form.P.nnz + form.C.nnz))])
    print(markdown(["gradients", "iterations", "passes"], rows))


def real(data: Path) -> None:
    """Algorithm 5 on mixed LPs. `bench.suite --thesis` has the pure ones."""
    scp = poslp.read(data / "cover" / "scp41.txt")
    mixed = {
        "scp41 with a budget of 440": poslp.mixed(sparse.csr_array([scp.c]), 440, scp.C.to_scipy(), 1, minimize=scp.c),
        "mod010": poslp.read(data / "models" / "mod010.mps.gz"),
        "air04": instances.load("air04", data).problem(),
        "densest-astro-ph": instances.load("densest-astro-ph", data).problem(),
    }
    print(markdown(["passes", "mwu, 5%"], [[name, figure(passes(lp, 0.05, "mwu"))] for name, lp in mixed.items()]))


_PANELS = {
    accuracy: ("1 / eps", "passes"),
    width: ("width", "passes to 5%"),
    step: ("columns", "ns a step"),
    threads: ("threads", "ms a pass"),
}


def main() -> None:
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(prog="python -m bench.thesis", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="count passes on the public instances instead")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    if options.data:
        real(options.data)
        return
    print(measure.hardware())
    drawing = Figure(figsize=(9, 6.5), layout="constrained")
    colours = {method: f"C{at}" for at, method in enumerate(_EXPONENTS)}
    for axes, (part, (across, up)) in zip(drawing.subplots(2, 2).flat, _PANELS.items(), strict=True):
        for method, curve in part().items():
            axes.plot(*curve, "o-", label=method, color=colours[method])
        axes.set(xlabel=across, ylabel=up)
        axes.set(**{"xticks": [1, 2]} if part is threads else {"xscale": "log"})
        axes.set(**{"yscale": "log"} if part in (accuracy, width) else {"ylim": (0, None)})
        print(flush=True)
    lazy()
    drawing.axes[0].legend()
    if options.plot:
        drawing.savefig(options.plot, dpi=80)


if __name__ == "__main__":
    main()
