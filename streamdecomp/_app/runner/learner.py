"""A model that takes batches from a reader, and outlives the rows it cannot use."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from streamdecomp._app.readers import BadRow, Batch
from streamdecomp._app.runner.answers import NUMBERS, REFUSED, Answers
from streamdecomp._app.runner.batches import split
from streamdecomp._app.runner.search import LAST_LOOK, Search, describe, find_periods
from streamdecomp._app.runner.settings import Settings, in_flags
from streamdecomp._base.results import STATUS_NAMES
from streamdecomp._base.transform import Transform
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._time.times import read_time


def usable(batch: Batch, settings: Settings) -> tuple[Batch, list[BadRow]]:
    """The batch with the values that the transform cannot take as missing, and the reasons."""
    accepted = Transform.of(settings.multiplicative, settings.power).accepts(batch.values)
    if np.all(accepted):
        return batch, []
    flag = "--multiplicative" if settings.multiplicative else f"--power {settings.power:g}"
    reasons = [
        BadRow(line, f"the value {value:g} is not positive, as {flag} needs, so counts as missing")
        for line, value in zip(
            batch.lines[~accepted].tolist(), batch.values[~accepted], strict=True
        )
    ]
    return replace(batch, values=np.where(accepted, batch.values, np.nan)), reasons


class Learner:
    """One model or a keyed collection, and the search for its periods if that is still on."""

    def __init__(
        self,
        settings: Settings,
        model: Decomposer | KeyedDecomposer,
        search: Search | None,
        say: Callable[[str], None],
    ) -> None:
        self.settings, self.model, self.search, self._say = settings, model, search, say

    def storable(self) -> object:
        return self.model._engine if isinstance(self.model, Decomposer) else self.model._fleet()

    def newest(self) -> dict[str, float]:
        """The latest time of each key, as `seconds_of` gives it. A single model's key is ""."""
        models = self.model if isinstance(self.model, KeyedDecomposer) else {"": self.model}
        times = {str(key): model.last_time for key, model in models.items()}
        return {key: read_time(time)[0] for key, time in times.items() if time is not None}

    def learn(self, batch: Batch) -> tuple[Answers, list[BadRow]]:
        """An answer for each row, and what was wrong with those not learned as they came."""
        rest, faults = usable(batch, self.settings)
        parts = []
        while self.search is not None and len(rest) >= self.search.until_look:
            head, rest = split(rest, self.search.until_look)
            parts.append(self._answer(head, faults))
            self._look(self.search, head)
        parts.append(self._answer(rest, faults))
        if self.search is not None and len(rest):
            self.search.add(rest.times, rest.values)
        ends = np.cumsum([len(part.batch) for part in parts])
        places = (slice(end - len(part.batch), end) for end, part in zip(ends, parts, strict=True))
        answers = Answers.gather(batch, zip(places, parts, strict=True))
        answers.numbers[0] = batch.values
        return answers, faults

    def _answer(self, batch: Batch, faults: list[BadRow]) -> Answers:
        if isinstance(self.model, Decomposer):
            return Answers.of(batch, self.model.update_many(batch.times, batch.values))
        keys = batch.keys or []
        with contextlib.suppress(ValueError):  # which has changed nothing
            return Answers.of(batch, self.model.update_many(keys, batch.times, batch.values))
        numbers = np.full((len(NUMBERS), len(batch)), np.nan)
        status = np.full(len(batch), REFUSED, STATUS_NAMES.dtype)
        for i, key in enumerate(keys):
            try:
                point = self.model.update(key, batch.times[i], batch.values[i])
            except ValueError as error:
                named = "" if repr(key) in str(error) else f" (key {key!r})"
                faults.append(BadRow(int(batch.lines[i]), in_flags(error) + named))
            else:
                numbers[:, i], status[i] = [getattr(point, name) for name in NUMBERS], point.status
        return Answers(batch, numbers, status)

    def _look(self, search: Search, latest: Batch) -> None:
        """Seek the periods in the rows so far. If they are new, a new model learns those rows."""
        search.add(latest.times, latest.values)
        times, rows, settings = search.times(latest.kind), len(search.values), self.settings
        found = search.steadied(find_periods(times, search.values, latest.kind, settings))
        if settings.window is not None:
            found = tuple(each for each in found if 2 * each.length <= settings.window.length)
        if found and found != search.periods:
            self.model = Decomposer(**replace(settings, period=found).keywords())
            self.model.update_many(times, search.values)
            search.periods = found
            self._say(f"auto: chose {describe(found)} from the first {rows:,} rows")
        if rows >= LAST_LOOK:
            self.search = None
            self._say(f"auto: settled on {describe(search.periods)} after {rows:,} rows")
