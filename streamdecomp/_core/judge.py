"""How far a new row is believed, and what the forecasts learn from it."""

from __future__ import annotations

import math

from streamdecomp._core import layout as w
from streamdecomp._core.blend import learn_weights, predict
from streamdecomp._core.echo import echo
from streamdecomp._core.jit import inner
from streamdecomp._core.layout import Record, Records
from streamdecomp._core.loudness import hear
from streamdecomp._core.margins import learn_size
from streamdecomp._core.shifts import take_back, watch
from streamdecomp._core.start import FIRST_ROWS
from streamdecomp._core.tracker import follow, forgets, trend_at
from streamdecomp._core.trust import CLIP

OUTLYING = 4.5
"""The score beyond which a row is an outlier."""
ABSURD = 50.0
"""The score beyond which an outlier is flagged even in the warm-up."""
_GARBAGE = 1e3
TAKEN_BACK = -1
_YOUNG = 1000
"""Until it has seen this many rows, a stream trains every horizon on every row."""
_MATURE, _LEAST_SHARE = 5000.0, 0.2
"""After this many rows the weights have settled, and a falling share of the rows trains them."""

Seen = tuple[float, float, float, float, float]
"""A row's time, deseasonalized value and error, the forecast's deviation, and the score's unit."""


@inner
def judge(
    state: Record, tracks: Records, horizons: Records, seasons: Records, rows: Records, seen: Seen
) -> int:
    """Learn from a row as far as it is believed. Returns OK, OUTLIER, LEVEL_SHIFT or TAKEN_BACK."""
    time, value, error, deviation, unit = seen
    now, score = tracks[w.NOW], error / unit
    residual = value - trend_at(state, now, time)
    outlier = shifted = False
    # After an outage long enough for the line to be forgotten, the first row sets the level.
    if state.rejected == 0 and forgets(state, time - now.time) and abs(score) < _GARBAGE:
        state.run, state.trial = 0, 0.0
    elif state.robust:
        # A row that is back on the track is no outlier, whatever the row before it promised.
        back = state.rejected > 0 and abs(residual - now.last) < OUTLYING * unit
        shifted = watch(state, tracks, time, value, score, unit)
        # Three surprises in a row that are no shift are the series' own movement.
        moving = state.rejected >= 2 and state.run == 0 and abs(score) < ABSURD
        outlier = abs(score) > OUTLYING and not (back or moving)
    clip = _clip(state, now, unit, score) if state.robust else math.inf
    state.alarm += (outlier - state.alarm) / 8.0
    state.alarm_size = abs(error) if outlier else state.alarm_size
    clipped = min(abs(residual), max(CLIP * w.SD_PER_MAE * state.spread, clip))
    state.spread += (clipped - state.spread) / min(state.seen - FIRST_ROWS + 2.0, 500.0)
    if state.warm and len(seasons) > 0:
        usual = max(state.due / state.loud, state.floor)
        hear(
            state,
            state.sector,
            min(min(abs(error), clip) / usual, 2.0 * CLIP * max(state.loud, 1.0)),
        )
    # Multiples of the golden ratio pick the rows to study without favouring any phase.
    share, lot = min(max(_MATURE / state.seen, _LEAST_SHARE), 1.0), state.seen * 0.6180339887498949
    study = lot - math.floor(lot) < share
    learn_size(state, horizons, time - now.time, (error, deviation, clip), 1.0 + state.rejected)
    if study or outlier or state.rejected > 0 or now.jump != 0.0:
        learn_weights(state, horizons, time - now.time, error, deviation, 1.0)
    turns = state.top if state.seen < _YOUNG else int(study)
    _train_ahead(state, tracks, horizons, seasons, rows, (time, value, clip, share), turns)
    state.rejected = state.rejected + 1 if outlier and not shifted else 0
    if shifted:
        return w.LEVEL_SHIFT
    if state.trial != 0.0 and take_back(state, tracks, rows, time, value):
        return TAKEN_BACK
    if outlier:
        # An outlier may sway the next forecasts, as far as such outliers have tended to last.
        limit = max((_GARBAGE if state.rejected > 1 else ABSURD) * unit, 1.5 * state.range)
        now.excess = residual - now.last if abs(error) < limit else 0.0
        now.again = now.excess if state.rejected > 1 else 0.0
        return w.OUTLIER
    follow(state, now, time, value, 1.0)
    if len(seasons) > 0:
        now.echo = echo(state, seasons[seasons[0].turn], rows, time, time)
    return w.OK


@inner
def _clip(state: Record, now: Record, unit: float, score: float) -> float:
    """The most that an error may add to a scale. Where outliers are the rule, it must catch up."""
    if state.alarm < 0.4:
        return CLIP * unit
    constant = unit < 1e-12 * abs(now.level) + 1e-140
    if constant or state.alarm > 0.98:
        return float(max(CLIP * unit, state.alarm_size))
    return CLIP * unit * (6.0 if abs(score) < _GARBAGE else 1.0)


@inner
def _train_ahead(
    state: Record,
    tracks: Records,
    horizons: Records,
    seasons: Records,
    rows: Records,
    seen: tuple[float, float, float, float],
    turns: int,
) -> None:
    """Score the forecasts that past origins would have made for this row, taking turns."""
    time, value, clip, share = seen
    half = math.sqrt(horizons[1].ahead / horizons[0].ahead)
    pause = max(state.gap, state.unit) * max(0.5 * state.top / max(turns, 1), 1.0) / share
    j = state.turn
    for _ in range(state.top):
        j = j + 1 if j < state.top else 1
        origin, middle = tracks[w.ORIGINS + j - 1], horizons[j].ahead
        ahead = time - origin.time
        if ahead > middle * half or origin.weight == 0.0:
            tracks[w.ORIGINS + j - 1] = tracks[w.NOW]
        elif turns > 0 and ahead * half > middle:
            turns, state.turn = turns - 1, j
            level, deviation = predict(state, origin, horizons, seasons, rows, time)
            limit, overlap = max(clip, CLIP * deviation), max(1.0, 0.5 * middle / pause)
            learn_size(state, horizons, ahead, (value - level, deviation, limit), overlap)
            learn_weights(state, horizons, ahead, value - level, deviation, overlap)
