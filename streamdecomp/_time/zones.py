"""Offsets of a time zone from UTC, for one instant or many."""

from __future__ import annotations

import functools
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._time.durations import DAY

EPOCH = datetime(1970, 1, 1)
UTC_EPOCH = EPOCH.replace(tzinfo=UTC)
# `datetime` ends at the years 1 and 9999; instants beyond take the offset at those ends.
_FIRST, _LAST = -62_135_000_000.0, 253_402_000_000.0


def read_zone(tz: str | tzinfo | None) -> str | None:
    """Check an IANA zone, given by name or as a `tzinfo`, and return its name."""
    if tz is None:
        return None
    if (name := "UTC" if tz is UTC else name_of(tz)) is None:
        raise ValueError(f"tz={tz!r} is not an IANA zone; give one like 'Europe/Rome'")
    return name


def name_of(tz: object) -> str | None:
    """The IANA name of a zone of zoneinfo, pytz or dateutil, or of a name. None if it has none."""
    path = str(getattr(tz, "_filename", "")).rpartition("zoneinfo/")[2]  # dateutil keeps no other
    name = tz if isinstance(tz, str) else getattr(tz, "key", getattr(tz, "zone", path))
    try:
        return ZoneInfo(name).key if name else None
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        return None


def offset_at(zone: str, instant: float) -> float:
    """Seconds that the wall clock is ahead of UTC at a Unix time."""
    steady = _steady_offset(zone, instant // DAY)
    return _look_up(zone, instant) if steady is None else steady


def offsets_at(zone: str, instants: Floats) -> Floats:
    """`offset_at` for many instants, with one look-up a day except where the clocks change."""
    offsets = steady_offsets(zone, instants)
    for i in np.flatnonzero(np.isnan(offsets)):
        offsets[i] = _look_up(zone, float(instants[i]))
    return offsets


def steady_offsets(zone: str, seconds: Floats) -> Floats:
    """Offsets for instants or wall times, and NaN within a day or so of a clock change."""
    days, where = np.unique(seconds // DAY, return_inverse=True)
    return np.array([_steady_offset(zone, day) for day in days.tolist()], dtype=np.float64)[where]


def instants_of(zone: str, wall: float) -> tuple[float, float]:
    """The first and last Unix time at which the clock shows `wall`.

    They differ only in a repeated hour. A skipped time is read with the offset before the change.
    """
    steady = _steady_offset(zone, wall // DAY)
    if steady is not None:
        return wall - steady, wall - steady
    local = (EPOCH + timedelta(seconds=wall)).replace(tzinfo=ZoneInfo(zone))
    first, last = (wall - _seconds_ahead(local.replace(fold=fold)) for fold in (0, 1))
    return first, max(first, last)


@functools.lru_cache(maxsize=4096)
def _steady_offset(zone: str, day: float) -> float | None:
    before, after = _look_up(zone, (day - 1) * DAY), _look_up(zone, (day + 2) * DAY)
    return before if before == after else None


def _look_up(zone: str, instant: float) -> float:
    moment = UTC_EPOCH + timedelta(seconds=min(max(instant, _FIRST), _LAST) // 1)
    return _seconds_ahead(moment.astimezone(ZoneInfo(zone)))


def _seconds_ahead(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()
