"""Forecasts, learned for each horizon.

A forecast is the level, the drift and the seasonal part, plus a weighted sum of `FEATURES`
corrections. Each node serves one horizon, and learns its weights by recursive least squares.
A horizon between two nodes takes from both.
"""

from __future__ import annotations

import math

from streamdecomp._core.echo import echo
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import (
    AVERAGES,
    BINS,
    FEATURES,
    NODES,
    SD_PER_MAE,
    Record,
    Records,
)
from streamdecomp._core.margins import deviation_of, in_reach
from streamdecomp._core.tracker import drifted

# After the averages: the last value; how far an outlier since then lay from it, and again if it was
# not the first; recent level shifts; a constant, for skewed errors; and the echoes of the shortest
# period at the target and at the origin, and of the longest at the target.
LAST, EXCESS, AGAIN, JUMP, SKEW, ECHO, LAST_ECHO, LONG_ECHO = range(AVERAGES, FEATURES)
_PRIOR_VARIANCE = 0.1
_WANDER = 2e-4
"""The share of the prior variance by which a weight may wander for each independent error."""
_LEVERAGE = 0.002
"""Rows with very large features count for less, so that no single event sets the weights."""
_LARGEST_ECHO = 8.0


@kernel
def place_nodes(states: Records, horizons: Records, unit: float) -> None:
    """Spread the nodes from the usual spacing up to one cycle."""
    state = states[0]
    reach = math.log(max(state.cycle / unit, 4.0))
    state.unit, state.stride = unit, max(math.log(2.0), reach / (NODES - 1))
    state.top = min(NODES - 1, math.ceil(reach / state.stride - 0.3))
    for j in range(NODES):
        horizons[j].ahead = unit * math.exp(j * state.stride)


@kernel
def reset_nodes(states: Records, horizons: Records, scale: float) -> None:
    """Forget what was learned. The first guess leans on averages about as long as the horizon."""
    state = states[0]
    for j in range(NODES):
        node = horizons[j]
        node.scale, node.used, node.evidence = scale * (1.0 + 0.15 * j), 1.0, 0.0
        for a in range(FEATURES):
            node.weights[a] = 0.0
            for b in range(FEATURES):
                node.covariance[a, b] = _PRIOR_VARIANCE if a == b else 0.0
        for b in range(BINS):
            node.errors[b] = 0.0
        nearest = min(j * (AVERAGES - 1) // max(state.top, 1), AVERAGES - 1)
        node.weights[nearest] = node.weights[min(nearest + 1, AVERAGES - 1)] = 0.2
        node.weights[LAST], node.weights[LONG_ECHO] = 0.1, 0.3 * j / max(state.top, 1)
        node.covariance[LAST, LAST] *= 3.0  # series differ most in this one
        node.weights[AGAIN] = 0.7 / (1.0 + 0.3 * j)


@inner
def between(state: Record, ahead: float) -> tuple[int, float]:
    """The node below a horizon, and the share of the one above."""
    if ahead <= state.unit:
        return 0, 0.0
    place = min(math.log(ahead / state.unit) / state.stride, state.top)
    j = max(min(int(place), state.top - 1), 0)
    return j, place - j


@inner
def predict(
    state: Record, origin: Record, horizons: Records, seasons: Records, rows: Records, time: float
) -> tuple[float, float]:
    """The deseasonalized forecast from an origin, and its deviation. Sets up the learning."""
    ahead, x = time - origin.time, state.features
    j, share = between(state, ahead)
    below, above = horizons[j], horizons[j + 1]
    scale = below.scale + share * (above.scale - below.scale)
    for k in range(AVERAGES):
        x[k] = origin.averages[k]
    x[LAST], x[EXCESS], x[AGAIN] = origin.last, origin.excess, origin.again
    x[ECHO] = x[LAST_ECHO] = x[LONG_ECHO] = 0.0
    limit, level = _LARGEST_ECHO * max(state.spread, scale), origin.level - origin.moved
    x[JUMP], x[SKEW] = _within(origin.jump, 2.0 * limit), 0.5 * scale
    if len(seasons) > 0:
        value = echo(state, seasons[seasons[0].turn], rows, time, origin.time)
        x[ECHO] = x[LONG_ECHO] = _within(value - level, limit)
        x[LAST_ECHO] = _within(origin.echo - level, limit)
    if len(seasons) > 1:
        value = echo(state, seasons[seasons[len(seasons) - 1].turn], rows, time, origin.time)
        x[LONG_ECHO] = _within(value - level, limit)
    correction = 0.0
    for a in range(FEATURES):
        correction += (below.weights[a] + share * (above.weights[a] - below.weights[a])) * x[a]
    state.node = j if share < 0.5 else j + 1
    deviation = deviation_of(state, below, above, ahead, scale, horizons[0].scale)
    return origin.level + drifted(state, origin, ahead) + correction, deviation


@inner
def _within(feature: float, limit: float) -> float:
    return 0.0 if math.isnan(feature) else min(max(feature, -limit), limit)


@inner
def learn_weights(
    state: Record, horizons: Records, ahead: float, error: float, deviation: float, overlap: float
) -> None:
    """Teach the nearest node the error of the last `predict`.

    `overlap` is about how many of the errors that it sees are in truth one and the same.
    """
    size = abs(error) / deviation * SD_PER_MAE
    if size < 1e3 and in_reach(state, horizons, ahead):
        # Weights of 1 / |error| make this a fit of least absolute error.
        noise = overlap * max(size, 1.0)
        _regress(state, horizons[state.node], error / deviation, deviation, noise)


@inner
def _regress(state: Record, node: Record, error: float, deviation: float, noise: float) -> None:
    x, gain, covariance = state.features, state.gain, node.covariance
    variance, inverse = noise, 1.0 / deviation
    for a in range(FEATURES):
        x[a] = min(max(x[a] * inverse, -1e3), 1e3)
    for b in range(FEATURES):
        total = 0.0
        for a in range(FEATURES):
            total += covariance[b, a] * x[a]
        gain[b] = total
        variance += (total + _LEVERAGE * noise * x[b]) * x[b]
    root, wander = 1.0 / math.sqrt(max(variance, noise)), _WANDER / noise
    for b in range(FEATURES):
        gain[b] *= root
    for b in range(FEATURES):
        own = gain[b]
        node.weights[b] += own * error * root
        for a in range(FEATURES):
            covariance[b, a] -= own * gain[a]
        covariance[b, b] += wander * max(_PRIOR_VARIANCE - covariance[b, b], 0.0)
