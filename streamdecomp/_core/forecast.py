"""Forecasts, learned directly for each horizon.

    forecast = level + drift * horizon + seasonal + weights(horizon) . features

Up to ten horizons, from the base step to one cycle, each learn their weights by recursive least
squares (RLS), which is the Kalman filter for weights that wander slowly. A forecast between two
horizons takes from both. Errors are weighted by 1 / |error|, so the fit is one of least absolute
error. See Ljung and Söderström (1983), *Theory and Practice of Recursive Identification*.
"""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._core import tuning as tune
from streamdecomp._core.bounds import within
from streamdecomp._core.clipping import clip
from streamdecomp._core.intervals import (
    HORIZONS,
    forget_errors,
    learn_error,
    scale_between,
    set_deviation,
)
from streamdecomp._core.jit import inner, unaliased
from streamdecomp._core.layout import SD_PER_MAE
from streamdecomp._core.median import credit
from streamdecomp._core.moments import fade
from streamdecomp._core.trend import AVERAGES, FILTER, place_means
from streamdecomp._core.window import adjusted_at
from streamdecomp._state.records import Record, Records, new, record

# The features, which are all in the unit of the values and measured from the level. The first are
# the filter's exponential means of the seasonally adjusted series.
(
    LAST,  # its last value
    EXCESS,  # an outlier since then
    AGAIN,  # the same, if it was not the first
    JUMP,  # recent level shifts
    SKEW,  # a constant, which takes the forecast from the mean of skewed errors to their median
    LAG,  # the adjusted value a shortest cycle before the target
    LONG_LAG,  # and a longest cycle before it
    NAIVE,  # from what all those give to the seasonal naive forecast with drift
    LONG_PART,  # how the longest period's part will change, so that a doubtful shape can shrink
    GAIN,  # the seasonal part, by as much as its swing has lately been larger than usual
    RATIO,  # the seasonal part, by as much as the level has been: the multiplicative model
    MEDIAN,  # from what all those give to the seasonal median, as far as that is believed
) = range(AVERAGES, FEATURES := AVERAGES + 12)

_FIRST_WEIGHTS = np.array(list(tune.FIRST_WEIGHTS.values()))

HORIZON = record(
    ahead=0.0,
    weights=np.zeros(FEATURES),
    covariance=np.zeros((FEATURES, FEATURES)),
    origin=FILTER,  # a past moment about this long ago, whose forecasts train it
)

FORECAST = record(
    stride=0.0,  # horizon j lies base_step * exp(j * stride) ahead
    top=0,  # the last horizon in use
    trained=0,  # the one that was last trained
    horizons=new(HORIZON, HORIZONS),
)


@inner
def place_horizons(stream: Record, base_step: float) -> None:
    """Spread the horizons from this step up to one cycle."""
    forecast, reach = stream.forecast, math.log(max(stream.window.cycle / base_step, 4.0))
    stream.window.base_step, forecast.stride = base_step, max(math.log(2.0), reach / (HORIZONS - 1))
    place_means(stream)
    forecast.top = min(HORIZONS - 1, math.ceil(reach / forecast.stride - 0.3))
    for j in range(HORIZONS):
        forecast.horizons[j].ahead = base_step * math.exp(j * forecast.stride)


@inner
def forget_weights(stream: Record, scale: float) -> None:
    """Start again. The first guess leans on exponential means about as long as the horizon."""
    forget_errors(stream.intervals, scale)
    top = max(stream.forecast.top, 1)
    for j in range(HORIZONS):
        horizon, far = stream.forecast.horizons[j], j / top
        weights, covariance = horizon.weights, horizon.covariance
        for a in range(FEATURES):
            weights[a] = _FIRST_WEIGHTS[a, 0] + far * (_FIRST_WEIGHTS[a, 1] - _FIRST_WEIGHTS[a, 0])
            for b in range(FEATURES):
                covariance[a, b] = _FIRST_WEIGHTS[a, 2] if a == b else 0.0
        nearest = min(j * (AVERAGES - 1) // top, AVERAGES - 1)
        for a in range(nearest, min(nearest + 2, AVERAGES)):
            weights[a] += tune.NEAREST_MEANS
        weights[AGAIN] /= 1.0 + 0.3 * j


# Predicting


@inner
def between(stream: Record, ahead: float) -> tuple[int, float]:
    """The horizon below this one, and the share of the one above."""
    base_step, top = stream.window.base_step, stream.forecast.top
    if ahead <= base_step:
        return 0, 0.0
    place = min(math.log(ahead / base_step) / stream.forecast.stride, top)
    j = max(min(int(place), top - 1), 0)
    return j, place - j


@inner
def seasonal_lag(stream: Record, season: Record, rows: Records, time: float, at: float) -> float:
    """The adjusted value at the phase of `time` in the last cycle known `at` a time, or NaN."""
    if season.knots == 0:
        return math.nan
    earlier = time - season.length * max(math.ceil((time - at) / season.length - 0.01), 1.0)
    drifted = stream.trend.now.drift * (at - earlier)
    return float(adjusted_at(rows, stream.window.n, earlier, season.cursor) + drifted)


@inner
def predict(stream: Record, seasons: Records, rows: Records, origin: Record, row: Record) -> float:
    """The forecast for the row's time from an origin. Fills in what `learn` needs of the row."""
    row.ahead = ahead = row.time - origin.time
    j, share = between(stream, ahead)
    below, above = stream.forecast.horizons[j].weights, stream.forecast.horizons[j + 1].weights
    scale, x = scale_between(stream.intervals, j, share), row.features
    limit = tune.LARGEST_LAG * max(stream.detector.spread, scale)
    level = origin.level + origin.drift * ahead
    for k in range(AVERAGES):
        x[k] = origin.averages[k]
    x[LAST], x[EXCESS], x[AGAIN] = origin.last, origin.excess, origin.again
    x[JUMP], x[SKEW] = _within(origin.jump, 2.0 * limit), 0.5 * scale
    seasonal = _fill_seasonal(stream, seasons, rows, origin, row, limit)
    correction = row.skew = 0.0
    for a in range(FEATURES):
        weight = below[a] + share * (above[a] - below[a])
        if a == SKEW:
            row.skew += weight * x[a]
        elif a == NAIVE and seasonal:
            x[a], row.skew = x[a] - correction, (1.0 - weight) * row.skew
        elif a == MEDIAN:
            apart = row.median + origin.moved - row.seasonal - level - correction
            believed = credit(stream.medians, scale)
            x[a] = believed * _within(apart, limit)
            row.skew -= weight * believed * stream.medians.skew * row.phase_scale
        correction += weight * x[a]
    # The more skewed the errors, the less a median's weights say of the mean, and the slowest does.
    doubted = min(abs(row.skew) / (0.5 * scale + 1e-300), 1.0)
    row.skew += doubted * (correction - row.skew - x[AVERAGES - 1])
    row.horizon = j if share < 0.5 else j + 1
    set_deviation(stream, row, j, scale, ahead / stream.forecast.horizons[j + 1].ahead)
    unproven = _within((stream.trend.mean_slope - origin.drift) * ahead, 4.0 * limit)
    return float(level + tune.UNPROVEN_DRIFT * unproven + correction)


@inner
def _fill_seasonal(
    stream: Record, seasons: Records, rows: Records, origin: Record, row: Record, limit: float
) -> bool:
    """Fill in the features that need a period. Says whether there is one yet."""
    x, level = row.features, origin.level - origin.moved
    x[LAG] = x[LONG_LAG] = x[NAIVE] = x[LONG_PART] = x[GAIN] = x[RATIO] = 0.0
    if len(seasons) == 0 or seasons[seasons[0].order].knots == 0:
        return False
    shortest, longest = seasons[seasons[0].order], seasons[seasons[len(seasons) - 1].order]
    lagged = seasonal_lag(stream, shortest, rows, row.time, origin.time)
    x[LAG] = x[LONG_LAG] = _within(lagged - level, limit)
    if len(seasons) > 1:
        lagged = seasonal_lag(stream, longest, rows, row.time, origin.time)
        x[LONG_LAG], x[LONG_PART] = _within(lagged - level, limit), row.long_part - origin.long_part
    cycles = max(math.ceil(row.ahead / shortest.length - 0.01), 1.0)
    x[NAIVE] = x[LAG] + _within(cycles * origin.rise, limit) - x[LONG_PART]
    x[GAIN] = _within(origin.match / (origin.power + 1e-300) * row.known, limit)
    usual = origin.level + origin.averages[AVERAGES - 1]
    if stream.bounds.low == 0.0 and usual > 0.0:
        x[RATIO] = _within((origin.level + origin.averages[1] - usual) / usual * row.known, limit)
    return True


@inner
def _within(feature: float, limit: float) -> float:
    return 0.0 if math.isnan(feature) else clip(feature, limit)


# Learning


@inner
def note_season(stream: Record, seasons: Records, rows: Records, row: Record, step: float) -> None:
    """Update what the seasonal features need, from a row that the filter has just followed."""
    now, shortest = stream.trend.now, seasons[seasons[0].order]
    keep = fade(step / shortest.length)  # means over a cycle, a half and a quarter of one
    now.match = keep * now.match + row.known * (now.last - now.averages[AVERAGES - 1])
    now.power = keep * now.power + row.known * row.known
    rise = row.adjusted - now.moved - seasonal_lag(stream, shortest, rows, row.time, row.time)
    now.rise += (1.0 - keep * keep) * (rise - now.rise) if rise == rise else 0.0
    now.long_part += (1.0 - keep * keep * keep * keep) * (row.long_part - now.long_part)


@inner
def train(stream: Record, seasons: Records, rows: Records, row: Record) -> None:
    """Learn from a row's error, and from those that past origins would have made for it."""
    window, rejected = stream.window, stream.detector.rejected
    # Multiples of the golden ratio pick the rows to study without favouring any phase.
    share = min(max(tune.MATURE / window.seen, tune.LEAST_SHARE), 1.0)
    lot = window.seen * 0.6180339887498949
    studied = lot - math.floor(lot) < share
    rare = row.outlying or rejected > 0 or stream.trend.now.jump != 0.0
    _learn(stream, row, 1.0 + rejected, 1.0 if studied or rare else 0.0)
    turns = stream.forecast.top if window.seen < tune.YOUNG else int(studied)
    _train_ahead(stream, seasons, rows, row, turns, share)


@inner
def _train_ahead(
    stream: Record, seasons: Records, rows: Records, row: Record, turns: int, share: float
) -> None:
    """Move the origins on, and train as many horizons as there are `turns`, each in its turn."""
    forecast, window, horizons = stream.forecast, stream.window, stream.forecast.horizons
    half = math.sqrt(horizons[1].ahead / horizons[0].ahead)
    pause = max(window.gap, window.base_step) * max(0.5 * forecast.top / max(turns, 1), 1.0) / share
    j, error, clip = forecast.trained, row.error, row.clip
    for _ in range(forecast.top):
        j = j + 1 if j < forecast.top else 1
        horizon = horizons[j]
        ahead = row.time - horizon.origin.time
        if ahead > horizon.ahead * half or horizon.origin.weight == 0.0:
            horizon.origin = stream.trend.now
        elif turns > 0 and ahead * half > horizon.ahead:
            turns, forecast.trained = turns - 1, j
            expected = predict(stream, seasons, rows, horizon.origin, row) + row.known
            row.error = row.adjusted + row.known - within(stream.bounds, expected)
            row.clip = max(clip, tune.CLIP * row.deviation)
            overlap = max(1.0, 0.5 * horizon.ahead / pause)
            _learn(stream, row, overlap, overlap)
    row.error, row.clip = error, clip


@inner
def _learn(stream: Record, row: Record, overlap: float, weight_overlap: float) -> None:
    """Teach the nearest horizon a row's error; and its weights too, unless their overlap is 0."""
    forecast = stream.forecast
    if row.ahead > 4.0 * forecast.horizons[forecast.top].ahead:  # it says nothing of any horizon
        return
    horizon, size = forecast.horizons[row.horizon], abs(row.error) / row.deviation * SD_PER_MAE
    errors = stream.intervals.errors[row.horizon]
    learn_error(errors, row, horizon.ahead / stream.window.cycle, overlap)
    if weight_overlap > 0.0 and size < tune.GARBAGE:
        _regress(horizon, row, weight_overlap * max(size, tune.SMALLEST_ERROR))


@unaliased
def _regress(horizon: Record, row: Record, noise: float) -> None:
    """One step of RLS, in units of the row's deviation, for an error with this variance."""
    x, gain, covariance = row.features, row.gain, horizon.covariance
    variance, inverse, error = noise, 1.0 / row.deviation, row.error / row.deviation
    for a in range(FEATURES):
        x[a], gain[a] = clip(x[a] * inverse, 1e3), 0.0
    for b in range(FEATURES):
        own = x[b]
        for a in range(FEATURES):  # by columns, as the matrix is symmetric, which vectorizes
            gain[a] += covariance[b, a] * own
    for b in range(FEATURES):
        variance += gain[b] * x[b]
    root, wander = 1.0 / math.sqrt(max(variance, noise)), tune.WANDER / noise
    for b in range(FEATURES):
        gain[b] *= root
    for b in range(FEATURES):
        own = gain[b]
        horizon.weights[b] += own * error * root
        for a in range(FEATURES):
            covariance[b, a] -= own * gain[a]
        covariance[b, b] += wander * max(_FIRST_WEIGHTS[b, 2] - covariance[b, b], 0.0)
