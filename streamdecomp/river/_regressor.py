"""A regressor for what trend and season leave over."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterator
from typing import Any, Self

from river import base, linear_model, preprocessing

from streamdecomp._base.results import Point
from streamdecomp._time.durations import PeriodLike
from streamdecomp.river._adapter import Adapter, Features

_FIRST_ROWS = 3
"""With fewer rows than this, the trend may itself be a garbled value."""
_GARBLED_SCORE, _GARBLED_RATIO = 1e3, 10.0
"""A target is garbled if it has this score, and is this many times as far off as was expected."""


class DeseasonalizedRegressor(base.Wrapper[Any], Adapter, base.Regressor):
    """Lets a regressor learn what trend and season leave over, and adds them back to predict.

    The trend and season for a row come from earlier rows alone, so the regressor learns the very
    leftover that it will be asked to predict. With `multiplicative` or `power`, the leftover is on
    the log or Box–Cox scale. A garbled target, such as 1e19, is kept from the regressor.

    Args:
        regressor: Any river regressor or pipeline. It gets every feature but the time.
        period: One duration, several, or None for a trend alone.
        on: The feature that holds the time. Without it, rows are counted.
        options: Any other option of `Decomposer`.

    >>> import random
    >>> model = DeseasonalizedRegressor(linear_model.LinearRegression(), period=4, on="t")
    >>> generator = random.Random(0)
    >>> for t in range(2000):
    ...     x = {"t": t, "heat": generator.gauss(0, 1)}
    ...     model.learn_one(x, [120, 100, 80, 100][t % 4] + 3 * x["heat"])
    >>> round(model.predict_one({"t": 2000, "heat": 10}), -1)
    150.0
    """

    def __init__(
        self, regressor: Any, period: PeriodLike = None, on: Hashable | None = None, **options: Any
    ) -> None:
        if not isinstance(regressor, base.Regressor):
            raise TypeError(
                f"regressor={regressor!s} is not a river regressor; give one first, as in "
                "DeseasonalizedRegressor(linear_model.LinearRegression(), period='1d', on='time')"
            )
        super().__init__(period, on, **options)
        self.regressor: Any = regressor

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        regressor = preprocessing.StandardScaler() | linear_model.LinearRegression()
        yield {"regressor": regressor, "period": 7}

    @property
    def _wrapped_model(self) -> Any:
        return self.regressor

    @property
    def _mutable_attributes(self) -> set[str]:
        return {"regressor"}

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """As river's, but `include_attributes` also keeps what the regressor has learned."""
        clone = super().clone(new_params, include_attributes)
        if include_attributes and "regressor" not in (new_params or {}):
            clone.regressor = copy.deepcopy(self.regressor)
        return clone

    def mutate(self, new_attrs: dict[str, Any]) -> None:
        """As river's, but it also reaches the steps of a wrapped pipeline."""
        others = dict(new_attrs)
        if isinstance(others.get("regressor"), dict):
            self.regressor.mutate(others.pop("regressor"))
        super().mutate(others)

    def learn_one(self, x: Features, y: Any, **kwargs: Any) -> None:
        """Learn a row. Further arguments, such as the weight `w`, go to the regressor."""
        time, transform = self._time(x), self._checked.transform
        point = self.decomposer._peek(time, y)
        leftover = float(transform.forward(point.value)) - self._baseline(point)
        if math.isfinite(leftover) and self._is_sound(point):
            self.regressor.learn_one(self._without_time(x), leftover, **kwargs)
        self._learn(time, y)

    def predict_one(self, x: Features, **kwargs: Any) -> float:
        """Trend and season plus the regressor's prediction; 0 before the first row."""
        baseline = self._baseline(self.decomposer._peek(self._time(x)))
        if math.isnan(baseline):
            return 0.0
        leftover = self.regressor.predict_one(self._without_time(x), **kwargs) or 0.0
        return float(self._checked.transform.inverse(baseline + leftover))

    def _is_sound(self, point: Point) -> bool:
        """Whether the regressor may learn a row. It does get outliers, which it may explain."""
        if not self._checked.robust:
            return True
        far = abs(point.value - point.expected) > _GARBLED_RATIO * abs(point.expected)
        garbled = far and abs(point.score) > _GARBLED_SCORE
        return self.decomposer._engine.window["seen"] >= _FIRST_ROWS and not garbled

    def _baseline(self, point: Point) -> float:
        """Trend plus season, on the scale where they add."""
        if self._checked.transform.factors:
            return math.log(point.trend) + math.log(point.seasonal)
        return point.trend + point.seasonal
