"""The order in which rows are learned, written and saved.

The saved state never runs ahead of the output, and is never taken from a half-learned batch.
"""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from streamdecomp._app.readers import BadRow, Batch, InputError
from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._app.runner.learner import REFUSED, Learner
from streamdecomp._app.runner.ledger import Prints
from streamdecomp._app.runner.output import Output
from streamdecomp._app.runner.state import RunState, StateFile
from streamdecomp._base.alarms import Alarm


class Reporter(Protocol):
    """Whoever tells the user."""

    repeated: int
    """How many rows were skipped because they had been read before."""

    def say(self, text: str) -> None: ...
    def reject(self, rows: Iterable[BadRow]) -> None: ...
    def remark(self, rows: Iterable[BadRow]) -> None: ...
    def count(self, answers: Answers) -> None: ...


class Session:
    """One process's turn at a feed."""

    def __init__(
        self,
        state: RunState,
        learner: Learner,
        output: Output,
        reporter: Reporter,
        *,
        store: StateFile | None,
        save_every: float,
        strict: bool,
    ) -> None:
        self.state, self.learner, self.reporter, self.store = state, learner, reporter, store
        self.listeners: list[Callable[[Answers], None]] = []
        self.alarm_listeners: list[Callable[[Sequence[Alarm]], None]] = []
        self.may_save: Callable[[], bool] = lambda: True
        self.after_save: Callable[[], None] = lambda: None
        self._output, self._save_every, self._strict = output, save_every, strict
        self._lock = threading.RLock()
        self._whole, self._unsaved = True, False
        self._saved_at = time.monotonic()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Save at intervals, even while the feed is silent, and at the end."""
        ended = threading.Event()
        saver = threading.Thread(target=self._save_while_idle, args=[ended], daemon=True)
        saver.start()
        try:
            yield
        finally:
            ended.set()
            saver.join()
            with contextlib.closing(self._output):
                if self._whole and self._unsaved:
                    self._save()

    @contextlib.contextmanager
    def step(self) -> Iterator[None]:
        """A change to the state. If it fails, the last save stands."""
        with self._lock:
            self._whole = False
            yield
            self._whole = self._unsaved = True
            self._save_if_due()

    @contextlib.contextmanager
    def between_steps(self, timeout: float) -> Iterator[bool]:
        """For another thread to read the model. Gives whether the feed paused in time."""
        paused = self._lock.acquire(timeout=timeout)
        try:
            yield paused
        finally:
            if paused:
                self._lock.release()

    def begin(self, *, rewind: bool) -> None:
        """Open the output, and save where it starts. With `rewind`, unsaved rows will recur."""
        mark = self.state.output if rewind else None
        self._output.start(append=self.store is not None, rewind=mark)
        self._save()

    def seal(self) -> None:
        """Save for the last time. Later rows are written, but the state does not hold them."""
        with self._lock:
            self._save()
            self.may_save = lambda: False

    def learn(self, batch: Batch, prints: Prints | None = None) -> None:
        """Within a `step`, learn and write new rows. The ledger remembers their `prints`."""
        if not self._strict:
            self.reporter.reject(batch.bad)
        if not len(batch):
            return
        answers, faults = self.learner.learn(batch)
        self.state.label = batch.labels[-1]
        taken = answers.status != REFUSED
        if prints is not None:
            seconds = np.where(answers.status == "held", -np.inf, seconds_of(batch))
            self.state.ledger.remember(prints[taken], seconds[taken])
        if faults and self._strict:
            rows = {line: row for row, line in enumerate(batch.lines.tolist())}
            first = min(faults, key=lambda fault: rows[fault.line])
            self._write(answers.only(np.arange(len(batch)) < rows[first.line]))
            raise InputError(f"{first} (stopped by --strict)")
        self._report(faults, batch.lines[~taken].tolist())
        self._write(answers.only(taken))

    def _report(self, faults: list[BadRow], refused: Sequence[int]) -> None:
        lines = set(refused)
        self.reporter.reject({row.line: row for row in faults if row.line in lines}.values())
        self.reporter.remark(row for row in faults if row.line not in lines)

    def _write(self, answers: Answers) -> None:
        for listener in (self._output.write, self.reporter.count, *self.listeners):
            listener(answers)
        if self.learner.settings.alarms:
            alarms = self.learner.model.take_alarms()
            for listener in self.alarm_listeners:
                listener(alarms)

    def _save_while_idle(self, ended: threading.Event) -> None:
        while self.store is not None and not ended.wait(min(self._save_every, 1.0)):
            with self._lock:
                self._save_if_due()

    def _save_if_due(self) -> None:
        if self._whole and self._unsaved and time.monotonic() >= self._saved_at + self._save_every:
            try:
                self._save()
            except (OSError, ValueError) as error:  # a full disk may yet be cleared
                self._saved_at = time.monotonic()
                self.reporter.say(f"warning: {error}; trying again later")

    def _save(self) -> None:
        if self.store is not None and self.may_save():
            self.state.output = self._output.sync() or self.state.output
            self.state.model, self.state.search = self.learner.storable(), self.learner.search
            self.store.save(self.state)
            self.after_save()
            self._unsaved = False
        self._saved_at = time.monotonic()
