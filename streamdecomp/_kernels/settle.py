"""After a refit: bring the rows, the tables and the tracker into line with the new shapes."""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._kernels.jit import inner, kernel
from streamdecomp._kernels.layout import (
    AVERAGES,
    DETAIL,
    DOUBT,
    W_CYCLES,
    W_JUMP,
    W_MASS,
    W_PARTIAL,
    W_SEASONAL,
    W_SPARE,
    W_TIME,
    W_TREND,
    W_TRUST,
    W_VALUE,
    W_WEIGHT,
    Record,
    Records,
)
from streamdecomp._kernels.moments import add, age, cut
from streamdecomp._kernels.phase import bracket, look_up
from streamdecomp._kernels.shapes import cycle_start
from streamdecomp._kernels.smoothing import FAINTEST
from streamdecomp._kernels.tracker import average_widths, set_line, trend_width

_SIGNIFICANT = 8.0
"""The squared t statistic below which a long-run slope is taken for a random walk's."""
_DETAIL_KEEP = 0.6
_LEAST_JUMP = 2.0
"""A level shift that the refit finds smaller than this many deviations is taken back."""


@kernel
def settle(
    state: Record, now: Record, seasons: Records, tables: Floats, rows: Records, work: Floats
) -> None:
    n = work.shape[1]
    path = work[W_SPARE]  # the trend less its last value, with the level shifts closed up
    path[n - 1] = 0.0
    for i in range(n - 1, -1, -1):
        row = rows[i]
        row.jump = 0.0
        if i > 0:
            rise = work[W_TREND, i] - work[W_TREND, i - 1]
            if work[W_JUMP, i] != 0.0 and abs(rise) > _LEAST_JUMP * state.noise:
                row.jump, rise = rise, 0.0
            path[i - 1] = path[i] - rise
        work[W_PARTIAL, i] = work[W_VALUE, i] - work[W_SEASONAL, i] - work[W_TREND, i]
        work[W_WEIGHT, i] = work[W_TRUST, i] * work[W_MASS, i]
        row.trend, row.fitted = work[W_TREND, i], 1
        row.trust = work[W_TRUST, i]
    last = n - 1
    while last > 0 and work[W_TIME, last] > now.time:  # rows that the tracker has not believed
        last -= 1
    now.season, now.detail, state.moved = work[W_SEASONAL, last], 0.0, 0.0
    for p in range(len(seasons)):
        if seasons[p].knots > 0:
            _fill_tables(seasons[p].knots, work[W_CYCLES + p], work, tables[p])
            now.detail += look_up(tables[p, DETAIL], work[W_CYCLES + p, last], seasons[p].knots)
    now.drift = _drift(work[W_TIME], path, max(state.cycle, 4.0 * state.gap))
    _replay(state, now, work, last)


@inner
def _fill_tables(knots: int, cycles: Floats, work: Floats, table: Floats) -> None:
    """By knot: the recent cycles' mean residual, and how far off a phase never seen may be."""
    detail, doubt, n = table[DETAIL], table[DOUBT], len(cycles)
    for k in range(knots):
        detail[k] = doubt[k] = 0.0
    end, fade, swing = n, 1.0, 0.0
    while end > 0:
        start = cycle_start(cycles, end, 1.0)
        for i in range(start, end):
            swing += abs(work[W_SEASONAL, i])
            if work[W_WEIGHT, i] > 0.0:
                k, following, share = bracket(cycles[i], knots)
                weight = fade * work[W_WEIGHT, i]
                detail[k] += weight * (1.0 - share) * work[W_PARTIAL, i]
                detail[following] += weight * share * work[W_PARTIAL, i]
                doubt[k] += weight * (1.0 - share)
                doubt[following] += weight * share
        end, fade = start, max(fade * _DETAIL_KEEP, 1e-6)
    for k in range(knots):
        detail[k] /= doubt[k] + 0.5
        doubt[k] = 0.0 if doubt[k] > 1e-9 else knots
    distance = float(knots)  # in knots, to the nearest with a row: twice round, each way
    for turn in range(4 * knots):
        k = turn % knots if turn < 2 * knots else knots - 1 - turn % knots
        distance = doubt[k] = min(doubt[k], distance + 1.0)
    usual = max(0.5, 2.0 * knots / n)
    for k in range(knots):
        doubt[k] = 1.5 * swing / n * min(max(doubt[k] - usual, 0.0) * 12.0 / knots, 1.0)


@inner
def _drift(times: Floats, path: Floats, stride: float) -> float:
    """The trend's mean slope, as far as its slopes in each cycle agree."""
    end = len(times) - 1
    count = span = rise = squares = 0.0
    for i in range(end - 1, -1, -1):
        length = times[end] - times[i]
        if length >= stride * (1.0 - 1e-9):
            step = path[end] - path[i]
            count, span, rise = count + 1.0, span + length, rise + step
            squares += step * step / length
            end = i
    if count < 2.0 or rise == 0.0:
        return 0.0
    explained = rise * rise / span
    doubt = _SIGNIFICANT * (1.0 + 2.0 / count) * max(squares - explained, 0.0) / (count - 1.0)
    return rise / span * max(1.0 - doubt / explained, 0.0)


@inner
def _replay(state: Record, now: Record, work: Floats, last: int) -> None:
    """Rebuild the track from the rows up to `last`, with the new shapes taken off."""
    times, weights, width = work[W_TIME], work[W_WEIGHT], trend_width(state)
    start = last
    while start > 0 and times[last] - times[start - 1] < 8.0 * width:
        start -= 1
    moments = (0.0, 0.0, work[W_TREND, last], 0.0, 0.0)
    step, decay = 0.0, 1.0
    for i in range(start, last + 1):
        if i > start and times[i] - times[i - 1] != step:
            step = times[i] - times[i - 1]
            decay = math.exp(-step / width)
        moments = age(moments, step, decay)
        if work[W_JUMP, i] != 0.0:
            moments = cut(moments)
        moments = add(moments, work[W_VALUE, i] - work[W_SEASONAL, i], weights[i])
    set_line(now, moments, width)
    now.time = times[last]
    now.last = work[W_VALUE, last] - work[W_SEASONAL, last] - now.level
    base = work[W_TREND, last] - now.level - work[W_SPARE, last]
    scale, ratio = average_widths(state)
    for k in range(AVERAGES):
        mass, total, fade, step, decay = 0.0, 0.0, 1.0, 0.0, 1.0
        for i in range(last, -1, -1):
            if weights[i] > 0.0:
                carried = work[W_SPARE, i] + now.drift * min(now.time - times[i], state.window)
                mass += fade * weights[i]
                total += fade * weights[i] * (work[W_PARTIAL, i] + carried + base)
            if i > 0 and times[i] - times[i - 1] != step:
                step = times[i] - times[i - 1]
                decay = math.exp(-min(step / scale, FAINTEST))
            fade *= decay
            if fade < 1e-3:
                break
        now.masses[k], now.averages[k] = mass, total / mass if mass > 0.0 else now.last
        scale *= ratio
