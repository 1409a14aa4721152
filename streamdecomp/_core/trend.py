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
from streamdecomp._state.records import Record, record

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
    lagged=0.0,  # the value one shortest cycle earlier
)
"""The filter at one moment. The detector and the forecast keep copies from earlier ones."""

TREND = record(
    width=tune.WIDTH,  # the time constant, in cycles
    fixed_width=0.0,  # the same in time, if the user set it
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
def drifted(stream: Record, origin: Record, ahead: float) -> float:
    """How far the long-run slope carries the level. It is not followed beyond a window."""
    return float(origin.drift * min(ahead, stream.window.span))


@inner
def trend_at(stream: Record, origin: Record, time: float) -> float:
    """The trend after the last row. The local slope dies out over about a cycle."""
    ahead = time - origin.time
    local = (origin.slope - origin.drift) * (ahead / (1.0 + ahead / stream.window.cycle))
    return float(origin.level + drifted(stream, origin, ahead) + local)


@inner
def follow(stream: Record, now: Record, time: float, value: float, mass: float) -> None:
    """Learn a seasonally adjusted value."""
    step, width = time - now.time, width_of(stream)
    before = now.level + drifted(stream, now, step)
    moments = (now.weight, now.lag, now.centre, now.stt, now.sty)
    decay = 0.0 if forgets(stream, step) else fade(step / width)
    _set_line(now, add(age(moments, step, decay), value, mass), width)
    now.time, now.last, now.excess, now.again = time, value - now.level, 0.0, 0.0
    if now.jump != 0.0:
        faded = now.jump * fade(2.0 * step / stream.window.cycle)
        now.jump = faded if abs(faded) > 0.01 * stream.detector.spread else 0.0
    scale, ratio = _average_widths(stream.window)
    for k in range(AVERAGES):
        now.masses[k] = now.masses[k] * fade(step / scale) + mass
        average = now.averages[k] - (now.level - before)
        now.averages[k] = average + (now.last - average) * mass / now.masses[k]
        scale *= ratio


@inner
def _set_line(now: Record, moments: Moments, width: float) -> None:
    now.weight, now.lag, now.centre, now.stt, now.sty = moments
    prior = tune.SLOPE_PRIOR * width * width
    now.slope = (now.sty + prior * now.drift) / (now.stt + prior)
    now.level = now.centre + now.slope * now.lag


@inner
def _average_widths(window: Record) -> tuple[float, float]:
    """The shortest mean's time constant, and the ratio of each next one to the last."""
    shortest = 1.5 * window.base_step
    return shortest, max(math.sqrt(math.sqrt(4.0 * window.cycle / shortest)), 2.0)


# After a refit. `work` has the residuals as W_PARTIAL, the weights as W_WEIGHT, and as W_SPARE
# the two-sided trend less its last value, with the level shifts closed up.


@inner
def resync(stream: Record, work: Floats, afresh: bool) -> None:
    """Bring the filter to where it would be, had it always had the new shapes."""
    now, window, last = stream.trend.now, stream.window, work.shape[1] - 1
    while last > 0 and work[w.W_TIME, last] > now.time:  # rows that the filter has not believed
        last -= 1
    now.drift = _drift(work[w.W_TIME], work[w.W_SPARE], max(window.cycle, 4.0 * window.gap))
    # A change of shape averages out of a line that is wider than a cycle.
    if afresh or width_of(stream) < 0.9 * window.cycle or now.moved != 0.0:
        _replay_line(now, work, last, width_of(stream))
    _replay_averages(stream, now, work, last)


@inner
def _drift(times: Floats, path: Floats, stride: float) -> float:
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
    if weights < 1.5 or rise * rise == 0.0:
        return 0.0
    count, explained = weights * weights / weight_squares, rise * rise / span
    chance = tune.SIGNIFICANT * (1.0 + 2.0 / count) * max(squares - explained, 0.0) / (count - 1.0)
    return rise / span * (1.0 - chance / explained) if chance < explained else 0.0


@inner
def _replay_line(now: Record, work: Floats, last: int, width: float) -> None:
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
    _set_line(now, moments, width)
    now.time = times[last]


@inner
def _replay_averages(stream: Record, now: Record, work: Floats, last: int) -> None:
    times, weights = work[w.W_TIME], work[w.W_WEIGHT]
    base = work[w.W_TREND, last] - now.level
    if weights[last] > 0.0 or abs(work[w.W_PARTIAL, last]) < tune.NO_LAG * stream.noise.deviation:
        now.last = work[w.W_PARTIAL, last] + base
    base -= work[w.W_SPARE, last]
    scale, ratio = _average_widths(stream.window)
    for k in range(AVERAGES):
        mass, total, rate = 0.0, 0.0, 1.0 / scale
        for i in range(last, -1, -1):
            ago = times[last] - times[i]
            if ago * rate > 5.0:
                break
            weight = fade(ago * rate) * weights[i]
            carried = work[w.W_SPARE, i] + drifted(stream, now, ago)
            mass, total = mass + weight, total + weight * (work[w.W_PARTIAL, i] + carried + base)
        now.masses[k], now.averages[k] = mass, total / mass if mass > 0.0 else now.last
        scale *= ratio


# At a review


@kernel
def width_error(work: Floats, width: float, lead: float) -> float:
    """The squared error of the filter on W_PARTIAL, used at least `lead` ahead."""
    times, values, weights = work[w.W_TIME], work[w.W_PARTIAL], work[w.W_WEIGHT]
    levels, slopes = work[w.W_SPARE], work[w.W_SPARE + 1]
    moments = (0.0, 0.0, 0.0, 0.0, 0.0)
    error, origin, settled, rate = 0.0, 0, times[0] + 4.0 * lead, 1.0 / width
    for i in range(len(times)):
        step = times[i] - times[max(i - 1, 0)]
        moments = age(moments, step, fade(step * rate))
        if work[w.W_JUMP, i] != 0.0:
            moments, settled = cut(moments), times[i] + lead
        moments = add(moments, values[i], weights[i])
        slopes[i] = moments[4] / (moments[3] + tune.SLOPE_PRIOR * width * width)
        levels[i] = moments[2] + slopes[i] * moments[1]
        while origin + 1 < i and times[origin + 1] <= times[i] - lead:
            origin += 1
        ahead = times[i] - times[origin]
        if times[origin] >= settled and weights[i] > 0.0 and ahead < 4.0 * lead:
            miss = values[i] - levels[origin] - slopes[origin] * ahead
            error += weights[i] * miss * miss
    return error
