"""What a trend or seasonal estimator is given, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from streamdecomp._base.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Rows:
    """The rows that an estimator fits: at least one, in order of time, none missing.

    Estimators must not change the arrays.

    >>> import numpy as np
    >>> import streamdecomp as sd
    >>> t, ones = np.arange(4.0), np.ones(4)
    >>> rows = Rows(times=t, values=2 * t, weights=ones, trust=ones, cycles=t, period=None)
    >>> sd.trend.Polynomial(1).fit(rows)(np.array([10.0])).round(6)
    array([20.])
    """

    times: Floats
    """The times as numbers: themselves, or Unix seconds for dates. Ties are possible."""
    values: Floats
    """The values, less the other components."""
    weights: Floats
    """Eckner's spacing weights (2.4), about 1 on average, times `trust`."""
    trust: Floats
    """The robustness weights alone: 1 for an ordinary row, 0 for an outlier."""
    cycles: Floats
    """The times counted in cycles, so that `cycles % 1` is the phase. For a trend, cycles of the
    longest period, or the times themselves where there is none."""
    period: float | None
    """The length of that period in the unit of `times`."""
    live: bool = False
    """Whether this is a stream's window, so that the curve will be used beyond the last row."""
    previous: Any = None
    """From the third pass of the iteration on, the curve of the pass before. An estimator that
    chooses its own smoothness should keep that curve's choice, so that the passes settle."""
    repeats: int = 1
    """How many cycles of the next shorter period fit in this one, if a whole number; else 1."""


class Curve(Protocol):
    """A fitted component: a function of `Rows.times` for a trend, of `Rows.cycles` for a seasonal.

    It must be finite everywhere, beyond the last row too, since a stream uses it until the next
    refit. A trend's curve may also have `follow(times, values, trust)`, to move with each new row.
    That returns the trend at each of the rows, using none after it, and the curve to go on with.

    >>> import numpy as np
    >>> import streamdecomp as sd
    >>> curve = sd.decompose(range(5), [0, 2, 4, 6, 8], trend=sd.trend.Polynomial(1)).trend_curve
    >>> curve(np.array([10.0])).round(6)
    array([20.])
    """

    def __call__(self, at: Floats, /) -> Floats: ...


class Estimator(Protocol):
    """A method for a trend, or for a seasonal shape, which should have mean zero over a cycle.

    >>> import numpy as np
    >>> import streamdecomp as sd
    >>> class Median:
    ...     def fit(self, rows):
    ...         return lambda at: np.full(len(at), np.median(rows.values))
    >>> sd.decompose([0, 1, 2], [1, 2, 4], trend=Median()).trend
    array([2., 2., 2.])
    """

    def fit(self, rows: Rows, /) -> Curve: ...
