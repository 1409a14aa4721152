"""The usual step of a series, and the axis on which its rows are evenly spaced."""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Column, Floats, read_series
from streamdecomp._time.calendar import month_around
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DAY, MONTH, Duration, describe_seconds


def read_sorted(times: Column, values: Column | None, clock: Clock) -> tuple[Floats, ...]:
    """The elapsed times, wall-clock times and values of the rows that have a value, in order."""
    times, floats = read_series(times, values)
    _, elapsed, offsets = clock.read_many(times)
    order = np.argsort(elapsed, kind="stable")
    order = order[np.isfinite(floats[order])]
    return elapsed[order], (elapsed + offsets)[order], floats[order]


def usual_gap(times: Floats) -> float:
    """The step of the grid that sorted times lie on, holes or not; else their median gap."""
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return 1.0
    short = np.quantile(gaps, 0.15, method="lower")
    alike = gaps[np.abs(gaps - short) <= 1e-3 * short]
    on_grid = len(alike) >= max(2, 0.1 * len(gaps))
    return float(np.median(alike if on_grid else gaps))


def usual_step(wall: Floats, dates: bool) -> Duration:
    """`usual_gap` as a duration, in calendar months for monthly, quarterly or yearly dates."""
    gap = usual_gap(wall)
    if not dates:
        return Duration(gap)
    if gap >= 27.9 * DAY:
        months = np.diff(month_count(wall))
        if np.mean(np.abs(months - np.rint(months)) < 0.01) > 0.8:
            count = round(gap / MONTH)
            return Duration(count * MONTH, count, True, f"{count}mo")
    return Duration(gap, 0, True, describe_seconds(gap))


def month_count(wall: Floats) -> Floats:
    """Months from 1970, such that the 15ths, or the last days, of all months are 1 apart."""
    month, start, end = month_around(wall)
    into = np.where(end - wall <= DAY, 31 * DAY - (end - wall), wall - start)
    months: Floats = month + into / (31 * DAY)
    return months


def count_in(unit: Duration, elapsed: Floats, wall: Floats) -> Floats:
    """Times counted in `unit`: by the calendar for months, and by the wall clock for days."""
    if unit.months:
        return month_count(wall) / unit.months
    return (wall if unit.has_unit and unit.length % DAY == 0 else elapsed) / unit.length


def merge_ties(times: Floats, values: Floats, trust: Floats) -> tuple[Floats, Floats, Floats]:
    """Sorted rows that have any trust, with those at one time averaged into one."""
    times, values, trust = times[trust > 0], values[trust > 0], trust[trust > 0]
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(starts) == len(times):
        return times, values, trust
    means = np.add.reduceat(trust * values, starts) / np.add.reduceat(trust, starts)
    return times[starts], means, np.maximum.reduceat(trust, starts)
