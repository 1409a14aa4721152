"""Telling a run's models the time, so that they notice a sensor that has gone silent."""

from __future__ import annotations

import math
import time

import numpy as np

from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._app.runner.learner import Learner
from streamdecomp._time.times import restore

_EVERY = 2.0
"""Seconds between checks. A key that was heard since the last one is passed over."""


class Watch:
    """Keeps the feed's time: that of its newest row, run on by the wall clock while none comes.

    A key's own time is that of its last row, plus as much as the feed's has moved since. So a
    sensor whose clock is slow does not look silent, nor do the others if its clock is fast.
    """

    def __init__(self, learner: Learner) -> None:
        self._learner, self._kind = learner, learner.kind
        newest = learner.newest()
        self._time, self._at = max(newest.values(), default=-math.inf), time.monotonic()
        self._checked = self._at
        self._lag = {key: self._time - own for key, own in newest.items()}
        """By key: how far its last row lay behind the feed's time. A restart counts as a row."""
        self._heard: set[str] = set()

    def hear(self, answers: Answers) -> None:
        answers = answers.only(~np.isin(answers.status, ("held", "late", "missing")))
        if not len(batch := answers.batch):
            return
        self._kind, seconds, before = batch.kind, seconds_of(batch), self._now()
        ahead = math.inf if batch.kind != "aware" else max(time.time(), before)
        feed = np.maximum.accumulate(np.clip(seconds, before, ahead))
        self._time, self._at = float(feed[-1]), time.monotonic()
        keys = batch.keys or [""] * len(batch)
        self._lag.update(zip(keys, (feed - seconds).tolist(), strict=True))
        self._heard.update(keys)

    def check_if_due(self) -> None:
        if time.monotonic() >= self._checked + _EVERY:
            self._lag = {key: lag for key, lag in self._lag.items() if key in self._learner.models}
            now = self._now()
            self._check(
                {key: now - lag for key, lag in self._lag.items() if key not in self._heard}
            )
            self._checked, self._heard = time.monotonic(), set()

    def check_at_end(self) -> None:
        """A file's time is that of its rows alone."""
        newest = self._learner.newest()
        self._check(dict.fromkeys(newest, max(newest.values(), default=0.0)))

    def _now(self) -> float:
        return self._time + (time.monotonic() - self._at) * (self._kind != "number")

    def _check(self, times: dict[str, float]) -> None:
        moments = np.array(list(times.values()))
        moments = restore(moments, "datetime64[us]") if self._kind == "naive" else moments
        for i, key in enumerate(times):
            self._learner.check(key, moments[i : i + 1])
