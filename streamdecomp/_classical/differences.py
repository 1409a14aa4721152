"""Differences at lags that are durations, one row at a time."""

from __future__ import annotations

import bisect
import copy
import math
from collections import deque
from collections.abc import Iterable, Sequence
from datetime import tzinfo

import numpy as np

from streamdecomp._base.arrays import Column, Floats, read_series, read_value
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp._time.spacing import count_in
from streamdecomp._time.times import TimeLike


class Differencer(Picklable):
    """Removes trend and seasonality by taking X(t) − X(t − lag), once for each of `lags`.

    Give a lag twice for a second difference. Where no row lies at t − lag, the rows on either side
    are interpolated. The difference is NaN until a lag has passed, for a missing value, and where
    t − lag is further than `max_distance` from any row. Months follow the calendar, and days the
    wall clock of `tz`.

    >>> squares = Differencer([1, 1])
    >>> squares.update_many([0, 1, 2, 3], [0, 1, 4, 9])
    array([nan, nan,  2.,  2.])
    >>> squares.update(4, 16)
    2.0
    >>> squares.inverse([5, 6], [2, 2])
    array([25., 36.])
    """

    def __init__(
        self,
        lags: DurationLike | Sequence[DurationLike],
        *,
        max_distance: DurationLike | None = None,
        tz: str | tzinfo | None = None,
    ) -> None:
        given = list(lags) if isinstance(lags, Iterable) and not isinstance(lags, str) else [lags]
        if not given:
            raise ValueError("lags is empty; give at least one duration, such as '1d'")
        durations = [read_duration(lag, "lags") for lag in given]
        limit = None if max_distance is None else read_duration(max_distance, "max_distance")
        self._clock = Clock.of([*durations, limit], tz)
        self._stages = [_Stage(lag, limit) for lag in durations]

    def update(self, time: TimeLike, value: float | None) -> float:
        """Learn one row, and return its difference."""
        number = read_value(value)
        elapsed, offset = self._clock.read(time)
        return float(self._run(np.array([elapsed]), np.array([offset]), [number])[0])

    def update_many(self, times: Column, values: Column | None = None) -> Floats:
        """`update` for each row, in the order given."""
        times, floats = read_series(times, values)
        _, elapsed, offsets = self._clock.read_many(times)
        return self._run(elapsed, offsets, floats.tolist())

    def inverse(self, times: Column, differences: Column | None = None) -> Floats:
        """The values that would give these differences, if they were the next rows.

        This turns a forecast of the differences into one of the series. It changes nothing.
        """
        times, floats = read_series(times, differences)
        _, elapsed, offsets = self._clock.copy().read_many(times)
        numbers = floats.tolist()
        for stage in reversed(copy.deepcopy(self._stages)):
            places = count_in(stage.lag, elapsed, elapsed + offsets).tolist()
            numbers = list(map(stage.undo, places, numbers))
        return np.array(numbers, dtype=np.float64)

    def _run(self, elapsed: Floats, offsets: Floats, numbers: list[float]) -> Floats:
        for stage in self._stages:
            places = count_in(stage.lag, elapsed, elapsed + offsets).tolist()
            numbers = list(map(stage.take, places, numbers))
        return np.array(numbers, dtype=np.float64)


class _Stage:
    """One difference. Times are counted in lags, and the rows of the last lag are kept."""

    def __init__(self, lag: Duration, limit: Duration | None) -> None:
        self.lag = lag
        self.limit = limit.length / lag.length if limit else math.inf
        self.places: list[float] = []
        self.values: list[float] = []
        # Rows are dropped by the earliest of a few arrivals, so a stray time cannot drop them all.
        self.arrivals: deque[float] = deque(maxlen=4)

    def take(self, place: float, value: float) -> float:
        if not math.isfinite(value):
            return math.nan
        earlier, share = self._lagged(place)
        self._keep(place, value)
        return share * (value - earlier)

    def undo(self, place: float, difference: float) -> float:
        earlier, share = self._lagged(place)
        value = earlier + difference / share
        if not math.isfinite(value):
            return math.nan
        self._keep(place, value)
        return value

    def _lagged(self, place: float) -> tuple[float, float]:
        """`earlier` and `share`, such that the difference is share × (value − earlier)."""
        target, slack = place - 1, 1e-9 + 1e-15 * abs(place)
        i = bisect.bisect_right(self.places, target + slack) - 1
        if i < 0:
            return math.nan, 1.0
        before = self.places[i]
        if target - before <= slack:
            return self.values[i], 1.0
        after = min(self.places[i + 1], place) if i + 1 < len(self.places) else place
        if min(target - before, after - target) > self.limit + slack:
            return math.nan, 1.0
        if after == place:
            return self.values[i], 1 / (place - before)
        rise = self.values[i + 1] - self.values[i]
        return self.values[i] + rise * (target - before) / (after - before), 1.0

    def _keep(self, place: float, value: float) -> None:
        i = bisect.bisect_right(self.places, place)
        self.places.insert(i, place)
        self.values.insert(i, value)
        self.arrivals.append(place)
        old = bisect.bisect_left(self.places, min(self.arrivals) - 2) - 1
        if old > len(self.places) // 8:
            del self.places[:old], self.values[:old]
