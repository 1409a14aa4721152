"""Estimators of the trend, for the `trend` option of `decompose` and `Decomposer`."""

from streamdecomp.trend._exponential import Exponential
from streamdecomp.trend._local_linear import LocalLinear
from streamdecomp.trend._loess import Loess
from streamdecomp.trend._moving_average import MovingAverage
from streamdecomp.trend._polynomial import Polynomial
from streamdecomp.trend._spline import Spline

__all__ = ["Exponential", "LocalLinear", "Loess", "MovingAverage", "Polynomial", "Spline"]
