"""A regressor for what trend and season leave over."""

from __future__ import annotations

import copy
import functools
import inspect
import math
from collections.abc import Hashable, Iterator
from typing import Any, Self

from river import base, linear_model, preprocessing

from streamdecomp._base.results import Point
from streamdecomp._kinds.angle import TURN
from streamdecomp._model import access
from streamdecomp._time.durations import PeriodLike
from streamdecomp.river._adapter import Adapter, Features
from streamdecomp.river._batches import as_series, one_each, rows_of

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
        """Learn a row.

        Args:
            x: The row's features.
            y: Its target.
            **kwargs: Such as the weight `w`. The regressor gets those that it takes.
        """
        time = self._time(x)
        point = self._peek(time, y, x)
        leftover = self._leftover(point)
        if math.isfinite(leftover) and self._is_sound(point):
            learn = self.regressor.learn_one
            learn(self._without_time(x), leftover, **_taken_by(learn, kwargs))
        self._learn(time, y, x)

    def learn_many(self, X: Any, y: Any, **kwargs: Any) -> None:
        """`learn_one` for each row in turn, so the regressor needs no `learn_many` of its own.

        Args:
            X: A data frame of features.
            y: A column of targets.
            **kwargs: As for `learn_one`. The weight `w` may be a column.
        """
        rows = rows_of(X)
        weights = one_each(kwargs["w"], "w", len(rows)) if "w" in kwargs else None
        for i, target in enumerate(one_each(y, "y", len(rows))):
            self.learn_one(rows[i], target, **kwargs | ({"w": weights[i]} if weights else {}))

    def predict_one(self, x: Features, **kwargs: Any) -> float:
        """Trend and season plus the regressor's prediction for `x`; 0 before the first row."""
        return self._predict(self._time(x), x, kwargs)

    def predict_many(self, X: Any, **kwargs: Any) -> Any:
        """A series of predictions for the data frame `X`. Counted rows are the next steps."""
        return as_series([self._predict(time, x, kwargs) for time, x in self._timed(rows_of(X))], X)

    def _predict(self, time: Any, x: Features, kwargs: dict[str, Any]) -> float:
        baseline = self._baseline(self._peek(time, None, x))
        if math.isnan(baseline):
            return 0.0
        predict, options = self.regressor.predict_one, self._checked
        leftover = predict(self._without_time(x), **_taken_by(predict, kwargs)) or 0.0
        low, high = options.limits or (-math.inf, math.inf)
        value = float(options.transform.inverse(min(max(baseline + leftover, low), high)))
        return value % TURN if options.kind == "angle" else value

    def _is_sound(self, point: Point) -> bool:
        """Whether the regressor may learn a row. It does get outliers, which it may explain."""
        if not self._checked.robust:
            return True
        far = abs(point.value - point.expected) > _GARBLED_RATIO * abs(point.expected)
        garbled = far and abs(point.score) > _GARBLED_SCORE
        return access.seen(self.decomposer) >= _FIRST_ROWS and not garbled

    def _leftover(self, point: Point) -> float:
        if self._checked.kind == "angle":
            return point.residual  # which goes the short way round
        return float(self._checked.transform.forward(point.value)) - self._baseline(point)

    def _baseline(self, point: Point) -> float:
        """Trend, season and effect together, on the scale where the leftover adds to them."""
        if self._checked.link == "log":
            return point.trend * point.seasonal * point.effect
        if self._checked.transform.factors:
            return math.log(point.trend) + math.log(point.seasonal) + math.log(point.effect)
        return point.trend + point.seasonal + point.effect


def _taken_by(method: Any, kwargs: dict[str, Any]) -> dict[str, Any]:
    """The arguments that a method takes. river gives all to a wrapper, which seems to take any."""
    names = _keywords(getattr(method, "__func__", method)) if kwargs else None
    return kwargs if names is None else {name: kwargs[name] for name in kwargs.keys() & names}


@functools.lru_cache(maxsize=64)
def _keywords(function: Any) -> frozenset[str] | None:
    """The names of a function's parameters, or None if it takes any."""
    parameters = inspect.signature(function).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return None if takes_any else frozenset(parameters)
