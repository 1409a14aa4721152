"""Alarms from answered rows, each judged by the extremes of the series' own past.

A row with value y, forecast f, score z and seasonally adjusted value a updates these signals. The
first four come in pairs: one as written, and one with every sign reversed.

    value    y
    error    y - f
    level    L += (a - base - L) / n, an EWMA chart about a slower mean of a (Roberts, 1959)
    sojourn  the time for which y has stayed above its mean, or above its midrange if that is lower
    flat     how many rows have repeated a value other than zero
    idle     the same for zero
    gap      the time since the last value

No distribution is assumed. Each signal keeps its maxima over the last BLOCKS blocks of rows, and
their largest is its record. A signal is alarming beyond its record plus a margin, and its severity
is its size as a multiple of that limit. One episode lasts for as long as the trouble does.
"""

from __future__ import annotations

import math

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.clipping import clip
from streamdecomp._core.jit import inner, kernel
from streamdecomp._state.records import Record, Records, new, record

VALUE, ERROR, LEVEL, SOJOURN, FLAT, IDLE, GAP, SIGNALS = 0, 2, 4, 6, 8, 9, 10, 11
UP, DOWN, BOTH = range(3)
"""Added to the first of a pair of signals, UP or DOWN gives the one for that direction."""
NONE, SPIKE, DIP, SHIFT, MISSED, STUCK, SILENT = range(7)

SIGNAL = record(
    now=0.0,
    since=0.0,  # when the present run began
    peak=0.0,  # the maximum that is yet to be entered
    last_peak=0.0,  # the one before it
    mean=0.0,  # kept for value, error and level; the others are measured from 0
    record=0.0,
    typical=0.0,  # the median of the maxima
    usual=0.0,  # and of the last three
    maxima=[-math.inf] * tune.BLOCKS,
    capped_from=tune.LONE_BLOCKS,  # blocks needed before the runner-up caps the record
)
_FIRST_SIGNALS = new(SIGNAL, SIGNALS)
_FIRST_SIGNALS["capped_from"][VALUE:ERROR] = tune.WEEKEND_BLOCKS

EPISODE = record(
    kind=NONE,
    side=UP,
    start=0.0,
    raised=0.0,
    end=0.0,
    expected=0.0,
    severity=0.0,
    settled=0,
    rows=0.0,
    quiet=0.0,  # rows since the last sign of trouble
    band=0.0,  # how far from the base the level usually strays
    recovery=0.0,  # a CUSUM of the evidence that the series is back at its base
    troubled=0,  # whether the last row was part of the trouble
)

MONITOR = record(
    # Settings.
    caution=1.0,  # multiplies the margins
    floor=1.0,  # multiplies the least scores and steps
    direction=BOTH,
    on_change=0,
    cycle=0.0,  # in time
    seeking=0,  # whether the model finds its own periods
    # The last row.
    time=0.0,
    offset=0.0,
    value=0.0,
    deviation=0.0,  # from the base
    # The past.
    rows=0.0,
    changes=0.0,  # of value
    spacing=0.0,
    cycle_rows=tune.CYCLE_ROWS,
    short_rows=tune.SHORT_ROWS,
    base=0.0,
    blocks=0,  # that are complete
    block_rows=0.0,
    peak_rows=0.0,
    warm=0,  # whether the forecasts are worth judging by
    cold_blocks=0,  # how many blocks began before that
    age=0.0,  # since the first block or the last new level, without outages
    stuck_value=0.0,  # of the last such alarm
    signals=_FIRST_SIGNALS,
    # Alarms. Python reports and clears one that has ended, and keeps the one for silence.
    episode=EPISODE,
    ended=EPISODE,
    silent=0,
)


@kernel
def scan(monitors: Records, lines: Floats, start: int) -> int:
    """Learn lines from `start`. Returns the first at which an alarm begins or ends, or -1."""
    monitor = monitors[0]
    for i in range(start, len(lines)):
        line = lines[i]
        if line[w.STATUS] == w.MISSING:
            if not monitor.silent and _silence(monitor, line[w.TIME]) > 1.0:
                return i
        elif line[w.STATUS] != w.LATE and line[w.STATUS] != w.HELD:
            _measure(monitor, line)
            raised = _update_episode(monitor, line)
            _remember(monitor, line)
            if raised or monitor.ended.kind != NONE or monitor.silent:
                return i
    return -1


@kernel
def silence(monitors: Records, now: float) -> float:
    """The severity of the gap from the last value until now."""
    return _silence(monitors[0], now)


@kernel
def severity_of(monitors: Records, lines: Floats) -> float:
    """The severity of one line with a value. It spoils the monitor, so pass a copy."""
    _measure(monitors[0], lines[0])
    return _worst(monitors[0], lines[0])[0]


# Signals.


@inner
def _measure(monitor: Record, line: Floats) -> None:
    signals, time = monitor.signals, line[w.TIME]
    value = clip(line[w.VALUE], w.HUGE)
    adjusted = value - line[w.SEASONAL] - line[w.EFFECT]
    if monitor.rows == 0.0:
        monitor.time, monitor.offset, monitor.value = time, line[w.OFFSET], value
        monitor.base, signals[VALUE].mean, signals[VALUE + DOWN].mean = adjusted, value, -value
    step, outage = _pass_time(monitor, line)
    monitor.deviation = clip(adjusted - monitor.base, tune.DEVIATION_CLIP * _range(signals, VALUE))
    for side in range(2):
        sign = 1.0 - 2.0 * side
        level = signals[LEVEL + side]
        signals[VALUE + side].now = sign * value
        signals[ERROR + side].now = sign * (value - line[w.EXPECTED])
        level.now += (sign * monitor.deviation - level.now) / monitor.short_rows
        level.since = time if level.now < 0.5 * (level.mean + level.typical) else level.since
        if monitor.blocks > 0:
            _time_sojourn(monitor, side, step, outage, time)
    same, flat = value == monitor.value, signals[FLAT]
    thaws = not same and monitor.episode.kind == STUCK and monitor.episode.start == flat.since
    if thaws and flat.now > 0.0 and monitor.value != monitor.stuck_value:
        # A sensor may freeze again and again. Only a value at which it rests twice is routine.
        flat.peak, monitor.stuck_value = 0.0, monitor.value
    _extend(monitor, flat, same and value != 0.0)
    _extend(monitor, signals[IDLE], same and value == 0.0)
    monitor.time, monitor.offset, monitor.value = time, line[w.OFFSET], value
    monitor.rows += 1.0
    monitor.changes += not same


@inner
def _pass_time(monitor: Record, line: Floats) -> tuple[float, bool]:
    """The step on the wall clock, by which jobs run, and whether it was an outage."""
    gap, spacing = max(line[w.TIME] - monitor.time, 0.0), monitor.spacing
    outage = spacing > 0.0 and gap > _run_limit(monitor, GAP)
    _enter(monitor, monitor.signals[GAP], gap)
    gap = min(gap, 100.0 * spacing) if outage else gap
    monitor.spacing += (gap - spacing) / min(max(monitor.rows, 1.0), tune.CYCLE_ROWS)
    if monitor.spacing > 0.0:
        monitor.cycle_rows = max(monitor.cycle / monitor.spacing, tune.CYCLE_ROWS)
        monitor.short_rows = tune.SHORT_ROWS * math.sqrt(monitor.cycle_rows / tune.CYCLE_ROWS)
    step = 0.0 if outage else gap + line[w.OFFSET] - monitor.offset
    monitor.age += step if monitor.blocks > 0 else 0.0
    return step, outage


@inner
def _extend(monitor: Record, run: Record, goes_on: bool) -> None:
    """Add to a run, or end it and enter its peak."""
    if goes_on:
        run.since = monitor.time if run.now == 0.0 else run.since
        run.now += 1.0
        run.peak = max(run.peak, run.now)
    else:
        _enter(monitor, run, run.peak)
        run.now = run.peak = 0.0


@inner
def _time_sojourn(monitor: Record, side: int, step: float, outage: bool, time: float) -> None:
    """`now` is the time beyond the level, and `peak` the time beyond the wider one."""
    signals = monitor.signals
    value, sojourn = signals[VALUE + side], signals[SOJOURN + side]
    far = -signals[VALUE + 1 - side].usual
    level = min(value.mean, 0.5 * (value.usual + far))
    sojourn.peak += step
    if value.now > level and not outage:
        sojourn.since = time if sojourn.now == 0.0 else sojourn.since
        sojourn.now += step
        return
    sojourn.now = 0.0
    _enter(monitor, sojourn, sojourn.peak)
    if outage or value.now <= level - tune.HYSTERESIS * max(level - far, 0.0):
        sojourn.peak = 0.0


# Severity.


@inner
def _worst(monitor: Record, line: Floats) -> tuple[float, int]:
    """The largest severity, and its signal."""
    worst, which = 0.0, VALUE
    ready = monitor.warm != 0 and monitor.rows > tune.LEAST_ROWS
    seeking = monitor.seeking and line[w.SEASONAL] == 0.0
    if seeking and monitor.rows < tune.SEEKING_CYCLES * _rows_in_cycle(monitor):
        # A cycle that is not yet known brings surprises the first time, and then small records.
        seen = monitor.rows > min(_rows_in_cycle(monitor), tune.SEEKING_ROWS)
        ready = ready and seen and abs(line[w.SCORE]) > tune.NO_WEIGHT
    for index in range(VALUE if ready else FLAT, FLAT if monitor.on_change else GAP):
        severity = _severity(monitor, line, index)
        if severity > worst:
            worst, which = severity, index
    return min(worst, 1e9), which


@inner
def _severity(monitor: Record, line: Floats, index: int) -> float:
    signal, side = monitor.signals[index], index % 2
    if signal.now <= signal.mean or (index < FLAT and monitor.direction == 1 - side):
        return 0.0
    if index < SOJOURN:
        sign, limit = 1.0 - 2.0 * side, _size_limit(monitor, index)
        size = (signal.now - signal.mean) / limit
        # The row itself must speak for it: by its score, or by being as far out as the level.
        if index < LEVEL:
            return float(min(size, sign * line[w.SCORE] / (tune.LEAST_SCORE * monitor.floor)))
        if monitor.rows < tune.LEVEL_AGE * monitor.short_rows:
            return 0.0
        return float(min(size, (sign * monitor.deviation - signal.mean) / limit))
    limit = _run_limit(monitor, index)
    if index < FLAT:
        known = (
            monitor.blocks >= tune.FIRST_BLOCKS
            and monitor.age - signal.now > tune.SOJOURN_AGE * limit
        )
    else:
        known = monitor.changes > tune.LEAST_CHANGES
        limit = max(limit, _run_limit(monitor, FLAT))
    if not known or limit <= signal.typical:
        return 0.0
    return float((signal.now - signal.typical) / (limit - signal.typical))


@inner
def _size_limit(monitor: Record, index: int) -> float:
    """The limit of a value, error or level, from its mean."""
    signal = monitor.signals[index]
    # A lasting change becomes the record at once, while LONE would wait for the next block.
    height = max(signal.record, signal.last_peak) - signal.mean
    reach = max(height, 0.5 * _range(monitor.signals, index))
    reach *= 1.0 + tune.REPEATS * (1.0 - monitor.changes / monitor.rows)
    margin = tune.MARGIN * reach + tune.YOUTH / monitor.rows * height
    return float(max(height + monitor.caution * margin, 1e-12 * abs(monitor.value) + 1e-200))


@inner
def _run_limit(monitor: Record, index: int) -> float:
    """The limit of a duration."""
    signal = monitor.signals[index]
    if index < FLAT:
        margin = tune.SOJOURN_MARGIN * (signal.record - signal.typical)
    else:
        margin = tune.RUN_MARGIN * signal.record
    step = 1.0 if index in (FLAT, IDLE) else monitor.spacing
    return float(
        signal.record + max(monitor.caution * margin, monitor.floor * tune.LEAST_STEPS * step)
    )


@inner
def _silence(monitor: Record, now: float) -> float:
    if monitor.spacing == 0.0 or monitor.on_change:
        return 0.0
    return float((now - monitor.time) / _run_limit(monitor, GAP))


@inner
def _range(signals: Records, index: int) -> float:
    """From the lowest record to the highest, for either signal of a pair."""
    return float(max(signals[index].record + signals[index ^ 1].record, 0.0))


# Episodes.


@inner
def _update_episode(monitor: Record, line: Floats) -> bool:
    """Begin, prolong or end the episode. Returns whether one began."""
    episode = monitor.episode
    severity, index = _worst(monitor, line)
    if episode.kind != NONE:
        if not _is_new_fault(monitor, severity, index):
            _prolong(monitor, line, severity, index)
            return False
        episode.end = monitor.time if episode.troubled else episode.end
        monitor.ended = episode
    if severity <= 1.0:
        return False
    _describe(monitor, line, index)
    episode.side, episode.raised, episode.severity = index % 2, monitor.time, severity
    episode.rows = episode.quiet = episode.recovery = 0.0
    episode.settled, episode.troubled = 0, 1
    level = monitor.signals[LEVEL + episode.side]
    episode.band = (
        min(level.record, tune.LONE * level.typical) if monitor.blocks > 0 else level.record
    )
    return True


@inner
def _describe(monitor: Record, line: Floats, index: int) -> None:
    """Set a new episode's kind, start and expected value, from the signal that raised it."""
    episode, signals, side = monitor.episode, monitor.signals, index % 2
    episode.kind, episode.start = SHIFT, signals[index].since
    episode.expected = monitor.base + line[w.SEASONAL] + line[w.EFFECT]
    if index < LEVEL:
        episode.kind, episode.start = SPIKE + side, monitor.time
        episode.expected = line[w.EXPECTED]
    elif index >= FLAT:
        episode.kind = STUCK
    elif index >= SOJOURN:
        value, far = signals[VALUE + side], -signals[VALUE + 1 - side].usual
        # If it has stayed on the side where it spends most time, the news is what did not come.
        missed = value.mean - far > 2.0 * (value.usual - value.mean)
        episode.kind = MISSED if missed else SHIFT
        episode.expected = (1.0 - 2.0 * side) * (far if missed else value.mean)


@inner
def _is_new_fault(monitor: Record, severity: float, index: int) -> bool:
    """Whether a row is more than the open episode or the recovery from it could explain."""
    episode = monitor.episode
    if index >= FLAT:
        later = monitor.signals[index].since > episode.raised
        return bool(severity > 1.0 and later and episode.kind != STUCK)
    value = monitor.signals[VALUE + index % 2]
    unseen = index < LEVEL and value.now > max(value.record, value.last_peak)
    return bool(unseen and severity > 2.0 * episode.severity and episode.rows > _patience(monitor))


@inner
def _prolong(monitor: Record, line: Floats, severity: float, index: int) -> None:
    """Follow an episode until the series is back, or has been away for a cycle."""
    episode, signals = monitor.episode, monitor.signals
    episode.rows += 1.0
    # The level stays high after the trouble, so it does not prolong it.
    alarming = severity > 1.0 and not LEVEL <= index < SOJOURN
    same_way = index >= FLAT or index % 2 == episode.side
    if same_way:
        episode.severity = max(episode.severity, severity)
    excess = (1.0 - 2.0 * episode.side) * monitor.deviation - episode.band
    episode.recovery = max(episode.recovery - excess, 0.0)
    away = episode.recovery == 0.0 and episode.kind != STUCK and episode.kind != MISSED
    if episode.troubled:
        episode.end = monitor.time
    episode.troubled = away or (alarming and same_way)
    episode.quiet = 0.0 if away or alarming else episode.quiet + 1.0
    frozen = alarming and index >= FLAT
    episode.settled = away and not frozen and episode.rows > monitor.cycle_rows
    if episode.settled or episode.quiet >= _patience(monitor):
        if episode.settled:
            episode.end, monitor.base, monitor.age = monitor.time, line[w.TREND], 0.0
        monitor.ended = episode
        episode.kind = NONE
        for spent in range(LEVEL, FLAT):
            signals[spent].now = 0.0


@inner
def _patience(monitor: Record) -> float:
    """How many quiet rows end an episode. A slow feed waits for a day or six rows."""
    return float(min(monitor.short_rows, max(_rows_in_cycle(monitor), 6.0)))


@inner
def _rows_in_cycle(monitor: Record) -> float:
    """However few they are, unlike `cycle_rows`, which stands in where there is no cycle."""
    known = monitor.cycle > 0.0 and monitor.spacing > 0.0
    return float(monitor.cycle / monitor.spacing if known else monitor.cycle_rows)


# Memory.


@inner
def _remember(monitor: Record, line: Floats) -> None:
    signals = monitor.signals
    if monitor.rows <= monitor.short_rows:
        monitor.base = line[w.TREND]
    elif monitor.episode.kind == NONE:
        monitor.base += monitor.deviation / min(monitor.rows, tune.BASE_LENGTH * monitor.short_rows)
    # A long period is not waited for.
    monitor.cold_blocks = monitor.cold_blocks if monitor.warm else monitor.blocks + 1
    monitor.warm |= line[w.STATUS] == w.OK or monitor.blocks >= 2
    monitor.peak_rows += 1.0
    # Peaks are entered late, or a rise over several rows would carry its record along.
    due = monitor.peak_rows >= monitor.short_rows
    for index in range(SOJOURN):
        signal = signals[index]
        now = signal.now
        signal.peak = now if monitor.peak_rows == 1.0 else max(signal.peak, now)
        if monitor.rows > 2.0 * monitor.short_rows:
            now = min(max(now, -signals[index ^ 1].record), max(signal.record, signal.last_peak))
        signal.mean += (now - signal.mean) / min(monitor.rows, 2.0 * monitor.cycle_rows)
        if due or monitor.rows < monitor.short_rows:
            _enter(monitor, signal, signal.peak)
            signal.last_peak = signal.peak
    if due:
        monitor.block_rows += monitor.peak_rows
        monitor.peak_rows = 0.0
        cycles = 1.0 if monitor.blocks < tune.FIRST_BLOCKS else 2.0
        # A block waits a while for an episode to end, so that one fault does not count as two.
        cycles += 0.0 if monitor.episode.kind == NONE else 2.0
        if monitor.block_rows >= cycles * monitor.cycle_rows:
            _begin_block(monitor)


@inner
def _begin_block(monitor: Record) -> None:
    block = monitor.blocks
    monitor.blocks, monitor.block_rows = block + 1, 0.0
    for index in range(SIGNALS):
        signal = monitor.signals[index]
        a, b = signal.maxima[block % tune.BLOCKS], signal.maxima[max(block - 1, 0) % tune.BLOCKS]
        c = signal.maxima[max(block - 2, 0) % tune.BLOCKS]
        signal.usual = max(min(a, b), min(max(a, b), c))
        signal.maxima[monitor.blocks % tune.BLOCKS] = -math.inf
        if ERROR <= index < SOJOURN and monitor.blocks == monitor.cold_blocks + tune.WARM_BLOCKS:
            for cold in range(min(monitor.cold_blocks, tune.BLOCKS)):
                signal.maxima[cold] = -math.inf
        signal.typical = _median(signal.maxima)
        _set_record(monitor, signal)


@inner
def _enter(monitor: Record, signal: Record, peak: float) -> None:
    if peak > signal.maxima[monitor.blocks % tune.BLOCKS]:
        signal.maxima[monitor.blocks % tune.BLOCKS] = peak
        _set_record(monitor, signal)


@inner
def _set_record(monitor: Record, signal: Record) -> None:
    first = second = signal.mean
    for peak in signal.maxima:
        first, second = max(first, peak), max(second, min(first, peak))
    if second > signal.mean and monitor.blocks >= signal.capped_from:
        first = min(first, signal.mean + tune.LONE * (second - signal.mean))
    signal.record = first


@inner
def _median(maxima: Floats) -> float:
    """The lower median of the blocks that have a maximum, or 0."""
    median = math.inf
    for peak in maxima:
        balance = 0
        for other in maxima:
            balance += (other > -math.inf) * (1 if other <= peak else -1)
        if peak > -math.inf and balance >= 0:
            median = min(median, peak)
    return median if median < math.inf else 0.0
