"""Which sensors a collection holds: the cap on their number, and the expiry of idle ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._model.engine import Engine
from streamdecomp._model.options import Options
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration

Key: TypeAlias = str | int

_QUORUM = 8
"""Consecutive rows that must lie far from the feed's time before that time jumps."""
_SWEEPS = 16
"""How often in each `idle` the keys are looked through."""


@storable("roster")
@dataclass(kw_only=True)
class Roster:
    """The feed's time, and when each key was last heard by it.

    One wrong clock must not make the other sensors look idle. So the feed's time only follows
    rows within half of `idle`, and where it has to jump, every key gets `idle` anew.
    """

    max_keys: int
    idle: Duration | None
    now: float = math.nan
    sweep_at: float = math.nan
    dissent: int = 0
    heard: dict[Key, float] = field(init=False, default_factory=dict)

    @property
    def limits(self) -> tuple[int, Duration | None]:
        return self.max_keys, self.idle

    def copy(self) -> Roster:
        twin = replace(self)
        twin.heard = self.heard.copy()
        return twin

    def tick(self, key: Key, time: float) -> list[Key]:
        """Let a row move the feed's time, and return the other keys that expire with that."""
        if self.idle is None:
            return []
        idle = self.idle.length
        if abs(time - self.now) <= idle / 2:
            self.now, self.dissent = max(self.now, time), 0
        elif math.isnan(self.now):
            self.now, self.sweep_at = time, time + idle
            self.heard = dict.fromkeys(self.heard, time)
        else:
            self.dissent += 1
            if self.dissent == _QUORUM:
                self.now, self.sweep_at, self.dissent = time, time + idle, 0
        if self.now <= self.sweep_at:
            return []
        self.sweep_at = self.now + idle / _SWEEPS
        gone = [each for each, last in self.heard.items() if self.now - last > idle and each != key]
        for each in gone:
            del self.heard[each]
        return gone

    def hear_all(self, keys: list[Key], times: Floats) -> bool:
        """`tick` and `admit` for rows of known keys, unless one is doubted or a sweep is due."""
        if self.idle is None or not keys:
            return True
        now = np.maximum.accumulate(np.append(self.now, times))
        if not (
            now[-1] <= self.sweep_at and np.abs(times - now[:-1]).max() <= self.idle.length / 2
        ):
            return False
        self.now, self.dissent = float(now[-1]), 0
        self.heard.update(zip(keys, now[1:].tolist(), strict=True))
        return True

    def admit(self, key: Key, time: float) -> None:
        """Note that a key was heard just now, or raise if it is one too many."""
        if key not in self.heard and len(self.heard) >= self.max_keys:
            raise ValueError(
                f"the new key {key!r} is one more than max_keys={self.max_keys} allows; raise "
                "that, or let silent keys expire with idle=DURATION"
            )
        # Another sensor's backfill may have taken the feed's time far behind this one's.
        self.heard[key] = max(self.now, min(time, self.heard.get(key, self.now)))


@storable("keyed")
@dataclass(kw_only=True)
class Fleet:
    """A keyed collection as it is saved. The three lists run in parallel."""

    options: Options
    roster: Roster
    keys: list[Key]
    heard: list[float]
    engines: list[Engine]

    def __post_init__(self) -> None:
        if not len(set(self.keys)) == len(self.keys) == len(self.heard) == len(self.engines):
            raise ValueError("its keys do not match its models")

    def limited(self, max_keys: int, idle: Duration | None) -> Fleet:
        """The same models under other limits. A new `idle` counts from the next row."""
        if idle == self.roster.idle:
            return replace(self, roster=replace(self.roster, max_keys=max_keys))
        return replace(self, roster=Roster(max_keys=max_keys, idle=idle))
