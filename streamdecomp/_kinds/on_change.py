"""A value that holds until the next row, resampled to even steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._kinds.kind import CORE, Kind, Samples
from streamdecomp._state.storable import storable
from streamdecomp._time import zones
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import Duration

_FEWEST_STEPS, _MOST_STEPS = 96, 1536
"""The steps in the shortest period. Within these, a usual hold gets about eight."""
_MOST_SAMPLES = 50_000
"""Of a longer hold only the end is learned."""
_MEMORY = 64
"""The rows over which their spacing and their errors are averaged."""
_OUTLYING = 4.5
_HOUR = 3600.0


@storable("resampler")
@dataclass(eq=False)
class Resampler:
    """The mean of a step function over each cell of a grid, as soon as the cell is over."""

    period: float = 0.0
    """The shortest period that was given, or 0."""
    base: float = 0.0
    """The step is this times a power of two, so that cells fit the hour or the period."""
    step: float = 0.0
    start: float = -math.inf
    end: float = -math.inf
    mean: float = 0.0
    covered: float = 0.0
    """The open cell, its mean so far, and for how long it has had a value."""
    holds: int = 0
    mean_hold: float = 0.0
    log_hold: float = 0.0

    def hold(self, value: float, start: float, end: float, out: list[tuple[float, float]]) -> None:
        """Add the time and mean of each cell that this hold completes. NaN holds no value."""
        if end <= start:
            return
        self._choose_step(end - start)
        if start >= self.end:
            self._open(start)
        self._cover(value, min(end, self.end) - start)
        if end < self.end:
            return
        if self.covered:
            out.append((max(self.start, self.end - self.covered), self.mean))
        first = self.end
        self._open(end)
        if not math.isnan(value) and self.start > first:
            step, last = self.step, round(self.start / self.step)
            cells = range(max(math.ceil(first / step - 1e-6), last - _MOST_SAMPLES), last)
            out += [(cell * step, value) for cell in cells]
        self.start = max(self.start, first)
        self._cover(value, end - self.start)

    def _open(self, time: float) -> None:
        cell = math.floor(time / self.step + 1e-6)
        self.start, self.end, self.covered = cell * self.step, (cell + 1) * self.step, 0.0

    def _cover(self, value: float, length: float) -> None:
        if length > 0 and not math.isnan(value):
            share = length / (self.covered + length)
            self.mean = self.mean + share * (value - self.mean) if self.covered else value
            self.covered += length

    def _choose_step(self, length: float) -> None:
        self.holds += 1
        self.mean_hold += (length - self.mean_hold) / min(self.holds, _MEMORY)
        self.log_hold += (math.log(length) - self.log_hold) / min(self.holds, _MEMORY)
        wanted = max(math.exp(self.log_hold) / 8, self.mean_hold / 64)
        longest = self.period / _FEWEST_STEPS or math.inf
        wanted = min(max(wanted, self.period / _MOST_STEPS), longest)
        if not wanted / 4 < self.step < 2 * wanted or self.step > longest * 1.001:
            self.step = self.base * 2.0 ** math.floor(math.log2(wanted / self.base) + 1e-6)


@storable("on_change")
@dataclass(eq=False)
class OnChange(Kind):
    """The core learns the samples, and is only asked about the rows.

    Every row is a change, and so a surprise by the measure of the samples, most of which repeat
    the one before. A row's score therefore compares its error with those of other rows, and
    no row is called a level shift.
    """

    resampler: Resampler
    window: float
    """How far ahead a row may lie without being held, or 0 if the spacing must tell."""
    robust: bool
    rows: int = 0
    time: float = -math.inf
    value: float = math.nan
    waiting: tuple[float, float] | None = None
    """The time and value of a row that is held."""
    longest: float = 0.0
    """The longest that a value has held."""
    warm: bool = False
    judged: int = 0
    scale: float = 0.0
    """The root mean square of the rows' errors."""
    newest: float = math.nan
    error: float = 0.0
    """The value that holds now, on the core's scale, and by how much the core missed it."""

    @classmethod
    def of(cls, periods: Sequence[Duration], window: float, robust: bool) -> OnChange:
        resampler = Resampler()
        if period := min(periods, key=lambda period: period.length, default=None):
            resampler.period = period.length
            resampler.base = _HOUR if period.has_unit else period.length / _FEWEST_STEPS
        return cls(resampler, window if window < math.inf else 0.0, robust)

    def read(self, lines: Floats, clock: Clock) -> Samples:
        values = lines[:, w.VALUE].copy()
        out: list[tuple[float, float]] = []
        rows, status = [], []
        for time, _, value in lines[:, : w.VALUE + 1].tolist():
            value = min(max(value, -w.HUGE), w.HUGE) if math.isfinite(value) else math.nan
            status.append(self._take(time, value, out))
            rows.append(len(out))
            out.append((time, value if self.rows == 1 and status[-1] == CORE else math.nan))
        fed = np.zeros((len(out), lines.shape[1]))
        fed[:, [w.TIME, w.VALUE]] = np.reshape(out, (-1, 2))
        if clock.zone is not None and len(fed):
            fed[:, w.OFFSET] = zones.offsets_at(clock.zone, fed[:, w.TIME])
        return Samples(fed, values, np.array(status, np.intp), np.array(rows, np.intp))

    def answer(self, lines: Floats, samples: Samples) -> None:
        assert samples.rows is not None
        assert samples.status is not None
        fed, start = samples.lines[:, w.STATUS].tolist(), 0
        for line, row, status in zip(lines, samples.rows.tolist(), samples.status, strict=True):
            self.warm = self.warm or w.OK in fed[start:row]
            start = row + 1
            value, expected = line[[w.VALUE, w.EXPECTED]].tolist()
            line[w.SCORE] = score = self._score(value, expected)
            if status == CORE:
                verdict = w.OUTLIER if self.robust and abs(score) > _OUTLYING else w.OK
                line[w.STATUS] = verdict if self.warm else w.WARMING_UP
                self._learn_error(min(max(value, -w.HUGE), w.HUGE), expected)
            elif status == w.MISSING:
                self.error = 0.0

    def read_all(self, lines: Floats, clock: Clock) -> Samples:
        self.window = math.inf
        return self.read(lines, clock)

    def answer_all(self, lines: Floats, samples: Samples) -> None:
        errors = np.clip(lines[:, w.VALUE], -w.HUGE, w.HUGE) - lines[:, w.EXPECTED]
        valid = np.isfinite(samples.values)
        sizes = np.abs(errors[valid])
        sizes = np.minimum(sizes, _OUTLYING * np.quantile(sizes, 0.95))
        scale = max(math.sqrt(np.mean(sizes**2)), float(np.std(lines[:, w.EXPECTED])) / 100, 1e-150)
        lines[:, w.SCORE] = score = np.where(valid, np.clip(errors / scale, -1e9, 1e9), np.nan)
        outliers = self.robust & (np.abs(score) > _OUTLYING)
        lines[:, w.STATUS] = np.select([~valid, outliers], [w.MISSING, w.OUTLIER], w.OK)

    def adjust(self, lines: Floats, bands: Floats) -> None:
        """The core has yet to see the newest value, which counts by its chance of still holding."""
        ahead = lines[:, w.TIME] - self.time
        if self.error:
            chance = np.exp(-np.abs(ahead) / (self.resampler.mean_hold or math.inf)) * (ahead >= 0)
            for column in (lines[:, w.EXPECTED], *bands.T[: w.BANDS * bool(len(bands))]):
                ends = np.minimum(column, self.newest), np.maximum(column, self.newest)
                column[:] = np.clip(column + chance * self.error, *ends)
        for i in np.flatnonzero(np.isfinite(lines[:, w.VALUE])):
            lines[i, w.SCORE] = self._score(*lines[i, [w.VALUE, w.EXPECTED]].tolist())

    def _take(self, time: float, value: float, out: list[tuple[float, float]]) -> int:
        """Move on to a row, and say its status. A missing value ends the hold."""
        reach = max(self.window, 100 * self.resampler.mean_hold, 4 * self.longest) or math.inf
        missing = math.isnan(value)
        if self.rows == 1 and time < self.time - reach and not missing:
            self.rows = 0  # the first time was a stray one
        if self.rows and time > self.time + reach and not missing:
            if self.waiting is None or time < self.waiting[0]:
                self.waiting = time, value
                return w.HELD
            self.value = self.value if self.rows > 1 else math.nan
            self._move(*self.waiting, out)
        elif self.rows and not self.time <= time <= self.time + reach:
            return w.MISSING if missing else w.LATE
        elif not self.rows:
            if missing:
                return w.MISSING
            self.time = time
            self.resampler.base = self.resampler.base or (_HOUR if abs(time) > 1e8 else 1.0)
        self._move(time, value, out)
        return w.MISSING if missing else CORE

    def _move(self, time: float, value: float, out: list[tuple[float, float]]) -> None:
        self.resampler.hold(self.value, self.time, time, out)
        self.longest = max(self.longest, time - self.time)
        self.time, self.value, self.waiting, self.rows = time, value, None, self.rows + 1

    def _score(self, value: float, expected: float) -> float:
        if not math.isfinite(value):
            return math.nan
        if self.judged <= tune.FIRST_ROWS:
            return 0.0
        return min(max((value - expected) / (self.scale or 1e-150), -1e9), 1e9)

    def _learn_error(self, value: float, expected: float) -> None:
        """A feed that is foreseen exactly keeps a scale of a hundredth of its changes."""
        change = abs(value - self.newest) if self.judged else 0.0
        self.newest, self.error, self.judged = value, value - expected, self.judged + 1
        size = max(abs(self.error), change / 100)
        if self.judged > 3 and self.scale:
            size = min(size, 2 * _OUTLYING * self.scale)
        share = 1 / min(self.judged, _MEMORY)
        self.scale = math.sqrt((1 - share) * self.scale**2 + share * size**2)
