"""The figure of a report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from streamdecomp._plot.figures import Target, finish, new_figure, on_axis, tick_dates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from streamdecomp.evaluation._report import Entry

_GREYS = {"naive": "0.72", "seasonal naive": "0.45"}
"""The baselines, by the names that a report gives them."""
_SHOWN_ROWS = 400
_LARGEST = 1e100
"""Larger numbers are drawn as this, since they overflow matplotlib's axes."""


def plot_report(entries: list[Entry], level: float, axis: str, path: Target, title: str) -> Figure:
    """The error by horizon, above two panels each for the first, middle and last horizon."""
    horizons = list(dict.fromkeys(entry.overall.horizon for entry in entries))
    shown = list(dict.fromkeys(horizons[i] for i in (0, len(horizons) // 2, -1)))
    names = sorted(dict.fromkeys(e.overall.model for e in entries), key=lambda n: n in _GREYS)
    colours = {name: _GREYS.get(name, f"C{i}") for i, name in enumerate(names)}
    figure = new_figure(path, 12, 2.7 * (1 + len(shown)))
    grid = figure.add_gridspec(1 + len(shown), 2)
    _draw_bars(figure.add_subplot(grid[0, :]), entries, horizons, colours)
    for row, horizon in enumerate(shown, 1):
        left, right = (figure.add_subplot(grid[row, column]) for column in (0, 1))
        scored = [e for e in entries if e.overall.horizon == horizon and e.overall.n]
        _draw_errors(left, scored, colours, axis)
        _draw_forecasts(right, [e for e in scored if e.pairs], colours, axis, level)
        left.set_title(f"Error over time, {horizon} ahead", loc="left")
        right.set_title(f"Recent forecasts, {horizon} ahead", loc="left")
        for ax in (left, right):
            _label(ax, axis)
    return finish(figure, path, title)


def _draw_bars(ax: Any, entries: list[Entry], horizons: list[str], colours: dict[str, str]) -> None:
    width = 0.8 / len(colours)
    # A model that diverged is cut off, and labelled, so that it cannot flatten the others.
    top = min(3 * _worst_baseline([(e, e.overall.mae) for e in entries if e.overall.n]), _LARGEST)
    bars = []
    for i, (name, colour) in enumerate(colours.items()):
        scores = [entry.overall for entry in entries if entry.overall.model == name]
        places = [horizons.index(score.horizon) - 0.4 + (i + 0.5) * width for score in scores]
        bars.append(ax.bar(places, [min(score.mae, top) for score in scores], width, color=colour))
        labels = [f"{s.mae:.4g}" if s.mae > top or len(entries) <= 18 else "" for s in scores]
        ax.bar_label(bars[-1], labels, fontsize="x-small")
    ax.set_xticks(range(len(horizons)), horizons)
    ax.set(xlabel="horizon", ylabel="MAE")
    ax.margins(y=0.15)
    ax.set_title("Error by horizon", loc="left")
    legend = ax.legend(bars, list(colours), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _draw_errors(ax: Any, entries: list[Entry], colours: dict[str, str], axis: str) -> None:
    errors = []
    for entry in reversed(entries):
        times, sums, sizes = np.array(entry.curve).T
        starts = np.arange(0, len(times), max(len(times) // 30, 1))
        means = np.add.reduceat(sums, starts) / np.add.reduceat(sizes, starts)
        errors.append(np.minimum(means, _LARGEST))
        x = on_axis(np.maximum.reduceat(times, starts), axis != "number")
        ax.plot(x, errors[-1], ".-", color=colours[entry.overall.model], linewidth=1, markersize=3)
    ax.set_ylabel("MAE")
    if errors and np.max(every := np.concatenate(errors)) > 20 * np.median(every) > 0:
        ax.set_yscale("log", nonpositive="mask")
        peaks = zip(reversed(entries), map(np.max, errors), strict=True)
        top = min(10 * _worst_baseline(list(peaks)), every.max())
        ax.set_ylim(every[every > 0].min() / 1.5, top * 1.5)


def _worst_baseline(errors: list[tuple[Entry, float]]) -> float:
    return max((error for e, error in errors if e.overall.model in _GREYS), default=0) or math.inf


def _draw_forecasts(
    ax: Any, entries: list[Entry], colours: dict[str, str], axis: str, level: float
) -> None:
    models = [entry for entry in entries if entry.overall.model not in _GREYS]
    for entry in models:
        pairs = np.clip(entry.pairs[-_SHOWN_ROWS:], -_LARGEST, _LARGEST)
        times, values, expected, lower, upper = pairs.T[:5]
        x, colour = on_axis(times, axis != "number"), colours[entry.overall.model]
        ax.plot(x, expected, color=colour, linewidth=1)
        label = "value" if entry is models[0] else None
        ax.plot(x, values, ".", color="black", markersize=2, label=label, zorder=3)
        if np.isfinite(lower).any():
            band = f"{100 * level:g}% interval" if entry is models[0] else None
            ax.fill_between(x, lower, upper, color=colour, alpha=0.15, linewidth=0, label=band)
    if models:
        if reach := np.ptp(values):
            low, high = ax.get_ylim()
            high = min(high, values.max() + reach)
            ax.set_ylim(max(low, values.min() - reach), high + 0.25 * reach)
        ax.legend(loc="upper left", fontsize="small", ncols=2)


def _label(ax: Any, axis: str) -> None:
    if not ax.lines:
        ax.text(0.5, 0.5, "nothing scored", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    ax.grid(alpha=0.3)
    ax.set_xlabel("time, UTC" if axis == "utc" else "time")
    if axis != "number":
        tick_dates(ax, 8)
