"""Prediction intervals, from the forecast's own past errors.

    half-width = quantile(level) * scale(horizon) * phase scale(phase)

Each horizon keeps the running mean size of its errors, and a histogram of them in that unit, from
which the quantile is read. The phase scale says how much larger than usual errors are in that
part of the shortest cycle. These are empirical prediction intervals: Williams and Goodman (1971),
*A simple method for the construction of empirical confidence limits for economic forecasts*.
"""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner
from streamdecomp._core.layout import SD_PER_MAE
from streamdecomp._state.records import Record, new, record

HORIZONS = 10
BINS = 24
SECTORS = 24
_EDGES = 2.0 ** (np.arange(BINS + 1) / 4) - 1
_PRIOR = -np.diff(np.exp(-_EDGES))

ERRORS = record(
    scale=0.0,  # the mean absolute error, with outliers clipped
    used=0.0,  # the recent errors over the scale, each up to 1
    evidence=0.0,  # the sum of the histogram
    # Of |error| / scale, with four bins to each doubling of 1 + that: below, then above.
    histogram=np.zeros((2, BINS)),
)

INTERVALS = record(
    errors=new(ERRORS, HORIZONS),
    sizes=np.zeros(SECTORS),  # the sum of the errors' sizes in each sector of the shortest cycle
    counts=np.zeros(SECTORS),  # and their number
    total_size=0.0,
    total_count=0.0,
)


@inner
def forget_errors(intervals: Record, scale: float) -> None:
    """Start again from a guess of the nearest horizon's mean error."""
    for j in range(HORIZONS):
        errors = intervals.errors[j]
        errors.scale, errors.used, errors.evidence = scale * (1.0 + 0.15 * j), 1.0, 0.0
        for b in range(BINS):
            errors.histogram[0, b] = errors.histogram[1, b] = 0.0


# By horizon


@inner
def scale_between(intervals: Record, j: int, share: float) -> float:
    """The mean absolute error at a share of the way from horizon j to the next."""
    below, above = intervals.errors[j].scale, intervals.errors[j + 1].scale
    return float(below + share * (above - below))


@inner
def set_deviation(stream: Record, row: Record, j: int, scale: float, beyond: float) -> None:
    """Fill in a forecast's deviation and due error. `beyond` is its horizon over that of j + 1.

    The phase acts on the part of the error that the nearest horizon has too. Beyond the last
    horizon the variance goes on growing as it did from the one before, or as the trend wanders if
    that is faster. The doubt in the trend's slope adds a term in the square of the horizon.
    """
    errors = stream.intervals.errors
    if scale <= 0.0:
        row.due, row.deviation = 0.0, stream.noise.floor
        return
    variance, part = 1.0, min(errors[0].scale / scale, 1.0)
    if beyond > 1.0:
        ratio = min(errors[j].scale / errors[j + 1].scale, 1.0)
        growth, last = min(max(2.0 * (1.0 - ratio * ratio), 0.1), 1.0), row.ahead / beyond
        wander = stream.trend.diffusion * last / (SD_PER_MAE * scale) ** 2
        variance += max(growth, tune.ROUGHER * wander) * (beyond - 1.0)
        variance += wander * last / stream.trend.span * (beyond * beyond - 1.0)
    variance -= part * part
    due, believed = part * row.phase_scale, part * max(row.phase_scale, tune.QUIETEST)
    row.due = scale * math.sqrt(variance + due * due)
    deviation = SD_PER_MAE * scale * math.sqrt(variance + believed * believed)
    row.deviation = max(deviation, stream.noise.floor)


@inner
def learn_error(errors: Record, row: Record, cycles_ahead: float, overlap: float) -> None:
    """Take a forecast's error. `overlap` is about how many such errors are in truth the same."""
    size, clipped = abs(row.error) / row.deviation * SD_PER_MAE, min(abs(row.error), row.clip)
    side, place = int(row.error > 0.0), int(4.0 * math.log2(1.0 + min(size, 1e3)))
    errors.histogram[side, min(place, BINS - 1)] += 1.0 / overlap
    errors.evidence += 1.0 / overlap
    if errors.evidence > tune.HISTOGRAM_MEMORY:
        errors.evidence *= 0.5
        for b in range(BINS):
            errors.histogram[0, b] *= 0.5
            errors.histogram[1, b] *= 0.5
    memory = min(tune.SCALE_MEMORY, max(2.0 * tune.SCALE_CYCLES / cycles_ahead, 8.0))
    rate = 1.0 / (overlap * min(errors.evidence + 1.0, memory))
    used = min(clipped / row.due, 1.0) if row.due > 0.0 else 1.0
    errors.used += (used - errors.used) / (4.0 + overlap)
    rate = max(rate, 0.25 / (4.0 + overlap)) if errors.used < tune.OVERSIZED else rate
    errors.scale = max(errors.scale + rate * (clipped - row.due), (1.0 - rate) * errors.scale)


@inner
def quantile(errors: Record, side: int, level: float) -> float:
    """How many deviations below (side 0) or above the forecast a central interval ends.

    The two sides pool their errors until there are enough to show a skew.
    """
    skew = errors.evidence / (errors.evidence + tune.SKEW_EVIDENCE)
    wanted = (1.0 - level) * (errors.evidence + tune.PRIOR_ERRORS)  # twice the errors beyond it
    for b in range(BINS - 1, -1, -1):
        own, other = errors.histogram[side, b], errors.histogram[1 - side, b]
        count = own + other + skew * (own - other) + tune.PRIOR_ERRORS * _PRIOR[b]
        if count >= wanted:
            return float(_EDGES[b + 1] - (_EDGES[b + 1] - _EDGES[b]) * wanted / count) / SD_PER_MAE
        wanted -= count
    return 0.0


# By phase


@inner
def sector_of(cycle: float) -> int:
    cycle += 0.3 / SECTORS  # keeps the points of a grid off the borders
    return max(min(int((cycle - math.floor(cycle)) * SECTORS), SECTORS - 1), 0)


@inner
def phase_scale(intervals: Record, sector: int) -> float:
    """The size of a sector's errors, over the usual size."""
    if intervals.total_size <= 0.0:
        return 1.0
    seen = intervals.sizes[sector] * intervals.total_count / intervals.total_size
    return float((seen + tune.PHASE_PRIOR) / (intervals.counts[sector] + tune.PHASE_PRIOR))


@inner
def learn_phase(stream: Record, row: Record) -> None:
    """Take the error of the next row. A sector remembers 40 rows, or some ten cycles."""
    intervals, sector = stream.intervals, row.sector
    usual = max(row.due / row.phase_scale, stream.noise.floor)
    size = min(min(abs(row.error), row.clip) / usual, 2.0 * tune.CLIP * max(row.phase_scale, 1.0))
    memory = max(40.0, 0.4 * stream.window.cycle / stream.window.base_step)
    forgotten = 1.0 / memory if intervals.counts[sector] >= memory else 0.0
    more_size = size - forgotten * intervals.sizes[sector]
    more_rows = 1.0 - forgotten * intervals.counts[sector]
    intervals.sizes[sector] += more_size
    intervals.total_size += more_size
    intervals.counts[sector] += more_rows
    intervals.total_count += more_rows
