"""What the estimators share: a decomposer, and the time and regressors of each row."""

from __future__ import annotations

import inspect
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeAlias

from river import base

from streamdecomp._base.results import Point, Status
from streamdecomp._base.warning import warn
from streamdecomp._model import access
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.options import Options
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.durations import Duration, PeriodLike
from streamdecomp._time.timeline import Timeline

Features: TypeAlias = dict[Any, Any]

_RESAMPLERS = (
    "river.ensemble.bagging",
    "river.ensemble.boosting",
    "river.ensemble.streaming_random_patches",
    "river.imblearn.",
    "river.model_selection.bandit",
    "river.anomaly.filter",
    "river.base.anomaly_detector",
)
"""Where river's wrappers are that drop or repeat rows."""


class Adapter(Picklable, base.Estimator):
    """Feeds river's rows to a `Decomposer`. river clones from the attributes set here."""

    _DEFAULTS: ClassVar[dict[str, Any]] = {}
    _regressors: tuple[str, ...] = ()
    _newest = -math.inf
    """The time of the last value that was learned in its turn."""

    def __init__(
        self, period: PeriodLike = None, on: Hashable | None = None, **options: Any
    ) -> None:
        self.period = _clonable(period)
        self.on = on
        self.options = {name: _clonable(given) for name, given in options.items()}
        self.decomposer = Decomposer(period, **self._DEFAULTS | options)
        self._regressors = self._checked.regressors
        clock = access.clock_of(self.decomposer).copy()
        if on is None and clock.unix:
            raise ValueError(
                "without on=, rows are counted, so durations must be numbers of rows, and tz and "
                "holidays have no meaning; name the time feature, as in "
                f"period={period!r}, on='time'"
            )
        self._timeline = Timeline(clock, Duration(1.0) if on is None else None)

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A fresh estimator with the same parameters, but for `new_params`."""
        params = {"period": self.period} | (new_params or {})
        return super().clone({k: _clonable(v) for k, v in params.items()}, include_attributes)

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"period": 7}

    @property
    def _checked(self) -> Options:
        return access.options_of(self.decomposer)

    def _learn(self, time: Any, value: float | None, x: Features | None) -> Point:
        timeline = self._timeline
        if timeline.now == -math.inf and self.on is None:
            self._warn_if_resampled()
        point = self.decomposer.update(time, value, self._x(x) if self._regressors else None)
        if self.on is None:
            timeline.now = time
        else:
            self._follow(timeline.clock.read(time)[0], point.status)
        return point

    def _follow(self, elapsed: float, status: str) -> None:
        """Keep the timeline where the decomposer takes the feed to be, stray times and all."""
        if status not in (Status.MISSING, Status.LATE, Status.HELD):
            self._newest = elapsed
        if status not in (Status.LATE, Status.HELD) and elapsed >= self._newest:
            self._timeline.move_to(elapsed)

    def _peek(self, time: Any, value: float | None, x: Features | None) -> Point:
        return access.peek(self.decomposer, time, value, self._x(x))

    def _x(self, x: Mapping[Any, Any] | None) -> Features | None:
        """The features that are regressors. One that the row lacks is missing."""
        return {name: (x or {}).get(name) for name in self._regressors} or None

    def _given_time(self, x: Mapping[Any, Any] | None) -> Any:
        return None if self.on is None or x is None else x.get(self.on)

    def _time(self, x: Mapping[Any, Any] | None) -> Any:
        """The row's own time, or else one usual step after the last row's."""
        if self.on is None:
            now = self._timeline.now
            return now + 1.0 if now >= 0.0 else 0.0
        if (time := self._given_time(x)) is not None:
            return time
        if self._timeline.now == -math.inf and self._timeline.clock.unix:
            raise ValueError(
                f"the row has no time under on={self.on!r}; its features are {list(x or ())}"
            )
        warn(f"a row has no time under on={self.on!r}, so it is put one step after the last")
        return self._steps_from(None, range(1, 2))[0]

    def _times(self, rows: Sequence[Features]) -> list[Any]:
        """The times of rows that follow one another. One that has none takes the next step."""
        times = [self._given_time(x) for x in rows]
        if all(time is None for time in times):
            return self._steps_from(None, range(1, len(rows) + 1))
        for i, time in enumerate(times):
            if time is None:
                times[i] = self._steps_from(times[i - 1] if i else None, [1])[0]
        return times

    def _timed(self, rows: Sequence[Features]) -> Iterator[tuple[Any, Features]]:
        """The rows of a mini-batch with their times. A misspelt `on` must not go unseen."""
        if rows:
            self._time(rows[0])
        return zip(self._times(rows), rows, strict=True)

    def _steps_from(self, time: Any, counts: Sequence[int]) -> list[Any]:
        """The times that are so many usual steps after `time`, or after the last row."""
        timeline = self._timeline
        start = timeline.now if time is None else timeline.clock.copy().read(time)[0]
        return timeline.restore([timeline.steps_after(start, count) for count in counts])

    def _without_time(self, x: Features) -> Features:
        return {name: value for name, value in x.items() if self.on is None or name != self.on}

    def _warn_if_resampled(self) -> None:
        """A count of rows loses the phase if rows are dropped, which only the caller can show."""
        if not (self._checked.periods or self._checked.auto):
            return
        frame = inspect.currentframe()
        while frame and not frame.f_globals.get("__name__", "").startswith(_RESAMPLERS):
            frame = frame.f_back
        if frame:
            warn(
                f"{type(frame.f_locals.get('self')).__name__} drops or repeats rows, so a "
                f"{type(self).__name__} that counts them falls out of phase; give each row its "
                "time or its number, and name that feature with on="
            )


def feature(x: Features, name: Hashable) -> Any:
    """The feature that is decomposed. A row may lack it, but a misspelt name must not go unseen."""
    if name not in x:
        warn(f"a row has no feature of={name!r}, so it counts as missing")
    return x.get(name)


def _clonable(given: Any) -> Any:
    """river looks at the first item of every tuple among the parameters."""
    return [] if isinstance(given, tuple) and not given else given
