"""Forecasts that wait for their rows."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

from streamdecomp.evaluation._entrants import Guess


@dataclass(slots=True)
class Waiting:
    """One forecast."""

    origin: float
    target: float
    guess: Guess
    scored: bool = False


class Pending:
    """One model's forecasts at one horizon, in order of their targets."""

    def __init__(self, horizon: float, limit: int) -> None:
        self._horizon, self._limit = horizon, limit
        self._targets: list[float] = []
        self._forecasts: list[Waiting] = []
        self.expired = 0
        """Forecasts that were let go without a score."""
        self.waiting = 0
        """Forecasts that are held, and have no score yet."""

    def add(self, forecast: Waiting) -> None:
        """Hold a forecast. Of two for one target, the one with the truer lead stays, or the newer.

        When there is no room it is the new one that goes: if the oldest went, none would ever live
        to meet its row.
        """
        place = bisect_left(self._targets, forecast.target)
        if place < len(self._targets) and self._targets[place] == forecast.target:
            old = self._forecasts[place]
            self.expired += 1
            if not old.scored and self._misfit(forecast) <= self._misfit(old):
                self._forecasts[place] = forecast
        elif len(self._targets) >= self._limit:
            self.expired += 1
        else:
            self._targets.insert(place, forecast.target)
            self._forecasts.insert(place, forecast)
            self.waiting += 1

    def nearest(self, time: float, tolerance: float) -> Waiting | None:
        """The forecast whose target is nearest to `time`, or the earlier of two."""
        place = bisect_left(self._targets, time)
        near = self._forecasts[max(place - 1, 0) : place + 1]
        best = min(near, key=lambda forecast: abs(forecast.target - time), default=None)
        return best if best is not None and abs(best.target - time) <= tolerance else None

    def mark_scored(self, forecast: Waiting) -> None:
        self.waiting -= not forecast.scored
        forecast.scored = True

    def expire(self, before: float) -> None:
        """Let go of the forecasts for earlier times."""
        if count := bisect_left(self._targets, before):
            unscored = sum(not forecast.scored for forecast in self._forecasts[:count])
            self.expired += unscored
            self.waiting -= unscored
            del self._targets[:count], self._forecasts[:count]

    def _misfit(self, forecast: Waiting) -> float:
        return abs(forecast.target - forecast.origin - self._horizon)
