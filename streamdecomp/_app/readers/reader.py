"""From a path or standard input to batches of rows."""

from __future__ import annotations

import csv
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, repeat
from typing import NamedTuple, TypeVar

from streamdecomp._app.readers.batch import BadRow, Batch, join_batches
from streamdecomp._app.readers.cells import Cells, Marked, convert
from streamdecomp._app.readers.columns import Columns, choose_columns
from streamdecomp._app.readers.layout import find_layout
from streamdecomp._app.readers.lines import Block, Head, from_line, read_blocks
from streamdecomp._app.readers.mixing import keep_apart
from streamdecomp._app.readers.options import (
    MAX_LINE,
    InputError,
    Notify,
    Progress,
    ReadOptions,
    ignore,
)
from streamdecomp._app.readers.order import JUDGED_ROWS, is_falling, reverse, tell_if_falling
from streamdecomp._app.readers.pipes import time_pipe
from streamdecomp._app.readers.records import choose_fields, read_records
from streamdecomp._app.readers.source import Source, open_source
from streamdecomp._app.readers.splitting import filled_width
from streamdecomp._app.readers.stamps import TimeReader
from streamdecomp._app.readers.survey import Survey
from streamdecomp._app.readers.table import Table
from streamdecomp._app.readers.values import ValueReader

_Item = TypeVar("_Item")


class _Plan(NamedTuple):
    """How to get cells from the lines of an input."""

    columns: Columns
    start: int
    delimiter: str
    times: list[str]
    """A sample of the time column."""
    cut: Callable[[Iterator[Block]], Iterator[Cells]]
    is_json: bool = False


def read_batches(
    source: str | os.PathLike[str],
    options: ReadOptions,
    *,
    notify: Notify | None = None,
    progress: Progress | None = None,
) -> Iterator[Batch]:
    """The rows of a file, or of standard input for "-", oldest first and in constant memory.

    A file gives large batches; a pipe gives whatever has arrived. `notify` gets remarks for the
    user. `progress` gets the bytes done and their total, which is None for a pipe.
    Raises `InputError` where reading cannot go on, and at the end if no row was good.
    """
    with open_source(source) as opened:
        yield from _read(opened, options, notify or ignore, progress)


def read_series(
    source: str | os.PathLike[str],
    options: ReadOptions,
    *,
    notify: Notify | None = None,
    progress: Progress | None = None,
) -> Batch:
    """The whole input as one batch, which has at least one good row. A pipe is read as a file."""
    with open_source(source, as_file=True) as opened:
        return join_batches(list(_read(opened, options, notify or ignore, progress)))


def _read(
    source: Source, options: ReadOptions, notify: Notify, progress: Progress | None
) -> Iterator[Batch]:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE))
    unended: list[int] = []
    head = Head(read_blocks(source.chunks(), options, notify, unended.append))
    plan = _plan(head, options, notify, source.is_file)
    marked = _convert(plan.cut(head.blocks(plan.start)), plan, source, options, notify)
    falling = False
    if source.is_file:
        first, marked = _read_ahead(marked, lambda item: item.batch)
        falling = is_falling(item.batch for item in first)
        del first
    batches = keep_apart(marked, plan.columns.watched, options, notify, falling=falling)
    batches = _insist_on_rows(batches, source.name)
    if plan.columns.remark:
        notify(plan.columns.remark)
    report = progress or (lambda done, total: None)
    if falling:
        notify("the rows come newest first, so they are read from the end")
        size = source.size or 0
        yield from reverse(batches, lambda share: report(round(share * size), size))
        return
    if source.is_file:
        # What is wrong with the start of a file comes out before any row of it is learned.
        batches = _read_ahead(batches, lambda batch: batch)[1]
        if not (source.is_zipped or plan.is_json):  # which both show whether they are whole
            batches = _set_apart(batches, unended)
    else:
        batches = tell_if_falling(batches, notify)
    for batch in batches:
        yield batch
        report(source.done, source.size)


def _plan(head: Head, options: ReadOptions, notify: Notify, is_file: bool) -> _Plan:
    layout = find_layout(head, options, notify, is_file=is_file)
    if layout is None:
        fields, sample = choose_fields(head, options, is_file=is_file)
        block = Block(1, [line for _, lines in sample for line in lines])
        times = next(read_records(iter([block]), fields)).times
        return _Plan(fields, 1, ",", times, lambda blocks: read_records(blocks, fields), True)
    names = layout.header
    if names is None:
        widths = sorted(max(filled_width(row), 2) for row in layout.sample)
        names = [""] * max(widths[len(widths) // 2], len(layout.sample[0]))
    columns = choose_columns(Survey.of(names, layout.sample, options), options)
    rows = [row + [""] * len(names) for row in layout.sample]
    times = Cells.gather(columns, (), lambda i: [row[i] for row in rows], []).times
    return _Plan(
        columns,
        layout.start,
        layout.delimiter,
        times,
        lambda blocks: Table(layout, columns, options).read(blocks),
    )


def _convert(
    parts: Iterator[Cells], plan: _Plan, source: Source, options: ReadOptions, notify: Notify
) -> Iterator[Marked]:
    def again() -> Iterator[Cells]:
        return plan.cut(from_line(read_blocks(source.chunks(), options, ignore), plan.start))

    def all_times() -> Iterator[str]:
        return chain.from_iterable(cells.times for cells in again())

    def all_values() -> Iterator[str]:
        return chain.from_iterable(cells.values for cells in again())

    name = plan.columns.names[plan.columns.time[0]]
    if source.is_file:
        timed = zip(parts, repeat(TimeReader(plan.times, name, options, notify, all_times)))
        values = ValueReader(options, plan.delimiter, notify, all_values)
        return _convert_timed(timed, values)
    values = ValueReader(options, plan.delimiter, notify, None)
    return _convert_timed(time_pipe(parts, name, options, notify), values)


def _convert_timed(
    timed: Iterator[tuple[Cells, TimeReader]], values: ValueReader
) -> Iterator[Marked]:
    for cells, times in timed:
        if failure := values.settle(cells.values):
            row, error = failure
            yield convert(cells.split(row)[0], times, values)
            raise InputError(f"line {cells.lines[row]}: {error}")
        if cells.lines or cells.bad:
            yield convert(cells, times, values)


def _read_ahead(
    items: Iterator[_Item], batch_of: Callable[[_Item], Batch]
) -> tuple[list[_Item], Iterator[_Item]]:
    """The items that hold the first rows, and an iterator that still gives them all."""
    first: list[_Item] = []
    rows = 0
    for item in items:
        first.append(item)
        rows += len(batch_of(item)) + len(batch_of(item).bad)
        if rows >= JUDGED_ROWS:
            break
    return first, chain(iter(first), items)


def _set_apart(batches: Iterator[Batch], unended: list[int]) -> Iterator[Batch]:
    """The batches, with the row of an unended line in one of its own."""
    for batch in batches:
        if batch.lines[-1:].tolist() != unended or not unended:
            yield batch
            continue
        if len(batch) > 1 or batch.bad:
            yield batch.take(slice(-1), batch.bad)
        yield replace(batch.take(slice(-1, None), []), unended=True)


def _insist_on_rows(batches: Iterator[Batch], name: str) -> Iterator[Batch]:
    first_bad: BadRow | None = None
    any_good = False
    for batch in batches:
        any_good |= len(batch) > 0
        first_bad = first_bad or next(iter(batch.bad), None)
        if len(batch) or batch.bad:
            yield batch
    if not any_good:
        raise InputError(
            f"no row of {name} could be read" + (f"; {first_bad}" if first_bad else "")
        )
