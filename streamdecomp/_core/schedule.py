"""When Python must step in: for a refit, for a review of the settings, or for a leap in time."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner
from streamdecomp._core.shapes import month_of
from streamdecomp._state.records import Record, record
from streamdecomp._time.strays import SHORT_LIFE, leap_limit

_leap_limit = inner(leap_limit)

SCHEDULE = record(
    every=math.inf,  # the time between refits
    months=0.0,  # the same, if it follows the calendar
    after=math.inf,  # the rows between refits
    free=0,  # whether the user left all that open
    refit_time=0.0,  # of the last refit
    refit_month=0.0,
    since=0,  # rows since then
    review_time=-math.inf,  # when the next review is due
    upset_time=-math.inf,  # when one last came early
    calm=math.inf,  # the least deviation of the next row since the last review
)

LEAPS = record(
    limit=0.0,  # a longer step may be a stray time, and is taken so that it can be undone
    undo_from=0.0,  # a time from here
    undo_below=0.0,  # up to here undoes one,
    undo_rows=0,  # if it comes within so many rows
    holding=0,  # whether the last row was held
    mode=w.CHECK,  # what Python says of the next row
)


@inner
def obstacle(stream: Record, time: float, room: int) -> int:
    """What Python must see to before a row can be learned, or DONE."""
    window, leaps = stream.window, stream.leaps
    if window.n >= room:
        return w.FULL
    if leaps.mode != w.CHECK or window.seen == 0:
        return w.DONE
    if leaps.undo_rows > 0 and leaps.undo_from <= time < leaps.undo_below:
        return w.UNDO
    step = time - window.newest
    if leaps.holding or step > leaps.limit or (window.seen < SHORT_LIFE and step < 0.0):
        return w.LEAP
    return w.DONE


@inner
def count_row(stream: Record, line: Floats) -> None:
    """Note a row that the window has just counted."""
    window, schedule, leaps = stream.window, stream.schedule, stream.leaps
    if window.seen == 1:
        _restart(schedule, line[w.TIME], line[w.OFFSET])
    schedule.since += 1
    if window.free_cycle and window.gap > 0.0 and schedule.free:
        schedule.every = max(window.cycle, 0.02 * min(window.span, line[w.TIME] - window.first))
    leaps.undo_rows = max(leaps.undo_rows - 1, 0)
    leaps.limit = _leap_limit(window.gap, window.cycle, window.span)


@inner
def refit_due(stream: Record, line: Floats) -> bool:
    schedule, newest = stream.schedule, stream.window.newest
    if schedule.since >= schedule.after:
        return True
    if schedule.since == 0 or line[w.TIME] < newest:
        return False
    if schedule.months > 0.0:
        months = month_of(line[w.TIME] + line[w.OFFSET], False) - schedule.refit_month
        return bool(months >= schedule.months - 1e-9)
    return bool(newest - schedule.refit_time >= schedule.every)


@inner
def review_due(stream: Record) -> bool:
    """At a refit: whether it is time, or the errors have grown."""
    schedule, noise = stream.schedule, stream.noise
    if stream.window.warm:
        noise.least = w.SD_PER_MAE * stream.intervals.errors[0].scale
        schedule.calm = min(schedule.calm, max(noise.least, noise.floor))
    upset = noise.least > tune.UPSET * schedule.calm
    return bool(stream.window.newest >= schedule.review_time or upset)


@inner
def count_refit(stream: Record, offset: float) -> None:
    _restart(stream.schedule, stream.window.newest, offset)
    stream.refits += 1


@inner
def _restart(schedule: Record, time: float, offset: float) -> None:
    schedule.refit_time, schedule.since = time, 0
    if schedule.months > 0.0:
        schedule.refit_month = month_of(time + offset, False)
