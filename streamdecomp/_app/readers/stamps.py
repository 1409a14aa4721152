"""The time column of an input, which is of one kind throughout."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers.counts import (
    SMALLEST_UNIX,
    TICKS,
    are_packed_dates,
    place_counts,
    read_counts,
    settle_unit,
)
from streamdecomp._app.readers.dates import Dates, read_dates, read_formatted, settle_order
from streamdecomp._app.readers.options import DateOrder, Notify, ReadOptions, shown
from streamdecomp._app.readers.spellings import spelling_of
from streamdecomp._time.times import Kind


def is_time(cell: str, options: ReadOptions) -> bool:
    """Whether a cell is a good time in any manner that the options leave open."""
    if options.time_format:
        return not read_formatted([cell], options.time_format).faults
    if np.isfinite(read_counts([cell])[0]):
        return True
    if options.time_unit or spelling_of(cell) is None:
        return False
    orders: list[DateOrder] = [options.date_order] if options.date_order else ["dmy", "mdy", "ymd"]
    return any(not read_dates([cell], order).faults for order in orders)


class TimeReader:
    """Reads times in the manner that a sample of them shows."""

    def __init__(
        self,
        sample: list[str],
        name: str,
        options: ReadOptions,
        notify: Notify,
        look_ahead: Callable[[], Iterator[str]] | None,
    ) -> None:
        """`look_ahead` gives as much of the column as can be had without waiting."""
        self._format, self._order = options.time_format, options.date_order
        self._unit, self._least = options.time_unit, 0.0
        counts = read_counts(sample)
        finite = np.isfinite(counts)
        numbers = [cell for cell, good in zip(sample, finite, strict=True) if good]
        words = [cell for cell, good in zip(sample, finite, strict=True) if not good]
        spellings = list(filter(None, map(spelling_of, words)))
        self.numeric = self._unit is not None or (
            self._format is None
            and len(numbers) > len(spellings)
            and not are_packed_dates(numbers, options)
        )
        self.kind: Kind
        if self.numeric:
            by_size = options.unix_by_size and options.has_unit is None and finite.any()
            unix = by_size and SMALLEST_UNIX <= np.median(counts[finite]) < 1e20
            if self._unit is None and (options.has_unit or options.tz or unix):
                self._unit = settle_unit(counts[finite], name, options, notify)
                if self._unit != "s" and np.median(counts[finite]) >= SMALLEST_UNIX * 1e3:
                    self._least = SMALLEST_UNIX
            self.kind = "aware" if self._unit in TICKS else "naive" if self._unit else "number"
            return
        loose = 2 * sum(bool(spelling.loose) for spelling in spellings) > len(spellings)
        if loose and look_ahead and not (self._order or self._format):
            self._order = settle_order(look_ahead(), notify)
        dates = self._dates(sample)
        aware = np.delete(dates.aware, list(dates.faults))
        # Most rows decide, and the first breaks a tie.
        self.kind = "aware" if 2 * aware.sum() + aware[:1].sum() > len(aware) else "naive"

    def read(self, cells: list[str]) -> tuple[NDArray[Any], list[str], dict[int, str]]:
        """The times and labels for `Batch`, and the faults by row."""
        if self.numeric:
            times, faults = place_counts(cells, self._unit, self._least)
            labels = cells if "," not in "".join(cells) else [c.replace(",", ".") for c in cells]
            return times, labels, faults
        dates = self._dates(cells)
        aware = self.kind == "aware"
        how = (
            "has no time zone, but others have"
            if aware
            else "has a time zone, but others have none"
        )
        for row in np.flatnonzero(dates.aware != aware).tolist():
            dates.faults.setdefault(row, f"the time {shown(cells[row])} {how}")
        times = dates.micros / 1e6 if aware else dates.micros.astype("M8[us]")
        return times, dates.labels, dates.faults

    def _dates(self, cells: list[str]) -> Dates:
        return (
            read_formatted(cells, self._format) if self._format else read_dates(cells, self._order)
        )
