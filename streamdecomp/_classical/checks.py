"""Checks of the numeric options of the classical methods."""

from __future__ import annotations

import numbers

from streamdecomp._time.durations import Duration, PeriodLike, read_periods


def read_one_period(given: PeriodLike) -> Duration | None:
    """No period or one, which may be in a list, as `detect_periods` gives it."""
    periods = read_periods(given)
    if len(periods) > 1:
        raise ValueError(
            f"period={given!r} has several, but this method takes one; give the longest"
        )
    return periods[0] if periods else None


def read_count(given: object, name: str, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    if isinstance(given, bool) or not isinstance(given, numbers.Integral):
        raise TypeError(f"{name}={given!r} must be a whole number")
    if not least <= int(given) <= most:
        raise ValueError(f"{name}={given!r} must be from {least} to {most}")
    return int(given)


def read_share(given: object, name: str, *, zero: bool = False) -> float:
    """A number above 0, or with `zero` from 0, up to 1."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise TypeError(f"{name}={given!r} must be a number")
    if not (0 < float(given) <= 1 or (zero and given == 0)):
        raise ValueError(f"{name}={given!r} must be {'from' if zero else 'above'} 0, up to 1")
    return float(given)
