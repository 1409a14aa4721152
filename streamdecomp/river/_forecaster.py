"""The decomposer as a river forecaster."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

from river import time_series

from streamdecomp.river._adapter import Adapter, Features


class Forecaster(Adapter, time_series.base.Forecaster):
    """Forecasts from trend, season and recent residuals, at times that need not be evenly spaced.

    Args:
        period: One duration, several, or None for a trend alone.
        on: The feature that holds the time. Without it, rows are counted.
        options: Any other option of `Decomposer`.

    >>> from datetime import date
    >>> model = Forecaster(period="1y", on="month")
    >>> for i in range(72):
    ...     month = date(2020 + i // 12, i % 12 + 1, 1)
    ...     model.learn_one(30.0 if month.month == 1 else 20.0, {"month": month})
    >>> [round(y) for y in model.forecast(3)]
    [30, 20, 20]
    >>> [round(y) for y in model.forecast(1, xs=[{"month": date(2027, 1, 1)}])]
    [30]
    """

    def learn_one(self, y: float | None, x: Features | None = None) -> None:
        """Learn a value. A missing one still takes up its step."""
        self._learn(self._time(x), y)

    def forecast(self, horizon: int, xs: Sequence[Features] | None = None) -> list[float]:
        """The expected values at the times in `xs`, or else at the next `horizon` usual steps.

        Before the first value is learned they are 0, like the predictions of river's regressors.
        """
        if isinstance(horizon, bool) or not isinstance(horizon, numbers.Integral) or horizon < 0:
            raise ValueError(
                f"horizon={horizon!r} must be a number of steps; for given times, use xs"
            )
        if xs is not None and len(xs) != horizon:
            raise ValueError(f"horizon={horizon} but xs has {len(xs)} rows; give one for each step")
        if not self._started or horizon == 0:
            return [0.0] * horizon
        expected: list[float] = self.decomposer.forecast(self._times(horizon, xs)).expected.tolist()
        return expected

    def _times(self, horizon: int, xs: Sequence[Features] | None) -> list[Any]:
        times = [self._given_time(x) for x in xs or ()]
        if all(time is None for time in times):
            return self._steps_from(None, range(1, horizon + 1))
        for i, time in enumerate(times):
            if time is None:
                times[i] = self._steps_from(times[i - 1] if i else None, [1])[0]
        return times
