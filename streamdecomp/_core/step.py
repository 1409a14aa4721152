"""The constant-time step between refits, for one row or many."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core.echo import move_cursor
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.judge import ABSURD, TAKEN_BACK, judge
from streamdecomp._core.layout import Record, Records
from streamdecomp._core.outlook import clear_scratch, expect, score_of
from streamdecomp._core.phase import month_of
from streamdecomp._core.schedule import refit_due
from streamdecomp._core.shifts import shift
from streamdecomp._core.start import FIRST_ROWS, restart
from streamdecomp._core.tracker import trend_at
from streamdecomp._core.trust import NO_ECHO, NO_TRUST
from streamdecomp._core.window import insert

_STAND_IN_CYCLE = 50.0
"""Without a period, this many mean gaps set the time scale."""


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
        time, valid = line[w.TIME], math.isfinite(line[w.VALUE])
        event = _obstacle(state, time, len(rows)) if valid else w.DONE
        if event != w.DONE:
            return i * w.EVENTS + event
        deviation, unit = expect(state, tracks[w.NOW], horizons, seasons, tables, rows, line)
        value = min(max(line[w.VALUE], -w.HUGE), w.HUGE)
        line[w.SCORE] = score_of(line[w.VALUE], line[w.EXPECTED], unit, state.seen)
        if not valid:
            status = w.MISSING
        elif state.mode == w.HOLD:
            status = w.HELD
        elif state.seen > 0 and time < state.newest - state.window:
            status = w.LATE
        else:
            status = _learn(states, tracks, horizons, seasons, rows, line, (value, deviation, unit))
        line[w.STATUS], state.mode = status, w.CHECK
        state.counts[status] += 1
        clear_scratch(state)
        if valid and status != w.HELD and refit_due(state, line):
            return (i + 1) * w.EVENTS + w.REFIT
    return len(lines) * w.EVENTS + w.DONE


@inner
def _obstacle(state: Record, time: float, room: int) -> int:
    if state.n >= room:
        return w.FULL
    if state.mode != w.CHECK or state.seen == 0:
        return w.DONE
    if state.undo_rows > 0 and state.undo_from <= time < state.undo_below:
        return w.UNDO
    step = time - state.newest
    if state.holding or step > state.leap or (state.seen == 1 and step < 0.0):
        return w.LEAP
    return w.DONE


@inner
def _learn(
    states: Records,
    tracks: Records,
    horizons: Records,
    seasons: Records,
    rows: Records,
    line: Floats,
    seen: tuple[float, float, float],
) -> int:
    """Learn a row that is inside the window or after it, and return its status."""
    state = states[0]
    time, now, (value, deviation, unit) = line[w.TIME], tracks[w.NOW], seen
    late, size = state.seen > 0 and time < state.newest, abs(line[w.SCORE])
    plain, verdict = value - line[w.SEASONAL], w.OK
    _pass_time(state, line)
    if state.seen > FIRST_ROWS and late:
        verdict = w.OUTLIER if state.robust and size > NO_TRUST else w.OK
    elif state.seen > FIRST_ROWS:
        for p in range(len(seasons)):
            move_cursor(state, seasons[p], rows, time)
        row = (time, plain, value - line[w.EXPECTED], deviation, unit)
        verdict = judge(state, tracks, horizons, seasons, rows, row)
        line[w.TREND] = trend_at(state, now, time)
    trust = 0.0 if verdict == w.OUTLIER else 1.0
    plain = line[w.TREND] if trust == 0.0 and size > NO_ECHO else plain
    insert(state, rows, (time, line[w.OFFSET], value, line[w.TREND], plain - now.moved, trust))
    if state.seen <= FIRST_ROWS:
        if restart(states, tracks, horizons, rows):
            verdict, size = w.OUTLIER, math.inf
        line[w.TREND] = now.level
        line[w.EXPECTED] = value if state.seen == 1 else line[w.EXPECTED]
    elif verdict == w.LEVEL_SHIFT:
        shift(state, tracks, rows)
        line[w.TREND] = trend_at(state, now, time)
    line[w.MOVED], verdict = now.moved, w.LEVEL_SHIFT if verdict == TAKEN_BACK else verdict
    if late:
        return w.LATE
    return verdict if state.warm or (verdict != w.OK and size > ABSURD) else w.WARMING_UP


@inner
def _pass_time(state: Record, line: Floats) -> None:
    time = line[w.TIME]
    if state.seen == 0:
        state.first = state.newest = state.refit_time = time
        if state.refit_months > 0.0:
            state.refit_month = month_of(time + line[w.OFFSET])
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
        state.cycle = _STAND_IN_CYCLE * state.gap
        if state.free_window:
            state.window = 16.0 * state.cycle
        state.cycle = min(state.cycle, 0.25 * state.window)
        if state.free_schedule:
            state.refit_every = max(state.cycle, 0.02 * min(state.window, time - state.first))
        state.warm = state.seen > FIRST_ROWS
    leap = min(20.0 * state.gap, max(6.0 * state.gap, 0.4 * state.cycle))
    state.leap = min(leap if leap > 0.0 else state.cycle, state.window)
