"""The size of forecast errors at each horizon: a running scale, and a histogram in its units."""

from __future__ import annotations

import math

from streamdecomp._core.jit import inner
from streamdecomp._core.layout import BINS, SD_PER_MAE, Record, Records

_SCALE_MEMORY, _HISTOGRAM_MEMORY = 100.0, 1000.0
"""In independent errors."""
_SCALE_CYCLES = 8.0
"""The scale of a long horizon, which sees few independent errors, forgets in this many cycles."""
_PRIOR_ERRORS = 6.0
QUIETEST = 0.5
"""No phase is taken to have errors smaller than this share of the usual ones."""


@inner
def deviation_of(
    state: Record, below: Record, above: Record, ahead: float, scale: float, nearest: float
) -> float:
    """The deviation of a forecast between two nodes, at a phase as loud as `state.loud`.

    The phase acts on the part of the error that the nearest horizon has too. Beyond the last node,
    the variance goes on growing as it did from the node before.
    """
    if scale <= 0.0:
        state.due = 0.0
        return float(state.floor)
    variance, part = 1.0, min(nearest / scale, 1.0)
    if ahead > above.ahead:
        ratio = min(below.scale / above.scale, 1.0)
        growth = min(max(2.0 * (1.0 - ratio * ratio), 0.1), 1.0)
        variance += growth * (ahead / above.ahead - 1.0)
    variance -= part * part
    loud, believed = part * state.loud, part * max(state.loud, QUIETEST)
    state.due = scale * math.sqrt(variance + loud * loud)
    return float(max(SD_PER_MAE * scale * math.sqrt(variance + believed * believed), state.floor))


@inner
def in_reach(state: Record, horizons: Records, ahead: float) -> bool:
    """Whether an error at this horizon says anything about the nodes."""
    return bool(ahead <= 4.0 * horizons[state.top].ahead)


@inner
def learn_size(
    state: Record, horizons: Records, ahead: float, seen: tuple[float, float, float], overlap: float
) -> None:
    """Take the error of the last `predict`, its deviation, and the most that it may count."""
    if not in_reach(state, horizons, ahead):
        return
    node, (error, deviation, clip) = horizons[state.node], seen
    size, clipped = abs(error) / deviation * SD_PER_MAE, min(abs(error), clip)
    node.errors[min(int(4.0 * math.log2(1.0 + min(size, 1e3))), BINS - 1)] += 1.0 / overlap
    node.evidence += 1.0 / overlap
    if node.evidence > _HISTOGRAM_MEMORY:
        node.evidence *= 0.5
        for b in range(BINS):
            node.errors[b] *= 0.5
    memory = min(_SCALE_MEMORY, max(2.0 * _SCALE_CYCLES * state.cycle / node.ahead, 8.0))
    rate = 1.0 / (overlap * min(node.evidence + 1.0, memory))
    # After a wild stretch, a scale that is far too large comes down quickly.
    used = min(clipped / state.due, 1.0) if state.due > 0.0 else 1.0
    node.used += (used - node.used) / (4.0 + overlap)
    rate = max(rate, 0.25 / (4.0 + overlap)) if node.used < 0.05 else rate
    node.scale = max(node.scale + rate * (clipped - state.due), (1.0 - rate) * node.scale)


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
