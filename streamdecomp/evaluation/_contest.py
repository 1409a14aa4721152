"""The models' forecasts and scores at one horizon."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from streamdecomp._time.durations import Duration
from streamdecomp.evaluation._baselines import NAIVE, SEASONAL_NAIVE, Baselines
from streamdecomp.evaluation._pending import Pending, Waiting
from streamdecomp.evaluation._report import Entry
from streamdecomp.evaluation._scores import Score, Tally

_TIME, _FIELDS = 5, 10
"""A match has its model, whether it is its row's first, its origin, target and spacing, and then
the first five fields of a `Pair`."""


class Contest:
    """Matches rows to forecasts, and keeps a tally for each model and baseline."""

    reach = spacing = 0.0
    """How far a row may be from a target, and the feed's usual step."""

    def __init__(
        self, horizon: Duration, metrics: Mapping[str, Any], limit: int, *, seasonal: bool
    ) -> None:
        self.horizon, self._metrics, self._limit = horizon, metrics, limit
        self.pending: dict[str, Pending] = {}
        self._tallies: dict[str, Tally] = {}
        names = (NAIVE, SEASONAL_NAIVE) if seasonal else (NAIVE,)
        self._baselines = {name: Tally(metrics, limit) for name in names}
        self._matches: list[float] = []
        """Those not yet in a tally, one after another."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_matches": []} | state)

    def join(self, name: str) -> Pending:
        """The forecasts of a model, which takes part from now on."""
        if name not in self.pending:
            self.pending[name] = Pending(self.horizon.length, self._limit)
            self._tallies[name] = Tally(self._metrics, self._limit)
        return self.pending[name]

    def match(self, time: float, value: float, same_rows: bool) -> None:
        """Pair a row with the forecasts that it is to be scored against."""
        found = [held.nearest(time, self.reach) for held in self.pending.values()]
        for forecast in found:
            if forecast is None or not math.isfinite(forecast.guess[0]):
                found = self._without_failures(found, same_rows)
                break
        first = True
        for model, forecast in enumerate(found):
            if forecast is not None:
                expected, lower, upper = forecast.guess
                self._matches += model, first, forecast.origin, forecast.target, self.spacing
                self._matches += time, value, expected, lower, upper
                forecast.scored, first = True, False

    def _without_failures(
        self, found: list[Waiting | None], same_rows: bool
    ) -> list[Waiting | None]:
        if not any(found):
            return []
        usable = [each if each and math.isfinite(each.guess[0]) else None for each in found]
        for tally, forecast in zip(self._tallies.values(), usable, strict=True):
            tally.missed += forecast is None
        return [] if same_rows else usable

    def withdraw(self, after: float) -> None:
        """Forget the matches of the rows after a time, which were stray."""
        while self._matches and self._matches[-_FIELDS + _TIME] > after:
            del self._matches[-_FIELDS:]

    def settle(self, past: Baselines, since: float, until: float) -> None:
        """Count the matched rows up to a time: for their models, and once for the baselines.

        Doing that for many rows at a time is several times as fast.
        """
        table = np.array(self._matches, float).reshape(-1, _FIELDS)
        table = table[: table[:, _TIME].searchsorted(until, "right")]
        del self._matches[: table.size]
        model, first, origin, target, spacing = table.T[:_TIME]
        rivals = past.forecast(origin, target, spacing)
        pairs = np.column_stack([table[:, _TIME:], *rivals])
        for place, tally in enumerate(self._tallies.values()):
            tally.add(pairs[model == place], since)
        for tally, guess in zip(self._baselines.values(), rivals, strict=False):
            pairs[:, 2], pairs[:, 3:5] = guess, math.nan
            tally.missed += int(np.count_nonzero(np.isnan(guess[first > 0])))
            tally.add(pairs[(first > 0) & ~np.isnan(guess)], since)

    def entries(self, since: float) -> Iterator[Entry]:
        """Each model's results as they stand, and then the baselines'."""
        for name, tally in (self._tallies | self._baselines).items():
            held = self.pending.get(name)
            common: dict[str, Any] = {
                "model": name,
                "horizon": str(self.horizon),
                "missed": tally.missed,
                "expired": held.expired if held else 0,
                "pending": held.waiting if held else 0,
            }
            sums, pairs = tally.recent(since)
            overall, recent = (Score(**common, **s.figures()) for s in (tally.overall, sums))
            yield Entry(self.horizon, overall, recent, pairs, [tuple(run) for run in tally.curve])
