"""The times of a pipe, which has no row to look ahead to, and may have no times at all."""

from __future__ import annotations

import time
from collections.abc import Iterator
from itertools import chain, repeat

from streamdecomp._app.readers.batch import BadRow, Batch, join_batches
from streamdecomp._app.readers.cells import Cells
from streamdecomp._app.readers.lines import TOO_LONG, TOO_LONG_REASON, Block, is_comment
from streamdecomp._app.readers.messages import MessageReader
from streamdecomp._app.readers.options import InputError, Notify, ReadOptions, ignore, shown
from streamdecomp._app.readers.splitting import DELIMITERS, is_spaces, split_start
from streamdecomp._app.readers.stamps import TimeReader, is_time
from streamdecomp._app.readers.survey import content_of
from streamdecomp._app.readers.values import is_number, split_unit

_WITNESSES = 3


def stamp_lines(blocks: Iterator[Block], options: ReadOptions, notify: Notify) -> Iterator[Batch]:
    """Each line as a message that has just arrived: a number, JSON or a row of a table."""
    reader = MessageReader(options, notify)
    header: list[str] | None = None
    for first, lines in blocks:
        rows = []
        for number, line in enumerate(map(str.strip, lines), first):
            if not line or is_comment(line):
                continue
            cells = _cells_of(line, header, options)
            if header is None and {content_of(split_unit(c)[0], options) for c in cells} == {
                "text"
            }:
                header = cells
            header = header or []
            fields = header or [str(place + 1) for place in range(len(cells))]
            if line == TOO_LONG or (cells and len(cells) != len(fields)):
                why = f"expected {len(fields)} cells but found {len(cells)} in {shown(line)}"
                bad = BadRow(number, TOO_LONG_REASON if line == TOO_LONG else why)
                rows.append(Batch.of_bad([bad], keyed=options.keyed))
            elif not cells:
                rows.append(reader.read_text(line, time.time(), number))
            elif cells != header:
                record = dict(zip(fields, cells, strict=True))
                rows.append(reader.read_record(record, time.time(), number))
        yield from [join_batches(rows)] if rows else []


def _cells_of(line: str, header: list[str] | None, options: ReadOptions) -> list[str]:
    """The cells of a line of a table, and none for JSON or a lone value."""
    if line[0] in "{[" or line == TOO_LONG:
        return []
    if header and len(header) == 1:
        return [line.strip('"')]
    if not (header or options.delimiter) and is_number(split_unit(line)[0]):
        return []
    found = (mark for mark in DELIMITERS if mark in line and not is_spaces(mark))
    return split_start(line, options.delimiter or next(found, "\t"))


def time_pipe(
    parts: Iterator[Cells], name: str, options: ReadOptions, notify: Notify
) -> Iterator[tuple[Cells, TimeReader]]:
    """Cells with the reader of their times, which a pipe's first good time settles."""
    unsettled = TimeReader([], name, options, ignore, None)
    for cells in parts:
        row = next((i for i, cell in enumerate(cells.times) if is_time(cell, options)), None)
        if row is None:
            yield cells, unsettled
            continue
        before, rest = cells.split(row)
        yield before, unsettled
        first = rest.times[:1]
        settled = TimeReader(first, name, options, notify, first.__iter__)
        parts = chain([rest], parts)
        yield from zip(parts if name else _doubt_first(parts, settled, options), repeat(settled))


def _doubt_first(
    parts: Iterator[Cells], times: TimeReader, options: ReadOptions
) -> Iterator[Cells]:
    """The cells, unless the rows after the first all show that it was joined in mid-line."""
    opening: list[tuple[int, str]] = []
    for cells in parts:
        wanted = 1 + _WITNESSES - len(opening)
        opening += zip(cells.lines[:wanted], cells.times[:wanted], strict=True)
        if 0 < wanted <= len(cells.lines):
            (line, first), later = opening[0], [cell for _, cell in opening[1:]]
            refused = len(times.read(later)[2]) == _WITNESSES
            if refused and all(is_time(cell, options) for cell in later):
                yield cells.split(wanted - 1)[0]
                raise InputError(
                    f"line {line} seems cut, since its time {shown(first)} is unlike those after "
                    f"it, such as {shown(later[0])}; give --skip-lines {line}, and a new --state "
                    "if this run began one"
                )
        yield cells
