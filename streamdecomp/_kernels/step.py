"""The constant-time step between refits, for one row or many."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._kernels.blend import learn, predict
from streamdecomp._kernels.jit import inner, kernel
from streamdecomp._kernels.layout import (
    CHECK,
    DONE,
    EVENTS,
    EXPECTED,
    FULL,
    HELD,
    HOLD,
    HUGE,
    LATE,
    LEAP,
    LEVEL_SHIFT,
    MISSING,
    MOVED,
    NOW,
    OFFSET,
    OK,
    ORIGINS,
    OUTLIER,
    REFIT,
    SCORE,
    SD_PER_MAE,
    SEASONAL,
    STATUS,
    TIME,
    TREND,
    UNDO,
    VALUE,
    WARMING_UP,
    Record,
    Records,
)
from streamdecomp._kernels.outlook import clear_scratch, expect, seasons_at
from streamdecomp._kernels.phase import month_of
from streamdecomp._kernels.shifts import shift, watch
from streamdecomp._kernels.start import FIRST_ROWS, restart
from streamdecomp._kernels.tracker import follow, trend_at
from streamdecomp._kernels.trust import CLIP, NO_TRUST
from streamdecomp._kernels.window import insert

OUTLYING = 4.5
"""The score beyond which a row is an outlier."""
ABSURD = 50.0
"""The score beyond which an outlier is flagged even in the warm-up, and sways no forecast."""
LEAP_GAPS = 20.0
"""A step of more mean gaps than this may be a stray time, and is taken so that it can be undone."""
STAND_IN_CYCLE = 50.0
"""Without a period, this many mean gaps set the time scale."""
WINDOW_CYCLES = 16.0
_YOUNG = 2000
"""Until it has seen this many rows, a stream trains every horizon on every row."""


@kernel
def advance(
    states: Records,
    tracks: Records,
    horizons: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    lines: Floats,
    start: int,
) -> int:
    """Answer lines from `start` until Python is needed. Returns next line * EVENTS + why."""
    state = states[0]
    for i in range(start, len(lines)):
        line = lines[i]
        time, valid = line[TIME], math.isfinite(line[VALUE])
        event = _obstacle(state, time, len(rows)) if valid else DONE
        if event != DONE:
            return i * EVENTS + event
        detail, doubt = seasons_at(seasons, tables, line)
        deviation = math.hypot(expect(state, tracks[NOW], horizons, rows, line, detail), doubt)
        value = min(max(line[VALUE], -HUGE), HUGE)
        score = (value - line[EXPECTED]) / deviation if state.seen > 2 else 0.0
        line[SCORE] = min(max(score, -1e9), 1e9) if valid else math.nan
        if not valid:
            status = MISSING
        elif state.mode == HOLD:
            status = HELD
        elif state.seen > 0 and time < state.newest - state.window:
            status = LATE
        else:
            status = _learn(state, tracks, horizons, rows, line, (value, detail, deviation))
        line[STATUS], line[MOVED], state.mode = status, state.moved, CHECK
        state.counts[status] += 1
        clear_scratch(state)
        if valid and status != HELD and _refit_due(state, line):
            return (i + 1) * EVENTS + REFIT
    return len(lines) * EVENTS + DONE


@inner
def _obstacle(state: Record, time: float, room: int) -> int:
    if state.n == room:
        return FULL
    if state.mode != CHECK or state.seen == 0:
        return DONE
    if state.undo_rows > 0 and state.undo_from <= time < state.undo_below:
        return UNDO
    step = time - state.newest
    usual = LEAP_GAPS * state.gap if state.gap > 0.0 else state.cycle
    if state.holding or step > min(usual, state.window) or (state.seen == 1 and step < 0.0):
        return LEAP
    return DONE


@inner
def _refit_due(state: Record, line: Floats) -> bool:
    if state.since >= state.refit_after:
        return True
    if state.since == 0 or line[TIME] < state.newest:
        return False
    if state.refit_months > 0.0:
        months = month_of(line[TIME] + line[OFFSET]) - state.refit_month
        return bool(months >= state.refit_months - 1e-9)
    return bool(state.newest - state.refit_time >= state.refit_every)


@inner
def _learn(
    state: Record,
    tracks: Records,
    horizons: Records,
    rows: Records,
    line: Floats,
    seen: tuple[float, float, float],
) -> int:
    """Learn a row that is inside the window or after it, and return its status."""
    time, now, (value, detail, deviation) = line[TIME], tracks[NOW], seen
    late = state.seen > 0 and time < state.newest
    _pass_time(state, line)
    trust, status = 1.0, OK if state.warm else WARMING_UP
    if state.seen <= FIRST_ROWS or late:
        if state.robust and state.seen > FIRST_ROWS and abs(line[SCORE]) > NO_TRUST:
            trust = 0.0
    else:
        verdict = _judge(state, tracks, horizons, line, (value - line[SEASONAL], detail, deviation))
        trust = 0.0 if verdict == OUTLIER else 1.0
        if verdict != OK and (state.warm or abs(line[SCORE]) > ABSURD):
            status = verdict
        line[TREND] = trend_at(state, now, time)
    insert(state, rows, time, line[OFFSET], value, line[TREND], trust)
    if state.seen <= FIRST_ROWS:
        status = OUTLIER if restart(state, tracks, horizons, rows) else status
        line[TREND] = now.level
        line[EXPECTED] = value if state.seen == 1 else line[EXPECTED]
    elif state.run < 0:
        state.run = -state.run
        shift(state, tracks, rows)
        now.season, now.detail, line[TREND] = line[SEASONAL], detail, trend_at(state, now, time)
    return LATE if late else status


@inner
def _pass_time(state: Record, line: Floats) -> None:
    time = line[TIME]
    if state.seen == 0:
        state.first = state.newest = state.refit_time = time
        if state.refit_months > 0.0:
            state.refit_month = month_of(time + line[OFFSET])
    elif time >= state.newest:
        step = time - state.newest
        step = min(step, 100.0 * state.gap) if state.gap > 0.0 else step
        state.gap += (step - state.gap) / min(state.seen, 256)
        state.gap = state.gap if state.gap > 1e-100 else 0.0
        state.newest = time
    state.seen += 1
    state.since += 1
    state.undo_rows = max(state.undo_rows - 1, 0)
    if state.free_cycle and state.gap > 0.0:
        state.cycle = STAND_IN_CYCLE * state.gap
        if state.free_window:
            state.window = WINDOW_CYCLES * state.cycle
        state.cycle = min(state.cycle, 0.25 * state.window)
        if state.free_schedule:
            state.refit_every = max(state.cycle, 0.02 * min(state.window, time - state.first))
        state.warm = state.seen > FIRST_ROWS


@inner
def _judge(
    state: Record,
    tracks: Records,
    horizons: Records,
    line: Floats,
    seen: tuple[float, float, float],
) -> int:
    """Learn from a deseasonalized value as far as it is believed. A shift leaves `run` negative."""
    time, score, now, (value, detail, deviation) = line[TIME], line[SCORE], tracks[NOW], seen
    error, residual = score * deviation, value - trend_at(state, now, time)
    outlier = shifted = False
    if state.robust:
        # A row that is back on the track is no outlier, whatever the row before it promised.
        back = state.rejected > 0 and abs(residual - now.last) < OUTLYING * deviation
        shifted = watch(state, tracks, time, value, score, deviation)
        # Three surprises in a row that are no shift are the series' own movement.
        moving = state.rejected >= 2 and state.run == 0 and abs(score) < ABSURD
        outlier = abs(score) > OUTLYING and not (back or moving)
        outlier = outlier or (state.run > 1 and state.rejected > 0 and state.run_evidence > 6.0)
    # When outliers are the rule, the scale must be able to catch up with them.
    clip = max(CLIP * deviation, state.alarm_size if state.alarm > 0.4 else 0.0)
    clip = clip if state.robust else math.inf
    state.alarm += (outlier - state.alarm) / 8.0
    state.alarm_size = abs(error) if outlier else state.alarm_size
    clipped = min(abs(residual), max(CLIP * SD_PER_MAE * state.spread, clip))
    state.spread += (clipped - state.spread) / min(state.seen - FIRST_ROWS + 2.0, 500.0)
    learn(state, horizons, time - now.time, error, deviation, clip, 1.0)
    _train_ahead(state, tracks, horizons, line, (value, detail, clip))
    state.rejected = state.rejected + 1 if outlier and not shifted else 0
    if shifted:
        state.run = -state.run
        return LEVEL_SHIFT
    if outlier:
        now.excess = residual - now.last if abs(score) < ABSURD else 0.0
        return OUTLIER
    follow(state, now, time, value, 1.0)
    now.season, now.detail = line[SEASONAL], detail
    return OK


@inner
def _train_ahead(
    state: Record,
    tracks: Records,
    horizons: Records,
    line: Floats,
    seen: tuple[float, float, float],
) -> None:
    """Score the forecasts that past origins would have made for this row, taking turns."""
    time, (value, detail, clip) = line[TIME], seen
    half, turns = math.sqrt(state.ratio), state.top if state.seen < _YOUNG else 1
    stride = max(0.5 * state.top / turns, 1.0)
    j = state.turn
    for _ in range(state.top):
        j = j + 1 if j < state.top else 1
        origin, middle = tracks[ORIGINS + j - 1], horizons[j].ahead
        ahead = time - origin.time
        if ahead > middle * half or origin.weight == 0.0:
            tracks[ORIGINS + j - 1] = tracks[NOW]
        elif turns > 0 and ahead * half > middle:
            turns, state.turn = turns - 1, j
            level, deviation = predict(state, origin, horizons, time, line[SEASONAL], detail)
            overlap = max(1.0, 0.5 * middle / (max(state.gap, state.unit) * stride))
            error, limit = value - level, max(clip, CLIP * deviation)
            learn(state, horizons, ahead, error, deviation, limit, overlap)
