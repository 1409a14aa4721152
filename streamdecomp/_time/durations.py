"""Lengths of time, however the user spells them."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TypeAlias

import numpy as np

from streamdecomp._state.storable import storable

DurationLike: TypeAlias = "float | str | timedelta | np.timedelta64 | Duration"
PeriodLike: TypeAlias = "DurationLike | Sequence[DurationLike] | None"

DAY = 86_400.0
WEEK = 7 * DAY
MONTH = 365.2425 * DAY / 12

_SECONDS = {
    **dict.fromkeys(["us", "µs"], 1e-6),
    "ms": 1e-3,
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], DAY),
    **dict.fromkeys(["w", "week", "weeks"], WEEK),
}
_MONTHS = {
    **dict.fromkeys(["mo", "month", "months"], 1),
    **dict.fromkeys(["y", "yr", "year", "years"], 12),
}
_TERM = r"\s*(\d+\.?\d*|\.\d+)\s*([a-zµ]+)\s*"


@storable("duration")
@dataclass(frozen=True, repr=False)
class Duration:
    """A positive length of time."""

    length: float
    """In seconds if `has_unit`, else in the unit of the times. A month has its mean length."""
    months: int = 0
    """How many calendar months it is, or 0 if it does not follow the calendar."""
    has_unit: bool = False
    label: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.label or f"{self.length:g}"

    def __repr__(self) -> str:
        return repr(self.label) if self.label else str(self)


def read_duration(given: DurationLike, name: str = "duration") -> Duration:
    """Check one duration. `name` is the option that errors speak of."""
    if isinstance(given, Duration):
        return given
    if isinstance(given, str):
        duration = _from_text(given, name)
    elif isinstance(given, np.timedelta64):
        duration = _from_timedelta64(given, name)
    elif isinstance(given, timedelta):
        duration = _from_seconds(given.total_seconds())
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        duration = Duration(float(given))
    else:
        raise TypeError(f"{name}={given!r} is not a duration; give a number or text such as '1d'")
    if not 0 < duration.length < math.inf:
        raise ValueError(f"{name}={given!r} must be a positive, finite duration")
    return duration


def read_periods(given: PeriodLike, name: str = "period") -> tuple[Duration, ...]:
    """Check none, one or several durations, and keep their order."""
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    items = list(given) if several else [given]  # type: ignore[arg-type]
    periods = tuple(read_duration(item, name) for item in items)  # type: ignore[arg-type]
    if len({period.length for period in periods}) < len(periods):
        raise ValueError(f"{name}={given!r} names the same duration twice; give each once")
    return periods


def describe_seconds(seconds: float) -> str:
    """Short text for a number of seconds, in the largest unit that divides it."""
    for unit in ("d", "h", "min"):
        if seconds >= _SECONDS[unit] and seconds % _SECONDS[unit] == 0:
            return f"{seconds / _SECONDS[unit]:.0f}{unit}"
    return np.format_float_positional(seconds, precision=6, trim="-") + "s"


def _from_seconds(seconds: float) -> Duration:
    return Duration(seconds, 0, True, describe_seconds(seconds))


def _from_timedelta64(given: np.timedelta64, name: str) -> Duration:
    unit = np.datetime_data(given.dtype)[0]
    if unit == "generic" or np.isnat(given):
        raise ValueError(f"{name}={given!r} has no unit; write it like numpy.timedelta64(1, 'D')")
    if unit in "YM":
        months = int(given.astype("timedelta64[M]").astype(int))
        return Duration(months * MONTH, months, True, f"{months}mo")
    return _from_seconds(float(given / np.timedelta64(1, "s")))


def _from_text(given: str, name: str) -> Duration:
    text = given.strip().lower()
    try:
        return Duration(float(text))
    except ValueError:
        terms = re.findall(_TERM, text) if re.fullmatch(f"(?:{_TERM})+", text) else []
    units = {unit for _, unit in terms}
    if "m" in units or given.strip().endswith("MS"):
        raise ValueError(f"{name}={given!r} is ambiguous: write 'min' for minutes, 'mo' for months")
    if not terms or not units <= _SECONDS.keys() | _MONTHS.keys():
        raise ValueError(
            f"{name}={given!r} is not a duration; give a positive number and a unit, such as "
            "'90s', '15min', '1h', '1d', '1w', '1mo' or '1y'"
        )
    months = sum(float(count) * _MONTHS.get(unit, 0) for count, unit in terms)
    seconds = sum(float(count) * _SECONDS.get(unit, 0.0) for count, unit in terms)
    on_calendar = seconds == 0 and months == int(months)
    return Duration(seconds + months * MONTH, int(months) if on_calendar else 0, True, text)
