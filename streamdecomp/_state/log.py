"""The log at the end of a run's state: what the model has been told since its snapshot.

In a fleet most sensors get a row or so between two saves, and a row is far smaller than a model.
So a save appends the rows, each time in an envelope of their own, and opening learns them again.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from streamdecomp._state import files
from streamdecomp._state.packing import (
    Bytes,
    StateError,
    as_state_error,
    envelope_size,
    is_run,
    pack,
    pack_parts,
    unpack,
)
from streamdecomp._state.storable import storable

_Saved = TypeVar("_Saved")
_Model = TypeVar("_Model")

LARGE = 4_000_000
"""Bytes. A smaller snapshot is written whole at each save."""
LOG_SHARE = 8
"""A snapshot is written anew before its log grows beyond one part in this many of it."""


@storable("logged call")
@dataclass(frozen=True, eq=False, kw_only=True)
class Call:
    """The arguments of a model's `update_many`, or without values those of its `check`."""

    times: NDArray[Any]
    """Floats, or naive dates as integer microseconds."""
    values: NDArray[np.float64] | None = None
    keys: list[str] | None = None
    x: dict[str, NDArray[np.float64]] | None = None

    @classmethod
    def of(cls, times: NDArray[Any], **rest: Any) -> Call:
        naive = times.dtype.kind == "M"
        return cls(times=times.view(np.int64) if naive else times.astype(float), **rest)

    @classmethod
    def joined(cls, calls: list[Call]) -> list[Call]:
        """Fewer calls to the same effect."""
        fewer = []
        for (_, checks), group in itertools.groupby(
            calls, lambda c: (c.times.dtype, c.values is None)
        ):
            run = list(group)
            if checks:
                fewer += run
                continue
            keys, x = run[0].keys, run[0].x
            fewer.append(
                cls(
                    times=np.concatenate([call.times for call in run]),
                    values=np.concatenate([c.values for c in run if c.values is not None]),
                    keys=keys and [key for call in run for key in call.keys or ()],
                    x=x and {n: np.concatenate([c.x[n] for c in run if c.x]) for n in x},
                )
            )
        return fewer

    def repeat(self, model: Any) -> None:
        times = self.times.view("datetime64[us]") if self.times.dtype.kind == "i" else self.times
        if self.values is None:
            (model if self.keys is None else model[self.keys[0]]).check(times[0])
        elif self.keys is None:
            model.update_many(times, self.values, x=self.x)
        else:
            try:
                model.update_many(self.keys, times, self.values, x=self.x)
            except ValueError:  # the run went on without the rows that were refused
                for i, row in enumerate(zip(self.keys, times, self.values, strict=True)):
                    with contextlib.suppress(ValueError):
                        model.update(*row, x=self.x and {k: x[i] for k, x in self.x.items()})


@storable("log entry")
@dataclass(frozen=True, eq=False)
class Entry:
    """One save."""

    calls: list[Call]
    progress: NDArray[np.uint8]
    """What else the run has to remember, packed, so that the library need not understand it."""


class LoggedFile:
    """A run's state on disk: a snapshot, and the entries that have been added to it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._snapshot = self._end = 0
        self._known: os.stat_result | None = None

    @property
    def is_large(self) -> bool:
        return self._snapshot >= LARGE

    def read(self) -> bytes:
        self._known, data = self._path.stat(), self._path.read_bytes()
        snapshot, _, self._end = read(data)
        self._snapshot = len(snapshot) if self._end else 0
        return data

    def write(self, state: object) -> None:
        """Begin again with a snapshot."""
        files.write_atomically(self._path, pack_parts(state))
        self._known = self._path.stat()
        self._snapshot = self._end = self._known.st_size

    def add(self, calls: list[Call], progress: bytes) -> bool:
        """Append an entry, unless it is time for a snapshot."""
        if not self.is_large or not self._is_as_left():
            return False
        entry = pack(Entry(Call.joined(calls), np.frombuffer(progress, np.uint8)))
        if self._end + len(entry) > self._snapshot * (1 + 1 / LOG_SHARE):
            return False
        os.truncate(self._path, self._end)  # whatever a crash or a full disk has left
        files.append(self._path, [entry])
        self._end += len(entry)
        return True

    def _is_as_left(self) -> bool:
        now = self._path.stat() if self._path.exists() else None
        same = now and self._known and os.path.samestat(now, self._known)
        return bool(now and same and now.st_size >= self._end)


def restore(
    data: Bytes,
    cls: type[_Saved] | tuple[type[_Saved], ...],
    build: Callable[[_Saved], _Model],
) -> _Model:
    """The model that `build` makes of a saved `cls`, brought up to date if a log follows."""
    snapshot, entries, _ = read(data)
    saved = unpack(snapshot, cls)
    with as_state_error():
        model = build(saved)
    if entries:
        replay(model, entries)
    return model


def read(data: Bytes) -> tuple[Bytes, list[Entry], int]:
    """The snapshot, the entries, and where they end. A last one that is cut short is left out."""
    if not is_run(data):
        return data, [], 0
    view = memoryview(data).cast("B")
    size = envelope_size(view)
    snapshot, rest, entries = view[:size], view[size:], []
    while len(rest):
        size = envelope_size(rest)
        try:
            entries.append(unpack(rest[:size], Entry))
        except StateError:
            if size < len(rest):  # it is not the last
                raise StateError(
                    f"the saved state is damaged at byte {len(view) - len(rest)}; restore a "
                    "backup, or cut the file there to keep what came before"
                ) from None
            break
        rest = rest[size:]
    return snapshot, entries, len(view) - len(rest)


def replay(model: Any, entries: Iterable[Entry]) -> None:
    """Tell a model all that is logged. The run has passed on the warnings and the alarms."""
    with as_state_error(), warnings.catch_warnings(action="ignore"):
        for entry in entries:
            for call in entry.calls:
                call.repeat(model)
        model.take_alarms()
