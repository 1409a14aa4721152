"""The range that the trend, the forecasts and the intervals stay within.

Unless the user gives bounds, a series that has never gone below zero, give or take its idle noise,
has a floor there. A forecast's error is taken after the bounds are applied, which makes its fit a
censored one: Powell (1984), *Least absolute deviations estimation for the censored regression
model*.

A part of the cycle in which the series always rests at its floor, as solar power does at night, is
forecast at the floor. That is a hurdle model (Cragg, 1971) whose first stage is yes or no.
"""

from __future__ import annotations

import math

from streamdecomp._core import tuning as tune
from streamdecomp._core.intervals import SECTORS
from streamdecomp._core.jit import inner
from streamdecomp._state.records import Record, Records, record

BOUNDS = record(
    low=-math.inf,
    high=math.inf,
    free=1,  # whether the floor follows from the values
    lowest=math.inf,  # of those that were believed
    highest=-math.inf,
    resting_since=[math.inf] * SECTORS,  # for each sector of the shortest cycle
)


@inner
def within(bounds: Record, value: float) -> float:
    """The nearest value inside the bounds. NaN stays NaN."""
    return float(
        bounds.low if value < bounds.low else bounds.high if value > bounds.high else value
    )


@inner
def expectation(stream: Record, row: Record, forecast: float) -> float:
    """A forecast for the row, within the bounds, and at the floor if that phase is one of rest."""
    bounds, window = stream.bounds, stream.window
    rested = window.newest - bounds.resting_since[row.sector] > tune.RESTED * window.cycle
    if rested and forecast - _floor(bounds) < tune.NEAR_FLOOR * (bounds.highest - bounds.lowest):
        forecast = min(forecast, _floor(bounds))
    return within(bounds, forecast)


@inner
def learn_phase(bounds: Record, row: Record, value: float) -> None:
    """Take the newest row's value."""
    since = min(bounds.resting_since[row.sector], row.time)
    bounds.resting_since[row.sector] = since if value <= _floor(bounds) else math.inf


@inner
def _floor(bounds: Record) -> float:
    """Where the series rests. Idle noise may take it below that."""
    return float(0.0 if bounds.free and bounds.low > -math.inf else bounds.low)


@inner
def learn_value(bounds: Record, value: float) -> None:
    """Take a value that is believed."""
    if not bounds.lowest <= value <= bounds.highest:
        bounds.lowest, bounds.highest = min(bounds.lowest, value), max(bounds.highest, value)
        if bounds.free:
            floored = bounds.lowest >= -tune.IDLE_NOISE * max(bounds.highest, 0.0)
            bounds.low = min(bounds.lowest, 0.0) if floored else -math.inf


@inner
def learn_window(bounds: Record, rows: Records, n: int, whole: bool) -> None:
    """Take the rows that a refit believes. If they are the `whole` past, forget other verdicts."""
    if whole:
        bounds.lowest, bounds.highest = math.inf, -math.inf
    for i in range(n):
        if rows[i].trust > 0.0:
            learn_value(bounds, rows[i].value)
