"""Scores for the settings that the data choose: each is an error in predicting later rows."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core.cyclic import BESIDE, DIAGONAL, RIGHT, SOLUTION, solve_shape
from streamdecomp._core.jit import kernel
from streamdecomp._core.layout import W_JUMP, W_PARTIAL, W_SPARE, W_TIME, W_WEIGHT, Record
from streamdecomp._core.moments import add, age, cut, fade
from streamdecomp._core.shapes import add_rows, cycle_start

_TOTALS = 3
"""A block's last row holds its weight and its sum of squares."""


@kernel
def sum_blocks(
    season: Record, cycles: Floats, values: Floats, weights: Floats, length: float, blocks: Floats
) -> int:
    """Add up the normal equations of each `length` cycles, newest first. Returns how many."""
    end, count = len(cycles), 0
    while end > 0 and count < len(blocks):
        start = cycle_start(cycles, end, length)
        add_rows(season, cycles, values, weights, (start, end, 1.0), blocks[count])
        for i in range(start, end):
            if weights[i] > 0.0:
                blocks[count, _TOTALS, 0] += weights[i]
                blocks[count, _TOTALS, 1] += weights[i] * values[i] * values[i]
        end, count = start, count + 1
    return count


@kernel
def shape_error(
    blocks: Floats, tested: int, smoothing: float, keep: float, solver: Floats
) -> float:
    """The mean log squared error of predicting the newest blocks from those before each.

    The log keeps one odd block, such as a holiday, from deciding alone.
    `keep` is the share of its weight that a block keeps for each block of age.
    """
    knots, score, total = blocks.shape[2], 0.0, 0.0
    for k in range(knots):
        solver[DIAGONAL, k] = solver[BESIDE, k] = solver[RIGHT, k] = 0.0
    for b in range(len(blocks) - 1, -1, -1):
        weight, squares = blocks[b, _TOTALS, 0], blocks[b, _TOTALS, 1]
        if b < tested and squares > 0.0:
            solve_shape(solver, knots, smoothing)
            mean, error = 0.0, squares
            for k in range(knots):
                mean += solver[SOLUTION, k]
            mean /= knots
            for k in range(knots):
                here = solver[SOLUTION, k] - mean
                beside = solver[SOLUTION, k + 1 if k + 1 < knots else 0] - mean
                cross = blocks[b, BESIDE, k] * beside - blocks[b, RIGHT, k]
                error += here * (blocks[b, DIAGONAL, k] * here + 2.0 * cross)
            score += weight * math.log(max(error / squares, 0.0) + 1e-7)
            total += weight
        for row in range(3):
            for k in range(knots):
                solver[row, k] = keep * solver[row, k] + blocks[b, row, k]
    return score / total if total > 0.0 else 0.0


@kernel
def width_error(work: Floats, width: float, lead: float) -> float:
    """The squared error of the one-sided local line, used at least `lead` ahead.

    The lead keeps the trend from chasing a correlated residual.
    """
    times, values, weights = work[W_TIME], work[W_PARTIAL], work[W_WEIGHT]
    moments = (0.0, 0.0, 0.0, 0.0, 0.0)
    error, origin, settled, rate = 0.0, 0, times[0] + 4.0 * lead, 1.0 / width
    for i in range(len(times)):
        step = times[i] - times[max(i - 1, 0)]
        moments = age(moments, step, fade(step * rate))
        if work[W_JUMP, i] != 0.0:
            moments, settled = cut(moments), times[i] + lead
        moments = add(moments, values[i], weights[i])
        slope = moments[4] / (moments[3] + 0.05 * width * width)
        work[W_SPARE, i], work[W_SPARE + 1, i] = moments[2] + slope * moments[1], slope
        while origin + 1 < i and times[origin + 1] <= times[i] - lead:
            origin += 1
        ahead = times[i] - times[origin]
        if times[origin] >= settled and weights[i] > 0.0 and ahead < 4.0 * lead:
            miss = values[i] - work[W_SPARE, origin] - work[W_SPARE + 1, origin] * ahead
            error += weights[i] * miss * miss
    return error
