"""Level shifts: a run of large residuals of one sign and like size, with a sudden start."""

from __future__ import annotations

from streamdecomp._kernels.jit import inner
from streamdecomp._kernels.layout import BEFORE, NOW, SD_PER_MAE, Record, Records
from streamdecomp._kernels.tracker import drifted, follow, trend_at

_SUDDEN = 2.5
"""The least surprise of a run's first row."""
_LARGE, _CAP, _PROOF, _SHORTEST = 2.0, 6.0, 9.0, 3
"""A row adds to the evidence its residual, in deviations and up to _CAP, less _LARGE."""


@inner
def watch(
    state: Record, tracks: Records, time: float, value: float, score: float, deviation: float
) -> bool:
    """Take a deseasonalized value that is not yet learned. Says whether it confirms a shift.

    Residuals are measured against their own spread, so where they often wander far from the
    trend, it takes a larger step to count.
    """
    deviation = max(SD_PER_MAE * state.spread, deviation)
    if state.run > 0:
        residual = value - trend_at(state, tracks[BEFORE], time)
        size = max(abs(residual), abs(state.run_last))
        alike = abs(residual - state.run_last) < 0.5 * size + 2.0 * deviation
        if residual * state.run_last > 0.0 and abs(residual) > _LARGE * deviation and alike:
            state.run += 1
            state.run_time += (time - state.run_time) / state.run
            state.run_mean += (value - state.run_mean) / state.run
            state.run_evidence += min(abs(residual) / deviation, _CAP) - _LARGE
            state.run_last = residual
            return bool(state.run >= _SHORTEST and state.run_evidence >= _PROOF)
        state.run = 0
    residual = value - trend_at(state, tracks[NOW], time)
    if abs(residual) > _LARGE * deviation and abs(score) > _SUDDEN:
        tracks[BEFORE] = tracks[NOW]
        state.run, state.run_start, state.run_time, state.run_mean = 1, time, time, value
        state.run_evidence = min(abs(residual) / deviation, _CAP) - _LARGE
        state.run_last = residual
    return False


@inner
def shift(state: Record, tracks: Records, rows: Records) -> None:
    """Start the level afresh from the run, whose rows are all in the window. The slope stays."""
    tracks[NOW] = tracks[BEFORE]
    now = tracks[NOW]
    jump = state.run_mean - trend_at(state, now, state.run_time)
    now.weight, now.level = 0.0, state.run_mean - drifted(state, now, state.run_time - now.time)
    follow(state, now, state.run_time, state.run_mean, float(state.run))
    i, left = state.n, state.run
    while i > 0 and rows[i - 1].time >= state.run_start:
        if left <= 0 and rows[i - 1].time == state.run_start:
            break
        i, left = i - 1, left - 1
        rows[i].trust, rows[i].trend = 1.0, rows[i].trend if rows[i].fitted else now.level
    rows[min(i, state.n - 1)].jump = jump
    state.moved += jump
    state.run = 0
