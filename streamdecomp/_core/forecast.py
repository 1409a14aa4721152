"""Forecasts of the seasonally adjusted series, learned directly for each horizon.

    forecast = level + drift * horizon + weights(horizon) . features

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
from streamdecomp._core.intervals import (
    HORIZONS,
    forget_errors,
    learn_error,
    scale_between,
    set_deviation,
)
from streamdecomp._core.jit import inner
from streamdecomp._core.layout import SD_PER_MAE
from streamdecomp._core.trend import AVERAGES, FILTER
from streamdecomp._core.window import adjusted_at
from streamdecomp._state.records import Record, Records, new, record

# The features. After the filter's exponential means come its other fields of these names; a
# constant, for skewed errors; and three seasonal lags: of the shortest period at the target and at
# the origin, and of the longest at the target.
FEATURES = 12
LAST, EXCESS, AGAIN, JUMP, SKEW, LAG, ORIGIN_LAG, LONG_LAG = range(AVERAGES, FEATURES)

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
    forecast.top = min(HORIZONS - 1, math.ceil(reach / forecast.stride - 0.3))
    for j in range(HORIZONS):
        forecast.horizons[j].ahead = base_step * math.exp(j * forecast.stride)


@inner
def forget_weights(stream: Record, scale: float) -> None:
    """Start again. The first guess leans on exponential means about as long as the horizon."""
    forget_errors(stream.intervals, scale)
    top = max(stream.forecast.top, 1)
    for j in range(HORIZONS):
        horizon = stream.forecast.horizons[j]
        weights, covariance = horizon.weights, horizon.covariance
        for a in range(FEATURES):
            weights[a] = 0.0
            for b in range(FEATURES):
                covariance[a, b] = tune.WEIGHT_VARIANCE if a == b else 0.0
        nearest = min(j * (AVERAGES - 1) // top, AVERAGES - 1)
        weights[nearest] = weights[min(nearest + 1, AVERAGES - 1)] = 0.2
        weights[LAST], weights[LONG_LAG], weights[AGAIN] = 0.1, 0.3 * j / top, 0.7 / (1.0 + 0.3 * j)
        covariance[LAST, LAST] *= 3.0  # series differ most in this one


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
    below, above = stream.forecast.horizons[j], stream.forecast.horizons[j + 1]
    scale, x = scale_between(stream.intervals, j, share), row.features
    for k in range(AVERAGES):
        x[k] = origin.averages[k]
    x[LAST], x[EXCESS], x[AGAIN] = origin.last, origin.excess, origin.again
    x[LAG] = x[ORIGIN_LAG] = x[LONG_LAG] = 0.0
    limit, level = (
        tune.LARGEST_LAG * max(stream.detector.spread, scale),
        origin.level - origin.moved,
    )
    x[JUMP], x[SKEW] = _within(origin.jump, 2.0 * limit), 0.5 * scale
    if len(seasons) > 0:
        lagged = seasonal_lag(stream, seasons[seasons[0].order], rows, row.time, origin.time)
        x[LAG] = x[LONG_LAG] = _within(lagged - level, limit)
        x[ORIGIN_LAG] = _within(origin.lagged - level, limit)
    if len(seasons) > 1:
        longest = seasons[seasons[len(seasons) - 1].order]
        lagged = seasonal_lag(stream, longest, rows, row.time, origin.time)
        x[LONG_LAG] = _within(lagged - level, limit)
    row.skew = (below.weights[SKEW] + share * (above.weights[SKEW] - below.weights[SKEW])) * x[SKEW]
    correction = 0.0
    for a in range(FEATURES):
        correction += (below.weights[a] + share * (above.weights[a] - below.weights[a])) * x[a]
    row.horizon = j if share < 0.5 else j + 1
    set_deviation(stream, row, j, scale, ahead / above.ahead)
    return float(origin.level + origin.drift * ahead + correction)


@inner
def _within(feature: float, limit: float) -> float:
    return 0.0 if math.isnan(feature) else min(max(feature, -limit), limit)


# Learning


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
        _regress(horizon, row, weight_overlap * max(size, 1.0))


@inner
def _regress(horizon: Record, row: Record, noise: float) -> None:
    """One step of RLS, in units of the row's deviation, for an error with this variance."""
    x, gain, covariance = row.features, row.gain, horizon.covariance
    variance, inverse, error = noise, 1.0 / row.deviation, row.error / row.deviation
    for a in range(FEATURES):
        x[a] = min(max(x[a] * inverse, -1e3), 1e3)
    for b in range(FEATURES):
        total = 0.0
        for a in range(FEATURES):
            total += covariance[b, a] * x[a]
        gain[b] = total
        variance += (total + tune.LEVERAGE * noise * x[b]) * x[b]
    root, wander = 1.0 / math.sqrt(max(variance, noise)), tune.WANDER / noise
    for b in range(FEATURES):
        gain[b] *= root
    for b in range(FEATURES):
        own = gain[b]
        horizon.weights[b] += own * error * root
        for a in range(FEATURES):
            covariance[b, a] -= own * gain[a]
        covariance[b, b] += wander * max(tune.WEIGHT_VARIANCE - covariance[b, b], 0.0)
