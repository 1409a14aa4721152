"""The Holt–Winters recursions for steps of any length, and their start values.

Time is counted in usual steps. The gains of the level and of the slope grow with the time since the
rows before, so that both stay averages whose weights fade with age; at a step of 1 they are alpha
and beta. The seasonal is a table of knots, one a step, joined by straight lines.
"""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import LATE, MISSING, OK

# The state.
ALPHA, BETA, GAMMA, RATIOS, LEVEL, SLOPE, LEVEL_MASS, SLOPE_MASS, FIRST, NOW = range(10)
_UNUSED, SSE, COUNT, MEAN, SQUARES, SIZE = range(10, 16)
# The columns of a batch of rows: three in, the rest out.
STEPS, CYCLES, VALUE, TREND, SEASONAL, EXPECTED, DEVIATION, STATUS, COLUMNS = range(9)


@inner
def _growth(state: Floats, knots: int, ahead: float) -> float:
    """The variance of a forecast's error, over that of one step."""
    alpha, beta, n = state[ALPHA], state[BETA], max(ahead - 1.0, 0.0)
    total = 1.0 + alpha * alpha * n * (1.0 + beta * (n + 1.0) * (1.0 + beta * (2.0 * n + 1.0) / 6))
    cycles, gain = np.floor(n / knots + 1e-6), state[GAMMA] * (1.0 - alpha)
    return float(total + cycles * gain * (gain + alpha * (2.0 + beta * knots * (cycles + 1.0))))


@kernel
def run(state: Floats, table: Floats, lines: Floats) -> None:
    """Answer and learn each line."""
    alpha, beta, gamma, ratios = state[ALPHA], state[BETA], state[GAMMA], state[RATIOS] > 0.0
    knots = len(table)
    for i in range(len(lines)):
        line = lines[i]
        step, value = line[STEPS] - state[NOW], line[VALUE]
        place = (line[CYCLES] - np.floor(line[CYCLES])) * knots
        k = min(int(place), knots - 1)
        following, share = (k + 1) % knots, place - k
        season = table[k] + share * (table[following] - table[k])
        level = state[LEVEL] + step * state[SLOPE]
        expected = level * season if ratios else level + season
        scale = math.sqrt(_growth(state, knots, step)) * (abs(expected) if ratios else 1.0)
        spread = math.sqrt(state[SQUARES] / (state[COUNT] - 1)) if state[COUNT] > 1 else math.inf
        line[EXPECTED], line[DEVIATION], line[STATUS] = expected, spread * scale, OK
        if math.isnan(value):
            line[STATUS] = MISSING
        elif step < 0.0:
            line[STATUS] = LATE
        else:
            state[NOW] = line[STEPS]
            state[SSE] += (value - expected) * (value - expected)
            error = (value - expected) / scale if scale > 0.0 else 0.0
            state[COUNT] += 1.0
            apart = error - state[MEAN]
            state[MEAN] += apart / state[COUNT]
            state[SQUARES] += apart * (error - state[MEAN])
            state[LEVEL_MASS] = state[LEVEL_MASS] * (1.0 - alpha) ** step + alpha
            state[SLOPE_MASS] = state[SLOPE_MASS] * (1.0 - beta) ** step + beta * step
            surprise = (value / season if ratios else value - season) - level
            move = alpha / state[LEVEL_MASS] * surprise
            level = state[LEVEL] = level + move
            state[SLOPE] += beta * move / max(state[SLOPE_MASS], beta)
            if gamma > 0.0 and (level > 0.0 or not ratios):
                miss = (value / level if ratios else value - level) - season
                for j, part in ((k, 1.0 - share), (following, share)):
                    table[j] += gamma * part * miss * (table[j] / season if ratios else 1.0)
                season = table[k] + share * (table[following] - table[k])
        line[TREND], line[SEASONAL] = level, season


def seasonal_start(
    cycles: Floats, values: Floats, knots: int, ratios: bool
) -> tuple[float, float, Floats]:
    """R's level, slope and table, from a classical decomposition of the first two cycles."""
    order = np.argsort(cycles, kind="stable")
    grid = np.interp(np.arange(2 * knots) / knots, cycles[order], values[order])
    sums = np.cumsum(np.r_[0.0, grid - grid[0]])
    trend = grid[0] + (sums[knots:] - sums[:-knots]) / knots
    if knots % 2 == 0:
        trend = (trend[1:] + trend[:-1]) / 2
    inside = knots // 2 + np.arange(len(trend))
    parts = grid[inside] / trend if ratios else grid[inside] - trend
    table = np.bincount(inside % knots, parts) / np.bincount(inside % knots)
    slope, level = np.polyfit(np.arange(1, len(trend) + 1), trend, 1)
    return level, slope, table / table.mean() if ratios else table - table.mean()
