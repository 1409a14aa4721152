"""What the user may say about an input, and the limits that always hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from streamdecomp._base.durations import DurationLike, read_duration

MAX_LINE = 1_000_000
"""Characters in one line, or bytes in one message."""
MAX_DEPTH = 64
"""Levels of nesting in one JSON record."""
MAX_KEY = 1_000
"""Characters in one key."""


class InputError(ValueError):
    """The input cannot be read any further. The message names the way out."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read an input. Whatever is None is worked out from the input itself."""

    time: str | None = None
    """A column by name or by position from 1; or two, as in `date,time`."""
    value: str | None = None
    key: str | None = None
    """A column, or several with commas between, that tells series apart."""
    tz: str | None = None
    na: tuple[str, ...] = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: str | None = None
    time_unit: Literal["s", "ms", "us", "ns", "year", "excel"] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    input_format: Literal["csv", "jsonl"] | None = None
    skip_lines: int = 0
    has_unit: bool | None = None
    """Whether the model's durations have a unit, so that numeric times must stand for dates.

    None where the model has no durations.
    """

    def with_durations(self, durations: Iterable[DurationLike | None]) -> ReadOptions:
        """These options for a model that has the given periods, window and so on."""
        units = [read_duration(given).has_unit for given in durations if given is not None]
        return replace(self, has_unit=any(units) if units else None)
