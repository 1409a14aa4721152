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

    @property
    def waiting(self) -> int:
        """Forecasts that are held, and have no score yet."""
        return sum(not each.scored for each in self._forecasts)

    def append(self, forecast: Waiting) -> bool:
        """`add` in the usual case, of room and a target beyond the others. Says if that held."""
        targets = self._targets
        if usual := 0 < len(targets) < self._limit and forecast.target > targets[-1]:
            targets.append(forecast.target)
            self._forecasts.append(forecast)
        return usual

    def add(self, forecast: Waiting) -> None:
        """Hold a forecast. Of two for one target, the one with the truer lead stays, or the newer.

        When there is no room it is the new one that goes: if the oldest went, none would ever live
        to meet its row.
        """
        targets = self._targets
        place = bisect_left(targets, forecast.target)
        if place < len(targets) and targets[place] == forecast.target:
            old = self._forecasts[place]
            self.expired += 1
            if not old.scored and self._misfit(forecast) <= self._misfit(old):
                self._forecasts[place] = forecast
        elif len(self._targets) >= self._limit:
            self.expired += 1
        else:
            self._targets.insert(place, forecast.target)
            self._forecasts.insert(place, forecast)

    def nearest(self, time: float, tolerance: float) -> Waiting | None:
        """The forecast whose target is nearest to `time`, or the earlier of two."""
        targets = self._targets
        place = bisect_left(targets, time)
        if place and (place == len(targets) or time - targets[place - 1] <= targets[place] - time):
            place -= 1
        near = targets and -tolerance <= targets[place] - time <= tolerance
        return self._forecasts[place] if near else None

    def expire(self, before: float) -> None:
        """Let go of the forecasts for earlier times."""
        count = bisect_left(self._targets, before)
        self.expired += sum(not forecast.scored for forecast in self._forecasts[:count])
        del self._targets[:count], self._forecasts[:count]

    def withdraw(self, after: float) -> None:
        """Drop the forecasts that were made after a time."""
        self._forecasts = [each for each in self._forecasts if each.origin <= after]
        self._targets = [each.target for each in self._forecasts]

    def _misfit(self, forecast: Waiting) -> float:
        return abs(forecast.target - forecast.origin - self._horizon)
