"""A polynomial in time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._classical.checks import read_count
from streamdecomp._core.jit import kernel
from streamdecomp._state.storable import storable

_ROWS_PER_TERM = 4
"""A stream's window must hold this many times for each power, or the degree is lowered."""


@kernel
def _add_rows(factor: Floats, design: Floats, row: Floats, series: Floats, out: Floats) -> None:
    """Rotate each row of terms, value and weight into the factor (Givens), and solve again."""
    size = len(factor)
    for i in range(len(design)):
        for j in range(size + 1):
            row[j] = design[i, j] * math.sqrt(design[i, size + 1])
        for j in range(size):
            if row[j] != 0.0:
                length = math.hypot(factor[j, j], row[j])
                cos, sin = factor[j, j] / length, row[j] / length
                for k in range(j, size + 1):
                    upper, lower = factor[j, k], row[k]
                    factor[j, k], row[k] = cos * upper + sin * lower, cos * lower - sin * upper
        out[i] = 0.0
        for j in range(size - 1, -1, -1):
            rest = factor[j, size]
            for k in range(j + 1, size):
                rest -= factor[j, k] * series[k]
            series[j] = rest / factor[j, j] if factor[j, j] != 0.0 else 0.0
            out[i] += series[j] * design[i, j]


@storable("trend.polynomial.curve")
@dataclass(frozen=True, eq=False)
class PolynomialCurve:
    """A Legendre series in (time - centre) / scale, which goes on straight beyond ±`reach`."""

    centre: float
    scale: float
    series: Floats
    reach: float
    mean: float
    factor: Floats
    """R of the regression's QR decomposition, with the values less `mean` as its last column."""
    newest: float = 0.0
    gap: float = math.inf
    """The mean spacing of the fitted rows."""

    def __post_init__(self) -> None:
        size = len(self.factor)
        if self.factor.shape != (size, size + 1) or size > len(self.series):
            raise ValueError("its polynomial trend has an unknown layout")

    @property
    def coefficients(self) -> Floats:
        """Of 1, t, t², ... in the unit of the times, which for dates is Unix seconds."""
        domain = [self.centre - self.scale, self.centre + self.scale]
        powers = legendre.Legendre(self.series, domain).convert(kind=np.polynomial.Polynomial).coef
        return np.pad(powers, (0, len(self.series) - len(powers))).astype(np.float64)

    def __call__(self, at: Floats, /) -> Floats:
        terms = self._terms(np.asarray(at, dtype=np.float64), len(self.series))
        return np.asarray(sum(c * term for c, term in zip(self.series, terms.T, strict=True)))

    def follow(
        self, times: Floats, values: Floats, trust: Floats
    ) -> tuple[Floats, PolynomialCurve]:
        """Add each row to the regression, and give the new polynomial's value there."""
        factor, series, trend = self.factor.copy(), self.series.copy(), np.empty(len(times))
        # As in (2.4), the first row after a gap stands for half of it.
        newest = np.maximum.accumulate(np.append(self.newest, np.where(trust > 0, times, -np.inf)))
        weights = trust * np.maximum(np.diff(newest) / (2 * self.gap), 1.0)
        design = np.column_stack([self._terms(times, len(factor)), values - self.mean, weights])
        _add_rows(factor, np.ascontiguousarray(design), np.empty(len(factor) + 1), series, trend)
        series[0] += self.mean
        return trend + self.mean, replace(
            self, series=series, factor=factor, newest=float(newest[-1])
        )

    def _terms(self, times: Floats, count: int) -> Floats:
        x = (times - self.centre) / self.scale
        near = np.clip(x, -self.reach, self.reach)
        terms = legendre.legvander(near, count - 1)
        if (x != near).any():
            terms = terms + ((x - near) * legendre.legval(near, legendre.legder(np.eye(count)))).T
        return np.asarray(terms, dtype=np.float64)


@storable("trend.polynomial")
@dataclass(frozen=True)
class Polynomial:
    """The polynomial with the least squared error under Eckner's spacing weights (2.3).

    Degree 0 is a constant, and 1 a straight line. A stream fits it to its window, and adds each
    new row to the regression.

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
        # Monthly dates are evenly spaced on the calendar, though not in seconds.
        gaps = np.diff(rows.cycles)
        weights = rows.trust if steps and np.ptp(gaps) < 1e-6 * gaps[0] else rows.weights
        mean = float(np.average(rows.values, weights=weights))
        terms = legendre.legvander((rows.times - centre) / scale, degree)
        design = np.column_stack([terms, rows.values - mean]) * np.sqrt(weights)[:, None]
        factor = np.asarray(np.linalg.qr(design, mode="r"))[: degree + 1]
        series = np.zeros(self.degree + 1)
        series[: degree + 1] = np.linalg.lstsq(factor[:, :-1], factor[:, -1])[0]
        series[0] += mean
        reach = 2.0 if rows.live else math.inf
        ends = float(times[-1]), float(2 * scale / (len(times) - 1)) if steps else math.inf
        return PolynomialCurve(float(centre), float(scale), series, reach, mean, factor, *ends)
