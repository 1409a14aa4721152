"""Messages as rows. Each is read by itself, and is stamped on arrival if it has no time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from streamdecomp._app.readers import names
from streamdecomp._app.readers.batch import BadRow, Batch, join_batches
from streamdecomp._app.readers.cells import Cells, convert
from streamdecomp._app.readers.columns import Columns, Watched
from streamdecomp._app.readers.lines import decode
from streamdecomp._app.readers.mixing import Check, mixed
from streamdecomp._app.readers.nesting import Record, flatten, parse, unfold
from streamdecomp._app.readers.options import (
    MAX_COLUMNS,
    MAX_LINE,
    MOST_REMEMBERED,
    Notify,
    ReadOptions,
    ignore,
    shown,
)
from streamdecomp._app.readers.records import Fields, fields_of
from streamdecomp._app.readers.stamps import TimeReader
from streamdecomp._app.readers.survey import matching
from streamdecomp._app.readers.values import ValueReader
from streamdecomp._time.durations import DAY

_MOST_REMARKS = 20
_MOST_CHECKS = 64
_VALUE, _FIXED = "", "\0"
_STAMPS = {
    aware: TimeReader(["1970-01-01T00:00:00" + "Z" * aware], "", ReadOptions(), ignore, None)
    for aware in (False, True)
}


@dataclass(slots=True)
class _Series:
    """What the earlier messages of one topic and key have shown."""

    name: str
    signs: dict[str, str]
    """What must not change: the cells that name it, by their field's handle; its units; the field
    of its value, under `_VALUE`; and under `_FIXED` a date that has turned out to be no clock."""
    first: tuple[str, str] | None = None
    """The first time and value, for as long as a doubtful time has not moved."""


class MessageReader:
    """Reads the messages of a feed, and refuses those that would mix two series in one topic."""

    def __init__(
        self,
        options: ReadOptions,
        notify: Notify = ignore,
        known: dict[str, list[str]] | None = None,
    ) -> None:
        """`known` is kept up to date with what the next run's reader should start from."""
        self._options, self._notify = options, notify
        self._known = {} if known is None or options.merge_series else known
        self._series: dict[str, _Series] = {}
        self._checks: dict[str, Check] = {}
        self._said: set[str] = set()

    def read(self, payload: bytes, *, arrived: float, line: int = 1, topic: str = "") -> Batch:
        """JSON or a bare number as a batch with at least one row, good or bad. It never raises.

        A reading without a time is stamped `arrived`, in Unix seconds. `line` numbers the rows.
        The batch has keys only under `--key` or `--values`.
        """
        try:
            if len(payload) > MAX_LINE:
                raise ValueError(f"the message is longer than {MAX_LINE:,} bytes")
            text = decode(payload, self._options.encoding).strip()
        except ValueError as error:
            return self._refusal(line, error)
        return self.read_text(text, arrived, line, topic)

    def read_text(self, text: str, arrived: float, line: int, topic: str = "") -> Batch:
        """`read` for a message that is trimmed text already."""
        try:
            if text[:1] not in ("{", "["):
                return self._read_number(text, arrived, line, topic)
            nodes = [parse(text)]
            if "[" in text:
                flatten(nodes[0])  # which limits the fields of the whole message
                nodes = list(unfold(nodes[0], self._options, is_table=False))
        except ValueError as error:
            return self._refusal(line, error)
        rows = [self.read_record(node, arrived, line, topic) for node in nodes]
        if len({(row.kind, row.stamped, row.numeric_labels) for row in rows if len(row)}) > 1:
            return self._refusal(line, ValueError("the message has times of several kinds"))
        return rows[0] if len(rows) == 1 else join_batches(rows)

    def read_record(self, node: object, arrived: float, line: int, topic: str = "") -> Batch:
        """`read` for one reading that is parsed already."""
        try:
            record = flatten(node)
            columns, awaited = self._choose(record)
            cells = Fields(columns, self._options, awaited).cut([(line, record)])
            if not cells.lines:
                raise ValueError(cells.bad[0].reason)
            series = self._series_of(topic, [record[columns.names[i]] for i in columns.key])
            times = self._times(series, columns, cells, arrived)
            batch = self._convert(series, cells, times)
            if len(batch) and not self._options.merge_series:
                self._keep_apart(series, columns, cells, batch)
        except ValueError as error:
            return self._refusal(line, error)
        self._remember(series)
        return batch

    def _read_number(self, text: str, arrived: float, line: int, topic: str) -> Batch:
        options, series = self._options, self._series_of(topic, [])
        if lacking := options.key or (not options.all_values and options.values):
            raise ValueError(f"{shown(text)} is not a JSON object, so it has no {lacking}")
        keys, x = ["value"] if options.values else None, {name: [""] for name in options.regressors}
        cells = Cells([line], [""], [text.strip('"')], keys, x, [], [])
        batch = self._convert(series, cells, datetime.fromtimestamp(arrived, UTC))
        self._remember(series)
        return batch

    def _choose(self, record: Record) -> tuple[Columns, list[str]]:
        options = self._options
        if options.time and not matching(options.time.split(",")[0], list(record)):
            # Other messages may have the field. But one that has another time shows a wrong name.
            untimed = fields_of(record, replace(options, time=None), is_message=True)
            if not untimed[0].time:
                return untimed
        columns, awaited = fields_of(record, options, is_message=True)
        for remark in columns.remarks:
            self._say(remark)
        return columns, awaited

    def _series_of(self, topic: str, key: list[str]) -> _Series:
        name = "\0".join([topic, *(part[:200] for part in key), self._options.value or ""])
        if name not in self._series:
            for memory in (self._series, self._known):
                if len(memory) >= MOST_REMEMBERED and name not in memory:
                    memory.clear()
            known = self._known.get(name, [])
            self._series[name] = _Series(name, dict(zip(known[::2], known[1::2], strict=False)))
        return self._series[name]

    def _remember(self, series: _Series) -> None:
        if len(series.signs) > 2 * MAX_COLUMNS:
            series.signs.clear()
        if 2 * len(series.signs) != len(self._known.get(series.name, ())):
            self._known[series.name] = [text for sign in series.signs.items() for text in sign]

    def _times(
        self, series: _Series, columns: Columns, cells: Cells, arrived: float
    ) -> TimeReader | datetime:
        """The reader of the message's own time, or else the stamp to give it."""
        if not columns.time:
            return datetime.fromtimestamp(arrived, UTC)
        name = columns.names[columns.time[0]]
        times = TimeReader(cells.times[:1], name, self._options, ignore, None)
        if self._options.time or name.casefold() in names.MAIN_TIME or times.kind == "number":
            return times
        if _FIXED not in series.signs and _stands_still(series, cells, times, arrived):
            series.signs[_FIXED] = name[:200]
            self._say(
                f"warning: the date in {shown(name)} stands still, so from now on such "
                "messages are stamped on arrival; give --stamp-on-arrival, or --time"
            )
        if series.signs.get(_FIXED) != name[:200]:
            return times
        # A model keeps to one kind of time, so the stamp is naive if the first date was.
        stamp = datetime.fromtimestamp(arrived, ZoneInfo(self._options.tz or "UTC"))
        return stamp if times.kind == "aware" else stamp.replace(tzinfo=None)

    def _convert(self, series: _Series, cells: Cells, times: TimeReader | datetime) -> Batch:
        values = ValueReader(self._options, ",", self._say, None, series.signs)
        if failure := values.settle(cells.numbers):
            raise failure[1]
        if isinstance(times, TimeReader):
            return convert(cells, times, values).batch
        cells = replace(cells, times=[times.isoformat()] * len(cells.lines))
        return replace(convert(cells, _STAMPS[bool(times.tzinfo)], values).batch, stamped=True)

    def _keep_apart(self, series: _Series, columns: Columns, cells: Cells, batch: Batch) -> None:
        """Raise if the message is of another series than the first of its topic and key."""
        name = "" if columns.series else columns.names[columns.values[0]][:200]
        if name and names.folded(was := series.signs.setdefault(_VALUE, name)) != names.folded(
            name
        ):
            raise ValueError(
                f"this message has {shown(name)} where earlier ones had {shown(was)}; "
                "name the field to read with --value, or read each with --values all"
            )
        for watched, marks in zip(columns.watched, cells.marks, strict=True):
            mark = marks[0][:200]
            if not mark or (watched.role == "unit" and np.isnan(batch.values).all()):
                continue
            if sign := mark if watched.certain else self._clash(series, watched, mark, batch):
                series.signs.setdefault(watched.handle, sign)
            if names.folded(was := series.signs.get(watched.handle, mark)) != names.folded(mark):
                raise ValueError(mixed([watched.handle], was, mark, self._options))

    def _clash(self, series: _Series, watched: Watched, mark: str, batch: Batch) -> str | None:
        """The cell that a field must keep, once ties show that it names series, as in a file."""
        if batch.stamped or not watched.is_text or watched.role != "other":
            return None
        if watched.handle not in self._checks and len(self._checks) < _MOST_CHECKS:
            self._checks[watched.handle] = Check(watched, self._say)
        check = self._checks.get(watched.handle)
        clash = check and check.first_clash(replace(batch, keys=[series.name]), [mark], 1)
        return clash[1] if clash else None

    def _refusal(self, line: int, error: ValueError) -> Batch:
        return Batch.of_bad([BadRow(line, str(error))], keyed=self._options.keyed)

    def _say(self, remark: str) -> None:
        if remark not in self._said and len(self._said) < _MOST_REMARKS:
            self._said.add(remark)
            self._notify(remark)


def _stands_still(series: _Series, cells: Cells, times: TimeReader, arrived: float) -> bool:
    """Whether a date is days from the present, and has never moved although the value has."""
    now = cells.times[0][:80], cells.values[0][:80]
    first = series.first = series.first or now
    if first[0] != now[0]:
        series.first = ("", "")
    if first[0] != now[0] or first[1] == now[1]:
        return False
    written, _, faults = times.read(cells.times[:1])
    seconds = written[0].astype(float) / (1e6 if times.kind == "naive" else 1)
    return not faults and bool(abs(seconds - arrived) > 2 * DAY)
