"""Weighted straight lines through rows that fade with age.

The five moments are the total weight, how long ago the mean time lies, the mean value, and the
centred sums of time by time and time by value. Centring keeps them exact for any size of time
or value.
"""

from __future__ import annotations

from typing import TypeAlias

from streamdecomp._core.jit import inner

Moments: TypeAlias = tuple[float, float, float, float, float]


FAINTEST = 30.0
"""A gap fades the rows behind it by at most this many time constants, so weights stay positive."""


@inner
def fade(widths: float) -> float:
    """exp(-widths), to within 1e-8, several times faster than the library's."""
    y = min(widths, FAINTEST) * (1.0 / 16.0)
    square = y * y
    high = (1.0 / 24.0 + y * (1.0 / 120.0)) + square * (1.0 / 720.0)
    rise = (1.0 + y) + square * ((0.5 + y * (1.0 / 6.0)) + square * high)
    for _ in range(4):
        rise *= rise
    return 1.0 / rise


@inner
def age(moments: Moments, step: float, decay: float) -> Moments:
    """The moments `step` later."""
    weight, lag, centre, stt, sty = moments
    return weight * decay, lag + step, centre, stt * decay, sty * decay


@inner
def cut(moments: Moments) -> Moments:
    """The moments across a level shift: the level is forgotten, and the slope is kept."""
    return 0.0, 0.0, moments[2], moments[3], moments[4]


@inner
def add(moments: Moments, value: float, mass: float) -> Moments:
    """The moments with one more row, at the present time."""
    weight, lag, centre, stt, sty = moments
    if mass <= 0.0:
        return moments
    if weight == 0.0:
        return mass, 0.0, value, stt, sty
    share = mass / (weight + mass)
    pull = weight * share * lag
    rise = value - centre
    return (
        weight + mass,
        lag - share * lag,
        centre + share * rise,
        stt + pull * lag,
        sty + pull * rise,
    )
