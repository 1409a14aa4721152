"""Regressors, holidays and a link in a stream: what Python does around the kernel."""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.regressors import carry_forward
from streamdecomp._core import layout as w
from streamdecomp._fitting.drivers import Driven, drive
from streamdecomp._fitting.link import LogFit
from streamdecomp._model.engine import Engine
from streamdecomp._model.link import linearize
from streamdecomp._time.durations import DAY

_HOLIDAY_REFITS = 4
"""How often a holiday is refitted as it goes by. The last time is at its end."""


class Driver:
    """The drivers' side of one batch of lines.

    `x` has the regressors as the user gave them. It is None for rows that were given earlier.
    """

    def __init__(self, engine: Engine, lines: Floats, x: Floats | None) -> None:
        self._engine, self._lines, self._new = engine, lines, x is not None
        if (log := engine.regressors) is None:
            self._x = np.empty((len(lines), 0))
        else:
            self._x = log.recall(lines[:, w.TIME]) if x is None else carry_forward(x, log.last)
        self.driven = Driven.zeros(*self._x.shape)
        self._closing = -1

    def fill(self, rows: slice) -> None:
        """Write the effects of the last refit into lines that have their given parts."""
        e, lines = self._engine, self._lines[rows]
        wall = lines[:, w.TIME] + lines[:, w.OFFSET]
        driven = drive(e.options, e.curves, (e.seasons, e.tables), wall, self._x[rows])
        self.driven.effects[rows], self.driven.holiday[rows] = driven.effects, driven.holiday
        lines[:, w.EFFECT], lines[:, w.DOUBT] = driven.effect + driven.holiday, driven.doubt
        if e.options.link == "log":
            self._logs = lines[:, w.PARTS :].copy()
            linearize(e, lines)

    def restore(self, rows: slice) -> None:
        """Make the first so many of those lines, which the kernel has answered, fit to report."""
        e, lines = self._engine, self._lines[rows]
        if e.options.link == "log":
            lines[:, w.PARTS :] = self._logs[: len(lines)]
            (e.curves.link or LogFit()).present(lines, e.seasons)
        else:
            lines[:, w.EFFECT] = sum(self.driven.effects[rows].T, np.zeros(len(lines)))
            lines[:, w.SEASONAL] += self.driven.holiday[rows]

    def stop(self, rows: slice) -> int:
        """Where to pause: after the first of these filled lines that closes a part of a holiday.

        Each holiday is its own, and what was not foreseen of it must not be taken for the trend.
        """
        lines, self._closing = self._lines[rows], -1
        if self._engine.stream["schedule"]["free"] and lines[:, w.DOUBT].any():
            parts = (lines[:, w.TIME] + lines[:, w.OFFSET]) % (DAY / _HOLIDAY_REFITS)
            last = parts + 1.1 * self._step() >= DAY / _HOLIDAY_REFITS
            if len(closing := np.flatnonzero(last & (lines[:, w.DOUBT] > 0))):
                self._closing = int(rows.start + closing[0])
                return self._closing + 1
        return int(rows.start + len(lines))

    def note(self, rows: slice) -> bool:
        """Keep the regressors of lines that the kernel has answered. Says if a refit is due."""
        e, lines, x = self._engine, self._lines[rows], self._x[rows]
        if e.regressors and self._new and len(lines):
            valid = np.isfinite(lines[:, w.VALUE])
            e.regressors.add(lines[valid, w.TIME], x[valid])
            e.regressors.last = x[-1].copy()
        if not len(lines) or rows.stop - 1 != self._closing:
            return False
        return bool(e.window["newest"] - e.stream["schedule"]["refit_time"] > self._step() / 2)

    def _step(self) -> float:
        return float(self._engine.window["base_step"])


def align(engine: Engine) -> Floats:
    """The regressors of the window's rows. Those of rows that have left it are dropped."""
    times, bucket = engine.kept["time"], float(engine.window["bucket"])
    if engine.regressors is None:
        return np.empty((len(times), 0))
    return engine.regressors.align(times, bucket, engine.options.max_points)
