"""Local regression over a sliding window, for loess and for kernels other than the default.

As in Cleveland's lowess, where rows are dense the regression is solved only at some of them, a
small part of the window apart. The work is therefore linear in the rows, however wide the window.
"""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner, kernel

EXPONENTIAL, GAUSSIAN, UNIFORM, EPANECHNIKOV, TRICUBE = range(5)
REACH = (12.0, 5.0, 1.0 + 1e-9, 1.0, 1.0)
"""Where each kernel ends, in units of its scale."""
STRIDE = (1 / 8, 1 / 8, 1 / 32, 1 / 32, 1 / 32)
"""The longest stretch between two solutions, in the same units."""
TIME, VALUE, WEIGHT = range(3)
"""The rows of a kernel's data."""
PLACE, LEVEL, SLOPE, LEVERAGE, SCALE, SOLUTION = range(6)
"""The parts of a solution. The leverage is that of a row with weight 1."""


@inner
def _weigh(shape: int, u: float) -> float:
    if shape == EXPONENTIAL:
        return math.exp(-u)
    if shape == GAUSSIAN:
        return math.exp(-0.5 * u * u)
    if shape == UNIFORM:
        return 1.0
    rest = max(1.0 - u * u * (u if shape == TRICUBE else 1.0), 0.0)
    return rest * rest * rest if shape == TRICUBE else rest


@inner
def _solve(data: Floats, row: int, end: int, shape: int, degree: int, out: Floats) -> None:
    """Regress at `row` on the rows before `end`, with the scale that `out` holds."""
    time, base, scale = data[TIME, row], data[VALUE, row], out[SCALE]
    reach, first = REACH[shape] * scale, row
    while first > 0 and time - data[TIME, first - 1] <= reach:
        first -= 1
    s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = 0.0
    for i in range(first, end):
        if data[TIME, i] - time > reach:
            break
        u = (data[TIME, i] - time) / scale if scale > 0.0 else 0.0
        w = data[WEIGHT, i] * _weigh(shape, abs(u))
        wu, y = w * u, data[VALUE, i] - base
        s0, s1, s2, s3, s4 = s0 + w, s1 + wu, s2 + wu * u, s3 + wu * u * u, s4 + wu * u * u * u
        y0, y1, y2 = y0 + w * y, y1 + wu * y, y2 + wu * u * y
    # One orthogonal polynomial after another, as far as the rows determine them.
    mean, level, slope, leverage = s1 / s0, y0 / s0, 0.0, 1.0 / s0
    spread = s2 - mean * s1
    if spread > 1e-10 * s0:
        slope = (y1 - mean * y0) / spread
        level, leverage = level - mean * slope, leverage + mean * mean / spread
        tilt = (s3 - mean * s2) / spread
        bend = s4 - s2 * s2 / s0 - tilt * tilt * spread
        if degree == 2 and bend > 1e-10 * s0:
            curvature = (y2 - s2 / s0 * y0 - tilt * slope * spread) / bend
            here = tilt * mean - s2 / s0
            level, slope = level + curvature * here, slope - curvature * tilt
            leverage += here * here / bend
    out[PLACE], out[LEVEL], out[LEVERAGE] = time, base + level, leverage
    out[SLOPE] = slope / scale if spread > 1e-3 * s0 else 0.0  # a huddle of rows shows no slope


@inner
def _neighbours(span: float, count: int) -> int:
    return min(max(int(span * count + 1e-7), 2), count)


@kernel
def smooth(data: Floats, shape: int, degree: int, scale: float, span: float, out: Floats) -> int:
    """Solve along the rows, and return how often. A `span` above 0 sets the scale of each."""
    times, n = data[TIME], data.shape[1]
    near, row, first, count = _neighbours(span, n), 0, 0, 0
    while row < n:
        if span > 0.0:
            while first + near < n and times[first + near] - times[row] < times[row] - times[first]:
                first += 1
            scale = max(times[row] - times[first], times[first + near - 1] - times[row])
        out[count, SCALE] = scale
        _solve(data, row, n, shape, degree, out[count])
        time, count = times[row], count + 1
        while row < n and times[row] == time:
            row += 1
        while row + 1 < n and times[row + 1] <= time + STRIDE[shape] * scale:
            row += 1
    return count


@kernel
def follow(
    data: Floats, shape: int, degree: int, span: float, dropped: int, last: Floats, out: Floats
) -> int:
    """Move the solution `last` through the newest rows, one for each of `out`, using none ahead.

    `dropped` rows came before `data`. Returns the first row that is still needed.
    """
    times, n = data[TIME], data.shape[1]
    for i in range(len(out)):
        row = n - len(out) + i
        if times[row] - last[PLACE] >= 0.5 * STRIDE[shape] * last[SCALE]:
            if span > 0.0:
                first = max(row + 1 - _neighbours(span, dropped + row + 1), 0)
                last[SCALE] = times[row] - times[first]
            _solve(data, row, row + 1, shape, degree, last)
        out[i, PLACE], out[i, LEVEL], out[i, SLOPE] = last[PLACE], last[LEVEL], last[SLOPE]
    if span > 0.0:
        return max(n - _neighbours(span, dropped + n), 0)
    first = 0
    while times[n - 1] - times[first] > REACH[shape] * last[SCALE]:
        first += 1
    return first
