"""Columns of written dates as microseconds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers.options import SAMPLE, DateOrder, InputError, Notify, shown
from streamdecomp._app.readers.spellings import ZEROS, Spelling, spelling_of
from streamdecomp._time.zones import EPOCH

_ORDERS: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FLAGS = "give --date-order dmy or --date-order mdy"


@dataclass
class Dates:
    """A column of dates. The entries of the rows in `faults` mean nothing."""

    micros: NDArray[np.int64]
    """From 1970: in UTC where `aware`, else on the wall clock."""
    aware: NDArray[np.bool_]
    labels: list[str]
    faults: dict[int, str]

    @classmethod
    def blank(cls, cells: list[str]) -> Dates:
        return cls(np.zeros(len(cells), np.int64), np.zeros(len(cells), bool), list(cells), {})


def read_dates(cells: list[str], order: DateOrder | None) -> Dates:
    """Read any of the known spellings. Dates with points are day first unless `order` says."""
    dates = Dates.blank(cells)
    for shape, rows in _by_shape(cells).items():
        group = cells if len(rows) == len(cells) else [cells[row] for row in rows]
        spelling = spelling_of(shape)
        if spelling is None or (spelling.loose in ("-", "/") and order is None):
            why = (
                f"does not tell the day from the month; {_FLAGS}"
                if spelling
                else "is not a date in a known spelling; see --time-format"
            )
            for row in rows:
                dates.faults[row] = f"the time {shown(cells[row])} {why}"
            continue
        wall, ahead, valid, plain = _evaluate(group, spelling, order or "dmy")
        where = slice(None) if group is cells else rows
        dates.micros[where] = wall - ahead * 60_000_000
        dates.aware[where] = spelling.zone_sign != 0
        for i in np.flatnonzero(~valid).tolist():
            how = f", read {_ORDERS[order or 'dmy']}" if spelling.loose else ""
            dates.faults[rows[i]] = f"the time {shown(group[i])} is not on the calendar{how}"
        if not (spelling.iso and plain.all()):
            labels = _labels(wall, ahead, spelling)
            for i in np.flatnonzero(~(plain & spelling.iso)).tolist():
                dates.labels[rows[i]] = labels[i]
    return dates


def read_formatted(cells: list[str], pattern: str) -> Dates:
    """Read dates in the user's own strptime format."""
    dates = Dates.blank(cells)
    for row, cell in enumerate(cells):
        try:
            moment = datetime.strptime(cell, pattern)
        except ValueError:
            dates.faults[row] = f"the time {shown(cell)} does not fit --time-format {pattern!r}"
            continue
        since = moment.replace(tzinfo=None) - EPOCH - (moment.utcoffset() or timedelta())
        dates.micros[row] = since // timedelta(microseconds=1)
        dates.aware[row] = moment.tzinfo is not None
        dates.labels[row] = moment.isoformat()
    return dates


def settle_order(cells: Iterator[str], notify: Notify) -> DateOrder | None:
    """The one order of day and month that fits the dates, which are read only as far as needed."""
    loose = (cell for cell in cells if (spelling := spelling_of(cell)) and spelling.loose)
    if not (first := list(islice(loose, SAMPLE))):
        return None
    short = all(spelling.short_year for spelling in filter(None, map(spelling_of, first)))
    fitting: list[DateOrder] = ["dmy", "mdy", "ymd"] if short else ["dmy", "mdy"]
    part, customary = first, "." in first[0][:3]
    while part:
        read = {order: read_dates(part, order) for order in fitting}
        fewest = min(len(dates.faults) for dates in read.values())
        fitting = [order for order in fitting if len(read[order].faults) == fewest]
        if "ymd" in fitting:
            # Year first is rare. It is ruled out where it alone puts each day in another year.
            yearly = [order for order in fitting if _is_yearly(read[order])]
            if yearly == ["ymd"] and len(fitting) > 1:
                fitting.remove("ymd")
            customary &= "dmy" not in yearly
        part = list(islice(loose, SAMPLE)) if len(fitting) > 1 else []
    if len(fitting) > 1 and not (customary and "dmy" in fitting):
        raise InputError(
            f"the date {shown(first[0])} could be {' or '.join(_ORDERS[o] for o in fitting)}; "
            f"give {' or '.join(f'--date-order {order}' for order in fitting)}"
        )
    notify(f"reading dates like {shown(first[0])} {_ORDERS[fitting[0]]}; see --date-order")
    return fitting[0]


def _is_yearly(dates: Dates) -> bool:
    """Whether the year changes whenever the day does."""
    stamps = np.delete(dates.micros, list(dates.faults)).astype("M8[us]")
    days, years = (np.count_nonzero(np.diff(stamps.astype(f"M8[{unit}]"))) for unit in "DY")
    return bool(days > 0 and years == days)


def _by_shape(cells: list[str]) -> dict[str, list[int]]:
    shapes = "\n".join(cells).translate(ZEROS).split("\n")
    if len(shapes) != len(cells):
        shapes = [cell.translate(ZEROS) for cell in cells]
    if len(set(shapes)) == 1:
        return {shapes[0]: list(range(len(cells)))}
    rows = defaultdict(list)
    for row, shape in enumerate(shapes):
        rows[shape].append(row)
    return rows


def _evaluate(
    cells: list[str], spelling: Spelling, order: DateOrder
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_], NDArray[np.bool_]]:
    """Wall-clock microseconds, minutes ahead of UTC, which are valid, which do not roll over."""
    letters = np.frombuffer("".join(cells).encode("utf-32-le", "replace"), "<i4")
    digits = letters.reshape(len(cells), -1) - ord("0")
    fields = (digits @ spelling.weights + spelling.constants).T
    year, month, day, hour, minute, second, micro, zone_hour, zone_minute = fields
    if spelling.loose and order == "mdy":
        month, day = day, month
    elif spelling.loose and order == "ymd":
        year, day = day, year
    if spelling.short_year:
        year = year + np.where(year < 69, 2000, 1900)
    valid = (year > 0) & (month > 0) & (month <= 12) & (day > 0) & (minute < 60) & (second <= 60)
    if spelling.half:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (spelling.half == "p")
    months = (year - 1970) * 12 + month - 1
    start, end = np.array([months, months + 1]).astype("M8[M]").astype("M8[D]").astype(np.int64)
    clock = ((hour * 60 + minute) * 60 + second) * 1_000_000 + micro
    valid &= (day <= end - start) & (clock <= 86_400_000_000)
    valid &= (zone_hour < 24) & (zone_minute < 60)
    wall = (start + day - 1) * 86_400_000_000 + clock
    ahead = spelling.zone_sign * (zone_hour * 60 + zone_minute)
    return wall, ahead, valid, (hour < 24) & (second < 60)


def _labels(wall: NDArray[np.int64], ahead: NDArray[np.int64], spelling: Spelling) -> list[str]:
    labels: list[str] = (
        wall.astype("M8[us]").astype(f"M8[{spelling.precision}]").astype(str).tolist()
    )
    if not spelling.zone_sign:
        return labels
    minutes = ahead.tolist()
    zones = {m: f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)} | {0: "Z"}
    return [label + zones[m] for label, m in zip(labels, minutes, strict=True)]
