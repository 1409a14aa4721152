"""The rows of JSON Lines."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias

from streamdecomp._app.readers.batch import BadRow
from streamdecomp._app.readers.cells import Cells
from streamdecomp._app.readers.columns import Columns, choose_columns, is_bookkeeping
from streamdecomp._app.readers.lines import TOO_LONG, TOO_LONG_REASON, Block, Head, is_comment
from streamdecomp._app.readers.names import folded
from streamdecomp._app.readers.nesting import Record, flatten, parse, unfold
from streamdecomp._app.readers.options import (
    MAX_COLUMNS,
    MAX_KEY,
    MAX_LINE,
    SAMPLE,
    InputError,
    ReadOptions,
    shown,
)
from streamdecomp._app.readers.survey import NoColumnError, Survey, matching

Numbered: TypeAlias = tuple[int, Record | ValueError]
"""A line's number, with one of its records or the reason why it has none."""

_PATIENCE = 5
"""How many records of a pipe may lack the needed fields before the first that has them."""
_SAMPLE_BYTES = 32 * MAX_LINE
_UNUSED = -1


class Fields:
    """Cuts records into cells. A field may change its letter case, or first come later on."""

    def __init__(self, columns: Columns, options: ReadOptions, awaited: list[str]) -> None:
        """`awaited` are the names in `columns` that no record has had yet."""
        self.columns, self._options = columns, options
        self._awaited = {name: columns.names.index(name) for name in awaited}
        self._used = {folded(columns.names[i]): i for i in columns.used}
        self._series = dict(zip(columns.values, columns.series, strict=False))
        self._needed = {*columns.time, *columns.key, *(() if self._series else columns.values)}
        known = columns.used if options.all_values else range(len(columns.names))
        self._slots = {columns.names[i]: i for i in known if columns.names[i] not in awaited}

    def read(self, blocks: Iterator[Block]) -> Iterator[Cells]:
        for first, lines in blocks:
            yield self.cut(records_of(enumerate(lines, first), self._options))

    def cut(self, records: Iterable[Numbered]) -> Cells:
        lines, rows, bad = [], [], []
        for line, record in records:
            try:
                if isinstance(record, ValueError):
                    raise record
                rows.append(self._row(record))
                lines.append(line)
            except ValueError as error:
                bad.append(BadRow(line, str(error)))
        cells = Cells.gather(self.columns, lines, lambda i: [r.get(i, "") for r in rows], bad)
        if not (series := self._series):
            return cells
        return cells.fan_out(
            (at, series[i], cell)
            for at, r in enumerate(rows)
            for i, cell in r.items()
            if i in series
        )

    def _row(self, record: Record) -> dict[int, str]:
        slots = self._slots
        try:
            row = {slots[path]: cell for path, cell in record.items()}
        except KeyError:
            row = {self._slot(path, cell): cell for path, cell in record.items()}
        lacking = [] if row.keys() >= self._needed else sorted(self._needed - row.keys())
        if self._series and row.keys().isdisjoint(self._series):
            lacking += self.columns.values
        if lacking:
            raise ValueError(f"the record has no field {shown(self.columns.names[lacking[0]])}")
        return row

    def _slot(self, path: str, cell: str) -> int:
        """The column of a field, which is remembered for as long as there is room."""
        if (slot := self._slots.get(path, self._used.get(folded(path[: MAX_KEY + 1])))) is None:
            if len(path) > MAX_KEY or len(self._slots) > 2 * MAX_COLUMNS:
                return _UNUSED
            if name := next((name for name in self._awaited if matching(name, [path])), None):
                slot = self._awaited.pop(name)
                self._series.update({slot: path} if slot in self._series else {})
            elif self._options.all_values:
                survey = Survey.of([path], [[cell]], self._options)
                if survey.contents == ["missing"]:
                    return _UNUSED
                is_value = survey.contents == ["number"] or survey.has_unit(0)
                if is_value and not is_bookkeeping(survey, 0):
                    slot = len(self.columns.names) + len(self._series)
                    self._series[slot], self._used[folded(path)] = path, slot
        if len(self._slots) <= 2 * MAX_COLUMNS:
            self._slots[path] = _UNUSED if slot is None else slot
        return _UNUSED if slot is None else slot


def records_of(lines: Iterable[tuple[int, str]], options: ReadOptions) -> Iterator[Numbered]:
    """The records of numbered lines. A line with an array of readings has several."""
    for number, line in lines:
        try:
            if (node := parse_line(line)) is None:
                continue
            if "[" in line:
                yield from flat_records(number, unfold(node, options, is_table=True))
            else:
                yield number, flatten(node)
        except ValueError as error:
            yield number, error


def flat_records(number: int, nodes: Iterable[Any]) -> Iterator[Numbered]:
    for node in nodes:
        try:
            yield number, flatten(node)
        except ValueError as error:
            yield number, error


def parse_line(line: str) -> Any:
    """The JSON of one line, or None if it has none. The line may open or close an array."""
    text = line.strip()
    if text[:1] != "{":
        if line == TOO_LONG:
            raise ValueError(TOO_LONG_REASON)
        if text in ("", "[", "]") or is_comment(text):
            return None
        if re.match(r"\[\s*\{", text):
            with contextlib.suppress(ValueError):
                return parse(text)
            text = text[1:].lstrip()
    return parse(text)


def choose_fields(
    head: Head, options: ReadOptions, *, is_file: bool
) -> tuple[Columns, list[str], list[Record]]:
    """The fields to read, those that are still awaited, and the records that were judged."""
    sample: list[Record] = []
    size = 0
    failure = InputError("found no JSON records")
    for number, record in islice(records_of(islice(head.lines(), SAMPLE), options), SAMPLE):
        if isinstance(record, ValueError):
            failure = failure if sample else InputError(f"line {number}: {record}")
        elif record:
            sample.append(record)
            size += sum(100 + len(path) for path in record)
            if not is_file:
                try:
                    return *fields_of(record, options), [record]
                except NoColumnError as error:
                    failure = error
            if size > _SAMPLE_BYTES or (len(sample) == _PATIENCE and not is_file):
                break
    if is_file and sample:
        return choose_columns(_survey(sample, options), options), [], sample
    head.check()
    raise failure


def fields_of(
    record: Record, options: ReadOptions, *, is_message: bool = False
) -> tuple[Columns, list[str]]:
    """The fields of a live feed, from one record, and the names that later records may bring."""
    fields = list(record)
    values = [] if options.all_values else _parts(options.values, fields)
    awaited = [name for name in [*values, *options.regressors] if not _has(name, fields)]
    if values and set(awaited) >= set(values):
        awaited = []  # so that the error lists the fields
    survey = Survey.of(fields + awaited, [list(record.values())], options, is_json=True)
    columns = choose_columns(survey, options, is_message=is_message)
    absent = [f"not every record has a field {shown(name)}" for name in awaited]
    return replace(columns, remarks=columns.remarks + absent) if absent else columns, awaited


def _parts(asked: str | None, fields: list[str]) -> list[str]:
    return [] if not asked or _has(asked, fields) else [part.strip() for part in asked.split(",")]


def _has(name: str, fields: list[str]) -> bool:
    return name.isdecimal() or bool(matching(name, fields))


def _survey(records: list[Record], options: ReadOptions) -> Survey:
    """The fields of some records. Names that differ only in letter case are one field."""
    known: dict[str, None] = {}
    for paths in dict.fromkeys(tuple(record) for record in records):
        earlier = set(map(folded, known))
        known |= {path: None for path in paths if folded(path) not in earlier}
        if len(known) > SAMPLE:
            break
    rows = [[record.get(path, "") for path in known] for record in records]
    return Survey.of(list(known), rows, options, is_json=True)
