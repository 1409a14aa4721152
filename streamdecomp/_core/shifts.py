"""Level shifts: a run of large residuals of one sign and like size, with a sudden start."""

from __future__ import annotations

from streamdecomp._core.jit import inner
from streamdecomp._core.layout import BEFORE, NOW, SD_PER_MAE, UNSHIFTED, Record, Records
from streamdecomp._core.tracker import drifted, follow, trend_at
from streamdecomp._core.window import set_plain

_SURPRISE, _SUDDEN = 2.5, 0.75
"""A run's first row has at least this score, and this share of its residual came in one step."""
_LARGE, _CAP, _PROOF = 2.0, 6.0, 9.0
"""A row adds to the evidence its residual, in deviations, less _LARGE. The residual counts up to
_CAP, and up to the step with which the run began."""
_LONGEST = 8
"""A shift takes three rows, or four if the last two disagree. A run is given up after this many."""
_TRIAL = 1.5
"""For this many cycles, a shift is taken back if two rows running return to the old level."""
_RAMP = 4.0
"""A row this many deviations from the run's mean shows that the rows before it were on the way."""


@inner
def watch(
    state: Record, tracks: Records, time: float, value: float, score: float, unit: float
) -> bool:
    """Take a deseasonalized value that is not yet learned. Says whether it confirms a shift.

    Residuals are measured against their own spread, so where they often wander far from the
    trend, it takes a larger step to count.
    """
    deviation = max(SD_PER_MAE * state.spread * max(state.loud, 1.0), unit)
    if state.run > 0:
        residual = value - trend_at(state, tracks[BEFORE], time)
        size = max(abs(residual), abs(state.run_last))
        alike = abs(residual - state.run_last) < 0.5 * size + 2.0 * deviation
        large = residual * state.run_last > 0.0 and abs(residual) > _LARGE * deviation
        if large and alike and state.run < _LONGEST:
            _extend(state, time, value, residual, deviation)
            return bool(state.run + min(state.plateau, 2) >= 5 and state.run_evidence >= _PROOF)
        state.run = 0
    residual = value - trend_at(state, tracks[NOW], time)
    step = abs(residual - tracks[NOW].last)
    sudden = step > max(_SUDDEN * abs(residual), _LARGE * deviation)
    if sudden and abs(residual) > _LARGE * deviation and abs(score) > _SURPRISE:
        tracks[BEFORE] = tracks[NOW]
        state.run_evidence, state.run_cap = 0.0, min(step / deviation, _CAP)
        _extend(state, time, value, residual, deviation)
    return False


@inner
def _extend(state: Record, time: float, value: float, residual: float, deviation: float) -> None:
    if state.run == 0 or abs(value - state.run_mean) > _RAMP * deviation:
        state.plateau, state.run_start, state.run_time, state.run_mean = 0, time, time, value
    state.run += 1
    state.plateau += 1
    state.run_time += (time - state.run_time) / state.plateau
    state.run_mean += (value - state.run_mean) / state.plateau
    state.run_evidence += min(abs(residual) / deviation, state.run_cap) - _LARGE
    state.run_last = residual


@inner
def shift(state: Record, tracks: Records, rows: Records) -> None:
    """Start the level afresh from the run's plateau, which is in the window. The slope stays."""
    tracks[NOW] = tracks[BEFORE]
    tracks[UNSHIFTED] = tracks[BEFORE]
    now = tracks[NOW]
    jump = state.run_mean - trend_at(state, now, state.run_time)
    now.weight, now.level = 0.0, state.run_mean - drifted(state, now, state.run_time - now.time)
    follow(state, now, state.run_time, state.run_mean, float(state.plateau))
    now.moved += jump
    now.jump += jump
    i, left = state.n, state.plateau
    while i > 0 and rows[i - 1].time >= state.run_start:
        if left <= 0 and rows[i - 1].time == state.run_start:
            break
        i, left = i - 1, left - 1
        row = rows[i]
        row.trust, row.trend = 1.0, row.trend if row.fitted else now.level
        set_plain(row, now.level - now.moved)
    rows[min(i, state.n - 1)].jump = jump
    # In the warm-up a shift may be an edge of the shape, which the first fit must see.
    state.trial, state.trial_start, state.returns = jump if state.warm else 0.0, state.run_start, 0
    state.run = 0


@inner
def take_back(state: Record, tracks: Records, rows: Records, time: float, value: float) -> bool:
    """Undo the last shift if this value shows that it was only a burst. Says whether it did."""
    if time - state.trial_start > max(_TRIAL * state.cycle, 24.0 * state.gap):
        state.trial = 0.0
        return False
    left = (value - trend_at(state, tracks[UNSHIFTED], time)) / state.trial
    state.returns = state.returns + 1 if abs(left) < 0.35 else 0
    if state.returns < 2:
        return False
    tracks[NOW] = tracks[UNSHIFTED]
    i = state.n - 1
    while i >= 0 and rows[i].time >= state.trial_start:
        rows[i].jump, rows[i].trust = 0.0, 0.0
        i -= 1
    state.trial, state.run, state.rejected = 0.0, 0, 0
    follow(state, tracks[NOW], time, value, 1.0)
    return True
