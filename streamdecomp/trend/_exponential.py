"""Exponential smoothing in continuous time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._core.jit import kernel
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp._time.spacing import usual_gap

# The state: the last time and its level; the level before it, the gain of the step between the two,
# and the trust and mean of the rows at the last time.
_TIME, _LEVEL, _BEFORE, _GAIN, _MASS, _MEAN = range(6)
_PATIENCE = 8
"""After this many outliers in a row, it is the level that is wrong."""


@kernel
def _smooth(
    state: Floats, half_life: float, times: Floats, values: Floats, trust: Floats, out: Floats
) -> None:
    for i in range(len(times)):
        if trust[i] > 0.0:
            if times[i] > state[_TIME]:
                state[_GAIN] = -math.expm1(-math.log(2.0) * (times[i] - state[_TIME]) / half_life)
                state[_TIME], state[_BEFORE], state[_MASS] = times[i], state[_LEVEL], 0.0
            state[_MASS] += trust[i]
            state[_MEAN] += (values[i] - state[_MEAN]) * (trust[i] / state[_MASS])
            gain = state[_GAIN] * min(state[_MASS], 1.0)
            state[_LEVEL] = state[_BEFORE] + gain * (state[_MEAN] - state[_BEFORE])
        out[i] = state[_LEVEL]


def _run(
    state: Floats, half_life: float, times: Floats, values: Floats, trust: Floats
) -> tuple[Floats, Floats]:
    state, levels = state.copy(), np.empty(len(times))
    columns = (np.array(column, dtype=np.float64) for column in (times, values, trust))
    _smooth(state, half_life, *columns, levels)  # type: ignore[call-arg]
    return levels, state


def _relented(trust: Floats) -> Floats:
    """The level sees only the past, so once left behind it would distrust every later row."""
    places = np.arange(len(trust))
    trusted = np.maximum.accumulate(np.where(trust > 0.5, places, -1))
    return np.where(places - trusted > _PATIENCE, 1.0, trust)


@storable("trend.exponential.curve")
@dataclass(frozen=True, eq=False)
class ExponentialCurve:
    """The level after each row, which stands until the next."""

    half_life: float
    times: Floats
    levels: Floats
    state: Floats

    def __post_init__(self) -> None:
        if self.state.shape != (_MEAN + 1,):
            raise ValueError("its exponential trend has an unknown layout")

    def __call__(self, at: Floats, /) -> Floats:
        before = np.maximum(np.searchsorted(self.times, at, side="right") - 1, 0)
        return np.where(at >= self.state[_TIME], self.state[_LEVEL], self.levels[before])

    def follow(
        self, times: Floats, values: Floats, trust: Floats
    ) -> tuple[Floats, ExponentialCurve]:
        levels, state = _run(self.state, self.half_life, times, values, trust)
        return levels, replace(self, state=state)


@storable("trend.exponential")
@dataclass(frozen=True)
class Exponential:
    """The average of the past, with a weight that halves every `half_life`.

    A row after a step d has the gain 1 − 2^(−d / half_life), which on even times is the textbook's
    alpha. By default the half-life is half the longest period, or where there is none, the one
    with the least one-step squared error.

    >>> import streamdecomp as sd
    >>> sd.decompose([0, 1, 3], [0, 8, 8], trend=Exponential(1), robust=False).trend
    array([0., 4., 7.])
    """

    half_life: DurationLike | None = None

    def __post_init__(self) -> None:
        if self.half_life is not None:
            object.__setattr__(self, "half_life", read_duration(self.half_life, "half_life"))

    @property
    def _durations(self) -> tuple[Duration, ...]:
        return () if self.half_life is None else (read_duration(self.half_life),)

    def fit(self, rows: Rows, /) -> ExponentialCurve:
        first = rows.values[np.argmax(rows.trust > 0)]
        start = np.array([-np.inf, first, first, 1.0, 0.0, first])

        def error(half_life: float) -> float:
            levels, _ = _run(start, half_life, rows.times, rows.values, rows.trust)
            return float(rows.trust[1:] @ (rows.values[1:] - levels[:-1]) ** 2)

        if self._durations:
            half_life = self._durations[0].length
        elif rows.period or rows.previous:
            half_life = rows.period / 2 if rows.period else rows.previous.half_life
        else:
            powers = np.arange(-3, math.log2(len(rows.times)) + 1)
            rough = min(usual_gap(rows.times) * 2**powers, key=error)
            half_life = float(min(rough * 2 ** np.linspace(-0.875, 0.875, 15), key=error))
        levels, state = _run(start, half_life, rows.times, rows.values, _relented(rows.trust))
        return ExponentialCurve(half_life, rows.times, levels, state)
