"""A period's shape, fitted to the rows at their own phases.

Rows fade by whole cycles, counted back from the newest. A gap counts as one cycle at most, so an
outage does not erase the shape.
"""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core.cyclic import BESIDE, DIAGONAL, RIGHT, SOLUTION, solve_shape
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import Record
from streamdecomp._core.phase import amplitude, bracket, look_up

_SIGNIFICANT = 8.0
"""The squared t statistic below which a change of amplitude is taken for noise."""


@inner
def cycle_start(cycles: Floats, end: int, length: float) -> int:
    """The first row of the stretch of `length` cycles that ends with row `end - 1`."""
    start, limit = end - 1, cycles[end - 1] - length * (1.0 - 1e-6)
    while start > 0 and cycles[start - 1] > limit:
        start -= 1
    return start


@inner
def add_rows(
    season: Record,
    cycles: Floats,
    values: Floats,
    weights: Floats,
    span: tuple[int, int, float],
    sums: Floats,
) -> None:
    """Add the rows from `span[0]` up to `span[1]`, faded by `span[2]`, to the normal equations."""
    for i in range(span[0], span[1]):
        if weights[i] > 0.0:
            k, following, share = bracket(cycles[i], season.knots)
            factor = amplitude(season, cycles[i])
            weight, first, second = span[2] * weights[i], factor * (1.0 - share), factor * share
            sums[DIAGONAL, k] += weight * first * first
            sums[DIAGONAL, following] += weight * second * second
            sums[BESIDE, k] += weight * first * second
            sums[RIGHT, k] += weight * first * values[i]
            sums[RIGHT, following] += weight * second * values[i]


@kernel
def fit_shape(
    season: Record,
    cycles: Floats,
    values: Floats,
    weights: Floats,
    solver: Floats,
    shape: Floats,
    limit: float,
) -> None:
    """Refit `shape`, with mean zero, and the growth of its amplitude.

    No knot goes beyond `limit`. With few rows in clumps, two periods could otherwise drive each
    other ever further apart at the phases between them.
    """
    knots = season.knots
    if season.varies:
        _fit_growth(season, cycles, values, weights, shape)
    for k in range(knots):
        solver[DIAGONAL, k] = solver[BESIDE, k] = solver[RIGHT, k] = 0.0
    end, fade, keep = len(cycles), 1.0, math.exp(-math.log(2.0) / season.half_life)
    while end > 0 and fade > 1e-9:
        start = cycle_start(cycles, end, 1.0)
        add_rows(season, cycles, values, weights, (start, end, fade), solver)
        end, fade = start, fade * keep
    solve_shape(solver, knots, season.smoothing)
    for k in range(knots):
        solver[SOLUTION, k] = min(max(solver[SOLUTION, k], -limit), limit)
    # What repeats with the next shorter period belongs to that one.
    repeats = season.repeats if season.repeats > 1 and knots % season.repeats == 0 else knots
    stride = knots // repeats
    for k in range(stride):
        total = 0.0
        for j in range(repeats):
            total += solver[SOLUTION, k + j * stride]
        for j in range(repeats):
            shape[k + j * stride] = solver[SOLUTION, k + j * stride] - total / repeats


@inner
def _fit_growth(
    season: Record, cycles: Floats, values: Floats, weights: Floats, shape: Floats
) -> None:
    """Draw a line through each cycle's amplitude, and keep its slope as far as it is sure."""
    end, fade, keep = len(cycles), 1.0, math.exp(-math.log(2.0) / max(season.half_life, 8.0))
    newest = cycles[end - 1]
    total = squares = sx = sy = sxx = sxy = syy = 0.0
    while end > 0 and fade > 1e-3:
        start = cycle_start(cycles, end, 1.0)
        power = match = when = 0.0
        for i in range(start, end):
            if weights[i] > 0.0:
                part = look_up(shape, cycles[i], season.knots)
                power += weights[i] * part * part
                match += weights[i] * part * values[i]
                when += weights[i] * part * part * (cycles[i] - newest)
        if power > 0.0:
            weight, x, y = fade * power, when / power, match / power
            total += weight
            squares += weight * weight
            sx, sy = sx + weight * x, sy + weight * y
            sxx, sxy, syy = sxx + weight * x * x, sxy + weight * x * y, syy + weight * y * y
        end, fade = start, fade * keep
    season.growth, season.reach = 0.0, newest + 4.0
    freedom = total * total / squares - 2.0 if squares > 0.0 else 0.0
    if freedom > 1.5:
        x, y = sx / total, sy / total
        sxx, sxy, syy = sxx / total - x * x, sxy / total - x * y, syy / total - y * y
        explained = sxy * sxy / sxx
        doubt = _SIGNIFICANT * (1.0 + 3.0 / freedom) * max(syy - explained, 0.0) / freedom
        if y > 0.3 and explained > doubt:
            season.growth, season.centre = sxy / sxx / y * (1.0 - doubt / explained), newest + x


@kernel
def evaluate_shape(season: Record, cycles: Floats, shape: Floats, out: Floats) -> None:
    for i in range(len(cycles)):
        out[i] = amplitude(season, cycles[i]) * look_up(shape, cycles[i], season.knots)
