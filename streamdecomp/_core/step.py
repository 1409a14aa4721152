"""The step between refits, whose cost is constant: expect, classify, learn."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import (
    bounds,
    detection,
    forecast,
    intervals,
    median,
    schedule,
    shapes,
    trend,
    window,
)
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.clipping import clip
from streamdecomp._core.jit import inner, kernel
from streamdecomp._state.records import Record, Records

_TAKEN_BACK = -1


@kernel
def advance(
    streams: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    scratch: Records,
    lines: Floats,
    start: int,
) -> int:
    """Answer lines from `start` until Python is needed. Returns next line * EVENTS + why."""
    stream, row = streams[0], scratch[0]
    for i in range(start, len(lines)):
        line = lines[i]
        time, valid = line[w.TIME], math.isfinite(line[w.VALUE])
        event = schedule.obstacle(stream, time, len(rows)) if valid else w.DONE
        if event != w.DONE:
            return i * w.EVENTS + event
        _expect(stream, seasons, tables, rows, row, line)
        if not valid:
            status = w.MISSING
        elif stream.leaps.mode == w.HOLD:
            status = w.HELD
        elif stream.window.seen > 0 and time < stream.window.newest - stream.window.span:
            status = w.LATE
        else:
            _retime(stream, seasons, tables, row, line)
            status = _learn(stream, seasons, rows, row, line)
            if status != w.LATE and not math.isnan(row.long_cycle):
                p = seasons[len(seasons) - 1].order
                median.learn(stream, seasons[p], tables[p, shapes.MEDIAN], row, line[w.TREND])
        line[w.STATUS], stream.leaps.mode = status, w.CHECK
        line[w.TREND] = bounds.within(stream.bounds, line[w.TREND])
        stream.counts[status] += 1
        if valid and status != w.HELD and schedule.refit_due(stream, line):
            return (i + 1) * w.EVENTS + w.REFIT
    return len(lines) * w.EVENTS + w.DONE


@kernel
def look_ahead(
    streams: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    scratch: Records,
    lines: Floats,
    bands: Floats,
    level: float,
) -> None:
    """Answer lines without learning them, and fill in `bands` unless it is empty."""
    stream, row, quantiles = streams[0], scratch[0], scratch[0].quantiles
    for j in range(intervals.HORIZONS):
        quantiles[j, 0] = quantiles[j, 1] = -1.0  # until it is needed
    for i in range(len(lines)):
        line = lines[i]
        _expect(stream, seasons, tables, rows, row, line)
        line[w.STATUS] = w.OK if stream.window.warm else w.WARMING_UP
        line[w.TREND] = bounds.within(stream.bounds, line[w.TREND])
        if i >= len(bands):
            continue
        ahead = line[w.TIME] - stream.trend.now.time
        j, share = forecast.between(stream, ahead) if stream.window.seen > 0 else (0, 0.0)
        for k in range(j, j + 2):
            for side in range(2 if quantiles[k, 0] < 0.0 else 0):
                quantiles[k, side] = intervals.quantile(stream.intervals.errors[k], side, level)
        for side in range(2):
            reach = quantiles[j, side] + share * (quantiles[j + 1, side] - quantiles[j, side])
            end = line[w.EXPECTED] + (2 * side - 1) * reach * row.deviation
            bands[i, w.LOWER + side] = bounds.within(stream.bounds, end)
        bands[i, w.MEAN] = bounds.within(stream.bounds, row.mean)


# Expect


@inner
def _expect(
    stream: Record, seasons: Records, tables: Floats, rows: Records, row: Record, line: Floats
) -> None:
    """Fill in a line's components and expected value from the past, and then its score."""
    now, seen = stream.trend.now, stream.window.seen
    row.time, line[w.MOVED] = line[w.TIME], now.moved
    unseen = _fill_seasonals(stream, seasons, tables, row, line)
    row.known, row.skew = line[w.SEASONAL] + line[w.EFFECT], 0.0
    if seen == 0:
        line[w.TREND] = level = row.deviation = math.nan
    elif row.time < stream.window.newest:
        before = window.count_until(rows, stream.window.n, row.time)
        line[w.TREND] = level = rows[max(before - 1, 0)].trend
        scale = max(stream.detector.spread, stream.intervals.errors[0].scale)
        scale *= max(row.phase_scale, tune.QUIETEST)
        row.deviation = max(w.SD_PER_MAE * scale, stream.noise.floor)
    else:
        line[w.TREND] = trend.trend_at(stream, now, row.time)
        level = forecast.predict(stream, seasons, rows, now, row)
    line[w.EXPECTED] = bounds.expectation(stream, row, level + row.known)
    row.mean, doubt = level + row.known - row.skew, unseen + line[w.DOUBT]
    row.deviation = math.hypot(row.deviation, doubt) if doubt > 0.0 else row.deviation
    row.score_scale = row.deviation / min(max(row.phase_scale, tune.QUIETEST), 1.0)
    row.score_scale = max(row.score_scale, tune.ROUTINE * stream.noise.routine)
    value = clip(line[w.VALUE], w.HUGE)
    row.adjusted, row.error = value - row.known, value - line[w.EXPECTED]
    score = row.error / row.score_scale if seen > 2 else 0.0  # the first rows have no scale
    line[w.SCORE] = clip(score, 1e9) if math.isfinite(line[w.VALUE]) else math.nan


@inner
def _fill_seasonals(
    stream: Record, seasons: Records, tables: Floats, row: Record, line: Floats
) -> float:
    """Fill in each period's part, and the phase scale. Returns the deviation of an unseen phase."""
    total = unseen = 0.0
    row.phase_scale, row.long_part = 1.0, 0.0
    row.long_cycle = row.median = math.nan  # until the longest period is in use
    for p in range(len(seasons)):
        season = seasons[p]
        if season.knots == 0:
            line[w.PARTS + p] = 0.0
            continue
        cycle = shapes.cycle_of(season, line[w.TIME] + line[w.OFFSET])
        k, following, share = shapes.bracket(cycle, season.knots)
        rest = 1.0 - share
        if not season.given:
            part = rest * tables[p, shapes.SHAPE, k] + share * tables[p, shapes.SHAPE, following]
            line[w.PARTS + p] = shapes.amplitude(season, cycle) * part
        total += line[w.PARTS + p]
        if p == seasons[len(seasons) - 1].order:
            row.long_part, row.long_cycle = line[w.PARTS + p], cycle
            row.median = shapes.look_up(tables[p, shapes.MEDIAN], cycle, season.knots)
        unseen += (
            rest * tables[p, shapes.DEVIATION, k] + share * tables[p, shapes.DEVIATION, following]
        )
        if p == seasons[0].order:
            row.sector = intervals.sector_of(cycle)
            row.phase_scale = intervals.phase_scale(stream.intervals, row.sector)
    line[w.SEASONAL] = row.seasonal = total
    return unseen


# Classify and learn


@inner
def _retime(stream: Record, seasons: Records, tables: Floats, row: Record, line: Floats) -> None:
    """Move to the seasonal part what an early or late edge explains of the row's error."""
    deviation = max(stream.noise.deviation, stream.noise.least)
    miss = row.adjusted - line[w.TREND]
    if stream.noise.robust and len(seasons) > 0 and abs(miss) > tune.OUTLYING * deviation:
        p = seasons[0].order
        cycle = shapes.cycle_of(seasons[p], line[w.TIME] + line[w.OFFSET])
        change = shapes.retime(seasons[p], tables[p, shapes.SHAPE], cycle, miss, deviation)
        line[w.PARTS + p] += change
        line[w.SEASONAL] = row.seasonal = row.seasonal + change
        row.known, row.adjusted = row.known + change, row.adjusted - change
        row.error -= change


@inner
def _learn(stream: Record, seasons: Records, rows: Records, row: Record, line: Floats) -> int:
    """Learn a row that is inside the window or after it, and return its status."""
    now, size, verdict = stream.trend.now, abs(line[w.SCORE]), w.OK
    late = stream.window.seen > 0 and row.time < stream.window.newest
    window.pass_time(stream.window, row.time)
    schedule.count_row(stream, line)
    first = stream.window.seen <= tune.FIRST_ROWS
    if late and not first:
        verdict = w.OUTLIER if stream.noise.robust and size > tune.NO_WEIGHT else w.OK
    elif not first:
        verdict = _learn_newest(stream, seasons, rows, row)
        bounds.learn_phase(stream.bounds, row, line[w.VALUE])
        line[w.TREND] = trend.trend_at(stream, now, row.time)
    outlier, apart = verdict == w.OUTLIER, stream.detector.run.rows > 0
    adjusted = line[w.TREND] if outlier and size > tune.NO_LAG else row.adjusted
    window.insert(stream.window, rows, line, adjusted - now.moved, 0.0 if outlier else 1.0, apart)
    if not outlier:
        bounds.learn_value(stream.bounds, line[w.VALUE])
    if first:
        if _learn_first(stream, rows, row):
            verdict, size = w.OUTLIER, math.inf
        line[w.TREND] = now.level
        line[w.EXPECTED] = rows[0].value if stream.window.seen == 1 else line[w.EXPECTED]
    elif verdict == w.LEVEL_SHIFT:
        detection.shift_level(stream, rows)
        line[w.TREND] = trend.trend_at(stream, now, row.time)
    line[w.MOVED], verdict = now.moved, w.LEVEL_SHIFT if verdict == _TAKEN_BACK else verdict
    if late:
        return w.LATE
    plain = stream.window.warm or (verdict != w.OK and size > tune.ABSURD)
    return verdict if plain else w.WARMING_UP


@inner
def _learn_newest(stream: Record, seasons: Records, rows: Records, row: Record) -> int:
    """Teach each component the row, as far as it is believed."""
    detector, now = stream.detector, stream.trend.now
    for p in range(len(seasons)):
        season, earlier = seasons[p], row.time - seasons[p].length
        season.cursor = window.count_from(rows, stream.window.n, earlier, season.cursor)
    verdict = detection.classify(stream, row)
    if stream.window.warm and len(seasons) > 0:
        intervals.learn_phase(stream, row)
    forecast.train(stream, seasons, rows, row)
    detector.rejected = detector.rejected + 1 if verdict == w.OUTLIER else 0
    if verdict == w.LEVEL_SHIFT:
        return verdict
    if detection.take_back(stream, rows, row):
        return _TAKEN_BACK
    if verdict == w.OUTLIER:
        detection.note_outlier(stream, row)
        return verdict
    step = row.time - now.time
    trend.follow(stream, now, row.time, row.adjusted, 1.0)
    if len(seasons) > 0:
        forecast.note_season(stream, seasons, rows, row, step)
    return verdict


@inner
def _learn_first(stream: Record, rows: Records, row: Record) -> bool:
    """Learn the few rows so far afresh, without the absurd ones. Says if the newest is absurd."""
    now, gap = stream.trend.now, stream.window.gap
    middle, absurd = detection.screen_first(stream, rows, row.gain)
    forecast.place_horizons(stream, gap if gap > 0.0 else stream.window.cycle)
    now.time, now.level = rows[0].time, middle
    now.weight = now.stt = now.sty = now.drift = 0.0
    for k in range(trend.AVERAGES):
        now.averages[k] = now.masses[k] = 0.0
    steps, total, previous = -1, 0.0, 0.0
    for i in range(min(stream.window.n, tune.FIRST_ROWS)):
        held = rows[i]
        if held.trust > 0.0:
            trend.follow(stream, now, held.time, held.value, 1.0)
            total += abs(held.value - previous) if steps >= 0 else 0.0
            steps, previous = steps + 1, held.value
        held.trend, held.rest = now.level, 0.0
    stream.detector.spread = total / max(steps, 1)
    stream.noise.floor = 1e-13 * abs(middle) + 1e-150
    forecast.forget_weights(stream, stream.detector.spread)
    return absurd
