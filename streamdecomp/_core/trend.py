"""The trend filter: a one-sided local line through the seasonally adjusted series.

At the time t of the newest row it minimises

    sum of exp(-(t - t_i) / width) * (y_i - level - slope * (t_i - t))**2

with a small ridge that leans the slope on the drift. That is discounted least squares, or double
exponential smoothing for uneven times: Brown (1963), *Smoothing, Forecasting and Prediction of
Discrete Time Series*. The filter also keeps exponential means of the series, for the forecast.
"""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.moments import Moments, add, age, cut, fade
from streamdecomp._state.records import Record, Records, record

AVERAGES = 4

FILTER = record(
    time=0.0,  # of the last row learned
    weight=0.0,  # this and the next four are the line's moments
    lag=0.0,
    centre=0.0,
    stt=0.0,
    sty=0.0,
    level=0.0,
    slope=0.0,
    drift=0.0,  # the long-run slope
    moved=0.0,  # the sum of the level shifts since the last refit
    # What a forecast from here needs to know.
    last=0.0,  # the last value, less the level
    averages=np.zeros(AVERAGES),  # exponential means, less the level
    masses=np.zeros(AVERAGES),  # and their weights
    excess=0.0,  # how far an outlier since then lay from `last`
    again=0.0,  # the same if it was not the first
    jump=0.0,  # recent level shifts, fading
    rise=0.0,  # the mean change over one shortest cycle, beyond the drift
    match=0.0,  # a sum of seasonal part * (adjusted value - slowest mean)
    power=0.0,  # and of the seasonal part squared
    long_part=0.0,  # the mean part of the longest period
)
"""The filter at one moment. The detector and the forecast keep copies from earlier ones."""

TREND = record(
    width=tune.WIDTH,  # the time constant, in cycles
    damping=1.0,  # the share of the local slope that the line takes; the rest is the drift
    fixed_width=0.0,  # the same in time, if the user set it
    mean_ratio=2.0,  # of each exponential mean's time constant to the one before
    mean_slope=0.0,  # of the two-sided trend, of which the drift is the part that is beyond doubt
    diffusion=0.0,  # the variance by which that trend strays from its line, for each unit of time
    span=math.inf,  # the time over which those two were measured
    now=FILTER,
)


@inner
def time_constant(stream: Record, cycles: float) -> float:
    """A width in time, from one in cycles, unless the user fixed it."""
    if stream.trend.fixed_width > 0.0:
        return float(stream.trend.fixed_width)
    return float(max(cycles * stream.window.cycle, tune.FEWEST_GAPS * stream.window.gap))


@inner
def width_of(stream: Record) -> float:
    """The time constant of the emitted trend."""
    return time_constant(stream, stream.trend.width)


@inner
def forgets(stream: Record, step: float) -> bool:
    """Whether a step is so long that the line starts afresh."""
    return step >= tune.FORGOTTEN * width_of(stream)


@inner
def trend_at(stream: Record, origin: Record, time: float) -> float:
    """The trend after the last row. The local slope dies out over about a cycle."""
    ahead = time - origin.time
    local = (origin.slope - origin.drift) * (ahead / (1.0 + ahead / stream.window.cycle))
    return float(origin.level + origin.drift * ahead + local)


@inner
def follow(stream: Record, now: Record, time: float, value: float, mass: float) -> None:
    """Learn a seasonally adjusted value."""
    step, width = time - now.time, width_of(stream)
    before = now.level + now.drift * step
    moments = (now.weight, now.lag, now.centre, now.stt, now.sty)
    decay = 0.0 if forgets(stream, step) else fade(step / width)
    _set_line(now, add(age(moments, step, decay), value, mass), width, stream.trend.damping)
    now.time, now.last, now.excess, now.again = time, value - now.level, 0.0, 0.0
    if now.jump != 0.0:
        faded = now.jump * fade(2.0 * step / stream.window.cycle)
        now.jump = faded if abs(faded) > 0.01 * stream.detector.spread else 0.0
    scale, ratio = tune.FASTEST_MEAN * stream.window.base_step, stream.trend.mean_ratio
    for k in range(AVERAGES):
        now.masses[k] = now.masses[k] * fade(step / scale) + mass
        average = now.averages[k] - (now.level - before)
        now.averages[k] = average + (now.last - average) * mass / now.masses[k]
        scale *= ratio


@inner
def _set_line(now: Record, moments: Moments, width: float, damping: float) -> None:
    now.weight, now.lag, now.centre, now.stt, now.sty = moments
    now.slope = now.drift + damping * local_slope(moments, width, now.drift)
    now.level = now.centre + now.slope * now.lag


@inner
def local_slope(moments: Moments, width: float, drift: float) -> float:
    """By how much the line's own slope exceeds the drift."""
    return (moments[4] - moments[3] * drift) / (moments[3] + tune.SLOPE_PRIOR * width * width)


@inner
def place_means(stream: Record) -> None:
    """Spread the exponential means' time constants evenly, on a log scale, up to the slowest."""
    reach = tune.SLOWEST_MEAN * stream.window.cycle / (tune.FASTEST_MEAN * stream.window.base_step)
    stream.trend.mean_ratio = max(math.exp(math.log(reach) / (AVERAGES - 1)), 2.0)


# After a refit. `work` has the residuals as W_PARTIAL, the weights as W_WEIGHT, and as W_SPARE
# the two-sided trend less its last value, with the level shifts closed up.


@inner
def resync(stream: Record, work: Floats, afresh: bool) -> None:
    """Bring the filter to where it would be, had it always had the new shapes."""
    now, window, last = stream.trend.now, stream.window, work.shape[1] - 1
    while last > 0 and work[w.W_TIME, last] > now.time:  # rows that the filter has not believed
        last -= 1
    _find_drift(stream.trend, work[w.W_TIME], work[w.W_SPARE], max(window.cycle, 4.0 * window.gap))
    # A change of shape averages out of a line that is wider than a cycle.
    if afresh or width_of(stream) < 0.9 * window.cycle or now.moved != 0.0:
        _replay_line(now, work, last, width_of(stream), stream.trend.damping)
    _replay_averages(stream, now, work, last)


@inner
def _find_drift(trend: Record, times: Floats, path: Floats, stride: float) -> None:
    """The trend's mean slope, shrunk as far as its slopes in each cycle disagree (James–Stein)."""
    end, weight = len(times) - 1, 1.0
    weights = weight_squares = span = rise = squares = 0.0
    for i in range(end - 1, -1, -1):
        length = times[end] - times[i]
        if length >= stride * (1.0 - 1e-9):
            step = path[end] - path[i]
            span, rise = span + weight * length, rise + weight * step
            squares += weight * step * step / length
            weights, weight_squares = weights + weight, weight_squares + weight * weight
            end, weight = i, weight * tune.DRIFT_KEEP
    trend.now.drift = trend.mean_slope = trend.diffusion = 0.0
    if weights < 1.5 or rise * rise == 0.0:
        return
    count, explained = weights * weights / weight_squares, rise * rise / span
    scatter = max(squares - explained, 0.0) / (count - 1.0)
    trend.mean_slope, trend.span = rise / span, span * count / weights
    trend.diffusion, chance = (
        scatter * count / weights,
        tune.SIGNIFICANT * (1.0 + 2.0 / count) * scatter,
    )
    trend.now.drift = trend.mean_slope * (1.0 - chance / explained) if chance < explained else 0.0


@inner
def _replay_line(now: Record, work: Floats, last: int, width: float, damping: float) -> None:
    times, weights = work[w.W_TIME], work[w.W_WEIGHT]
    start = last
    while start > 0 and times[last] - times[start - 1] < 7.0 * width:
        start -= 1
    moments, rate = (0.0, 0.0, work[w.W_TREND, last], 0.0, 0.0), 1.0 / width
    for i in range(start, last + 1):
        step = times[i] - times[max(i - 1, start)]
        moments = age(moments, step, fade(step * rate))
        if work[w.W_JUMP, i] != 0.0:
            moments = cut(moments)
        moments = add(moments, work[w.W_VALUE, i] - work[w.W_SEASONAL, i], weights[i])
    _set_line(now, moments, width, damping)
    now.time = times[last]


@inner
def _replay_averages(stream: Record, now: Record, work: Floats, last: int) -> None:
    times, weights = work[w.W_TIME], work[w.W_WEIGHT]
    base = work[w.W_TREND, last] - now.level
    if weights[last] > 0.0 or abs(work[w.W_PARTIAL, last]) < tune.NO_LAG * stream.noise.deviation:
        now.last = work[w.W_PARTIAL, last] + base
    base -= work[w.W_SPARE, last]
    scale, ratio = tune.FASTEST_MEAN * stream.window.base_step, stream.trend.mean_ratio
    for k in range(AVERAGES):
        mass, total, rate = 0.0, 0.0, 1.0 / scale
        for i in range(last, -1, -1):
            ago = times[last] - times[i]
            if ago * rate > 5.0:
                break
            weight = fade(ago * rate) * weights[i]
            carried = work[w.W_SPARE, i] + now.drift * ago
            mass, total = mass + weight, total + weight * (work[w.W_PARTIAL, i] + carried + base)
        now.masses[k], now.averages[k] = mass, total / mass if mass > 0.0 else now.last
        scale *= ratio


# At a review


@kernel
def choose_filter(streams: Records, work: Floats) -> None:
    """Take the width and damping that come nearest to the two-sided trend, with a toll on noise."""
    stream, best = streams[0], math.inf
    count = _average_blocks(work, stream.window.cycle / 16.0)
    for k in range(tune.WIDTHS):
        cycles = tune.NARROWEST * 2.0 ** (0.5 * k)
        errors = _filter_errors(stream, work, count, time_constant(stream, cycles))
        for d in range(3):
            error = errors[d] * (1.0 + tune.ROUGHNESS_TOLL / cycles)
            if 0.0 < error < best * (1.0 - 1e-6):
                best, stream.trend.width, stream.trend.damping = error, cycles, 0.5 * d


_TIME, _VALUE, _TARGET, _MASS, _JUMP = range(w.W_SPARE, w.W_CYCLES)


@inner
def _average_blocks(work: Floats, length: float) -> int:
    """Average the rows over short blocks, which makes each trial cheap. Returns how many."""
    b, end = -1, -math.inf
    for i in range(work.shape[1]):
        time, weight = work[w.W_TIME, i], work[w.W_TRUST, i] * work[w.W_MASS, i]
        if weight <= 0.0:
            continue
        if time >= end or work[w.W_JUMP, i] != 0.0:
            b, end = b + 1, time + length * (1.0 - 1e-6)
            work[_TIME, b] = work[_VALUE, b] = work[_TARGET, b] = work[_MASS, b] = 0.0
            work[_JUMP, b] = work[w.W_JUMP, i]
        work[_MASS, b] += weight
        share = weight / work[_MASS, b]
        work[_TIME, b] += share * (time - work[_TIME, b])
        work[_VALUE, b] += share * (work[w.W_VALUE, i] - work[w.W_SEASONAL, i] - work[_VALUE, b])
        work[_TARGET, b] += share * (work[w.W_TREND, i] - work[_TARGET, b])
    return b + 1


@inner
def _filter_errors(
    stream: Record, work: Floats, count: int, width: float
) -> tuple[float, float, float]:
    """The filter's absolute error on the blocks, with none, half and all of the local slope."""
    times, drift, cycle = work[_TIME], stream.trend.now.drift, stream.window.cycle
    moments, none, half, whole = (0.0, 0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0
    # Near the ends the target is no better than the filter.
    start, end = 0.9 * times[0] + 0.1 * times[count - 1], times[count - 1] - 0.5 * cycle
    for b in range(count):
        step = times[b] - times[max(b - 1, 0)]
        moments = age(moments, step, fade(step / width))
        if work[_JUMP, b] != 0.0:
            moments = cut(moments)
        moments = add(moments, work[_VALUE, b], work[_MASS, b])
        if start < times[b] < end:
            miss = moments[2] + drift * moments[1] - work[_TARGET, b]
            lean = local_slope(moments, width, drift) * moments[1]
            none, half, whole = (
                none + abs(miss),
                half + abs(miss + 0.5 * lean),
                whole + abs(miss + lean),
            )
    return none, half, whole
