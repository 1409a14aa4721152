"""The components as features for a pipeline."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any

from river import base

from streamdecomp._model import access
from streamdecomp._time.durations import PeriodLike
from streamdecomp.river._adapter import Adapter, Features, feature
from streamdecomp.river._batches import one_each, rows_of, with_columns

_ABSENT: Any = object()


# river's Pipeline transforms only with a `Transformer`, and its union passes the target only to a
# `SupervisedTransformer`, so this is both, as river's own `TargetAgg` is.
class ComponentFeatures(Adapter, base.SupervisedTransformer, base.Transformer):
    """Replaces a row's time by the trend, seasonal parts and expected value at that time.

    They come from earlier rows alone. The features are `trend`, `seasonal`, `expected`, and with
    several periods given, one such as `seasonal_1d` for each. `regressors` adds `effect`. Other
    features pass through. The names never vary and no value is NaN: before the first row, `trend`
    and `expected` are 0.

    It is supervised even with `of`, because a pipeline lets an unsupervised step learn a row before
    transforming it, which would give other features when learning than when predicting.

    Args:
        period: One duration, several, or None for a trend alone.
        on: The feature that holds the time. Without it, rows are counted.
        of: A feature to decompose in place of the target. The new features are then named like
            `flow_trend`, and include its `flow_residual` and `flow_score`.
        options: Any other option of `Decomposer`.

    >>> features = ComponentFeatures(period=4, on="t")
    >>> for t in range(40):
    ...     features.learn_one({"t": t}, [12, 10, 8, 10][t % 4])
    >>> {name: round(v) for name, v in features.transform_one({"t": 40, "price": 3}).items()}
    {'price': 3, 'trend': 10, 'seasonal': 2, 'expected': 12}
    """

    def __init__(
        self,
        period: PeriodLike = None,
        on: Hashable | None = None,
        *,
        of: Hashable | None = None,
        **options: Any,
    ) -> None:
        super().__init__(period, on, **options)
        self.of = of

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"period": 7}
        yield {"period": 7, "of": "gallup"}

    def learn_one(self, x: Features, y: Any = _ABSENT) -> None:
        """Learn the target `y`, or the feature `of` of the row `x`."""
        if self.of is None and y is _ABSENT:
            raise TypeError("learn_one needs the target y; to decompose a feature, give of='name'")
        self._learn(self._time(x), y if self.of is None else feature(x, self.of), x)

    def learn_many(self, X: Any, y: Any = None) -> None:
        """`learn_one` for each row of the data frame `X` in turn, with the column `y`."""
        rows = rows_of(X)
        targets = [_ABSENT] * len(rows) if y is None else one_each(y, "y", len(rows))
        for x, target in zip(rows, targets, strict=True):
            self.learn_one(x, target)

    def transform_one(self, x: Features) -> Features:
        """The row `x` with its components in place of its time. Nothing is learned."""
        return self._without_time(x) | self._components(self._time(x), x)

    def transform_many(self, X: Any) -> Any:
        """The data frame `X` with components, all from the rows that were learned before it."""
        rows = [self._components(time, x) for time, x in self._timed(rows_of(X))]
        return with_columns(X, self.on, {name: [row[name] for row in rows] for name in self._names})

    @property
    def _names(self) -> list[str]:
        periods = self._checked.periods
        names = ["trend", "seasonal", *(f"seasonal_{p}" for p in periods if len(periods) > 1)]
        names += ["effect", "expected"] if self._regressors else ["expected"]
        if self.of is None:
            return names
        return [f"{self.of}_{name}" for name in (*names, "residual", "score")]

    def _components(self, time: Any, x: Features) -> Features:
        point = self._peek(time, None if self.of is None else feature(x, self.of), x)
        trend, expected, transform = point.trend, point.expected, self._checked.transform
        if not access.seen(self.decomposer):
            # A feature's own value is a better start than 0, which a scaler would never forget.
            known = math.isfinite(point.value)
            trend = float(transform.report(transform.forward(point.value))) if known else 0.0
            expected = point.value if known else 0.0
        parts = [trend, point.seasonal]
        parts += point.seasonals if len(self._checked.periods) > 1 else ()
        parts += [point.effect, expected] if self._regressors else [expected]
        if self.of is not None:
            seen = math.isfinite(point.residual)
            parts += [point.residual, point.score] if seen else [float(transform.factors), 0.0]
        return dict(zip(self._names, parts, strict=True))
