"""The models' forecasts and scores at one horizon."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from streamdecomp._time.durations import Duration
from streamdecomp.evaluation._baselines import NAIVE, SEASONAL_NAIVE, Baselines
from streamdecomp.evaluation._pending import Pending, Waiting
from streamdecomp.evaluation._report import Entry
from streamdecomp.evaluation._scores import Pair, Score, Tally


class Contest:
    """Matches rows to forecasts, and keeps a tally for each model and baseline."""

    def __init__(
        self, horizon: Duration, metrics: Mapping[str, Any], limit: int, *, seasonal: bool
    ) -> None:
        self.horizon, self._metrics, self._limit = horizon, metrics, limit
        self.pending: dict[str, Pending] = {}
        self._tallies: dict[str, Tally] = {}
        names = (NAIVE, SEASONAL_NAIVE) if seasonal else (NAIVE,)
        self._baselines = {name: Tally(metrics, limit) for name in names}

    def join(self, name: str) -> Pending:
        """The forecasts of a model, which takes part from now on."""
        if name not in self.pending:
            self.pending[name] = Pending(self.horizon.length, self._limit)
            self._tallies[name] = Tally(self._metrics, self._limit)
        return self.pending[name]

    def match(self, time: float, tolerance: float, *, same_rows: bool) -> dict[str, Waiting]:
        """The forecasts that a row is to be scored against."""
        found = {name: held.nearest(time, tolerance) for name, held in self.pending.items()}
        if not any(found.values()):
            return {}
        usable = {name: f for name, f in found.items() if f and math.isfinite(f.guess[0])}
        for name in found.keys() - usable.keys():
            self._tallies[name].missed += 1
        return {} if same_rows and len(usable) < len(found) else usable

    def score(
        self, time: float, value: float, matches: dict[str, Waiting], past: Baselines, since: float
    ) -> None:
        """Count a row for the models that match it, and for the baselines."""
        rivals: dict[tuple[float, float], tuple[float, float]] = {}
        for name, forecast in matches.items():
            key = forecast.origin, forecast.target
            if key not in rivals:
                rivals[key] = past.forecast(*key)
            self._tallies[name].add(Pair(time, value, *forecast.guess, *rivals[key]), since)
            self.pending[name].mark_scored(forecast)
        first = next(iter(rivals.values()))
        for tally, guess in zip(self._baselines.values(), first, strict=False):
            if math.isnan(guess):
                tally.missed += 1
            else:
                tally.add(Pair(time, value, guess, math.nan, math.nan, *first), since)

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
