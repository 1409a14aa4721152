"""Alarms from a decomposer's answered rows, judged by the extremes of the series' own past."""

from __future__ import annotations

import math

import numba
import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core.jit import inner, kernel
from streamdecomp._state.records import Record, Records

BLOCKS = 16
BLOCK_ROWS = 288.0
LAG = 12.0
FEWEST_ROWS = 50.0
LONE = 2.0
VALUE_MARGIN = 0.05
VALUE_SCORE = 3.5
SCORE_MARGIN = 0.5
SCORE_FLOOR = 5.5
CUSUM_CLIP = 4.5
CUSUM_SLACK = 1.0
CUSUM_MARGIN = 0.3
CUSUM_FLOOR = 7.0
RUN_MARGIN = 2.0
RUN_STEPS = 5.5
RUN_AGE = 4.0
QUIET_ROWS = 30.0
AWAY = 0.5

VALUE, SCORE, CUSUM, SOJOURN, FLAT, IDLE, GAP, SIGNALS = 0, 2, 4, 6, 8, 9, 10, 11
NONE, SPIKE, DIP, SHIFT, MISSED, STUCK, SILENT = range(7)

_FIELDS = [
    *[(name, "f8") for name in ("threshold", "direction", "cycle")],
    *[
        (name, "f8")
        for name in (
            "rows",
            "age",
            "time",
            "offset",
            "value",
            "spacing",
            "mean",
            "middle",
            "block_rows",
            "block_age",
        )
    ],
    *[
        (name, "f8")
        for name in (
            "start",
            "raised",
            "end",
            "seen",
            "expected",
            "severity",
            "baseline",
            "size",
            "quiet",
            "lasted",
        )
    ],
    *[(name, "i8") for name in ("blocks", "kind", "signal", "settled", "silent", "on_change")],
    *[(name, "f8", (SIGNALS,)) for name in ("now", "since", "pending", "record", "typical")],
    ("maxima", "f8", (SIGNALS, BLOCKS)),
]
_PLAIN = np.dtype(_FIELDS, align=True)
MONITOR = np.dtype((np.record, _PLAIN)) if numba.config.DISABLE_JIT else _PLAIN


def new_monitors(sensitivity: float, direction: float, on_change: bool) -> Records:
    """An array of one monitor that has seen no row."""
    monitors = np.zeros(1, MONITOR)
    monitors["threshold"], monitors["direction"] = sensitivity**-0.25, direction
    monitors["on_change"] = on_change
    monitors["maxima"] = monitors["pending"][0, :CUSUM] = -math.inf
    return monitors


@kernel
def scan(monitors: Records, lines: Floats, start: int) -> int:
    """Observe lines from `start`. Returns the first at which an alarm begins or ends, or -1."""
    m = monitors[0]
    for i in range(start, len(lines)):
        line = lines[i]
        status = line[w.STATUS]
        if status == w.LATE or status == w.HELD:
            continue
        if status == w.MISSING:
            if not m.silent and silence(monitors, line[w.TIME]) > 1.0:
                return i
            continue
        step = _measure(m, line)
        changed = _update_episode(m, line, step)
        _remember(m, step)
        if changed or m.silent:
            return i
    return -1


@kernel
def silence(monitors: Records, now: float) -> float:
    """The severity of the gap from the last row until now."""
    m = monitors[0]
    if m.spacing == 0.0 or m.on_change:
        return 0.0
    return float((now - m.time) / _run_limit(m, GAP) / m.threshold)


@kernel
def rate(monitors: Records, lines: Floats) -> float:
    """The severity of one line. It spoils the monitor, so pass a copy."""
    if not math.isfinite(lines[0, w.VALUE]):
        return 0.0
    _measure(monitors[0], lines[0])
    return _worst(monitors[0], lines[0])[0]


@inner
def _measure(m: Record, line: Floats) -> float:
    time, value = line[w.TIME], min(max(line[w.VALUE], -w.HUGE), w.HUGE)
    if m.rows == 0:
        m.time, m.offset, m.value, m.mean, m.middle = time, line[w.OFFSET], value, value, value
    gap = max(time - m.time, 0.0)
    outage = m.spacing > 0.0 and gap > 10.0 * m.spacing
    step = m.spacing if outage else gap
    _enter(m, GAP, gap)
    m.spacing += ((min(gap, 100.0 * m.spacing) if outage else gap) - m.spacing) / min(
        max(m.rows, 1.0), BLOCK_ROWS
    )
    score = line[w.SCORE] if math.isfinite(line[w.SCORE]) else 0.0
    wall = step + line[w.OFFSET] - m.offset
    for side in range(2):
        sign = 1.0 - 2.0 * side
        m.now[VALUE + side], m.now[SCORE + side] = sign * value, sign * score
        m.since[VALUE + side] = m.since[SCORE + side] = time
        evidence = min(sign * score, CUSUM_CLIP) - CUSUM_SLACK
        _extend(m, CUSUM + side, m.now[CUSUM + side] + evidence > 0.0, evidence, time)
        beyond = sign * value > min(sign * m.mean, sign * m.middle)
        _extend(m, SOJOURN + side, beyond and not outage, wall, time)
    _extend(m, FLAT, value == m.value and value != 0.0, step, m.time)
    _extend(m, IDLE, value == m.value and value == 0.0, step, m.time)
    m.time, m.offset, m.value = time, line[w.OFFSET], value
    m.rows += 1.0
    m.age += step
    return step


@inner
def _extend(m: Record, signal: int, goes_on: bool, amount: float, time: float) -> None:
    if not goes_on:
        _enter(m, signal, m.pending[signal])
        m.now[signal] = m.pending[signal] = 0.0
        return
    if m.now[signal] == 0.0:
        m.since[signal] = time
    m.now[signal] += amount
    m.pending[signal] = max(m.pending[signal], m.now[signal])


@inner
def _run_limit(m: Record, signal: int) -> float:
    record = m.record[signal]
    typical = m.typical[signal] if 2 * m.blocks >= BLOCKS else 0.0
    return float(record + max(RUN_MARGIN * (record - typical), RUN_STEPS * m.spacing))


@inner
def _severity(m: Record, signal: int) -> float:
    now, record, side = m.now[signal], m.record[signal], signal % 2
    if signal < SCORE:
        centre = (1.0 - 2.0 * side) * m.mean
        reach = m.record[VALUE] + m.record[VALUE + 1]
        limit = max(record - centre + VALUE_MARGIN * reach, 1e-9 * abs(centre), 1e-200)
        return float(min((now - centre) / limit, m.now[SCORE + side] / VALUE_SCORE))
    if signal < CUSUM:
        return float(now / max(record * (1.0 + SCORE_MARGIN), SCORE_FLOOR))
    if signal < SOJOURN:
        return float(now / max(record * (1.0 + CUSUM_MARGIN), CUSUM_FLOOR))
    if now == 0.0:
        return 0.0
    limit = _run_limit(m, signal)
    if signal == IDLE:
        limit = max(limit, _run_limit(m, FLAT))
    if signal < FLAT and m.blocks < 1:
        return 0.0
    return float(now / limit) if m.age > RUN_AGE * limit > 0.0 else 0.0


@inner
def _worst(m: Record, line: Floats) -> tuple[float, int]:
    worst, which = 0.0, 0
    if m.rows > FEWEST_ROWS:
        for signal in range(
            FLAT if line[w.STATUS] == w.WARMING_UP else 0, FLAT if m.on_change else GAP
        ):
            if signal >= FLAT or m.direction != 2 * (signal % 2) - 1:
                severity = _severity(m, signal) / m.threshold
                if severity > worst:
                    worst, which = severity, signal
    return min(worst, 1e9), which


@inner
def _update_episode(m: Record, line: Floats, step: float) -> bool:
    severity, signal = _worst(m, line)
    adjusted = m.value - line[w.SEASONAL]
    if m.kind == NONE:
        if severity <= 1.0:
            if m.now[CUSUM] + m.now[CUSUM + 1] == 0.0:
                m.baseline = line[w.EXPECTED] - line[w.SEASONAL]
            return False
        m.kind, m.signal, m.severity = _kind(m, signal), signal, severity
        m.start, m.raised, m.seen, m.expected = m.since[signal], m.time, m.value, line[w.EXPECTED]
        m.size = adjusted - m.baseline if signal < SOJOURN else 0.0
        m.quiet, m.lasted, m.settled = 0.0, 0.0, 0
        return True
    m.severity = max(m.severity, severity)
    m.lasted += 1.0
    away = m.quiet < 3 and m.size != 0.0 and (adjusted - m.baseline) / m.size > AWAY
    if severity > 1.0 or away:
        m.quiet = 0.0
        if severity > 1.0 or m.lasted < _block_length(m):
            return False
        m.end, m.settled = m.time, 1
    else:
        if m.quiet == 0.0:
            m.end = m.time
        m.quiet += 1.0
        if m.quiet < QUIET_ROWS:
            return False
    m.kind = NONE
    return True


@inner
def _kind(m: Record, signal: int) -> int:
    if signal < CUSUM:
        return SPIKE + signal % 2
    if signal >= FLAT:
        return STUCK
    usual_side = (m.mean > m.middle) == (signal == SOJOURN)
    return MISSED if signal >= SOJOURN and usual_side else SHIFT


@inner
def _block_length(m: Record) -> float:
    return float(max(BLOCK_ROWS, m.cycle / m.spacing if m.spacing > 0.0 else 0.0))


@inner
def _remember(m: Record, step: float) -> None:
    low, high = -m.record[VALUE + 1], m.record[VALUE]
    value = min(max(m.value, low), high) if m.rows > LAG else m.value
    m.mean += (value - m.mean) / min(m.rows, _block_length(m))
    for signal in range(CUSUM):
        m.pending[signal] = max(m.pending[signal], m.now[signal])
        if m.rows % LAG == 0.0:
            _enter(m, signal, m.pending[signal])
            m.pending[signal] = -math.inf
    m.block_rows += 1.0
    if m.block_rows >= _block_length(m) and m.rows % LAG == 0.0:
        m.middle = 0.5 * (_recent(m, VALUE) - _recent(m, VALUE + 1))
        m.blocks += 1
        m.block_rows = 0.0
        for signal in range(SIGNALS):
            m.maxima[signal, m.blocks % BLOCKS] = -math.inf
            _summarize(m, signal)


@inner
def _recent(m: Record, signal: int) -> float:
    a = m.maxima[signal, m.blocks % BLOCKS]
    if m.blocks < 2:
        return float(a)
    b, c = m.maxima[signal, (m.blocks - 1) % BLOCKS], m.maxima[signal, (m.blocks - 2) % BLOCKS]
    return float(max(min(a, b), min(max(a, b), c)))


@inner
def _enter(m: Record, signal: int, peak: float) -> None:
    if peak > m.maxima[signal, m.blocks % BLOCKS]:
        m.maxima[signal, m.blocks % BLOCKS] = peak
        _summarize(m, signal)


@inner
def _summarize(m: Record, signal: int) -> None:
    maxima = m.maxima[signal]
    first = second = median = -math.inf
    count = 0
    for peak in maxima:
        first, second = max(first, peak), max(second, min(first, peak))
        count += peak > -math.inf
    for peak in maxima:
        above = 0
        for other in maxima:
            above += other >= peak
        if 2 * above > count:
            median = max(median, peak)
    centre = (1.0 - 2.0 * signal) * m.mean if signal < SCORE else 0.0
    if second > centre:
        first = min(first, centre + LONE * (second - centre))
    m.record[signal] = first if signal < SCORE else max(first, 0.0)
    m.typical[signal] = max(median, 0.0)
