"""Estimators of the trend, for the `trend` option of `decompose` and `Decomposer`."""

from streamdecomp.trend._local_linear import LocalLinear

__all__ = ["LocalLinear"]
