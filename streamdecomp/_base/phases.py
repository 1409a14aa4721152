"""Where a wall-clock time falls in a period."""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.durations import DAY, WEEK, Duration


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
    month = (wall // 1).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    start, end = ((month + step).astype("datetime64[s]").astype(np.int64) for step in (0, 1))
    months: Floats = month.astype(np.int64) + (wall - start) / (end - start)
    return months
