"""Seasonal shapes: for each period, a periodic curve through the rows at their own phases.

The curve s is piecewise linear between evenly spaced knots, and minimises

    sum of w_i * (y_i - a(t_i) * s(phase_i))**2  +  penalty * sum of (second differences of s)**2

which is a cyclic P-spline of degree one: Eilers and Marx (1996), *Flexible smoothing with
B-splines and penalties*. The amplitude a(t) may follow a line. The weights fade by whole cycles,
counted back from the newest row; a gap counts as one cycle at most, so an outage erases nothing.
"""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import tuning as tune
from streamdecomp._core.cyclic import BESIDE, DIAGONAL, RIGHT, SOLUTION, solve_shape
from streamdecomp._core.jit import inner, kernel, unaliased
from streamdecomp._state.records import Record, record
from streamdecomp._time import calendar
from streamdecomp._time.durations import MONTH

SEASON = record(
    length=0.0,
    months=0.0,  # if it follows the calendar
    anchor=0.0,  # the wall time, or month, of knot 0
    smoothing=0.0,  # the width of the smoother, in cycles
    half_life=0.0,  # in cycles
    growth=0.0,  # the amplitude is 1 + growth * (cycle - centre), up to the cycle `reach`
    centre=0.0,
    reach=0.0,
    swing=0.0,  # from the lowest knot to the highest
    knots=0,  # 0 until the period is first fitted
    repeats=0,  # cycles of the next shorter period in this one
    order=0,  # which period comes at this place, shortest first
    cursor=0,  # the place of the row one cycle before the newest
    varies=0,  # whether the shape may change over time
    given=0,  # whether Python fits it, and fills in each line's part
)

# Each period's tables, by knot: the shape, its deviation where the rows leave it unsure, and the
# running median of `median.py`.
SHAPE, DEVIATION, MEDIAN = range(3)
TABLES = 3

_days_before, _date_share = inner(calendar.days_before), inner(calendar.date_share)


# From a time to its place among the knots


@inner
def month_of(wall: float, by_date: bool) -> float:
    """`calendar.months_of`, for one time."""
    day = wall / 86400.0
    month = math.floor(wall / MONTH)  # off by one at most
    month += int(day >= _days_before(month + 1)) - int(day < _days_before(month))
    days, length = day - _days_before(month), _days_before(month + 1) - _days_before(month)
    return float(month + (_date_share(days, length) if by_date else days / length))


@inner
def cycle_of(season: Record, wall: float) -> float:
    """A wall-clock time in cycles from the period's anchor."""
    if season.months > 0.0:
        return float((month_of(wall, season.months < 12.0) - season.anchor) / season.months)
    return float((wall - season.anchor) / season.length)


@inner
def bracket(cycle: float, knots: int) -> tuple[int, int, float]:
    """The knots on either side of a phase, and the share of the second."""
    place = (cycle - np.floor(cycle)) * knots
    k = max(min(int(place), knots - 1), 0)
    return k, k + 1 if k + 1 < knots else 0, min(place - k, 1.0)


@inner
def nearest_knot(cycle: float, knots: int) -> int:
    k, following, share = bracket(cycle, knots)
    return k if share < 0.5 else following


@inner
def look_up(table: Floats, cycle: float, knots: int) -> float:
    k, following, share = bracket(cycle, knots)
    return float(table[k] + share * (table[following] - table[k]))


@inner
def amplitude(season: Record, cycle: float) -> float:
    """The factor on the shape in a given cycle."""
    factor = 1.0 + season.growth * (min(cycle, season.reach) - season.centre)
    return float(min(max(factor, 0.3), 3.0))


@kernel
def evaluate_shape(season: Record, cycles: Floats, shape: Floats, out: Floats) -> None:
    for i in range(len(cycles)):
        out[i] = amplitude(season, cycles[i]) * look_up(shape, cycles[i], season.knots)


@inner
def retime(season: Record, shape: Floats, cycle: float, miss: float, deviation: float) -> float:
    """What to add to the shape, if a steep edge that came early or late explains a large miss.

    It does if the value is that on the edge's other side. This is the seasonal shift search of He,
    Li, Tan, Wu and Li (2023), *OneShotSTL*.
    """
    knots, sign = season.knots, 1.0 if miss > 0.0 else -1.0
    if season.given or knots == 0:
        return 0.0
    reach, stride = int(tune.TIMING * knots), (knots + 79) // 80
    k, other, steepest = (nearest_knot(cycle, knots) - reach) % knots, -math.inf, 0.0
    for _ in range(2 * reach + 1):
        other = max(other, sign * shape[k])
        steepest = max(steepest, abs(shape[k] - shape[k - stride + (knots if k < stride else 0)]))
        k = k + 1 if k + 1 < knots else 0
    steep = steepest * knots / stride > 80.0 * tune.STEEP * season.swing
    change = amplitude(season, cycle) * (sign * other - look_up(shape, cycle, knots))
    fits = abs(miss - change) < min(tune.LATE_FIT * abs(miss), tune.OUTLYING * deviation)
    return change if steep and fits else 0.0


# The fit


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
        start = _cycle_start(cycles, end, 1.0)
        _add_rows(season, cycles, values, weights, (start, end, fade), solver)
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
    low = high = 0.0
    for k in range(knots):
        low, high = min(low, shape[k]), max(high, shape[k])
    season.swing = high - low


@inner
def _cycle_start(cycles: Floats, end: int, length: float) -> int:
    """The first row of the stretch of `length` cycles that ends with row `end - 1`."""
    start, limit = end - 1, cycles[end - 1] - length * (1.0 - 1e-6)
    while start > 0 and cycles[start - 1] > limit:
        start -= 1
    return start


@unaliased
def _add_rows(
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


@inner
def _fit_growth(
    season: Record, cycles: Floats, values: Floats, weights: Floats, shape: Floats
) -> None:
    """Draw a line through each cycle's amplitude, and keep its slope as far as it is sure."""
    keep = math.exp(-math.log(2.0) / max(season.half_life, tune.FIRST_HALF_LIFE))
    end, fade, newest = len(cycles), 1.0, cycles[len(cycles) - 1]
    total = squares = sx = sy = sxx = sxy = syy = 0.0
    while end > 0 and fade > 1e-3:
        start = _cycle_start(cycles, end, 1.0)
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
    season.growth, season.reach = 0.0, newest + tune.GROWTH_REACH
    freedom = total * total / squares - 2.0 if squares > 0.0 else 0.0
    if freedom > 1.5:
        x, y = sx / total, sy / total
        sxx, sxy, syy = sxx / total - x * x, sxy / total - x * y, syy / total - y * y
        explained = sxy * sxy / sxx
        chance = tune.SIGNIFICANT * (1.0 + 3.0 / freedom) * max(syy - explained, 0.0) / freedom
        if y > 0.3 and explained > chance:
            season.growth, season.centre = sxy / sxx / y * (1.0 - chance / explained), newest + x


@inner
def allow_for_unseen(
    cycles: Floats, weights: Floats, size: float, table: Floats, apart: Floats
) -> None:
    """Raise the deviation of a shape of this mean size, at knots far from any row."""
    knots = unseen = len(table)
    for k in range(knots):
        apart[k] = knots
    for i in range(len(cycles) - 1, -1, -1):
        k = nearest_knot(cycles[i], knots)
        if weights[i] > 0.0 and apart[k] > 0.0:
            apart[k], unseen = 0.0, unseen - 1
            if unseen == 0:
                return
    distance = float(knots)  # in knots, to the nearest with a row: twice round, each way
    for lap in range(4):
        for place in range(knots):
            k = place if lap < 2 else knots - 1 - place
            distance = apart[k] = min(apart[k], distance + 1.0)
    usual = max(0.5, 2.0 * knots / len(cycles))
    for k in range(knots):
        far = min(max(apart[k] - usual, 0.0) * tune.TAUT / knots, 1.0)
        table[k] = max(table[k], tune.UNSEEN_DEVIATION * size * far)


# At a review: forward cross-validation over blocks of whole cycles

_TOTALS = 3
"""A block's last row holds its weight and its sum of squares."""


@kernel
def sum_blocks(
    season: Record, cycles: Floats, values: Floats, weights: Floats, length: float, blocks: Floats
) -> int:
    """Add up the normal equations of each `length` cycles, newest first. Returns how many."""
    end, count = len(cycles), 0
    while end > 0 and count < len(blocks):
        start = _cycle_start(cycles, end, length)
        _add_rows(season, cycles, values, weights, (start, end, 1.0), blocks[count])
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
