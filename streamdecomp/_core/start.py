"""A stream's first rows, before there is a scale to judge a row by."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core.blend import place_nodes, reset_nodes
from streamdecomp._core.jit import inner
from streamdecomp._core.layout import AVERAGES, NOW, Records
from streamdecomp._core.tracker import follow

FIRST_ROWS = 8


@inner
def _median(values: Floats, n: int) -> float:
    """The lower median of the first few values, which are left sorted."""
    for i in range(1, n):
        for j in range(i, 0, -1):
            if values[j] < values[j - 1]:
                values[j], values[j - 1] = values[j - 1], values[j]
    return float(values[(n - 1) // 2]) if n > 0 else 0.0


@inner
def restart(states: Records, tracks: Records, horizons: Records, rows: Records) -> bool:
    """Learn the few rows so far afresh, without the absurd ones. Says if the newest is absurd."""
    state = states[0]
    n, spare = min(state.n, FIRST_ROWS), state.features
    for i in range(n):
        spare[i] = rows[i].value
    middle = 0.5 * (_median(spare, n) + spare[n // 2])
    for i in range(n):
        spare[i] = abs(rows[i].value - middle)
    usual = _median(spare, n)
    # A row is left out more readily than it is flagged, since the first refit can take it back.
    certain = 1e4 * usual if usual > 0.0 else 10.0 * abs(middle)
    limit = 30.0 * usual if n > 4 and usual > 0.0 else certain
    place_nodes(states, horizons, state.gap if state.gap > 0.0 else state.cycle)
    now, steps, previous = tracks[NOW], -1, 0.0
    now.time, now.level, now.echo = rows[0].time, middle, math.nan
    now.weight = now.stt = now.sty = now.drift = 0.0
    for k in range(AVERAGES):
        now.averages[k] = now.masses[k] = 0.0
    total = 0.0
    for i in range(n):
        value = rows[i].value
        rows[i].trust = 0.0 if state.robust and n > 2 and abs(value - middle) > limit else 1.0
        if rows[i].trust > 0.0:
            follow(state, now, rows[i].time, value, 1.0)
            total += abs(value - previous) if steps >= 0 else 0.0
            steps, previous = steps + 1, value
        rows[i].trend, rows[i].rest = now.level, 0.0
    state.spread, state.floor = total / max(steps, 1), 1e-13 * abs(middle) + 1e-150
    reset_nodes(states, horizons, state.spread)
    return bool(rows[n - 1].trust == 0.0 and abs(rows[n - 1].value - middle) > (certain or 1e10))
