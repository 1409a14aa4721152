"""From the lines of a spectrum to the periods that a person would name."""

from __future__ import annotations

import itertools
import math
from datetime import tzinfo
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._classical.lines import FEWEST_CYCLES, Line, find_lines
from streamdecomp._core.layout import HUGE
from streamdecomp._time.clock import LARGEST_UNIX, Clock
from streamdecomp._time.durations import DAY, MONTH, WEEK, Duration, describe_seconds, read_duration
from streamdecomp._time.spacing import month_count, read_sorted, usual_gap, usual_step

_CALENDAR = (3600.0, DAY, WEEK, MONTH, 12 * MONTH)
_FEWEST_ROWS = 12
_JUMP = 8.0
"""A change from one row to the next of this many upper quartiles is a jump."""


def detect_periods(
    times: Column, values: Column | None = None, *, tz: str | tzinfo | None = None
) -> list[Any]:
    """The periods of a series, shortest first, ready to pass as `period=`.

    They are text for dates, and numbers for numeric times. The list is empty if nothing repeats.
    A period must be seen at least three times, and more often in noise. With `tz`, cycles are
    sought on that zone's wall clock.

    >>> import numpy as np
    >>> hours = np.flatnonzero(np.random.default_rng(0).random(2000) < 0.5)
    >>> load = 0.01 * hours + (hours % 24 > 8) + (hours % 168 > 120)
    >>> detect_periods(np.datetime64("2024-01-01T00") + hours, load)
    ['1d', '7d']
    >>> detect_periods(hours, load)
    [24.0, 168.0]
    """
    clock = Clock.of([], tz)
    _, wall, floats = read_sorted(times, values, clock)
    found = [as_duration(length, clock) for length in find_periods(wall, floats, clock)]
    return [period.length if clock.kind == "number" else str(period) for period in found]


def find_periods(wall: Floats, floats: Floats, clock: Clock) -> list[float]:
    """The lengths of the periods, from wall-clock times and values that are not missing."""
    order = np.argsort(wall, kind="stable")
    wall, floats = _main_stretch(wall[order], floats[order])
    if len(np.unique(wall)) < _FEWEST_ROWS:
        return []
    dates = clock.kind != "number"
    calendar = calendar_of(clock, wall[0])
    if usual_step(wall, dates).months:
        wall = month_count(wall) * MONTH
    elapsed, step = wall - wall[0], usual_gap(wall)
    span = float(elapsed[-1])
    highest = min(0.5 / step, 2 * len(elapsed) / span)
    favoured = [1 / period for period in calendar]
    lines = find_lines(elapsed, _tamed(floats), highest, favoured)
    # Jumps may be the cycle itself, so they are taken out only where they could be hiding one.
    if not lines and (joined := _without_jumps(floats)) is not None:
        lines = find_lines(elapsed, _tamed(joined), highest, favoured)
    spectrum = _Spectrum(lines, span, calendar)
    periods: list[float] = []
    for line in reversed(spectrum.fundamentals()):
        near = [period for period in periods if period * line.frequency > 1 / 32]
        units = [*near, *((MONTH, DAY, 3600.0, 60.0) if dates else ()), step]
        periods.append(spectrum.on_calendar(line) or rounded(line, span, units))
    return sorted(set(periods))


def calendar_of(clock: Clock, time: float) -> tuple[float, ...]:
    """The calendar's periods, if the times are dates or could well be Unix seconds."""
    return _CALENDAR if clock.kind != "number" or clock.unix or 3e8 < time < LARGEST_UNIX else ()


def _main_stretch(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The rows on the fuller side of any gap that is longer than all the rest together."""
    while len(times) > _FEWEST_ROWS:
        gaps = np.diff(times)
        cut = int(gaps.argmax()) + 1
        if gaps[cut - 1] <= (times[-1] - times[0]) / 2:
            break
        keep = slice(cut) if 2 * cut > len(times) else slice(cut, None)
        times, values = times[keep], values[keep]
    return times, values


def _without_jumps(values: Floats) -> Floats | None:
    """The series with its level shifts and spikes closed up, or None if it has none."""
    steps = np.diff(np.clip(values, -HUGE, HUGE), prepend=0.0)
    usual = np.quantile(np.abs(steps), 0.75)
    jumps = np.abs(steps) > _JUMP * usual
    return np.cumsum(np.where(jumps, 0.0, steps)) if usual and jumps[1:].any() else None


def _tamed(values: Floats) -> Floats:
    """The values on a scale of about 1, with absurd ones pulled in."""
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98], method="nearest")
    reach = high - low or np.abs(values - middle).max() or 1.0
    tamed: Floats = (np.clip(values, low - reach / 2, high + reach / 2) - middle) / reach
    return tamed


class _Spectrum:
    """Decides which lines are periods, and which are their harmonics and sidebands."""

    def __init__(self, lines: list[Line], span: float, calendar: tuple[float, ...]) -> None:
        self.lines, self.span, self.calendar = lines, span, calendar

    def fundamentals(self) -> list[Line]:
        """One line for each period, slowest first."""
        found = self._sift(self.lines)
        if len(found) > 1 and (base := self._implied(found)):
            found = self._sift([base, *self.lines])
        return [self._sharpened(line) for line in found]

    def on_calendar(self, line: Line) -> float | None:
        """The calendar period that the line cannot be told from, if any."""
        reach = min(max(4 * line.error, 0.2 / self.span, 0.02 * line.frequency), 0.7 / self.span)
        return next((p for p in self.calendar if abs(line.frequency - 1 / p) <= reach), None)

    def _implied(self, found: list[Line]) -> Line | None:
        """A fundamental that is itself too weak to see, from the spacing of its harmonics."""
        best, largest = None, 1
        for slow, fast in itertools.pairwise(sorted(self.lines)):
            spacing = fast.frequency - slow.frequency
            base = Line(spacing, slow.amplitude, math.hypot(slow.error, fast.error))
            if spacing * self.span < FEWEST_CYCLES:
                continue
            base = self._sharpened(base)
            family = [k for line in found if (k := self._multiple(line, base))]
            if len(family) <= largest or not 1 < family[0] <= 8:
                continue
            sure = len(family) > 2 and spacing * self.span > 3 * FEWEST_CYCLES
            if sure or family[:2] == [2, 3] or self.on_calendar(base):
                best, largest = base, len(family)
        return best

    def _sift(self, lines: list[Line]) -> list[Line]:
        found: list[Line] = []
        for line in sorted(lines):
            if self._is_sideband(line):
                continue
            if self.on_calendar(line) in (DAY, WEEK) or not any(
                self._is_harmonic(line, base) for base in found
            ):
                found.append(line)
        # A weak line close to a strong one is a change in that one's size or timing.
        return [
            line
            for line in found
            if self.on_calendar(line)
            or not any(
                abs(other.frequency / line.frequency - 1) < 0.3
                and other.amplitude > 2.5 * line.amplitude
                for other in self.lines
            )
        ]

    def _is_sideband(self, line: Line) -> bool:
        reach = max(0.025 * line.frequency, min(3 / self.span, 0.3 * line.frequency))
        return any(
            other.amplitude > line.amplitude and abs(other.frequency - line.frequency) < reach
            for other in self.lines
        )

    def _multiple(self, line: Line, base: Line) -> int:
        """Which harmonic of `base` the line is, or 0."""
        k = round(line.frequency / base.frequency)
        reach = 4 * math.hypot(line.error, k * base.error) + (0.3 + 0.03 * k) / self.span
        reach += 0.025 * base.frequency
        return k if abs(line.frequency - k * base.frequency) <= reach else 0

    def _is_harmonic(self, line: Line, base: Line) -> bool:
        """Whether the line is part of the shape of `base`. A high one that stands out is not."""
        k = self._multiple(line, base)
        if k <= 4:
            return k > 0
        if line.amplitude < 0.25 * base.amplitude and k <= 50 and not self.on_calendar(line):
            return True
        peers = [
            self._multiple(other, base)
            for other in self.lines
            if other.amplitude > line.amplitude / 2 and other not in (line, base)
        ]
        # A narrow pulse has a long row of equal harmonics.
        return any(0 < abs(j - k) <= 4 for j in peers if j) or sum(j % k > 0 for j in peers) > 4

    def _sharpened(self, base: Line) -> Line:
        """The line with what its harmonics say of its frequency, which they know better."""
        for line in sorted(self.lines):
            k = self._multiple(line, base)
            if (
                k > 1
                and abs(line.frequency / k - base.frequency) < 4 * base.error + 0.05 / self.span
            ):
                ours, theirs = base.error**-2, (line.error / k) ** -2
                frequency = (ours * base.frequency + theirs * line.frequency / k) / (ours + theirs)
                base = Line(frequency, base.amplitude, (ours + theirs) ** -0.5)
        return base


def rounded(line: Line, span: float, units: list[float]) -> float:
    """The period as a whole number of one of `units`, or in few digits, within its error."""
    period = 1 / line.frequency
    reach = period**2 * min(max(3.5 * line.error, 0.02 / span), 0.5 / span)
    wholes = (float(f"{round(period / unit) * unit:.10g}") for unit in units)
    short = (float(f"{period:.{digits}g}") for digits in range(2, 18))
    return next(p for p in itertools.chain(wholes, short) if abs(p - period) <= reach)


def as_duration(length: float, clock: Clock) -> Duration:
    """A period that was found, with a unit if the clock's times have one."""
    dates = clock.unix or clock.kind != "number"
    return read_duration(_as_text(length) if dates else length)


def _as_text(seconds: float) -> str:
    months = round(seconds / MONTH)
    if not math.isclose(seconds, months * MONTH, rel_tol=1e-9):
        return describe_seconds(seconds)
    return f"{months}mo" if months % 12 else f"{months // 12}y"
