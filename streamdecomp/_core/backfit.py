"""Eckner's iteration (his section 4), compiled for the default estimators."""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import (
    SHAPE,
    W_CYCLES,
    W_DECAY,
    W_JUMP,
    W_MASS,
    W_PARTIAL,
    W_SEASONAL,
    W_SPACING,
    W_SPARE,
    W_TIME,
    W_TREND,
    W_TRUST,
    W_VALUE,
    W_WEIGHT,
    Records,
)
from streamdecomp._core.shapes import evaluate_shape, fit_shape
from streamdecomp._core.smoothing import WIDTH, decays, local_linear, spacing_weights
from streamdecomp._core.tracker import time_constant
from streamdecomp._core.trust import find_quantum, reweigh, trusted_range
from streamdecomp._core.window import unpack


@kernel
def prepare(states: Records, seasons: Records, tables: Floats, rows: Records, work: Floats) -> None:
    """Step 0: lay the rows out, and start from the last refit's shapes rather than from zero."""
    state = states[0]
    unpack(seasons, rows, state.gap, work)
    find_quantum(state, work[W_VALUE])
    spacing_weights(work[W_TIME], work[W_SPACING])
    decays(work[W_TIME], time_constant(state, WIDTH), work[W_DECAY])
    for i in range(work.shape[1]):
        work[W_SEASONAL, i] = 0.0
    for p in range(len(seasons)):
        part = work[W_CYCLES + len(seasons) + p]
        if seasons[p].knots > 0:
            evaluate_shape(seasons[p], work[W_CYCLES + p], tables[p, SHAPE], part)
        for i in range(work.shape[1]):
            part[i] = part[i] if seasons[p].knots > 0 else 0.0
            work[W_SEASONAL, i] += part[i]


@kernel
def iterate(
    states: Records,
    seasons: Records,
    tables: Floats,
    work: Floats,
    solver: Floats,
    tolerance: float,
    most: int,
) -> None:
    """Sweep and reweigh until the parts move by less than `tolerance` deviations."""
    for _ in range(most):
        change = _sweep(seasons, tables, work, solver)
        if settled(states, seasons, work, solver, change, tolerance):
            break


@kernel
def settled(
    states: Records, seasons: Records, work: Floats, solver: Floats, change: float, tolerance: float
) -> bool:
    """End a pass: update each row's trust, and say whether to stop."""
    state = states[0]
    if not state.warm:  # a seasonal swing that is not yet fitted would pass for outliers
        return True
    doubts = reweigh(state, seasons, work, solver)
    calm = doubts <= tolerance * (5.0 + 0.02 * work.shape[1])
    return bool(calm and change <= tolerance * state.noise)


@inner
def _sweep(seasons: Records, tables: Floats, work: Floats, solver: Floats) -> float:
    """Steps 1 and 2: the trend, then each period. Returns the parts' mean absolute change."""
    n, partial, weights = work.shape[1], work[W_PARTIAL], work[W_WEIGHT]
    for i in range(n):
        partial[i] = work[W_VALUE, i] - work[W_SEASONAL, i]
        weights[i] = work[W_TRUST, i] * work[W_SPACING, i]
    spare = work[W_SPARE:W_CYCLES]
    local_linear(work[W_TIME], partial, weights, work[W_JUMP], work[W_DECAY], spare, work[W_TREND])
    change, limit = 0.0, trusted_range(work[W_VALUE], work[W_TRUST])
    for place in range(len(seasons)):
        p = seasons[place].turn
        if seasons[p].knots == 0:
            continue
        cycles, part = work[W_CYCLES + p], work[W_CYCLES + len(seasons) + p]
        for i in range(n):
            partial[i] = work[W_VALUE, i] - work[W_TREND, i] - work[W_SEASONAL, i] + part[i]
            weights[i] = work[W_TRUST, i] * work[W_MASS, i]
        fit_shape(seasons[p], cycles, partial, weights, solver, tables[p, SHAPE], limit)
        evaluate_shape(seasons[p], cycles, tables[p, SHAPE], partial)
        for i in range(n):
            change += abs(partial[i] - part[i])
            work[W_SEASONAL, i] += partial[i] - part[i]
            part[i] = partial[i]
    return float(change / n)
