"""Which days are holidays."""

from __future__ import annotations

import copy
import datetime as dt
import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._base.extras import require
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import DAY

HolidaysLike: TypeAlias = str | dt.date | np.datetime64 | Iterable[Any] | None
_EPOCH = dt.date(1970, 1, 1)
_YEARS = range(1800, 2201)
"""Codes are looked up for these years alone, so that a stray time costs little."""


@storable("holidays")
@dataclass(frozen=True)
class Holidays:
    """Days counted from 1970, in order, and codes of the `holidays` package."""

    days: tuple[int, ...] = ()
    codes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for code in self.codes:
            _calendar(code, ())

    def __iter__(self) -> Any:
        """The codes and the dates, as text that `read_holidays` takes."""
        return iter([*self.codes, *(str(_EPOCH + dt.timedelta(day)) for day in self.days)])

    def mark(self, wall: Floats) -> NDArray[np.bool_]:
        """Which wall-clock times, in Unix seconds, lie on a holiday."""
        days = wall // DAY
        if len(days) == 1:
            return np.array([self._has(int(days[0]))])
        distinct, places = np.unique(days, return_inverse=True)
        return np.array([self._has(int(day)) for day in distinct], dtype=bool)[places]

    def _has(self, day: int) -> bool:
        if day in self._listed:
            return True
        year = 1970 + round((day - 182) / 365.2425)  # it may be off by one around New Year
        return any(day in _days_around(code, year) for code in self.codes)

    @functools.cached_property
    def _listed(self) -> frozenset[int]:
        return frozenset(self.days)


def read_holidays(given: HolidaysLike) -> Holidays | None:
    """Check the option `holidays`: a date, a code such as "US" or "AU-VIC", or several."""
    if given is None or isinstance(given, Holidays):
        return given
    if type(given).__module__.startswith("holidays.") and getattr(given, "expand", False):
        # Such a calendar holds only the years that it was asked about, so it is asked about all.
        given = _all_years(given)
    several = isinstance(given, Iterable) and not isinstance(given, str)
    items: list[Any] = list(given) if several else [given]  # type: ignore[arg-type]
    codes = {item for item in items if isinstance(item, str) and item[:1].isalpha()}
    days = {_read_day(item) for item in items if not (isinstance(item, str) and item in codes)}
    return Holidays(tuple(sorted(days)), tuple(sorted(codes))) if items else None


def _read_day(item: object) -> int:
    try:
        if isinstance(item, np.datetime64):
            item = str(item.astype("datetime64[D]"))
        date = dt.datetime.fromisoformat(item.strip()) if isinstance(item, str) else item
        if isinstance(date, dt.date) and date == date:  # pandas' NaT is a date too
            return date.toordinal() - _EPOCH.toordinal()
    except ValueError:
        pass
    raise ValueError(
        f"the holiday {item!r} is neither a date, such as '2024-12-25', "
        "nor a code of the holidays package, such as 'US' or 'AU-VIC'"
    )


def _all_years(calendar: Any) -> list[dt.date]:
    calendar = copy.deepcopy(calendar)
    for year in range(1970, 2101):
        calendar.get(dt.date(year, 1, 1))
    return list(calendar)


@functools.lru_cache(maxsize=1024)
def _days_around(code: str, year: int) -> frozenset[int]:
    dates = _calendar(code, (year - 1, year, year + 1)) if year in _YEARS else ()
    return frozenset((date - _EPOCH).days for date in dates)


@functools.lru_cache(maxsize=16)
def _calendar(code: str, years: tuple[int, ...]) -> Any:
    country, _, region = code.partition("-")
    package = require("holidays", "holidays")
    try:
        return package.country_holidays(country.upper(), subdiv=region or None, years=years)
    except NotImplementedError as error:
        raise ValueError(
            f"holidays={code!r} is unknown to the holidays package ({error}); "
            "give a code such as 'US' or 'AU-VIC', or a list of dates"
        ) from None
