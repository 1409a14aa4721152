"""The evaluator's durations: when it forecasts, and how far it looks for a row."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from streamdecomp._time.durations import (
    Duration,
    DurationLike,
    PeriodLike,
    read_periods,
)
from streamdecomp._time.timeline import Timeline
from streamdecomp.evaluation._settings import inherited, optional, or_zero


class Timing:
    """The options of `Evaluator` that are durations, checked, and their defaults."""

    def __init__(
        self,
        models: Iterable[Any],
        horizon: PeriodLike,
        period: PeriodLike,
        recent: DurationLike | None,
        warm_up: DurationLike | None,
        every: DurationLike | None,
        step: DurationLike | None,
        tolerance: DurationLike | None,
    ) -> None:
        self.horizons = sorted(read_periods(horizon, "horizon"), key=lambda h: h.length)
        if not self.horizons:
            raise ValueError(f"horizon={horizon!r} is empty; give a duration such as '1h'")
        periods = read_periods(inherited(models, "periods") if period is None else period)
        self.cycle = max(periods, key=lambda p: p.length, default=None)
        self.longest = self.horizons[-1].length
        self._recent = optional(recent, "recent")
        self._every = optional(every, "every")
        self._warm_up = or_zero(warm_up, "warm_up")
        self._tolerance = or_zero(tolerance, "tolerance")
        self.step = optional(step, "step")
        given = self._recent, self._every, self._warm_up, self._tolerance, self.step
        self.durations = [d for d in (*self.horizons, *periods, *given) if d and d.length]

    def first_round(self, timeline: Timeline, start: float) -> float:
        """When the warm-up of a feed that began at `start` is over."""
        if self._warm_up:
            return timeline.after(start, self._warm_up)
        return timeline.shift(start, self.cycle, 2) if self.cycle else start

    def next_round(self, timeline: Timeline, last: float) -> float:
        """The earliest time for more forecasts, after those made at `last`."""
        return timeline.after(last, self._every) if self._every else last

    def reach(self, horizon: Duration, spacing: float) -> float:
        """How far a row may be from a target. At half the horizon, it is still after the origin."""
        length = horizon.length
        reach = self._tolerance.length if self._tolerance else spacing / 2
        return min(reach, length / 2) + 1e-6 * min(length, spacing or length)

    def recent_length(self, spacing: float) -> float:
        if self._recent:
            return self._recent.length
        return max(4 * self.cycle.length if self.cycle else 0.0, 4 * self.longest, 30 * spacing)
