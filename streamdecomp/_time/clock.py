"""The one gateway through which a model's times pass."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._state.storable import storable
from streamdecomp._time import times as _times
from streamdecomp._time import zones
from streamdecomp._time.durations import Duration

LARGEST_UNIX = 1e11
"""The year 5138 in seconds, and 1973 in milliseconds."""
LARGEST_TIME = 1e100


class Instants(NamedTuple):
    """A column of times on a model's axis."""

    given: Column
    """The times as they went in, to hand back."""
    elapsed: Floats
    """True time: the numbers themselves, or Unix seconds."""
    offsets: Floats
    """What to add to `elapsed` to get the wall clock, which sets the phase."""


@storable("clock")
@dataclass
class Clock:
    """Turns times into true elapsed time and a wall-clock offset, and keeps them of one kind.

    A read that raises leaves the clock as it was. To read without a trace, use `copy()`.
    """

    zone: str | None = None
    unix: bool = False
    """Whether numbers are Unix seconds."""
    bare: str | None = None
    """A duration that was given without a unit, and so rules dates out."""
    kind: str | None = None
    style: str = "float"
    # The last naive local time and the step before it, which settle a repeated hour.
    previous: float = -math.inf
    step: float = 0.0

    @classmethod
    def of(cls, durations: Iterable[Duration | None], tz: str | tzinfo | None = None) -> Clock:
        """The clock for a model that has these durations among its options."""
        known = [duration for duration in durations if duration is not None]
        zone = zones.read_zone(tz)
        unix = zone is not None or any(duration.has_unit for duration in known)
        return cls(zone, unix, next((str(d) for d in known if not d.has_unit), None))

    @property
    def limit(self) -> float:
        """The size that no numeric time may reach."""
        return LARGEST_UNIX if self.unix else LARGEST_TIME

    def copy(self) -> Clock:
        return replace(self)

    def read(self, time: object) -> tuple[float, float]:
        """The elapsed time and the wall-clock offset of one time."""
        plain = self.kind == "number" and self.zone is None
        if plain and type(time) is float and abs(time) < LARGEST_UNIX:
            return time, 0.0
        seconds, kind = _times.read_time(time)
        if kind != self.kind or kind == "number":
            self._check(time, seconds, kind)
            if self.kind is None:
                self.kind, self.style = kind, _times.style_of(time)
        if self.zone is None:
            return seconds, 0.0
        if kind == "naive":
            seconds = self._place(self.zone, seconds, getattr(time, "fold", 0))
        return seconds, zones.offset_at(self.zone, seconds)

    def read_many(self, times: Column) -> Instants:
        """`read` for a column."""
        given, seconds, kind, style = _times.read_times(times)
        if len(seconds):
            largest = int(np.abs(seconds).argmax())
            self._check(given[largest], float(seconds[largest]), kind)
            if self.kind is None:
                self.kind, self.style = kind, style
        if self.zone is None or not len(seconds):
            return Instants(given, seconds, np.zeros(len(seconds)))
        if kind == "naive":
            seconds = self._place_many(self.zone, seconds, given)
        return Instants(given, seconds, zones.offsets_at(self.zone, seconds))

    def restore(self, elapsed: Floats) -> NDArray[Any]:
        """Elapsed times in the type of the first time that was read."""
        if self.zone is not None and self.kind == "naive":
            elapsed = elapsed + zones.offsets_at(self.zone, elapsed)
        return _times.restore(elapsed, self.style)

    def _check(self, time: object, seconds: float, kind: str) -> None:
        if self.kind not in (None, kind):
            raise _times.mixed_kinds(time, kind, str(self.kind))
        if kind != "number" and self.bare is not None:
            raise ValueError(
                f"the time {time} is a date, but the duration {self.bare} is a bare number; "
                f"give it a unit, as in '{self.bare}h' or '{self.bare}d'"
            )
        if kind == "number" and abs(seconds) >= self.limit:
            if not self.unix:
                raise ValueError(f"the time {time} is too large; use a larger unit")
            power = 3 if abs(seconds) < 1e14 else 6 if abs(seconds) < 1e17 else 9
            unit = {3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}[power]
            raise ValueError(
                f"the time {time} looks like Unix {unit}, but seconds are due; "
                f"divide it by 1e{power}"
            )

    def _place(self, zone: str, wall: float, fold: int) -> float:
        """The instant of a local time. In a repeated hour, the one that keeps the feed's order."""
        first, last = zones.instants_of(zone, wall)
        instant = last if fold else first
        if first < last and first <= self.previous:
            due = self.previous + min(self.step or math.inf, last - first)
            instant = last if fold or abs(last - due) <= abs(first - due) else first
        self._pass(instant)
        return instant

    def _pass(self, instant: float) -> None:
        if instant > self.previous:
            self.step = instant - self.previous
        self.previous = instant

    def _place_many(self, zone: str, walls: Floats, given: Column) -> Floats:
        instants = walls - zones.steady_offsets(zone, walls)
        done = 0
        for i in [*np.flatnonzero(np.isnan(instants)).tolist(), len(walls)]:
            if i > done:
                steps = np.diff(instants[done:i], prepend=self.previous)
                self.step = float(steps[steps > 0][-1]) if (steps > 0).any() else self.step
                self.previous = float(instants[i - 1])
            if i < len(walls):
                instants[i] = self._place(zone, float(walls[i]), getattr(given[i], "fold", 0))
            done = i + 1
        return instants
