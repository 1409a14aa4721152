"""The naive and seasonal naive forecasts, from a bounded record of the past."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._time.durations import DAY, Duration
from streamdecomp._time.timeline import Timeline

NAIVE, SEASONAL_NAIVE = "naive", "seasonal naive"
_CYCLES = 4
"""How many cycles the seasonal naive forecast looks back for a row in the right phase."""


class Baselines:
    """Says what each baseline would have forecast, from the rows up to an origin."""

    def __init__(
        self, timeline: Timeline, period: Duration | None, horizon: float, limit: int
    ) -> None:
        self._timeline, self._period, self._limit = timeline, period, limit
        self._span = 2 * horizon + ((_CYCLES + 1) * period.length if period else 0.0)
        self._times, self._values = array("d"), array("d")

    def add(self, time: float, value: float) -> None:
        """Record a row, which must not be older than the last."""
        self._times.append(time)
        self._values.append(value)

    def trim(self, before: float) -> None:
        """Forget what no forecast from this time on can need."""
        stale = bisect_left(self._times, before - self._span) - 1
        stale = max(stale, len(self._times) - self._limit, 0)
        del self._times[:stale], self._values[:stale]

    def go_back(self, time: float) -> None:
        """Forget the rows after a time."""
        kept = bisect_right(self._times, time)
        del self._times[kept:], self._values[kept:]

    def forecast(self, origins: Floats, targets: Floats, spacings: Floats) -> tuple[Floats, Floats]:
        """The naive and the seasonal naive forecasts, each NaN where there is none."""
        times, values = np.append(-math.inf, self._times), np.append(math.nan, self._values)
        last = times.searchsorted(origins, "right") - 1
        seasonal = np.full(len(origins), math.nan)
        if (period := self._period) is None:
            return values[last], seasonal
        reach = np.minimum(spacings, period.length) / 2
        first = np.maximum(np.ceil((targets - origins - reach) / period.length), 1)
        for further in range(_CYCLES):
            if not len(rows := np.flatnonzero(np.isnan(seasonal))):
                break
            wanted = self._cycles_before(targets[rows], period, first[rows] + further)
            before = np.minimum(times.searchsorted(wanted, "right") - 1, last[rows])
            after = np.minimum(before + 1, last[rows])
            nearest = np.where(abs(times[after] - wanted) < wanted - times[before], after, before)
            near = np.abs(times[nearest] - wanted) <= reach[rows]
            seasonal[rows[near]] = values[nearest[near]]
        return values[last], seasonal

    def _cycles_before(self, times: Floats, period: Duration, counts: Floats) -> Floats:
        if not period.months and (self._timeline.clock.zone is None or period.length % DAY):
            return times - counts * period.length
        pairs = zip(times.tolist(), counts.tolist(), strict=True)
        return np.array([self._timeline.shift(time, period, -int(n)) for time, n in pairs])
