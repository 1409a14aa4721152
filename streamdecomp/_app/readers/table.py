"""The rows of a CSV or TSV table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import repeat

from streamdecomp._app.readers.batch import BadRow
from streamdecomp._app.readers.cells import Cells
from streamdecomp._app.readers.columns import Columns
from streamdecomp._app.readers.layout import Layout
from streamdecomp._app.readers.lines import TOO_LONG, TOO_LONG_REASON, Block, is_comment
from streamdecomp._app.readers.names import folded
from streamdecomp._app.readers.options import MAX_LINE, InputError, ReadOptions, shown
from streamdecomp._app.readers.splitting import filled_width, is_spaces, split_line, split_quoted
from streamdecomp._app.readers.survey import content_of

_MOST_QUOTED_LINES = 100
_UNCLOSED = "a quote is opened and never closed"


class Table:
    """Cuts lines into cells: a whole block at once where it is regular, else line by line."""

    def __init__(self, layout: Layout, columns: Columns, options: ReadOptions) -> None:
        self._layout, self._columns, self._options = layout, columns, options
        self._delimiter = layout.delimiter
        self._time_name = folded(columns.names[columns.time[0]])
        self._open: list[tuple[int, str]] = []
        """The lines of a row whose quotes have not closed yet."""
        self._rows: list[list[str]] = []
        self._numbers: list[int] = []
        self._bad: list[BadRow] = []
        self._bind({i: i for i in columns.used}, len(columns.names))

    def read(self, blocks: Iterator[Block]) -> Iterator[Cells]:
        for first, lines in blocks:
            if column := self._split_regular(lines):
                yield Cells.of_table(self._columns, range(first, first + len(lines)), column, [])
                continue
            try:
                for number, line in enumerate(lines, first):
                    self._take(number, line)
            except InputError:
                yield self._flush()
                raise
            yield self._flush()
        self._give_up_quote()
        yield self._flush()

    def _bind(self, places: dict[int, int], width: int) -> None:
        """Note where the columns stand under the present header, and -1 where they do not."""
        self._places, self._width = places, width
        self._time = places[self._columns.time[0]]
        self._least = 1 + max(places[i] for i in self._columns.needed)

    def _split_regular(self, lines: list[str]) -> Callable[[int], list[str]] | None:
        delimiter, width = self._delimiter, self._width
        if self._open or not lines or is_spaces(delimiter):
            return None
        text = delimiter.join(lines)
        if ("#" in text or "//" in text or "```" in text) and any(map(is_comment, lines)):
            return None
        if '"' in text:
            flat = split_quoted(lines, delimiter, width)
        else:
            even = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
            flat = text.split(delimiter) if even else None
        if flat is None:
            return None

        def column(index: int) -> list[str]:
            place = self._places[index]
            return [""] * len(lines) if place < 0 else list(map(str.strip, flat[place::width]))

        # Whatever else can stand among the rows has a time that does not start with a digit.
        times = column(self._columns.time[0])
        return column if min(times) >= "0" and max(times) < ":" else None

    def _take(self, number: int, line: str) -> None:
        if self._open and not self._continues(line):
            self._give_up_quote()
        if self._open:
            self._open.append((number, line))
            number, line = self._open[0][0], "\n".join(text for _, text in self._open)
        elif line == TOO_LONG:
            return self._bad.append(BadRow(number, TOO_LONG_REASON))
        elif is_comment(line) and not self._has_key_like_comment(line):
            return None
        cells = split_line(line, self._delimiter)
        if cells is None:
            self._open = self._open or [(number, line)]
            return None
        self._open = []
        digit_first = len(cells) > self._time and "0" <= cells[self._time] < ":"
        if not digit_first and self._is_furniture(number, line, cells):
            return None
        if len(cells) < self._least or (
            len(cells) > self._width and filled_width(cells) > self._width
        ):
            reason = f"expected {self._width} cells but found {len(cells)} in {shown(line)}"
            return self._bad.append(BadRow(number, reason))
        cells += [""] * (self._width + 1 - len(cells))
        self._rows.append([cells[place] for place in self._places.values()])
        return self._numbers.append(number)

    def _is_furniture(self, number: int, line: str, cells: list[str]) -> bool:
        """Whether a line is blank, or part of a header that comes again, perhaps changed."""
        if not any(cells):
            return True
        header = list(map(folded, cells))
        is_header = self._layout.header is not None and self._time_name in header
        if is_header and self._time_name and not self._looks_like_row(cells):
            places = {}
            for index in self._columns.used:
                name = folded(self._columns.names[index])
                same = index < len(header) and header[index] == name
                places[index] = index if same else header.index(name) if name in header else -1
            lost = [i for i in (*self._columns.time, *self._columns.values) if places[i] < 0]
            if not lost:
                self._bind(places, len(cells))
                return True
            if filled_width(cells) > 1 and line not in self._layout.preamble:
                name = shown(self._columns.names[lost[0]])
                raise InputError(f"line {number} starts another table, which has no column {name}")
        return line in self._layout.preamble or cells[0] == "TOA5"

    def _looks_like_row(self, cells: list[str] | None) -> bool:
        return (
            cells is not None
            and len(cells) >= self._least
            and content_of(cells[self._time], self._options) in ("date", "number")
        )

    def _has_key_like_comment(self, line: str) -> bool:
        keyed = any(self._places[index] == 0 for index in self._columns.key)
        return keyed and self._looks_like_row(split_line(line, self._delimiter))

    def _continues(self, line: str) -> bool:
        """Whether a line belongs to the open quote. A stray quote must not swallow good rows."""
        size = len(line) + sum(len(text) for _, text in self._open)
        if line == TOO_LONG or size > MAX_LINE or len(self._open) >= _MOST_QUOTED_LINES:
            return False
        if (cells := split_line(line, self._delimiter)) and len(cells) != self._width:
            return True
        return not self._looks_like_row(cells) or (self._time > 0 and line.count('"') % 2 == 1)

    def _give_up_quote(self) -> None:
        self._bad += [BadRow(number, _UNCLOSED) for number, line in self._open if line.strip()]
        self._open = []

    def _flush(self) -> Cells:
        rows, order = self._rows, list(self._places)

        def column(index: int) -> list[str]:
            place = order.index(index)
            return [row[place] for row in rows]

        cells = Cells.of_table(self._columns, self._numbers, column, self._bad)
        self._rows, self._numbers, self._bad = [], [], []
        return cells
