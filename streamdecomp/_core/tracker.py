"""The constant-time view of the deseasonalized series: a local line, and averages about it."""

from __future__ import annotations

import math

from streamdecomp._core.jit import inner
from streamdecomp._core.layout import AVERAGES, Record
from streamdecomp._core.moments import Moments, add, age, fade


@inner
def time_constant(state: Record, cycles: float) -> float:
    """A trend's width in time, from one in cycles, unless the user fixed it."""
    if state.fixed_width > 0.0:
        return float(state.fixed_width)
    return float(max(cycles * state.cycle, 3.0 * state.gap))


@inner
def trend_width(state: Record) -> float:
    """The time constant of the emitted trend."""
    return time_constant(state, state.width)


@inner
def forgets(state: Record, step: float) -> bool:
    """Whether a step is so long that a trace of the old rows would only tie the slope to them."""
    return step >= 10.0 * trend_width(state)


@inner
def average_widths(state: Record) -> tuple[float, float]:
    """The shortest average's time constant, and the ratio of each next one to the last."""
    shortest = 1.5 * state.unit
    return shortest, max(math.sqrt(math.sqrt(4.0 * state.cycle / shortest)), 2.0)


@inner
def bent(state: Record, ahead: float) -> float:
    """A horizon as the local slope sees it: the slope dies out over about a cycle."""
    return float(ahead / (1.0 + ahead / state.cycle))


@inner
def drifted(state: Record, track: Record, ahead: float) -> float:
    """How far the long-run slope carries the level. It is not followed beyond a window."""
    return float(track.drift * min(ahead, state.window))


@inner
def trend_at(state: Record, track: Record, time: float) -> float:
    ahead = time - track.time
    local = (track.slope - track.drift) * bent(state, ahead)
    return float(track.level + drifted(state, track, ahead) + local)


@inner
def set_line(track: Record, moments: Moments, width: float) -> None:
    """Store the moments, and their line. With few rows the slope leans on the drift."""
    track.weight, track.lag, track.centre, track.stt, track.sty = moments
    prior = 0.05 * width * width
    track.slope = (track.sty + prior * track.drift) / (track.stt + prior)
    track.level = track.centre + track.slope * track.lag


@inner
def follow(state: Record, track: Record, time: float, value: float, mass: float) -> None:
    """Learn a deseasonalized value."""
    step, width = time - track.time, trend_width(state)
    before = track.level + drifted(state, track, step)
    moments = (track.weight, track.lag, track.centre, track.stt, track.sty)
    decay = 0.0 if forgets(state, step) else fade(step / width)
    set_line(track, add(age(moments, step, decay), value, mass), width)
    track.time, track.last, track.excess = time, value - track.level, 0.0
    track.again = 0.0
    if track.jump != 0.0:
        faded = track.jump * fade(2.0 * step / state.cycle)
        track.jump = faded if abs(faded) > 0.01 * state.spread else 0.0
    scale, ratio = average_widths(state)
    for k in range(AVERAGES):
        track.masses[k] = track.masses[k] * fade(step / scale) + mass
        average = track.averages[k] - (track.level - before)
        track.averages[k] = average + (track.last - average) * mass / track.masses[k]
        scale *= ratio
