"""What a stream expects at a time, before it sees the value."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._kernels.blend import between, predict, quantile
from streamdecomp._kernels.jit import inner, kernel
from streamdecomp._kernels.layout import (
    DETAIL,
    DOUBT,
    EXPECTED,
    FEATURES,
    MOVED,
    NODES,
    NOW,
    OFFSET,
    PARTS,
    SCORE,
    SD_PER_MAE,
    SEASONAL,
    SHAPE,
    TIME,
    TREND,
    VALUE,
    Record,
    Records,
)
from streamdecomp._kernels.phase import amplitude, bracket, cycle_of
from streamdecomp._kernels.tracker import trend_at
from streamdecomp._kernels.window import count_until


@inner
def seasons_at(seasons: Records, tables: Floats, line: Floats) -> tuple[float, float]:
    """Fill in a row's seasonal parts. Returns the detail, and the doubt of a phase never seen."""
    total = detail = doubt = 0.0
    for p in range(len(seasons)):
        season = seasons[p]
        if season.knots == 0:
            line[PARTS + p] = 0.0
            continue
        cycle = cycle_of(season, line[TIME] + line[OFFSET])
        k, following, share = bracket(cycle, season.knots)
        rest = 1.0 - share
        if not season.given:
            part = rest * tables[p, SHAPE, k] + share * tables[p, SHAPE, following]
            line[PARTS + p] = amplitude(season, cycle) * part
        total += line[PARTS + p]
        detail += rest * tables[p, DETAIL, k] + share * tables[p, DETAIL, following]
        doubt += rest * tables[p, DOUBT, k] + share * tables[p, DOUBT, following]
    line[SEASONAL] = total
    return detail, doubt


@inner
def expect(
    state: Record, now: Record, horizons: Records, rows: Records, line: Floats, detail: float
) -> float:
    """Fill in a row's trend and expected value. Returns the forecast's deviation."""
    if state.seen == 0:
        line[TREND] = line[EXPECTED] = math.nan
        return math.nan
    if line[TIME] < state.newest:
        line[TREND] = rows[max(count_until(rows, state.n, line[TIME]) - 1, 0)].trend
        line[EXPECTED] = line[TREND] + line[SEASONAL]
        return float(max(SD_PER_MAE * max(state.spread, horizons[0].scale), state.floor))
    line[TREND] = trend_at(state, now, line[TIME])
    level, deviation = predict(state, now, horizons, line[TIME], line[SEASONAL], detail)
    line[EXPECTED] = level + line[SEASONAL]
    return deviation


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
    """Fill in the lines, with the deviation as score and the interval's half-width as value."""
    state, now = states[0], tracks[NOW]
    for j in range(NODES):
        state.gain[j] = -1.0  # a node's quantile, once it is needed
    for i in range(len(lines)):
        line = lines[i]
        detail, doubt = seasons_at(seasons, tables, line)
        deviation = expect(state, now, horizons, rows, line, detail)
        j, share = between(state, line[TIME] - now.time)
        for node in range(j, j + 2):
            if state.gain[node] < 0.0:
                state.gain[node] = quantile(horizons[node], level)
        reach = state.gain[j] + share * (state.gain[j + 1] - state.gain[j])
        line[SCORE] = math.hypot(deviation, doubt)
        line[VALUE], line[MOVED] = reach * line[SCORE], state.moved
    clear_scratch(state)


@inner
def clear_scratch(state: Record) -> None:
    """Leave no trace of the last forecast in the saved state."""
    for a in range(FEATURES):
        state.features[a] = state.gain[a] = 0.0
