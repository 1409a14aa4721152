"""Figures. matplotlib is imported only when one is drawn."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._base.extras import require
from streamdecomp._time.times import read_times, restore

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from streamdecomp._base.results import Decomposition

_MARKS = {"outlier": ("x", "tab:red"), "level_shift": ("^", "tab:purple")}
_LARGEST = 1e300
"""Larger numbers overflow matplotlib's axes."""


def new_figure(path: str | os.PathLike[str] | None, width: float, height: float) -> Figure:
    """A figure for pyplot to show, or one that needs no screen if it is bound for a file."""
    options = {"figsize": (width, height), "layout": "constrained"}
    figure: Figure = (
        require("matplotlib.pyplot", "plot").figure(**options)
        if path is None
        else require("matplotlib.figure", "plot").Figure(**options)
    )
    return figure


def plot_decomposition(
    result: Decomposition, path: str | os.PathLike[str] | None, title: str
) -> Figure:
    """Four panels on one time axis, with no line across a gap."""
    figure = new_figure(path, 11, 8)
    axes = figure.subplots(4, sharex=True)
    _, seconds, kind, _ = read_times(result.times)
    order = np.argsort(seconds, kind="stable")
    order = order[np.isfinite(result.values[order]) & ~_is_stray(seconds, result.status)[order]]
    seconds, status = seconds[order], result.status[order]
    x = seconds if kind == "number" else restore(seconds, "datetime64[us]")
    breaks = _gaps(seconds)
    ordinary = ~np.isin(status, ("outlier", "late", "held"))
    if len(status) > 8:  # a stream cannot judge its first two rows
        ordinary[:2] &= status[:2] != "warming_up"
    panels = {
        "value": result.values,
        "trend": result.trend,
        "seasonal": result.seasonal,
        "residual": result.residual,
    }
    for ax, (name, column) in zip(axes, panels.items(), strict=True):
        y = _within_sight(column[order], ordinary)
        _draw_line(ax, x, y, breaks)
        for marked, (marker, colour) in _MARKS.items():
            rows = status == marked
            if name == ("value" if marked == "outlier" else "trend") and rows.any():
                label = marked.replace("_", " ")
                ax.plot(x[rows], y[rows], marker, color=colour, markersize=4, label=label)
                ax.legend(loc="upper left", fontsize="small")
        if (warming := x[status == "warming_up"]).size:
            ax.axvspan(warming[0], warming[-1], color="0.92", zorder=0)
        ax.set_ylabel(name)
        ax.grid(alpha=0.3)
    if kind != "number":
        dates = require("matplotlib.dates", "plot")
        axes[-1].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(axes[-1].xaxis.get_major_locator())
        )
    note = " (grey: warming up)" if (status == "warming_up").any() else ""
    axes[-1].set_xlabel(("time, UTC" if kind == "aware" else "time") + note)
    if title:
        figure.suptitle(title, parse_math=False)
    if path is not None:
        figure.savefig(path, dpi=110)
    return figure


def _is_stray(seconds: Floats, status: NDArray[np.str_]) -> NDArray[np.bool_]:
    """Held rows that the feed never reached, and late ones from before its start."""
    placed = seconds[~np.isin(status, ("held", "late", "missing"))]
    if not placed.size:
        return np.zeros(len(seconds), dtype=bool)
    stray: NDArray[np.bool_] = (seconds > placed.max()) | (seconds < placed.min())
    return stray


def _gaps(seconds: Floats) -> NDArray[np.intp]:
    """The rows that follow a step well beyond the usual ones."""
    steps = np.diff(seconds)
    if not (steps > 0).any():
        return np.empty(0, dtype=np.intp)
    return np.flatnonzero(steps > 1.9 * np.quantile(steps[steps > 0], 0.9, method="lower")) + 1


def _within_sight(y: Floats, ordinary: NDArray[np.bool_]) -> Floats:
    """Pin absurd outliers near the edge, so that one of them cannot flatten a panel."""
    y = np.clip(y, -_LARGEST, _LARGEST)
    if not ordinary.any():
        return y
    low, high = y[ordinary].min(), y[ordinary].max()
    margin = 5 * (high - low) or max(abs(high), 1.0) * 1e6
    clipped: Floats = np.clip(y, low - margin, high + margin)
    return clipped


def _draw_line(ax: Any, x: NDArray[Any], y: Floats, breaks: NDArray[np.intp]) -> None:
    ax.plot(np.insert(x, breaks, x[breaks]), np.insert(y, breaks, np.nan), linewidth=0.8)
    edges = np.r_[0, breaks, len(x)]
    alone = edges[:-1][np.diff(edges) == 1]
    ax.plot(x[alone], y[alone], ".", color="tab:blue", markersize=2)
