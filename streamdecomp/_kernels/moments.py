"""Weighted straight lines through rows that fade with age.

The five moments are the total weight, how long ago the mean time lies, the mean value, and the
centred sums of time by time and time by value. Centring keeps them exact for any size of time
or value.
"""

from __future__ import annotations

from typing import TypeAlias

from streamdecomp._kernels.jit import inner

Moments: TypeAlias = tuple[float, float, float, float, float]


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
