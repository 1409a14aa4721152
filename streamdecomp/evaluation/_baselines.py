"""The naive and seasonal naive forecasts, from a bounded record of the past."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right

from streamdecomp._time.durations import Duration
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
        if len(self._times) % 64 == 0:
            stale = bisect_left(self._times, time - self._span) - 1
            stale = max(stale, len(self._times) - self._limit, 0)
            del self._times[:stale], self._values[:stale]

    def clear(self) -> None:
        del self._times[:], self._values[:]

    def forecast(self, origin: float, target: float) -> tuple[float, float]:
        """The naive and the seasonal naive forecast, each NaN where there is none."""
        known = bisect_right(self._times, origin)
        if not known:
            return math.nan, math.nan
        return self._values[known - 1], self._same_phase(known, origin, target)

    def _same_phase(self, known: int, origin: float, target: float) -> float:
        if (period := self._period) is None:
            return math.nan
        reach = min(self._timeline.spacing, period.length) / 2
        first = max(math.ceil((target - origin - reach) / period.length), 1)
        for cycles in range(first, first + _CYCLES):
            time = self._timeline.shift(target, period, -cycles)
            after = bisect_right(self._times, time, 0, known)
            near = range(max(after - 1, 0), min(after + 1, known))
            distance, row = min((abs(self._times[i] - time), i) for i in near)
            if distance <= reach:
                return self._values[row]
        return math.nan
