"""Anomaly detectors that score a value against the one expected."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any

from river import base

from streamdecomp._base.results import Status
from streamdecomp._time.durations import DurationLike, PeriodLike, read_duration
from streamdecomp.river._adapter import Adapter, Features, feature

_PATIENT_CYCLES, _PATIENT_STEPS = 3, 50


class _Surprise(Adapter):
    """The score that both detectors give.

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
        status = self._learn(time, value).status
        if status not in (Status.MISSING, Status.LATE, Status.HELD):
            self._lost = (self._lost or silent) and status == Status.OUTLIER
            self._learned_at = self._timeline.now

    def _score_value(self, x: Features | None, value: Any) -> float:
        time = self._time(x)
        point = self.decomposer._peek(time, value)
        unsure = self._after_silence(time) or self._lost or point.status == Status.WARMING_UP
        return 0.0 if unsure or math.isnan(point.score) else abs(point.score)

    def _after_silence(self, time: Any) -> bool:
        silence = self._timeline.clock.copy().read(time)[0] - self._learned_at
        if self._patience:
            return silence > self._patience.length
        cycles = [period.length for period in self._checked.periods]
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
        """Learn the target."""
        self._learn_value(x, y)

    def score_one(self, x: Features | None, y: Any) -> float:
        """The target's surprise. Nothing is learned."""
        return self._score_value(x, y)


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
        """Learn the feature."""
        self._learn_value(x, feature(x, self.of))

    def score_one(self, x: Features) -> float:
        """The feature's surprise. Nothing is learned."""
        return self._score_value(x, feature(x, self.of))
