"""One line of a table as cells."""

from __future__ import annotations

import csv
import re
from itertools import islice

SPACES_BUT_CLOCK = "  "
"""Runs of spaces, except the one between a date and its time of day."""
DELIMITERS = ("\t", ";", "|", ",", " ", SPACES_BUT_CLOCK)

_WORDS = {
    " ": re.compile(r'"([^"]*)"|(\S+)'),
    SPACES_BUT_CLOCK: re.compile(r'"([^"]*)"|(\S+(?: \d\d?:\d\d\S*)?)'),
}


def is_spaces(delimiter: str) -> bool:
    return delimiter in _WORDS


def split_line(line: str, delimiter: str) -> list[str] | None:
    """The trimmed cells of a line, or None if it ends inside quotes."""
    if delimiter in _WORDS:
        return [quoted.strip() or bare for quoted, bare in _WORDS[delimiter].findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    cells = split_quoted([line], delimiter)
    return None if cells is None else [cell.strip() for cell in cells]


def split_start(line: str, delimiter: str) -> list[str]:
    """The cells of a line, with the last cut short if its quotes go on to the next line."""
    return split_line(line, delimiter) or split_line(f'{line}"', delimiter) or []


def split_quoted(lines: list[str], delimiter: str, width: int | None = None) -> list[str] | None:
    """The untrimmed cells of all the lines, or None if one ends inside quotes or is not `width`."""
    reader = csv.reader([*lines, ""], delimiter=delimiter, skipinitialspace=True)
    cells: list[str] = []
    try:
        for number, row in enumerate(islice(reader, len(lines)), 1):
            if reader.line_num != number or width not in (None, len(row)):
                return None
            cells += row
    except csv.Error:
        return None
    return cells


def filled_width(cells: list[str]) -> int:
    """How many cells there are, apart from empty ones at the end."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)
