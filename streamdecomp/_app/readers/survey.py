"""What the columns of an input are called, and what they hold."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress, count
from typing import Literal, TypeAlias

import numpy as np

from streamdecomp._app.readers import names as vocabulary
from streamdecomp._app.readers.counts import SMALLEST_UNIX, read_counts
from streamdecomp._app.readers.dates import read_formatted
from streamdecomp._app.readers.names import folded, plain, without_unit
from streamdecomp._app.readers.options import InputError, ReadOptions, shown
from streamdecomp._app.readers.spellings import is_clock, spelling_of
from streamdecomp._app.readers.values import has_unit, is_missing, is_number

Content: TypeAlias = Literal["missing", "number", "date", "clock", "text"]


class NoColumnError(InputError):
    """A column that is needed is not there, as opposed to being one of several."""


def content_of(cell: str, options: ReadOptions) -> Content:
    if is_missing(cell, options):
        return "missing"
    if options.time_format and not read_formatted([cell], options.time_format).faults:
        return "date"
    if is_number(cell):
        return "number"
    return "date" if spelling_of(cell) else "clock" if is_clock(cell) else "text"


def named_time(cells: list[str], options: ReadOptions) -> int | None:
    """Where a line names a time column, if the line could be a header."""
    if sum(map(bool, cells)) < 2:
        return None
    asked = [options.time, options.time.split(",")[0]] if options.time else []
    found = [i for name in asked if not name.isdecimal() for i in matching(name, cells)]
    for known in (vocabulary.MAIN_TIME, vocabulary.TIME):
        found += [i for i, cell in enumerate(cells) if plain(cell) in known]
    if found and not any(content_of(cell, options) in ("date", "clock") for cell in cells):
        return found[0]
    return None


def matching(asked: str, names: list[str]) -> list[int]:
    """The columns that a name stands for, by the strictest comparison that finds any."""
    wanted = folded(asked)
    for fits in (
        lambda name: name.strip() == asked.strip(),
        lambda name: folded(name) == wanted,
        lambda name: folded(without_unit(name)) == wanted,
        lambda name: folded(name).endswith(f".{wanted}"),
    ):
        if found := list(compress(count(), map(fits, names))):
            return found
    return []


@dataclass(frozen=True)
class Survey:
    """The columns of a table, or the fields of JSON records, as a sample shows them."""

    names: list[str]
    cells: list[list[str]]
    """The sample of each column, without its missing cells."""
    contents: list[Content]
    """What most of those cells are."""
    is_json: bool

    @classmethod
    def of(
        cls, names: list[str], rows: list[list[str]], options: ReadOptions, *, is_json: bool = False
    ) -> Survey:
        cells, contents = [], []
        for i in range(len(names)):
            column = [row[i] for row in rows if i < len(row) and not is_missing(row[i], options)]
            spread = column[:: len(column) // 32 + 1]
            common = Counter(content_of(cell, options) for cell in spread).most_common(1)
            cells.append(spread)
            contents.append(common[0][0] if common else "missing")
        return cls(names, cells, contents, is_json)

    @functools.cached_property
    def _uses(self) -> Counter[str]:
        return Counter(self.names)

    def find(self, asked: str, flag: str, *, several: bool = True) -> list[int]:
        """The columns that a flag asks for, by name or position, with commas between."""
        found = matching(asked, self.names)
        if len(found) > 1:
            raise self.ambiguous(flag, found)
        if found:
            return found
        if asked.strip().isdecimal() and len(asked) < 10 and 1 <= int(asked) <= len(self.names):
            return [int(asked) - 1]
        if "," in asked and several:
            return [i for part in asked.split(",") for i in self.find(part, flag)]
        raise NoColumnError(f"{flag} {shown(asked)} is not among the columns: {self.listed()}")

    def find_one(self, asked: str, flag: str) -> int:
        return self.find(asked, flag, several=False)[0]

    def having(self, *contents: Content, among: Iterable[int]) -> list[int]:
        return [i for i in among if self.contents[i] in contents]

    def called(self, known: frozenset[str], among: Iterable[int]) -> list[int]:
        return [i for i in among if plain(self.names[i]) in known]

    def is_whole(self, column: int) -> bool:
        """Whether a column has no numbers but whole ones from zero up."""
        return all(cell.isdecimal() or not is_number(cell) for cell in self.cells[column])

    def is_unix(self, column: int) -> bool:
        counts = read_counts(self.cells[column])
        return 2 * int(np.count_nonzero(counts >= SMALLEST_UNIX)) > len(counts)

    def is_dated(self, column: int) -> bool:
        content = self.contents[column]
        return content in ("date", "clock") or (content == "number" and self.is_unix(column))

    def has_unit(self, column: int) -> bool:
        """Whether most cells of a column are like `21.5 °C`."""
        cells = self.cells[column] if self.contents[column] == "text" else []
        return 2 * sum(map(has_unit, cells)) > len(cells)

    def is_day(self, column: int) -> bool:
        """Whether the dates of a column have no time of day."""
        return not any(re.search(r"[1-9]\d?:\d|:\d?[1-9]", cell) for cell in self.cells[column])

    def label(self, column: int) -> str:
        """A column's name, or its position if the name does not single it out."""
        name = self.names[column]
        return name if name and self._uses[name] == 1 else str(column + 1)

    def handle(self, column: int) -> str:
        """What the user would type for a column."""
        name = self.names[column]
        usable = name and name.isprintable() and len(name) < 60 and self._uses[name] == 1
        if not usable:
            return str(column + 1)
        return name if re.fullmatch(r"[\w.@/-]+", name) else f'"{name}"'

    def listed(self, columns: Iterable[int] | None = None) -> str:
        handles = [self.handle(i) for i in (range(len(self.names)) if columns is None else columns)]
        return ", ".join(handles[:30]) + ", ..." * (len(handles) > 30)

    def ambiguous(self, flag: str, columns: list[int]) -> InputError:
        return InputError(
            f"the {flag[2:].removesuffix('s')} could be in any of the columns "
            f"{self.listed(columns)}; choose one, as in {flag} {self.handle(columns[0])}"
        )
