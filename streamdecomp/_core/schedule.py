"""When a refit is due, and when a review."""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import OFFSET, SD_PER_MAE, TIME, Record, Records
from streamdecomp._core.phase import month_of
from streamdecomp._core.window import trim

_UPSET = 1.7
"""A review comes early once the errors have grown by this factor, as when the shape changes."""


@inner
def refit_due(state: Record, line: Floats) -> bool:
    if state.since >= state.refit_after:
        return True
    if state.since == 0 or line[TIME] < state.newest:
        return False
    if state.refit_months > 0.0:
        months = month_of(line[TIME] + line[OFFSET]) - state.refit_month
        return bool(months >= state.refit_months - 1e-9)
    return bool(state.newest - state.refit_time >= state.refit_every)


@inner
def close_refit(state: Record) -> None:
    state.refit_time, state.since = state.newest, 0
    state.refits += 1


@kernel
def open_refit(states: Records, horizons: Records, rows: Records) -> bool:
    """Drop the rows that have left the window. Says whether a review is due."""
    state = states[0]
    trim(states, rows)
    if state.warm:
        state.least = SD_PER_MAE * horizons[0].scale
        state.calm = min(state.calm, max(state.least, state.floor))
    return bool(state.newest >= state.review_time or state.least > _UPSET * state.calm)
