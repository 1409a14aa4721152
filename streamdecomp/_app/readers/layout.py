"""Where a table begins, what separates its cells, and which line is its header."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import islice, takewhile

from streamdecomp._app.readers import names
from streamdecomp._app.readers.lines import TOO_LONG, Head, is_comment
from streamdecomp._app.readers.opening import Row, find_first_row
from streamdecomp._app.readers.options import MAX_COLUMNS, SAMPLE, Notify, ReadOptions
from streamdecomp._app.readers.splitting import filled_width, is_spaces, split_line, split_start
from streamdecomp._app.readers.survey import content_of, matching, named_time

_UNDER_TIME = re.compile(r"[-\s]*|[(\[].*[)\]]|.*(yy|hh|utc|gmt|unit|date|time).*|[a-z]{1,2}|sec")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str] | None
    start: int
    """The first line after the header and its units."""
    sample: list[list[str]]
    preamble: frozenset[str]
    """The lines above the rows, which come again where files have been joined."""


def find_layout(
    head: Head, options: ReadOptions, notify: Notify, *, is_file: bool
) -> Layout | None:
    """The layout of a table, or None for JSON Lines. A pipe is read up to its first row."""
    row = (
        None if options.input_format == "jsonl" else find_first_row(head, options, is_file=is_file)
    )
    if row is None:
        return None
    above = list(takewhile(lambda numbered: numbered[0] < row.number, head.lines()))
    # R numbers the rows, in quotes, and leaves that column out of the header.
    row_names = next(head.lines(row.number))[1].startswith('"1"')
    header = _find_header(above, row, row_names, options)
    start = row.number
    if header is not None:
        below = [(n, line) for n, line in above if n > header.number and line.strip()]
        start = next((n for n, line in below if not _is_units(line, row, options)), start)
    preamble = {number: line for number, line in above if number < start and line != TOO_LONG}
    _tell_of_skipped(preamble, header, notify)
    sample = [row.cells, *(_rows_below(head, row, header, options) if is_file else ())]
    cells = None if header is None else header.cells
    return Layout(row.delimiter, cells, start, sample, frozenset(preamble.values()))


def _rows_below(head: Head, row: Row, header: Row | None, options: ReadOptions) -> list[list[str]]:
    """The rows after the first, as far as they stand under the same header."""
    rows = []
    for _, line in islice(head.lines(row.number + 1), SAMPLE):
        cells = split_start(line, row.delimiter)
        if header is not None and named_time(cells, options) is not None:
            if cells != header.cells:
                break
        elif any(cells) and len(cells) <= MAX_COLUMNS and not is_comment(line):
            rows.append(cells)
    return rows


def _tell_of_skipped(preamble: dict[int, str], header: Row | None, notify: Notify) -> None:
    last, breaks = (header.number, "".join(header.cells).count("\n")) if header else (0, 0)
    skipped = [
        str(number)
        for number, line in preamble.items()
        if re.search(r"\w", line.replace("sep=", ""))
        and not is_comment(line)
        and not last - breaks <= number <= last
    ]
    if skipped:
        which = ", ".join(skipped) if len(skipped) < 5 else f"{skipped[0]} to {skipped[-1]}"
        notify(f"skipped line{'s' * (len(skipped) > 1)} {which}, above the first row")


def _find_header(
    above: list[tuple[int, str]], row: Row, row_names: bool, options: ReadOptions
) -> Row | None:
    """The line above the first row that is most like a header. Of equals, the upper one."""
    best: tuple[tuple[int, ...], Row] | None = None
    held, section = "", 0
    for number, line in above:
        section += not line.strip()
        line = f"{held}\n{line}" if held else line
        held = line if split_line(line, row.delimiter) is None and line.count("\n") < 3 else ""
        comment = is_comment(line)
        for text in [line.lstrip("#/ "), line] if comment else [line]:
            cells = split_line(text, row.delimiter) or []
            if row_names and len(cells) + 1 == len(row.cells):
                cells = ["", *cells]
            named = named_time(cells, options) is not None
            fits = filled_width(row.cells) <= len(cells) and filled_width(cells) <= len(row.cells)
            asked = sum(
                bool(matching(name, cells)) for name in (options.value, options.key) if name
            )
            if named:
                possible = fits or not (comment or is_spaces(row.delimiter))
            else:
                near = asked > 0 or not comment or number == above[-1][0]
                possible = (
                    fits and near and any(cells) and (not cells[0] or _worded(cells, options))
                )
            if not possible:
                continue
            filled = min(sum(map(bool, cells)), len(row.cells)) + (not cells[0])
            score = (named, fits, asked, not comment, section, filled)
            if best is None or score > best[0]:
                best = score, Row(number, row.delimiter, cells)
    return None if best is None else best[1]


def _worded(cells: list[str], options: ReadOptions) -> bool:
    return all(content_of(cell, options) in ("text", "missing") for cell in cells)


def _is_units(line: str, row: Row, options: ReadOptions) -> bool:
    """Whether a line between the header and the first row describes the columns."""
    if is_comment(line):
        return True
    cells = split_line(line, row.delimiter) or []
    contents = [content_of(cell, options) for cell in row.cells]
    time = contents.index("date") if "date" in contents else 0
    return (
        len(cells) > max(time, 1)
        and _worded(cells, options)
        and _UNDER_TIME.fullmatch(names.folded(cells[time][:80])) is not None
    )
