"""The latest answered rows and alarms of each key, in bounded memory."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.runner.answers import NUMBERS, Answers
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._base.alarms import Alarm
from streamdecomp._base.results import STATUS_NAMES
from streamdecomp._plot.chart import Chart, retimed
from streamdecomp._time.times import Kind, read_time

ALL_ROWS = 2**21
"""Room for the rows of all keys together."""
_MOST_PARTS = 12
"""Room for the parts of periods and regressors, beyond which only their totals are kept."""
_ALWAYS = ("seasonal_1d", "seasonal_7d")
"""A fleet that finds its own periods must not crowd these out with rarer ones."""
_ROWS_AN_ALARM = 32
_STATUSES = np.sort(STATUS_NAMES)


class History:
    """A ring buffer for each key, which one thread may write while others read.

    The rings are the rows of one table for each column, so that a batch of any mix of keys is
    stored by a few array operations. As keys double, the rings are halved to fit `ALL_ROWS`. A
    single series has the key "".
    """

    def __init__(self, depth: int) -> None:
        self.depth = depth
        self.kinds: dict[str, Kind] = {}
        self.open: dict[str, list[Alarm]] = {}
        """The open alarms of the keys that have any."""
        self.raised: Counter[str] = Counter()
        self._alarms: dict[str, list[Alarm]] = {}
        self._slots: dict[str, int] = {}
        self._free = [0]
        self._counts: NDArray[np.int64] = np.zeros(1, np.int64)
        self._tables = {name: np.empty((1, depth)) for name in ("seconds", *NUMBERS)}
        self._tables["status"] = np.zeros((1, depth), np.uint8)
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._slots)

    def __contains__(self, key: str) -> bool:
        return key in self._slots

    def __iter__(self) -> Iterator[str]:
        """The keys in the order of their arrival."""
        with self._lock:
            return iter(list(self._slots))

    def admit(self, keys: Iterable[str]) -> None:
        """Make room for those of the keys that are new."""
        with self._lock:
            for key in keys:
                if key not in self._slots:
                    if not self._free:
                        self._grow()
                    self._slots[key] = self._free.pop()

    def forget(self, keys: Iterable[str]) -> None:
        with self._lock:
            for key in keys:
                self._free.append(slot := self._slots.pop(key))
                self._counts[slot] = 0
                for table in (self.kinds, self.open, self._alarms):
                    table.pop(key, None)

    def add(self, answers: Answers) -> None:
        if not len(batch := answers.batch):
            return
        keys = batch.keys or [""] * len(batch)
        kinds = dict.fromkeys(keys, batch.kind)
        self.admit(kinds)
        columns = {
            "seconds": seconds_of(batch),
            **dict(zip(NUMBERS, answers.numbers, strict=True)),
            "status": np.searchsorted(_STATUSES, answers.status),
            **answers.parts,
        }
        slots = np.fromiter(map(self._slots.__getitem__, keys), np.intp, len(keys))
        order = np.argsort(slots, kind="stable")
        slots, rows = slots[order], np.arange(len(order))
        earlier = rows - np.searchsorted(slots, slots)
        later = np.searchsorted(slots, slots, "right") - rows - 1
        fits = later < self.depth
        with self._lock:
            self.kinds.update(kinds)
            for name in columns:
                room = name in _ALWAYS or len(self._tables) < 2 + len(NUMBERS) + _MOST_PARTS
                if room and name not in self._tables:
                    self._tables[name] = np.full((len(self._counts), self.depth), np.nan)
            places = slots[fits], (self._counts[slots] + earlier)[fits] % self.depth
            for name, table in self._tables.items():
                table[places] = columns[name][order[fits]] if name in columns else np.nan
            np.add.at(self._counts, slots, 1)

    def note(self, alarms: Sequence[Alarm]) -> None:
        """Take alarms as they are raised, and again as they end."""
        for given in alarms:
            key, alarm = given.key or "", retimed(given, lambda time: read_time(time)[0])
            self.admit([key])
            with self._lock:
                before = self._alarms.get(key, [])
                kept = [a for a in before if (a.kind, a.start) != (alarm.kind, alarm.start)]
                self.raised[alarm.kind] += len(kept) == len(before)
                still = [each for each in [*kept, alarm] if each.end is None]
                ended = [each for each in [*kept, alarm] if each.end is not None]
                self._alarms[key] = [*ended[-max(self.depth // _ROWS_AN_ALARM, 1) :], *still]
                self.open.pop(key, None)
                self.open.update({key: still} if still else {})

    def count(self, key: str) -> int:
        """How many rows the key has had."""
        with self._lock:
            return int(self._counts[self._slots[key]]) if key in self._slots else 0

    def alarms(self, key: str) -> list[Alarm]:
        """The key's latest alarms, with the open ones last."""
        return self._alarms.get(key, [])

    def chart(self, key: str, most: int) -> Chart:
        """The key's latest rows as they arrived, with its alarms."""
        columns = self.latest([key], min(most, self.count(key)))
        columns = {name: table[0] for name, table in columns.items()}
        seconds, status = columns.pop("seconds"), columns.pop("status")
        return Chart(
            title=key,
            seconds=seconds,
            kind=self.kinds.get(key, "number"),
            columns=columns,
            status=status,
            alarms=self.alarms(key),
        )

    def latest(
        self, keys: Sequence[str], most: int, names: Sequence[str] | None = None
    ) -> dict[str, NDArray[Any]]:
        """Tables of the keys' last rows. Missing rows stand in for those that a key never had."""
        with self._lock:
            slots = np.array([self._slots.get(key, -1) for key in keys], np.intp)[:, np.newaxis]
            counts: Any = np.where(slots < 0, 0, self._counts[slots])
            rows = counts + np.arange(-min(most, self.depth), 0)
            places = slots, rows % self.depth
            found = {
                name: self._tables[name][places] for name in ("status", *(names or self._tables))
            }
        status = np.where(rows < 0, "missing", _STATUSES[found.pop("status")])
        numbers = {name: np.where(rows < 0, np.nan, table) for name, table in found.items()}
        return {**numbers, "status": status}

    def _grow(self) -> None:
        size = len(self._counts)
        depth = max(min(self.depth, ALL_ROWS // (2 * size)), 1)
        every = self._counts[:, np.newaxis] + np.arange(-depth, 0)
        slots, rows = np.nonzero(every >= 0)[0], every[every >= 0].astype(np.intp)
        for name, old in self._tables.items():
            self._tables[name] = np.zeros((2 * size, depth), old.dtype)
            self._tables[name][slots, rows % depth] = old[slots, rows % self.depth]
        self._counts = np.r_[self._counts, np.zeros(size, np.int64)]
        self._free, self.depth = list(reversed(range(size, 2 * size))), depth
