"""The times of a feed: its usual step, and the times that lie ahead."""

from __future__ import annotations

import calendar
import math
from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from streamdecomp._time import zones
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DAY, Duration
from streamdecomp._time.spacing import usual_step

_REMEMBERED = 64
_ONE = Duration(1.0)


class Timeline:
    """Follows the rows' times, on the elapsed axis of `clock`."""

    def __init__(self, clock: Clock, step: Duration | None = None) -> None:
        self.clock = clock
        self.step = step
        """The usual spacing. Unless it was given, it is unknown until there are two times."""
        self.fixed = step is not None
        self.now = -math.inf
        self._walls: deque[float] = deque(maxlen=_REMEMBERED)
        self._count = 0

    @property
    def spacing(self) -> float:
        """The length of the usual step, or 0 while it is unknown."""
        return self.step.length if self.step else 0.0

    @property
    def dated(self) -> bool:
        """Whether the elapsed times are seconds from 1970."""
        return self.clock.unix or self.clock.kind not in (None, "number")

    def move_to(self, time: float) -> None:
        """Make `time` the present."""
        if time == self.now:
            return
        wall = time if self.clock.zone is None else self._wall(time)
        while time < self.now and self._walls and self._walls[-1] >= wall:
            self._walls.pop()  # those were stray times
        self.now = time
        self._walls.append(wall)
        self._count += 1
        due = 2 <= self._count <= _REMEMBERED or self._count % _REMEMBERED == 0
        if due and not self.fixed:
            self.step = usual_step(np.sort(self._walls), self.dated)

    def go_back(self, time: float) -> None:
        """Return to an earlier present, since the times after it were stray ones."""
        while self._walls and (time == -math.inf or self._walls[-1] > self._wall(time)):
            self._walls.pop()
        self.now, self._count = time, self._count if self._walls else 0

    def steps_after(self, start: float, count: int) -> float:
        """So many usual steps later. Before any row, the first step leads to 0."""
        # Dates give no step until there are two of them. Until then, all forecasts are alike.
        return self.shift(-1.0 if start == -math.inf else start, self.step or _ONE, count)

    def read(self, elapsed: float) -> tuple[float, float]:
        """An elapsed time with its wall-clock offset, as a clock gives them."""
        zone = self.clock.zone
        return elapsed, 0.0 if zone is None else zones.offset_at(zone, elapsed)

    def after(self, start: float, duration: Duration) -> float:
        """One duration later: in true time, unless it is made of months."""
        return self.shift(start, duration, 1) if duration.months else start + duration.length

    def shift(self, start: float, duration: Duration, count: int) -> float:
        """Some cycles or steps away: months by the calendar, and days by the wall clock."""
        zone = self.clock.zone
        if duration.months:
            wall = self._add_months(self._wall(start), count * duration.months)
        elif zone is not None and duration.length % DAY == 0:
            wall = self._wall(start) + count * duration.length
        else:
            return start + count * duration.length
        return wall if zone is None else zones.instants_of(zone, wall)[0]

    def restore(self, times: Sequence[float]) -> list[Any]:
        """Elapsed times in the type that the feed uses."""
        restored = self.clock.restore(np.array(times, dtype=np.float64))
        return list(restored) if restored.dtype.kind == "M" else list(restored.tolist())

    def _wall(self, time: float) -> float:
        return time if self.clock.zone is None else sum(self.read(time))

    def _add_months(self, wall: float, months: int) -> float:
        moment = _moment(wall)
        day = moment.day
        if _ends_month(moment):
            # 28 February may stand for the 28th, the 30th or the last day. Another row tells.
            others = (_moment(other) for other in reversed(self._walls))
            other = next((m for m in others if m.date() != moment.date()), moment)
            day = 31 if _ends_month(other) else max(day, other.day)
        year, month = divmod(12 * moment.year + moment.month - 1 + months, 12)
        day = min(day, calendar.monthrange(year, month + 1)[1])
        return (moment.replace(year, month + 1, day) - zones.EPOCH).total_seconds()


def _moment(wall: float) -> datetime:
    return zones.EPOCH + timedelta(seconds=wall)


def _ends_month(moment: datetime) -> bool:
    return moment.day == calendar.monthrange(moment.year, moment.month)[1]
