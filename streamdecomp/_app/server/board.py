"""What the server knows of a running feed. Nothing here changes the feed's models."""

from __future__ import annotations

import copy
import math
import secrets
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Protocol
from zoneinfo import ZoneInfo

import numpy as np

from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._app.runner.session import Session
from streamdecomp._app.server.charting import complete, look_ahead
from streamdecomp._app.server.history import History
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._plot.chart import UNPLACED
from streamdecomp._plot.page import RECENT_ROWS, Json, describe, printable
from streamdecomp._time.times import Kind, read_time

MOST_ROWS = 2**14
"""The most rows that are kept of one key."""
_PATIENCE = 1.0
"""Seconds to wait for the feed to finish a step, before answering without the model."""


class Tally(Protocol):
    """The counts of a run."""

    bad: int
    repeated: int

    @property
    def statuses(self) -> Mapping[str, int]: ...


class Board:
    """Listens to a session on the feed's thread, and answers questions on any other."""

    def __init__(self, session: Session, tally: Tally, title: str) -> None:
        self.history, self.tally, self.title = History(MOST_ROWS), tally, title
        self.settings, self.keyed = session.learner.settings, session.state.keyed
        self.ended = False
        self.heard = math.nan
        """The Unix time at which the last row was answered."""
        self._newest: tuple[float, Kind] = math.nan, "number"
        self._session, self._run = session, secrets.token_hex(4)
        self._sorted: tuple[list[str], list[tuple[str, str]]] = [], []
        self.history.admit(self._models())
        self.history.note(session.learner.model.open_alarms)
        self.history.raised.clear()
        session.listeners.append(self._add)
        session.alarm_listeners.append(self.history.note)

    def _models(self) -> Mapping[str, Decomposer]:
        return self._session.learner.models

    def _add(self, answers: Answers) -> None:
        self.history.add(answers)
        if len(self.history) > len(models := self._models()):
            self.history.forget([key for key in self.history if key not in models])
        if len(answers.batch):
            self.heard = time.time()
        if (seconds := seconds_of(answers.batch)[answers.status != "held"]).size:
            self._newest = float(seconds.max()), answers.batch.kind

    def lag(self) -> float:
        """Seconds from the newest time in the last batch to now. NaN if times are plain numbers."""
        newest, kind = self._newest
        if kind == "naive":
            zone = ZoneInfo(self.settings.tz) if self.settings.tz else None
            return read_time(datetime.now(zone).replace(tzinfo=None))[0] - newest
        return time.time() - newest if kind == "aware" else math.nan

    def summary(self) -> Json:
        return {
            "ended": self.ended,
            "keyed": self.keyed,
            "keys": len(self.history),
            "alarmed": len(self.history.open),
            "rows": sum(dict(self.tally.statuses).values()),
            "lag_seconds": self.lag(),
            "idle_seconds": time.time() - self.heard,
        }

    def fleet(self, search: str, offset: int, limit: int) -> Json:
        """Some of the keys that hold `search`: the latest to raise an alarm, then by name."""
        if (keys := list(self.history)) != self._sorted[0]:
            self._sorted = keys, sorted((key.casefold(), key) for key in keys)
        search, alarms = search.casefold(), dict(self.history.open)
        found = [key for key in reversed(alarms) if search in key.casefold()]
        found += [key for name, key in self._sorted[1] if search in name and key not in alarms]
        shown = found[offset : offset + limit]
        latest = self.history.latest(shown, RECENT_ROWS, ["value"])
        sensors = []
        for key, values, status, placed in zip(
            shown,
            latest["value"],
            latest["status"],
            ~np.isin(latest["status"], UNPLACED),
            strict=True,
        ):
            sensors.append(
                {
                    "key": printable(key),
                    "value": values[placed][-1] if placed.any() else None,
                    "status": str(status[placed][-1]) if placed.any() else None,
                    "alarms": [alarm.kind for alarm in alarms.get(key, ())],
                    "recent": values[placed],
                }
            )
        return {**self.summary(), "matches": len(found), "sensors": sensors}

    def version(self, key: str) -> str:
        """Text that changes whenever the key's rows or alarms do."""
        alarms = tuple((alarm.start, alarm.end) for alarm in self.history.alarms(key))
        return f"{self._run}-{self.history.count(key)}-{abs(hash(alarms)):x}"

    def copy_model(self, key: str) -> Decomposer | None:
        """A copy of the key's model, or None if the feed is busy. It may wait for the feed."""
        with self._session.between_steps(_PATIENCE) as paused:
            return copy.deepcopy(self._models().get(key)) if paused else None

    def sensor(
        self, key: str, model: Decomposer | None, rows: int, horizon: float | None, level: float
    ) -> Json:
        """One key's latest rows and alarms, with the forecast and the shapes of its model."""
        chart, fitted = complete(self.history.chart(key, rows), self.settings, model, rows)
        if model is not None:
            chart = replace(chart, forecast=look_ahead(model, chart.tidy(), horizon, level))
        held = max(min(self.history.count(key), self.history.depth), len(fitted or ()))
        return {**describe(chart, fitted), "rows_held": min(held, MOST_ROWS)}
