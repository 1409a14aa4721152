"""Times that are written as numbers: Unix time, decimal years and spreadsheet days."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers.dates import read_dates
from streamdecomp._app.readers.names import words_of
from streamdecomp._app.readers.options import InputError, Notify, ReadOptions, TimeUnit, shown
from streamdecomp._app.readers.values import plain_floats
from streamdecomp._base.arrays import Floats
from streamdecomp._time.clock import LARGEST_TIME, LARGEST_UNIX
from streamdecomp._time.durations import DAY, MONTH

SMALLEST_UNIX = 1e8
"""The year 1973 in seconds. Anything less is not recognised as Unix time by its size."""

TICKS: dict[TimeUnit, int] = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

_UNIT_WORDS: dict[TimeUnit, set[str]] = {
    "s": {"s", "sec", "secs", "seconds"},
    "ms": {"ms", "millis", "milliseconds"},
    "us": {"us", "μs", "micros", "microseconds"},
    "ns": {"ns", "nanos", "nanoseconds"},
}
_LONGER_UNITS = {"min", "minute", "h", "hour", "day", "week", "month"}
_MONTHS_LIKE_NUMBERS = {
    r"(19|20)\d\d\.(0[1-9]|1[0-2])": "%Y.%m",
    r"(0?[1-9]|1[0-2])\.(19|20)\d\d": "%m.%Y",
}
EXCEL_1970 = 25_569


def read_counts(cells: list[str]) -> Floats:
    """The cells as floats, and NaN where one is not a number."""
    counts = plain_floats(cells)
    return np.array([_count(cell) for cell in cells], float) if counts is None else counts


def are_packed_dates(cells: list[str], options: ReadOptions) -> bool:
    """Whether numbers are dates without separators, like 20240131."""
    for pattern, form in _MONTHS_LIKE_NUMBERS.items():
        if options.longest >= MONTH and all(re.fullmatch(pattern, cell) for cell in cells):
            raise InputError(
                f"the time {shown(cells[0])} could be a number or a month; "
                f"give --time-unit or --time-format {form}"
            )
    shaped = [cell for cell in cells if re.fullmatch(r"(1[89]|20)\d\d(\d\d){1,5}", cell)]
    if len(shaped) - len(read_dates(shaped, None).faults) <= 0.9 * len(cells):
        return False
    if len(shaped[0]) == 6:
        return options.longest >= MONTH
    if len(shaped[0]) == 10 and len(cells) < 24:
        raise InputError(
            f"the time {shown(shaped[0])} could be Unix seconds or a date and an hour; "
            "give --time-unit s or --time-format %Y%m%d%H"
        )
    return True


def settle_unit(counts: Floats, name: str, options: ReadOptions, notify: Notify) -> TimeUnit:
    """What a sample of numbers counts, given that they stand for dates."""
    typical = float(np.sort(counts)[len(counts) // 2])
    if abs(typical) >= LARGEST_UNIX:
        return "ms" if abs(typical) < 1e14 else "us" if abs(typical) < 1e17 else "ns"
    words = words_of(name)
    for unit, spelled in _UNIT_WORDS.items():
        if words & spelled:
            return unit
    if abs(typical) >= SMALLEST_UNIX:
        return "s"
    steps = np.diff(np.unique(counts))
    step = float(np.median(steps)) if len(steps) else 0.0
    longest = options.longest or math.inf
    dated = not words.isdisjoint({"date", "datum", "year", "yr", "month"})
    found: TimeUnit = "s"
    if 1_000 <= typical < 3_000 and (dated or step * 12 * MONTH <= longest):
        found, meaning, sure = "year", "decimal years", dated or options.longest >= MONTH
    elif 10_000 <= typical < 80_000 and (dated or step * DAY <= longest):
        found, meaning, sure = "excel", "spreadsheet days", dated
    elif any(word.removesuffix("s") in _LONGER_UNITS for word in words):
        raise InputError(
            f"column {shown(name)} does not seem to count seconds; give the durations as bare "
            "numbers in its own unit, as in --period 7, or give --time-unit s"
        )
    else:
        meaning, sure = "seconds", True
    if not sure:
        raise InputError(
            f"times like {typical:.12g} could be {meaning} or seconds; "
            f"give --time-unit {found} or --time-unit s"
        )
    notify(f"reading times like {typical:.12g} as {meaning}; see --time-unit")
    return found


def place_counts(
    cells: list[str], unit: TimeUnit | None, least: float
) -> tuple[NDArray[Any], dict[int, str]]:
    """The times for `Batch`, and the faults by row. No Unix time may be under `least` seconds."""
    counts = read_counts(cells)
    times: NDArray[Any]
    if unit is None:
        times, valid = counts, np.abs(counts) < LARGEST_TIME
    elif unit in TICKS:
        times = _seconds(cells, counts, TICKS[unit])
        valid = (np.abs(times) < LARGEST_UNIX) & (np.abs(times) >= least)
    elif unit == "year":
        valid = (counts >= 1) & (counts < 10_000)
        years, share = np.divmod(np.where(valid, counts, 1970) - 1970, 1)
        start, end = np.array([years, years + 1], np.int64).astype("M8[Y]").astype("M8[s]")
        times = (start + np.rint(share * (end - start).astype(float)).astype("m8[s]")).astype(
            "M8[us]"
        )
    else:
        valid = (counts >= 0) & (counts < 2_958_466)
        millis = np.rint((np.where(valid, counts, 0) - EXCEL_1970) * DAY * 1e3)
        times = millis.astype(np.int64).astype("M8[ms]").astype("M8[us]")
    faults = {}
    for row in np.flatnonzero(~valid).tolist():
        why = f"is out of range for --time-unit {unit}" if unit else "is too large"
        why = "is not a number, as the times here are" if math.isnan(counts[row]) else why
        faults[row] = f"the time {shown(cells[row])} {why}"
    return times, faults


def _seconds(cells: list[str], counts: Floats, ticks: int) -> Floats:
    seconds = counts / ticks
    # A float cannot hold a count of nanoseconds, so those are divided as integers.
    for row in np.flatnonzero((counts > 2**53) & (counts < 1e20)).tolist():
        if cells[row].isdecimal() and len(cells[row]) <= 20:
            seconds[row] = int(cells[row]) / ticks
    return seconds


def _count(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan
