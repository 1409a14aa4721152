"""Decomposed rows, and their text."""

from __future__ import annotations

import csv
import io
import itertools
import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import orjson
from numpy.typing import NDArray

from streamdecomp._app.readers import Batch
from streamdecomp._base.arrays import Floats
from streamdecomp._base.results import STATUS_NAMES, Decomposition, Point
from streamdecomp._plot.chart import parts_of

Format: TypeAlias = Literal["csv", "jsonl"]
Columns: TypeAlias = dict[str, NDArray[Any]]
NUMBERS = ("value", "trend", "seasonal", "residual", "expected", "score")
REFUSED = ""
"""The status of a row that the model would not take."""

_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


@dataclass(frozen=True, eq=False)
class Answers:
    """A batch with what a model made of each row."""

    batch: Batch
    numbers: Floats
    """One row of the array for each of `NUMBERS`."""
    status: NDArray[np.str_]
    extra: dict[str, NDArray[Any]] = field(default_factory=dict)
    """The columns that are written only when asked for: `effect` and `alarm`."""
    parts: dict[str, Floats] = field(default_factory=dict)
    """Each period's and each regressor's own share, which is drawn but never written."""

    @classmethod
    def of(cls, batch: Batch, result: Decomposition) -> Answers:
        """The value is the one that was decomposed, which for a counter is its rate."""
        numbers = np.array([result.values, *(getattr(result, name) for name in NUMBERS[1:])])
        extra: dict[str, NDArray[Any]] = {"effect": result.effect} if batch.x else {}
        extra |= {"alarm": result.alarm} if result.monitored else {}
        return cls(batch, numbers, result.status, extra, parts_of(result))

    @classmethod
    def of_points(cls, batch: Batch, points: dict[int, Point], extra: Sequence[str]) -> Answers:
        """From the points of some of the rows, by index. The rest are `REFUSED`."""

        def column(name: str) -> NDArray[Any]:
            dtype = STATUS_NAMES.dtype if name in ("status", "alarm") else float
            return np.array([getattr(point, name) for point in points.values()], dtype)

        numbers, more = np.array(list(map(column, NUMBERS))), {name: column(name) for name in extra}
        return cls.gather(batch, [(list(points), cls(batch, numbers, column("status"), more))])

    @classmethod
    def gather(cls, batch: Batch, pieces: Iterable[tuple[Any, Answers]]) -> Answers:
        """From answers to some of the rows, each with their indices. The rest are `REFUSED`."""
        size = len(batch)
        status = np.full(size, REFUSED, STATUS_NAMES.dtype)
        whole = cls(batch, np.full((len(NUMBERS), size), np.nan), status)
        for rows, piece in pieces:
            whole.numbers[:, rows], whole.status[rows] = piece.numbers, piece.status
            for columns, given in ((whole.extra, piece.extra), (whole.parts, piece.parts)):
                for name, column in given.items():
                    if name not in columns:
                        columns[name] = np.full(
                            size, "" if name == "alarm" else np.nan, column.dtype
                        )
                    columns[name][rows] = column
        return whole

    def only(self, keep: NDArray[np.bool_]) -> Answers:
        """The rows that a mask keeps."""
        if keep.all():
            return self
        extra = {name: column[keep] for name, column in self.extra.items()}
        parts = {name: column[keep] for name, column in self.parts.items()}
        return Answers(
            self.batch.take(keep), self.numbers[:, keep], self.status[keep], extra, parts
        )

    def columns(self) -> Columns:
        """The columns that are written after the key and the time, in order."""
        return {**dict(zip(NUMBERS, self.numbers, strict=True)), "status": self.status} | self.extra


def header(form: Format, keyed: bool, extra: Sequence[str] = ()) -> str:
    """The line that begins an output, if it has one."""
    names = ["key"] * keyed + ["time", *NUMBERS, "status", *extra]
    return ",".join(names) + "\n" if form == "csv" else ""


def lines(answers: Answers, form: Format) -> list[str]:
    """A line for each row, without its end. Numbers read back as exactly what they were."""
    return table_lines(answers.batch, answers.columns(), form)


def table_lines(batch: Batch, columns: Columns, form: Format) -> list[str]:
    """`lines` for the keys and times of a batch, and any columns of numbers or plain words."""
    if not len(batch):
        return []
    if form == "csv":
        plain = re.search('[,"\r\n]', "".join(batch.labels)) is None
        cells = [] if batch.keys is None else [_each(csv_key, batch.keys)]
        cells.append(batch.labels if plain else _each(_csv_cell, batch.labels))
        for is_text, run in itertools.groupby(columns.values(), lambda c: c.dtype.kind == "U"):
            if is_text:
                cells += [column.tolist() for column in run]
            else:
                numbers = np.array(list(run)).T
                cells.append(_json(numbers).replace("null", "")[2:-2].split("],["))
        return list(map(",".join, zip(*cells, strict=True)))
    cells = [] if batch.keys is None else [_each(json.dumps, batch.keys)]
    cells.append(list(map(_json_number if batch.numeric_labels else json.dumps, batch.labels)))
    fields = ['"key":%s'] * (batch.keys is not None) + ['"time":%s']
    for name, column in columns.items():
        is_text = column.dtype.kind == "U"
        cells.append(column.tolist() if is_text else _json(column)[1:-1].split(","))
        fields.append(f'"{name}":"%s"' if is_text else f'"{name}":%s')
    template = "{" + ",".join(fields) + "}"
    return [template % row for row in zip(*cells, strict=True)]


def _json(numbers: Floats) -> str:
    """An array as JSON, with null for what is not finite. `repr` would cost more than the model."""
    return orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _each(convert: Callable[[str], str], texts: list[str]) -> list[str]:
    converted = {text: convert(text) for text in set(texts)}
    return [converted[text] for text in texts]


def csv_key(key: str) -> str:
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
