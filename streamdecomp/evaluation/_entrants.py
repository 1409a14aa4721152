"""One way to teach and to ask every kind of forecaster."""

from __future__ import annotations

import copy
import functools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from streamdecomp._classical.holt_winters import HoltWinters
from streamdecomp._model import access
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._time.timeline import Timeline

Features: TypeAlias = dict[Any, Any]
"""Regressors by name. An entrant carries each forward, since later ones are not yet known."""
Guess: TypeAlias = tuple[float, float, float]
"""An expected value, and the ends of its interval or NaN."""

MAX_STEPS = 100_000
"""The most steps that a model which counts them is given in one gap, or asked for at once."""


class Entrant:
    """A model that is told times: `update(time, value)` and `forecast(times, level=)`."""

    def __init__(self, name: str, model: Any, timeline: Timeline, on: str | None) -> None:
        self.name, self.model, self.timeline, self.on = name, model, timeline, on
        self._learned = self._answered = self._warned = False
        self._x: Features = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_x": {}} | state)

    @functools.cached_property
    def guarded(self) -> bool:
        """Whether the evaluator must keep stray times from it. Our own models see to theirs."""
        return not isinstance(timed_core(self.model), Decomposer | HoltWinters)

    def checkpoint(self) -> Any:
        """What `go_back` needs, or None if the model cannot be copied."""
        try:
            return copy.deepcopy(vars(self.model))
        except (TypeError, copy.Error):
            return None

    def go_back(self, checkpoint: Any) -> None:
        if checkpoint is not None:
            self.model.__dict__ = checkpoint

    def learn(self, time: Any, elapsed: float, value: float, x: Features | None) -> None:
        """Teach a row. Once the model has taken one, a row that it refuses is passed over."""
        if x:
            self._x = self._x | {name: v for name, v in x.items() if v is not None and v == v}
        try:
            self._learn(time, elapsed, value)
        except (ValueError, ArithmeticError) as error:
            if not self._learned:
                raise
            self._warn(f"refused the row at {time}", error)
        self._learned = self._learned or math.isfinite(value)

    def forecast(self, targets: Sequence[float], level: float) -> list[Guess]:
        """A guess for each elapsed time, which is NaN where the model has none."""
        try:
            guesses = self._forecast(targets, level)
        except (IndexError, ArithmeticError) as error:
            # river's HoltWinters raises IndexError until it has seen a whole cycle.
            if self._answered or not isinstance(error, IndexError):
                self._warn("gave no forecast", error)
            return _without_intervals([None] * len(targets))
        self._answered = self._answered or math.isfinite(guesses[0][0])
        return guesses

    def _learn(self, time: Any, elapsed: float, value: float) -> None:
        if self._x and isinstance(self.model, Decomposer):
            names = access.options_of(self.model).regressors
            self.model.update(time, value, {name: self._x.get(name) for name in names} or None)
        else:
            self.model.update(time, value)

    def _forecast(self, targets: Sequence[float], level: float) -> list[Guess]:
        model, timeline = self.model, self.timeline
        if type(model) is Decomposer and access.keeps_time_like(model, timeline.clock):
            if timeline.clock.zone is None:
                return [access.expect(model, time, 0.0, level) for time in targets]
            return [access.expect(model, *timeline.read(time), level) for time in targets]
        return _guesses(model.forecast(timeline.restore(targets), level=level))

    def _warn(self, what: str, error: Exception) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(f"{self.name} {what}, and may do so again: {error}", stacklevel=2)


class _TimedForecaster(Entrant):
    """Our river forecaster with a time feature, or a pipeline that ends in one."""

    def _learn(self, time: Any, elapsed: float, value: float) -> None:
        self.model.learn_one(y=value, x=self._x | {self.on: time})

    def _forecast(self, targets: Sequence[float], level: float) -> list[Guess]:
        times = self.timeline.restore(targets)
        if hasattr(self.model, "decomposer"):
            return _guesses(self.model.decomposer.forecast(times, level=level))
        return _without_intervals(
            self.model.forecast(len(times), [self._x | {self.on: t} for t in times])
        )


class _StepCounter(Entrant):
    """A river forecaster that knows no time, and so must get one value for every step."""

    _cell = _value = math.nan
    """The time and value of the last step that it learned."""

    def checkpoint(self) -> Any:
        return super().checkpoint(), self._cell, self._value

    def go_back(self, checkpoint: Any) -> None:
        model, self._cell, self._value = checkpoint or (None, math.nan, math.nan)
        super().go_back(model)

    def _learn(self, time: Any, elapsed: float, value: float) -> None:
        if not math.isfinite(value):
            return
        steps = 1 if math.isnan(self._cell) else self._steps_to(elapsed)
        if steps < 1:
            return
        start, before = self._cell, self._value
        # A step that is only estimated would drift from the rows, so each row restarts its grid.
        on_grid = self.timeline.fixed and not math.isnan(start)
        self._cell = start + steps * self.timeline.spacing if on_grid else elapsed
        self._value = value
        if (missed := min(steps - 1, MAX_STEPS)) > 0:
            for i, x in enumerate(self._features(elapsed, range(-missed, 0)), 1):
                self.model.learn_one(y=before + (value - before) * i / (missed + 1), x=x)
        self.model.learn_one(y=value, x=self._x | ({self.on: time} if self.on else {}))

    def _forecast(self, targets: Sequence[float], level: float) -> list[Guess]:
        if self.timeline.step is None:
            return _without_intervals([None] * len(targets))
        steps = [max(self._steps_to(target), 1) for target in targets]
        if max(steps) > MAX_STEPS:
            raise OverflowError(f"the horizon is {max(steps)} steps long; give a longer step=")
        now = self.timeline.now
        xs = self._features(now, range(1, max(steps) + 1)) if self.on or self._x else None
        path = self.model.forecast(max(steps), xs)
        return _without_intervals([path[count - 1] for count in steps])

    def _steps_to(self, elapsed: float) -> int:
        spacing = self.timeline.spacing
        return math.floor((elapsed - self._cell) / spacing + 0.5) if spacing else 0

    def _features(self, start: float, counts: range) -> list[dict[str, Any]]:
        step = self.timeline.step
        if self.on is None or step is None:
            return [dict(self._x) for _ in counts]
        times = [self.timeline.shift(start, step, count) for count in counts]
        return [self._x | {self.on: time} for time in self.timeline.restore(times)]


def enter(name: str, model: Any, timeline: Timeline, on: str | None) -> Entrant:
    """Tell a model's kind by its methods, so that river need not be imported."""
    last = _last_step(model)
    if not isinstance(model, type) and hasattr(last, "forecast"):
        if hasattr(model, "update"):
            return Entrant(name, model, timeline, None)
        if hasattr(last, "decomposer") and last.on is not None:
            return _TimedForecaster(
                name, model, timeline, last.on if last is model else on or last.on
            )
        if hasattr(model, "learn_one"):
            return _StepCounter(name, model, timeline, None if last is model else on)
    raise TypeError(
        f"the model {name!r} is not a forecaster: it needs forecast(), and update() or "
        "learn_one(). Hand in the forecasts of any other model with add_forecast()"
    )


def named(things: Any) -> dict[str, Any]:
    """None, one thing, a list or a dict, as a dict. Things without a name take their class's."""
    if isinstance(things, Mapping):
        return {str(name): thing for name, thing in things.items()}
    names: dict[str, Any] = {}
    for thing in () if things is None else things if isinstance(things, Sequence) else [things]:
        name = kind = type(_last_step(thing)).__name__
        count = 1
        while name in names:
            count += 1
            name = f"{kind} {count}"
        names[name] = thing
    return names


def timed_core(model: Any) -> Any:
    """The one of our own models, told the real times, that `model` is or ends in; else None."""
    last = _last_step(model)
    if hasattr(last, "decomposer"):
        return None if last.on is None else last.decomposer
    return model if hasattr(model, "update") else None


def _last_step(model: Any) -> Any:
    return getattr(model, "_last_step", model)


def _guesses(forecast: Any) -> list[Guess]:
    columns = (map(float, c) for c in (forecast.expected, forecast.lower, forecast.upper))
    return list(zip(*columns, strict=True))


def _without_intervals(values: Sequence[float | None]) -> list[Guess]:
    return [(math.nan if v is None else float(v), math.nan, math.nan) for v in values]
