"""A model that takes batches from a reader, and outlives the rows it cannot use."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers import BadRow, Batch
from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.runner.settings import Settings, in_flags, period_flags
from streamdecomp._base.results import Point
from streamdecomp._model.access import clock_of, options_of
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._model.options import Options
from streamdecomp._state.log import Call
from streamdecomp._time.clock import Clock
from streamdecomp._time.times import read_time

Model: TypeAlias = Decomposer | KeyedDecomposer
_MOST_CALLS = 100_000


def options_for(settings: Settings) -> Options:
    return options_of(Decomposer(**settings.keywords()))


def usable(batch: Batch, options: Options) -> tuple[Batch, list[BadRow]]:
    """The batch with the values that a model cannot take as missing, and the reasons."""
    accepted = options.accepts(batch.values)
    if np.all(accepted):
        return batch, []
    if options.family == "poisson":
        fault = "is negative, which --family poisson rules out"
    elif options.transform.factors:
        fault = "is not positive, as --multiplicative needs"
    else:
        fault = f"is not positive, as --power {options.transform.power:g} needs"
    pairs = zip(batch.lines[~accepted].tolist(), batch.values[~accepted], strict=True)
    reasons = [
        BadRow(n, f"the value {value:g} {fault}, so counts as missing") for n, value in pairs
    ]
    return replace(batch, values=np.where(accepted, batch.values, np.nan)), reasons


class Learner:
    """One model or a keyed collection, and a note of what it is told between saves."""

    def __init__(
        self,
        settings: Settings,
        saved: Model | None,
        make: Callable[..., Model],
        say: Callable[[str], None],
    ) -> None:
        """`make` takes the options of a new model."""
        self.settings, self._make, self._say = settings, make, say
        self.model = make(**settings.keywords()) if saved is None else saved
        self.calls: list[Call] | None = None if saved is None else []
        """What the model has been told since it was saved, or None if only all of it will do."""
        self._options = options_for(settings)
        self._told = self._periods()

    @property
    def models(self) -> Mapping[Any, Decomposer]:
        """By key. A single model's key is ""."""
        return {"": self.model} if isinstance(self.model, Decomposer) else self.model

    @property
    def kind(self) -> str:
        """The kind of times that the models have been given, as a batch names it."""
        clock = next(map(clock_of, self.models.values()), Clock())
        return "naive" if clock.kind == "naive" else "aware" if clock.unix else "number"

    def storable(self) -> object:
        return self.model._engine if isinstance(self.model, Decomposer) else self.model._fleet()

    def newest(self) -> dict[str, float]:
        """The latest time of each key, as `seconds_of` gives it."""
        times = {str(key): model.last_time for key, model in self.models.items()}
        return {key: read_time(time)[0] for key, time in times.items() if time is not None}

    def begin(self, kind: str) -> None:
        """Before the first row ever, make a model that knows its kind of times."""
        self.model, self.calls = self._make(**self.settings.for_times(kind).keywords()), None

    def learn(self, batch: Batch) -> tuple[Answers, list[BadRow]]:
        """An answer for each row, and what was wrong with those not learned as they came."""
        rows, faults = usable(batch, self._options)
        answers = replace(self._answer(rows, faults), batch=batch)
        self._note(Call.of(rows.times, values=rows.values, keys=rows.keys, x=rows.x))
        unused = np.isnan(rows.values) & ~np.isnan(batch.values)
        answers.numbers[0, unused] = batch.values[unused]
        if (periods := self._periods()) != self._told:
            self._told = periods
            self._say(f"auto: chose {period_flags(periods)}")
        return answers, faults

    def check(self, key: str, now: NDArray[Any]) -> None:
        """`check` on one key's model. `now` holds one time, as a batch would."""
        model = self.models[key]
        before = len(model.open_alarms)
        with contextlib.suppress(ValueError):  # its times are of another kind than the feed's
            model.check(now[0])
        if len(model.open_alarms) > before:
            self._note(Call.of(now, keys=None if model is self.model else [key]))

    def _periods(self) -> tuple[str | float, ...]:
        return self.model.periods if isinstance(self.model, Decomposer) else ()

    def _note(self, call: Call) -> None:
        if self.calls is not None:
            self.calls.append(call)
            self.calls = self.calls if len(self.calls) < _MOST_CALLS else None

    def _answer(self, batch: Batch, faults: list[BadRow]) -> Answers:
        model = self.model
        if isinstance(model, Decomposer):
            return Answers.of(batch, model.update_many(batch.times, batch.values, batch.x))

        keys, x = batch.keys or [], batch.x
        with contextlib.suppress(ValueError):  # which has changed nothing
            return Answers.of(batch, model.update_many(keys, batch.times, batch.values, x))
        points: dict[int, Point] = {}
        for i, key in enumerate(keys):
            try:
                own = x and {name: column[i] for name, column in x.items()}
                points[i] = model.update(key, batch.times[i], batch.values[i], own)
            except ValueError as error:
                named = "" if repr(key) in str(error) else f" (key {key!r})"
                faults.append(BadRow(int(batch.lines[i]), in_flags(error) + named))
        return Answers.of_points(batch, points, self.settings.extra_columns)
