"""Checks of a decomposition: is its residual noise, and how strong are its components?"""

from streamdecomp.diagnostics._correlation import Autocorrelation, autocorrelation, standard_error
from streamdecomp.diagnostics._summary import Summary, summary
from streamdecomp.diagnostics._tests import RunsTest, ShapiroWilk, runs_test, shapiro_wilk

__all__ = [
    "Autocorrelation",
    "RunsTest",
    "ShapiroWilk",
    "Summary",
    "autocorrelation",
    "runs_test",
    "shapiro_wilk",
    "standard_error",
    "summary",
]
