"""How a Holt–Winters model starts itself on a live feed.

The first rows are kept. The model is fitted to them as soon as they span two periods, and again
each time they double, until there are enough to settle the parameters.
"""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._classical import recursions as r
from streamdecomp._classical.smoother import Form, Smoother, start
from streamdecomp._core.layout import HELD, LATE, MISSING, OK, WARMING_UP
from streamdecomp._time.spacing import usual_gap

_ENOUGH_CYCLES = 8
_ENOUGH_ROWS = 256


class Feed:
    def __init__(self, form: Form, smoother: Smoother | None = None) -> None:
        self.form, self.smoother = form, smoother
        self.settled = smoother is not None
        self._forget()

    def _forget(self) -> None:
        self.late = 0
        self.rows: list[tuple[float, float, float]] = []
        self.due = 1
        self.gap = 0.0
        self.holding = False

    @property
    def started(self) -> bool:
        return self.settled or bool(self.rows)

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
            self.late = self.late + 1 if lines[i, r.STATUS] == LATE else 0
            if self.late > len(self.rows) + 1:  # it was the first rows that had stray times
                self.smoother = None
                self._forget()
                lines[i, r.TREND :] = self._warm_up(row[0], row[2])
            if lines[i, r.STATUS] in (OK, WARMING_UP):
                while self.rows and self.rows[-1][0] > row[0]:  # a stray time, now undone
                    self.rows.pop()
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
            status = WARMING_UP if self._belies_leap(time) else LATE
        elif self.rows and self.form.period:
            leap = time - self.rows[-1][0] > 2 * self.form.period.length
            self.holding = leap and not self.holding
            status = HELD if self.holding else status
        trend = value if status == WARMING_UP else last
        return trend, float(self.form.ratios), last, math.inf, status

    def _belies_leap(self, time: float) -> bool:
        """Whether the last row leapt, and this time goes on where the feed was."""
        if len(self.rows) < 3:
            return False
        first, before, last = (self.rows[i][0] for i in (0, -2, -1))
        leapt = last - before > r.LEAP * (before - first) / (len(self.rows) - 2)
        return leapt and before <= time < (before + last) / 2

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
