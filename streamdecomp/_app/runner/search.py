"""Finding the periods of a feed from the rows so far, for `--period auto`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.runner.settings import Settings
from streamdecomp._base.arrays import Floats
from streamdecomp._base.transform import Transform
from streamdecomp._classical.periods import detect_periods
from streamdecomp._state.storable import storable
from streamdecomp._time import zones
from streamdecomp._time.durations import DAY, WEEK, Duration, read_periods
from streamdecomp._time.times import restore

FIRST_LOOK, LAST_LOOK = 32, 32_768
"""The periods are sought each time the rows have doubled, between these counts."""
_CALENDAR = (3600.0, DAY, WEEK)


def find_periods(
    times: NDArray[Any], values: Floats, kind: str, settings: Settings
) -> tuple[Duration, ...]:
    """`detect_periods` for the columns of a batch."""
    tz, values = settings.tz, Transform.of(settings.multiplicative, settings.power).forward(values)
    if kind == "aware":  # as dates on the wall clock, so that the periods get units
        times = restore(times + (zones.offsets_at(tz, times) if tz else 0.0), "datetime64[us]")
    if not np.isfinite(values).any():
        return ()
    return read_periods(detect_periods(times, values, tz=tz if kind == "number" else None))


def describe(periods: tuple[Duration, ...]) -> str:
    """The periods as the flags that would give them."""
    return " ".join(f"--period {period}" for period in periods or ["none"])


@storable("period-search")
@dataclass
class Search:
    """The first rows of a feed, kept until the last look at them."""

    periods: tuple[Duration, ...] = ()
    ticks: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """The bits of the times, which are floats or `datetime64[us]`."""
    values: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def until_look(self) -> int:
        """How many more rows make the next look due."""
        return max(FIRST_LOOK, 1 << len(self.values).bit_length()) - len(self.values)

    def add(self, times: NDArray[Any], values: Floats) -> None:
        self.ticks = np.concatenate([self.ticks, times.view(np.int64)])
        self.values = np.concatenate([self.values, values])

    def steadied(self, found: tuple[Duration, ...]) -> tuple[Duration, ...]:
        """Keep a calendar period that a new look only just misses, as holidays can make it."""
        kept = [p for p in self.periods if p.months or (p.has_unit and p.length in _CALENDAR)]
        near = (next((k for k in kept if abs(p.length / k.length - 1) < 0.02), p) for p in found)
        return tuple(dict.fromkeys(near))

    def times(self, kind: str) -> NDArray[Any]:
        return self.ticks.view("datetime64[us]" if kind == "naive" else "float64")
