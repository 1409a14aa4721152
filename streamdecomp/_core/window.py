"""The rows that a stream holds, in order of time."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import (
    W_CYCLES,
    W_JUMP,
    W_MASS,
    W_SPARE,
    W_TIME,
    W_TRUST,
    W_VALUE,
    Record,
    Records,
)
from streamdecomp._core.phase import cycle_of

_NUDGE = 1e-4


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
def insert(
    state: Record, rows: Records, new: tuple[float, float, float, float, float, float]
) -> None:
    """Put a row in its place, or into the newest row's bucket. There must be room for one more."""
    i, time, trust = state.n, new[0], new[5]
    while i > 0 and rows[i - 1].time > time:
        rows[i] = rows[i - 1]
        i -= 1
    row = rows[i]
    row.time, offset, row.value, row.trend, plain, row.trust = new
    row.minutes = math.floor(offset / 60.0 + 0.5)
    set_plain(row, plain)
    row.jump, row.mass, row.fitted = 0.0, 1.0, 0
    # Rows that may yet prove to be a level shift stay apart.
    usual = i == state.n and state.run == 0 and trust == 1.0 and i > 0 and rows[i - 1].trust == 1.0
    if usual and not rows[i - 1].fitted and _same_bucket(state, rows[i - 1].time, time):
        _merge(rows[i - 1], row)
    else:
        state.n += 1


@inner
def set_plain(row: Record, plain: float) -> None:
    """Store a row's deseasonalized value, once its trend is set."""
    row.rest = min(max(plain - row.trend, -1e37), 1e37)


@inner
def _same_bucket(state: Record, first: float, second: float) -> bool:
    if state.bucket == 0.0:
        return False
    # The edges are moved a little, so that rounding does not decide for rows on a grid.
    edge = math.floor((first - state.first) / state.bucket + _NUDGE) + 1.0
    return bool((second - state.first) / state.bucket + _NUDGE < edge)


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


@kernel
def trim(states: Records, rows: Records) -> None:
    """Drop the rows that have left the window.

    An outage counts as a quarter of the window at most, so that the rows from before it go on
    holding up the seasonal shape until new ones replace them. One trusted row always stays.
    """
    state = states[0]
    longest = max(0.25 * state.window, 3.0 * state.gap)
    start, age, trusted = state.n - 1, 0.0, 0.0
    while start > 0:
        age += min(rows[start].time - rows[start - 1].time, longest)
        trusted += rows[start].trust
        if age > state.window * (1.0 + 1e-9) and trusted > 0.0:
            break
        start -= 1
    if start > 0:
        state.n -= start
        for i in range(state.n):
            rows[i] = rows[start + i]


@kernel
def coarsen(state: Record, rows: Records) -> None:
    """Average the rows that share a time bucket."""
    kept = 0
    for i in range(1, state.n):
        if _same_bucket(state, rows[kept].time, rows[i].time):
            _merge(rows[kept], rows[i])
        else:
            kept += 1
            rows[kept] = rows[i]
    state.n = kept + 1


@inner
def unpack(seasons: Records, rows: Records, gap: float, work: Floats) -> None:
    """Lay the rows out for a refit."""
    n, shifts = work.shape[1], 0
    for i in range(n):
        row = rows[i]
        work[W_TIME, i], work[W_VALUE, i], work[W_JUMP, i] = row.time, row.value, row.jump
        work[W_MASS, i], work[W_TRUST, i] = row.mass, row.trust
        if row.jump != 0.0:
            work[W_SPARE, shifts] = i
            shifts += 1
    for p in range(len(seasons)):
        cycles = work[W_CYCLES + p]
        for i in range(n):
            cycles[i] = cycle_of(seasons[p], rows[i].time + 60.0 * rows[i].minutes)
        slack = min(0.02 + 2.0 * gap / seasons[p].length, 0.25)
        _drop_recurring(rows, cycles, slack, work[W_SPARE, :shifts], work)


@inner
def _drop_recurring(
    rows: Records, cycles: Floats, slack: float, places: Floats, work: Floats
) -> None:
    """Take back like level shifts that lie one cycle apart: they are an edge of the shape."""
    nearest, shifts = 0, len(places)
    for a in range(shifts):
        first = int(places[a])
        while nearest < shifts and cycles[int(places[nearest])] < cycles[first] + 1 - slack:
            nearest += 1
        for b in range(nearest, shifts):
            second = int(places[b])
            if cycles[second] > cycles[first] + 1.0 + slack:
                break
            if 0.4 < rows[second].jump / rows[first].jump < 2.5:
                work[W_JUMP, first] = work[W_JUMP, second] = 0.0
