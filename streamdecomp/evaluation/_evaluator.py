"""The on-the-fly evaluator."""

from __future__ import annotations

import copy
import math
from datetime import tzinfo
from typing import Any, TypeAlias

from streamdecomp._base.arrays import read_value
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DurationLike, PeriodLike
from streamdecomp._time.strays import Strays
from streamdecomp._time.timeline import Timeline
from streamdecomp._time.times import TimeLike
from streamdecomp.evaluation import _settings
from streamdecomp.evaluation._baselines import Baselines
from streamdecomp.evaluation._contest import Contest
from streamdecomp.evaluation._entrants import Entrant, Features, enter, named, timed_core
from streamdecomp.evaluation._pending import Waiting
from streamdecomp.evaluation._report import Report
from streamdecomp.evaluation._timing import Timing

_BATCH = 1024
"""Matched rows are added to the scores after this many rows, or for a report."""
_LEAD_SLACK = 0.1
"""By how much of a horizon the lead of a forecast made elsewhere may differ from it."""
_Row: TypeAlias = tuple[TimeLike, float, float, Features | None]
"""The time as given and as elapsed, the value and the regressors."""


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
        self._strays = Strays(timing.cycle.length if timing.cycle else None)
        self._set_reaches()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_strays" not in state:  # format 1, which held one row at most
            timeline, cycle = self._timeline, self._timing.cycle
            self._strays = Strays(cycle.length if cycle else None, timeline.now, timeline.spacing)
            self._strays.seen = self._counts["rows"]
            self._set_reaches()
            if held := vars(self).pop("_held"):
                self._offer((held[0], held[1], held[2], None))

    def update(self, time: TimeLike, value: float | None, x: Any = None) -> None:
        """Take a row: score what is due, teach the models, and collect their new forecasts.

        Args:
            time: When the row was read.
            value: Its value, or None if that is missing.
            x: Its regressors by name, for the models that take them. A forecast sees no later
                ones than these.
        """
        number, counts = value if type(value) is float else read_value(value), self._counts
        if not counts["rows"]:
            self._check_unseen(time)
        self._offer(
            (time, self._timeline.clock.read(time)[0], number, None if x is None else dict(x))
        )
        counts["rows"] += 1
        counts["missing"] += not math.isfinite(number)
        if not counts["rows"] % _BATCH or (self._timing.cycle and self._timing.cycle.months):
            self._settle()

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
        pending.expire(self._sure - contest.reach)
        if end <= self._timeline.now:
            pending.expired += 1
        else:
            pending.add(Waiting(start, end, guess))

    def report(self) -> Report:
        """The scores as they stand. Nothing changes, so it may be called at any time."""
        contests = copy.deepcopy(self._contests)
        self._expire(contests, self._timeline.now)
        for contest in contests:
            contest.settle(self._baselines, -math.inf, math.inf)
        since = self._timeline.now - self._timing.recent_length(self._timeline.spacing)
        entries = [entry for contest in contests for entry in contest.entries(since)]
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

    def _offer(self, row: _Row) -> None:
        if self._strays.admit(row[1], row, self):
            self._take(row, self._entrants)
            return
        self._counts["stray"] += 1
        for entrant in self._entrants:
            if not entrant.guarded:
                entrant.learn(*row)

    def _take(self, row: _Row, learners: list[Entrant]) -> None:
        timeline, (_, time, value, _) = self._timeline, row
        late, valid = time < timeline.now, math.isfinite(value)
        if late:
            self._counts["late"] += 1
        else:
            if valid:
                for contest in self._contests:
                    contest.match(time, value, self._same_rows)
            timeline.move_to(time)
            if timeline.step is not self._step:
                self._set_reaches()
        for entrant in learners:
            entrant.learn(*row)
        if late or not valid:
            return
        self._baselines.add(time, value)
        if self._next_round is None:
            self._next_round = self._timing.first_round(timeline, time)
        if time >= self._next_round - 1e-6 * timeline.spacing:
            self._next_round = self._timing.next_round(timeline, time)
            self._collect(time)

    def _set_reaches(self) -> None:
        self._step, spacing = self._timeline.step, self._timeline.spacing
        for contest in self._contests:
            contest.reach, contest.spacing = self._timing.reach(contest.horizon, spacing), spacing

    def _collect(self, origin: float) -> None:
        contests, after = self._contests, self._timeline.after
        targets = [after(origin, contest.horizon) for contest in contests]
        for entrant in self._entrants:
            for i, guess in enumerate(entrant.forecast(targets, self._level)):
                pending = contests[i].pending[entrant.name]
                if not pending.append(forecast := Waiting(origin, targets[i], guess)):
                    self._expire(contests, self._sure)
                    pending.add(forecast)

    @property
    def _sure(self) -> float:
        """The time up to which no row can be undone."""
        leaps = self._strays.leaps
        return leaps[0].newest if leaps else self._timeline.now

    def _expire(self, contests: list[Contest], now: float) -> None:
        for contest in contests:
            for pending in contest.pending.values():
                pending.expire(now - contest.reach)

    def _settle(self) -> None:
        """Add to the scores the rows that can no longer be undone."""
        since = self._sure - self._timing.recent_length(self._timeline.spacing)
        for contest in self._contests:
            contest.settle(self._baselines, since, self._sure)
        self._baselines.trim(self._sure)
        self._expire(self._contests, self._sure)

    # What `Strays` asks of it.

    def _checkpoint(self) -> Any:
        models = [each.checkpoint() if each.guarded else None for each in self._entrants]
        return self._timeline.now, self._next_round, self._strays.seen, models

    def _go_back(self, checkpoint: Any) -> None:
        now, self._next_round, seen, models = checkpoint or (-math.inf, None, 0, None)
        self._counts["stray"] += self._strays.seen - seen
        self._timeline.go_back(now)
        self._baselines.go_back(now)
        for contest in self._contests:
            contest.withdraw(now)
        for i, entrant in enumerate(self._entrants):
            if entrant.guarded:
                entrant.go_back(models and models[i])
            for contest in self._contests:
                contest.pending[entrant.name].withdraw(now)

    def _catch_up(self, row: _Row) -> None:
        self._counts["stray"] -= 1
        self._take(row, [each for each in self._entrants if each.guarded])
