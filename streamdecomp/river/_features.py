"""The components as features for a pipeline."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any

from river import base

from streamdecomp._base.arrays import read_value
from streamdecomp._time.durations import PeriodLike
from streamdecomp.river._adapter import Adapter, Features, feature

_ABSENT: Any = object()


# river's Pipeline transforms only with a `Transformer`, and its union passes the target only to a
# `SupervisedTransformer`, so this is both, as river's own `TargetAgg` is.
class ComponentFeatures(Adapter, base.SupervisedTransformer, base.Transformer):
    """Replaces a row's time by the trend, seasonal parts and expected value at that time.

    They come from earlier rows alone. The features are `trend`, `seasonal`, `expected`, and with
    several periods one such as `seasonal_1d` for each. Other features pass through. The names
    never vary and no value is NaN: before the first row, `trend` and `expected` are 0.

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
        """Learn the target, or the feature `of`."""
        if self.of is None and y is _ABSENT:
            raise TypeError("learn_one needs the target y; to decompose a feature, give of='name'")
        self._learn(self._time(x), y if self.of is None else feature(x, self.of))

    def transform_one(self, x: Features) -> Features:
        """The row with its components. Nothing is learned."""
        value = math.nan if self.of is None else read_value(feature(x, self.of))
        point = self.decomposer._peek(self._time(x), value)
        periods, transform = self._checked.periods, self._checked.transform
        if not self._started:
            # A feature's own value is a better start than 0, which a scaler would never forget.
            known = math.isfinite(value)
            trend = float(transform.report(transform.forward(value))) if known else 0.0
            point = point._replace(trend=trend, expected=value if known else 0.0)
        parts = zip(periods, point.seasonals, strict=True) if len(periods) > 1 else ()
        components = {
            "trend": point.trend,
            "seasonal": point.seasonal,
            **{f"seasonal_{period}": part for period, part in parts},
            "expected": point.expected,
        }
        if self.of is not None:
            seen = math.isfinite(point.residual)
            components["residual"] = point.residual if seen else float(transform.factors)
            components["score"] = point.score if seen else 0.0
            components = {f"{self.of}_{name}": part for name, part in components.items()}
        return self._without_time(x) | components
