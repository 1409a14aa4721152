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
from streamdecomp._core.shapes import DEVIATION, SHAPE, nearest_knot, retime
from streamdecomp._state.records import Record, Records, record

_BINS = 96
"""The phases by which recurring outliers are counted: a quarter of an hour in a day."""

NOISE = record(
    robust=1,  # whether any row may lose weight
    deviation=0.0,  # of the last refit's residual
    least=0.0,  # the next row's deviation: a refit judges no row by less
    resolution=0.0,  # of values that often repeat exactly, or 0
    floor=1e-150,  # the least deviation that is believed
    routine=0.0,  # the size of the sudden steps that the series often takes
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
def reweigh(noise: Record, seasons: Records, tables: Floats, work: Floats, solver: Floats) -> float:
    """Update the residual's deviation, and then each row's weight. Returns their total change."""
    if noise.robust:
        find_timing(noise, seasons, tables, work)
    _find_deviation(noise, work)
    if not noise.robust:
        return 0.0
    noise.routine = _routine_step(work)
    residual, trust = work[w.W_PARTIAL], work[w.W_WEIGHT]
    deviation, outliers = max(max(noise.deviation, noise.least), tune.ROUTINE * noise.routine), 0.0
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
        if seasons[p].knots > 0:
            table = tables[p, DEVIATION, : seasons[p].knots]
            for k in range(len(table)):
                table[k] = 0.0
            if outliers > 1:
                _restore_recurring(work[w.W_CYCLES + p], work, solver, table)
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
def find_timing(noise: Record, seasons: Records, tables: Floats, work: Floats) -> None:
    """Add to the seasonal part of each row what an early or late edge explains."""
    deviation, p = max(noise.deviation, noise.least), seasons[0].order if len(seasons) else 0
    for i in range(work.shape[1] if len(seasons) and deviation > 0.0 else 0):
        seasonal, change = work[w.W_SEASONAL, i] - work[w.W_TIMING, i], 0.0
        miss = work[w.W_VALUE, i] - work[w.W_TREND, i] - seasonal
        if abs(miss) > tune.OUTLYING * deviation:
            change = retime(seasons[p], tables[p, SHAPE], work[w.W_CYCLES + p, i], miss, deviation)
        work[w.W_SEASONAL, i], work[w.W_TIMING, i] = seasonal + change, change


@inner
def _routine_step(work: Floats) -> float:
    """The size that the residual's sudden, lasting steps often reach: the edges of its bursts.

    A step lasts if two rows lie on each side, and steps in a cluster count once. A series that
    mostly idles at one end of its range has no such doubts, and each of its steps counts. In any
    other, a value that repeats exactly is a fault code.
    """
    n, values, residual, steps = work.shape[1], work[w.W_VALUE], work[w.W_PARTIAL], work[w.W_SPARE]
    low, high, at_low, at_high = math.inf, -math.inf, 0, 0
    for i in range(n):
        if values[i] <= low:
            low, at_low = values[i], at_low + 1 if values[i] == low else 1
        if values[i] >= high:
            high, at_high = values[i], at_high + 1 if values[i] == high else 1
    idle = max(at_low, at_high) > tune.IDLE_SHARE * n
    rank, count = min(tune.ROUTINE_STEPS + n // tune.ROUTINE_ROWS, n), 0
    cluster = 1 if idle else tune.CLUSTER
    for start in range(2, n - 1, cluster):
        size = 0.0
        for i in range(start, min(start + cluster, n - 1)):
            a, b, c, d = residual[i - 2], residual[i - 1], residual[i], residual[i + 1]
            if idle:
                size = abs(c - b)
            elif values[i - 2] != values[i - 1] and values[i] != values[i + 1]:
                size = max(size, max(min(c, d) - max(a, b), min(a, b) - max(c, d)))
        if size > (steps[count - 1] if count == rank else 0.0):
            count = insert_sorted(steps, min(count, rank - 1), size)
    return float(steps[count - 1]) if count == rank else 0.0


@inner
def insert_sorted(largest: Floats, count: int, value: float) -> int:
    """Put a value among the first `count`, which are in falling order. Returns their new count."""
    i = count
    while i > 0 and largest[i - 1] < value:
        largest[i] = largest[i - 1]
        i -= 1
    largest[i] = value
    return count + 1


@inner
def _restore_recurring(cycles: Floats, work: Floats, memory: Floats, table: Floats) -> None:
    """Give their weight back to outliers that come near one phase in more cycles than by chance.

    They are seasonality. If their time wanders the shape cannot hold them, so `table` gets a
    deviation for their phases that allows for them.
    """
    n, residual, trust = len(cycles), work[w.W_PARTIAL], work[w.W_WEIGHT]
    bins, fewest = min(len(table), _BINS), 2.0 if cycles[n - 1] - cycles[0] < 2.5 else 3.0
    hits, last, logs = memory[0], memory[1], memory[2]
    for side in range(2):
        total, sign = 0.0, 1.0 - 2.0 * side
        for b in range(bins):
            hits[b], last[b], logs[b] = 0.0, -math.inf, 0.0
        for i in range(n):
            if trust[i] < 0.5 and sign * residual[i] > 0.0:
                own = nearest_knot(cycles[i], bins)
                for near in range(own + bins - 1, own + bins + 2):
                    b = near % bins
                    if cycles[i] - last[b] > 0.5:
                        hits[b], last[b], total = hits[b] + 1.0, cycles[i], total + 1.0
                        logs[b] += math.log(sign * residual[i])
        for i in range(n if total > 0.0 else 0):
            b = nearest_knot(cycles[i], bins) if trust[i] < 0.5 and sign * residual[i] > 0.0 else -1
            if b < 0 or hits[b] < max(fewest, total / bins):
                continue
            usual = sign * math.exp(logs[b] / hits[b])
            if alike(residual[i], usual) and _chance(hits, bins, hits[b]) < tune.BY_CHANCE:
                trust[i], knot = 1.0, nearest_knot(cycles[i], len(table))
                for near in range(knot + len(table) - 1, knot + len(table) + 2):
                    k = near % len(table)
                    table[k] = max(table[k], tune.RECURRING * abs(residual[i]))


@inner
def _chance(hits: Floats, bins: int, count: float) -> float:
    """Poisson's probability of this count in any bin, at the rate of the bins that have fewer."""
    rate, chance = 0.0, float(bins)
    for b in range(bins):
        rate += hits[b] / bins if hits[b] < count else 0.0
    for k in range(int(count)):
        chance *= rate / (k + 1.0)
    return chance
