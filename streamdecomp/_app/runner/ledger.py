"""What a run remembers of the rows it has read, so that it can know them again."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._base.arrays import Floats
from streamdecomp._state.storable import storable

# The fingerprints, their digest and the places of the marks are part of the state format.
Prints: TypeAlias = NDArray[np.uint64]
RECENT = 16_384
"""How many of the latest rows are known one by one."""
STRIDE = 65_536
"""Rows between marks, once they have stopped doubling."""


def fingerprints(batch: Batch, seconds: Floats | None = None) -> Prints:
    """A 64-bit hash of each row's key, time and value. `seconds` stands in for the times."""
    times = seconds_of(batch) if seconds is None else seconds
    values = np.where(np.isnan(batch.values), np.nan, batch.values)  # one spelling of NaN
    prints = _mix(times.view(np.uint64))
    if batch.keys is not None:
        sums = {key: zlib.crc32(key.encode(errors="surrogatepass")) for key in set(batch.keys)}
        prints = _mix(prints ^ np.array([sums[key] for key in batch.keys], np.uint64))
    return _mix(prints ^ values.view(np.uint64))


def _mix(bits: Prints) -> Prints:
    """The output function of SplitMix64."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@storable("position")
@dataclass
class Position:
    """How far an input has been read, told by its content and not by its name."""

    rows: int = 0
    digest: int = 0
    marks: list[int] = field(default_factory=list)
    """The digest after rows 1, 2, 4, ..., which show early on that an input is another one."""

    def next_mark(self) -> int:
        return 1 << self.rows.bit_length() if self.rows < STRIDE else (self.rows | STRIDE - 1) + 1

    def advance(self, prints: Prints) -> None:
        start, end = self.rows, self.rows + len(prints)
        odd = np.arange(2 * start + 1, 2 * end, 2, dtype=np.uint64)
        digests = np.cumsum(prints * odd) + np.uint64(self.digest)
        while self.rows < end:
            mark = self.next_mark()
            self.rows = min(mark, end)
            self.digest = int(digests[self.rows - start - 1])
            if self.rows == mark:
                self.marks.append(self.digest)


@storable("overlap")
@dataclass
class Overlap:
    """What had been learned when an input began, which that input may repeat."""

    newest: dict[str, float]
    """The latest time of each key."""
    horizon: float
    """Rows up to this time may have been learned without being in `unmatched`."""
    unmatched: Prints
    """The recent rows, sorted, less those that the input has repeated."""

    def known(self, batch: Batch, prints: Prints) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which rows are repeats, and which others are too old to tell."""
        repeats = np.zeros(len(batch), dtype=bool)
        starts = np.searchsorted(self.unmatched, prints, "left")
        stops = np.searchsorted(self.unmatched, prints, "right")
        if (found := np.flatnonzero(starts < stops)).size:
            free = np.ones(len(self.unmatched), dtype=bool)
            for row in found:  # a row that was learned twice may be skipped twice, and no more
                if (twins := np.flatnonzero(free[starts[row] : stops[row]])).size:
                    repeats[row], free[starts[row] + twins[0]] = True, False
            self.unmatched = self.unmatched[free]
        keys = [""] if batch.keys is None else batch.keys
        limits = np.minimum([self.newest.get(key, -math.inf) for key in keys], self.horizon)
        return repeats, ~repeats & (seconds_of(batch) <= limits)


@storable("ledger")
@dataclass
class Ledger:
    """The position in the present input, and the latest rows from any input."""

    position: Position = field(default_factory=Position)
    overlap: Overlap | None = None
    recent: Prints = field(default_factory=lambda: np.empty(0, np.uint64))
    recent_times: Floats = field(default_factory=lambda: np.empty(0))
    horizon: float = -math.inf
    """The latest time among the rows that have dropped out of `recent`."""

    def remember(self, prints: Prints, seconds: Floats) -> None:
        times = np.concatenate([self.recent_times, seconds])
        self.horizon = float(times[:-RECENT].max(initial=self.horizon))
        self.recent_times = times[-RECENT:]
        self.recent = np.concatenate([self.recent, prints])[-RECENT:]

    def begin_input(self, position: Position, newest: dict[str, float]) -> None:
        """Turn to an input that is not a continuation of the last one."""
        self.position = position
        self.overlap = Overlap(newest, self.horizon, np.sort(self.recent)) if newest else None
