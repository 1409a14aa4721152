"""The decomposer as a river forecaster."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

from river import time_series

from streamdecomp._model import access
from streamdecomp.river._adapter import Adapter, Features
from streamdecomp.river._batches import one_each, rows_of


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
        """Learn a value. A missing one still takes up its step.

        Args:
            y: The value.
            x: The row's features, with its time and regressors.
        """
        self._learn(self._time(x), y, x)

    def learn_many(self, y: Any, X: Any = None) -> None:
        """`learn_one` for each row in turn.

        Args:
            y: A column of values.
            X: A data frame of their features.
        """
        rows = [{}] * len(y) if X is None else rows_of(X)
        for value, x in zip(one_each(y, "y", len(rows)), rows, strict=True):
            self.learn_one(value, x)

    def forecast(self, horizon: int, xs: Sequence[Features] | None = None) -> list[float]:
        """Say what to expect. Before the first value that is 0, as with river's regressors.

        Args:
            horizon: The number of steps.
            xs: Features for each step. One without a time lies a usual step after the last.

        Returns:
            The expected value at each step.
        """
        if horizon == 1 and type(horizon) is int and xs is None:  # by far the most usual call
            timeline = self._timeline
            if self.on is None:
                time, offset = timeline.now + 1.0 if timeline.now >= 0.0 else 0.0, 0.0
            else:
                time, offset = timeline.read(timeline.steps_after(timeline.now, 1))
            expected = access.expect(self.decomposer, time, offset)[0]
            return [expected if expected == expected else 0.0]
        if isinstance(horizon, bool) or not isinstance(horizon, numbers.Integral) or horizon < 0:
            raise ValueError(
                f"horizon={horizon!r} must be a number of steps; for given times, use xs"
            )
        if xs is not None and len(xs) != horizon:
            raise ValueError(f"horizon={horizon} but xs has {len(xs)} rows; give one for each step")
        if not access.seen(self.decomposer) or horizon == 0:
            return [0.0] * horizon
        rows = [x or {} for x in xs or [{}] * horizon]
        columns = {name: [x.get(name) for x in rows] for name in self._regressors} or None
        return list(self.decomposer.forecast(self._times(rows), x=columns).expected.tolist())
