"""Outliers and level shifts, judged as each row comes.

A row is an outlier if its score exceeds OUTLYING. A level shift is found by a CUSUM test on the
residuals r, in units of their own spread, from the line as it stood when they left it:

    evidence = sum of (min(|r|, CUSUM_CAP) - CUSUM_SLACK), until it reaches CUSUM_LIMIT

The run must start in one step, and keep one sign and a like size. Where residuals are uncorrelated,
a second CUSUM without those conditions adds up the evidence for small steps. See Page (1954),
*Continuous inspection schemes*. A confirmed shift stays on trial, and is taken back if it proves a
burst.
"""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner
from streamdecomp._core.robustness import alike, insert_sorted
from streamdecomp._core.trend import FILTER, follow, forgets, trend_at
from streamdecomp._core.window import set_adjusted
from streamdecomp._state.records import Record, Records, record

RUN = record(
    rows=0,  # 0 if there is no run
    evidence=0.0,
    cap=0.0,  # the most that a row counts: no more than the step with which the run began
    last=0.0,  # the last residual
    plateau=0,  # how many of the last rows lie at one level
    start=0.0,  # the time of the first of those
    time=0.0,  # their mean time
    mean=0.0,  # and mean value
    before=FILTER,
)
"""Large residuals that may prove a level shift."""

TRIAL = record(
    size=0.0,  # 0 if there is none
    start=0.0,
    returns=0,  # rows running that are back at the old level
    before=FILTER,
)
"""The last level shift, while it may be taken back."""

DETECTOR = record(
    spread=0.0,  # the mean absolute residual about the emitted trend
    outlier_share=0.0,  # among the last few rows
    outlier_size=0.0,  # the last one's error
    burst=0.0,  # the size of the largest shift that was lately taken back
    rejected=0,  # outliers running
    run=RUN,
    slow=RUN,  # for small steps
    trial=TRIAL,
)


@inner
def classify(stream: Record, row: Record) -> int:
    """OK, OUTLIER or LEVEL_SHIFT, for a row that is not yet learned. Sets `row.clip`."""
    detector, now, score = stream.detector, stream.trend.now, row.error / row.score_scale
    row.residual = row.adjusted - trend_at(stream, now, row.time)
    outlier = shifted = False
    # After an outage long enough for the line to be forgotten, the first row sets the level.
    outage = detector.rejected == 0 and forgets(stream, row.time - now.time)
    if outage and abs(score) < tune.GARBAGE:
        detector.run.rows, detector.slow.rows, detector.trial.size = 0, 0, 0.0
    elif stream.noise.robust:
        shifted = _update_cusum(stream, row, score) or _update_slow_cusum(stream, row)
        # A row that is back on the line is no outlier, whatever the row before it promised.
        near = abs(row.residual - now.last) < tune.OUTLYING * row.score_scale
        back = detector.rejected > 0 and near
        # Three surprises in a row that are no shift are the series' own movement.
        moving = detector.rejected >= 2 and detector.run.rows == 0 and abs(score) < tune.ABSURD
        outlier = abs(score) > tune.OUTLYING and not (back or moving)
    row.clip = _clip(stream, row.score_scale, score) if stream.noise.robust else math.inf
    row.outlying = outlier
    detector.outlier_share += (outlier - detector.outlier_share) / 8.0
    detector.outlier_size = abs(row.error) if outlier else detector.outlier_size
    size = min(abs(row.residual), max(tune.CLIP * w.SD_PER_MAE * detector.spread, row.clip))
    memory = min(stream.window.seen - tune.FIRST_ROWS + 2.0, tune.SPREAD_MEMORY)
    detector.spread += (size - detector.spread) / memory
    return w.LEVEL_SHIFT if shifted else w.OUTLIER if outlier else w.OK


@inner
def _clip(stream: Record, scale: float, score: float) -> float:
    """The most that an error may add to a scale. Where outliers are the rule, it must catch up."""
    detector, clip = stream.detector, tune.CLIP * scale
    if detector.outlier_share < tune.CATCH_UP:
        return clip
    constant = scale < 1e-12 * abs(stream.trend.now.level) + 1e-140
    if constant or detector.outlier_share > 0.98:
        return float(max(clip, detector.outlier_size))
    return clip * (6.0 if abs(score) < tune.GARBAGE else 1.0)


@inner
def note_outlier(stream: Record, row: Record) -> None:
    """Let an outlier sway the next forecasts, as far as such outliers have tended to last."""
    now, again = stream.trend.now, stream.detector.rejected > 1
    limit = max(
        (tune.GARBAGE if again else tune.ABSURD) * row.score_scale, 1.5 * stream.noise.range
    )
    now.excess = row.residual - now.last if abs(row.error) < limit else 0.0
    now.again = now.excess if again else 0.0


# Level shifts


@inner
def _update_cusum(stream: Record, row: Record, score: float) -> bool:
    """Extend, end or begin a run. Says whether it is now a shift."""
    run, now = stream.detector.run, stream.trend.now
    spread = w.SD_PER_MAE * stream.detector.spread * max(row.phase_scale, 1.0)
    deviation = max(spread, row.score_scale)
    slack = tune.CUSUM_SLACK * deviation
    if run.rows > 0:
        residual = row.adjusted - trend_at(stream, run.before, row.time)
        similar = abs(residual - run.last) < 0.5 * max(abs(residual), abs(run.last)) + slack
        large = residual * run.last > 0.0 and abs(residual) > slack
        if large and similar and run.rows < tune.LONGEST_RUN:
            _extend(run, row, residual, deviation, tune.CUSUM_SLACK)
            # It takes three rows, or four if the last two disagree.
            enough = run.rows + min(run.plateau, 2) >= 5 and run.evidence >= tune.CUSUM_LIMIT
            return bool(enough and abs(residual) > tune.BURST * stream.detector.burst)
        run.rows = 0
    step = abs(row.residual - now.last)
    sudden = step > max(tune.SHIFT_SUDDEN * abs(row.residual), slack)
    if sudden and abs(row.residual) > slack and abs(score) > tune.SHIFT_SURPRISE:
        run.before = now
        run.evidence, run.cap = 0.0, min(step / deviation, tune.CUSUM_CAP)
        _extend(run, row, row.residual, deviation, tune.CUSUM_SLACK)
    return False


@inner
def _update_slow_cusum(stream: Record, row: Record) -> bool:
    """The same for small steps. A run that proves one becomes the detector's own."""
    detector, run = stream.detector, stream.detector.slow
    deviation = max(w.SD_PER_MAE * detector.spread * max(row.phase_scale, 1.0), row.score_scale)
    if run.rows > 0:
        residual = row.adjusted - trend_at(stream, run.before, row.time)
        goes_on = residual * run.last > 0.0 and run.rows < tune.SLOW_ROWS
        _extend(run, row, residual, deviation, tune.SLOW_SLACK)
        run.rows = run.rows if goes_on and run.evidence > 0.0 else 0
    elif abs(row.residual) > tune.SLOW_SLACK * deviation:
        white = detector.spread < tune.WHITE * stream.intervals.errors[0].scale
        if white and stream.window.warm:
            run.before, run.evidence, run.cap = stream.trend.now, 0.0, tune.SLOW_CAP
            _extend(run, row, row.residual, deviation, tune.SLOW_SLACK)
    proven = 0 < run.rows <= run.plateau and run.evidence >= tune.SLOW_LIMIT
    if not proven or abs(run.last) < tune.BURST * detector.burst:
        return False
    detector.run = run
    return True


@inner
def _extend(run: Record, row: Record, residual: float, deviation: float, slack: float) -> None:
    if run.rows == 0 or abs(row.adjusted - run.mean) > tune.RAMP * deviation:
        run.plateau, run.start, run.time, run.mean = 0, row.time, row.time, row.adjusted
    run.rows += 1
    run.plateau += 1
    run.time += (row.time - run.time) / run.plateau
    run.mean += (row.adjusted - run.mean) / run.plateau
    run.evidence += min(abs(residual) / deviation, run.cap) - slack
    run.last = residual


@inner
def shift_level(stream: Record, rows: Records) -> None:
    """Start the level afresh from the run's plateau, which is in the window. The slope stays."""
    run, trial, now = stream.detector.run, stream.detector.trial, stream.trend.now
    stream.trend.now = trial.before = run.before
    jump = run.mean - trend_at(stream, now, run.time)
    now.weight, now.level = 0.0, run.mean - now.drift * (run.time - now.time)
    follow(stream, now, run.time, run.mean, float(run.plateau))
    now.moved += jump
    now.jump += jump
    i, left = stream.window.n, run.plateau
    while i > 0 and rows[i - 1].time >= run.start and (left > 0 or rows[i - 1].time > run.start):
        i, left = i - 1, left - 1
        held = rows[i]
        held.trust, held.trend = 1.0, held.trend if held.fitted else now.level
        set_adjusted(held, now.level - now.moved)
    rows[min(i, stream.window.n - 1)].jump = jump
    # In the warm-up a shift may be an edge of the shape, which the first fit must see.
    trial.size, trial.start, trial.returns = jump if stream.window.warm else 0.0, run.start, 0
    run.rows = stream.detector.slow.rows = 0


@inner
def take_back(stream: Record, rows: Records, row: Record) -> bool:
    """Undo the last shift if two rows running show that it was a burst. Says whether it did."""
    detector, trial, window = stream.detector, stream.detector.trial, stream.window
    if row.time - trial.start > max(tune.TRIAL_CYCLES * window.cycle, 24.0 * window.gap):
        trial.size = 0.0
    if trial.size == 0.0:
        return False
    left = (row.adjusted - trend_at(stream, trial.before, row.time)) / trial.size
    trial.returns = trial.returns + 1 if abs(left) < tune.RETURNED else 0
    if trial.returns < 2:
        return False
    stream.trend.now, detector.burst = trial.before, max(detector.burst, abs(trial.size))
    i = window.n - 1
    while i >= 0 and rows[i].time >= trial.start:
        rows[i].jump, rows[i].trust = 0.0, 0.0
        i -= 1
    trial.size, detector.run.rows, detector.slow.rows, detector.rejected = 0.0, 0, 0, 0
    follow(stream, stream.trend.now, row.time, row.adjusted, 1.0)
    return True


@inner
def drop_bursts(stream: Record, rows: Records, jumps: Floats, trust: Floats) -> None:
    """Clear like shifts that lie close together: they are the edges of a burst, or of the shape."""
    n, reach = stream.window.n, tune.TRIAL_CYCLES * stream.window.cycle
    for i in range(n):
        j, jump = i + 1, rows[i].jump
        while jump != 0.0 and j < n and rows[j].time - rows[i].time < reach:
            if rows[j].jump != 0.0 and alike(abs(rows[j].jump), abs(jump)):
                garbage = 0.0 < tune.GARBAGE * stream.noise.deviation < abs(jump)
                for k in range(i, j if garbage and jump * rows[j].jump < 0.0 else i):
                    jumps[k] = trust[k] = 0.0
                jumps[i] = jumps[j] = 0.0
                break
            j += 1


# The first rows, before there is a scale to judge by


@inner
def screen_first(stream: Record, rows: Records, spare: Floats) -> tuple[float, bool]:
    """Weigh the first rows by a Hampel filter. Returns their median, and if the last is absurd."""
    n = min(stream.window.n, tune.FIRST_ROWS)
    for i in range(n):
        insert_sorted(spare, i, rows[i].value)
    middle = 0.5 * (spare[(n - 1) // 2] + spare[n // 2])
    for i in range(n):
        insert_sorted(spare, i, abs(rows[i].value - middle))
    usual = spare[n // 2]
    # A row is left out more readily than it is flagged, since the first refit can take it back.
    certain = 1e4 * usual if usual > 0.0 else 10.0 * abs(middle)
    limit = 30.0 * usual if n > 4 and usual > 0.0 else certain
    for i in range(n):
        far = stream.noise.robust and n > 2 and abs(rows[i].value - middle) > limit
        rows[i].trust = 0.0 if far else 1.0
    last = rows[n - 1]
    return middle, bool(last.trust == 0.0 and abs(last.value - middle) > (certain or 1e10))
