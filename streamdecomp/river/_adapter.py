"""What the estimators share: a decomposer, and the time of each row."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from river import base

from streamdecomp._base.results import Point, Status
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.options import Options
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import Duration, PeriodLike
from streamdecomp._time.timeline import Timeline

Features: TypeAlias = dict[Any, Any]


class Adapter(Picklable, base.Estimator):
    """Feeds river's rows to a `Decomposer`. river clones from the attributes set here."""

    def __init__(
        self, period: PeriodLike = None, on: Hashable | None = None, **options: Any
    ) -> None:
        self.period = period
        self.on = on
        self.options = options
        self.decomposer = Decomposer(period, **options)
        clock = Clock.of(self._checked.durations, self._checked.tz)
        if on is None and clock.unix:
            raise ValueError(
                "without on=, rows are counted, so durations must be numbers of rows and tz has no "
                f"meaning; name the time feature, as in period={period!r}, on='time'"
            )
        self._timeline = Timeline(clock, Duration(1.0) if on is None else None)

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"period": 7}

    @property
    def _checked(self) -> Options:
        return self.decomposer._engine.options

    @property
    def _started(self) -> bool:
        """Whether a value has been learned, so that there are estimates."""
        return bool(self.decomposer._engine.window["seen"])

    def _learn(self, time: Any, value: float | None) -> Point:
        point = self.decomposer.update(time, value)
        timeline = self._timeline
        if self.on is None:
            timeline.now = time
        else:
            elapsed = timeline.clock.read(time)[0]
            unplaced = point.status in (Status.LATE, Status.HELD)
            if not unplaced and (point.status != Status.MISSING or elapsed > timeline.now):
                timeline.move_to(elapsed)
        return point

    def _given_time(self, x: Mapping[Any, Any] | None) -> Any:
        return None if self.on is None or x is None else x.get(self.on)

    def _time(self, x: Mapping[Any, Any] | None) -> Any:
        """The row's own time, or else one usual step after the last row's."""
        if self.on is None:
            return max(self._timeline.now + 1.0, 0.0)
        if (time := self._given_time(x)) is not None:
            return time
        if self._timeline.now == -math.inf and self._timeline.clock.unix:
            raise ValueError(
                f"the row has no time under on={self.on!r}; its features are {list(x or ())}"
            )
        warnings.warn(
            f"a row has no time under on={self.on!r}, so it is put one step after the last",
            stacklevel=3,
        )
        return self._steps_from(None, range(1, 2))[0]

    def _steps_from(self, time: Any, counts: Sequence[int]) -> list[Any]:
        """The times that are so many usual steps after `time`, or after the last row."""
        timeline = self._timeline
        start = timeline.now if time is None else timeline.clock.copy().read(time)[0]
        # Dates give no step until there are two of them. Until then, all forecasts are alike.
        step = timeline.step or Duration(1.0)
        start = -1.0 if start == -math.inf else start
        return timeline.restore([timeline.shift(start, step, count) for count in counts])

    def _without_time(self, x: Features) -> Features:
        return {name: value for name, value in x.items() if self.on is None or name != self.on}


def feature(x: Features, name: Hashable) -> Any:
    """The feature that is decomposed. A row may lack it, but a misspelt name must not go unseen."""
    if name not in x:
        warnings.warn(f"a row has no feature of={name!r}, so it counts as missing", stacklevel=3)
    return x.get(name)
