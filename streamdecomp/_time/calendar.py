"""The calendar: months, and where a wall-clock time falls in a period."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._time.durations import DAY, MONTH, WEEK, Duration


def cycles_of(wall: Any, period: Duration) -> Any:
    """Wall-clock times counted in cycles, so that the fractional part is the phase.

    A cycle starts at time 0, which for dates is 1 January 1970; one of whole weeks starts on a
    Monday. In a calendar period every month takes an equal share. Other periods take a lone float
    as well as an array.
    """
    if period.months:
        return months_of(wall, period.months < 12) / period.months
    monday = 4 * DAY if period.has_unit and period.length % WEEK == 0 else 0.0
    return (wall - monday) / period.length


def months_of(wall: Floats, by_date: bool = False) -> Floats:
    """Seconds from 1970 as months from 1970, with the part of the month that has passed.

    `by_date` gives each day of the month the same part in every month, as a bill needs.
    """
    month, start, end = month_around(wall)
    if by_date:
        return month + date_share((wall - start) / DAY, (end - start) / DAY)  # type: ignore[no-any-return]
    return (wall - start) / (end - start) + month


def date_share(days: Any, length: Any) -> Any:
    """Days into a month as a share of 31. A month's last day counts as the 31st."""
    return (days + (days >= length - 1) * (31 - length)) / 31


def month_around(wall: Floats) -> tuple[NDArray[np.int64], ...]:
    """Each time's month from 1970, and the seconds at which that month starts and ends."""
    month = (wall // MONTH).astype(np.int64)  # off by one at most
    month += wall >= DAY * days_before(month + 1)
    month -= wall < DAY * days_before(month)
    return month, int(DAY) * days_before(month), int(DAY) * days_before(month + 1)


def days_before(month: Any) -> Any:
    """Days from 1970 to the first of a month, or of an array of them. Kernels compile this too.

    Years are counted from March of the year 0, so that leap days come last.
    """
    year, within = (month + 23638) // 12, (month + 23638) % 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * within + 2) // 5 - 719468
