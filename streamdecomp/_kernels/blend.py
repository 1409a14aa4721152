"""Forecasts and their errors, learned for each horizon.

A forecast is the level, the drift and the seasonal part, plus a weighted sum of `FEATURES`
corrections. Each node serves one horizon, and learns its weights by recursive least squares and
the size of its errors from a histogram. A horizon between two nodes takes from both.
"""

from __future__ import annotations

import math

from streamdecomp._kernels.jit import inner, kernel
from streamdecomp._kernels.layout import (
    AVERAGES,
    BINS,
    FEATURES,
    NODES,
    SD_PER_MAE,
    Record,
    Records,
)
from streamdecomp._kernels.tracker import bent, drifted

LAST, EXCESS, SLOPE, SWING, SEASON, DETAIL, LAST_DETAIL = range(AVERAGES, FEATURES)
_PRIOR_VARIANCE = 0.1
_WANDER = 1e-4
"""The share of the prior variance by which a weight may wander for each independent error."""
_SCALE_MEMORY, _HISTOGRAM_MEMORY = 50.0, 1000.0
_PRIOR_ERRORS = 6.0


@kernel
def place_nodes(state: Record, horizons: Records, unit: float) -> None:
    """Spread the nodes from the usual spacing up to one cycle."""
    reach = math.log(max(state.cycle / unit, 4.0))
    state.unit, state.ratio = unit, max(2.0, math.exp(reach / (NODES - 1)))
    state.top = min(NODES - 1, math.ceil(reach / math.log(state.ratio) - 0.3))
    for j in range(NODES):
        horizons[j].ahead = unit
        unit *= state.ratio


@kernel
def reset_nodes(state: Record, horizons: Records, scale: float) -> None:
    """Forget what was learned. The first guess is the average about as long as the horizon."""
    for j in range(NODES):
        node = horizons[j]
        node.scale, node.evidence = scale * (1.0 + 0.15 * j), 0.0
        for a in range(FEATURES):
            node.weights[a] = 0.0
            for b in range(FEATURES):
                node.covariance[a, b] = _PRIOR_VARIANCE if a == b else 0.0
        for b in range(BINS):
            node.errors[b] = 0.0
        nearest = min(j * (AVERAGES - 2) // max(state.top, 1), AVERAGES - 2)
        node.weights[nearest] = node.weights[nearest + 1] = 0.4


@inner
def between(state: Record, ahead: float) -> tuple[int, float]:
    """The node below a horizon, and the share of the one above."""
    if ahead <= state.unit:
        return 0, 0.0
    place = min(math.log(ahead / state.unit) / math.log(state.ratio), state.top)
    j = min(int(place), state.top - 1)
    return j, place - j


@inner
def predict(
    state: Record, origin: Record, horizons: Records, time: float, season: float, detail: float
) -> tuple[float, float]:
    """The deseasonalized forecast from an origin, and its deviation. Leaves the features set."""
    ahead, x = time - origin.time, state.features
    for k in range(AVERAGES):
        x[k] = origin.averages[k]
    x[LAST], x[EXCESS] = origin.last, origin.excess
    x[SLOPE] = (origin.slope - origin.drift) * bent(state, min(ahead, horizons[state.top].ahead))
    x[SWING], x[SEASON] = season - origin.season, season
    x[DETAIL], x[LAST_DETAIL] = detail, origin.detail
    j, share = between(state, ahead)
    below, above, correction = horizons[j], horizons[j + 1], 0.0
    for a in range(FEATURES):
        correction += (below.weights[a] + share * (above.weights[a] - below.weights[a])) * x[a]
    scale = below.scale + share * (above.scale - below.scale)
    deviation = SD_PER_MAE * scale * widening(below, above, ahead)
    return origin.level + drifted(state, origin, ahead) + correction, max(deviation, state.floor)


@inner
def widening(below: Record, above: Record, ahead: float) -> float:
    """Beyond the last node, the variance goes on growing as it did from the node before."""
    if ahead <= above.ahead * (1.0 + 1e-9) or above.scale <= 0.0:
        return 1.0
    growth = min(
        max(2.0 * (1.0 - (below.scale / above.scale) * (below.scale / above.scale)), 0.1), 1.0
    )
    return math.sqrt(1.0 + growth * (ahead / above.ahead - 1.0))


@inner
def learn(
    state: Record,
    horizons: Records,
    ahead: float,
    error: float,
    deviation: float,
    clip: float,
    overlap: float,
) -> None:
    """Teach the nearest node the error of the last `predict`.

    `overlap` is about how many of the errors that it sees are in truth one and the same.
    """
    j, share = between(state, ahead)
    node = horizons[j] if share < 0.5 else horizons[j + 1]
    if ahead > 2.0 * node.ahead * state.ratio:
        return
    size = abs(error) / deviation * SD_PER_MAE
    node.errors[min(int(4.0 * math.log2(1.0 + min(size, 1e3))), BINS - 1)] += 1.0 / overlap
    node.evidence += 1.0 / overlap
    if node.evidence > _HISTOGRAM_MEMORY:
        node.evidence *= 0.5
        for b in range(BINS):
            node.errors[b] *= 0.5
    rate = 1.0 / (overlap * min(node.evidence + 1.0, _SCALE_MEMORY))
    miss = min(abs(error), clip) - deviation / SD_PER_MAE
    node.scale = max(node.scale + rate * miss, (1.0 - rate) * node.scale)
    if size < 1e3:
        # Weights of 1 / |error| make this a fit of least absolute error.
        _regress(state, node, error / deviation, deviation, overlap * max(size, 1.0))


@inner
def _regress(state: Record, node: Record, error: float, deviation: float, variance: float) -> None:
    x, gain, covariance = state.features, state.gain, node.covariance
    wander = _WANDER / variance
    for a in range(FEATURES):
        x[a] = min(max(x[a] / deviation, -1e3), 1e3)
        gain[a] = 0.0
    for b in range(FEATURES):
        for a in range(FEATURES):
            gain[a] += covariance[b, a] * x[b]
    for a in range(FEATURES):
        variance += gain[a] * x[a]
    inverse = 1.0 / variance
    for b in range(FEATURES):
        node.weights[b] += gain[b] * error * inverse
        for a in range(FEATURES):
            covariance[b, a] -= gain[b] * gain[a] * inverse
        covariance[b, b] += wander * max(_PRIOR_VARIANCE - covariance[b, b], 0.0)


@inner
def quantile(node: Record, level: float) -> float:
    """The absolute error, in deviations, that the share `level` of the errors stay within.

    A few made-up errors with exponential tails stand in until there are real ones.
    """
    wanted, low, edge = level * (node.evidence + _PRIOR_ERRORS), 0.0, 1.0
    for b in range(BINS):
        edge *= 1.189207115002721  # the fourth root of 2
        count = node.errors[b] + _PRIOR_ERRORS * (math.exp(-low) - math.exp(1.0 - edge))
        if count >= wanted:
            return float(low + (edge - 1.0 - low) * wanted / count) / SD_PER_MAE
        wanted, low = wanted - count, edge - 1.0
    return low / SD_PER_MAE
