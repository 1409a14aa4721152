"""The rows that a stream holds, in order of time, and the time scales that follow from them."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.clipping import clip
from streamdecomp._core.jit import inner, kernel
from streamdecomp._state.records import Record, Records, record

ROW = record(
    time=0.0,
    value=0.0,
    trend=0.0,  # as emitted, and then as refitted
    jump=0.0,  # the size of a level shift that starts at this row
    trust=np.float32(0),  # the robustness weight
    mass=np.float32(0),  # how many rows were averaged into this one
    rest=np.float32(0),  # plus the trend: the seasonally adjusted value, at the last refit's level
    minutes=np.int16(0),  # by which the wall clock is ahead
    fitted=np.int16(0),  # whether the last refit saw it
)

WINDOW = record(
    span=0.0,  # how much time it keeps
    free_span=0,  # whether the user left that open
    n=0,  # rows held
    seen=0,  # rows ever learned
    first=0.0,  # the time of the first of those
    newest=0.0,
    bucket=0.0,  # the length of time over which rows are averaged, or 0
    gap=0.0,  # the mean spacing
    base_step=0.0,  # a short but usual spacing, and the nearest horizon
    cycle=0.0,  # the longest period in use, or a stand-in for it
    free_cycle=0,  # whether it is the stand-in
    warm=0,  # whether the warm-up is over
)

_NUDGE = 1e-4


def offsets_of(rows: Records) -> Floats:
    """The seconds to add to the rows' times to get the wall clock."""
    offsets: Floats = 60.0 * rows["minutes"]
    return offsets


@inner
def pass_time(window: Record, time: float) -> None:
    """Count a row, and update the time scales."""
    if window.seen == 0:
        window.first = window.newest = time
    elif time >= window.newest:
        step = time - window.newest
        step = min(step, tune.GAP_CAP * window.gap) if window.gap > 0.0 else step
        window.gap += (step - window.gap) / min(window.seen, tune.GAP_MEMORY)
        window.gap = window.gap if window.gap > 1e-100 else 0.0
        window.newest = time
    window.seen += 1
    if window.free_cycle and window.gap > 0.0:
        window.cycle = tune.STAND_IN_CYCLE * window.gap
        if window.free_span:
            window.span = tune.WINDOW_CYCLES * window.cycle
        window.cycle = min(window.cycle, 0.25 * window.span)
        window.warm = window.seen > tune.FIRST_ROWS


@inner
def insert(
    window: Record, rows: Records, line: Floats, adjusted: float, trust: float, apart: bool
) -> None:
    """Put a line in its place, or into the newest row's bucket unless it must stay `apart`.

    There must be room for one more row.
    """
    i, time = window.n, line[w.TIME]
    while i > 0 and rows[i - 1].time > time:
        rows[i] = rows[i - 1]
        i -= 1
    row = rows[i]
    row.time, row.value = time, clip(line[w.VALUE], w.HUGE)
    row.trend, row.trust = line[w.TREND], trust
    row.minutes = math.floor(line[w.OFFSET] / 60.0 + 0.5)
    row.jump, row.mass, row.fitted = 0.0, 1.0, 0
    set_adjusted(row, adjusted)
    usual = i == window.n and not apart and trust == 1.0 and i > 0 and rows[i - 1].trust == 1.0
    if usual and not rows[i - 1].fitted and _same_bucket(window, rows[i - 1].time, time):
        _merge(rows[i - 1], row)
    else:
        window.n += 1


@inner
def set_adjusted(row: Record, adjusted: float) -> None:
    """Store a row's seasonally adjusted value, once its trend is set."""
    row.rest = clip(adjusted - row.trend, 1e37)


@inner
def count_until(rows: Records, n: int, time: float) -> int:
    """How many rows lie at or before `time`."""
    low, high = 0, n
    while low < high:
        middle = (low + high) // 2
        if rows[middle].time <= time:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def count_from(rows: Records, n: int, time: float, guess: int) -> int:
    """`count_until`, in a step or two if the answer is just after `guess`."""
    i = max(min(guess, n), 0)
    for _ in range(4):
        if i == n or rows[i].time > time:
            if i == 0 or rows[i - 1].time <= time:
                return i
            break
        i += 1
    return count_until(rows, n, time)


@inner
def adjusted_at(rows: Records, n: int, time: float, guess: int) -> float:
    """The seasonally adjusted series at a past time, interpolated between the rows."""
    i = count_from(rows, n, time, guess)
    before, after = rows[max(i - 1, 0)], rows[min(i, n - 1)]
    back, on = abs(time - before.time), abs(after.time - time)
    share = back / (back + on) if back > 0.0 else 0.0
    first, second = before.trend + before.rest, after.trend + after.rest
    return float(first + share * (second - first))


@inner
def trim(window: Record, rows: Records) -> None:
    """Drop the rows that have left the window.

    An outage counts for only a part of it, so that the rows from before go on holding up the
    seasonal shape until new ones replace them. One trusted row always stays.
    """
    longest = max(tune.OUTAGE_SHARE * window.span, 3.0 * window.gap)
    start, age, trusted = window.n - 1, 0.0, 0.0
    while start > 0:
        age += min(rows[start].time - rows[start - 1].time, longest)
        trusted += rows[start].trust
        if age > window.span * (1.0 + 1e-9) and trusted > 0.0:
            break
        start -= 1
    if start > 0:
        window.n -= start
        for i in range(window.n):
            rows[i] = rows[start + i]


@kernel
def drop_old(window: Record, rows: Records) -> None:
    """`trim`, for Python to call."""
    trim(window, rows)


@kernel
def coarsen(window: Record, rows: Records) -> None:
    """Average the rows that share a time bucket."""
    kept = 0
    for i in range(1, window.n):
        if _same_bucket(window, rows[kept].time, rows[i].time):
            _merge(rows[kept], rows[i])
        else:
            kept += 1
            rows[kept] = rows[i]
    window.n = kept + 1


@inner
def _same_bucket(window: Record, first: float, second: float) -> bool:
    if window.bucket == 0.0:
        return False
    # The edges are moved a little, so that rounding does not decide for rows on a grid.
    edge = math.floor((first - window.first) / window.bucket + _NUDGE) + 1.0
    return bool((second - window.first) / window.bucket + _NUDGE < edge)


@inner
def _merge(kept: Record, gone: Record) -> None:
    """Average two rows. An outlier adds nothing to the average."""
    first, second = kept.mass * kept.trust, gone.mass * gone.trust
    if second > 0.0:
        if first == 0.0 or gone.jump != 0.0:
            kept.time, kept.value, kept.trend = gone.time, gone.value, gone.trend
            kept.rest, first = gone.rest, 0.0
        share = second / (first + second)
        kept.time += share * (gone.time - kept.time)
        kept.value += share * (gone.value - kept.value)
        kept.trend += share * (gone.trend - kept.trend)
        kept.rest += share * (gone.rest - kept.rest)
        kept.mass, kept.trust = first + second, 1.0
    kept.jump += gone.jump
