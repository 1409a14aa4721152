"""What the user may say about an input, and the limits that always hold."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from streamdecomp._time.durations import DurationLike, read_duration

MAX_LINE = 1_000_000
"""Characters in one line, or bytes in one message."""
MAX_DEPTH = 64
"""Levels of nesting in one JSON record."""
MAX_COLUMNS = 10_000
"""Columns in one table, or fields in one JSON record."""
MAX_KEY = 1_000
"""Characters in one key."""
MAX_DOCUMENT = 100_000_000
"""Characters in JSON that does not have a record a line, and so is read whole."""
MAX_CELLS = 50_000_000
"""Rows times columns of a spreadsheet."""
MOST_REMEMBERED = 100_000
"""Keys and cells that a check holds, so that its memory is bounded."""
SAMPLE = 1_000
"""Lines in which the table must begin, and rows from which a file's columns are judged."""

Notify: TypeAlias = Callable[[str], None]
Progress: TypeAlias = Callable[[int, int | None], None]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns", "year", "excel"]

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_RIVALS = (
    ("value", "values"),
    ("time_format", "time_unit"),
    ("time", "stamp_on_arrival"),
    ("sort", "stamp_on_arrival"),
)


class InputError(ValueError):
    """The input cannot be read any further. The message names the way out."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read an input. Whatever is None is worked out from the input itself."""

    time: str | None = None
    """A column by name or by position from 1; or two, as in `date,time`."""
    value: str | None = None
    values: str | None = None
    """Several columns with commas between, or `all`. Each is a series whose key is its name."""
    regressors: tuple[str, ...] = ()
    key: str | None = None
    """A column, or several with commas between, that tells series apart."""
    merge_series: bool = False
    """Whether rows may share a series though a column such as `sensor` differs."""
    sort: bool = False
    stamp_on_arrival: bool = False
    sheet: str | None = None
    tz: str | None = None
    na: tuple[str, ...] = ()
    date_order: DateOrder | None = None
    time_format: str | None = None
    time_unit: TimeUnit | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    input_format: Literal["csv", "jsonl"] | None = None
    skip_lines: int = 0
    has_unit: bool | None = None
    """Whether the model's durations have a unit, so that numeric times must stand for dates.

    None where the model has no durations.
    """
    longest: float = 0.0
    """The model's longest duration in seconds, or 0 if that is not known."""
    unix_by_size: bool = False
    """Whether, where the model has no durations, numbers large enough are Unix times."""
    has_values: bool = True
    """Whether there are values to read, or only times and regressors."""

    def __post_init__(self) -> None:
        for one, other in _RIVALS:
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"give --{one} or --{other}, not both".replace("_", "-"))
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n' or delimiter.isalnum():
                raise ValueError(
                    f"--delimiter {self.delimiter!r} is not a punctuation mark, tab or space"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except LookupError:
                raise ValueError(
                    f"--encoding {self.encoding!r} is not known; give one like cp1252 or utf-16"
                ) from None
        if self.time_format is not None:
            _check_time_format(self.time_format)

    @property
    def keyed(self) -> bool:
        """Whether the rows have keys."""
        return bool(self.key or self.values)

    @property
    def all_values(self) -> bool:
        return (self.values or "").strip().lower() == "all"

    def with_durations(self, durations: Iterable[DurationLike | None]) -> ReadOptions:
        """These options for a model that has the given periods, window and so on."""
        known = [read_duration(given) for given in durations if given is not None]
        seconds = [duration.length for duration in known if duration.has_unit]
        return replace(
            self, has_unit=bool(seconds) if known else None, longest=max(seconds, default=0.0)
        )


def ignore(remark: str) -> None:
    """A `Notify` that tells no one."""


def shown(cell: str) -> str:
    """A cell as a message quotes it: short, and with control characters escaped."""
    return repr(str(cell) if len(cell) <= 60 else f"{cell[:57]}...")


def _check_time_format(pattern: str) -> None:
    try:
        valid = "%" in pattern and datetime.strptime(datetime.now(UTC).strftime(pattern), pattern)
    except (ValueError, re.error):
        valid = False
    if not valid:
        raise ValueError(
            f"--time-format {pattern!r} is not a strptime format; give one like '%d.%m.%Y %H:%M'"
        )
