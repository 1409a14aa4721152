"""Degrees on a circle, unwrapped onto a line."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._kinds.kind import Kind, Samples
from streamdecomp._state.storable import storable
from streamdecomp._time.clock import Clock

TURN = 360.0
_FAST, _SLOW = 2, 200
"""The rows over which the recent direction, and the prevailing one, are averaged."""
_PULL = 60.0
"""The most by which the prevailing direction moves the place where the circle is cut."""


@storable("angle")
@dataclass(eq=False)
class Angle(Kind):
    """Each reading gets the whole turns that bring it nearest to the recent ones.

    The choice leans to the prevailing direction. So a wind that flips goes back the way it came,
    and a calm, in which the vane points anywhere, does not wind up turns.
    """

    recent: float = 0.0
    prevailing: float = 0.0
    rows: int = 0

    def read(self, lines: Floats, clock: Clock) -> Samples:
        values = lines[:, w.VALUE].copy()
        for i, value in enumerate(values.tolist()):
            if math.isfinite(value):
                lines[i, w.VALUE] = value = self._unwrapped(value)
                self.rows += 1
                self.recent += (value - self.recent) / min(self.rows, _FAST)
                self.prevailing += (value - self.prevailing) / min(self.rows, _SLOW)
        return Samples(lines, values)

    def peek(self, time: float, value: float, clock: Clock) -> tuple[float, float]:
        return value, self._unwrapped(value) if math.isfinite(value) else value

    def present(self, lines: Floats, bands: Floats) -> None:
        """An interval stays on both sides of the expected value, so it may pass 0 or 360."""
        if not len(bands):
            _wrap(lines)
            return
        reach = np.clip(bands - lines[:, w.EXPECTED, None], -TURN / 2, TURN / 2)
        _wrap(lines)
        bands[:] = lines[:, w.EXPECTED, None] + reach
        bands[:, w.MEAN] = _on_circle(bands[:, w.MEAN])

    def _unwrapped(self, value: float) -> float:
        cut = self.recent + min(max((self.prevailing - self.recent) / 2, -_PULL), _PULL)
        value %= TURN
        return value + TURN * round((cut - value) / TURN)


def _wrap(lines: Floats) -> None:
    """Put trend and expected value from 0 to 360, and leave a residual of half a turn at most."""
    trend, others = lines[:, w.TREND], lines[:, w.SEASONAL] + lines[:, w.EFFECT]
    with np.errstate(invalid="ignore"):
        residual = (lines[:, w.VALUE] - trend - others + TURN / 2) % TURN - TURN / 2
    trend[:], lines[:, w.EXPECTED] = _on_circle(trend), _on_circle(lines[:, w.EXPECTED])
    lines[:, w.VALUE] = trend + others + residual


def _on_circle(degrees: Floats) -> Floats:
    return degrees % TURN % TURN  # the first gives 360 for a hair below 0
