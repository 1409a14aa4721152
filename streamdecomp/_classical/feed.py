"""How a Holt–Winters model starts itself on a live feed.

The first rows are kept. The model is fitted to them as soon as they span two periods, and again
each time they double, until there are enough to settle the parameters.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._classical import recursions as r
from streamdecomp._classical.smoother import Form, Smoother, start
from streamdecomp._core.layout import HELD, LATE, MISSING, OK, WARMING_UP
from streamdecomp._time.spacing import usual_gap
from streamdecomp._time.strays import Strays

_ENOUGH_CYCLES = 8
_ENOUGH_ROWS = 256


class Feed:
    def __init__(self, form: Form, smoother: Smoother | None = None) -> None:
        self.form, self.smoother = form, smoother
        self.settled = smoother is not None
        self.rows: list[tuple[float, float, float]] = []
        self.due = 1
        self.gap = 0.0

    @property
    def started(self) -> bool:
        return self.settled or bool(self.rows)

    def copy(self) -> Feed:
        twin = copy.copy(self)
        twin.rows, twin.smoother = self.rows.copy(), copy.deepcopy(self.smoother)
        return twin

    def answer(self, elapsed: Floats, wall: Floats, values: Floats, dates: bool) -> Floats:
        """Learn rows, and return the kernel's lines for them."""
        lines = np.zeros((len(values), r.COLUMNS))
        asking = np.isnan(values).all()
        for i in range(len(values)):
            if self.smoother and (self.settled or asking):
                lines[i:] = self.smoother.answer(elapsed[i:], wall[i:], values[i:])
                break
            row = float(elapsed[i]), float(wall[i]), float(values[i])
            if self.smoother:
                lines[i] = self.smoother.answer(*np.array(row)[:, None])[0]
            else:
                lines[i, r.TREND :] = self._warm_up(row[0], row[2])
            if lines[i, r.STATUS] in (OK, WARMING_UP):
                self.rows.append(row)
                if self._is_due():
                    self._refit(dates)
        return lines

    def _warm_up(self, time: float, value: float) -> tuple[float, ...]:
        """Before the first fit, the trend is the last value."""
        status, last = WARMING_UP, self.rows[-1][2] if self.rows else value
        if not math.isfinite(value):
            status, last = MISSING, last if self.rows else math.nan
        elif self.rows and time < self.rows[-1][0]:
            status = LATE
        trend = value if status == WARMING_UP else last
        return trend, float(self.form.ratios), last, math.inf, status

    def _is_due(self) -> bool:
        if self.smoother or self.form.period is None:
            return len(self.rows) >= self.due
        span, length = self.rows[-1][0] - self.rows[0][0], self.form.period.length
        if span >= length and not self.gap:
            self.gap = usual_gap(np.array(self.rows)[:, 0])
        return span >= max(length, 1.98 * length - 1.2 * self.gap)

    def _refit(self, dates: bool) -> None:
        elapsed, wall, values = np.array(self.rows).T
        if started := start(self.form, elapsed, wall, values, dates):
            self.smoother = started[0]
            self.due = 2 * len(self.rows) if elapsed[-1] > elapsed[0] or len(self.rows) > 64 else 0
            length = self.form.period.length if self.form.period else 0.0
            cycles_seen = elapsed[-1] - elapsed[0] >= 0.9 * _ENOUGH_CYCLES * length
            if cycles_seen and len(self.rows) >= _ENOUGH_ROWS:
                self.settled, self.rows = True, []


class Guard:
    """A feed behind the policy for stray times. `newest` is the last time that it has learned."""

    def __init__(self, feed: Feed, newest: float) -> None:
        self.feed, period = feed, feed.form.period
        self._strays = Strays(period.length if period else None)
        if newest > -math.inf:
            gap = feed.smoother.step.length if feed.smoother else 0.0
            self._strays.newest, self._strays.gap, self._strays.seen = newest, gap, _ENOUGH_ROWS

    def answer(self, elapsed: Floats, wall: Floats, values: Floats, dates: bool) -> Floats:
        """`Feed.answer`, in runs of rows between the unusual times."""
        runs, start = [], 0

        def answer_until(stop: int, given: Floats) -> None:
            nonlocal start
            rows, start = slice(start, stop), stop
            runs.append(self.feed.answer(elapsed[rows], wall[rows], given[rows], dates))

        for i, row in enumerate(zip(elapsed.tolist(), wall.tolist(), values.tolist(), strict=True)):
            if not math.isfinite(row[2]):
                continue
            if i > start and not self._strays.is_usual(row[0]):
                answer_until(i, values)
            if not self._strays.admit(row[0], (row, dates), self):
                answer_until(i + 1, np.broadcast_to(np.nan, len(values)))
                runs[-1][:, r.STATUS] = HELD
        answer_until(len(values), values)
        return np.concatenate(runs)

    def _checkpoint(self) -> Feed:
        return self.feed.copy()

    def _go_back(self, checkpoint: Feed | None) -> None:
        self.feed = checkpoint or Feed(self.feed.form)

    def _catch_up(self, row: tuple[tuple[float, float, float], bool]) -> None:
        elapsed, wall, values = np.array(row[0])[:, None]
        self.feed.answer(elapsed, wall, values, row[1])
