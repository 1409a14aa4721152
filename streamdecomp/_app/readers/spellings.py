"""The ways to write a date.

A date's shape is its text with every digit made 0. A column has few shapes, so each is matched
once, and says at which positions the digits of the year, the month and so on stand.
"""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FIELDS = ("year", "month", "day", "hour", "minute", "second", "micro", "zone_hour", "zone_minute")
ZEROS = str.maketrans("123456789\n", "000000000\n")
LONGEST = 80

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
# CST, IST and BST are left out: each stands for several zones.
_ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}

_YEAR, _ANY_YEAR = "(?P<year>0000)", "(?P<year>0000|00)"
_MONTH, _DAY = "(?P<month>00?)", "(?P<day>00?)(?:st|nd|rd|th)?"
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_HALF = r"(?:\s?(?P<half>[ap])\.? ?m\.?)?"
_CLOCK = (
    rf"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:](?P<micro>0+))?)?)?{_HALF}"
)
_PACKED_CLOCK = r"(?P<hour>00)(?:(?P<minute>00)(?:(?P<second>00)(?:\.(?P<micro>0+))?)?)?"
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)}))?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    r"(?: [a-z]{3,5}| ?\(.*\)|\[.*\])?)?"
)
_THEN_CLOCK = rf"(?:(?:t|_|:|,? +(?:at |- )?){_CLOCK}{_ZONE})?"
_PATTERNS = (
    rf"{_YEAR}(?:[-/]|\. ?){_MONTH}(?:[-/]|\. ?){_DAY}\.?{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_DAY}(?P<loose>[-/]|\. ?){_MONTH}(?P=loose){_ANY_YEAR}\.?{_THEN_CLOCK}",
    rf"{_CLOCK},? +{_DAY}(?P<loose>[-/.]){_MONTH}(?P=loose){_YEAR}",
    rf"{_WEEKDAY}{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_ANY_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_NAME}[-/ ]+{_DAY},?[-/ ]{_ANY_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY}{_THEN_CLOCK})?",
    rf"{_YEAR}[年년] ?{_MONTH}[月월](?: ?{_DAY}[日일]{_THEN_CLOCK})?",
    rf"{_YEAR}(?P<month>00)(?P<day>00)(?:[t_ -]?{_PACKED_CLOCK}{_ZONE})?",
    rf"{_YEAR}(?P<month>00)(?P<day>00)[t ]{_CLOCK}{_ZONE}",
    rf"{_YEAR}(?:[-/m]|(?=00)){_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME},?[-/ ]{_YEAR}",
    rf"{_YEAR}[- ]?(?P<quarter>q)(?P<month>0)",
    rf"(?P<quarter>q)(?P<month>0)[- ]{_YEAR}",
)
_ISO = re.compile(r"0000-00(-00([T ]00:00(:00(\.0+)?)?(Z|[+-]00(:?00)?)?)?)?")
_CLOCK_ALONE = re.compile(rf"(?=00?:00){_CLOCK}{_ZONE}", re.IGNORECASE)


@dataclass(frozen=True)
class Spelling:
    """How to read all the dates of one shape."""

    weights: NDArray[np.int64]
    """The digits of a date, times this matrix, plus `constants`, are its `FIELDS`."""
    constants: NDArray[np.int64]
    loose: str
    """The separator, if the text does not tell the day from the month. The day is put first."""
    short_year: bool
    half: str
    """`a` or `p` on a twelve-hour clock."""
    zone_sign: int
    """1 or -1, or 0 for a naive time."""
    precision: str
    """The numpy unit in which to write the date out."""
    iso: bool


def spelling_of(cell: str) -> Spelling | None:
    """The spelling of a date or of its shape, and None for anything else."""
    return _spelling(cell.translate(ZEROS)) if len(cell) <= LONGEST else None


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day without a date."""
    return len(cell) <= LONGEST and _CLOCK_ALONE.fullmatch(cell.translate(ZEROS)) is not None


@functools.lru_cache(maxsize=4096)
def _spelling(shape: str) -> Spelling | None:
    if "00" not in shape:
        return None
    matches = (re.fullmatch(pattern, shape, re.IGNORECASE) for pattern in _PATTERNS)
    if (match := next(filter(None, matches), None)) is None:
        return None
    found = {name: text.lower() for name, text in match.groupdict().items() if text}
    weights = np.zeros((len(shape), len(FIELDS)), np.int64)
    for column, field in enumerate(FIELDS):
        if field in found:
            start, end = match.span(field)
            top = 5 if field == "micro" else end - start - 1
            places = min(end - start, 6)
            weights[start : start + places, column] = 10 ** (top - np.arange(places))
    zone_hours = 0 if "sign" in found else _ZONE_HOURS.get(found.get("zone", ""), 0)
    constants = dict.fromkeys(FIELDS, 0) | {
        "month": _MONTHS.get(found.get("name", ""), 0),
        "day": int("day" not in found),
        "zone_hour": abs(zone_hours),
    }
    if "quarter" in found:
        weights[:, FIELDS.index("month")] *= 3
        constants["month"] = -2
    behind = zone_hours < 0 or found.get("sign") == "-"
    finest = {"micro": "us", "hour": "s", "day": "D", "year": "M"}
    return Spelling(
        weights=weights,
        constants=np.array(list(constants.values())),
        loose=found.get("loose", "").strip(),
        short_year=len(found["year"]) == 2,
        half=found.get("half", ""),
        zone_sign=-1 if behind else int("zone" in found or "sign" in found),
        precision=next(unit for field, unit in finest.items() if field in found),
        iso=_ISO.fullmatch(shape) is not None,
    )
