"""The deseasonalized series one cycle earlier, read from the window."""

from __future__ import annotations

import math

from streamdecomp._core.jit import inner
from streamdecomp._core.layout import Record, Records
from streamdecomp._core.window import count_until


@inner
def echo(state: Record, season: Record, rows: Records, time: float, origin: float) -> float:
    """The value at the phase of `time` in the last cycle known at `origin`, or NaN."""
    if season.knots == 0:
        return math.nan
    at = time - season.length * max(math.ceil((time - origin) / season.length - 0.01), 1.0)
    i = _place(rows, state.n, at, season.cursor)
    before, after = rows[max(i - 1, 0)], rows[min(i, state.n - 1)]
    back, on = abs(at - before.time), abs(after.time - at)
    share = back / (back + on) if back > 0.0 else 0.0
    first, second = before.trend + before.rest, after.trend + after.rest
    return float(first + share * (second - first))


@inner
def move_cursor(state: Record, season: Record, rows: Records, time: float) -> None:
    """Remember where the row of one cycle ago lies, so that the next search takes a step or two."""
    season.cursor = _place(rows, state.n, time - season.length, season.cursor)


@inner
def _place(rows: Records, n: int, time: float, guess: int) -> int:
    i = max(min(guess, n), 0)
    for _ in range(4):
        if i == n or rows[i].time > time:
            return i if i == 0 or rows[i - 1].time <= time else count_until(rows, n, time)
        i += 1
    return count_until(rows, n, time)
