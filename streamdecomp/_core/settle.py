"""After a refit: bring the rows, the tables and the tracker into line with the new shapes."""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core.echo import echo
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.layout import Record, Records
from streamdecomp._core.moments import add, age, cut, fade
from streamdecomp._core.phase import nearest_knot
from streamdecomp._core.schedule import close_refit
from streamdecomp._core.tracker import average_widths, set_line, trend_width
from streamdecomp._core.trust import NO_ECHO, trusted_range
from streamdecomp._core.window import set_plain

_SIGNIFICANT = 8.0
"""The squared t statistic below which a long-run slope is taken for a random walk's."""
_DRIFT_KEEP = 0.9
"""The share of its weight in the long-run slope that a cycle keeps for each cycle of age."""
_LEAST_JUMP = 2.0
"""A level shift that the refit finds smaller than this many deviations is taken back."""


@kernel
def settle(
    states: Records,
    tracks: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    work: Floats,
    afresh: bool,
) -> None:
    state, now = states[0], tracks[w.NOW]
    swing = _write_back(state, rows, work)
    for p in range(len(seasons)):
        if seasons[p].knots > 0:
            doubt = tables[p, w.DOUBT, : seasons[p].knots]
            _fill_doubt(work[w.W_CYCLES + p], work[w.W_WEIGHT], swing, doubt)
    last = work.shape[1] - 1
    while last > 0 and work[w.W_TIME, last] > now.time:  # rows that the tracker has not believed
        last -= 1
    now.drift = _drift(work[w.W_TIME], work[w.W_SPARE], max(state.cycle, 4.0 * state.gap))
    # A change of shape averages out of a line that is wider than a cycle.
    if afresh or trend_width(state) < 0.9 * state.cycle or state.trial != 0.0 or now.moved != 0.0:
        _replay_line(state, now, work, last)
    _replay_averages(state, now, work, last)
    if state.warm:  # a wild stretch must not blind the search for level shifts for long
        state.spread = min(state.spread, 4.0 * max(state.noise, state.least))
    close_refit(state)
    moved = now.moved  # the rows now stand at the present level
    for k in range(len(tracks)):
        tracks[k].moved -= moved
        tracks[k].echo += moved
    if len(seasons) > 0:
        now.echo = echo(state, seasons[seasons[0].turn], rows, now.time, now.time)


@inner
def _write_back(state: Record, rows: Records, work: Floats) -> float:
    """Store the fit in the rows, and return the seasonal part's mean size.

    Leaves in `work` the residuals, the weights, and as W_SPARE the trend less its last value, with
    the level shifts closed up.
    """
    n, trend = work.shape[1], work[w.W_TREND]
    path = swing = 0.0
    for i in range(n - 1, -1, -1):
        row, trust = rows[i], work[w.W_TRUST, i]
        residual = work[w.W_VALUE, i] - work[w.W_SEASONAL, i] - trend[i]
        work[w.W_PARTIAL, i], work[w.W_WEIGHT, i] = residual, trust * work[w.W_MASS, i]
        work[w.W_SPARE, i] = path
        heard = trust > 0.0 or abs(residual) < NO_ECHO * state.noise
        row.trend, row.jump, row.trust, row.fitted = trend[i], 0.0, trust, 1
        set_plain(row, trend[n - 1] + path + (residual if heard else 0.0))
        rise = trend[i] - trend[max(i - 1, 0)]
        if work[w.W_JUMP, i] != 0.0 and abs(rise) > _LEAST_JUMP * state.noise:
            row.jump = rise
        else:
            path -= rise
        swing += abs(work[w.W_SEASONAL, i])
    state.range = trusted_range(work[w.W_VALUE], work[w.W_TRUST])
    return float(swing / n)


@inner
def _fill_doubt(cycles: Floats, weights: Floats, swing: float, doubt: Floats) -> None:
    """By knot: how far off the shape may be, at a phase far from any that was seen."""
    knots = unseen = len(doubt)
    for k in range(knots):
        doubt[k] = knots
    for i in range(len(cycles) - 1, -1, -1):
        k = nearest_knot(cycles[i], knots)
        if weights[i] > 0.0 and doubt[k] > 0.0:
            doubt[k], unseen = 0.0, unseen - 1
            if unseen == 0:
                return
    distance = float(knots)  # in knots, to the nearest with a row: twice round, each way
    for turn in range(4):
        for place in range(knots):
            k = place if turn < 2 else knots - 1 - place
            distance = doubt[k] = min(doubt[k], distance + 1.0)
    usual = max(0.5, 2.0 * knots / len(cycles))
    for k in range(knots):
        doubt[k] = 1.5 * swing * min(max(doubt[k] - usual, 0.0) * 12.0 / knots, 1.0)


@inner
def _drift(times: Floats, path: Floats, stride: float) -> float:
    """The trend's mean slope, as far as its slopes in each cycle agree."""
    end, weight = len(times) - 1, 1.0
    weights = weight_squares = span = rise = squares = 0.0
    for i in range(end - 1, -1, -1):
        length = times[end] - times[i]
        if length >= stride * (1.0 - 1e-9):
            step = path[end] - path[i]
            span, rise = span + weight * length, rise + weight * step
            squares += weight * step * step / length
            weights, weight_squares = weights + weight, weight_squares + weight * weight
            end, weight = i, weight * _DRIFT_KEEP
    if weights < 1.5 or rise * rise == 0.0:
        return 0.0
    count, explained = weights * weights / weight_squares, rise * rise / span
    doubt = _SIGNIFICANT * (1.0 + 2.0 / count) * max(squares - explained, 0.0) / (count - 1.0)
    return rise / span * (1.0 - doubt / explained) if doubt < explained else 0.0


@inner
def _replay_line(state: Record, now: Record, work: Floats, last: int) -> None:
    """Rebuild the track's line from the rows up to `last`, with the new shapes taken off."""
    times, weights, width = work[w.W_TIME], work[w.W_WEIGHT], trend_width(state)
    start = last
    while start > 0 and times[last] - times[start - 1] < 7.0 * width:
        start -= 1
    moments = (0.0, 0.0, work[w.W_TREND, last], 0.0, 0.0)
    rate = 1.0 / width
    for i in range(start, last + 1):
        step = times[i] - times[max(i - 1, start)]
        moments = age(moments, step, fade(step * rate))
        if work[w.W_JUMP, i] != 0.0:
            moments = cut(moments)
        moments = add(moments, work[w.W_VALUE, i] - work[w.W_SEASONAL, i], weights[i])
    set_line(now, moments, width)
    now.time = times[last]


@inner
def _replay_averages(state: Record, now: Record, work: Floats, last: int) -> None:
    """The same for its last value and its averages."""
    times, weights = work[w.W_TIME], work[w.W_WEIGHT]
    base = work[w.W_TREND, last] - now.level
    if weights[last] > 0.0 or abs(work[w.W_PARTIAL, last]) < NO_ECHO * state.noise:
        now.last = work[w.W_PARTIAL, last] + base
    base -= work[w.W_SPARE, last]
    scale, ratio = average_widths(state)
    for k in range(w.AVERAGES):
        mass, total, rate = 0.0, 0.0, 1.0 / scale
        for i in range(last, -1, -1):
            ago = times[last] - times[i]
            if ago * rate > 5.0:
                break
            weight = fade(ago * rate) * weights[i]
            carried = work[w.W_SPARE, i] + now.drift * min(ago, state.window)
            mass, total = mass + weight, total + weight * (work[w.W_PARTIAL, i] + carried + base)
        now.masses[k], now.averages[k] = mass, total / mass if mass > 0.0 else now.last
        scale *= ratio
