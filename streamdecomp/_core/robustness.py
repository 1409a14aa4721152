"""Robustness weights for a refit, as in the outer loop of STL.

A row whose residual is r deviations has the weight (1 - u**2)**2, Tukey's bisquare, where u goes
from 0 to 1 as |r| goes from FULL_WEIGHT to NO_WEIGHT. The deviation is a clipped mean absolute
residual. See Cleveland, Cleveland, McRae and Terpenning (1990), *STL: a seasonal-trend
decomposition procedure based on loess*.
"""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner
from streamdecomp._core.shapes import nearest_knot
from streamdecomp._state.records import Record, Records, record

NOISE = record(
    robust=1,  # whether any row may lose weight
    deviation=0.0,  # of the last refit's residual
    least=0.0,  # the next row's deviation: a refit judges no row by less
    resolution=0.0,  # of values that often repeat exactly, or 0
    floor=1e-150,  # the least deviation that is believed
    range=0.0,  # of the trusted values
)


@inner
def find_resolution(noise: Record, values: Floats) -> None:
    """Take the smallest change for the resolution, where values often repeat and often change."""
    changes, smallest = 0, math.inf
    for i in range(1, len(values)):
        if values[i] != values[i - 1]:
            changes, smallest = changes + 1, min(smallest, abs(values[i] - values[i - 1]))
    if changes < 10:
        noise.resolution = min(noise.resolution, smallest)
    else:
        noise.resolution = smallest if changes < 0.7 * len(values) else 0.0


@inner
def trusted_range(values: Floats, trust: Floats) -> float:
    low, high = math.inf, -math.inf
    for i in range(len(values)):
        if trust[i] > 0.0:
            low, high = min(low, values[i]), max(high, values[i])
    return max(high - low, 0.0)


@inner
def reweigh(noise: Record, seasons: Records, work: Floats, solver: Floats) -> float:
    """Update the residual's deviation, and then each row's weight. Returns their total change."""
    _find_deviation(noise, work)
    if not noise.robust:
        return 0.0
    residual, trust = work[w.W_PARTIAL], work[w.W_WEIGHT]
    deviation, outliers = max(noise.deviation, noise.least), 0.0
    for i in range(len(trust)):
        trust[i] = 1.0
        if abs(residual[i]) > tune.FULL_WEIGHT * deviation:
            size = abs(residual[i]) / deviation
            beyond = min((size - tune.FULL_WEIGHT) / (tune.NO_WEIGHT - tune.FULL_WEIGHT), 1.0)
            rest = 1.0 - beyond * beyond
            # The first row of a new level keeps some weight, so that the level has one to rest on.
            trust[i] = max(rest * rest, 0.01 if work[w.W_JUMP, i] != 0.0 else 0.0)
            outliers += trust[i] < 0.5
    for p in range(len(seasons)):
        if seasons[p].knots > 0 and outliers > 1:
            _restore_recurring(seasons[p].knots, work[w.W_CYCLES + p], work, outliers, solver)
    change = 0.0
    for i in range(len(trust)):
        change += abs(trust[i] - work[w.W_TRUST, i])
        work[w.W_TRUST, i] = trust[i]
    return change


@inner
def _find_deviation(noise: Record, work: Floats) -> None:
    """Leave the residuals as W_PARTIAL, and measure them."""
    n, residual = work.shape[1], work[w.W_PARTIAL]
    total = mass = swing = 0.0
    for i in range(n):
        residual[i] = work[w.W_VALUE, i] - work[w.W_TREND, i] - work[w.W_SEASONAL, i]
        total += work[w.W_TRUST, i] * abs(residual[i])
        mass += work[w.W_TRUST, i]
        swing += abs(work[w.W_SEASONAL, i])
    rounding = 1e-13 * abs(work[w.W_TREND, n - 1])
    noise.floor = rounding + 1e-3 * swing / n + tune.RESOLUTION * noise.resolution + 1e-150
    clip, total = tune.CLIP * w.SD_PER_MAE * total / mass if mass > 0.0 else math.inf, 0.0
    for i in range(n):
        total += min(abs(residual[i]), clip)
    noise.deviation = max(w.SD_PER_MAE * total / n, noise.floor)


@inner
def alike(first: float, second: float) -> bool:
    return 1.0 / tune.ALIKE < first / second < tune.ALIKE


@inner
def _restore_recurring(
    knots: int, cycles: Floats, work: Floats, outliers: float, memory: Floats
) -> None:
    """Give their weight back to outliers that come at one phase in cycle after cycle."""
    n, residual, trust, streaks = len(cycles), work[w.W_PARTIAL], work[w.W_WEIGHT], work[w.W_SPARE]
    streak, last_cycle, last_size, restored = memory[0], memory[1], memory[2], memory[3]
    for k in range(knots):
        streak[k] = restored[k] = 0.0
    for i in range(n):
        k = nearest_knot(cycles[i], knots)
        if trust[i] >= 0.5:
            streak[k] = 0.0
        elif streak[k] == 0.0 or not alike(residual[i], last_size[k]):
            streak[k], last_cycle[k] = 1.0, cycles[i]
        elif cycles[i] - last_cycle[k] > 0.5:
            streak[k], last_cycle[k] = streak[k] + 1.0, cycles[i]
        last_size[k], streaks[i] = residual[i], streak[k]
    shortest = 2.0 if cycles[n - 1] - cycles[0] < 2.5 else 3.0
    for i in range(n - 1, -1, -1):
        k = nearest_knot(cycles[i], knots)
        if streaks[i] == 0.0 or streaks[i] > restored[k]:  # the end of another streak
            chance = n * math.pow((outliers - streaks[i]) / n, streaks[i])
            restored[k] = streaks[i] if streaks[i] >= shortest and chance < tune.BY_CHANCE else 0.0
        if restored[k] > 0.0:
            trust[i], restored[k] = 1.0, streaks[i] if streaks[i] > 1.0 else 0.0
