"""Robustness weights for a refit."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import (
    SD_PER_MAE,
    W_CYCLES,
    W_JUMP,
    W_PARTIAL,
    W_SEASONAL,
    W_SPARE,
    W_TREND,
    W_TRUST,
    W_VALUE,
    W_WEIGHT,
    Record,
    Records,
)
from streamdecomp._core.phase import nearest_knot

FULL_TRUST, NO_TRUST = 3.0, 6.0
"""The residuals, in robust deviations, between which a row's weight falls from 1 to 0."""
NO_ECHO = 20.0
"""An outlier beyond this many deviations has no say in the forecast for a cycle later."""
CLIP = 4.0
"""No error adds more than this many deviations to the estimate of a deviation."""
_BY_CHANCE = 0.01
"""A streak of outliers counts if scattered ones would give it in so small a share of windows."""
_QUANTUM = 0.35
"""The deviation is at least this share of the values' resolution, so one tick is no outlier."""


@inner
def find_quantum(state: Record, values: Floats) -> None:
    """Take the smallest change for the resolution, where values often repeat and often change."""
    changes, smallest = 0, math.inf
    for i in range(1, len(values)):
        if values[i] != values[i - 1]:
            changes, smallest = changes + 1, min(smallest, abs(values[i] - values[i - 1]))
    if changes < 10:
        state.quantum = min(state.quantum, smallest)
    else:
        state.quantum = smallest if changes < 0.7 * len(values) else 0.0


@kernel
def trusted_range(values: Floats, trust: Floats) -> float:
    low, high = math.inf, -math.inf
    for i in range(len(values)):
        if trust[i] > 0.0:
            low, high = min(low, values[i]), max(high, values[i])
    return max(high - low, 0.0)


@inner
def reweigh(state: Record, seasons: Records, work: Floats, solver: Floats) -> float:
    """Update the residual's deviation, and then each row's trust. Returns its total change."""
    n = work.shape[1]
    residual, trust = work[W_PARTIAL], work[W_WEIGHT]
    total = mass = level = swing = 0.0
    for i in range(n):
        residual[i] = work[W_VALUE, i] - work[W_TREND, i] - work[W_SEASONAL, i]
        total += work[W_TRUST, i] * abs(residual[i])
        mass += work[W_TRUST, i]
        swing += abs(work[W_SEASONAL, i])
    level = abs(work[W_TREND, n - 1])
    state.floor = 1e-13 * level + 1e-3 * swing / n + _QUANTUM * state.quantum + 1e-150
    clip, total = CLIP * SD_PER_MAE * total / mass if mass > 0.0 else np.inf, 0.0
    for i in range(n):
        total += min(abs(residual[i]), clip)
    state.noise = max(SD_PER_MAE * total / n, state.floor)
    if not state.robust:
        return 0.0
    deviation, doubted = max(state.noise, state.least), 0.0
    for i in range(n):
        trust[i] = 1.0
        if abs(residual[i]) > FULL_TRUST * deviation:
            size = abs(residual[i]) / deviation
            beyond = min((size - FULL_TRUST) / (NO_TRUST - FULL_TRUST), 1.0)
            rest = 1.0 - beyond * beyond
            # The first row of a new level keeps some weight, so that the level has one to rest on.
            trust[i] = max(rest * rest, 0.01 if work[W_JUMP, i] != 0.0 else 0.0)
            doubted += trust[i] < 0.5
    for p in range(len(seasons)):
        if seasons[p].knots > 0 and doubted > 1:
            _pardon(seasons[p].knots, work[W_CYCLES + p], work, doubted, solver)
    change = 0.0
    for i in range(n):
        change += abs(trust[i] - work[W_TRUST, i])
        work[W_TRUST, i] = trust[i]
    return change


@inner
def _pardon(knots: int, cycles: Floats, work: Floats, doubted: float, memory: Floats) -> None:
    """Trust like outliers that come at one phase in cycle after cycle: they are seasonality."""
    n, residual, trust, streaks = len(cycles), work[W_PARTIAL], work[W_WEIGHT], work[W_SPARE]
    streak, last_cycle, last_size, pardoned = memory[0], memory[1], memory[2], memory[3]
    for k in range(knots):
        streak[k] = pardoned[k] = 0.0
    for i in range(n):
        k = nearest_knot(cycles[i], knots)
        if trust[i] >= 0.5:
            streak[k] = 0.0
        elif streak[k] == 0.0 or not 0.4 < residual[i] / last_size[k] < 2.5:
            streak[k], last_cycle[k] = 1.0, cycles[i]
        elif cycles[i] - last_cycle[k] > 0.5:
            streak[k], last_cycle[k] = streak[k] + 1.0, cycles[i]
        last_size[k], streaks[i] = residual[i], streak[k]
    shortest = 2.0 if cycles[n - 1] - cycles[0] < 2.5 else 3.0
    for i in range(n - 1, -1, -1):
        k = nearest_knot(cycles[i], knots)
        if streaks[i] == 0.0 or streaks[i] > pardoned[k]:  # the end of another streak
            chance = n * math.pow((doubted - streaks[i]) / n, streaks[i])
            pardoned[k] = streaks[i] if streaks[i] >= shortest and chance < _BY_CHANCE else 0.0
        if pardoned[k] > 0.0:
            trust[i], pardoned[k] = 1.0, streaks[i] if streaks[i] > 1.0 else 0.0
