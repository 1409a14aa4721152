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
from streamdecomp._app.runner.answers import REFUSED, Answers
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._app.runner.learner import Learner
from streamdecomp._app.runner.ledger import Prints
from streamdecomp._app.runner.notices import Notices
from streamdecomp._app.runner.output import Output
from streamdecomp._app.runner.silence import Watch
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
    def alarm(self, alarms: Sequence[Alarm]) -> None: ...


class Session:
    """One process's turn at a feed."""

    def __init__(
        self,
        state: RunState,
        learner: Learner,
        output: Output,
        notices: Notices,
        reporter: Reporter,
        *,
        store: StateFile | None,
        save_every: float,
        strict: bool,
    ) -> None:
        self.state, self.learner, self.reporter, self.store = state, learner, reporter, store
        self.listeners: list[Callable[[Answers], None]] = []
        self.alarm_listeners: list[Callable[[Sequence[Alarm]], None]] = []
        self.before_save: Callable[[], None] = lambda: None
        self.after_save: Callable[[], None] = lambda: None
        self._output, self._save_every, self._strict = output, save_every, strict
        self.notices, notices.numeric = notices, state.numeric
        self._watch = Watch(learner) if learner.settings.alarms else None
        self._lock = threading.RLock()
        self._whole, self._unsaved = True, False
        self._begun = self._sealed = self._live = False
        self._saved_at = time.monotonic()

    @contextlib.contextmanager
    def running(self, *, live: bool) -> Iterator[None]:
        """Save at intervals, even while the feed is silent, and at the end.

        In a `live` feed time passes between rows, so that a sensor can be found silent.
        """
        ended, self._live = threading.Event(), live
        saver = threading.Thread(target=self._work_while_idle, args=[ended], daemon=True)
        saver.start()
        try:
            yield
        finally:
            ended.set()
            saver.join()
            with contextlib.closing(self._output), contextlib.closing(self.notices.file):
                if self._whole and self._unsaved:
                    self.save()

    @contextlib.contextmanager
    def step(self) -> Iterator[None]:
        """A change to the state. If it fails, the last save stands."""
        with self._lock:
            self._whole = False
            yield
            self._whole = self._unsaved = True
            self._do_chores()

    @contextlib.contextmanager
    def between_steps(self, timeout: float) -> Iterator[bool]:
        """For another thread to read the model. Gives whether the feed paused in time."""
        paused = self._lock.acquire(timeout=timeout)
        try:
            yield paused
        finally:
            if paused:
                self._lock.release()

    def begin(self, *, redraft: bool = False) -> None:
        """Open the files, and save where they start. With `redraft`, a half-written row recurs."""
        append = self.store is not None
        if append:
            self._output.file.start(self.state.output, append=True, redraft=redraft)
        else:
            self._output.start()
        if self.notices.file.path is not None:
            self.notices.file.start(self.state.alarms, append=append)
        self._begun = True
        self.save()

    def seal(self, drafts: int) -> None:
        """Save for the last time. So many more rows are written, but the state lacks them."""
        with self._lock:
            self.save(drafts)
            self._sealed = True

    def finish(self) -> None:
        """At the end of a file or pipe, which is as late as its sensors will be heard from."""
        if self._watch is not None and self._begun and not self._sealed:
            self._watch.check_at_end()
            self._tell_alarms()
        self.tell_missed()

    def tell_missed(self) -> None:
        """Call it once all the rows that will come again have come."""
        if self.store is not None and (count := self._output.file.unclaimed()):
            self.reporter.say(
                f"warning: {self._output.file.path} has {count:,} rows that the state does not "
                "know, as after a backup is restored; they are kept, but the model has missed them"
            )

    def learn(self, batch: Batch, prints: Prints | None = None) -> None:
        """Within a `step`, learn and write new rows. The ledger remembers their `prints`."""
        if not self._strict:
            self.reporter.reject(batch.bad)
        if not len(batch):
            return
        if not self.state.label and not self.learner.newest():
            self.learner.begin(batch.kind)
        answers, faults = self.learner.learn(batch)
        self.state.label = batch.labels[-1]
        self.state.numeric = self.notices.numeric = batch.numeric_labels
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
        if self._watch is not None and not self._sealed:  # a half-written row raises no alarm
            self._watch.hear(answers)
            self._tell_alarms()

    def _tell_alarms(self) -> bool:
        """Returns whether there were any."""
        if alarms := self.learner.model.take_alarms():
            for listener in (self.notices.write, self.reporter.alarm, *self.alarm_listeners):
                listener(alarms)
        return bool(alarms)

    def _work_while_idle(self, ended: threading.Event) -> None:
        while not ended.wait(min(self._save_every, 1.0)):
            with self._lock:
                self._do_chores()

    def _do_chores(self) -> None:
        if not self._whole or not self._begun or self._sealed:
            return
        due = self._unsaved and time.monotonic() >= self._saved_at + self._save_every
        try:
            if self._watch is not None and self._live:
                self._watch.check_if_due()
                due |= self._tell_alarms()  # no row would raise these again after a kill
            if due:
                self.save()
        except (OSError, ValueError) as error:  # a full disk may yet be cleared
            self._saved_at, self._unsaved = time.monotonic(), True
            self.reporter.say(f"warning: {error}; trying again later")

    def save(self, drafts: int = 0) -> None:
        """Save now, if there is a state. Call it between the changes of a `step`."""
        if self.store is not None and not self._sealed:
            self.before_save()
            self.state.output = self._output.file.sync(drafts) or self.state.output
            self.state.alarms = self.notices.file.sync() or self.state.alarms
            self.store.save(self.state, self.learner)
            self.after_save()
            self._unsaved = False
        self._saved_at = time.monotonic()
