"""Split a live, unevenly spaced series into trend, seasonality and residual."""
