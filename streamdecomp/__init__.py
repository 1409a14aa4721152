"""Split a live, unevenly spaced series into trend, seasonality and residual."""

from streamdecomp._classical.periods import detect_periods

__all__ = ["detect_periods"]
