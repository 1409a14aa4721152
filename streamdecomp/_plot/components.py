"""Figures of a series: its components, its forecast, or its place in a fleet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._plot.chart import LARGEST, Chart
from streamdecomp._plot.figures import Target, finish, new_figure, on_axis, tick_dates
from streamdecomp._plot.page import describe, is_page, write_page
from streamdecomp._time.times import read_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from streamdecomp._base.results import Decomposition, Forecast

_VALUE, _FORECAST, _ALARM = "tab:blue", "tab:orange", "tab:red"
_MARKS = {"value": ("outlier", "x", "0.25"), "trend": ("level_shift", "D", "tab:purple")}
_HORIZONS_BACK = 4
"""A forecast follows this many times its own length of history, or `_ROWS_BACK` rows if more."""
_ROWS_BACK = 100
_LANES, _LABEL_WIDTH = 3, 0.06
"""Labels are staggered in lanes, in which each takes this share of the time axis."""


def plot_decomposition(result: Decomposition, path: Target, title: str) -> Figure:
    chart = Chart.of(result, title)
    return _page_or_picture(chart, draw_components(chart, path), path)


def plot_forecast(
    forecast: Forecast, history: Decomposition | None, path: Target, title: str
) -> Figure:
    past = Chart.empty(read_times(forecast.times).kind) if history is None else Chart.of(history)
    chart = replace(past, title=title, forecast=forecast)
    return _page_or_picture(chart, draw_forecast(chart, path), path)


def _page_or_picture(chart: Chart, figure: Figure, path: Target) -> Figure:
    if path is None or not is_page(path):
        return finish(figure, path)
    write_page(path, [describe(chart)], chart.title)
    return figure


def draw_components(chart: Chart, path: Target) -> Figure:
    """The values above a panel for each component, on one time axis."""
    chart = chart.tidy()
    panels = {"value": "value", **chart.panels()}
    figure = new_figure(path, 11, 2 + 1.5 * len(panels))
    axes = figure.subplots(len(panels), sharex=True)
    x = _x(chart, chart.seconds)
    warming = x[chart.status == "warming_up"]
    for ax, (label, name) in zip(axes, panels.items(), strict=True):
        y = _draw_column(ax, chart, name)
        if name in _MARKS and (rows := chart.status == _MARKS[name][0]).any():
            status, marker, colour = _MARKS[name]
            words = status.replace("_", " ")
            ax.plot(x[rows], y[rows], marker, color=colour, markersize=3.5, label=words)
        if warming.size:
            ax.axvspan(warming[0], warming[-1], color="0.92", zorder=0)
        ax.set_ylabel(label, parse_math=False)
        ax.grid(alpha=0.3)
    _draw_alarms(axes[0], chart)
    for ax in axes:
        _add_legend(ax)
    _label_time(axes[-1], chart, " (grey: warming up)" if warming.size else "")
    return finish(figure, None, chart.title)


def draw_forecast(chart: Chart, path: Target) -> Figure:
    """A forecast with its interval, after the latest values."""
    figure = new_figure(path, 11, 4.5)
    _draw_overview(ax := figure.subplots(), chart)
    _add_legend(ax)
    _label_time(ax, chart)
    ax.set_ylabel("value")
    return finish(figure, None, chart.title)


def draw_fleet(charts: Sequence[Chart], path: Target, title: str) -> Figure:
    """A small panel for each series: its values, and its forecast or else its trend."""
    columns = min(math.ceil(len(charts) / 4), 4) if len(charts) > 4 else 1 + (len(charts) > 3)
    rows = math.ceil(len(charts) / columns)
    figure = new_figure(path, max(11, 4.5 * columns), 0.8 + 2.2 * rows)
    for place, chart in enumerate(charts, 1):
        _draw_overview(ax := figure.add_subplot(rows, columns, place), chart)
        short = chart.title if len(chart.title) <= 48 else f"…{chart.title[-47:]}"
        ax.set_title(short, loc="left", fontsize="medium", parse_math=False)
        ax.tick_params(labelsize="small")
        if chart.kind != "number":
            tick_dates(ax, 7)
            ax.xaxis.get_offset_text().set_fontsize("small")
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False)
    return finish(figure, None, title)


def _draw_overview(ax: Any, chart: Chart) -> None:
    chart, forecast = chart.tidy(), chart.forecast
    ax.grid(alpha=0.3)
    if forecast is None or not len(forecast):
        _draw_column(ax, chart, "value", label="value")
        _draw_column(ax, chart, "trend", label="trend", color="0.15", linewidth=1.2)
    else:
        ahead = read_times(forecast.times).seconds
        if len(chart):
            since = chart.seconds[-1] - _HORIZONS_BACK * (ahead.max() - chart.seconds[-1])
            chart = chart.take(chart.seconds >= min(since, chart.seconds[-_ROWS_BACK:][0]))
            _draw_column(ax, chart, "value", label="value")
        order = np.argsort(ahead)
        x = _x(chart, ahead[order])
        lower, expected, upper = (
            np.clip(column[order], -LARGEST, LARGEST)
            for column in (forecast.lower, forecast.expected, forecast.upper)
        )
        ax.plot(x, expected, "-" if len(x) > 24 else ".-", color=_FORECAST, label="forecast")
        style = {"color": _FORECAST, "alpha": 0.25, "linewidth": 0 if len(x) > 1 else 4}
        ax.fill_between(x, lower, upper, label=f"{100 * forecast.level:g}% interval", **style)
    _draw_alarms(ax, chart)


def _draw_column(ax: Any, chart: Chart, name: str, **style: Any) -> Floats:
    """A line with no stroke across a gap. Returns the heights at which its rows were drawn.

    A row that is out of sight is cut off under an arrowhead, with its number beside it.
    """
    x, column, breaks = _x(chart, chart.seconds), chart.columns[name], chart.gaps()
    y: Floats = np.clip(column, *chart.sight(name))
    style = {"color": _VALUE, "linewidth": 0.8, **style}
    ax.plot(np.insert(x, breaks, x[breaks]), np.insert(y, breaks, np.nan), **style)
    edges = np.r_[0, breaks, len(x)]
    alone = edges[:-1][np.diff(edges) == 1]
    ax.plot(x[alone], y[alone], ".", color=style["color"], markersize=2)
    for marker, beyond, inward in (("^", column > y, -1), ("v", column < y, 1)):
        if (rows := np.flatnonzero(beyond)).size:
            label = "clipped" if "clipped" not in ax.get_legend_handles_labels()[1] else None
            ax.plot(x[rows], y[rows], marker, color="black", markersize=6, label=label, zorder=4)
            largest_first = rows[np.argsort(inward * column[rows], kind="stable")]
            for row, lane in _lanes(chart.seconds, largest_first):
                _write(ax, f"{column[row]:.4g}", (x[row], y[row]), (6, inward * 10 * lane))
    return y


def _draw_alarms(ax: Any, chart: Chart) -> None:
    """A line where each alarm was raised, with its kind, and shade for as long as it lasted."""
    if not len(chart):
        return
    first, last = chart.seconds[[0, -1]]
    alarms = [each for each in chart.alarms if each.end is None or each.end >= first]
    for i, alarm in enumerate(alarms):
        end = max(last, alarm.raised) if alarm.end is None else alarm.end
        start, raised, end = _x(chart, np.maximum([alarm.start, alarm.raised, end], first))
        ax.axvline(raised, color=_ALARM, linewidth=0.9, label=None if i else "alarm", zorder=1)
        ax.axvspan(start, end, color=_ALARM, alpha=0.12, linewidth=0)
    places = np.array([first, last, *(max(alarm.raised, first) for alarm in alarms)])
    for row, lane in _lanes(places, np.arange(2, len(places))):
        where, axes = (_x(chart, places)[row], 0.05), ("data", "axes fraction")
        _write(ax, alarms[row - 2].kind, where, (-4, 10 * lane), xycoords=axes, color=_ALARM)


def _lanes(seconds: Floats, rows: NDArray[np.intp]) -> list[tuple[int, int]]:
    """The rows whose labels find room, first come first served, each with its lane."""
    width = _LABEL_WIDTH * np.ptp(seconds)
    placed = []
    for lane in range(_LANES):
        free = rows
        while free.size:
            placed.append((int(free[0]), lane))
            rows, free = (
                rows[rows != free[0]],
                free[np.abs(seconds[free] - seconds[free[0]]) > width],
            )
    return placed


def _write(
    ax: Any, text: str, where: tuple[Any, float], offset: tuple[int, int], **style: Any
) -> None:
    ax.annotate(
        text,
        where,
        xytext=offset,
        textcoords="offset points",
        ha="left" if offset[0] > 0 else "right",
        va="center",
        fontsize="small",
        bbox={"color": "white", "alpha": 0.7, "pad": 0.5, "linewidth": 0},
        **style,
    )


def _add_legend(ax: Any) -> None:
    """Above the panel, where it hides no row."""
    if labels := ax.get_legend_handles_labels()[1]:
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        ax.legend(ncols=len(labels), fontsize="small", frameon=False, **place)


def _label_time(ax: Any, chart: Chart, note: str = "") -> None:
    if chart.kind != "number":
        tick_dates(ax, 11)
    ax.set_xlabel(", ".join(filter(None, ["time", chart.clock])) + note)


def _x(chart: Chart, seconds: Floats) -> NDArray[Any]:
    return on_axis(chart.wall(seconds), chart.kind != "number")
