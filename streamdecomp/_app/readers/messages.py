"""Messages as rows. Each is read by itself, and is stamped on arrival if it has no time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from streamdecomp._app.readers import names
from streamdecomp._app.readers.batch import BadRow, Batch, join_batches
from streamdecomp._app.readers.cells import Cells, convert
from streamdecomp._app.readers.columns import Columns, Watched
from streamdecomp._app.readers.lines import decode
from streamdecomp._app.readers.mixing import Check, mixed
from streamdecomp._app.readers.nesting import Record, flatten, parse, unfold
from streamdecomp._app.readers.options import (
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
from streamdecomp._app.readers.values import Units, ValueReader
from streamdecomp._time.durations import DAY

_MOST_REMARKS = 20
_MOST_CHECKS = 64
_STAMPS = {
    aware: TimeReader(["1970-01-01T00:00:00" + "Z" * aware], "", ReadOptions(), ignore, None)
    for aware in (False, True)
}


@dataclass(slots=True)
class _Series:
    """What the earlier messages of one topic and key have shown."""

    signs: dict[str, str] = field(default_factory=dict)
    """The cells that must not change, by their field's handle. Under "" is the value's name."""
    first: tuple[str, str] | None = None
    """The first time and value, for as long as a doubtful time has not moved."""
    is_fixed: bool = False
    """Whether that time has turned out to be no clock."""


class MessageReader:
    """Reads the messages of a feed, and refuses those that would mix two series in one topic."""

    def __init__(self, options: ReadOptions, notify: Notify = ignore) -> None:
        self._options, self._notify = options, notify
        self._series: dict[tuple[str, str], _Series] = {}
        self._checks: dict[str, Check] = {}
        self._units: Units = {}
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
        options = self._options
        try:
            if text[:1] not in ("{", "["):
                if lacking := options.key or (not options.all_values and options.values):
                    raise ValueError(f"{shown(text)} is not a JSON object, so it has no {lacking}")
                x = {name: [""] for name in options.regressors}
                keys = ["value"] if options.values else None
                cells = Cells([line], [""], [text.strip('"')], keys, x, [], [])
                return self._convert(cells, self._stamp(arrived, aware=True), topic)
            node = parse(text)
            if "[" in text:
                flatten(node)  # which limits the fields of the whole message
            nodes = unfold(node, options, is_table=False) if "[" in text else [node]
            rows = [self.read_record(each, arrived, line, topic) for each in nodes]
        except ValueError as error:
            return self._refusal(line, error)
        if len({(row.kind, row.stamped, row.numeric_labels) for row in rows if len(row)}) > 1:
            return self._refusal(line, ValueError("the message has times of several kinds"))
        return rows[0] if len(rows) == 1 else join_batches(rows)

    def read_record(self, node: object, arrived: float, line: int, topic: str = "") -> Batch:
        """`read` for one reading that is parsed already."""
        options = self._options
        try:
            record = flatten(node)
            columns, awaited = self._choose(record)
            cells = Fields(columns, options, awaited).cut([(line, record)])
            series = self._series_of(topic, cells)
            if not columns.time:
                batch = self._convert(cells, self._stamp(arrived, aware=True), topic)
            else:
                times = TimeReader(
                    cells.times[:1], columns.names[columns.time[0]], options, ignore, None
                )
                stamp = self._doubt(series, columns, cells, times, arrived)
                batch = self._convert(cells, stamp or times, topic)
            if len(batch) and not options.merge_series:
                self._keep_apart(series, columns, cells, batch, topic)
        except ValueError as error:
            return self._refusal(line, error)
        return batch

    def _choose(self, record: Record) -> tuple[Columns, list[str]]:
        options = self._options
        if options.time and not matching(options.time.split(",")[0], list(record)):
            # Other messages may have the field. But one that has another time shows a wrong name.
            untimed = fields_of(record, replace(options, time=None), is_message=True)
            if not untimed[0].time:
                return untimed
        columns, awaited = fields_of(record, options, is_message=True)
        for name in awaited:
            self._say(f"some messages have no field {shown(name)}")
        return columns, awaited

    def _stamp(self, arrived: float, *, aware: bool) -> datetime:
        if aware:
            return datetime.fromtimestamp(arrived, UTC)
        zone = ZoneInfo(self._options.tz or "UTC")
        return datetime.fromtimestamp(arrived, zone).replace(tzinfo=None)

    def _convert(self, cells: Cells, times: TimeReader | datetime, topic: str) -> Batch:
        """The rows, with their own times or else all stamped with the one given."""
        if stamped := isinstance(times, datetime):
            cells = replace(cells, times=[times.isoformat()] * len(cells.lines))
            times = _STAMPS[times.tzinfo is not None]
        values = ValueReader(self._options, ",", self._say, None, self._units, topic)
        if failure := values.settle(cells.numbers):
            raise failure[1]
        batch = convert(cells, times, values).batch
        return replace(batch, stamped=True) if stamped else batch

    def _series_of(self, topic: str, cells: Cells) -> _Series:
        if len(self._series) >= MOST_REMEMBERED:
            self._series.clear()
        key = cells.keys[0][:200] if cells.keys else ""
        return self._series.setdefault((topic, key), _Series())

    def _doubt(
        self, series: _Series, columns: Columns, cells: Cells, times: TimeReader, arrived: float
    ) -> datetime | None:
        """The stamp to use if the time is an old date that stands still while the value moves."""
        name, now = columns.names[columns.time[0]], (cells.times[0][:80], cells.values[0][:80])
        if self._options.time or name.casefold() in names.MAIN_TIME or times.kind == "number":
            return None
        first = series.first = series.first or now
        if first[0] != now[0]:
            series.first = ("", "")
        elif first[1] != now[1] and not series.is_fixed:
            written, _, faults = times.read(cells.times[:1])
            seconds = written[0].astype(float) / (1e6 if times.kind == "naive" else 1)
            if not faults and abs(seconds - arrived) > 2 * DAY:
                series.is_fixed = True
                self._say(
                    f"warning: the date in {shown(name)} stands still, so from now on such "
                    "messages are stamped on arrival; give --stamp-on-arrival, or --time"
                )
        # A model keeps to one kind of time, so the stamp is naive if the first date was.
        return self._stamp(arrived, aware=times.kind == "aware") if series.is_fixed else None

    def _keep_apart(
        self, series: _Series, columns: Columns, cells: Cells, batch: Batch, topic: str
    ) -> None:
        """Raise if the message is of another series than the first of its topic and key."""
        marks = {
            watched: column[0][:200]
            for watched, column in zip(columns.watched, cells.marks, strict=True)
            if column[0]
        }
        name = "" if columns.series else columns.names[columns.values[0]][:200]
        if names.folded(earlier := series.signs.setdefault("", name)) != names.folded(name):
            raise ValueError(
                f"this message has {shown(name)} where earlier ones had {shown(earlier)}; "
                "name the field to read with --value, or read each with --values all"
            )
        row = replace(batch.take(slice(1)), keys=[f"{topic} {cells.keys and cells.keys[0][:200]}"])
        for watched, mark in marks.items():
            if len(series.signs) < _MOST_CHECKS and (sign := self._sign(watched, mark, row)):
                series.signs.setdefault(watched.handle, sign)
            if names.folded(earlier := series.signs.get(watched.handle, mark)) != names.folded(
                mark
            ):
                raise ValueError(mixed([watched.handle], earlier, mark, self._options))

    def _sign(self, watched: Watched, mark: str, row: Batch) -> str | None:
        """The cell that a field must keep, once its name or its ties show that it names series."""
        if watched.certain:
            return mark
        if row.stamped or not watched.is_text or watched.role != "other":
            return None
        if watched.handle not in self._checks and len(self._checks) < _MOST_CHECKS:
            self._checks[watched.handle] = Check(watched, self._say)
        check = self._checks.get(watched.handle)
        clash = check and check.first_clash(row, [mark], 1)
        return clash[1] if clash else None

    def _refusal(self, line: int, error: ValueError) -> Batch:
        return Batch.of_bad([BadRow(line, str(error))], keyed=self._options.keyed)

    def _say(self, remark: str) -> None:
        if remark not in self._said and len(self._said) < _MOST_REMARKS:
            self._said.add(remark)
            self._notify(remark)
