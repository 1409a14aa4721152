"""The range that the trend, the forecasts and the intervals stay within.

Unless the user gives bounds, a series that has never gone below zero, give or take its idle noise,
has a floor there. A forecast's error is taken after the bounds are applied, which makes its fit a
censored one: Powell (1984), *Least absolute deviations estimation for the censored regression
model*.
"""

from __future__ import annotations

import math

from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner
from streamdecomp._state.records import Record, Records, record

BOUNDS = record(
    low=-math.inf,
    high=math.inf,
    free=1,  # whether the floor follows from the values
    lowest=math.inf,  # of those that were believed
    highest=-math.inf,
)


@inner
def within(bounds: Record, value: float) -> float:
    """The nearest value inside the bounds. NaN stays NaN."""
    return float(
        bounds.low if value < bounds.low else bounds.high if value > bounds.high else value
    )


@inner
def learn_value(bounds: Record, value: float) -> None:
    """Take a value that is believed."""
    if bounds.free and not bounds.lowest <= value <= bounds.highest:
        bounds.lowest, bounds.highest = min(bounds.lowest, value), max(bounds.highest, value)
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
