"""Rows written as Parquet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.answers import Answers
from streamdecomp._base.extras import require
from streamdecomp._time.times import restore

_GROUP_ROWS = 65_536


class ParquetOutput:
    """Writes a row group at a time. The file can be opened once it is closed."""

    def __init__(self, path: str, tz: str | None) -> None:
        self._arrow, self._parquet = (require(f"pyarrow{m}", "tables") for m in ("", ".parquet"))
        self._path, self._tz = path, tz or "UTC"
        self._held: list[Any] = []
        self._rows = 0
        self._writer: Any = None

    def start(self, *_: object, **__: object) -> None:
        """The file is made with the first rows, which show the types of its columns."""

    def write(self, answers: Answers) -> None:
        if len(answers.batch):
            self.add(self.leading(answers.batch) | answers.columns())

    def leading(self, batch: Batch) -> dict[str, Any]:
        """The key and the time. Dates become timestamps, however the input spelled them."""
        times = batch.times
        if batch.kind == "aware":
            kind = self._arrow.timestamp("us", self._tz)
            times = self._arrow.array(restore(times, "datetime64[us]").astype(np.int64), kind)
        return ({} if batch.keys is None else {"key": batch.keys}) | {"time": times}

    def add(self, columns: Mapping[str, Any]) -> None:
        """Some rows, by column. NaN becomes null."""
        arrays = {name: self._arrow.array(c, from_pandas=True) for name, c in columns.items()}
        self._held.append(self._arrow.table(arrays))
        self._rows += len(self._held[-1])
        if self._rows >= _GROUP_ROWS or len(self._held) >= 1000:
            self._flush()

    def close(self) -> None:
        self._flush()
        if self._writer is not None:
            self._writer.close()

    def _flush(self) -> None:
        held, self._held, self._rows = self._held, [], 0
        if held:
            self._writer = self._writer or self._parquet.ParquetWriter(self._path, held[0].schema)
            self._writer.write_table(self._arrow.concat_tables(held))
