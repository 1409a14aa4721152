"""One effect for each season."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._classical.checks import read_count
from streamdecomp._state.storable import storable

_ROUNDED = 0.01
"""Rows that all lie this near the start of a season, as rounded decimal years do, are at it."""


def _seasons(cycles: Floats, count: int, slack: float) -> NDArray[np.intp]:
    return (np.asarray(cycles) % 1 * count + slack).astype(np.intp) % count


@storable("seasonal.factors.curve")
@dataclass(frozen=True, eq=False)
class FactorsCurve:
    """The effect of each season, in order from the start of a cycle."""

    values: Floats
    slack: float

    def __call__(self, at: Floats, /) -> Floats:
        return self.values[_seasons(at, len(self.values), self.slack)]


@storable("seasonal.factors")
@dataclass(frozen=True)
class Factors:
    """The mean of the rows in each of `n` equal parts of the cycle, less the mean of those means.

    A year starts in January, a week on Monday, a day at midnight, and a numeric period at time 0.
    A season with no rows is interpolated between its neighbours.

    >>> import streamdecomp as sd
    >>> result = sd.decompose(range(40), [1, 3, 2, 6] * 10, period=4, seasonal=Factors(4))
    >>> result.seasonal_curves[0].values.round(3) + 3
    array([1., 3., 2., 6.])
    """

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", read_count(self.n, "n", 2, 1_000_000))

    def fit(self, rows: Rows, /) -> FactorsCurve:
        places = rows.cycles % 1 * self.n
        slack = _ROUNDED if np.abs(places - np.rint(places)).max() < _ROUNDED else 1e-6
        seasons = _seasons(rows.cycles, self.n, slack)
        mass, sums = (np.bincount(seasons, rows.trust * y, self.n) for y in (1.0, rows.values))
        seen = np.flatnonzero(mass)
        means = np.interp(np.arange(self.n), seen, sums[seen] / mass[seen], period=self.n)
        # What repeats with the next shorter period belongs to that one.
        nested = rows.repeats > 1 and self.n % rows.repeats == 0
        table = means.reshape(rows.repeats if nested else self.n, -1)
        return FactorsCurve((table - table.mean(axis=0)).ravel(), slack)
