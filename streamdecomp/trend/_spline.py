"""A penalised cubic spline, with its penalty chosen by generalised cross-validation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._classical.checks import read_count
from streamdecomp._state.storable import storable

# The four B-splines over one interval, and their second derivatives' products integrated over it.
_POWERS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_BENDING = np.array([[2, -3, 0, 1], [-3, 6, -3, 0], [0, -3, 6, -3], [1, 0, -3, 2]]) / 6
_MOST_FUNCTIONS = 200
_NARROWEST = 0.4
"""The least bandwidth of the filter, in intervals: about what the basis itself can follow."""


def _basis(x: Floats, functions: int) -> tuple[Floats, Floats, np.typing.NDArray[np.intp]]:
    """The four functions that are not 0 at each x, their slopes, and their numbers."""
    first = np.clip(x.astype(np.intp), 0, functions - 4)
    u, (a, b, c, d) = x - first, _POWERS.T[:, :, None]
    return a + u * (b + u * (c + u * d)), b + u * (2 * c + 3 * u * d), first + np.arange(4)[:, None]


@storable("trend.spline.curve")
@dataclass(frozen=True, eq=False)
class SplineCurve:
    """Cubic B-splines on knots `step` apart from `start`, going on straight beyond the rows."""

    start: float
    step: float
    coefficients: Floats
    penalty: float
    degrees_of_freedom: float
    gcv: float
    state: tuple[float, ...]
    """In steps: the newest time, the level and slope there, and their three covariances."""
    wander: float
    """The variance that the slope gains in one step, over that of a row."""

    def __call__(self, at: Floats, /) -> Floats:
        x = (np.asarray(at, dtype=np.float64) - self.start) / self.step
        now, level, slope = self.state[:3]
        inside = np.clip(x, 0, len(self.coefficients) - 3)
        heights, slopes, numbers = _basis(inside, len(self.coefficients))
        fitted = ((heights + slopes * (x - inside)) * self.coefficients[numbers]).sum(axis=0)
        return np.where(x > now, level + slope * (x - now), fitted)

    def follow(self, times: Floats, values: Floats, trust: Floats) -> tuple[Floats, SplineCurve]:
        """The Kalman filter whose smoother is the cubic spline with this penalty."""
        (now, level, slope, ll, ls, ss), q, trend = self.state, self.wander, []
        places = (times - self.start) / self.step
        for x, value, weight in zip(places.tolist(), values.tolist(), trust.tolist(), strict=True):
            d, now = x - now, x
            level += d * slope
            ll += d * (2 * ls + d * (ss + q * d / 3))
            ls, ss = ls + d * (ss + q * d / 2), ss + q * d
            kept = 1 / (1 + weight * ll)
            miss = (value - level) * weight * kept
            level, slope = level + ll * miss, slope + ls * miss
            ll, ls, ss = ll * kept, ls * kept, max(ss - ls * ls * weight * kept, 0.0)
            trend.append(level)
        return np.array(trend), replace(self, state=(now, level, slope, ll, ls, ss))


@storable("trend.spline")
@dataclass(frozen=True)
class Spline:
    """Minimises the squared error plus a penalty times the integral of the squared second
    derivative, over `functions` cubic B-splines on even knots. GCV chooses the penalty.

    By default there is a knot for each cycle of the longest period, up to 200 functions, so that
    the trend cannot take up the season; without a period, one for each four rows, up to 40.

    >>> import streamdecomp as sd
    >>> noisy_line = np.arange(100) + np.tile([1, -1], 50)
    >>> round(sd.decompose(range(100), noisy_line, trend=Spline()).trend_curve.degrees_of_freedom)
    2
    """

    functions: int | None = None

    def __post_init__(self) -> None:
        if self.functions is not None:
            object.__setattr__(self, "functions", read_count(self.functions, "functions", 4, 1000))

    def fit(self, rows: Rows, /) -> SplineCurve:
        from scipy.linalg import eigh

        weights, count = rows.trust, float(rows.trust.sum())
        span = max(float(rows.times[-1] - rows.times[0]), rows.period or 0.0) or 1.0
        usual = round(span / rows.period) + 3 if rows.period else min(len(weights) // 4, 40)
        size = self.functions or min(max(usual, 4), _MOST_FUNCTIONS)
        # The knots reach 0.1% beyond the rows, as in R's mgcv.
        start, step = float(rows.times[-1]) - 1.001 * span, 1.002 * span / (size - 3)
        x = (rows.times - start) / step
        heights, slopes, numbers = _basis(x, size)
        mean = float(np.average(rows.values, weights=weights))
        values, weighted = rows.values - mean, heights * weights
        right = np.bincount(numbers.ravel(), (weighted * values).ravel(), size)
        gram, bending, first = np.zeros((size, size)), np.zeros((size, size)), np.arange(size - 3)
        for i, j in np.ndindex(4, 4):
            gram[first + i, first + j] += np.bincount(
                numbers[0], weighted[i] * heights[j], size - 3
            )
            bending[first + i, first + j] += _BENDING[i, j]
        density = count / (size - 3)
        if np.ptp(x[weights > 0]) < 1e-3:  # rows at one time leave the slope open
            gram += 1e-6 * density * np.eye(size)
        # In this basis both the error and the penalty are diagonal, so each trial is cheap.
        shares, vectors = eigh(gram, gram + density * bending)
        shares, right = np.clip(shares, 0, 1), vectors.T @ right
        total = float(weights @ values**2)

        def score(penalties: Floats) -> tuple[Floats, Floats, Floats]:
            gains = 1 / (shares + penalties[:, None] * (1 - shares))
            error = total - (gains * (2 - shares * gains)) @ right**2
            freedom = gains @ shares
            spare = np.maximum(count - freedom, 1e-3)
            return count * np.maximum(error, 1e-13 * total) / spare**2, freedom, gains

        penalties = np.array([rows.previous.penalty]) if rows.previous else np.logspace(9, -6, 751)
        errors, freedoms, gains = score(penalties)
        best = int(np.argmin(np.where(freedoms < max(count - 1, 2.01), errors, math.inf)))
        coefficients = vectors @ (gains[best] * right)
        ends = np.array([heights[:, -1], slopes[:, -1]]) @ vectors[numbers[:, -1]]
        (level, slope), spread = ends @ (gains[best] * right), (ends * gains[best]) @ ends.T
        state = (x[-1], mean + level, slope, spread[0, 0], spread[0, 1], spread[1, 1])
        return SplineCurve(
            start,
            step,
            mean + coefficients,
            float(penalties[best]),
            float(freedoms[best]),
            float(errors[best]),
            tuple(map(float, state)),
            1 / (density * max(float(penalties[best]), _NARROWEST**4)),
        )
