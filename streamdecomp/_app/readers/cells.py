"""Rows as text, and their conversion to a batch."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from streamdecomp._app.readers.batch import BadRow, Batch
from streamdecomp._app.readers.columns import Columns
from streamdecomp._app.readers.options import MAX_KEY, shown
from streamdecomp._app.readers.stamps import TimeReader
from streamdecomp._app.readers.values import ValueReader

_UNDECODED = re.compile("[\ud800-\udfff\ufffd]")
_MIDNIGHT = re.compile(r"[ T]00?:00(:00)? (?=\d\d?:)")


@dataclass(frozen=True)
class Cells:
    """The columns that matter, as trimmed text."""

    lines: Sequence[int]
    times: list[str]
    values: list[str]
    keys: list[str] | None
    marks: list[list[str]]
    """One column for each of `Columns.watched`."""
    bad: list[BadRow]

    @classmethod
    def gather(
        cls,
        columns: Columns,
        lines: Sequence[int],
        column: Callable[[int], list[str]],
        bad: list[BadRow],
    ) -> Cells:
        """`column` gives the trimmed cells of a column by its index."""
        parts = [column(i) for i in columns.time]
        times = parts[0] if len(parts) == 1 else []
        if len(parts) > 1:
            times = list(map(columns.template.format, *parts))
            if ":" in "".join(parts[0]):
                times = [_MIDNIGHT.sub(" ", time) for time in times]
        parts = [column(i) for i in columns.key]
        keys = None if not parts else parts[0] if len(parts) == 1 else list(map(_join_key, *parts))
        marks = [column(watched.column) for watched in columns.watched]
        return cls(lines, times, column(columns.value), keys, marks, bad)

    def split(self, row: int) -> tuple[Cells, Cells]:
        """The cells before a row, and those from it on."""
        early = sum(bad.line < self.lines[row] for bad in self.bad)
        return self._take(slice(row), self.bad[:early]), self._take(
            slice(row, None), self.bad[early:]
        )

    def _take(self, rows: slice, bad: list[BadRow]) -> Cells:
        keys = None if self.keys is None else self.keys[rows]
        marks = [column[rows] for column in self.marks]
        return Cells(self.lines[rows], self.times[rows], self.values[rows], keys, marks, bad)


class Marked(NamedTuple):
    """A batch, with the cells of the watched columns for its good rows."""

    batch: Batch
    marks: list[list[str]]


def convert(cells: Cells, time_reader: TimeReader, value_reader: ValueReader) -> Marked:
    times, labels, time_faults = time_reader.read(cells.times)
    values, value_faults = value_reader.read(cells.values)
    keys, key_faults = (None, {}) if cells.keys is None else _read_keys(cells.keys)
    lines, marks, bad = np.array(cells.lines, np.int64), cells.marks, cells.bad
    if faults := value_faults | key_faults | time_faults:
        for row in time_faults:
            faults[row] = faults[row] if cells.times[row].strip() else "the time is missing"
        bad = sorted(bad + [BadRow(cells.lines[row], why) for row, why in faults.items()])
        good = np.ones(len(lines), bool)
        good[list(faults)] = False
        lines, times, values, chosen = lines[good], times[good], values[good], good.tolist()
        labels, *marks = (list(compress(column, chosen)) for column in [labels, *marks])
        keys = None if keys is None else list(compress(keys, chosen))
    batch = Batch(
        lines=lines,
        times=times,
        labels=list(map(str, labels)) if time_reader.numeric else labels,
        values=values,
        keys=keys,
        kind=time_reader.kind,
        numeric_labels=time_reader.numeric,
        bad=bad,
    )
    return Marked(batch, marks)


def _join_key(*parts: str) -> str:
    """The parts with slashes between. Slashes within are escaped, so no two keys fall together."""
    escaped = (part.replace("\\", "\\\\").replace("/", "\\/") for part in parts)
    return "/".join(escaped) if any(parts) else ""


def _read_keys(cells: list[str]) -> tuple[list[str], dict[int, str]]:
    keys = {cell: unicodedata.normalize("NFC", str(cell)) for cell in set(cells)}
    reasons = {cell: why for cell, key in keys.items() if (why := _key_fault(key))}
    faults = (
        {i: reasons[cell] for i, cell in enumerate(cells) if cell in reasons} if reasons else {}
    )
    return list(map(keys.__getitem__, cells)), faults


def _key_fault(key: str) -> str | None:
    if not key:
        return "the key is missing"
    if len(key) > MAX_KEY:
        return f"the key is longer than {MAX_KEY:,} characters"
    if not key.isascii() and _UNDECODED.search(key):
        return f"the key {shown(key)} has characters that could not be decoded; see --encoding"
    return None
