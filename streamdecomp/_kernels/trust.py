"""Robustness weights for a refit."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._kernels.jit import inner
from streamdecomp._kernels.layout import (
    SD_PER_MAE,
    W_CYCLES,
    W_JUMP,
    W_PARTIAL,
    W_SEASONAL,
    W_TREND,
    W_TRUST,
    W_VALUE,
    W_WEIGHT,
    Record,
    Records,
)
from streamdecomp._kernels.phase import bracket

FULL_TRUST, NO_TRUST = 3.0, 6.0
"""The residuals, in robust deviations, between which a row's weight falls from 1 to 0."""
NO_ECHO = 20.0
"""An outlier beyond this many deviations has no say in the forecast for a cycle later."""
CLIP = 4.0
"""No error adds more than this many deviations to the estimate of a deviation."""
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
            _pardon(seasons[p].knots, work[W_CYCLES + p], residual, trust, doubted, solver)
    change = 0.0
    for i in range(n):
        change += abs(trust[i] - work[W_TRUST, i])
        work[W_TRUST, i] = trust[i]
    return change


@inner
def _pardon(
    knots: int, cycles: Floats, residual: Floats, trust: Floats, doubted: float, votes: Floats
) -> None:
    """Trust outliers again where like ones recur at the same phase: they are seasonality."""
    n = len(cycles)
    span = max(cycles[n - 1] - cycles[0], 1.0)
    needed = min(3.0, 0.5 * span) * max(n / (knots * span), 1.0) + 3.0 * doubted / knots
    needed = max(2.0, min(needed, 0.6 * n / knots))
    for k in range(knots):
        votes[0, k] = votes[1, k] = votes[2, k] = votes[3, k] = 0.0
    for counting in (True, False):
        for i in range(n):
            if trust[i] < 0.5:
                k, following, share = bracket(cycles[i], knots)
                k, side = k if share < 0.5 else following, 0 if residual[i] > 0.0 else 2
                size = math.log(abs(residual[i]))
                if counting:
                    votes[side, k] += 1.0
                    votes[side + 1, k] += size
                elif votes[side, k] >= needed and size < votes[side + 1, k] / votes[side, k] + 1.0:
                    trust[i] = 1.0
