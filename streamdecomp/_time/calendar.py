"""Where a wall-clock time falls in a period."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._time.durations import DAY, WEEK, Duration


def cycles_of(wall: Floats, period: Duration) -> Floats:
    """Wall-clock times counted in cycles, so that the fractional part is the phase.

    A cycle starts at time 0, which for dates is 1 January 1970; one of whole weeks starts on a
    Monday. In a calendar period every month takes an equal share.
    """
    if period.months:
        return months_of(wall) / period.months
    monday = 4 * DAY if period.has_unit and period.length % WEEK == 0 else 0.0
    return (wall - monday) / period.length


def months_of(wall: Floats) -> Floats:
    """Seconds from 1970 as months from 1970, with the part of the month that has passed."""
    month, start, end = month_around(wall)
    return (wall - start) / (end - start) + month


def month_around(wall: Floats) -> tuple[NDArray[np.int64], ...]:
    """Each time's month from 1970, and the seconds at which that month starts and ends."""
    seconds = (wall // 1).astype(np.int64).astype("datetime64[s]")
    month = seconds.astype("datetime64[M]").astype(np.int64)
    edges = np.array([month, month + 1]).astype("datetime64[M]").astype("datetime64[s]")
    return month, *edges.astype(np.int64)
