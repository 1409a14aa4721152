"""A polynomial in time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._base.storable import storable
from streamdecomp._classical.checks import read_count

_ROWS_PER_TERM = 4
"""A stream's window must hold this many times for each power, or the degree is lowered."""


@storable("trend.polynomial.curve")
@dataclass(frozen=True, eq=False)
class PolynomialCurve:
    """A Legendre series in (time - centre) / scale, which goes on straight beyond ±`reach`."""

    centre: float
    scale: float
    series: Floats
    reach: float

    @property
    def coefficients(self) -> Floats:
        """Of 1, t, t², ... in the unit of the times, which for dates is Unix seconds."""
        domain = [self.centre - self.scale, self.centre + self.scale]
        powers = legendre.Legendre(self.series, domain).convert(kind=np.polynomial.Polynomial).coef
        return np.pad(powers, (0, len(self.series) - len(powers))).astype(np.float64)

    def __call__(self, at: Floats, /) -> Floats:
        x = (np.asarray(at, dtype=np.float64) - self.centre) / self.scale
        near = np.clip(x, -self.reach, self.reach)
        trend = legendre.legval(near, self.series)
        if (x != near).any():
            trend = trend + (x - near) * legendre.legval(near, legendre.legder(self.series))
        return np.asarray(trend, dtype=np.float64)


@storable("trend.polynomial")
@dataclass(frozen=True)
class Polynomial:
    """The polynomial with the least squared error under Eckner's spacing weights (2.3).

    Degree 0 is a constant, and 1 a straight line. A stream extends it from each refit to the next.

    >>> import streamdecomp as sd
    >>> result = sd.decompose([0, 1, 4, 6], [1, 3, 9, 13], trend=Polynomial(1))
    >>> result.trend_curve.coefficients.round(6)
    array([1., 2.])
    """

    degree: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", read_count(self.degree, "degree", 0, 30))

    def fit(self, rows: Rows, /) -> PolynomialCurve:
        times = rows.times[rows.weights > 0]
        centre, scale = (times[0] + times[-1]) / 2, (times[-1] - times[0]) / 2 or 1.0
        steps = np.count_nonzero(np.diff(times))
        degree = min(self.degree, int(steps) // (_ROWS_PER_TERM if rows.live else 1))
        root, mean = np.sqrt(rows.weights), np.average(rows.values, weights=rows.weights)
        design = legendre.legvander((rows.times - centre) / scale, degree) * root[:, None]
        series = np.zeros(self.degree + 1)
        series[: degree + 1] = np.linalg.lstsq(design, (rows.values - mean) * root)[0]
        series[0] += mean
        return PolynomialCurve(float(centre), float(scale), series, 2.0 if rows.live else np.inf)
