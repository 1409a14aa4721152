"""Everything that a command says, which all goes to standard error."""

from __future__ import annotations

import contextlib
import sys
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

import click

from streamdecomp._app.readers import BadRow
from streamdecomp._app.runner.answers import Answers
from streamdecomp._base.alarms import Alarm
from streamdecomp._base.results import Status

_MOST_A_MINUTE = 100
_BAR_AFTER = 1.0
_MANY_LATE = 10


class Console:
    """Remarks, bad rows, a progress bar and the closing count."""

    def __init__(self, *, quiet: bool, bar: bool, unit: str = "line") -> None:
        self.unit = unit
        self.statuses: Counter[str] = Counter()
        self.bad = self.repeated = 0
        self._quiet, self._wants_bar = quiet, bar and not quiet and sys.stderr.isatty()
        self._started = self._minute = time.monotonic()
        self._shown = 0
        self._bar: Any = None

    def say(self, text: str) -> None:
        if not self._quiet or text.startswith("warning"):
            self._print(text)

    def reject(self, rows: Iterable[BadRow]) -> None:
        """Report and count rows that get no answer."""
        rejected = list(rows)
        self.bad += len(rejected)
        self.remark(rejected)

    def remark(self, rows: Iterable[BadRow]) -> None:
        for row in rows:
            if time.monotonic() > self._minute + 60:
                self._minute, self._shown = time.monotonic(), 0
            self._shown += 1
            if self._shown <= _MOST_A_MINUTE:
                self._print(f"{self.unit} {row.line}: {row.reason}")
            elif self._shown == _MOST_A_MINUTE + 1:
                self._print(
                    f"over {_MOST_A_MINUTE} bad rows in a minute; the rest are only counted"
                )

    def count(self, answers: Answers) -> None:
        self.statuses.update(answers.status.tolist())

    def alarm(self, alarms: Iterable[Alarm]) -> None:
        for each in alarms:
            self.say(f"alarm: {each}")

    def progress(self, done: int, total: int | None) -> None:
        if not self._wants_bar or not total or time.monotonic() < self._started + _BAR_AFTER:
            return
        if self._bar is None:
            self._bar = click.progressbar(length=total, file=sys.stderr)
        self._bar.update(done - self._bar.pos)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.render_finish()
            self._bar = None

    def summarize(self) -> None:
        self.close()
        total = self.statuses.total()
        counts = [f"{n:,} {status}" for status in Status if (n := self.statuses[status])]
        parts = [f"{total:,} row{'s' * (total != 1)}" + ": " * bool(counts) + ", ".join(counts)]
        parts += [f"{self.bad:,} bad, left out"] * bool(self.bad)
        parts += [f"{self.repeated:,} already read, skipped"] * bool(self.repeated)
        self.tell_if_unordered()
        self.say("; ".join(parts))

    def tell_if_unordered(self) -> None:
        """Name the way out if more rows were late than a feed's stragglers would explain."""
        late = self.statuses[Status.LATE]
        if self.unit == "line" and late >= max(_MANY_LATE, self.statuses.total() / 100):
            self.say(
                f"warning: {late:,} rows came after newer ones, so they were not learned; if the "
                "input is out of order, give --sort"
            )

    def _print(self, text: str) -> None:
        # Rows may hold anything, and a terminal would obey their control characters.
        clean = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
        with contextlib.suppress(OSError):  # a closed log is no reason to stop a feed
            click.echo("\r\x1b[K" * (self._bar is not None) + clean, err=True)
