"""The figure of the diagnostics."""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from streamdecomp._plot.figures import Target, finish, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from streamdecomp.diagnostics import Summary


def plot_summary(summary: Summary, path: Target) -> Figure:
    """The residual over time, above the residual by fit, its quantiles and its autocorrelation."""
    figure = new_figure(path, 11, 7)
    axes = figure.subplot_mosaic("ttt;fqa")
    times, fitted, residual = summary._points
    count = len(residual)
    normal = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
    for key, x, y, label in [
        ("t", times, residual, "time"),
        ("f", fitted, residual, "trend + seasonal"),
        ("q", normal, np.sort(residual), "normal quantile"),
    ]:
        axes[key].plot(x, y, ".", markersize=4 if count < 1000 else 1.5)
        axes[key].set(xlabel=label, ylabel="residual")
    axes["q"].plot(normal, summary.mean + summary.deviation * normal, color="0.4", linewidth=0.8)
    values, pairs, step = summary.autocorrelation
    lags, bound = np.arange(1, len(values)), 1.96 / np.sqrt(np.maximum(pairs[1:], 4))
    axes["a"].fill_between(lags, -bound, bound, color="0.88")
    axes["a"].vlines(lags, 0, values[1:])
    axes["a"].set(xlabel=f"lag, in steps of {step}", ylabel="autocorrelation")
    axes["a"].set_title("grey: 95% range for independent rows", fontsize="small")
    for key in "tfa":
        axes[key].axhline(0, color="0.4", linewidth=0.8)
    return finish(figure, path)
