"""The value column: numbers in either decimal mark, and the ways to say that one is missing."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from streamdecomp._app.readers.options import SAMPLE, InputError, Notify, ReadOptions, shown
from streamdecomp._base.arrays import Floats

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "<na>", "\\n", "nan", "-nan", "null"}
    | {"none", "nil", "missing", "unavailable", "unknown", "undefined"}
    | {"inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
_SENTINELS = (-9999.0, -999.0, -999.9, -7999.0, -99999.0)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}([{group} '\u2019])(?:\d\d\d?\1)*\d\d\d|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class JsonNumber(str):
    """The text of a JSON number, whose decimal mark is never in doubt."""

    __slots__ = ()


def plain_floats(cells: list[str]) -> Floats | None:
    """The cells as floats, if each is a number as programs write them."""
    try:
        floats = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return None if "_" in "".join(cells) else floats


def read_number(cell: str, mark: str) -> float | None:
    """A number with this decimal mark, and perhaps with its thousands grouped."""
    text = cell if cell.isascii() else _typed(cell)
    if (match := _NUMBER[mark].fullmatch(text)) is None:
        return None
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))


def is_number(cell: str) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def is_missing(cell: str, options: ReadOptions) -> bool:
    text = cell.casefold()
    return text in MISSING or any(text == word.strip().casefold() for word in options.na)


class ValueReader:
    """Reads values. The decimal mark is settled at the first value that has one."""

    def __init__(
        self,
        options: ReadOptions,
        delimiter: str,
        notify: Notify,
        look_ahead: Callable[[], Iterator[str]] | None,
    ) -> None:
        """`look_ahead` gives the whole column, where that can be had without waiting."""
        self._options, self._delimiter = options, delimiter
        self._notify, self._look_ahead = notify, look_ahead
        self._mark: str | None = options.decimal
        self._sentinels_told = bool(options.na)

    def settle(self, cells: list[str]) -> tuple[int, InputError] | None:
        """Fix the decimal mark if these cells need one, or give the row at which that fails."""
        if self._mark is not None or set(map(type, cells)) == {JsonNumber}:
            return None
        if not re.search("[.,\uff0e\uff0c]", "".join(cells)):
            return None
        for row, cell in enumerate(cells):
            if self._has_mark(cell):
                column = self._look_ahead() if self._look_ahead else iter([cell])
                try:
                    self._mark = self._vote(column, cell)
                except InputError as error:
                    return row, error
                break
        return None

    def read(self, cells: list[str]) -> tuple[Floats, dict[int, str]]:
        """The values, with NaN where one is missing, and the faults by row."""
        mark, faults = self._mark or ".", {}
        values = None
        if mark == ".":
            values = plain_floats(cells)
        elif "." not in "".join(cells):
            values = plain_floats([cell.replace(",", ".") for cell in cells])
        if values is None:
            numbers = [self._read_one(cell, mark) for cell in cells]
            faults = {i: _fault(cells[i], mark) for i, n in enumerate(numbers) if n is None}
            values = np.array(numbers, float)
        values[np.isinf(values)] = np.nan
        for word in map(str.strip, self._options.na):
            sentinel = read_number(word, mark)
            values[values == (read_number(word, ".") if sentinel is None else sentinel)] = np.nan
        if not self._sentinels_told:
            self._tell_of_sentinels(values)
        return values, faults

    def _read_one(self, cell: str, mark: str) -> float | None:
        if "_" not in cell and (mark == "." or type(cell) is JsonNumber or "." not in cell):
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                pass
        return math.nan if is_missing(cell, self._options) else read_number(cell, mark)

    def _has_mark(self, cell: str) -> bool:
        if type(cell) is JsonNumber or is_missing(cell, self._options):
            return False
        return read_number(cell, ".") != read_number(cell, ",")

    def _vote(self, column: Iterator[str], first: str) -> str:
        votes: Counter[str] = Counter()
        whole = 0
        marked: list[str] = []
        for cell in islice(column, 1_000 * SAMPLE):
            whole += cell.lstrip("-").isdecimal() and cell.strip("-0") != ""
            if self._has_mark(cell):
                marked.append(cell)
                fitting = [mark for mark in ".," if read_number(cell, mark) is not None]
                votes.update(fitting if len(fitting) == 1 else ())
                if len(marked) == SAMPLE:
                    break
        if votes:
            return votes.most_common(1)[0][0]
        # Every mark stands before three digits, as in 1,234, so only custom is left to go by.
        marks = {mark for mark in ".," for cell in marked or [first] if mark in cell}
        if marks == {"."} and self._delimiter != ";":
            return "."
        if self._delimiter == ";" and len(marks) == 1 and (marks == {","} or not whole):
            self._notify(f"reading {shown(first)} as a decimal fraction; see --decimal")
            return marks.pop()
        raise InputError(
            f"the value {shown(first)} could be {read_number(first, '.'):.12g} or "
            f"{read_number(first, ','):.12g}; name the decimal mark with --decimal . or --decimal ,"
        )

    def _tell_of_sentinels(self, values: Floats) -> None:
        for value in values[values <= max(_SENTINELS)].tolist():
            if value in _SENTINELS:
                self._notify(
                    f"{value:g} is read as a number; if it means missing, give --na={value:g}"
                )
                self._sentinels_told = True
                return


def _typed(cell: str) -> str:
    """Full-width digits, no-break spaces and the minus sign as ASCII. `10²` stays no number."""
    if any(letter.isnumeric() and not letter.isdecimal() for letter in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def _fault(cell: str, mark: str) -> str:
    if is_number(cell):
        return f"the value {shown(cell)} does not have {mark!r} as its decimal mark; see --decimal"
    if re.fullmatch(r"-?\d[\d.,]* ?[^\d.,\s]{1,5}|[$€£]-?\d[\d.,]*", cell):
        return f"the value {shown(cell)} seems to have a unit; export plain numbers"
    return f"the value {shown(cell)} is not a number; if it means missing, name it with --na"
