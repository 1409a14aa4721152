"""The two-sided trend: Eckner's spacing weights (2.4) and local linear fit (2.6)."""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import kernel
from streamdecomp._core.moments import add, age, cut, fade


@kernel
def spacing_weights(times: Floats, out: Floats) -> None:
    """(2.4) in mean gaps, capped. Rows at the same time share their weight."""
    n = len(times)
    gap = (times[n - 1] - times[0]) / max(n - 1, 1)
    start, rate = 0, 0.5 / gap if gap > 0.0 else 0.0
    while start < n:
        end = start + 1
        while end < n and times[end] == times[start]:
            end += 1
        before = times[start] - times[start - 1] if start > 0 else gap
        after = times[end] - times[start] if end < n else gap
        weight = (before + after) * rate if gap > 0.0 else float(n)
        out[start] = min(weight if end == start + 1 else weight / (end - start), tune.WEIGHT_CAP)
        for i in range(start + 1, end):
            out[i] = out[start]
        start = end


@kernel
def decays(times: Floats, width: float, out: Floats) -> None:
    """How much the step up to each row fades those before it."""
    out[0], rate = 1.0, 1.0 / width
    for i in range(len(times) - 1):
        out[i + 1] = fade((times[i + 1] - times[i]) * rate)


@kernel
def local_linear(
    times: Floats,
    values: Floats,
    weights: Floats,
    jumps: Floats,
    decay: Floats,
    spare: Floats,
    out: Floats,
) -> float:
    """(2.6) with the kernel exp(-|t - s| / width), in one pass each way. Returns the last slope.

    The line has a new intercept from each row whose jump is not 0. `spare` has five rows.
    """
    n, first = len(times), 0
    while first < n and weights[first] <= 0.0:
        first += 1
    left = (0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(n):
        left = age(left, times[i] - times[max(i - 1, 0)], decay[i])
        if jumps[i] != 0.0:
            left = cut(left)
        left = add(left, values[i], weights[i])
        spare[0, i], spare[1, i], spare[2, i], spare[3, i], spare[4, i] = left
    right = (0.0, 0.0, 0.0, 0.0, 0.0)  # mirrored in time: its lag points ahead
    for i in range(n - 1, -1, -1):
        weight, lag, centre = spare[0, i], spare[1, i], spare[2, i]
        stt, sty = spare[3, i] + right[3], spare[4, i] - right[4]
        if weight == 0.0:
            lag, centre = -right[1], right[2] if right[0] > 0.0 or i < first else centre
        elif right[0] > 0.0:
            share = right[0] / (weight + right[0])
            apart, rise = lag + right[1], right[2] - centre
            stt += weight * share * apart * apart
            sty += weight * share * apart * rise
            lag -= share * apart
            centre += share * rise
        out[i] = centre + sty / stt * lag if stt > 0.0 else centre
        right = add(right, values[i], weights[i])
        if jumps[i] != 0.0:
            right = cut(right)
        right = age(right, times[i] - times[max(i - 1, 0)], decay[i])
    return left[4] / left[3] if left[3] > 0.0 else 0.0
