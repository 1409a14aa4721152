"""Eckner's averaging of subintervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp._time.spacing import merge_ties, usual_gap

_SAMPLES_PER_ROW = 8
_SAMPLES = 20_000
"""However few the rows, the series may be sampled this often."""
_SLACK = 1e-8


@storable("seasonal.subinterval_average.curve")
@dataclass(frozen=True, eq=False)
class SubintervalAverageCurve:
    """The shape's values at phases from 0 to 1, joined by straight lines."""

    phases: Floats
    values: Floats

    def __call__(self, at: Floats, /) -> Floats:
        phases = np.concatenate([self.phases[-1:] - 1, self.phases, self.phases[:1] + 1])
        values = np.concatenate([self.values[-1:], self.values, self.values[:1]])
        shape: Floats = np.interp(np.asarray(at) % 1, phases, values)
        return shape


@storable("seasonal.subinterval_average")
@dataclass(frozen=True, kw_only=True)
class SubintervalAverage:
    """The linearly interpolated series, averaged over the cycles at each phase (Eckner's 3.7).

    An interpolated value is dropped if it lies further than `max_distance` from any row, since it
    would flatten the shape. The default is half the usual spacing.

    >>> import streamdecomp as sd
    >>> shape = SubintervalAverage(max_distance=1)
    >>> sd.decompose(range(40), [1, 4, 2, 5] * 10, period=4, seasonal=shape).seasonal[:4].round(3)
    array([-2.,  1., -1.,  2.])
    """

    max_distance: DurationLike | None = None

    def __post_init__(self) -> None:
        if self.max_distance is not None:
            object.__setattr__(
                self, "max_distance", read_duration(self.max_distance, "max_distance")
            )

    @property
    def _durations(self) -> tuple[Duration, ...]:
        return () if self.max_distance is None else (read_duration(self.max_distance),)

    def fit(self, rows: Rows, /) -> SubintervalAverageCurve:
        order = np.argsort(rows.cycles, kind="stable")  # a wall clock can step back
        every = rows.cycles[order] - np.floor(rows.cycles[order[0]])
        cycles, values, trust = merge_ties(every, rows.values[order], rows.trust[order])
        given = self._durations[0].length / (rows.period or 1.0) if self._durations else None
        limit = given or usual_gap(every) / 2
        turns = _turns(cycles, limit)
        phases = _phases(every, len(turns))
        at = turns[:, None] + phases
        after = np.minimum(np.searchsorted(cycles, at), len(cycles) - 1)
        distance = np.minimum(abs(cycles[after] - at), abs(at - cycles[np.maximum(after - 1, 0)]))
        kept = (
            (distance <= limit + _SLACK) & (cycles[0] - _SLACK <= at) & (at <= cycles[-1] + _SLACK)
        )
        weights = kept * np.interp(at, cycles, trust)
        mass, sums = weights.sum(axis=0), (weights * np.interp(at, cycles, values)).sum(axis=0)
        if not mass.any():
            return SubintervalAverageCurve(np.zeros(1), np.zeros(1))
        phases, means = phases[mass > 0], sums[mass > 0] / mass[mass > 0]
        if rows.repeats > 1:  # what repeats with the next shorter period belongs to that one
            shifts = np.arange(rows.repeats)[:, None] / rows.repeats
            means = means - SubintervalAverageCurve(phases, means)(phases + shifts).mean(axis=0)
        widths = np.diff(phases, append=phases[0] + 1)
        return SubintervalAverageCurve(phases, means - means @ (widths + np.roll(widths, 1)) / 2)


def _turns(cycles: Floats, limit: float) -> Floats:
    """The starts of the cycles that come near a row. No gap gives more than a few dozen."""
    reach = np.ceil(min(limit, 32))
    near: Floats = np.unique(np.unique(cycles // 1)[:, None] + np.arange(-reach, reach + 1))
    return np.extract((near >= 0) & (near <= cycles[-1] + _SLACK), near)


def _phases(cycles: Floats, turns: int) -> Floats:
    """The rows' own phases, at which (3.7) is then exact; or an even grid if they are too many."""
    most = max(_SAMPLES_PER_ROW * len(cycles), _SAMPLES) // turns + 4
    phases = np.sort((cycles + _SLACK) % 1) - _SLACK
    own = np.maximum(phases[np.diff(phases, prepend=-1) > _SLACK], 0.0)
    return own if len(own) <= most else np.arange(most) / most
