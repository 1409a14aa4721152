"""The rows of JSON Lines."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import Any

from streamdecomp._app.readers.batch import BadRow
from streamdecomp._app.readers.cells import Cells
from streamdecomp._app.readers.columns import Columns, choose_columns
from streamdecomp._app.readers.lines import TOO_LONG, TOO_LONG_REASON, Block, Head, is_comment
from streamdecomp._app.readers.names import folded
from streamdecomp._app.readers.options import (
    MAX_COLUMNS,
    MAX_DEPTH,
    SAMPLE,
    InputError,
    ReadOptions,
    shown,
)
from streamdecomp._app.readers.survey import NoColumnError, Survey
from streamdecomp._app.readers.values import JsonNumber

_DECODER = json.JSONDecoder(parse_float=JsonNumber, parse_int=JsonNumber, parse_constant=JsonNumber)
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]|\\.?)*+"?|[^"\[\]{}]+', re.DOTALL)
_WORDS = {None: "", True: "true", False: "false"}
_PATIENCE = 5
"""How many records of a pipe may lack the needed fields before the first that has them."""
_ONE_A_LINE = "each line must hold one whole JSON object; convert with jq -c '.[]' or jq -c ."


def parse_record(text: str) -> dict[str, str]:
    """A JSON object or array as trimmed cells, by their dotted paths. Raises `ValueError`."""
    if text.count("{") + text.count("[") > MAX_DEPTH:
        steps = (1 if bracket in "[{" else -1 for bracket in _NOT_BRACKETS.sub("", text))
        if any(depth > MAX_DEPTH for depth in accumulate(steps)):
            raise ValueError(f"the JSON is nested more than {MAX_DEPTH} levels deep")
    try:
        record, end = _DECODER.raw_decode(text)
    except json.JSONDecodeError:
        record = _DECODER.raw_decode(mended)[0] if (mended := _mend(text)) else None
        end = len(text)
    if type(record) not in (dict, list) or text[end:] not in ("", ",", "]"):
        raise ValueError(f"{shown(text)} is not a JSON object")
    cells: dict[str, str] = {}
    _flatten(record, "", cells)
    if len(cells) > MAX_COLUMNS:
        raise ValueError(f"the record has more than {MAX_COLUMNS:,} fields")
    return cells


def survey_records(records: list[dict[str, str]], options: ReadOptions) -> Survey:
    """The fields of some records. Names that differ only in letter case are one field."""
    if len(records) == 1:
        return Survey.of(list(records[0]), [list(records[0].values())], options)
    known: dict[str, None] = {}
    for names in dict.fromkeys(tuple(record) for record in records):
        earlier = set(map(folded, known))
        known |= {name: None for name in names if folded(name) not in earlier}
        if len(known) > SAMPLE:
            break
    rows = [[record.get(name, "") for name in known] for record in records]
    return Survey.of(list(known), rows, options)


def choose_fields(
    head: Head, options: ReadOptions, *, is_file: bool
) -> tuple[Columns, list[Block]]:
    """The fields to read, and the lines from which they were judged."""
    records: list[dict[str, str]] = []
    sample: list[Block] = []
    failure = InputError(f"found no JSON records: {_ONE_A_LINE}")
    for number, line in islice(head.lines(), SAMPLE):
        if not sample and re.fullmatch(r"\[?\s*\{|\[\s*\{.*\}\s*,\s*\{.*", line.strip()):
            raise InputError(f"line {number}: {_ONE_A_LINE}")
        try:
            record = _record_of(line)
        except ValueError as error:
            failure = failure if records else InputError(f"line {number}: {error}; {_ONE_A_LINE}")
            continue
        if not record:
            continue
        records.append(record)
        sample.append(Block(number, [line]))
        if not is_file:
            try:
                return choose_columns(survey_records([record], options), options), sample[-1:]
            except NoColumnError as error:
                failure = error
                if len(records) == _PATIENCE:
                    break
    if is_file and records:
        return choose_columns(survey_records(records, options), options), sample
    head.check()
    raise failure


def read_records(blocks: Iterator[Block], columns: Columns) -> Iterator[Cells]:
    used = columns.used
    names = [columns.names[index] for index in used]
    needed = {columns.names[index] for index in columns.needed}
    for first, lines in blocks:
        flat: list[str] = []
        numbers, bad = [], []
        for number, line in enumerate(lines, first):
            try:
                if (record := _record_of(line)) is not None:
                    record = record if record.keys() >= needed else _refit(record, needed)
                    flat += [record.get(name, "") for name in names]
                    numbers.append(number)
            except ValueError as error:
                bad.append(BadRow(number, str(error)))
        table = {index: flat[place :: len(used)] for place, index in enumerate(used)}
        yield Cells.gather(columns, numbers, table.__getitem__, bad)


def _record_of(line: str) -> dict[str, str] | None:
    text = line.strip()
    if text[:1] != "{":
        if line == TOO_LONG:
            raise ValueError(TOO_LONG_REASON)
        if text in ("", "[", "]") or is_comment(text):
            return None
        text = text.removeprefix("[").lstrip() if re.match(r"\[\s*\{", text) else text
    return parse_record(text)


def _refit(record: dict[str, str], needed: set[str]) -> dict[str, str]:
    """A record whose fields are in another letter case than those before it."""
    cells = {folded(name): cell for name, cell in record.items()}
    for name in sorted(needed - record.keys()):
        if folded(name) not in cells:
            raise ValueError(f"the record has no field {shown(name)}")
        record[name] = cells[folded(name)]
    return record


def _flatten(record: Any, prefix: str, cells: dict[str, str]) -> None:
    if len(prefix) > SAMPLE:
        return
    items = (
        record.items() if type(record) is dict else ((str(i), v) for i, v in enumerate(record, 1))
    )
    for name, item in items:
        kind = type(item)
        if kind is JsonNumber:
            cells[prefix + name] = item
        elif kind is str:
            cells[prefix + name] = item.strip()
        elif kind is dict or kind is list:
            _flatten(item, f"{prefix}{name}.", cells)
        else:
            cells[prefix + name] = _WORDS[item]


def _mend(text: str) -> str | None:
    """Text that is JSON once a last comma is dropped, or C's `nan` is made null."""
    mended = re.sub(r",\s*\}$", "}", text)
    mended = re.sub(r'(?<=":)\s*-?(nan|inf)(?=\s*[,}])', "null", mended)
    try:
        _DECODER.decode(mended)
    except json.JSONDecodeError:
        return None
    return mended
