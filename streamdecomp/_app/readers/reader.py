"""From a path or standard input to batches of rows."""

from __future__ import annotations

import csv
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, repeat
from typing import NamedTuple, TypeVar

from streamdecomp._app.readers.batch import BadRow, Batch, join_batches
from streamdecomp._app.readers.cells import Cells, Marked, convert
from streamdecomp._app.readers.columns import Columns, choose_columns
from streamdecomp._app.readers.documents import as_json_lines
from streamdecomp._app.readers.layout import find_layout
from streamdecomp._app.readers.lines import Block, Head, decode_chunks, from_line, read_blocks
from streamdecomp._app.readers.mixing import keep_apart
from streamdecomp._app.readers.options import (
    MAX_LINE,
    InputError,
    Notify,
    Progress,
    ReadOptions,
    ignore,
)
from streamdecomp._app.readers.order import JUDGED_ROWS, is_falling, reverse, sort, tell_if_falling
from streamdecomp._app.readers.pipes import stamp_lines, time_pipe
from streamdecomp._app.readers.records import Fields, choose_fields
from streamdecomp._app.readers.source import Source, most_memory, open_source
from streamdecomp._app.readers.splitting import filled_width
from streamdecomp._app.readers.stamps import TimeReader
from streamdecomp._app.readers.survey import Survey
from streamdecomp._app.readers.table import Table
from streamdecomp._app.readers.values import ValueReader

_Item = TypeVar("_Item")
_LEAST_ROW_BYTES = 200
"""The least memory that a row takes in any command that holds them all."""
_SAMPLE_CELLS = 50_000


class _Plan(NamedTuple):
    """How to get cells from the lines of an input."""

    columns: Columns
    start: int
    delimiter: str
    sample: Cells
    cut: Callable[[Iterator[Block]], Iterator[Cells]]
    is_json: bool = False


def read_batches(
    source: str | os.PathLike[str],
    options: ReadOptions,
    *,
    notify: Notify = ignore,
    progress: Progress = lambda done, total: None,
) -> Iterator[Batch]:
    """The rows of a file, or of standard input for "-", oldest first.

    A file gives large batches; a pipe gives whatever has arrived. Memory is constant, except
    under `--sort`. `notify` gets remarks for the user. `progress` gets the bytes done and their
    total, which is None for a pipe.
    Raises `InputError` where reading cannot go on, and at the end if no row was good.
    """
    with open_source(source, options, notify, as_file=options.sort) as (opened, options):
        batches = _read(opened, options, notify, progress)
        if options.sort:
            batches = sort(_hold(batches), options.tz, _by_share(progress, opened))
        yield from batches


def read_series(
    source: str | os.PathLike[str],
    options: ReadOptions,
    *,
    notify: Notify = ignore,
    progress: Progress = lambda done, total: None,
) -> Batch:
    """The whole input as one batch, which has at least one good row. A pipe is read as a file."""
    with open_source(source, options, notify, as_file=True) as (opened, options):
        whole = _hold(_read(opened, options, notify, progress))
    return _hold(sort(whole, options.tz, lambda share: None)) if options.sort else whole


def _hold(batches: Iterator[Batch]) -> Batch:
    """All the rows. Where memory will run out, it says so before the system ends the process."""
    held, room = [], most_memory() / _LEAST_ROW_BYTES
    for batch in batches:
        held.append(batch)
        if (room := room - len(batch) - len(batch.bad)) < 0:
            raise MemoryError
    return join_batches(held)


def _read(
    source: Source, options: ReadOptions, notify: Notify, progress: Progress
) -> Iterator[Batch]:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE))
    if options.stamp_on_arrival:
        if source.is_file:
            raise InputError(
                f"--stamp-on-arrival is for a live feed, but {source.name} is read whole"
            )
        blocks = _blocks(source, options, notify)
        yield from _insist_on_rows(stamp_lines(blocks, options, notify), source.name)
        return
    unended: list[int] = []
    head = Head(_blocks(source, options, notify, unended.append))
    plan = _plan(head, options, notify, source.is_file)
    marked = _convert(plan.cut(head.blocks(plan.start)), plan, source, options, notify)
    falling = False
    if source.is_file:
        first, marked = _read_ahead(marked, lambda item: item.batch)
        falling = is_falling(item.batch for item in first)
        del first
    batches = keep_apart(marked, plan.columns.watched, options, notify, falling=falling)
    batches = _insist_on_rows(batches, source.name)
    for remark in plan.columns.remarks:
        notify(remark)
    if falling:
        notify("the rows come newest first, so they are read from the end")
        yield from reverse(batches, _by_share(progress, source))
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
        progress(source.done, source.size)


def _by_share(progress: Progress, file: Source) -> Callable[[float], None]:
    size = file.size or 0
    return lambda share: progress(round(share * size), size)


def _blocks(
    source: Source,
    options: ReadOptions,
    notify: Notify,
    unended: Callable[[int], None] = lambda line: None,
) -> Iterator[Block]:
    texts = as_json_lines(decode_chunks(source.chunks(), options.encoding), options, notify)
    return read_blocks(texts, options, notify, unended)


def _plan(head: Head, options: ReadOptions, notify: Notify, is_file: bool) -> _Plan:
    layout = find_layout(head, options, notify, is_file=is_file)
    if layout is None:
        fields, awaited, records = choose_fields(head, options, is_file=is_file)
        cutter = functools.partial(Fields, fields, options, awaited)
        sample = cutter().cut((0, record) for record in records)
        return _Plan(fields, 1, ",", sample, lambda blocks: cutter().read(blocks), is_json=True)
    names = layout.header
    if names is None:
        widths = sorted(max(filled_width(row), 2) for row in layout.sample)
        names = [""] * max(widths[len(widths) // 2], len(layout.sample[0]))
    rows = layout.sample
    columns = choose_columns(Survey.of(names, rows, options), options)
    rows = rows[: _SAMPLE_CELLS // len(columns.needed) + 1]
    return _Plan(
        columns,
        layout.start,
        layout.delimiter,
        Cells.of_table(
            columns, range(len(rows)), lambda i: ["".join(r[i : i + 1]) for r in rows], []
        ),
        lambda blocks: Table(layout, columns, options).read(blocks),
    )


def _convert(
    parts: Iterator[Cells], plan: _Plan, source: Source, options: ReadOptions, notify: Notify
) -> Iterator[Marked]:
    def again() -> Iterator[Cells]:
        return plan.cut(from_line(_blocks(source, options, ignore), plan.start))

    def all_times() -> Iterator[str]:
        return chain.from_iterable(cells.times for cells in again())

    def all_numbers() -> Iterator[str]:
        rows = chain.from_iterable(zip(*cells.numbers, strict=True) for cells in again())
        return chain.from_iterable(rows)

    name = plan.columns.names[plan.columns.time[0]]
    values = ValueReader(options, plan.delimiter, notify, all_numbers if source.is_file else None)
    timed: Iterator[tuple[Cells, TimeReader]]
    if source.is_file:
        timed = zip(parts, repeat(TimeReader(plan.sample.times, name, options, notify, all_times)))
        values.settle_units(plan.sample.values, plan.sample.keys)
    else:
        timed = time_pipe(parts, name, options, notify)
    for cells, times in timed:
        if failure := values.settle(cells.numbers):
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
    """The batches, with the rows of an unended line in one of its own."""
    for batch in batches:
        if batch.lines[-1:].tolist() != unended or not unended:
            yield batch
            continue
        last = batch.lines == unended[0]
        if not last.all() or batch.bad:
            yield batch.take(~last)
        yield replace(batch.take(last, []), unended=True)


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
