"""Correlation between rows by the time between them. Nothing is interpolated."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._classical.checks import read_count
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DurationLike, read_duration
from streamdecomp._time.spacing import count_in, read_sorted, usual_step


class Autocorrelation(NamedTuple):
    """`values[k]` is the correlation at `k` times `step`, from `pairs[k]` pairs of rows.

    >>> autocorrelation([0, 1, 2, 4, 5], [1, 2, 3, 2, 1], lags=2).pairs
    array([5, 3, 2])
    """

    values: Floats
    pairs: NDArray[np.int64]
    step: str


def autocorrelation(
    times: Column,
    values: Column | None = None,
    *,
    lags: int | None = None,
    step: DurationLike | None = None,
) -> Autocorrelation:
    """The correlation at 0 to `lags` steps, by default 10 log10(n) of the usual spacing.

    Each pair of rows counts towards the lag nearest to the time between them, and a lag with no
    pair is NaN. On even times this is R's `acf`.

    >>> autocorrelation(range(8), [1, -1] * 4, lags=2).values
    array([ 1.   , -0.875,  0.75 ])
    """
    series = _Pairs(times, values, step)
    n, length = len(series.steps), series.steps[-1] + 1
    if lags is None:
        lags = max(min(int(10 * math.log10(n)), round(length) - 1), 1)
    reach = np.arange(read_count(lags, "lags", 1, 10**6) + 1)
    products, pairs = np.diff([series.within(lag) for lag in reach.tolist()], axis=0).T
    with np.errstate(divide="ignore", invalid="ignore"):
        # The last factor makes this the usual estimate, which divides by n at every lag.
        found = products / pairs / (series.squares / n) * np.maximum(1 - reach[1:] / length, 0)
    found = np.where(pairs > 0, np.clip(found, -1, 1), np.nan)
    return Autocorrelation(np.r_[1.0, found], np.r_[n, pairs].astype(np.int64), str(series.step))


def standard_error(times: Column, values: Column | None = None) -> float:
    """The standard error of the mean of a stationary series whose rows are correlated.

    The variance of the mean is the sum of the covariances of all pairs of rows, over n². Pairs are
    taken in, two lags or more at a time, for as long as they add to it.

    >>> noise = np.random.default_rng(0).normal(size=2500)
    >>> round(standard_error(range(2500), noise), 2)
    0.02
    >>> round(standard_error(range(10_000), noise.repeat(4)), 2)
    0.02
    """
    series = _Pairs(times, values, None)
    n, lag = len(series.steps), 1
    total, pairs = series.within(lag)
    while lag < series.steps[-1] / 2:
        lag += 2 * (1 + lag // 10)
        further = series.within(lag)
        if further[0] < total or further[1] > n * n / 4:
            break
        total, pairs = further
    # Deviations from the sample's own mean understate every covariance by the variance sought.
    freedom = max(n * n - n - 2 * pairs, n)
    return series.scale * math.sqrt(max(series.squares + 2 * total, series.squares / n) / freedom)


class _Pairs:
    """A centred series on an axis of steps."""

    def __init__(self, times: Column, values: Column | None, step: DurationLike | None) -> None:
        unit = None if step is None else read_duration(step, "step")
        clock = Clock.of([unit])
        elapsed, wall, floats = read_sorted(times, values, clock)
        if len(floats) < 3:
            raise ValueError(f"there are {len(floats)} rows with a value, but 3 are needed")
        self.step = unit or usual_step(wall, clock.kind != "number")
        self.steps = count_in(self.step, elapsed, wall)
        self.steps -= self.steps[0]
        floats = floats - np.median(floats)
        self.scale = float(np.abs(floats).max()) or 1.0
        self.centred = floats / self.scale - np.mean(floats / self.scale)
        self.sums = np.cumsum(self.centred)
        self.squares = float(self.centred @ self.centred)

    def within(self, lag: int) -> tuple[float, float]:
        """The sum of products, and the number, of the pairs whose nearest lag is at most `lag`."""
        last = np.searchsorted(self.steps, self.steps + (lag + 0.5 - 1e-6)) - 1
        products = self.centred @ (self.sums[last] - self.sums)
        return float(products), float((last - np.arange(len(last))).sum())
