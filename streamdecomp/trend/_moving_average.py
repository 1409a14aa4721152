"""The moving average as an exact integral."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._state.storable import storable
from streamdecomp._time.calendar import months_of
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp._time.spacing import merge_ties


@storable("trend.moving_average.path")
@dataclass(frozen=True, eq=False)
class _Path:
    """The series as a function of time, and its integral up to each row.

    Between two rows it is a straight line, or with a `switch`, the first value for that share of
    the step and then the second. Beyond the ends it is constant.
    """

    places: Floats
    values: Floats
    sums: Floats
    switch: float | None

    def extended(self, places: Floats, values: Floats) -> _Path:
        first = len(self.places) - 1
        places, values = np.append(self.places, places), np.append(self.values, values)
        share = 0.5 if self.switch is None else self.switch
        means = share * values[first:-1] + (1 - share) * values[first + 1 :]
        sums = np.cumsum(np.append(self.sums[-1], np.diff(places[first:]) * means))
        return _Path(places, values, np.append(self.sums[:-1], sums), self.switch)

    def since(self, place: float) -> _Path:
        first = max(int(np.searchsorted(self.places, place)) - 1, 0)
        return _Path(self.places[first:], self.values[first:], self.sums[first:], self.switch)

    def integral(self, to: Floats) -> Floats:
        found = np.searchsorted(self.places, to, side="right")
        i, j = np.maximum(found - 1, 0), np.minimum(found, len(self.places) - 1)
        into, step = to - self.places[i], self.places[j] - self.places[i]
        if self.switch is None:
            later = into * into / np.where(step > 0, 2 * step, np.inf)
        else:
            later = np.maximum(into - self.switch * step, 0.0)
        total: Floats = self.sums[i] + into * self.values[i]
        return total + later * (self.values[j] - self.values[i])


@storable("trend.moving_average.curve")
@dataclass(frozen=True, eq=False)
class MovingAverageCurve:
    """The average of `base` + `path` over a window, of which the share `lead` lies ahead."""

    width: Duration
    lead: float
    base: float
    path: _Path
    recent: _Path | None = None
    """In a stream, the end of the path and the rows since."""

    def __call__(self, at: Floats, /) -> Floats:
        places = self._places(np.asarray(at, dtype=np.float64))
        trend = self._mean(self.path, places, self.lead)
        if self.recent is not None:
            newest = self._mean(self.recent, self.recent.places[-1:], 0.0)
            trend = np.where(places > self.path.places[-1], newest, trend)
        return trend

    def follow(
        self, times: Floats, values: Floats, trust: Floats
    ) -> tuple[Floats, MovingAverageCurve]:
        """The trailing average: a stream cannot see the half of the window that lies ahead."""
        path, trusted = self.recent or self.path, trust > 0
        newest = len(path.places) - 1 + np.cumsum(trusted)
        path = path.extended(self._places(times[trusted]), values[trusted] - self.base)
        trend = self._mean(path, path.places[newest], 0.0)
        return trend, replace(self, recent=path.since(path.places[-1] - self._length))

    def _whole(self, times: Floats) -> Floats:
        """1 where the rows fill the window, else 0. The first pass fits seasons to those alone."""
        start = self._places(times) - (1 - self.lead) * self._length
        slack, (first, last) = 1e-6 * self._length, self.path.places[[0, -1]]
        if (switch := self.path.switch) is not None and last > first:
            first -= (1 - switch) * (self.path.places[1] - first)
            last += switch * (last - self.path.places[-2])
        whole: Floats = (start > first - slack) * (start + self._length < last + slack) * 1.0
        return whole

    @property
    def _length(self) -> float:
        return self.width.months or self.width.length

    def _places(self, times: Floats) -> Floats:
        return months_of(times) if self.width.months else times

    def _mean(self, path: _Path, places: Floats, lead: float) -> Floats:
        end = places + lead * self._length
        start = np.minimum(end - self._length, np.nextafter(end, -np.inf))
        return self.base + (path.integral(end) - path.integral(start)) / (end - start)


@storable("trend.moving_average")
@dataclass(frozen=True)
class MovingAverage:
    """The mean of the linearly interpolated series over a window of `width`, centred on each time.

    With `trailing` the window ends there, as it always does for the rows that a stream emits. With
    `interpolate=False` each value holds for the time nearest to it, or if trailing for the time
    since the row before, which on even times gives the textbook's equal weights.

    >>> import streamdecomp as sd
    >>> average = MovingAverage(3, interpolate=False)
    >>> sd.decompose(range(5), [0, 0, 3, 6, 6], trend=average, robust=False).trend
    array([0., 1., 3., 5., 6.])
    """

    width: DurationLike
    _: KW_ONLY
    trailing: bool = False
    interpolate: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", read_duration(self.width, "width"))

    @property
    def _durations(self) -> tuple[Duration, ...]:
        return (read_duration(self.width),)

    def fit(self, rows: Rows, /) -> MovingAverageCurve:
        times, values, trust = merge_ties(rows.times, rows.values, rows.trust)
        if trust.min() < 1:
            sure = trust >= 0.5 * trust.max()
            # A doubted value leans towards the line between its trusted neighbours.
            values = values + (1 - trust) * (np.interp(times, times[sure], values[sure]) - values)
        width, base = self._durations[0], float(np.median(values))
        places = months_of(times) if width.months else times
        switch = None if self.interpolate else 0.0 if self.trailing else 0.5
        path = _Path(places[:1], values[:1] - base, np.zeros(1), switch)
        path = path.extended(places[1:], values[1:] - base)
        recent = path.since(places[-1] - (width.months or width.length)) if rows.live else None
        return MovingAverageCurve(width, 0.0 if self.trailing else 0.5, base, path, recent)
