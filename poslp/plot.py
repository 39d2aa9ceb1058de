"""Draws a result's history. matplotlib is an extra."""

import importlib.util
from collections.abc import Sequence
from typing import Any

import numpy as np


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("plots need matplotlib: pip install matplotlib")


def draw(history: Sequence[Any], eps: float, title: str, on_screen: bool) -> Any:
    require_matplotlib()
    if on_screen:
        from matplotlib.pyplot import figure as new_figure
    else:
        from matplotlib.figure import Figure as new_figure

    figure = new_figure(figsize=(6.4, 5.6), layout="constrained")
    values, gaps = figure.subplots(2, sharex=True)
    seconds = [record.seconds for record in history]
    for axes, name in ((values, "objective"), (values, "bound"), (gaps, "gap"), (gaps, "violation")):
        series = np.array([getattr(record, name) for record in history], dtype=np.float64)
        shown = np.isfinite(series) & ((series > 0) | (axes is values))
        if shown.any() or name != "violation":
            axes.plot(seconds, np.where(shown, series, np.nan), "o-", drawstyle="steps-post", label=name)
    gaps.axhline(eps, color="grey", linestyle="--", label="eps")
    values.set(title=title, ylabel="value")
    gaps.set(xlabel="seconds", ylabel="relative", yscale="log", xlim=(0, None))
    values.legend()
    gaps.legend()
    return figure
