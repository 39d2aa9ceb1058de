"""The suite's results as Markdown tables and as a plot."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bench.measure import Timing
from bench.peers import PEERS, Run, Time, fastest, time_of

THESIS_EPS = 1e-2


@dataclass
class Entry:
    """All that was measured on one instance."""

    suite: str
    name: str
    shape: tuple[int, int]
    nnz: int
    product: float  # seconds for one SciPy A @ x
    timings: dict[float, Timing]  # by eps
    runs: list[Run]  # the peers'
    thesis: dict[str, Timing] = field(default_factory=dict)  # by method, to THESIS_EPS
    budget: float = math.nan  # bytes

    def fastest_peer(self, eps: float) -> Time:
        if best := fastest(self.runs, eps):
            return Time(best.seconds, True)
        return min(time_of(peer, self.runs, eps) for peer in PEERS)


def markdown(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table that also lines up as plain text. All but the first column are set to the right."""
    widths = [max(3, *map(len, column)) for column in zip(heading, *rows, strict=True)]
    rule = ["-" * widths[0]] + ["-" * (width - 1) + ":" for width in widths[1:]]

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]) + " |"

    return "\n".join(map(line, [heading, rule, *rows]))


def figure(value: float, exact: bool = True) -> str:
    """Three digits, marked if the true value is larger."""
    return ("" if exact else ">") + (f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}")


def table(entries: list[Entry], eps: float) -> str:
    raced = any(entry.runs for entry in entries)
    heading = ["instance", "poslp", *([*PEERS.values(), "ratio"] if raced else []), "passes", "products", "peak MB"]
    rows = []
    for entry in entries:
        own = entry.timings[eps]
        solved = own.status == "solved"
        row = [entry.name, figure(own.seconds) if solved else f"{own.status} at {figure(own.seconds)}"]
        if raced:
            best = entry.fastest_peer(eps)
            times = [time_of(peer, entry.runs, eps) for peer in PEERS]
            row += [f"**{figure(*time)}**" if time == best and time.reached else figure(*time) for time in times]
            row.append(figure(best.seconds / own.seconds, best.reached) if solved else "none")
        row += [figure(own.passes, solved), figure(own.seconds / entry.product, solved), figure(own.peak_bytes / 1e6)]
        rows.append(row)
    title = f"### {entries[0].suite}, eps {eps:g}"
    return f"{title}\n\n{markdown(heading, rows)}\n\n{_summary(entries, eps, raced)}"


def _summary(entries: list[Entry], eps: float, raced: bool) -> str:
    if unsolved := [entry.name for entry in entries if entry.timings[eps].status != "solved"]:
        return f"No means: poslp did not solve {', '.join(unsolved)}."
    own = [entry.timings[eps].seconds for entry in entries]
    products = statistics.geometric_mean(t / entry.product for t, entry in zip(own, entries, strict=True))
    text = f"Geometric means: {figure(statistics.geometric_mean(own))} s, {figure(products)} products"
    if not raced:
        return f"{text}."
    peers = [entry.fastest_peer(eps) for entry in entries]
    ratios = [peer.seconds / t for peer, t in zip(peers, own, strict=True)]
    mean = figure(statistics.geometric_mean(ratios), all(peer.reached for peer in peers))
    worst = ratios.index(min(ratios))
    least = figure(ratios[worst], peers[worst].reached)
    return f"{text}, {mean} times the fastest peer. The least ratio is {least}, on {entries[worst].name}."


def thesis_table(entries: list[Entry]) -> str:
    rows, means = [], []
    for entry in entries:
        cells = (figure(timing.seconds / entry.product, timing.status == "solved") for timing in entry.thesis.values())
        peer = entry.fastest_peer(THESIS_EPS)
        rows.append([entry.name, *cells, figure(peer.seconds / entry.product, peer.reached) if entry.runs else ""])
    for method in entries[0].thesis:
        mean = statistics.geometric_mean(entry.thesis[method].seconds / entry.product for entry in entries)
        means.append(figure(mean, all(entry.thesis[method].status == "solved" for entry in entries)))
    heading = [f"products to {THESIS_EPS:.0%}", *entries[0].thesis, "fastest peer"]
    return (
        f"### {entries[0].suite}: the thesis's methods\n\n{markdown(heading, [*rows, ['geometric mean', *means, '']])}"
    )


def sizes(entries: list[Entry]) -> str:
    eps, rows = max(entries[0].timings), []
    for each in entries:
        figures = 1e3 * each.product, each.timings[eps].peak_bytes / each.budget
        rows.append([each.name, *(f"{count:,}" for count in (*each.shape, each.nnz)), *map(figure, figures)])
    heading = ["instance", "rows", "columns", "non-zeros", "A @ x, ms", "share of the memory budget"]
    return f"### {entries[0].suite}: sizes\n\n{markdown(heading, rows)}"


def plot(entries: list[Entry], path: Path) -> None:
    """A panel an instance: a line through poslp's solves, and a mark for each run of a peer that ended."""
    from matplotlib.figure import Figure

    across = min(len(entries), 5)
    down = math.ceil(len(entries) / across)
    drawing = Figure(figsize=(max(2.7 * across, 8), 2.3 * down + 0.7), layout="constrained")
    for place, entry in enumerate(entries, 1):
        axes = drawing.add_subplot(down, across, place, title=entry.name, xscale="log", yscale="log")
        floor = min(entry.timings) / 10
        ends = [timing.trace[-1] for timing in entry.timings.values()]
        axes.plot([end[0] for end in ends], [max(end[1], floor) for end in ends], "k.-", label="poslp")
        for (peer, label), marker in zip(PEERS.items(), "os^Dv", strict=True):
            runs = [run for run in entry.runs if run.peer == peer and run.reaches(1)]
            heights = [max(run.distance or 0, floor) for run in runs]
            axes.plot([run.seconds for run in runs], heights, marker, markersize=4, alpha=0.8, label=label)
        axes.set_ylim(floor / 1.5, 1)
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.grid(alpha=0.3)
    drawing.supxlabel("seconds")
    drawing.supylabel("certified gap, or violation")
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(PEERS) + 1, frameon=False)
    drawing.savefig(path, dpi=110)
