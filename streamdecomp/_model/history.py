"""A stream's whole past in bounded memory: the older the rows, the fewer are kept."""

from __future__ import annotations

import random
from dataclasses import dataclass, field

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.layout import HUGE
from streamdecomp._state.storable import storable

ROWS, GROUP, LEVELS = 1024, 6, 6
"""Each level covers this many groups, each of so many entries of the level below."""
_TIME, _VALUE, _MEAN_TIME, _MEAN = range(4)
_PICKS = np.array(random.Random(0).choices(range(GROUP), k=ROWS))


@storable("history")
@dataclass(eq=False)
class History:
    """Level 0 has the newest rows. What leaves a level goes to the next, in groups.

    A group keeps its mean, which shows slow cycles best, and one of its rows, from which fast ones
    can still be learned. That row is picked as if at random, so that no cycle has an alias.
    """

    levels: list[Floats] = field(default_factory=lambda: [np.empty((0, 4))])

    def __post_init__(self) -> None:
        if not self.levels or any(level.shape[1:] != (4,) for level in self.levels):
            raise ValueError("its history has an unknown layout")

    def add(self, times: Floats, values: Floats) -> None:
        """Catch up with a stream's window. A stray time that the stream has undone goes too."""
        recent = self.levels[0]
        recent = recent[: np.searchsorted(recent[:, _TIME], times[-1], "right")]
        start = np.searchsorted(times, recent[-1, _TIME], "right") if len(recent) else 0
        self.levels[0] = np.vstack([recent, np.array([times[start:], values[start:]] * 2).T])
        for depth, level in enumerate(self.levels):
            if len(level) < ROWS + ROWS // 4:
                break
            leaving = (len(level) - ROWS) // GROUP * GROUP
            self.levels[depth] = level[leaving:].copy()
            if depth + 1 == len(self.levels) < LEVELS:
                self.levels.append(np.empty((0, 4)))
            if depth + 1 < LEVELS:
                groups = _grouped(level[:leaving], level)
                self.levels[depth + 1] = np.vstack([self.levels[depth + 1], groups])

    def means(self, depth: int) -> tuple[Floats, Floats]:
        """Times and values up to now, all at the resolution of one level."""
        entries = self.levels[0]
        for level in self.levels[1 : depth + 1]:
            whole = entries[: len(entries) // GROUP * GROUP]
            entries = np.vstack([level, _grouped(whole, entries)])
        return entries[:, _MEAN_TIME], entries[:, _MEAN]

    def span(self, depth: int) -> float:
        """How far back a level reaches."""
        return float(self.levels[0][-1, _TIME] - self.levels[depth][0, _TIME])

    def rows(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The times and values of the rows that are kept from `start` until before `end`."""
        entries = np.vstack(self.levels[::-1])
        entries = entries[(entries[:, _TIME] >= start) & (entries[:, _TIME] < end)]
        return entries[:, _TIME], entries[:, _VALUE]


def _grouped(entries: Floats, level: Floats) -> Floats:
    """One entry for each group. An absurd value, by the measure of its level, is pulled in."""
    groups = entries.reshape(-1, GROUP, 4)
    low, high = np.sort(level[:, _MEAN])[[len(level) // 10, -1 - len(level) // 10]]
    reach = 10 * (high - low) or HUGE
    order = np.arange(len(groups))
    merged: Floats = groups[order, _PICKS.take(order + int(groups[0, 0, _TIME] % 997), mode="wrap")]
    merged[:, _MEAN_TIME] = groups[:, :, _MEAN_TIME].sum(axis=1) / GROUP
    merged[:, _MEAN] = np.clip(groups[:, :, _MEAN], low - reach, high + reach).sum(axis=1) / GROUP
    return merged
