"""Estimators of a seasonal shape, for the `seasonal` option of `decompose` and `Decomposer`."""

from streamdecomp.seasonal._cyclic_spline import CyclicSpline
from streamdecomp.seasonal._factors import Factors
from streamdecomp.seasonal._harmonic import Harmonic
from streamdecomp.seasonal._subinterval_average import SubintervalAverage

__all__ = ["CyclicSpline", "Factors", "Harmonic", "SubintervalAverage"]
