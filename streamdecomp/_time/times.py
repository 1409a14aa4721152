"""Times of every accepted type as plain numbers, and back again."""

from __future__ import annotations

import math
import numbers
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Column, Floats, as_array
from streamdecomp._base.extras import require
from streamdecomp._time.zones import EPOCH, UTC_EPOCH, name_of

TimeLike: TypeAlias = "float | datetime | date | np.datetime64 | str"
Kind: TypeAlias = Literal["number", "naive", "aware"]

_TICKS = {"ms": 10**3, "us": 10**6, "ns": 10**9}


class TimeColumn(NamedTuple):
    """A column of times, read but not yet placed in a zone."""

    given: Column
    """A copy of the column, to hand back."""
    seconds: Floats
    kind: Kind
    style: str


def as_column(times: Column) -> Column:
    """A lone time as a column of one."""
    alone = np.isscalar(times) or hasattr(times, "isoformat") or hasattr(times, "as_py")
    return [times] if alone else times


def read_time(time: object) -> tuple[float, Kind]:
    """A number as it is, or seconds from 1970: on the wall clock if naive, in UTC if aware."""
    if isinstance(time, str):
        time = _from_text(time)
    if isinstance(time, datetime):
        if time != time:
            raise _missing(time)
        if type(time) is not datetime and getattr(time, "nanosecond", None):
            seconds = _from_datetime64(np.array([time.to_datetime64()]))  # type: ignore[attr-defined]
            return float(seconds[0]), "naive" if time.tzinfo is None else "aware"
        if time.tzinfo is None:
            return datetime.__sub__(time, EPOCH).total_seconds(), "naive"
        return datetime.__sub__(time, UTC_EPOCH).total_seconds(), "aware"
    if isinstance(time, np.datetime64):
        return float(_from_datetime64(np.array([time]))[0]), "naive"
    if isinstance(time, date):
        return (time - EPOCH.date()).total_seconds(), "naive"
    if isinstance(time, numbers.Real | Decimal) and not isinstance(time, bool | np.timedelta64):
        if not math.isfinite(time):
            raise _missing(time)
        return float(time), "number"
    if hasattr(time, "as_py"):  # an item of an Arrow column
        return read_time(time.as_py())
    if type(time).__name__ == "Period":
        return read_time(time.to_timestamp())  # type: ignore[attr-defined]
    raise TypeError(
        f"the time {time!r} is not a number, datetime, date, numpy.datetime64 or ISO 8601 text"
    )


def read_times(times: Column) -> TimeColumn:
    """`read_time` for a column, which must be of one kind."""
    if (aware := _read_aware_column(times)) is not None:
        return aware
    array = as_array(times, "times").copy()
    if array.dtype.kind in "fiu":
        seconds = array.astype(np.float64)
        if not np.isfinite(seconds).all():
            raise _missing(float(seconds[~np.isfinite(seconds)][0]))
        return TimeColumn(array, seconds, "number", "float" if array.dtype.kind == "f" else "int")
    if array.dtype.kind == "M":
        return TimeColumn(array, _from_datetime64(array), "naive", str(array.dtype))
    items = list(times) if isinstance(times, list | tuple) else list(array)
    if not items:
        return TimeColumn(array, np.empty(0), "number", "float")
    read = [read_time(item) for item in items]
    for item, (_, kind) in zip(items, read, strict=True):
        if kind != read[0][1]:
            raise mixed_kinds(item, kind, read[0][1])
    return TimeColumn(array, np.array([s for s, _ in read]), read[0][1], style_of(items[0]))


def style_of(time: object) -> str:
    """A name for the type of a time, from which `restore` can make more of the same."""
    if hasattr(time, "as_py"):
        time = time.as_py()
    if isinstance(time, str):
        time = _from_text(time)
    if isinstance(time, np.datetime64):
        return str(time.dtype)
    if isinstance(time, datetime):
        if (offset := time.utcoffset()) is None:
            return "datetime"
        return f"datetime {name_of(time.tzinfo) or offset.total_seconds()}"
    if isinstance(time, date):
        return "date"
    if isinstance(time, numbers.Integral):
        return "int"
    return "float" if isinstance(time, numbers.Real | Decimal) else "datetime"


def restore(seconds: Floats, style: str) -> NDArray[Any]:
    """Undo `read_times`, to the microsecond. A style too coarse for the times is made finer."""
    if style in ("int", "float"):
        whole = style == "int" and bool(((seconds % 1 == 0) & (np.abs(seconds) < 2**63)).all())
        return seconds.astype(np.int64 if whole else np.float64)
    micros = (seconds // 1).astype(np.int64) * 10**6 + np.rint(seconds % 1 * 1e6).astype(np.int64)
    stamps = micros.astype("datetime64[us]")
    name, _, zone = style.partition(" ")
    if zone:
        where = _zone_of(zone)
        return np.array([m.replace(tzinfo=UTC).astimezone(where) for m in stamps.tolist()], object)
    if name != "datetime":
        coarse = stamps.astype("datetime64[D]" if name == "date" else name)
        stamps = coarse if (coarse == stamps).all() else stamps
    return stamps if name.startswith("datetime64") else stamps.astype(object)


def mixed_kinds(time: object, kind: str, earlier: str) -> Exception:
    """The error for a time of another kind than those before it."""
    words = {
        "number": "a number",
        "naive": "a naive date, without a time zone",
        "aware": "an aware date, with a time zone",
    }
    return ValueError(
        f"the time {time!r} is {words[kind]}, but the first time was {words[earlier]}; "
        "convert them all to one kind"
    )


def _zone_of(name: str) -> tzinfo:
    try:
        return timezone(timedelta(seconds=float(name)))
    except ValueError:
        return ZoneInfo(name)


def _read_aware_column(times: Column) -> TimeColumn | None:
    """A pandas, Polars or Arrow column with a time zone, which a numpy array cannot carry."""
    dtype = getattr(times, "dtype", None)
    if getattr(dtype, "tz", None) and len(times):  # a Series, an index or a bare array of pandas
        given = require("pandas").array(times, copy=True)
        utc, first = given.tz_convert(None).to_numpy(), given[0]
    elif getattr(dtype, "time_zone", None) and len(times):
        import narwhals as nw

        column = nw.from_native(times, series_only=True)
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        given, first = times, column[0]
    elif getattr(getattr(times, "type", None), "tz", None) and len(times):
        # pandas and Polars would drop the zone of an Arrow array, so datetimes are handed back.
        seconds, style = _from_datetime64(np.asarray(times)), style_of(times[0])
        return TimeColumn(restore(seconds, style), seconds, "aware", style)
    else:
        return None
    return TimeColumn(given, _from_datetime64(utc), "aware", style_of(first))


def _from_datetime64(stamps: NDArray[np.datetime64]) -> Floats:
    if np.isnat(stamps).any():
        raise _missing("NaT")
    unit = np.datetime_data(stamps.dtype)[0]
    if unit not in _TICKS:
        return stamps.astype("datetime64[s]").astype(np.int64).astype(np.float64)
    # Whole seconds and the rest go apart, since a count of nanoseconds does not fit a float.
    whole, rest = np.divmod(stamps.astype(f"datetime64[{unit}]").astype(np.int64), _TICKS[unit])
    seconds: Floats = whole + rest / _TICKS[unit]
    return seconds


def _from_text(text: str) -> datetime:
    bare = text.strip()
    month = len(bare) == 7 and bare[4] == "-"
    try:
        return datetime.fromisoformat(f"{bare}-01" if month else bare)
    except ValueError:
        raise ValueError(
            f"the time {str(text)!r} is not ISO 8601; write it like '2024-03-31T14:30:00'"
        ) from None


def _missing(time: object) -> Exception:
    return ValueError(f"the time {time} is missing or infinite; drop that row, or give it a time")
