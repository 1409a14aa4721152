"""One cycle of each period's part, laid out by phase: the daily shape, the weekly one."""

from __future__ import annotations

import calendar
from typing import Any

import numpy as np

from streamdecomp._plot.chart import Chart
from streamdecomp._time.calendar import cycles_of
from streamdecomp._time.durations import DAY, WEEK, Duration, describe_seconds, read_duration

_SECTORS = 24
_MOST_POINTS = 700
_REPEATS = range(1, 8)


def shapes_of(chart: Chart) -> list[dict[str, Any]]:
    """The latest cycle of each period. Where it has a hole, the cycle before fills in.

    A weekly part alone only says how each day departs from the daily one, which is hard to read.
    So a shape includes those that repeat a few times within it.
    """
    parts = {read_duration(label): part for label, part in chart.parts("seasonal").items()}
    shapes = []
    for period in sorted(parts, key=lambda each: each.length):
        within = [part for each, part in parts.items() if period.length / each.length in _REPEATS]
        part = chart.scale.combine(within)
        known = np.isfinite(parts[period])
        cycles, part = cycles_of(chart.wall(chart.seconds[known]), period), part[known]
        age, phase = np.floor(cycles.max() - cycles), cycles % 1
        sector = (phase * _SECTORS).astype(np.intp) % _SECTORS
        youngest = np.full(_SECTORS, np.inf)
        np.minimum.at(youngest, sector, age)
        rows = np.flatnonzero(age == youngest[sector])
        rows = rows[np.argsort(phase[rows])][:: 1 + len(rows) // _MOST_POINTS]
        name, ticks = _name_and_ticks(period, dates=chart.kind != "number")
        shapes.append(
            {"period": str(period), "label": name, "phase": phase[rows], "value": part[rows]}
            | {"ticks": [[i / len(ticks), tick] for i, tick in enumerate(ticks)]}
        )
    return shapes


def _name_and_ticks(period: Duration, *, dates: bool) -> tuple[str, list[str]]:
    """The ticks divide the cycle evenly."""
    if dates and period.length == DAY:
        return "daily shape", ["00:00", "06:00", "12:00", "18:00"]
    if dates and period.length == WEEK:
        return "weekly shape", list(calendar.day_abbr)
    if dates and period.months == 12:
        return "yearly shape", calendar.month_abbr[1::3]
    spell = describe_seconds if period.has_unit else "{:g}".format
    if period.months:
        return f"shape of {period}", ["start", "¼", "½", "¾"]
    return f"shape of {period}", ["0", *(spell(period.length * i / 4) for i in (1, 2, 3))]
