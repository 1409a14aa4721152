"""Split a live, unevenly spaced series into trend, seasonality and residual."""

from streamdecomp import diagnostics
from streamdecomp._classical.differences import Differencer
from streamdecomp._classical.holt_winters import HoltWinters
from streamdecomp._classical.periods import detect_periods

__all__ = ["Differencer", "HoltWinters", "detect_periods", "diagnostics"]
