"""Anomaly detectors that score a value against the one expected."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any, ClassVar

from river import base

from streamdecomp._base.results import Status
from streamdecomp._model import access
from streamdecomp._time.durations import DurationLike, PeriodLike, read_duration, read_periods
from streamdecomp.river._adapter import Adapter, Features, feature
from streamdecomp.river._batches import as_series, one_each, rows_of

_PATIENT_CYCLES, _PATIENT_STEPS = 3, 50


class _Surprise(Adapter):
    """What the detectors share.

    river's filters keep flagged rows from their detector, so after a lasting step it would never
    learn again. After a long silence it therefore scores 0 until it has found the level.
    """

    def __init__(
        self,
        period: PeriodLike = None,
        on: Hashable | None = None,
        *,
        patience: DurationLike | None = None,
        **options: Any,
    ) -> None:
        super().__init__(period, on, **options)
        if self._DEFAULTS.get("alarms") and not self._checked.alarms:
            raise ValueError(
                "this detector scores by alarms; leave them on, or use AnomalyDetector"
            )
        self.patience = patience
        self._patience = None if patience is None else read_duration(patience, "patience")
        clock = self._timeline.clock
        if self._patience and self._patience.has_unit and on is None:
            raise ValueError(f"patience={patience!r} has a unit; name the time feature with on=")
        if self._patience and not self._patience.has_unit:
            clock.bare = clock.bare or str(self._patience)
        self._learned_at = math.inf
        self._lost = False

    def _learn_value(self, x: Features | None, value: Any) -> None:
        time = self._time(x)
        silent = self._after_silence(time)
        status = self._learn(time, value, x).status
        if status not in (Status.MISSING, Status.LATE, Status.HELD):
            self._lost = (self._lost or silent) and status == Status.OUTLIER
            self._learned_at = self._timeline.now

    def _score_value(self, time: Any, x: Features | None, value: Any) -> float:
        score = self._measure(time, x, value)
        return 0.0 if self._after_silence(time) or self._lost else score

    def _measure(self, time: Any, x: Features | None, value: Any) -> float:
        point = self._peek(time, value, x)
        unsure = point.status == Status.WARMING_UP or math.isnan(point.score)
        return 0.0 if unsure else abs(point.score)

    def _after_silence(self, time: Any) -> bool:
        silence = self._timeline.clock.copy().read(time)[0] - self._learned_at
        if self._patience:
            return silence > self._patience.length
        options = self._checked
        periods = read_periods(self.decomposer.periods) if options.auto else options.periods
        cycles = [period.length for period in periods]
        usual = _PATIENT_CYCLES * min(cycles) if cycles else _PATIENT_STEPS * self._timeline.spacing
        return silence > usual


class AnomalyDetector(_Surprise, base.SupervisedAnomalyDetector):
    """Scores how far the target is from its expected value, in robust standard deviations.

    The score is 0 for a missing value and during the warm-up, and has no upper limit. Inside a
    filter, give `on`: a filter drops rows, and a count of rows would fall out of phase.

    Args:
        period: One duration, several, or None for a trend alone.
        on: The feature that holds the time. Without it, rows are counted.
        patience: After this long without a learned row, scores are 0 until the level is found
            again, so that a filter cannot shut out a lasting step for ever. By default three
            cycles of the shortest period, or 50 steps.
        options: Any other option of `Decomposer`.

    >>> import random
    >>> detector, generator = AnomalyDetector(period=4, on="t"), random.Random(0)
    >>> for t in range(200):
    ...     detector.learn_one({"t": t}, [20, 10, 0, 10][t % 4] + generator.gauss(0, 0.5))
    >>> detector.score_one({"t": 200}, 20) < 3, detector.score_one({"t": 200}, 10) > 10
    (True, True)
    """

    def learn_one(self, x: Features | None, y: Any) -> None:
        """Learn the target `y` of the row `x`."""
        self._learn_value(x, y)

    def learn_many(self, X: Any, y: Any) -> None:
        """`learn_one` for each row of the data frame `X` in turn, with the column `y`."""
        rows = rows_of(X)
        for x, value in zip(rows, one_each(y, "y", len(rows)), strict=True):
            self._learn_value(x, value)

    def score_one(self, x: Features | None, y: Any) -> float:
        """The score of the target `y` in the row `x`. Nothing is learned."""
        return self._score_value(self._time(x), x, y)

    def score_many(self, X: Any, y: Any) -> Any:
        """A series of scores for the data frame `X` and the column `y`. Nothing is learned."""
        rows = rows_of(X)
        pairs = zip(self._timed(rows), one_each(y, "y", len(rows)), strict=True)
        return as_series([self._score_value(time, x, value) for (time, x), value in pairs], X)


class FeatureAnomalyDetector(_Surprise, base.AnomalyDetector):
    """`AnomalyDetector` for the feature named by `of`, where there is no target.

    This is the kind of detector that river's pipelines and `progressive_val_score` can score.

    >>> import random
    >>> detector, generator = FeatureAnomalyDetector(period=4, on="t", of="flow"), random.Random(0)
    >>> for t in range(200):
    ...     detector.learn_one({"t": t, "flow": [20, 10, 0, 10][t % 4] + generator.gauss(0, 0.5)})
    >>> detector.score_one({"t": 200, "flow": 10}) > 10
    True
    """

    def __init__(
        self,
        period: PeriodLike = None,
        on: Hashable | None = None,
        *,
        of: Hashable,
        patience: DurationLike | None = None,
        **options: Any,
    ) -> None:
        super().__init__(period, on, patience=patience, **options)
        self.of = of

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"period": 7, "of": "Amount"}

    def learn_one(self, x: Features) -> None:
        """Learn the feature of the row `x`."""
        self._learn_value(x, feature(x, self.of))

    def learn_many(self, X: Any) -> None:
        """`learn_one` for each row of the data frame `X` in turn."""
        for x in rows_of(X):
            self.learn_one(x)

    def score_one(self, x: Features) -> float:
        """The score of the feature in the row `x`. Nothing is learned."""
        return self._score_value(self._time(x), x, feature(x, self.of))

    def score_many(self, X: Any) -> Any:
        """A series of scores for the data frame `X`. Nothing is learned."""
        rows = self._timed(rows_of(X))
        return as_series([self._score_value(time, x, feature(x, self.of)) for time, x in rows], X)


class _Alarming(_Surprise):
    """Scores by the decomposer's alarms."""

    _DEFAULTS: ClassVar[dict[str, Any]] = {"alarms": True}

    def _measure(self, time: Any, x: Features | None, value: Any) -> float:
        return access.alarm_score(self.decomposer, time, value, self._x(x))


class AlarmDetector(_Alarming, AnomalyDetector):
    """Scores the target from 0 to 1, and above 0.5 where it would raise or prolong an alarm.

    Alarms judge a row by the series' own past, so that one threshold suits every series. The
    episodes themselves come from `detector.decomposer.take_alarms()`.

    Args:
        period: One duration, several, "auto", or None for a trend alone.
        on: The feature that holds the time. Without it, rows are counted.
        patience: As for `AnomalyDetector`.
        options: Any other option of `Decomposer`, such as `alarms=Alarms(direction="up")`.

    >>> import random
    >>> detector, generator = AlarmDetector(period=4, on="t"), random.Random(0)
    >>> for t in range(1000):
    ...     detector.learn_one({"t": t}, [20, 10, 0, 10][t % 4] + generator.gauss(0, 0.5))
    >>> detector.score_one({"t": 1000}, 20) < 0.5 < detector.score_one({"t": 1000}, 40) <= 1
    True
    """


class FeatureAlarmDetector(_Alarming, FeatureAnomalyDetector):
    """`AlarmDetector` for the feature named by `of`, where there is no target.

    >>> import random
    >>> detector, generator = FeatureAlarmDetector(period=4, on="t", of="flow"), random.Random(0)
    >>> for t in range(1000):
    ...     detector.learn_one({"t": t, "flow": [20, 10, 0, 10][t % 4] + generator.gauss(0, 0.5)})
    >>> detector.score_one({"t": 1000, "flow": 40}) > 0.5
    True
    """
