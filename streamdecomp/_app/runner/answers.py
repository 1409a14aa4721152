"""Decomposed rows, and their text."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import orjson
from numpy.typing import NDArray

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.batches import select
from streamdecomp._base.arrays import Floats
from streamdecomp._base.results import Decomposition

Format: TypeAlias = Literal["csv", "jsonl"]
NUMBERS = ("value", "trend", "seasonal", "residual", "expected", "score")

_JSON_ROW = '"time":%s,' + "".join(f'"{name}":%s,' for name in NUMBERS) + '"status":"%s"}'
_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


class Answers(NamedTuple):
    """A batch with what a model made of each row."""

    batch: Batch
    numbers: Floats
    """One row of the array for each of `NUMBERS`."""
    status: NDArray[np.str_]

    @classmethod
    def of(cls, batch: Batch, result: Decomposition) -> Answers:
        rest = [getattr(result, name) for name in NUMBERS[1:]]
        return cls(batch, np.array([batch.values, *rest]), result.status)

    def only(self, keep: NDArray[np.bool_]) -> Answers:
        """The rows that a mask keeps."""
        return Answers(select(self.batch, keep), self.numbers[:, keep], self.status[keep])


def header(form: Format, keyed: bool) -> str:
    """The line that begins an output, if it has one."""
    names = ["key"] * keyed + ["time", *NUMBERS, "status"]
    return ",".join(names) + "\n" if form == "csv" else ""


def lines(answers: Answers, form: Format) -> list[str]:
    """A line for each row, without its end. Numbers read back as exactly what they were."""
    batch, status = answers.batch, answers.status.tolist()
    if not len(batch):
        return []
    if form == "csv":
        columns = [_json(answers.numbers.T).replace("null", "")[2:-2].split("],["), status]
        plain = re.search('[,"\r\n]', "".join(batch.labels)) is None
        columns.insert(0, batch.labels if plain else _each(_csv_cell, batch.labels))
        if batch.keys is not None:
            columns.insert(0, _each(_csv_key, batch.keys))
        return list(map(",".join, zip(*columns, strict=True)))
    columns = [*(_json(column)[1:-1].split(",") for column in answers.numbers), status]
    columns.insert(0, list(map(_json_number if batch.numeric_labels else json.dumps, batch.labels)))
    if batch.keys is not None:
        columns.insert(0, _each(json.dumps, batch.keys))
    template = "{" + ('"key":%s,' if batch.keys is not None else "") + _JSON_ROW
    return [template % row for row in zip(*columns, strict=True)]


def _json(numbers: Floats) -> str:
    """An array as JSON, with null for what is not finite. `repr` would cost more than the model."""
    return orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _each(convert: Callable[[str], str], texts: list[str]) -> list[str]:
    converted = {text: convert(text) for text in set(texts)}
    return [converted[text] for text in texts]


def _csv_key(key: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, so that gets an apostrophe."""
    risky = key.lstrip().startswith(tuple("=+-@'")) or key.startswith(("\t", "\r", "\n"))
    if ";" in key or "\t" in key:  # which separate cells in some spreadsheets
        return _csv_cell("'" * risky + key, csv.QUOTE_ALL)
    return _csv_cell("'" * risky + key) if key else ""


def _csv_cell(text: str, quoting: Literal[0, 1] = csv.QUOTE_MINIMAL) -> str:
    cell = io.StringIO()
    csv.writer(cell, quoting=quoting).writerow([text])
    return cell.getvalue().removesuffix("\r\n")


def _json_number(label: str) -> str:
    if _JSON_NUMBER.fullmatch(label):
        return label
    try:
        return repr(float(label))
    except ValueError:
        return json.dumps(label)
