"""Estimators of a seasonal shape, for the `seasonal` option of `decompose` and `Decomposer`."""

from streamdecomp.seasonal._cyclic_spline import CyclicSpline

__all__ = ["CyclicSpline"]
