"""How the times of a pipe are settled, with no row to look ahead to."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, repeat

from streamdecomp._app.readers.cells import Cells
from streamdecomp._app.readers.options import InputError, Notify, ReadOptions, ignore, shown
from streamdecomp._app.readers.stamps import TimeReader, is_time

_WITNESSES = 3


def time_pipe(
    parts: Iterator[Cells], name: str, options: ReadOptions, notify: Notify
) -> Iterator[tuple[Cells, TimeReader]]:
    """Cells with the reader of their times, which a pipe's first good time settles."""
    unsettled = TimeReader([], name, options, ignore, None)
    for cells in parts:
        row = next((i for i, time in enumerate(cells.times) if is_time(time, options)), None)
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
            (line, first), later = opening[0], [time for _, time in opening[1:]]
            refused = len(times.read(later)[2]) == _WITNESSES
            if refused and all(is_time(time, options) for time in later):
                yield cells.split(wanted - 1)[0]
                raise InputError(
                    f"line {line} seems cut, since its time {shown(first)} is unlike those after "
                    f"it, such as {shown(later[0])}; give --skip-lines {line}, and a new --state "
                    "if this run began one"
                )
        yield cells
