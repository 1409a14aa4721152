"""The default trend."""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._core.smoothing import decays, local_linear
from streamdecomp._core.tuning import WIDTH
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp._time.spacing import usual_gap
from streamdecomp.trend import _local_kernels as k
from streamdecomp.trend._local_fit import LocalCurve, LocalProblem

_KERNELS = {
    "exponential": (k.EXPONENTIAL, 1.0, 1.0),
    "gaussian": (k.GAUSSIAN, 1.0, 1.5),
    "uniform": (k.UNIFORM, 0.5, 4.0),
    "epanechnikov": (k.EPANECHNIKOV, 0.5, 6.0),
    "tricube": (k.TRICUBE, 0.5, 8.0),
}
"""Each kernel's code, its scale over its width, and the width that smooths like a time constant."""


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
    """Eckner's local linear trend (2.6), by default with the kernel exp(-|t - s| / width).

    By default the width is 0.35 of the longest period, and a stream picks that of its emitted trend
    from the data. For the Gaussian kernel the width is the standard deviation, and for the rest the
    whole window; their defaults are a little smoother. `width="cv"` chooses it by leave-one-out
    cross-validation, but never so short that the trend could take up a period.

    >>> import streamdecomp as sd
    >>> sd.decompose([0, 1, 4, 6], [1, 3, 9, 13], trend=LocalLinear(width=2)).trend.round(6)
    array([ 1.,  3.,  9., 13.])
    """

    width: DurationLike | None = None
    _: KW_ONLY
    kernel: Literal["exponential", "gaussian", "uniform", "epanechnikov", "tricube"] = "exponential"

    def __post_init__(self) -> None:
        if self.kernel not in _KERNELS:
            raise ValueError(f"kernel={self.kernel!r} is not one of {', '.join(_KERNELS)}")
        if self.width is not None and not self._validated:
            object.__setattr__(self, "width", read_duration(self.width, "width"))

    @property
    def _validated(self) -> bool:
        return isinstance(self.width, str) and self.width == "cv"

    @property
    def _compiled(self) -> bool:
        """The iteration's kernels do this estimator's work, reading `width`, and skip `fit`."""
        return self.kernel == "exponential" and not self._validated

    @property
    def _durations(self) -> tuple[Duration, ...]:
        return () if self.width is None or self._validated else (read_duration(self.width),)

    def fit(self, rows: Rows, /) -> LocalLinearCurve | LocalCurve:
        n, times = len(rows.times), np.array(rows.times)
        cycle = float(rows.period or (times[-1] - times[0]) / n**0.5) or 1.0
        if not self._compiled:
            return self._fit_in_windows(rows, cycle / 2)
        decay, trend = np.empty(n), np.empty(n)
        decays(times, self._durations[0].length if self._durations else WIDTH * cycle, decay)
        values, weights = np.array(rows.values), np.array(rows.weights)
        slope = local_linear(times, values, weights, np.zeros(n), decay, np.empty((5, n)), trend)
        return LocalLinearCurve(times, trend, slope)

    def _fit_in_windows(self, rows: Rows, usual: float) -> LocalCurve:
        shape, scale, stretch = _KERNELS[self.kernel]
        problem = LocalProblem(rows.times, rows.values, rows.weights, shape)
        width = self._durations[0].length if self._durations else stretch * usual
        if self._validated and rows.previous:
            width = rows.previous.width
        elif self._validated:

            @functools.cache
            def error(width: float) -> float:
                return problem.left_out_error(scale * width)

            least = usual / 2 if rows.period else usual_gap(rows.times) / 2
            width = trial = stretch * least
            while trial < min(stretch * (rows.times[-1] - rows.times[0]), 4 * width):
                trial *= 2
                width = min(width, trial, key=error)
            nearby = (max(width * 2**i, stretch * least) for i in (-0.5, -0.25, 0, 0.25, 0.5))
            width = min(nearby, key=error)
        return problem.curve(scale * width, 0.0, width)
