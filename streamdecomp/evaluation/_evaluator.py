"""The on-the-fly evaluator."""

from __future__ import annotations

import math
from datetime import tzinfo
from typing import Any

from streamdecomp._base.arrays import read_value
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DurationLike, PeriodLike
from streamdecomp._time.timeline import Timeline
from streamdecomp._time.times import TimeLike
from streamdecomp.evaluation import _settings
from streamdecomp.evaluation._baselines import Baselines
from streamdecomp.evaluation._contest import Contest
from streamdecomp.evaluation._entrants import enter, named, timed_core
from streamdecomp.evaluation._pending import Waiting
from streamdecomp.evaluation._report import Report
from streamdecomp.evaluation._timing import Timing

_LEAP_STEPS = 20
"""A row further ahead than this many steps, and than two horizons, may have a stray time."""
_LEAD_SLACK = 0.1
"""By how much of a horizon the lead of a forecast made elsewhere may differ from it."""


class Evaluator(Picklable):
    """Holds each forecast until its time arrives, and then scores it.

    On each row it scores the forecasts that are due, lets the models learn the row, and asks them
    for new forecasts. A row is scored against the forecast whose target is nearest to its time.

    Args:
        models: One, a list, or a dict by name, of our models and river forecasters. They learn.
        horizon: How far ahead to forecast: a duration, or several.
        period: The cycle of the seasonal naive forecast; of several, the longest. This and `tz`
            default to those of the first `Decomposer` or `HoltWinters` among the models.
        level: The share of rows that the models' intervals are asked to hold.
        metrics: river metrics to add: one, a list, or a dict by name.
        recent: The length of the recent window. By default four times the longest period or
            horizon, and at least 30 steps.
        warm_up: How long the models only learn. By default two periods; it may be 0.
        every: The least time between two rounds of forecasts. By default there is one a row.
        step: The usual spacing of the rows. By default it is estimated from the latest ones.
        tolerance: How far a row may be from a target. By default half a step, and never more than
            half the horizon.
        same_rows: Score a row only if every model has a forecast for it.
        tz: The IANA zone of naive times, and of the seasonal naive forecast's wall clock.
        on: The feature under which river pipelines are given the time.
        max_pending: The most forecasts, and the most recent rows, held for a model and horizon.

    >>> import streamdecomp as sd
    >>> evaluator = Evaluator(sd.Decomposer(period=12), horizon=[1, 6])
    >>> for t in range(120):
    ...     evaluator.update(t, 10 + math.sin(t * math.pi / 6))
    >>> score = evaluator.report().score("Decomposer", horizon=6)
    >>> score.n, score.pending, score.skill > 0.9
    (90, 6, True)
    """

    def __init__(
        self,
        models: Any = None,
        *,
        horizon: PeriodLike,
        period: PeriodLike = None,
        level: float = 0.95,
        metrics: Any = None,
        recent: DurationLike | None = None,
        warm_up: DurationLike | None = None,
        every: DurationLike | None = None,
        step: DurationLike | None = None,
        tolerance: DurationLike | None = None,
        same_rows: bool = True,
        tz: str | tzinfo | None = None,
        on: str | None = None,
        max_pending: int = 100_000,
    ) -> None:
        self.models = named(models)
        _settings.check_distinct(self.models)
        _settings.check_numbers(level, max_pending)
        timing = self._timing = Timing(
            self.models.values(), horizon, period, recent, warm_up, every, step, tolerance
        )
        self._level, self._same_rows = level, same_rows
        zone = tz or _settings.inherited(self.models.values(), "tz")
        self._timeline = Timeline(Clock.of(timing.durations, zone), timing.step)
        self._baselines = Baselines(self._timeline, timing.cycle, timing.longest, 10 * max_pending)
        added = _settings.read_metrics(metrics)
        self._contests = [
            Contest(h, added, max_pending, seasonal=bool(timing.cycle)) for h in timing.horizons
        ]
        self._entrants = [enter(name, m, self._timeline, on) for name, m in self.models.items()]
        for name in self.models:
            _settings.check_name(name)
            for contest in self._contests:
                contest.join(name)
        self._counts = dict.fromkeys(["rows", "missing", "late", "stray"], 0)
        self._next_round: float | None = None
        self._held: tuple[TimeLike, float, float] | None = None

    def update(self, time: TimeLike, value: float | None) -> None:
        """Take a row: score what is due, teach the models, and collect their new forecasts."""
        number, timeline = read_value(value), self._timeline
        if not self._counts["rows"]:
            self._check_unseen(time)
        elapsed, _ = timeline.clock.read(time)
        self._settle(elapsed)
        if elapsed < timeline.now:
            self._counts["late"] += 1
            for entrant in self._entrants:
                entrant.learn(time, elapsed, number)
        else:
            if math.isfinite(number):
                self._score(elapsed, number)
            leap = max(_LEAP_STEPS * timeline.spacing, 2 * self._timing.longest)
            if math.isfinite(timeline.now) and elapsed - timeline.now > leap:
                self._held = time, elapsed, number
            else:
                self._advance(time, elapsed, number)
        self._counts["rows"] += 1
        self._counts["missing"] += not math.isfinite(number)

    def add_forecast(
        self,
        name: str,
        origin: TimeLike,
        target: TimeLike,
        value: float | None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        """Hand in a forecast that was made elsewhere at `origin`, before its row arrives.

        It counts under the horizon nearest to `target − origin`, which must be within a tenth.
        """
        _settings.check_name(name)
        if name in self.models:
            raise ValueError(f"{name!r} is a model that the evaluator runs; choose another name")
        guess = read_value(value), read_value(lower), read_value(upper)
        if guess[1] > guess[2]:
            raise ValueError(f"lower={lower!r} is above upper={upper!r}; swap them")
        clock = self._timeline.clock.copy()
        start, end = clock.read(origin)[0], clock.read(target)[0]
        contest = min(self._contests, key=lambda c: abs(end - start - c.horizon.length))
        if abs((end - start) / contest.horizon.length - 1) > _LEAD_SLACK:
            raise ValueError(
                f"a forecast from {origin} for {target} fits none of the horizons "
                f"{', '.join(str(c.horizon) for c in self._contests)}; add its lead to horizon="
            )
        self._timeline.clock.kind, self._timeline.clock.style = clock.kind, clock.style
        pending = contest.join(name)
        if end <= self._timeline.now:
            pending.expired += 1
        else:
            pending.add(Waiting(start, end, guess))

    def report(self) -> Report:
        """The scores as they stand. Nothing changes, so it may be called at any time."""
        since = self._timeline.now - self._timing.recent_length(self._timeline.spacing)
        entries = [entry for contest in self._contests for entry in contest.entries(since)]
        clock = self._timeline.clock
        utc = clock.unix if clock.kind == "number" else clock.kind == "aware" or bool(clock.zone)
        axis = "utc" if utc else "naive" if self._timeline.dated else "number"
        return Report(entries, dict(self._counts), self._level, axis)

    def _check_unseen(self, time: TimeLike) -> None:
        clock = self._timeline.clock.copy()
        first = clock.read(time)[0]
        for name, model in self.models.items():
            last = getattr(timed_core(model), "last_time", None)
            if last is not None and clock.read(last)[0] > first:
                raise ValueError(
                    f"{name} has learned rows up to {last}, so it knows the future of the row at "
                    f"{time}; give a fresh model, or start after that time"
                )

    def _settle(self, elapsed: float) -> None:
        """Let a new row's time show whether the row before it had a stray one."""
        held, self._held = self._held, None
        if held and elapsed - self._timeline.now > held[1] - elapsed:
            self._advance(*held)
        elif held:
            self._counts["stray"] += 1
        elif self._counts["rows"] == 1 and self._timeline.now - elapsed > 2 * self._timing.longest:
            self._counts["stray"] += 1
            self._timeline.now, self._next_round = -math.inf, None
            self._baselines.clear()
            for entrant in self._entrants:
                entrant.restart()

    def _score(self, elapsed: float, value: float) -> None:
        since = elapsed - self._timing.recent_length(self._timeline.spacing)
        for contest in self._contests:
            reach = self._timing.reach(contest.horizon, self._timeline.spacing)
            if matches := contest.match(elapsed, reach, same_rows=self._same_rows):
                contest.score(elapsed, value, matches, self._baselines, since)

    def _advance(self, time: TimeLike, elapsed: float, value: float) -> None:
        timeline = self._timeline
        timeline.move_to(elapsed)
        for contest in self._contests:
            before = elapsed - self._timing.reach(contest.horizon, timeline.spacing)
            for pending in contest.pending.values():
                pending.expire(before)
        for entrant in self._entrants:
            entrant.learn(time, elapsed, value)
        if not math.isfinite(value):
            return
        self._baselines.add(elapsed, value)
        if self._next_round is None:
            self._next_round = self._timing.first_round(timeline, elapsed)
        if elapsed >= self._next_round - 1e-6 * timeline.spacing:
            self._next_round = self._timing.next_round(timeline, elapsed)
            self._collect(elapsed)

    def _collect(self, origin: float) -> None:
        targets = [self._timeline.after(origin, contest.horizon) for contest in self._contests]
        for entrant in self._entrants:
            guesses = entrant.forecast(targets, self._level)
            for contest, target, guess in zip(self._contests, targets, guesses, strict=True):
                contest.pending[entrant.name].add(Waiting(origin, target, guess))
