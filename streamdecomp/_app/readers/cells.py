"""Rows as text, and their conversion to a batch."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from streamdecomp._app.readers.batch import BadRow, Batch
from streamdecomp._app.readers.columns import Columns
from streamdecomp._app.readers.options import MAX_KEY, shown
from streamdecomp._app.readers.spellings import LONGEST
from streamdecomp._app.readers.stamps import TimeReader
from streamdecomp._app.readers.values import ValueReader

_UNDECODED = re.compile("[\ud800-\udfff\ufffd]")
_MIDNIGHT = re.compile(r"[ T]00?:00(:00)? (?=\d\d?:)")

Lookup: TypeAlias = Callable[[int], list[str]]
"""Gives the trimmed cells of a column by its index."""


@dataclass(frozen=True)
class Cells:
    """The columns that matter, as trimmed text."""

    lines: Sequence[int]
    times: list[str]
    values: list[str]
    keys: list[str] | None
    x: dict[str, list[str]]
    marks: list[list[str]]
    """One column for each of `Columns.watched`."""
    bad: list[BadRow]

    @classmethod
    def gather(
        cls, columns: Columns, lines: Sequence[int], column: Lookup, bad: list[BadRow]
    ) -> Cells:
        """A row for each line, with the first of its values."""
        parts = [column(i) for i in columns.time]
        times = parts[0] if len(parts) == 1 else [""] * len(lines)
        if len(parts) > 1:
            times = list(map(columns.template.format, *parts))
            if ":" in "".join(parts[0]):
                times = [_MIDNIGHT.sub(" ", time) for time in times]
        parts = [column(i) for i in columns.key]
        if len(parts) > 1 or (parts and columns.series):
            parts = [list(map(_join_key, *parts))]
        x = {name: column(i) for name, i in columns.regressors.items()}
        marks = [column(watched.column) for watched in columns.watched]
        values = column(columns.values[0]) if columns.values else [""] * len(lines)
        return cls(lines, times, values, next(iter(parts), None), x, marks, bad)

    @classmethod
    def of_table(
        cls, columns: Columns, lines: Sequence[int], column: Lookup, bad: list[BadRow]
    ) -> Cells:
        """A row for each line, or under `--values` for each value in each line."""
        cells = cls.gather(columns, lines, column, bad)
        if not columns.series:
            return cells
        return cells.fan_out(
            (row, name, cell)
            for row, values in enumerate(zip(*map(column, columns.values), strict=True))
            for name, cell in zip(columns.series, values, strict=True)
        )

    @property
    def numbers(self) -> list[list[str]]:
        """The columns that hold numbers."""
        return [self.values, *self.x.values()]

    def fan_out(self, readings: Iterable[tuple[int, str, str]]) -> Cells:
        """A row for each (row, name, value), which has the name as the end of its key."""
        rows, names, values = list(map(list, zip(*readings, strict=True))) or ([], [], [])

        def copied(column: list[str], longest: int = LONGEST) -> list[str]:
            # What is too long to be good is cut first, or its copies could fill the memory.
            short = [cell if len(cell) <= longest else f"{cell[:longest]}…" for cell in column]
            return [short[row] for row in rows]

        keys = names
        if self.keys is not None:
            join = functools.cache(lambda key, name: key and f"{key}/{_join_key(name)}")
            keys = list(map(join, copied(self.keys, MAX_KEY), names))
        return Cells(
            lines=[self.lines[row] for row in rows],
            times=copied(self.times),
            values=values,
            keys=keys,
            x={name: copied(column) for name, column in self.x.items()},
            marks=[copied(column, MAX_KEY) for column in self.marks],
            bad=self.bad,
        )

    def split(self, row: int) -> tuple[Cells, Cells]:
        """The cells before a row, and those from it on."""
        early = sum(bad.line < self.lines[row] for bad in self.bad)
        before = self._take(slice(row), self.bad[:early])
        return before, self._take(slice(row, None), self.bad[early:])

    def _take(self, rows: slice, bad: list[BadRow]) -> Cells:
        keys = None if self.keys is None else self.keys[rows]
        x = {name: column[rows] for name, column in self.x.items()}
        marks = [column[rows] for column in self.marks]
        return Cells(self.lines[rows], self.times[rows], self.values[rows], keys, x, marks, bad)


class Marked(NamedTuple):
    """A batch, with the cells of the watched columns for its good rows."""

    batch: Batch
    marks: list[list[str]]


def convert(cells: Cells, time_reader: TimeReader, value_reader: ValueReader) -> Marked:
    times, labels, time_faults = time_reader.read(cells.times)
    keys, key_faults = (None, {}) if cells.keys is None else _read_keys(cells.keys)
    values, value_faults = value_reader.read(cells.values, cells.keys)
    x = {name: value_reader.read_regressor(col, cells.keys, name) for name, col in cells.x.items()}
    batch = Batch(
        lines=np.array(cells.lines, np.int64),
        times=times,
        labels=list(map(str, labels)) if time_reader.numeric else labels,
        values=values,
        keys=keys,
        x=x or None,
        kind=time_reader.kind,
        numeric_labels=time_reader.numeric,
        bad=cells.bad,
    )
    if not (faults := value_faults | key_faults | time_faults):
        return Marked(batch, cells.marks)
    for row in time_faults:
        faults[row] = faults[row] if cells.times[row].strip() else "the time is missing"
    bad = {BadRow(cells.lines[row], why) for row, why in faults.items()}
    good = np.ones(len(batch), bool)
    good[list(faults)] = False
    marks = [list(compress(column, good.tolist())) for column in cells.marks]
    return Marked(batch.take(good, sorted([*cells.bad, *bad])), marks)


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
