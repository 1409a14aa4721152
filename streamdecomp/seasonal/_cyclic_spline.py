"""The default seasonal shape."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._core.cyclic import SOLVER_ROWS
from streamdecomp._core.shapes import SEASON, fit_shape
from streamdecomp._fitting.knots import choose_knots
from streamdecomp._fitting.selection import tune_shape
from streamdecomp._state.storable import storable


@storable("seasonal.cyclic_spline.curve")
@dataclass(frozen=True, eq=False)
class CyclicSplineCurve:
    """A shape's values at evenly spaced phases, the first of which is `start`."""

    start: float
    values: Floats
    smoothing: float

    def __call__(self, at: Floats, /) -> Floats:
        phases = np.arange(len(self.values)) / len(self.values)
        shape: Floats = np.interp(at - self.start, phases, self.values, period=1.0)
        return shape


@storable("seasonal.cyclic_spline")
@dataclass(frozen=True, kw_only=True)
class CyclicSpline:
    """A periodic piecewise-linear curve through the rows at their own phases.

    It minimises the squared error plus a penalty on its second differences. `smoothing` is the
    width of that smoother as a share of a cycle, up to 0.5. In a stream a cycle's weight halves
    every `half_life` cycles, and `math.inf` holds the shape fixed. The data choose what is left
    as None.

    >>> import streamdecomp as sd
    >>> shape = CyclicSpline(smoothing=0.001)
    >>> sd.decompose(range(40), [1, 4, 2, 5] * 10, period=4, seasonal=shape).seasonal[:4].round(2)
    array([-2.,  1., -1.,  2.])
    """

    smoothing: float | None = None
    half_life: float | None = None

    def __post_init__(self) -> None:
        for name, most in (("smoothing", 0.5), ("half_life", math.inf)):
            if (given := getattr(self, name)) is not None:
                if not isinstance(given, numbers.Real) or not 0 < float(given) <= most:
                    raise ValueError(f"{name}={given!r} must be a number of cycles in (0, {most}]")
                object.__setattr__(self, name, float(given))

    @property
    def _compiled(self) -> bool:
        """The iteration's kernels do this estimator's work, reading its fields, and skip `fit`."""
        return True

    def fit(self, rows: Rows, /) -> CyclicSplineCurve:
        start = float(rows.cycles[0])
        knots, offset = choose_knots(rows.cycles - start, rows.repeats)
        start += (offset or 0.0) / knots
        cycles, values, trust = rows.cycles - start, np.array(rows.values), np.array(rows.trust)
        season, shape = np.zeros(1, SEASON)[0], np.zeros(knots)
        season["knots"], season["repeats"], season["smoothing"] = knots, rows.repeats, 0.01
        season["half_life"] = (rows.live and self.half_life) or math.inf
        smoothing = self.smoothing or getattr(rows.previous, "smoothing", None)
        tune_shape(season, cycles, values, trust, smoothing)
        fit_shape(season, cycles, values, trust, np.empty((SOLVER_ROWS, knots)), shape, math.inf)
        return CyclicSplineCurve(start % 1, shape, float(season["smoothing"]))
