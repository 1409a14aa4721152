"""A refit, and then its steps in their order.

This is backfitting: each component is fitted in turn to the values less all the others. See
section 4 of Eckner (2012), *A Note on Trend and Seasonality Estimation for Unevenly-Spaced Time
Series*.
"""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core import (
    bounds,
    detection,
    forecast,
    median,
    robustness,
    schedule,
    shapes,
    trend,
    window,
)
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.moments import fade
from streamdecomp._core.smoothing import decays, local_linear, spacing_weights
from streamdecomp._state.records import Record, Records


@kernel
def begin(streams: Records, rows: Records) -> bool:
    """Drop the rows that have left the window. Says whether a review is due."""
    window.trim(streams[0].window, rows)
    return schedule.review_due(streams[0])


@kernel
def refit(
    streams: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    work: Floats,
    solver: Floats,
    stages: int,
    tolerance: float,
    passes: int,
) -> None:
    """Run some stages of a refit. A review, or an estimator in Python, has work between them."""
    if stages & w.PREPARE:
        prepare(streams, seasons, tables, rows, work)
    for _ in range(passes):
        fit_trend(work)
        change = 0.0
        for place in range(len(seasons)):
            if seasons[seasons[place].order].knots > 0:
                change += fit_season(seasons, tables, work, solver, seasons[place].order)
        if end_pass(streams, seasons, tables, work, solver, change, tolerance):
            break
    if stages & w.FINISH:
        finish(streams, seasons, tables, rows, work, solver, stages & w.AFRESH != 0)


@inner
def prepare(
    streams: Records, seasons: Records, tables: Floats, rows: Records, work: Floats
) -> None:
    """Lay the rows out, and start from the last refit's shapes rather than from zero."""
    stream, n = streams[0], work.shape[1]
    for i in range(n):
        row = rows[i]
        work[w.W_TIME, i], work[w.W_VALUE, i], work[w.W_JUMP, i] = row.time, row.value, row.jump
        work[w.W_MASS, i], work[w.W_TRUST, i], work[w.W_SEASONAL, i] = row.mass, row.trust, 0.0
        work[w.W_TREND, i], work[w.W_TIMING, i] = row.trend, 0.0
    detection.drop_bursts(stream, rows, work[w.W_JUMP], work[w.W_TRUST])
    robustness.find_resolution(stream.noise, work[w.W_VALUE])
    spacing_weights(work[w.W_TIME], work[w.W_SPACING])
    decays(work[w.W_TIME], trend.time_constant(stream, tune.WIDTH), work[w.W_DECAY])
    for p in range(len(seasons)):
        season, cycles, part = seasons[p], work[w.W_CYCLES + p], work[w.W_CYCLES + len(seasons) + p]
        for i in range(n):
            cycles[i] = shapes.cycle_of(season, rows[i].time + 60.0 * rows[i].minutes)
        if season.knots > 0:
            shapes.evaluate_shape(season, cycles, tables[p, shapes.SHAPE], part)
        for i in range(n):
            part[i] = part[i] if season.knots > 0 else 0.0
            work[w.W_SEASONAL, i] += part[i]
    if stream.noise.robust:
        robustness.find_timing(stream.noise, seasons, tables, work)


@kernel
def fit_trend(work: Floats) -> None:
    """Fit the two-sided trend to the values less the seasonal part."""
    partial, weights = work[w.W_PARTIAL], work[w.W_WEIGHT]
    for i in range(work.shape[1]):
        partial[i] = work[w.W_VALUE, i] - work[w.W_SEASONAL, i]
        weights[i] = work[w.W_TRUST, i] * work[w.W_SPACING, i]
    times, jumps, spare = work[w.W_TIME], work[w.W_JUMP], work[w.W_SPARE : w.W_CYCLES]
    local_linear(times, partial, weights, jumps, work[w.W_DECAY], spare, work[w.W_TREND])


@kernel
def fit_season(seasons: Records, tables: Floats, work: Floats, solver: Floats, p: int) -> float:
    """Fit a period's shape to the values less all else. Returns its part's mean change."""
    n, partial, weights = work.shape[1], work[w.W_PARTIAL], work[w.W_WEIGHT]
    cycles, part = work[w.W_CYCLES + p], work[w.W_CYCLES + len(seasons) + p]
    for i in range(n):
        partial[i] = work[w.W_VALUE, i] - work[w.W_TREND, i] - work[w.W_SEASONAL, i] + part[i]
        partial[i] += work[w.W_TIMING, i]
        weights[i] = work[w.W_TRUST, i] * work[w.W_MASS, i]
    shape = tables[p, shapes.SHAPE]
    limit = robustness.trusted_range(work[w.W_VALUE], work[w.W_TRUST])
    shapes.fit_shape(seasons[p], cycles, partial, weights, solver, shape, limit)
    shapes.evaluate_shape(seasons[p], cycles, shape, partial)
    change = 0.0
    for i in range(n):
        change += abs(partial[i] - part[i])
        work[w.W_SEASONAL, i] += partial[i] - part[i]
        part[i] = partial[i]
    return float(change / n)


@kernel
def end_pass(
    streams: Records,
    seasons: Records,
    tables: Floats,
    work: Floats,
    solver: Floats,
    change: float,
    limit: float,
) -> bool:
    """Update the robustness weights. Says if they and the parts moved by less than `limit`."""
    noise = streams[0].noise
    if not streams[0].window.warm:  # a swing that is not yet fitted would pass for outliers
        return True
    steady = robustness.reweigh(noise, seasons, tables, work, solver) <= limit * (
        5.0 + 0.02 * work.shape[1]
    )
    return bool(steady and change <= limit * noise.deviation)


@inner
def finish(
    streams: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    work: Floats,
    solver: Floats,
    afresh: bool,
) -> None:
    """Bring the rows, the tables and the trend filter into line with the new fit."""
    stream, now, detector = streams[0], streams[0].trend.now, streams[0].detector
    size = _write_back(stream, rows, work)
    for p in range(len(seasons)):
        if seasons[p].knots > 0:
            table = tables[p, shapes.DEVIATION, : seasons[p].knots]
            shapes.allow_for_unseen(work[w.W_CYCLES + p], work[w.W_WEIGHT], size, table, solver[0])
    trend.resync(stream, work, afresh or detector.trial.size != 0.0)
    if stream.window.warm:  # a wild stretch must not blind the search for level shifts for long
        detector.spread = min(
            detector.spread, 4.0 * max(stream.noise.deviation, stream.noise.least)
        )
    bounds.learn_window(stream.bounds, rows, stream.window.n, stream.window.n >= stream.window.seen)
    detector.burst *= fade((stream.window.newest - stream.schedule.refit_time) / stream.window.span)
    schedule.count_refit(stream, 60.0 * rows[stream.window.n - 1].minutes)
    moved = now.moved  # the rows now stand at the present level
    now.moved = 0.0
    median.shift(seasons, tables, moved)
    detector.run.before.moved -= moved
    detector.slow.before.moved -= moved
    detector.trial.before.moved -= moved
    for j in range(1, len(stream.forecast.horizons)):
        stream.forecast.horizons[j].origin.moved -= moved


@inner
def _write_back(stream: Record, rows: Records, work: Floats) -> float:
    """Store the fit in the rows, and return the seasonal part's mean size.

    Leaves `work` as `trend.resync` needs it.
    """
    n, fitted, deviation = work.shape[1], work[w.W_TREND], stream.noise.deviation
    path = size = 0.0
    for i in range(n - 1, -1, -1):
        row, trust = rows[i], work[w.W_TRUST, i]
        residual = work[w.W_VALUE, i] - work[w.W_SEASONAL, i] - fitted[i]
        work[w.W_PARTIAL, i], work[w.W_WEIGHT, i] = residual, trust * work[w.W_MASS, i]
        work[w.W_SPARE, i] = path
        heard = trust > 0.0 or abs(residual) < tune.NO_LAG * deviation
        row.trend, row.jump, row.trust, row.fitted = fitted[i], 0.0, trust, 1
        window.set_adjusted(row, fitted[n - 1] + path + (residual if heard else 0.0))
        rise = fitted[i] - fitted[max(i - 1, 0)]
        if work[w.W_JUMP, i] != 0.0 and abs(rise) > tune.LEAST_JUMP * deviation:
            row.jump = rise
        else:
            path -= rise
        size += abs(work[w.W_SEASONAL, i])
    stream.noise.range = robustness.trusted_range(work[w.W_VALUE], work[w.W_TRUST])
    return float(size / n)


@kernel
def renew_horizons(streams: Records, base_step: float, scale: float) -> None:
    """At a review: place the horizons from a step, and restart them at a scale. NaN skips one."""
    if base_step == base_step:
        forecast.place_horizons(streams[0], base_step)
    if scale == scale:
        forecast.forget_weights(streams[0], scale)
