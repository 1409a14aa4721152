"""The effects of holidays, as a hierarchical model.

    effect(t) = share * (weekly(the same hour of the rest day) - weekly(t)) + scale * own(hour)

The first holiday ever is taken for a rest day: its share is 1, and it has no shape of its own. Each
holiday is then fitted by Bayesian regression, and its coefficients outlive the window. The next
one is expected to be like the holidays so far, and most like those at its date in earlier years:
partial pooling, as in chapter 12 of Gelman and Hill (2007), *Data Analysis Using Regression and
Multilevel/Hierarchical Models*.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import DAY

Weekly = Callable[[Floats], Floats]
"""The weekly part at wall-clock times."""

_HOURS = np.arange(25.0)
_FRIDAY, _SUNDAY = 4, 6
_YEAR = 365.2425
_REMEMBERED = 200
_GUESS = 0.5
"""The weight, in holidays, of the guess that a group of holidays is pooled with."""
_FIRST = np.concatenate([[1.0], np.zeros(len(_HOURS))])
"""The coefficients of the first holiday ever: the share, and then its own shape by hour."""
_SPREAD = np.zeros((len(_FIRST), len(_FIRST)))
"""The covariance of a holiday's coefficients about those that were expected."""
_SPREAD[0, 0], _SPREAD[1:, 1:] = 0.5**2, 0.25**2 * np.exp(-np.abs(_HOURS - _HOURS[:, None]) / 6)
_PRECISION = np.linalg.inv(_SPREAD)


@storable("holiday_effects")
@dataclass(frozen=True, eq=False)
class HolidayEffects:
    """The holidays seen so far, in order, with their coefficients."""

    days: Floats = field(default_factory=lambda: np.empty(0))
    coefficients: Floats = field(default_factory=lambda: np.empty((0, len(_FIRST))))
    surprises: Floats = field(default_factory=lambda: np.empty(0))
    """Each one's squared error before it was seen, over the variance that `_SPREAD` gives."""
    rest_day: int = _SUNDAY
    scale: float = 0.0
    """The size of the series' usual swings, so that old holidays carry over as it grows."""

    def __call__(self, wall: Floats, weekly: Weekly) -> tuple[Floats, Floats]:
        """The effect at times that lie on holidays, and its standard deviation."""
        days, design = wall // DAY, self._design(wall, weekly)
        effect, variance = np.empty(len(wall)), _variance(design)
        for day in np.unique(days):
            rows, seen = days == day, np.flatnonzero(self.days == day)
            expected, surprise = self._expect(day)
            effect[rows] = _total(
                design[rows] * (self.coefficients[seen[0]] if len(seen) else expected)
            )
            variance[rows] *= surprise
        return effect, np.sqrt(variance)

    def as_rest_day(self, wall: Floats) -> Floats:
        """The same hours of the rest day in the same week."""
        moved: Floats = wall + DAY * (self.rest_day - _weekday(wall // DAY))
        return moved

    def refitted(
        self, wall: Floats, values: Floats, weekly: Weekly, noise: Floats, limit: float
    ) -> HolidayEffects:
        """With these rows' holidays fitted afresh. `values` are less all the other components.

        `noise` has their deviations. No row counts as lying further than `limit` from what was
        expected, or, if that is finite, far further than most of its day.
        """
        days = wall // DAY
        distinct = np.unique(days)
        kept = np.flatnonzero(~np.isin(self.days, distinct))[-_REMEMBERED:]
        order = np.argsort(np.concatenate([self.days[kept], distinct]))
        new = HolidayEffects(
            np.concatenate([self.days[kept], distinct])[order],
            np.pad(self.coefficients[kept], ((0, len(distinct)), (0, 0)))[order],
            np.pad(self.surprises[kept], (0, len(distinct)))[order],
            self.rest_day,
            self.scale,
        )
        design = new._design(wall, weekly) / noise[:, None]
        for day, place in zip(distinct, np.searchsorted(new.days, distinct), strict=True):
            rows, expected = days == day, new._expect(day)[0]
            terms = design[rows]
            errors = values[rows] / noise[rows] - terms @ expected
            if np.isfinite(limit):
                usual = np.sort(np.abs(errors))[int(0.85 * len(errors))]
                most = np.minimum(3 * usual + 3, limit / noise[rows])
                errors = np.clip(errors, -most, most)
            change = np.linalg.solve(terms.T @ terms + _PRECISION, terms.T @ errors)
            new.coefficients[place] = expected + change
            new.surprises[place] = np.sum((terms @ change) ** 2) / _variance(terms).sum()
        return new

    def _expect(self, day: float) -> tuple[Floats, float]:
        """A holiday's coefficients and surprise, from the holidays before it."""
        count = int(np.searchsorted(self.days, day))
        years = np.rint((day - self.days[:count]) / _YEAR)
        apart = np.abs(day - self.days[:count] - years * _YEAR)
        # In each earlier year, the nearest in date; those tied to a weekday move by up to six days.
        near = np.flatnonzero((years > 0) & (apart < 6.9))
        near = near[np.argsort(apart[near], kind="stable")]
        same = near[np.unique(years[near], return_index=True)[1]]
        expected = _FIRST
        for group in (self.coefficients[:count], self.coefficients[same]):
            expected = (_GUESS * expected + group.sum(axis=0)) / (_GUESS + len(group))
        return expected, (1 + float(self.surprises[:count].sum())) / (1 + count)

    def _design(self, wall: Floats, weekly: Weekly) -> Floats:
        hats = np.maximum(1 - np.abs((wall % DAY / 3600)[:, None] - _HOURS), 0.0)
        return np.column_stack([weekly(self.as_rest_day(wall)) - weekly(wall), self.scale * hats])


def find_rest_day(weekly: Weekly, wall: float) -> int:
    """Sunday, unless Friday or Saturday is twice as far from midweek, around this time."""
    monday = DAY * (wall // DAY - _weekday(wall // DAY))
    week = weekly(monday + 3600.0 * np.arange(168)).reshape(7, 24)
    distances = np.abs(week[_FRIDAY:] - week[:_FRIDAY].mean(axis=0)).mean(axis=1) * [1, 1, 2]
    return _SUNDAY - int(np.argmax(distances[::-1]))


def _weekday(days: Any) -> Any:
    return (days + 3) % 7  # 1 January 1970 was a Thursday


def _variance(design: Floats) -> Floats:
    share, own = float(_SPREAD[0, 0]), float(_SPREAD[1, 1])
    return share * design[:, 0] ** 2 + own * _total(design[:, 1:]) ** 2


def _total(terms: Floats) -> Floats:
    """Each row's sum. Unlike a matrix product, it does not depend on how many rows there are."""
    return np.cumsum(terms, axis=1)[:, -1]
