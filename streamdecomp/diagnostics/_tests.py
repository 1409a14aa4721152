"""Tests of a residual's independence and normality."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamdecomp._base.arrays import Column, Floats, read_values

_MOST_FOR_SHAPIRO = 5000


class RunsTest(NamedTuple):
    """The runs seen, the runs expected of independent rows, and the two-sided p-value.

    >>> runs_test([1, 1, -1, -1]).runs
    2
    """

    runs: int
    expected: float
    p_value: float


class ShapiroWilk(NamedTuple):
    """The statistic W, which is near 1 for normal values, and its p-value.

    >>> round(shapiro_wilk([1, 2, 3]).statistic, 3)
    1.0
    """

    statistic: float
    p_value: float


def runs_test(values: Column, *, about: float = 0.0) -> RunsTest:
    """Test independence by the number of runs above and not above `about`, in the order given.

    The p-value is exact. Too few runs mean positive correlation. Missing values are skipped.

    >>> runs, expected, p_value = runs_test([1] * 5 + [-1] * 5)
    >>> runs, expected, round(p_value, 4)
    (2, 6.0, 0.0159)
    """
    from scipy.special import gammaln

    def log_choose(n: int, k: Floats) -> Floats:
        possible = (k >= 0) & (k <= n)
        k = np.clip(k, 0, n)
        return np.where(possible, -gammaln(k + 1) - gammaln(n - k + 1), -np.inf)

    above = _present(values) > about
    high, low = int(above.sum()), int((~above).sum())
    runs, expected = 1 + int(np.diff(above).sum()), 1 + 2 * high * low / len(above)
    if not high or not low:
        return RunsTest(runs, expected, math.nan)
    counts = np.arange(2.0, 2 * min(high, low) + 2)
    fewer, more = counts // 2 - 1, (counts + 1) // 2 - 1
    ways = np.logaddexp(
        log_choose(high - 1, fewer) + log_choose(low - 1, more),
        log_choose(high - 1, more) + log_choose(low - 1, fewer),
    )
    chances = np.exp(ways - ways.max())
    tail = min(chances[counts <= runs].sum(), chances[counts >= runs].sum()) / chances.sum()
    return RunsTest(runs, expected, min(2 * float(tail), 1.0))


def shapiro_wilk(values: Column) -> ShapiroWilk:
    """Test normality. Of more than 5,000 values, that many are taken at even strides.

    >>> shapiro_wilk(np.random.default_rng(0).exponential(size=100)).p_value < 0.001
    True
    """
    from scipy.stats import shapiro

    floats = _present(values)
    floats = floats[np.linspace(0, len(floats) - 1, min(len(floats), _MOST_FOR_SHAPIRO), dtype=int)]
    if not (spread := np.ptp(floats)):
        return ShapiroWilk(math.nan, math.nan)
    return ShapiroWilk(*map(float, shapiro((floats - np.median(floats)) / spread)))


def _present(values: Column) -> Floats:
    floats = read_values(values)
    floats = floats[np.isfinite(floats)]
    if len(floats) < 3:
        raise ValueError(f"there are {len(floats)} values, but 3 are needed")
    return floats
