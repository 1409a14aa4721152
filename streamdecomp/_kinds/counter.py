"""A running total, read as its rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._kinds.kind import CORE, Kind, Samples
from streamdecomp._state.storable import storable
from streamdecomp._time.clock import Clock

_DIP = 0.1
"""A fall by less than this share of the total is no restart."""
_PLAUSIBLE, _ABSURD = 4.0, 1000.0
"""Multiples of the greatest use that has lately been seen in such a time."""
_FADE = 0.995
"""The share of that greatest use which is remembered at each later rise."""
_MODULI = (*(2.0**bits for bits in (8, 15, 16, 24, 31, 32, 64)), *(10.0**k for k in range(3, 13)))
_HOUR = 3600.0


@storable("counter")
@dataclass(eq=False)
class Counter(Kind):
    """A rate is the use since the last reading that was believed, over the time since then.

    So a reading that may be a glitch costs nothing. It gets no rate, and the next one either goes
    on from it, or accounts for both intervals.
    """

    per: float | None = None
    time: float = -math.inf
    total: float = math.nan
    """The time and the reading from which use is counted."""
    former: float = math.nan
    """The total before the last restart, plus the use since. The readings may yet go back to it."""
    doubted: float = math.nan
    doubted_time: float = math.inf
    """The previous reading and its time, if it was not believed."""
    step: float = 0.0
    speed: float = 0.0
    """The greatest use of late between two rows, and per unit of time."""
    zeros_pass: bool = True
    """Whether the last fall to zero proved to be a glitch, as the next is then taken to be."""

    def read(self, lines: Floats, clock: Clock) -> Samples:
        per = self.per or (_HOUR if clock.unix or clock.kind != "number" else 1.0)
        rates, late = [], []
        for time, _, reading in lines[:, : w.VALUE + 1].tolist():
            valid = abs(reading) < w.HUGE
            rates.append(per * self._rate(time, reading) if valid else math.nan)
            late.append(valid and time < self.time)
        lines[:, w.VALUE] = values = np.array(rates)
        return Samples(lines, values, np.where(late, w.LATE, CORE) if any(late) else None)

    def peek(self, time: float, value: float, clock: Clock) -> tuple[float, float]:
        rate = float(replace(self).read(np.array([[time, 0.0, value]]), clock).values[0])
        return rate, rate

    def _rate(self, time: float, reading: float) -> float:
        if math.isnan(self.total):
            self.time, self.total = time, reading
        if time <= self.time:
            return self._late(time, reading)
        greatest = max(self.step, self.speed * (time - self.time))
        rise, regained = reading - self.total, reading - self.former
        if abs(rise) > _PLAUSIBLE * greatest and abs(regained) < _DIP * abs(rise):
            self.zeros_pass = self.zeros_pass or self.total == 0
            self.total, self.former = self.former, math.nan  # what seemed a restart has passed
            return self._count(time, reading)
        if rise < 0:
            return self._fall(time, reading, _PLAUSIBLE * greatest)
        absurd = greatest and rise > max(_ABSURD * greatest, abs(self.total))
        if absurd and not self.total < self.doubted <= reading:
            return self._doubt(time, reading)
        return self._count(time, reading)

    def _fall(self, time: float, reading: float, plausible: float) -> float:
        fall = self.total - reading
        if fall < _DIP * abs(self.total) and fall <= (plausible or fall):
            return self._count(time, reading)  # a dip: the total stands until it is passed again
        if reading == 0 and self.zeros_pass:
            return self._doubt(time, reading)
        if 0 <= reading - self.doubted < fall and self.time < self.doubted_time < time:
            self.zeros_pass = self.zeros_pass and self.doubted != 0
            self.former, self.time, self.total = self.total, self.doubted_time, self.doubted
        elif 0 <= reading <= (plausible or fall):
            self.former, self.total = self.total, -_left_to_rollover(self.total, plausible / 2)
        else:
            return self._doubt(time, reading)
        return self._count(time, reading)

    def _late(self, time: float, reading: float) -> float:
        """Two late rows that go on counting show that the newest time was a stray one."""
        if time == self.time or reading < self.total:
            return math.nan
        if self.doubted_time < time:
            self.time, self.total = self.doubted_time, self.doubted
            return self._count(time, reading)
        return self._doubt(time, reading)

    def _doubt(self, time: float, reading: float) -> float:
        self.doubted_time, self.doubted = time, reading
        return math.nan

    def _count(self, time: float, reading: float) -> float:
        use = max(reading - self.total, 0.0)
        rate = use / (time - self.time)
        self.time, self.doubted_time, self.doubted = time, math.inf, math.nan
        if use:
            self.total, self.former = reading, self.former + use
            # Each may only double, so that one glitch does not make the next look plausible.
            self.step = max(min(use, 2 * self.step or use), _FADE * self.step)
            self.speed = max(min(rate, 2 * self.speed or rate), _FADE * self.speed)
        return rate


def _left_to_rollover(total: float, reach: float) -> float:
    """The way to the end of the register, if a total was about to get there. Else it restarted."""
    return min((m - total for m in _MODULI if 0 < m - total <= min(reach, m / 20)), default=0.0)
