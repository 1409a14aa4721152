"""The value column: numbers in either decimal mark, and the ways to say that one is missing."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, compress, islice, repeat

import numpy as np

from streamdecomp._app.readers.options import (
    MAX_KEY,
    MOST_REMEMBERED,
    SAMPLE,
    InputError,
    Notify,
    ReadOptions,
    shown,
)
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
_WITH_UNIT = re.compile(
    r"(?P<currency>[$€£¥]\s?)?(?P<number>[-+−]?[.,]?\d(?:[\d.,'\u2019]|\s(?=\d)|[eE][-+]?\d)*+)\s?"
    r"(?P<unit>(?:[^\W\d_²³]|[°%‰$€£¥℃℉])(?:[^\d\s,;\"]|[23](?!\d)){0,11})?"
)
_SWITCHES = {"true": "1", "on": "1", "yes": "1", "false": "0", "off": "0", "no": "0"}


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


def split_unit(cell: str) -> tuple[str, str]:
    """`21.5 °C` as its number and its unit. Any other cell comes back whole, with no unit."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 80 else None
    unit = (match["currency"] or "").strip() + (match["unit"] or "") if match else ""
    return (match["number"], unit) if match and unit and is_number(match["number"]) else (cell, "")


def has_unit(cell: str) -> bool:
    return bool(split_unit(cell)[1])


def is_missing(cell: str, options: ReadOptions) -> bool:
    text = cell.casefold()
    return text in MISSING or any(text == word.strip().casefold() for word in options.na)


class ValueReader:
    """Reads numbers. The first that has a decimal mark settles that for the whole input.

    The first number of each series settles its unit, and one with another unit is a fault.
    """

    def __init__(
        self,
        options: ReadOptions,
        delimiter: str,
        notify: Notify,
        look_ahead: Callable[[], Iterator[str]] | None,
        units: dict[str, str] | None = None,
    ) -> None:
        """`look_ahead` gives all the numbers, where that can be had without waiting.

        `units` keeps the unit of each series, which is "" for plain numbers, for a later reader.
        """
        self._options, self._delimiter = options, delimiter
        self._notify, self._look_ahead = notify, look_ahead
        self._mark: str | None = options.decimal
        self._units = {} if units is None else units
        self._told = {"sentinel"} if options.na else set()

    def settle(self, columns: list[list[str]]) -> tuple[int, InputError] | None:
        """Fix the decimal mark if these cells need one, or give the row at which that fails."""
        if self._mark is not None or set(map(type, chain(*columns))) == {JsonNumber}:
            return None
        if not re.search("[.,\uff0e\uff0c]", "".join(chain(*columns))):
            return None
        for row, cells in enumerate(zip(*columns, strict=True)):
            for cell in filter(self._has_mark, map(_without_unit, cells)):
                numbers = self._look_ahead() if self._look_ahead else iter([cell])
                try:
                    self._mark = self._vote(map(_without_unit, numbers), cell)
                except InputError as error:
                    return row, error
                return None
        return None

    def settle_units(self, cells: list[str], keys: list[str] | None) -> None:
        """Give each series in a file's sample its commonest unit, rather than its first."""
        split = zip(keys or repeat(""), map(split_unit, cells), strict=False)
        found = Counter((key, unit) for key, (number, unit) in split if is_number(number))
        for (key, unit), _ in found.most_common():
            self._units.setdefault(_series("", key), unit)

    def read(
        self, cells: list[str], keys: list[str] | None, column: str = ""
    ) -> tuple[Floats, dict[int, str]]:
        """The values, with NaN where one is missing, and the faults by row."""
        mark = self._mark or "."
        faults: dict[int, str] = {}
        values = None
        if len(self._units) > MOST_REMEMBERED:
            self._units.clear()
        if mark == ".":
            values = plain_floats(cells)
        elif "." not in "".join(cells):
            values = plain_floats([cell.replace(",", ".") for cell in cells])
        if values is None:
            values, faults = self._read_each(cells, keys, column, mark)
        elif (present := ~np.isnan(values)).any():
            for key in set(compress(keys, present.tolist())) if keys else [""]:
                self._units.setdefault(_series(column, key), "")
        values[np.isinf(values)] = np.nan
        for word in map(str.strip, self._options.na):
            sentinel = read_number(word, mark)
            values[values == (read_number(word, ".") if sentinel is None else sentinel)] = np.nan
        if "sentinel" not in self._told:
            self._tell_of_sentinels(values)
        return values, faults

    def read_regressor(self, cells: list[str], keys: list[str] | None, name: str) -> Floats:
        """A regressor may be a switch. One that cannot be read is missing, and costs no row."""
        cells = [_SWITCHES.get(cell.lower(), cell) for cell in cells]
        values, faults = self.read(cells, keys, name)
        if faults:
            self._tell(
                f"\0{name}",
                f"warning: the regressor {shown(name)} is taken as missing where it is not a "
                "number in its usual unit",
            )
        return values

    def _read_each(
        self, cells: list[str], keys: list[str] | None, column: str, mark: str
    ) -> tuple[Floats, dict[int, str]]:
        numbers, faults = [], {}
        for row, (cell, key) in enumerate(zip(cells, keys or repeat(""), strict=False)):
            text, unit = cell, ""
            if (number := self._read_one(cell, mark)) is None:
                text, unit = split_unit(cell)
                number = read_number(text, mark)
            if number is None:
                faults[row] = _fault(text, mark)
            elif not math.isnan(number):
                usual = self._units.setdefault(_series(column, key), unit)
                if unit and _typed(unit) != _typed(usual):
                    others = f"are in {shown(usual)}" if usual else "have none"
                    faults[row] = f"the value {shown(cell)} has its own unit; the others {others}"
                    number = None
            numbers.append(number)
        return np.array(numbers, float), faults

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
                hint = f"{value:g} is read as a number; if it means missing, give --na={value:g}"
                self._tell("sentinel", hint)

    def _tell(self, subject: str, remark: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._notify(remark)


def _series(column: str, key: str) -> str:
    return f"\0{column}\0{key[: MAX_KEY + 1]}"


def _without_unit(cell: str) -> str:
    return split_unit(cell)[0]


def _typed(cell: str) -> str:
    """Full-width digits, no-break spaces and the minus sign as ASCII. `10²` stays no number."""
    if any(letter.isnumeric() and not letter.isdecimal() for letter in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def _fault(cell: str, mark: str) -> str:
    if is_number(cell):
        return f"the value {shown(cell)} does not have {mark!r} as its decimal mark; see --decimal"
    return f"the value {shown(cell)} is not a number; if it means missing, name it with --na"
