"""Which sensors of a collection have gone quiet, told by stream time alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TypeAlias

from streamdecomp._base.durations import Duration
from streamdecomp._base.storable import storable

Key: TypeAlias = str | int

_QUORUM = 8
"""Rows in a row that must lie far from the feed's time before that time jumps."""
_SWEEPS = 16
"""How often in each `idle` the keys are looked through."""


@storable("expiry")
@dataclass
class Expiry:
    """The feed's time, and when each key was last heard by it.

    One wrong clock must not make the other sensors look idle. So the feed's time only follows
    rows within half of `idle`, and where it has to jump, every key gets `idle` anew.
    """

    idle: Duration
    now: float = math.nan
    sweep_at: float = math.nan
    dissent: int = 0
    heard: dict[Key, float] = field(init=False, default_factory=dict)

    def hear(self, key: Key, time: float) -> list[Key]:
        """Note a row, and return the keys that have expired with it."""
        idle = self.idle.length
        if abs(time - self.now) <= idle / 2:
            self.now, self.dissent = max(self.now, time), 0
        else:
            self.dissent += 1
            if self.dissent >= _QUORUM or math.isnan(self.now):
                self.now, self.sweep_at, self.dissent = time, time + idle, 0
        self.heard[key] = self.now
        if self.now <= self.sweep_at:
            return []
        self.sweep_at = self.now + idle / _SWEEPS
        gone = [other for other, heard in self.heard.items() if self.now - heard > idle]
        for other in gone:
            del self.heard[other]
        return gone
