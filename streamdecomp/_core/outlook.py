"""What a stream expects at a time, before it sees the value."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core.blend import between, predict
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import Record, Records
from streamdecomp._core.loudness import loudness, sector_of
from streamdecomp._core.margins import QUIETEST, quantile
from streamdecomp._core.phase import amplitude, bracket, cycle_of
from streamdecomp._core.tracker import trend_at
from streamdecomp._core.window import count_until


@inner
def seasons_at(state: Record, seasons: Records, tables: Floats, line: Floats) -> float:
    """Fill in a row's seasonal parts and loudness. Returns the doubt of a phase never seen."""
    total = doubt = 0.0
    state.loud = 1.0
    for p in range(len(seasons)):
        season = seasons[p]
        if season.knots == 0:
            line[w.PARTS + p] = 0.0
            continue
        cycle = cycle_of(season, line[w.TIME] + line[w.OFFSET])
        k, following, share = bracket(cycle, season.knots)
        rest = 1.0 - share
        if not season.given:
            part = rest * tables[p, w.SHAPE, k] + share * tables[p, w.SHAPE, following]
            line[w.PARTS + p] = amplitude(season, cycle) * part
        total += line[w.PARTS + p]
        doubt += rest * tables[p, w.DOUBT, k] + share * tables[p, w.DOUBT, following]
        if p == seasons[0].turn:
            state.sector = sector_of(cycle)
            state.loud = loudness(state, state.sector)
    line[w.SEASONAL] = total
    return doubt


@inner
def expect(
    state: Record,
    now: Record,
    horizons: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    line: Floats,
) -> tuple[float, float]:
    """Fill in a row's components and expected value.

    Returns the forecast's deviation, and the unit of the row's score. That is the same, except
    that a quiet phase does not shrink it.
    """
    time, doubt = line[w.TIME], seasons_at(state, seasons, tables, line)
    line[w.MOVED] = now.moved
    if state.seen == 0:
        line[w.TREND] = level = deviation = math.nan
    elif time < state.newest:
        line[w.TREND] = level = rows[max(count_until(rows, state.n, time) - 1, 0)].trend
        scale = max(state.spread, horizons[0].scale) * max(state.loud, QUIETEST)
        deviation = max(w.SD_PER_MAE * scale, state.floor)
    else:
        line[w.TREND] = trend_at(state, now, time)
        level, deviation = predict(state, now, horizons, seasons, rows, time)
    line[w.EXPECTED] = level + line[w.SEASONAL]
    deviation = math.hypot(deviation, doubt) if doubt > 0.0 else deviation
    return deviation, deviation / min(max(state.loud, QUIETEST), 1.0)


@kernel
def score_of(value: float, expected: float, unit: float, seen: int) -> float:
    """A value's surprise, or NaN if it is missing. The first rows have no scale to judge by."""
    if not math.isfinite(value):
        return math.nan
    score = (min(max(value, -w.HUGE), w.HUGE) - expected) / unit if seen > 2 else 0.0
    return min(max(score, -1e9), 1e9)


@kernel
def forecast(
    states: Records,
    tracks: Records,
    horizons: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    lines: Floats,
    level: float,
) -> None:
    """Fill in the lines, with the score's unit as score and the interval's half-width as value."""
    state, now = states[0], tracks[w.NOW]
    for j in range(w.NODES):
        state.gain[j] = -1.0  # a node's quantile, once it is needed
    for i in range(len(lines)):
        line = lines[i]
        deviation, line[w.SCORE] = expect(state, now, horizons, seasons, tables, rows, line)
        j, share = between(state, line[w.TIME] - now.time) if state.seen > 0 else (0, 0.0)
        for node in range(j, j + 2):
            if state.gain[node] < 0.0:
                state.gain[node] = quantile(horizons[node], level)
        line[w.VALUE] = deviation * (state.gain[j] + share * (state.gain[j + 1] - state.gain[j]))
    clear_scratch(state)


@inner
def clear_scratch(state: Record) -> None:
    """Leave no trace of the last forecast in the saved state."""
    state.loud, state.due, state.sector, state.node = 0.0, 0.0, 0, 0
    for a in range(w.FEATURES):
        state.features[a] = state.gain[a] = 0.0
