"""The seasonal median: a second forecast, for series that keep returning to the same curve.

Each knot of the longest period keeps a running median of the values at its phase. In a cycle,

    median += value - median, clipped to MEDIAN_STEP * the medians' mean error * the phase scale

which is stochastic approximation: Robbins and Monro (1951), *A stochastic approximation method*.
A cloudy day or a holiday pulls a mean down, but hardly a median. A median lags behind any trend,
though, so the forecast gives it only this credit:

    min(the forecast's mean error / the medians', 1)**2 * (1 - bias**2)**2

The first factor follows Bates and Granger (1969), *The combination of forecasts*. The bias is the
mean sign of the recent errors, a tracking signal as in Trigg (1964), *Monitoring a forecasting
system*.

The medians are one of the period's tables. They are NaN until their first row, and leave out the
level shifts since the last refit.
"""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import tuning as tune
from streamdecomp._core.clipping import clip
from streamdecomp._core.jit import inner
from streamdecomp._core.shapes import MEDIAN, bracket, nearest_knot
from streamdecomp._state.records import Record, Records, record

MEDIANS = record(
    rows=0,  # that they have learned
    error=0.0,  # their mean absolute error
    skew=0.0,  # their mean error: how far the mean lies above them
    bias=0.0,
)


@inner
def credit(medians: Record, scale: float) -> float:
    """From 0 to 1: how far they are believed, beside a forecast that has this mean error."""
    ratio = scale / medians.error if medians.error > scale else 1.0
    fair = ratio * (1.0 - medians.bias * medians.bias)
    return float(fair * fair * min(medians.rows / tune.MEDIAN_ROWS, 1.0))


@inner
def learn(stream: Record, season: Record, table: Floats, row: Record, trend: float) -> None:
    """Take the newest row. A knot that has had none starts from the row's trend and season."""
    medians, moved = stream.medians, stream.trend.now.moved
    if math.isnan(row.median):
        k = nearest_knot(row.long_cycle, season.knots)
        table[k] = trend + row.seasonal - moved if math.isnan(table[k]) else table[k]
        return
    miss = row.adjusted + row.seasonal - moved - row.median
    size = min(abs(miss), tune.NO_LAG * max(medians.error, row.deviation))
    cycles = min(stream.window.gap / season.length, 0.5)  # that a row stands for
    medians.rows += 1
    rate = max(cycles / tune.WINDOW_CYCLES, 1.0 / medians.rows)
    medians.error += rate * (size - medians.error)
    medians.skew += rate * (math.copysign(size, miss) - medians.skew)
    sign = miss / (abs(miss) + stream.noise.floor)
    medians.bias += (sign - medians.bias) * cycles / (cycles + tune.BIAS_CYCLES)
    reach = tune.MEDIAN_STEP * medians.error * row.phase_scale
    step = clip(miss, reach) * min(cycles * season.knots, 1.0)
    k, following, share = bracket(row.long_cycle, season.knots)
    table[k] += (1.0 - share) * step
    table[following] += share * step


@inner
def shift(seasons: Records, tables: Floats, moved: float) -> None:
    """At a refit: bring them to the present level."""
    for p in range(len(seasons)):
        for k in range(seasons[p].knots):
            tables[p, MEDIAN, k] += moved
