"""The first row of a table, among the titles and details that may stand above it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from streamdecomp._app.readers.counts import SMALLEST_UNIX, read_counts
from streamdecomp._app.readers.lines import TOO_LONG, TOO_LONG_REASON, Head, is_comment
from streamdecomp._app.readers.options import MAX_COLUMNS, SAMPLE, InputError, ReadOptions, shown
from streamdecomp._app.readers.splitting import (
    DELIMITERS,
    filled_width,
    is_spaces,
    split_line,
    split_start,
)
from streamdecomp._app.readers.survey import content_of, named_time
from streamdecomp._app.readers.values import has_unit

_JSON = re.compile(r'\[?\s*+\{\s*+("|$)|\[\s*+(\[|$)|\[\s*+["\d][^\],]*+,.*\],?$')
_DELIMITER_HINT = re.compile(r'"?sep=([^\w"])"?[\s,;]*', re.IGNORECASE)


class Row(NamedTuple):
    number: int
    delimiter: str
    cells: list[str]


def find_first_row(head: Head, options: ReadOptions, *, is_file: bool) -> Row | None:
    """The first row, or None if the input turns out to be JSON.

    It is the first line that fits a header with a time column, or that has a time and a value and
    is followed by its like. A pipe does not wait for those lines if the row is plain.
    """
    given = options.delimiter
    delimiters = [d for d in DELIMITERS if given in (None, d[0])] or [given or ","]
    headers: dict[str, tuple[int, int]] = {}
    widths: set[tuple[str, int]] = set()
    doubtful: Row | None = None
    first = below_header = ""
    for number, line in islice(head.lines(), SAMPLE):
        if line == TOO_LONG and not first:
            raise InputError(f"line {number}: {TOO_LONG_REASON}; give each row a line of its own")
        if not line.strip() or line == TOO_LONG:
            continue
        if options.input_format is None and _JSON.match(line.strip()):
            return None
        first, below_header = first or line, below_header or (line if headers else "")
        if hint := _DELIMITER_HINT.fullmatch(line):
            delimiters = delimiters if given else [hint[1]]
            continue
        rows = [Row(number, d, split_start(line, d)) for d in delimiters]
        if any(len(row.cells) > MAX_COLUMNS for row in rows if not is_spaces(row.delimiter)):
            raise InputError(f"line {number} has more than {MAX_COLUMNS:,} columns")
        rows = [row for row in rows if len(row.cells) <= MAX_COLUMNS]
        fitting = next((r for r in rows if _fits(r, headers.get(r.delimiter), options)), None)
        if is_comment(line):
            # A key may begin with #.
            if fitting and options.key and headers[fitting.delimiter][0] > 0:
                return fitting
            continue
        if fitting:
            return fitting
        # Spaces do not separate the cells of lines that have a delimiter in common.
        before, widths = widths, {(r.delimiter, len(r.cells)) for r in rows if len(r.cells) > 1}
        if any(not is_spaces(delimiter) for delimiter, _ in before & widths):
            rows = [row for row in rows if not is_spaces(row.delimiter)]
        if row := next((row for row in rows if _pattern(row.cells, options)), None):
            if (not is_file and _is_plain_row(row, options)) or _is_followed(head, row, options):
                return row
            doubtful = doubtful or row
        headers |= _headers_among(rows, options)
    if doubtful is not None:
        return doubtful
    head.check()
    raise InputError(_why_no_row(first, bool(headers), below_header))


def _headers_among(rows: list[Row], options: ReadOptions) -> dict[str, tuple[int, int]]:
    """The time column and the width, for each delimiter that makes a header of one line."""
    headers = {}
    for row in rows:
        if (column := named_time(row.cells, options)) is not None:
            headers[row.delimiter] = column, filled_width(row.cells)
            if not is_spaces(row.delimiter):
                break
    return headers


def _why_no_row(first: str, has_header: bool, below_header: str) -> str:
    if not first:
        return "the input is empty"
    if has_header and not below_header:
        return "the input has a header but no rows"
    return (
        f"found no rows with a time and a value in lines like {shown(below_header or first)}; "
        "see --time, --time-format, --delimiter, --encoding, --skip-lines and --stamp-on-arrival"
    )


def _fits(row: Row, header: tuple[int, int] | None, options: ReadOptions) -> bool:
    """Whether this is a row under a header that names its time column."""
    if header is None or len(row.cells) <= max(header[0], 1):
        return False
    if is_spaces(row.delimiter):
        return len(row.cells) == header[1] and _pattern(row.cells, options) is not None
    return content_of(row.cells[header[0]], options) in ("date", "clock", "number") or (
        len(re.findall(r"\d+", row.cells[header[0]])) > 1
    )


def _pattern(cells: list[str], options: ReadOptions) -> tuple[bool, ...] | None:
    """Which cells are dates, if the cells could be a row: a time, and a value or a gap."""
    contents = [content_of(cell, options) for cell in cells[:MAX_COLUMNS]]
    numbers, gaps = contents.count("number"), contents.count("missing")
    timed = "date" in contents or "clock" in contents
    if (
        (timed and (numbers + gaps or any(map(has_unit, cells))))
        or numbers > 1
        or (contents[:1] == ["number"] and gaps)
    ):
        width = filled_width(["x" * (content == "date") for content in contents])
        return tuple(content == "date" for content in contents[:width]) or (False,)
    return None


def _is_plain_row(row: Row, options: ReadOptions) -> bool:
    """Whether a row can be believed without the lines after it."""
    contents = [content_of(cell, options) for cell in row.cells]
    if "text" in contents and is_spaces(row.delimiter):
        return False
    if "date" in contents:
        return "number" in contents or contents[0] == "date"
    unix = bool((read_counts(row.cells) >= SMALLEST_UNIX).any())
    if not unix and re.match(r"[-+]?0\d", row.cells[0]):  # like the end of a time that was cut
        return False
    return unix or (contents[0] == "number" and (len(contents) == 2 or bool(options.time)))


def _is_followed(head: Head, row: Row, options: ReadOptions) -> bool:
    """Whether two of the next four lines are rows like this one, or all that there are."""
    pattern, like, unlike = _pattern(row.cells, options), 0, 0
    for cells in _cells_below(head, row):
        if _pattern(cells, options) == pattern:
            like += 1
        elif named_time(cells, options) is not None and not like:
            return False
        else:
            unlike += 1
        if like == 2 or unlike == 3:
            break
    return like == 2 or like >= unlike


def _cells_below(head: Head, row: Row) -> Iterator[list[str]]:
    for _, line in head.lines(row.number + 1):
        if any(cells := split_line(line, row.delimiter) or []) and not is_comment(line):
            yield cells
