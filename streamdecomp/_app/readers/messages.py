"""One message of a live feed as a row."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from streamdecomp._app.readers import names
from streamdecomp._app.readers.batch import BadRow, Batch
from streamdecomp._app.readers.cells import Cells, convert
from streamdecomp._app.readers.columns import Columns, choose_columns
from streamdecomp._app.readers.lines import decode
from streamdecomp._app.readers.mixing import MOST_REMEMBERED, mixed
from streamdecomp._app.readers.options import MAX_LINE, Notify, ReadOptions, ignore, shown
from streamdecomp._app.readers.records import parse_record, survey_records
from streamdecomp._app.readers.stamps import TimeReader
from streamdecomp._app.readers.survey import matching
from streamdecomp._app.readers.values import ValueReader


class MessageReader:
    """Reads the messages of a feed, and refuses those that would mix two series in one topic."""

    def __init__(self, options: ReadOptions, notify: Notify = ignore) -> None:
        self._options, self._notify = options, notify
        self._series: dict[tuple[str, str], dict[str, str]] = {}
        """For each topic and key, what its first good message said that it was."""

    def read(self, payload: bytes, *, arrived: float, line: int = 1, topic: str = "") -> Batch:
        """A JSON object or a bare number as a batch of one row, good or bad. It never raises.

        A message without a time is stamped `arrived`, in Unix seconds. `line` numbers the row.
        The batch has keys only where `options.key` names a field.
        """
        try:
            return self._read(payload, arrived, line, topic)
        except ValueError as error:
            none = np.empty(0)
            return Batch(
                lines=none.astype(np.int64),
                times=none,
                labels=[],
                values=none,
                keys=[] if self._options.key else None,
                bad=[BadRow(line, str(error))],
            )

    def _read(self, payload: bytes, arrived: float, line: int, topic: str) -> Batch:
        if len(payload) > MAX_LINE:
            raise ValueError(f"the message is longer than {MAX_LINE:,} bytes")
        options = self._options
        text = decode(payload, options.encoding).strip()
        if text[:1] in ("{", "["):
            record = parse_record(text)
            columns = _choose(record, options)
            row = list(record.values())
            cells = Cells.gather(columns, [line], lambda i: [row[i]], [])
        elif options.key:
            raise ValueError(f"{shown(text)} is not a JSON object, so it has no {options.key}")
        else:
            columns, cells = None, Cells([line], [], [text.strip('"')], None, [], [])
        if columns is None or not columns.time:
            stamp = datetime.fromtimestamp(arrived, UTC).isoformat()
            cells = replace(cells, times=[stamp])
            times = _ARRIVAL
        else:
            times = TimeReader(cells.times, columns.names[columns.time[0]], options, ignore, None)
        values = ValueReader(options, ",", ignore, None)
        if failure := values.settle(cells.values):
            raise failure[1]
        batch = convert(cells, times, values).batch
        if len(batch) and columns is not None and not options.merge_series:
            self._check_series((topic, batch.keys[0] if batch.keys else ""), columns, cells)
        return replace(batch, stamped=times is _ARRIVAL)

    def _check_series(self, series: tuple[str, str], columns: Columns, cells: Cells) -> None:
        signs = {"": columns.names[columns.value][:200]} | {
            watched.handle: marks[0][:200]
            for watched, marks in zip(columns.watched, cells.marks, strict=True)
            if watched.certain and marks[0]
        }
        if len(self._series) >= MOST_REMEMBERED:
            self._series.clear()
        for handle, earlier in self._series.setdefault(series, signs).items():
            now = signs.get(handle, earlier)
            if names.folded(now) == names.folded(earlier):
                continue
            if handle:
                raise ValueError(mixed([handle], earlier, now, self._options))
            raise ValueError(
                f"this message has {shown(now)} where earlier ones had {shown(earlier)}; "
                "name the field to read with --value"
            )


def _choose(record: dict[str, str], options: ReadOptions) -> Columns:
    survey = survey_records([record], options)
    if options.time and not matching(options.time.split(",")[0], survey.names):
        # Other messages may have the field. But one that has another time shows a wrong name.
        untimed = choose_columns(survey, replace(options, time=None), may_lack_time=True)
        if not untimed.time:
            return untimed
    return choose_columns(survey, options, may_lack_time=True)


_ARRIVAL = TimeReader(["1970-01-01T00:00:00Z"], "", ReadOptions(), ignore, None)
