"""From a time to its place among a period's knots."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner
from streamdecomp._core.layout import Record


@inner
def month_of(wall: float) -> float:
    """Seconds from 1970 as months from 1970, with the part of the month that has passed."""
    day = wall / 86400.0
    month = math.floor(day / 30.436875)  # off by one at most
    start, end = _first_day(month), _first_day(month + 1)
    if day < start:
        month, start, end = month - 1, _first_day(month - 1), start
    elif day >= end:
        month, start, end = month + 1, end, _first_day(month + 2)
    return month + (day - start) / (end - start)


@inner
def _first_day(month: int) -> int:
    """Days from 1970 to the first of a month. Years start in March, so leap days come last."""
    year, within = (month + 23638) // 12, (month + 23638) % 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * within + 2) // 5 - 719468


@inner
def cycle_of(season: Record, wall: float) -> float:
    """A wall-clock time in cycles from the period's anchor."""
    if season.months > 0.0:
        return float((month_of(wall) - season.anchor) / season.months)
    return float((wall - season.anchor) / season.length)


@inner
def bracket(cycle: float, knots: int) -> tuple[int, int, float]:
    """The knots on either side of a phase, and the share of the second."""
    place = (cycle - np.floor(cycle)) * knots
    k = max(min(int(place), knots - 1), 0)
    return k, k + 1 if k + 1 < knots else 0, min(place - k, 1.0)


@inner
def nearest_knot(cycle: float, knots: int) -> int:
    k, following, share = bracket(cycle, knots)
    return k if share < 0.5 else following


@inner
def look_up(table: Floats, cycle: float, knots: int) -> float:
    k, following, share = bracket(cycle, knots)
    return float(table[k] + share * (table[following] - table[k]))


@inner
def amplitude(season: Record, cycle: float) -> float:
    """The factor on the shape in a given cycle."""
    factor = 1.0 + season.growth * (min(cycle, season.reach) - season.centre)
    return float(min(max(factor, 0.3), 3.0))
