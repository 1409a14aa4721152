"""The default trend."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.durations import Duration, DurationLike, read_duration
from streamdecomp._base.protocols import Rows
from streamdecomp._base.storable import storable
from streamdecomp._kernels.smoothing import decays, local_linear


@storable("trend.local_linear.curve")
@dataclass(frozen=True, eq=False)
class LocalLinearCurve:
    """The fitted trend at the rows' times, and its slope beyond the last."""

    times: Floats
    values: Floats
    slope: float

    def __call__(self, at: Floats, /) -> Floats:
        beyond = self.slope * np.maximum(at - self.times[-1], 0.0)
        trend: Floats = np.interp(at, self.times, self.values) + beyond
        return trend


@storable("trend.local_linear")
@dataclass(frozen=True)
class LocalLinear:
    """Eckner's local linear trend (2.6), with the kernel exp(-|t - s| / width).

    By default the width is half the longest period, and a stream picks that of its emitted trend
    from the data.

    >>> import streamdecomp as sd
    >>> sd.decompose([0, 1, 4, 6], [1, 3, 9, 13], trend=LocalLinear(width=2)).trend.round(6)
    array([ 1.,  3.,  9., 13.])
    """

    width: DurationLike | None = None

    def __post_init__(self) -> None:
        if self.width is not None:
            object.__setattr__(self, "width", read_duration(self.width, "width"))

    @property
    def _compiled(self) -> bool:
        """The iteration's kernels do this estimator's work, reading `width`, and skip `fit`."""
        return True

    @property
    def _durations(self) -> tuple[Duration, ...]:
        return () if self.width is None else (read_duration(self.width),)

    def fit(self, rows: Rows, /) -> LocalLinearCurve:
        n, times = len(rows.times), np.array(rows.times)
        usual = 0.5 * (rows.period or (times[-1] - times[0]) / n**0.5) or 1.0
        decay, trend = np.empty(n), np.empty(n)
        decays(times, self._durations[0].length if self._durations else float(usual), decay)
        values, weights = np.array(rows.values), np.array(rows.weights)
        slope = local_linear(times, values, weights, np.zeros(n), decay, np.empty((5, n)), trend)
        return LocalLinearCurve(times, trend, slope)
