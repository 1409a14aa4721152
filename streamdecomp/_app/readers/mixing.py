"""The check that the rows of one key are one series."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

from streamdecomp._app.readers.batch import Batch
from streamdecomp._app.readers.cells import Marked
from streamdecomp._app.readers.columns import Watched
from streamdecomp._app.readers.names import folded
from streamdecomp._app.readers.options import (
    MOST_REMEMBERED,
    InputError,
    Notify,
    ReadOptions,
    shown,
)

_JUDGED_ROWS = 2_000
_EVIDENCE = 30


class _Turns:
    """Whether a column of numbers acts as the names of series that never share a time.

    It does if its cells take strict turns, or if a value lies far nearer to the last one with its
    cell than to the one before it. Only the first key is judged, by its first rows.
    """

    def __init__(self) -> None:
        self.left = _JUDGED_ROWS
        self._key: str | None = None
        self._mark = ""
        self._values: dict[str, float] = {}
        self._follower: dict[str, str] = {}
        self._returns = self._in_turn = self._nearer = 0

    def betray(self, batch: Batch, marks: list[str]) -> bool:
        keys = batch.keys or repeat("")
        for key, value, mark in zip(keys, batch.values.tolist(), marks, strict=False):
            self._key = key if self._key is None else self._key
            if self.left and key == self._key and mark and not math.isnan(value):
                self.left -= 1
                if self._take(mark, value):
                    self.left = 0
                    return True
        return False

    def _take(self, mark: str, value: float) -> bool:
        before, values = self._mark, self._values
        in_turn = mark != before and self._follower.get(before) == mark
        self._in_turn = self._in_turn + 1 if in_turn else 0
        if mark != before and mark in values:
            self._returns += 1
            self._nearer += 4 * abs(value - values[mark]) < abs(value - values[before])
        self._follower[before], self._mark, values[mark] = mark, mark, value
        apart = self._returns >= _EVIDENCE and self._nearer > 0.6 * self._returns
        return apart or self._in_turn >= _EVIDENCE


@dataclass(slots=True)
class _Trail:
    """The rows of one key so far."""

    mark: str
    start: float
    last: float
    rows: int = 1
    changes: int = 0
    ties: int = 0


class Check:
    """Watches one column.

    If its name says that it tells series apart, it must not change, and an `id` must not
    come back. Any other column betrays several series by changing while the time stands still,
    or as the time starts over.
    """

    def __init__(self, watched: Watched, notify: Notify) -> None:
        self.watched, self._notify = watched, notify
        self._trails: dict[str, _Trail] = {}
        self._seen: set[str] = set()
        self._changes = 0
        self._told = not watched.is_text
        self._turns = None if watched.is_text or watched.role == "calendar" else _Turns()

    def first_clash(self, batch: Batch, marks: list[str], sign: int) -> tuple[int, str] | None:
        """The first row that is of another series, and the cell that came before it."""
        if self._changes > MOST_REMEMBERED // 2:
            return None
        trails = self._trails
        times = (sign * batch.times.astype(float)).tolist()
        for row, (key, time, mark) in enumerate(
            zip(batch.keys or repeat(""), times, marks, strict=False)
        ):
            if not mark or (self.watched.role == "unit" and math.isnan(batch.values[row])):
                continue
            if (trail := trails.get(key)) is None:
                if len(trails) == MOST_REMEMBERED:
                    trails.clear()
                trails[key] = _Trail(mark, time, time)
                continue
            if mark != trail.mark and self._clashes(trail, mark, time):
                return row, trail.mark
            trail.mark, trail.last = mark, time
            trail.rows += 1
        if self._turns and self._turns.left and self._turns.betray(batch, marks):
            self._warn()
        return None

    def _warn(self) -> None:
        self._told, handle = True, self.watched.handle
        self._notify(f"warning: column {handle} varies; if it names series, give --key {handle}")

    def _clashes(self, trail: _Trail, mark: str, time: float) -> bool:
        if self.watched.certain:
            return folded(mark) != folded(trail.mark)
        self._changes += 1
        if self._changes > MOST_REMEMBERED // 2:
            return False
        self._seen.add(trail.mark[:80])
        known = mark[:80] in self._seen
        starts_over = (
            trail.rows >= 3 and trail.last > time and time <= (trail.start + trail.last) / 2
        )
        if starts_over and not trail.changes:
            return True
        if self.watched.role == "id" and (known or (trail.rows >= 3 and not trail.changes)):
            return True
        trail.changes += 1
        trail.ties += known and time == trail.last
        if trail.ties >= (1 if self.watched.is_text else 3) and 4 * trail.ties > trail.rows:
            return True
        if known and not self._told and trail.changes >= 3:
            self._warn()
        return False


def keep_apart(
    marked: Iterator[Marked],
    watched: list[Watched],
    options: ReadOptions,
    notify: Notify,
    *,
    falling: bool = False,
) -> Iterator[Batch]:
    """The batches, up to the first row that belongs to another series; there it raises."""
    checks = [Check(column, notify) for column in watched]
    for batch, marks in marked:
        clashes = [
            (*clash, check.watched, column)
            for check, column in zip(checks, marks, strict=True)
            if (clash := check.first_clash(batch, column, -1 if falling else 1))
        ]
        if not clashes:
            yield batch
            continue
        row, earlier, culprit, column = min(clashes, key=lambda clash: clash[0])
        line = int(batch.lines[row])
        handles = [
            other.handle
            for at, _, other, _ in clashes
            if at == row and other.certain == culprit.certain
        ]
        yield batch.take(slice(row), [bad for bad in batch.bad if bad.line < line])
        raise InputError(f"line {line}: {mixed(handles, earlier, column[row], options)}")


def mixed(handles: list[str], earlier: str, now: str, options: ReadOptions) -> str:
    """What to say of a row whose columns show another series. The cells are of the first."""
    key = ",".join([options.key, *handles] if options.key else handles)
    return (
        f"there are several series, since {handles[0]} is {shown(now)} after {shown(earlier)}; "
        f"give --key {key} to keep them apart, or --merge-series if they are one"
    )
